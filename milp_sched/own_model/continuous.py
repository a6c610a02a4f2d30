"""Fronts along an objective that moves in no steps, and so cannot be listed point by point.

The corners of a linear programme, and the supported points of any other, hold to about nine digits.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from milp_sched.own_model.milp import ModelMilp
from milp_sched.own_model.solutions import Solution
from milp_sched.proof.ledger import MOST_POINTS
from milp_sched.proof.oracle import Query
from milp_sched.proof.state import Proof
from milp_sched.shop.objectives import TOLERANCE

_CLOSE = 1e-9
"""Values that differ by less than this share of their size are equal."""


class Unsettled(Exception):
    """A subproblem was not solved, so the search ends with what it has."""


class ContinuousSearch:
    """`oracle` bounds the first objective, and `swapped` the second."""

    def __init__(self, oracle: ModelMilp, swapped: ModelMilp, proof: Proof) -> None:
        self._oracle, self._swapped, self._proof = oracle, swapped, proof
        self.found: list[Solution] = []
        self.trusted = True
        """Whether the solver's bounds have borne out all of its answers."""

    def corners(self) -> None:
        """Dichotomic search: look below each edge of the hull, until nothing lies below any."""
        edges = [(self.best(1, 0), self.best(0, 1))]
        while edges:
            left, right = edges.pop()
            if _less(left.steps[0], right.steps[0]) and _less(right.steps[1], left.steps[1]):
                query = _weighted(left.steps[1] - right.steps[1], right.steps[0] - left.steps[0])
                middle = self._solve(self._oracle, query)
                if _below(left, middle, right):
                    self.found.append(middle)
                    edges += [(left, middle), (middle, right)]
        hull: list[Solution] = []
        for point in self.nondominated():  # a solver may answer with the middle of an edge
            while len(hull) > 1 and not _below(hull[-2], hull[-1], point):
                hull.pop()
            hull.append(point)
        self.found = hull

    def sample(self, grid: float | None) -> None:
        """The best point within each bound of a grid that starts at the least first objective."""
        start, point = float(self.best(1, 0).steps[0]), self.best(0, 1)
        grid = grid or (point.steps[0] - start) / 20
        while _less(start, point.steps[0]) and len(self.found) < MOST_POINTS:
            margin = _CLOSE * (1 + abs(point.steps[0]))
            below = math.ceil((point.steps[0] - 10 * margin - start) / grid) - 1
            if below <= 0:
                return
            point = self._leftmost(self._solve(self._oracle, _within(start + below * grid)))
            self.found.append(point)

    def best(self, first: float | Fraction, second: float | Fraction) -> Solution:
        """A Pareto point of the least weighted sum. A weight of 0 leaves ties to be broken."""
        point = self._solve(self._oracle, _weighted(first, second))
        if not first:
            point = self._leftmost(point)
        elif not second:
            point = self._solve(self._oracle, _within(point.steps[0]))
        self.found.append(point)
        return point

    def nondominated(self) -> list[Solution]:
        kept: list[Solution] = []
        for point in sorted(self.found, key=lambda point: point.steps):
            if not kept or _less(point.steps[1], kept[-1].steps[1]):
                if kept and not _less(kept[-1].steps[0], point.steps[0]):
                    kept.pop()
                kept.append(point)
        return kept

    def _leftmost(self, point: Solution) -> Solution:
        """The least first objective that is as good in the second."""
        turned = self._solve(self._swapped, _within(point.steps[1]))
        return Solution(turned.steps[::-1], turned.values)

    def _solve(self, oracle: ModelMilp, query: Query) -> Solution:
        for second_try in (False, True):
            reply = oracle.solve(query, math.inf, self._proof.clock, second_try)
            found: Sequence[Solution] = [s.at(0) for s in reply.found]
            found = [s for s in found if not _less(query.high, s.steps[0])]
            if reply.ending == "optimal" and found:
                best = min(found, key=lambda s: query.value(s.steps))
                value = query.value(best.steps)
                doubt = oracle.doubt(0)
                if not abs(value - reply.bound) <= TOLERANCE / 2 + _CLOSE * abs(value):
                    doubt = doubt or "its bound does not meet its solution"
                if doubt:
                    self.trusted = False
                    self._proof.note(f"nothing is proven by {oracle.name}: {doubt}")
                return best
            if self._proof.clock.expired:
                raise Unsettled
        self._proof.note(f"{oracle.name} did not settle a subproblem: {reply.ending}")
        raise Unsettled


def _within(bound: float | Fraction) -> Query:
    return Query.of_pair(high=float(bound))  # type: ignore[arg-type]


def _weighted(first: float | Fraction, second: float | Fraction) -> Query:
    return Query.of_pair(
        slope=float(first / max(first, second)), weight=float(second / max(first, second))
    )


def _less(a: float | Fraction, b: float | Fraction) -> bool:
    return float(a) < float(b) - _CLOSE * (1 + abs(float(b)))


def _below(left: Solution, middle: Solution, right: Solution) -> bool:
    """Whether the middle point lies below the line through the other two."""
    query = _weighted(left.steps[1] - right.steps[1], right.steps[0] - left.steps[0])
    size = query.value([abs(steps) for steps in middle.steps])
    depth = query.value(left.steps) - query.value(middle.steps)
    return depth > _CLOSE * (1 + size) / 10
