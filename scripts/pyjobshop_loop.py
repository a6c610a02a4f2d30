"""A shop in PyJobShop's model, as a second opinion and as a baseline for speed."""

import time
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyjobshop
from baselines import Run
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools.CPModel import CPModel

from milp_sched.fronts.dominance import lexicographic_front
from milp_sched.models.windows import horizon
from milp_sched.shop.energy import SHARED
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, Shop

Steps = tuple[int, ...]
OBJECTIVES = (
    *("makespan", "flow_time", "tardiness", "earliness_tardiness", "max_tardiness"),
    *("tardy_jobs", "setup_time"),
)
_OF_MODES = ("workload", "max_workload", "energy")
_SCOPE = Scope(
    {Rule.PARALLEL, Rule.UNRELATED, Rule.INELIGIBLE, Rule.SKIPS, Rule.PERMUTATION, Rule.DOWN}
    | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.RELEASE}
    | {Rule.TRANSPORT, Rule.BLOCKING, Rule.NO_WAIT, Rule.PRECEDENCE, Rule.ASSEMBLY}
    | {Rule.ROUTES, Rule.DEADLINES, Rule.FACTORIES, Rule.SHARED, Rule.UNLIKE_FACTORIES}
    | {Rule.SPEEDS, Rule.MACHINE_SPEEDS, Rule.SPEED_PER_JOB, Rule.JOB_POWERS},
    (*OBJECTIVES, *_OF_MODES),
    (*OBJECTIVES, *_OF_MODES),
    ANY_COUNT,
)


def can_state(shop: Shop) -> bool:
    """Its setups are anticipatory and ignore breaks, a break ends blocking too, and machines with
    one sequence must have the same jobs."""
    rules = shop.rules
    return _SCOPE.knows(shop) and not (
        (Rule.SETUPS in rules and Rule.ANTICIPATORY not in rules)
        or (Rule.DOWN in rules and rules & {Rule.SETUPS, Rule.BLOCKING})
        or (Rule.PERMUTATION in rules and rules & {Rule.SKIPS, Rule.FACTORIES})
    )


class Statement:
    """PyJobShop builds the CP-SAT model. The objectives are sums of its own variables."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self._setups = shop, dict[tuple[int, int, int], int]()
        self._modes: dict[int, Any] = {}
        """By their place in the shop's `every_mode`."""
        built = CPModel((problem := self._problem()).data())
        number = {id(mode): k for k, mode in enumerate(problem.modes)}
        self._chosen = [
            built.variables.mode_vars[number[id(self._modes[k])]] for k in sorted(self._modes)
        ]
        self._model, self._variables = built.model, built.variables
        self._model.add(self._variables.makespan_var <= horizon(shop))
        self._objectives = [self._objective(formula) for formula in shop.formulas]

    def _problem(self) -> pyjobshop.Model:
        shop, model = self.shop, pyjobshop.Model()
        jobs = []
        for j, (release, due) in enumerate(zip(shop.release, shop.due, strict=True)):
            deadline = pyjobshop.MAX_VALUE if shop.deadline is None else int(shop.deadline[j])
            jobs.append(
                model.add_job(1, int(release), min(deadline, pyjobshop.MAX_VALUE), int(due))
            )
        stays = set(shop.routes.earlier.tolist()) if shop.buffers == "blocking" else set()
        owners = enumerate(shop.operations.job)
        tasks = [model.add_task(jobs[j], allow_idle=o in stays) for o, j in owners]
        for earlier, later, lag, on_route in zip(*shop.arcs, shop.on_route, strict=True):
            at_once = on_route and shop.buffers != "unlimited"
            link = model.add_end_at_start if at_once else model.add_end_before_start
            link(tasks[earlier], tasks[later], int(lag))
        lines = [
            self._add_machine(model, s, k, tasks)
            for s, count in enumerate(shop.machines.tolist())
            for k in range(count)
        ]
        for (one, these), (other, those) in pairwise(lines) if shop.permutation else ():
            model.add_same_sequence(one, other, these, those)
        operation, machine, _, speed = shop.every_mode
        job, factory = (
            shop.operations.job[operation],
            shop.factory_of(shop.centre[operation], machine),
        )
        if shop.factories > 1:
            self._add_agreement(model, np.where(factory == SHARED, -1, shop.tied_to[job]), factory)
        if shop.speed_per_job:
            self._add_agreement(model, job, speed)
        return model

    def _add_agreement(self, model: pyjobshop.Model, owner: Any, value: Any) -> None:
        """The chosen modes of one owner have one value. Both arrays are by mode."""
        operation = self.shop.every_mode.operation
        for k in np.flatnonzero(owner >= 0):
            for other in set(operation[owner == owner[k]]) - {operation[k]}:
                fitting = np.flatnonzero((operation == other) & (value == value[k]))
                model.add_mode_dependency(self._modes[k], [self._modes[x] for x in fitting])

    def _add_machine(
        self, model: pyjobshop.Model, s: int, k: int, tasks: list[Any]
    ) -> tuple[Any, list[Any]]:
        shop, (operation, host, duration, _) = self.shop, self.shop.every_mode
        machine = model.add_machine([(a, b) for *at, a, b in shop.down.tolist() if at == [s, k]])
        families = {}  # by task
        for x in np.flatnonzero((shop.centre[operation] == s) & (host == k)).tolist():
            self._modes[x] = model.add_mode(tasks[operation[x]], machine, int(duration[x]))
            families[int(operation[x])] = int(shop.family[shop.operations.job[operation[x]]])
        if Rule.SETUPS in shop.rules:  # an empty task at time 0 carries the initial setups
            model.add_mode(model.add_task(latest_end=0), machine, 0)
            families[len(model.tasks) - 1] = FRESH
        for i, j in permutations(families, 2):
            if families[j] != FRESH and (setup := int(shop.setup(s, k, families[i], families[j]))):
                model.add_setup_time(machine, model.tasks[i], model.tasks[j], setup)
                self._setups[len(model.resources) - 1, i, j] = setup
        return machine, [model.tasks[i] for i in families]

    def _objective(self, formula: str) -> Any:
        shop, v = self.shop, self._variables

        def weighted(variables: list[Any], weights: Any) -> Any:
            return cp_model.LinearExpr.weighted_sum(variables, [int(w) for w in weights])

        if formula == "makespan":
            return v.makespan_var
        value = self._model.new_int_var(0, 2**31, formula)
        if formula == "max_tardiness":
            dated = [late for late, has in zip(v.tardiness_vars, shop.has_due, strict=True) if has]
            self._model.add_max_equality(value, [0, *dated])
            return value
        operation, machine, duration, _ = shop.every_mode
        centre = shop.centre[operation]
        if formula == "max_workload":
            machines = set(zip(centre, machine, strict=True))
            times = [np.where((centre == s) & (machine == k), duration, 0) for s, k in machines]
            self._model.add_max_equality(value, [weighted(self._chosen, row) for row in times])
            return value
        if formula == "workload":
            total = weighted(self._chosen, duration)
        elif formula == "energy":
            assert shop.idle_power is not None
            beyond_idling = (shop.every_power - shop.idle_power[centre, machine]) * duration
            total = weighted(
                [*self._chosen, v.makespan_var], [*beyond_idling, shop.idle_power.sum()]
            )
        elif formula == "setup_time":
            total = sum(t * v.sequence_vars[k].arcs[i, j] for (k, i, j), t in self._setups.items())
        elif formula == "flow_time":
            total = weighted(v.flow_time_vars, shop.weight)
        elif formula == "tardy_jobs":
            total = weighted(v.is_tardy_vars, shop.tardiness)
        else:
            total = weighted(v.tardiness_vars, shop.tardiness)
            if formula == "earliness_tardiness":
                total += weighted(v.earliness_vars, shop.earliness)
        self._model.add(value == total)
        return value

    def least(self, which: int, caps: dict[int, int], seconds: float, cores: int) -> Steps | None:
        """A point with the least of one objective. None if the caps on objectives allow none."""
        model, solver = self._model.clone(), cp_model.CpSolver()
        for k, cap in caps.items():
            model.add(self._objectives[k] <= cap)
        model.minimize(self._objectives[which])
        solver.parameters.num_workers = cores
        solver.parameters.max_time_in_seconds = max(seconds, 0)
        status = solver.solve(model)
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.OPTIMAL:
            raise TimeoutError
        return tuple(map(solver.value, self._objectives))

    def in_units(self, point: Steps) -> tuple[float, ...]:
        return tuple(o.value(x) for o, x in zip(self.shop.objectives, point, strict=True))


