"""The front of a model from `build_model`, whose horizon its user's changes may have outgrown.

A horizon that the user gives is trusted, unless a longer one is seen to give a different front. A
model whose horizon must be lengthened resumes from its points alone.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from milp_sched.engines.milp.oracle import LONGEST
from milp_sched.fronts.choosing import minimised
from milp_sched.fronts.dominance import weakly_dominated
from milp_sched.fronts.front import AnyFront, without_claims
from milp_sched.models.editable import Origin, latest_end, origin_of
from milp_sched.own_model.edits import Edits
from milp_sched.own_model.linear import Infeasible, LinearModel, Row
from milp_sched.own_model.reading import rational
from milp_sched.own_model.request import Request
from milp_sched.own_model.schedules import with_schedules
from milp_sched.own_model.solving import solve
from milp_sched.own_model.verification import verified

_MOST_DOUBLINGS = 3
"""Where no horizon is known to be enough, so many longer ones are tried for more points."""


def solve_past_horizon(model: Any, source: LinearModel, request: Request) -> AnyFront:
    """Lengthen the horizon until whatever ends later is dominated, or else claim less."""
    origin, provisional = origin_of(model), replace(request, provisional=True)
    if origin is None:
        return _of_inner_models(model, source, provisional)
    edits = Edits(model, [objective.name for objective in source.objectives], origin)
    if edits.delay_nothing:
        return with_schedules(
            verified(solve(source, request), source, request), source, origin, request
        )
    if request.file and request.saved:  # its proofs are of no use to a search that lengthens
        request.file.is_own = False
    search = _Lengthening(edits, origin, int(model.horizon.value), provisional)
    front = verified(search.front(source), search.solved[0], request)
    cut_short = front.status == "partial" and (front.interrupted or request.clock.expired)
    if (saved := request.saved) is not None and cut_short and _has_more(saved, front):
        return replace(saved, seconds=front.seconds, interrupted=front.interrupted)
    return with_schedules(front, *search.solved, request)


def _has_more(saved: AnyFront, front: AnyFront) -> bool:
    """A resumed run proves all anew, and regains a late schedule only once it has lengthened."""
    regained = weakly_dominated(minimised(saved), minimised(front))
    return saved.status != "partial" or not regained.all()


def _of_inner_models(model: Any, source: LinearModel, request: Request) -> AnyFront:
    """A point of several shops at once is no single schedule."""
    front = _cut_short(solve(source, request), "the horizon of a model inside this one", False)
    blocks = model.block_data_objects(active=True)
    (name, origin), *others = [(b.name, found) for b in blocks if (found := origin_of(b))]
    return front if others else with_schedules(front, source, origin, request, f"{name}.")


class _Lengthening:
    def __init__(self, edits: Edits, origin: Origin, horizon: int, request: Request) -> None:
        self._edits, self._request, self._shop = edits, request, origin.instance.shop
        self._horizon = horizon
        """How far the front has been searched."""
        self._origin = origin
        self.solved: tuple[LinearModel, Origin]
        """The model that the front's points are solutions of, and how it would be built."""
        self._given = origin.chosen or horizon != origin.horizon
        self._most = horizon if horizon < origin.horizon else LONGEST  # a lowered one is a deadline
        formulas = [objective and objective.formula for objective in edits.objectives]
        self._makespan = formulas.index("makespan") if "makespan" in formulas else None

    def front(self, source: LinearModel) -> AnyFront:
        clock, original = self._request.clock, self._horizon
        front = self._first_front(source)
        solved_with = self._horizon
        for _ in range(_MOST_DOUBLINGS):
            enough = self._enough(front)
            if enough <= self._horizon or front.interrupted or clock.expired:
                break
            target = int(enough) if enough <= self._most else 2 * self._horizon
            if (longer := self._lengthened(target)) is None:
                break
            if (again := self._front_if_it_grows(longer, front)) is None:
                self._horizon = target
                break
            if again.interrupted or (again.status == "partial" and clock.expired):
                notes = tuple(dict.fromkeys((*again.notes[:1], *front.notes)))
                front = replace(front, notes=notes, interrupted=again.interrupted)
                break
            same = [p.objectives for p in again] == [p.objectives for p in front]
            self._horizon = target
            if same and again.status != "partial":
                break
            front, solved_with = again, target
            self.solved = longer, self._origin._replace(horizon=target)

        notes, limit = front.notes, f"the horizon of {self._shop.time(self._horizon)}"
        if solved_with > original:
            notes += (f"the horizon was lengthened to {self._shop.time(solved_with)}",)
        earlier = self._request.saved.seconds if self._request.saved else 0
        front = replace(front, notes=notes, seconds=round(earlier + clock.elapsed, 3))
        if self._enough(front) <= self._horizon:
            return front
        # A horizon of the user's own stands, unless a longer one has shown it to be too short.
        if self._given and solved_with == original and not (front.interrupted or clock.expired):
            return replace(front, notes=(*notes, f"no schedule past {limit} was considered"))
        return _cut_short(front, limit, self._makespan is not None)

    def _lengthened(self, horizon: int) -> LinearModel | None:
        return self._edits.lengthened(horizon) if horizon <= self._most else None

    def _first_front(self, source: LinearModel | None) -> AnyFront:
        origin = self._origin
        while source is not None:
            self.solved = source, origin
            try:
                return solve(source, self._request)
            except Infeasible:
                if source := self._lengthened(8 * self._horizon):
                    self._horizon *= 8
                    origin = origin._replace(horizon=self._horizon)
        raise Infeasible(
            "nothing satisfies all of its constraints within a horizon of "
            f"{self._shop.time(self._horizon)}"
        )

    def _enough(self, front: AnyFront) -> float:
        """A horizon past which one of the front's points dominates every schedule."""
        if not self._edits.end_with_a_job:
            return math.inf
        objectives = list(filter(None, self._edits.objectives))
        ends = (
            max(
                latest_end(self._shop, objective.formula, rational(value) / objective.step)
                for objective, value in zip(objectives, point.objectives, strict=True)
            )
            for point in front
        )
        return min(ends, default=math.inf)

    def _front_if_it_grows(self, longer: LinearModel, front: AnyFront) -> AnyFront | None:
        """Most often one solve shows that no longer schedule is better in the other objective."""
        k = self._makespan if len(longer.objectives) == 2 else None
        if k is not None and len(front) and longer.costs[1 - k]:
            other, own = longer.objectives[1 - k], self._edits.objectives[1 - k]
            best = min(other.sense * (rational(p.objectives[1 - k]) - other.offset) for p in front)
            margin = own.step if own and own.whole else 0
            later = Fraction(self._horizon + 1, self._shop.steps_per_unit)
            rows = [
                Row("later", longer.costs[k], later, None),
                Row("better", longer.costs[1 - k], None, best - margin),
            ]
            anything = replace(longer, rows=longer.rows + rows, costs=[{}, {}])
            try:
                found = solve(anything, self._request.for_any_solution(longer))
            except Infeasible:
                return None
            if found.interrupted:
                return found
        return solve(longer, self._request)


def _cut_short(front: AnyFront, limit: str, bounds_an_objective: bool) -> AnyFront:
    """A schedule past the horizon cannot dominate a point of a shorter makespan."""
    points = tuple(replace(p, proven=p.proven and bounds_an_objective) for p in front)
    note = (
        f"the model was changed, and {limit} may cut off part of its front; "
        "if you know a horizon to be enough, give it to `build_model`"
    )
    return replace(without_claims(front), points=points, notes=(*front.notes, note))
