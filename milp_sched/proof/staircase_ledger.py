"""The ledger of two objectives.

Let g(T) be the least second objective of any solution whose first is at most T. The front is the
corners of g. Solutions give a staircase `upper` >= g, and the engines' claims a staircase
`lower` <= g.

A point (T, c) is proven if `lower` equals c at T, and exceeds c one step earlier.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milp_sched.fronts.dominance import nondominated
from milp_sched.proof.ledger import LARGEST, MOST_POINTS, Ledger, Solutions, Verdict
from milp_sched.proof.staircase import EMPTY, FAR, UNKNOWN, Staircase
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.objectives import Objective


class StaircaseLedger(Ledger):
    def __init__(self, objectives: Sequence[Objective]) -> None:
        super().__init__(objectives)
        self.lower = UNKNOWN
        self._found: tuple[Staircase, NDArray[Any]] = EMPTY, np.empty(0, dtype=object)

    @property
    def upper(self) -> Staircase:
        return self._found[0]

    @property
    def points(self) -> Floats:
        upper = self.upper
        return np.column_stack([upper.first, upper.second])

    def found(self) -> list[tuple[int, Solutions]]:
        upper, owners = self._found
        return list(zip(upper.first.tolist(), owners, strict=True))

    def matches(self, point: Sequence[float]) -> bool:
        return bool(self.upper(point[0]) <= point[1])

    def solutions(self) -> list[Any]:
        return list(dict.fromkeys(self._found[1]))

    def offer(self, found: Iterable[Solutions], wanted: int = FAR) -> bool:
        improved = False
        for solutions in found:
            x, y = _points(solutions, wanted)
            with self._lock:
                upper, owners = self._found
                noise = self.precision / 20
                new = y < upper(x) - noise
                if not new.any():
                    continue
                x, y = np.append(upper.first, x[new]), np.append(upper.second, y[new])
                owners = np.append(owners, np.full(new.sum(), solutions, dtype=object))
                keep = nondominated(x, y, noise)
                self._found = Staircase(x[keep], y[keep]), owners[keep]
                self._audit()
                improved = True
        return improved

    def claim(self, engine: str, bound: Staircase) -> None:
        """No solution lies below `bound`."""
        first = np.minimum(bound.first, LARGEST[True])
        bound = Staircase.of(first, self._within_floats(bound.second, 1))
        with self._lock:
            if engine not in self.discredited:
                self.claims = {**self.claims, engine: self.claims.get(engine, bound).highest(bound)}
                self._audit()

    def claim_lower_front(self, engine: str, points: Floats) -> None:
        self.claim(engine, Staircase.of(np.clip(points[:, 0], -FAR, FAR), points[:, 1]))

    def claim_least(self, engine: str, caps: Sequence[float], objective: int, least: float) -> None:
        first, second = self._just_above(caps)
        first, second = (first, min(second, least)) if objective else (min(first, least), second)
        last = int(np.clip(np.ceil(first) - 1, -FAR, FAR))
        self.claim(engine, Staircase.floor(last, second))

    def _audit(self) -> None:
        """Let solutions overrule claims, and join the claims that stand."""
        lower, standing = UNKNOWN, {}
        for engine, bound in self.claims.items():
            if (bound(self.upper.first) > self.upper.second + self.margin).any():
                self.discredited.append(engine)
            else:
                lower, standing[engine] = lower.highest(bound), bound
        self.lower, self.claims, self.changes = lower, standing, self.changes + 1

    def lower_front(self, most: int = MOST_POINTS) -> Floats:
        lower = self.lower
        # Each corner that is kept takes the height of the last one before the next that is kept.
        kept = np.linspace(0, len(lower), min(most, len(lower)), endpoint=False).astype(int)
        first = np.where(lower.first[kept] > -FAR, lower.first[kept], -np.inf)
        return np.column_stack([first, lower.second[np.append(kept, len(lower))[1:] - 1]])

    def judge(self, points: Floats) -> Verdict:
        listed = nondominated(points[:, 0], points[:, 1])
        first, second = np.minimum(points[listed, 0], FAR // 2).astype(np.int64), points[listed, 1]
        keep = self._distinct(first, second)
        first, second = first[keep], second[keep]
        return Verdict(listed[keep], self.proven(first, second), self._covers(first, second))

    def proven(self, first: ArrayLike, second: ArrayLike) -> NDArray[np.bool_]:
        """Which of these attained points are Pareto-optimal, by the lower staircase."""
        x, y = np.asarray(first, dtype=np.int64), np.asarray(second, dtype=float)
        with self._lock:
            lower = self.lower
        best, earliest = lower(x) >= y - self.slack, lower(x - 1) > y + self.margin
        return best & earliest & (x < LARGEST[True]) & (np.abs(y) < LARGEST[self.whole])

    def _covers(self, first: Ints, second: Floats) -> bool:
        """Whether one of these points, by rising first objective, is as good as any solution."""
        ends, least = np.append(first - 1, FAR), np.append(np.inf, self._lowest_equal(second))
        return bool((self.lower(ends) >= least).all())

    def _distinct(self, first: Ints, second: Floats) -> Ints:
        """Which of these non-dominated points a result lists, by rising first objective.

        One is left out if the last that is listed counts as equal to all that it stands for.
        """
        bounds = self.lower(np.append(first, FAR + 1)[1:] - 1)
        closed = bounds >= second - self.slack
        return self._listed(second, np.where(closed, np.minimum(bounds, second), second))

    def _listed(self, second: Floats, least: Floats) -> Ints:
        lowest_equal = self._lowest_equal(second)
        if (least[1:] < lowest_equal[:-1]).all():
            return np.arange(len(second))
        listed = [0]
        for k in range(1, len(second)):
            if least[k] < lowest_equal[listed[-1]]:
                listed.append(k)
        return np.array(listed)

    def _lowest_equal(self, second: Floats) -> Floats:
        """A tolerance lower, less what rounding may have added to a value and to its bound."""
        if self.whole:
            return second
        return second - 0.99 * self.tolerance + np.abs(second) * 2.0**-49

    def is_open(self, first: Ints, lower: Staircase | None = None) -> NDArray[np.bool_]:
        """At which of these first objectives a search should still raise the bound."""
        upper, lower = self.upper, self.lower if lower is None else lower
        y = upper.second
        needed = y - self.slack
        if not self.whole and (-np.diff(y) < 2 * self.tolerance).any():
            # Between close points, a bound must also show that those left out count as equal to
            # the last that is listed, and must clear the next. No search gets nearer than its
            # precision.
            listed = self._listed(y, y)
            last = listed[np.searchsorted(listed, np.arange(len(y)), side="right") - 1]
            needed = np.maximum(needed, self._lowest_equal(y[last]))
            before = listed[1:] - 1
            needed[before] = np.maximum(needed[before], y[listed[1:]] + 1.01 * self.margin)
            needed = np.minimum(needed, y - 1.1 * self.precision)
        corner = np.searchsorted(upper.first, first, side="right")
        return lower(first) < np.append(np.inf, needed)[corner]

    def _meets(self, bound: Staircase) -> bool:
        """Whether `bound` leaves no room below `upper` anywhere."""
        # Between two corners of `upper` a bound only falls, so the last step of each is enough.
        return not self.is_open(np.append(self.upper.first - 1, FAR), bound).any()

    @property
    def complete(self) -> bool:
        with self._lock:
            return self._meets(self.lower)

    def suffice(self, engines: Sequence[str]) -> bool:
        return self._meets(reduce(Staircase.highest, map(self.claims.__getitem__, engines)))


def _points(solutions: Solutions, wanted: int) -> tuple[Ints, Floats]:
    corners, values = solutions.first, solutions.second
    if len(corners) == 1:
        return corners, values
    stride = 1 + (corners[-1] - corners[0]) // (2 * MOST_POINTS + 2)
    wanted = min(max(wanted, corners[0]), corners[-1])
    x = np.concatenate([np.arange(corners[0], corners[-1], stride), corners, [wanted]])
    run = np.searchsorted(corners, x, side="right") - 1
    slopes = np.append(np.diff(values) / np.diff(corners), 0)
    return x, values[run] + slopes[run] * (x - corners[run])
