"""Queries put to OR-Tools' CP-SAT."""

import math
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.engines.base import Engine, Task
from milp_sched.models.data import Data
from milp_sched.models.interval import IntervalModel
from milp_sched.models.limits import INTERVAL_SCOPE, interval_model_limit
from milp_sched.models.magnitudes import largest_value
from milp_sched.problems import Instance
from milp_sched.proof.drivers.methods import drive
from milp_sched.proof.ledger import Solutions
from milp_sched.proof.oracle import Query, Reply
from milp_sched.proof.staircase import FAR
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import stopping
from milp_sched.shop.assembly_form import AssemblyForm, assembly_form
from milp_sched.shop.grid import Grid
from milp_sched.shop.objectives import FORMULAS, TOLERANCE
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import Shop
from milp_sched.shop.timing import Curve, needs_own_times, solver_timings

_LARGEST = 2**52
"""CP-SAT reports its bounds as floats, which are exact up to here."""
_OVERFLOW = 2**61
"""Beyond this it takes no model at all."""
_PRECISION = TOLERANCE / 10
"""By how much a real-valued cost must be lower to be looked for."""


class CpSatEngine(Engine):
    name, scope, libraries = "cpsat", INTERVAL_SCOPE, ("ortools",)

    def limit(self, shop: Shop) -> str | None:
        return interval_model_limit(shop)

    def solve(self, task: Task) -> bool:
        if task.cluster:
            oracles = task.cluster.oracles(partial(CpSat, task.instance), task)
        else:
            count = task.threads if task.wants_whole_front else 1
            oracles = [CpSat(task.instance) for _ in range(count)]
        return drive(task, task.driver, oracles)


ENGINE = CpSatEngine()


