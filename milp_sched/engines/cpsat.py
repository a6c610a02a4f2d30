"""Queries put to OR-Tools' CP-SAT."""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.engines.assignment import Assignment, Assignments
from milp_sched.engines.base import Engine, Task
from milp_sched.engines.cpsat_settings import LARGEST, new_solver
from milp_sched.models.assignment import Choices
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

_OVERFLOW = 2**61
"""Beyond this, CP-SAT takes no model at all."""
_PRECISION = TOLERANCE / 10
"""By how much a real-valued cost must be lower to be looked for."""
_RELAXATION = 1.0
"""Seconds for one query to the assignment relaxation."""
_CONFLICTS = 1_500
"""After so many, an attempt to meet the relaxation's answer is given up."""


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
        finest = min(4 * (errors + 1) / _PRECISION, LARGEST / 8 / (dearest + 1))
        self._scale = 1 if self._whole else math.ceil(finest)
        self._overflowed = False
        self._marks: dict[str, set[int]] = {j: set() for j in data.jobs}
        self._choices, self._seeds = Choices(data), itertools.count()
        self._assignments = Assignments(self._choices) if self._choices.matter else None

    def doubt(self, value: float) -> str | None:
        largest = max(*self._largest, self._scale * max(self._largest[-1], abs(value)))
        if self._overflowed or largest > LARGEST:
            return "the costs are too large for cpsat to report exactly"
        return None

    def solve(self, query: Query, known: float, clock: Clock, second_try: bool) -> Reply:
        self._overflowed = max(*self._largest, self._scale * query.value(self._largest)) > _OVERFLOW
        if self._overflowed:
            return Reply("stopped")
        if self._assignments:
            relaxed = self._assignments.solve(query, known, clock.slice(_RELAXATION), second_try)
            return self._solve_from(relaxed, query, known, clock, second_try)
        return self._solve_with_marks(query, known, clock, second_try)

    def _solve_from(
        self, relaxed: Reply, query: Query, known: float, clock: Clock, second_try: bool
    ) -> Reply:
        """Go on from the answer for the choice of modes alone, and first try to meet its bound."""
        if relaxed.ending != "stopped" and not relaxed.found:
            return relaxed  # not even an assignment beats what is known
        found: list[Curve] = []
        if relaxed.found and self._choices.guide:
            best = relaxed.found[-1]
            assert isinstance(best, Assignment)
            found = self._attempt(best, query, clock, same_counts=True, on_time=True)
            found = found or self._attempt(best, query, clock, same_counts=False, on_time=True)
            if not found and known == math.inf:
                found = self._attempt(best, query, clock, same_counts=True, on_time=False)
        within = [x.steps for x in found if np.less_equal(x.steps, query.caps).all()]
        known = min([known, *map(query.value, within)])
        if known <= relaxed.bound:
            return Reply("optimal", known, found)
        reply, _ = self._solve(query, known, clock, second_try, relaxed.bound)
        return Reply(reply.ending, max(reply.bound, relaxed.bound), [*found, *reply.found])

    def _attempt(
        self, assignment: Assignment, query: Query, clock: Clock, same_counts: bool, on_time: bool
    ) -> list[Curve]:
        """A short search for a schedule with the assignment's greatest load, and if so asked with
        its counts of modes or its makespan. It proves nothing.

        CP-SAT meets a tight makespan far sooner if asked for it outright than by descending to it.
        """
        formulas = self._data.shop.formulas
        met = {"max_workload", "makespan"} if on_time else {"max_workload"}
        triples = zip(formulas, assignment.steps, query.caps, strict=True)
        caps = tuple(value if formula in met else cap for formula, value, cap in triples)
        built = self._within_caps(query._replace(caps=caps), math.inf)
        if same_counts:
            built.fix_counts(assignment.counts)
            met.add("workload")
        pairs = zip(formulas, built.objectives, strict=True)
        built.model.minimize(sum(term for formula, term in pairs if formula not in met))
        solver = self._solver(built, seed := next(self._seeds), with_loads=not same_counts)
        solver.parameters.max_number_of_conflicts = _CONFLICTS
        if on_time and seed % 2:  # the tight end of a schedule may be either
            built.search_backwards()
        with stopping(clock, solver.stop_search):
            status = solver.solve(built.model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return []
        return self._timings(*built.tables(solver))

    def _solver(self, built: IntervalModel, seed: int, with_loads: bool) -> cp_model.CpSolver:
        solver = new_solver(seed)
        settings = solver.parameters
        settings.linearization_level = 2 if built.needs_relaxation else 0
        if needs_own_times(self._data.shop):  # it is there to time the jobs, which takes no cuts
            settings.cut_level = 0
        if with_loads and not built.needs_relaxation:  # a small one, of the linear rows alone
            settings.linearization_level, settings.cut_level = 1, 0
        return solver

    def _tie_break(self, query: Query) -> tuple[int, int]:
        """An objective that is to break ties in the goal, and more than its greatest value, or 1.

        Many schedules tie, and each that is not the best of them costs a solve. A workload also
        lets the linear relaxation lead the search to good modes.
        """
        formulas, most = self._data.shop.formulas, query.value(self._largest)
        if self._choices.guide and "workload" in formulas:
            k = formulas.index("workload")
        elif len(formulas) == 2 and formulas[0] != "makespan":
            k = 0
        else:
            return 0, 1
        span = int(self._largest[k]) + 1
        return k, span if not query.weights[k] and span * (most + 1) < LARGEST else 1

    def _within_caps(self, query: Query, known: float) -> IntervalModel:
        data = self._data
        horizon, caps = data.horizon, [query.highest_first(known), *query.caps[1:]]
        if "makespan" in data.shop.formulas:
            horizon = int(max(0, min(horizon, caps[data.shop.formulas.index("makespan")])))
        built = IntervalModel(self._choices, horizon, self._scale, self._marks)
        for term, cap in zip(built.objectives, query.caps, strict=True):
            if cap < FAR:
                built.model.add(term <= cap)
        return built

    def _solve_with_marks(
        self, query: Query, known: float, clock: Clock, second_try: bool
    ) -> Reply:
        """Where the model's cost falls short of a schedule's own, mark it and solve again."""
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
        self, query: Query, known: float, clock: Clock, second_try: bool, least: float = -math.inf
    ) -> tuple[Reply, dict[str, int]]:
        """The reply, and when each job ends in the solver's own schedule."""
        data, scale, whole = self._data, self._scale, self._whole
        built = self._within_caps(query, known)
        model, terms = built.model, list(built.objectives)
        if query.low > 0:
            terms[0] = model.new_int_var(query.low, max(query.low, int(self._largest[0])), "")
            model.add(terms[0] >= built.objectives[0])
        weights = [*(math.floor(w * scale) for w in query.weights[:-1]), round(query.weight)]
        goal = sum(weight * term for weight, term in zip(weights, terms, strict=True))
        tie, span = self._tie_break(query)
        model.minimize(goal if span == 1 else span * goal + terms[tie])
        # Ask only for something better: in whole numbers, "infeasible" is then a sound proof.
        target = known - (0 if whole else _PRECISION)
        if known < math.inf:
            model.add(goal <= math.ceil(target * scale) - 1)
        if least > -math.inf:
            model.add(goal >= math.ceil(least))

        solver = self._solver(built, int(second_try), with_loads=self._choices.guide)
        solver.parameters.absolute_gap_limit = 0 if whole else _PRECISION / 2 * scale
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