def ends(shop: Shop, seconds: float, cores: int) -> list[tuple[float, ...]]:
    """The lexicographically least point, with the objectives in their order and in its reverse.

    Each solve has `seconds`. The list is empty if the shop has no schedule.
    """
    statement, points, order = Statement(shop), [], range(len(shop.objectives))
    for objectives in (order, order[::-1]):
        caps: dict[int, int] = {}
        for which in objectives:
            if not (point := statement.least(which, caps, seconds, cores)):
                return []
            caps[which] = point[which]
        points.append(statement.in_units(tuple(caps[k] for k in order)))
    return points


def nested_loops(shop: Shop, limit: float, cores: int) -> Run:
    """For three objectives: the least second under falling caps on the first, and all that under
    falling caps on the third (Özlen and Azizoğlu, 2009)."""
    began, statement, found = time.perf_counter(), Statement(shop), list[Steps]()
    outer, finished = dict[int, int](), True
    try:
        while True:
            caps, before = outer, len(found)
            while point := statement.least(1, caps, limit - (time.perf_counter() - began), cores):
                found.append(point)
                caps = outer | {0: point[0] - 1}
            if len(found) == before:
                break
            outer = {2: max(point[2] for point in found[before:]) - 1}
    except TimeoutError:
        finished = False
    best = lexicographic_front(np.array(found, dtype=float).reshape(-1, 3))
    return Run([statement.in_units(found[k]) for k in best], finished, time.perf_counter() - began)


def epsilon_loop(shop: Shop, limit: float, cores: int) -> Run:
    """One solve for each bound on the first objective, with CP-SAT's default settings.

    Once a solve only ties with the last, the least first objective of that tie is sought directly.
    """
    began, statement, found = time.perf_counter(), Statement(shop), list[Steps]()

    def least(which: int, bound: int | None) -> Steps | None:
        caps = {} if bound is None else {1 - which: bound}
        return statement.least(which, caps, limit - (time.perf_counter() - began), cores)

    finished = True
    try:
        while point := least(1, found[-1][0] - 1 if found else None):
            if found and found[-1][1] == point[1]:
                found.pop()
                point = least(0, point[1]) or point
            found.append(point)
    except TimeoutError:
        finished = False
    points = [statement.in_units(point) for point in reversed(found)]
    return Run(points, finished, time.perf_counter() - began)