def new_solver(seed: int) -> cp_model.CpSolver:
    """For one thread."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = 1, seed
    settings.catch_sigint_signal = False
    # OR-Tools 9.15's presolve calls some feasible models infeasible, ours among them.
    settings.cp_model_presolve = False
    settings.cp_model_probing_level = 0
    return solver


class CpSat:
    name = "cpsat"
    exact = True

    def __init__(self, instance: Instance) -> None:
        self.versions: Mapping[str, str] = {"ortools": version("ortools")}
        self._instance, self._form = instance, _as_tafsp(instance.shop)
        self._data = data = Data(self._form.shop if self._form else instance.shop)
        self._largest = [largest_value(data, formula) for formula in data.shop.formulas]
        self._whole, dearest = data.shop.objectives[-1].whole, self._largest[-1]
        # Real costs are rounded down to a grid far finer than their tolerance. A rounded slope
        # errs at every time step, and a cost with marks only once.
        self._bends = data.shop.is_uncertain and data.shop.formulas[-1] != "z_score"
        errors = len(data.dated) * (1 if self._bends else data.horizon + 1)
        finest = min(4 * (errors + 1) / _PRECISION, _LARGEST / 8 / (dearest + 1))
        self._scale = 1 if self._whole else math.ceil(finest)
        span = int(self._largest[0]) + 1
        breaks_ties = len(self._largest) == 2 and data.shop.formulas[0] != "makespan"
        self._span = span if breaks_ties and span * (dearest + 1) < _LARGEST else 1
        self._overflowed = False
        self._marks: dict[str, set[int]] = {j: set() for j in data.jobs}

    def doubt(self, value: float) -> str | None:
        largest = max(*self._largest, self._scale * max(self._largest[-1], abs(value)))
        if self._overflowed or largest > _LARGEST:
            return "the costs are too large for cpsat to report exactly"
        return None

    def solve(self, query: Query, known: float, clock: Clock, second_try: bool) -> Reply:
        """Where the model's cost falls short of a schedule's own, mark it and solve again."""
        self._overflowed = max(*self._largest, self._scale * query.value(self._largest)) > _OVERFLOW
        if self._overflowed:
            return Reply("stopped")
        found: list[Solutions] = []
        bound = -math.inf
        while True:
            reply, done = self._solve(query, known, clock, second_try)
            found, bound = [*found, *reply.found], max(bound, reply.bound)
            news = [(j, t) for j, t in done.items() if t not in self._marks[j]]
            if reply.ending != "optimal" or not (self._bends and news):
                return Reply(reply.ending, bound, found)
            for j, t in news:
                self._marks[j].add(t)
            known = min(known, query.value(found[-1].steps))

    def _solve(
        self, query: Query, known: float, clock: Clock, second_try: bool
    ) -> tuple[Reply, dict[str, int]]:
        """The reply, and when each job ends in the solver's own schedule."""
        data, scale, whole = self._data, self._scale, self._whole
        horizon, caps = data.horizon, [query.highest_first(known), *query.caps[1:]]
        if "makespan" in data.shop.formulas:
            horizon = int(max(0, min(horizon, caps[data.shop.formulas.index("makespan")])))
        built = IntervalModel(data, horizon, scale, self._marks)
        model, terms = built.model, list(built.objectives)
        for term, cap in zip(terms, query.caps, strict=True):
            if cap < FAR:
                model.add(term <= cap)
        if query.low > 0:
            terms[0] = model.new_int_var(query.low, max(query.low, int(self._largest[0])), "")
            model.add(terms[0] >= built.objectives[0])
        weights = [*(math.floor(w * scale) for w in query.weights[:-1]), round(query.weight)]
        goal = sum(weight * term for weight, term in zip(weights, terms, strict=True))
        # Many schedules tie in the goal, and each that is not the best of them costs a solve.
        span = self._span if query.weight and not query.slope else 1
        model.minimize(goal if span == 1 else span * goal + terms[0])
        # Ask only for something better: in whole numbers, "infeasible" is then a sound proof.
        target = known - (0 if whole else _PRECISION)
        if known < math.inf:
            model.add(goal <= math.ceil(target * scale) - 1)

        solver = new_solver(seed=int(second_try))
        settings = solver.parameters
        settings.absolute_gap_limit = 0 if whole else _PRECISION / 2 * scale
        settings.linearization_level = 2 if built.needs_relaxation else 0
        if needs_own_times(data.shop):  # it is there to time the jobs, which takes no cuts
            settings.cut_level = 0
        with stopping(clock, solver.stop_search):
            status = solver.solve(model)

        if status == cp_model.INFEASIBLE:
            return Reply("optimal", target) if known < math.inf else Reply("infeasible"), {}
        if status == cp_model.MODEL_INVALID:
            fault = model.validate().splitlines()[0][:80]
            self._overflowed = "overflow" in fault or "do not fit" in fault
            if not self._overflowed:
                raise ValueError(fault)
            return Reply("stopped"), {}
        # Stopped before its first bound, CP-SAT reports 0, which is no bound on a z-score.
        bound = solver.best_objective_bound
        bound = bound / scale if span == 1 else bound // span
        if status == cp_model.UNKNOWN:
            return Reply("stopped", min(bound or -math.inf, target)), {}
        found = self._timings(*built.tables(solver))
        done = {j: solver.value(data.finish(built.end, j)) for j in data.jobs}
        return Reply("optimal" if status == cp_model.OPTIMAL else "stopped", bound, found), done

    def _timings(self, start: Floats, machine: Ints, speed: Ints) -> list[Curve]:
        if form := self._form:
            shop, cells = self._instance.grid, (form.row, form.column)
            values = start[cells], machine[cells] + form.first_machine
            start, machine = np.zeros(shop.times.shape), np.zeros_like(shop.times)
            start[shop.operations], machine[shop.operations] = values
            return solver_timings(self._instance, start, machine)
        return solver_timings(self._instance, start, machine, speed)


def _as_tafsp(shop: Shop) -> AssemblyForm | None:
    """A shop of parts on dedicated machines, in the layout in which one order serves them all."""
    by_job = all(f in ("makespan", "max_tardiness") or FORMULAS[f].per_job for f in shop.formulas)
    differs = shop.rules & {Rule.RELEASE, Rule.TRANSPORT} or not by_job
    if differs or Rule.ASSEMBLY not in shop.rules or not isinstance(shop, Grid):
        return None
    form = assembly_form(shop)
    return form if form and Rule.ASSEMBLY not in form.shop.rules else None
