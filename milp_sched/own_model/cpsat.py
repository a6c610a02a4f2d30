"""Queries on a user's all-integer model, put to CP-SAT, which reasons in whole numbers."""

import math
import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib.metadata import version
from typing import Any

from ortools.sat.python import cp_model

from milp_sched.engines.cpsat_settings import new_solver
from milp_sched.own_model.linear import MOST_STEPS, Column, LinearModel, Row, Terms
from milp_sched.own_model.solutions import checked
from milp_sched.own_model.tightening import is_empty, tight_bounds
from milp_sched.proof.oracle import Query, Reply
from milp_sched.proof.staircase import FAR
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import stopping

_LARGEST_ROW = 2**60
"""CP-SAT adds up a row in 64 bits."""
_TOO_LARGE = "the weighted sum of the objectives is too large to be held exactly"

Box = list[tuple[int, int]]


class ModelCpSat:
    """CP-SAT needs bounds on all variables, small enough that nothing overflows.

    Where the model and the query imply none, it searches within made-up bounds, and proves nothing.
    """

    name = "cpsat"
    exact = True

    def __init__(self, source: LinearModel, form: LinearModel) -> None:
        self.versions: Mapping[str, str] = {"ortools": version("ortools")}
        self._source, self._form = source, form
        self._box = self._safe_box(form.columns, math.inf)
        self._doubt: str | None = None
        self._cuts, self._seconds = False, 2.0

    def doubt(self, value: float) -> str | None:
        """Of the query that was solved last."""
        return _TOO_LARGE if abs(value) > MOST_STEPS else self._doubt

    def solve(self, query: Query, known: float, clock: Clock, second_try: bool) -> Reply:
        self._doubt = None
        costs, weights = self._form.costs, list(map(round, query.weights))
        capped = zip(costs, query.caps, strict=True)
        limits = [Row("", terms, None, Fraction(cap)) for terms, cap in capped if cap < FAR]
        box = self._box
        if box is None:
            # As below, only something better is of interest.
            goal = _combined(costs, weights)
            better = [Row("", goal, None, Fraction(known) - 1)] if known < math.inf else []
            wanted = [terms for terms, weight in zip(costs, weights, strict=True) if weight]
            columns = tight_bounds(self._form.columns, self._form.rows + limits + better, wanted)
            box = [(1, 0)] if is_empty(columns) else self._box_for(columns)
        nothing = Reply("optimal", known) if known < math.inf else Reply("infeasible")
        if any(low > high for low, high in box):
            return nothing

        spans = [_reach(terms, box) for terms in costs]
        spans[0] = max(spans[0], 0 if query.low == -FAR else abs(query.low))
        if (size := sum(map(operator.mul, weights, spans))) > MOST_STEPS:
            self._doubt, known = _TOO_LARGE, math.inf
            weights = [weight // (1 + size // _LARGEST_ROW) for weight in weights]
        model, x = self._build(box, limits)
        terms = [_sum(own, x) for own in costs]
        if weights[0] and query.low > -FAR:
            bounded = model.new_int_var(query.low, max(query.low, spans[0]), "")
            model.add(bounded >= terms[0])
            terms[0] = bounded
        objective = cp_model.LinearExpr.weighted_sum(terms, weights)
        model.minimize(objective)
        # Ask only for something better: in whole numbers, "infeasible" is then a sound proof.
        if known < math.inf:
            model.add(objective <= round(known) - 1)

        solver, status = self._search(model, clock, second_try)
        if status == cp_model.INFEASIBLE:
            return nothing
        if status == cp_model.MODEL_INVALID:
            raise OverflowError(model.validate().partition("\n")[0][:80])
        if status == cp_model.UNKNOWN:
            return Reply("stopped")
        solution = checked(self._source, self._form, [solver.value(v) for v in x])
        if solution is None:
            raise ArithmeticError("the solver's answer breaks the model")
        if status != cp_model.OPTIMAL:
            return Reply("stopped", solver.best_objective_bound, [solution])
        if self._doubt and self._box is None and known == math.inf and size <= MOST_STEPS:
            # The value of this solution may bound the variables that had no bound.
            reply = self.solve(query, solver.value(objective), clock, second_try)
            return reply._replace(found=[solution, *reply.found])
        return Reply("optimal", solver.value(objective), [solution])

    def _search(
        self, model: cp_model.CpModel, clock: Clock, second_try: bool
    ) -> tuple[cp_model.CpSolver, Any]:
        """With cuts and without them in turn, for ever longer, beginning with the last to succeed.

        Cuts slow a small subproblem several times over, but a hard one may not end without them.
        """
        while True:
            solver = _solver(second_try, self._cuts)
            with stopping(clock.slice(self._seconds), solver.stop_search):
                status = solver.solve(model)
            if clock.expired or status not in (cp_model.UNKNOWN, cp_model.FEASIBLE):
                return solver, status
            self._cuts, self._seconds = not self._cuts, self._seconds * 2

    def _build(self, box: Box, limits: list[Row]) -> tuple[cp_model.CpModel, list[Any]]:
        model = cp_model.CpModel()
        x = [model.new_int_var(low, high, "") for low, high in box]
        for row in self._form.rows + limits:
            reach, body = _reach(row.terms, box) + 1, _sum(row.terms, x)
            if row.low is not None and row.low > -reach:
                model.add(body >= min(int(row.low), reach))
            if row.high is not None and row.high < reach:
                model.add(body <= max(int(row.high), -reach))
        return model, x

    def _safe_box(self, columns: Sequence[Column], most: float) -> Box | None:
        """The bounds, cut to `most` in size, unless something could overflow within them."""
        ends: list[Any] = [
            (
                -most if c.low is None else max(int(c.low), -most),
                most if c.high is None else min(int(c.high), most),
            )
            for c in columns
        ]
        if sum(max(abs(low), abs(high)) for low, high in ends) > _LARGEST_ROW:
            return None
        rows = all(_reach(row.terms, ends) <= _LARGEST_ROW for row in self._form.rows)
        costs = all(_reach(terms, ends) <= MOST_STEPS for terms in self._form.costs)
        return ends if rows and costs else None

    def _box_for(self, columns: Sequence[Column]) -> Box:
        if (box := self._safe_box(columns, math.inf)) is not None:
            return box
        widest = max(
            columns,
            key=lambda c: math.inf if c.low is None or c.high is None else max(-c.low, c.high),
        )
        self._doubt = f"{widest.name} has no bounds small enough to rule out an overflow"
        boxes = (self._safe_box(columns, 2**power) for power in range(32, -1, -4))
        return next(filter(None, boxes), [(1, 0)])


def _solver(second_try: bool, cuts: bool) -> cp_model.CpSolver:
    solver = new_solver(seed=int(second_try))
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.linearization_level = 2
    if not cuts:
        solver.parameters.cut_level = solver.parameters.symmetry_level = 0
        solver.parameters.search_branching = cp_model.LP_SEARCH
    return solver


def _combined(costs: Sequence[Terms], weights: Sequence[int]) -> Terms:
    goal: Terms = {}
    for terms, weight in zip(costs, weights, strict=True):
        goal |= {j: goal.get(j, 0) + weight * c for j, c in terms.items()}
    return {j: c for j, c in goal.items() if c}


def _sum(terms: Terms, x: list[Any]) -> Any:
    return cp_model.LinearExpr.weighted_sum([x[j] for j in terms], list(map(int, terms.values())))


def _reach(terms: Terms, box: Box) -> int:
    """The greatest size that a sum of some of the terms can have."""
    return sum(abs(a.numerator) * max(-box[j][0], box[j][1], 1) for j, a in terms.items())
