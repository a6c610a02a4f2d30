"""What a run knows: solutions from above, bounds from below, and where the two meet.

Let g(T) be the least cost of any solution with makespan at most T. The front is the corners of
g. Solutions give a staircase `upper` >= g, and the engines' claims a staircase `lower` <= g.
Only this module decides what is proven. Makespans and costs are in steps throughout.
"""

import copy
import threading
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milp_sched.exact.staircase import EMPTY, FAR, UNKNOWN, Staircase
from milp_sched.front import nondominated
from milp_sched.problems.shop import COST_TOLERANCE, Floats, Ints

MOST_POINTS = 100_000
"""A front with more points than this is sampled, and not enumerated."""


class Solutions(Protocol):
    """A solution for every whole makespan along the straight runs between some corners."""

    @property
    def makespans(self) -> Ints: ...
    @property
    def costs(self) -> Floats: ...
    def at(self, makespan: int) -> Any: ...


class Ledger:
    """Engines in any thread write here. `upper` and `lower` are replaced, never changed."""

    def __init__(self, whole_cost: bool) -> None:
        self.whole_cost = whole_cost
        self.slack = 0.0 if whole_cost else COST_TOLERANCE / 2
        """How far a bound may fall short of a cost and still prove it."""
        self.lower = UNKNOWN
        self.claims: dict[str, Staircase] = {}
        self.discredited: list[str] = []
        """Engines with a claim that a solution contradicts. Nothing they say counts."""
        self._found: tuple[Staircase, NDArray[Any]] = EMPTY, np.empty(0, dtype=object)
        self._lock = threading.Lock()

    @property
    def upper(self) -> Staircase:
        return self._found[0]

    def found(self) -> list[tuple[int, Solutions]]:
        """The makespan of each corner of `upper`, with what reaches it."""
        upper, owners = self._found
        return list(zip(upper.makespans.tolist(), owners, strict=True))

    def solutions(self) -> list[Any]:
        """The same, each only once."""
        return list(dict.fromkeys(self._found[1]))

    def frozen(self) -> "Ledger":
        """A copy that the engines do not write to."""
        with self._lock:
            twin = copy.copy(self)
            twin.discredited = list(self.discredited)
        return twin

    def offer(self, found: Iterable[Solutions], wanted: int = FAR) -> bool:
        """Add checked solutions, and say whether `upper` fell.

        Runs too long to list are sampled, with the makespan `wanted` among the samples.
        """
        improved = False
        for solutions in found:
            x, y = _points(solutions, wanted)
            with self._lock:
                upper, owners = self._found
                new = y < upper(x) - self.slack / 100
                if not new.any():
                    continue
                x, y = np.append(upper.makespans, x[new]), np.append(upper.costs, y[new])
                owners = np.append(owners, np.full(new.sum(), solutions, dtype=object))
                keep = nondominated(x, y, self.slack / 100)
                self._found = Staircase(x[keep], y[keep]), owners[keep]
                self._audit()
                improved = True
        return improved

    def claim(self, engine: str, bound: Staircase) -> None:
        """Record that no solution lies below `bound`. It must hold whatever others claim."""
        if np.isnan(bound.costs).any():
            raise ValueError(f"{engine} gave a bound that is not a number")
        if self.whole_cost:
            bound = Staircase.of(bound.makespans, np.ceil(bound.costs))
        with self._lock:
            if engine not in self.discredited:
                self.claims = {**self.claims, engine: self.claims.get(engine, bound).highest(bound)}
                self._audit()

    def _audit(self) -> None:
        """Let solutions overrule claims, and join the claims that stand."""
        lower, standing = UNKNOWN, {}
        for engine, bound in self.claims.items():
            if (bound(self.upper.makespans) > self.upper.costs + 2 * self.slack).any():
                self.discredited.append(engine)
            else:
                lower, standing[engine] = lower.highest(bound), bound
        self.lower, self.claims = lower, standing

    def proven(self, makespans: ArrayLike, costs: ArrayLike) -> NDArray[np.bool_]:
        """Which of these attained points are Pareto-optimal: none cheaper, none as cheap sooner."""
        x, y = np.asarray(makespans, dtype=np.int64), np.asarray(costs, dtype=float)
        with self._lock:
            return (self.lower(x) >= y - self.slack) & (self.lower(x - 1) > y)

    def meets(self, bound: Staircase) -> bool:
        """Whether `bound` leaves no room below `upper` at any makespan."""
        upper = self.upper
        x = np.concatenate([[-FAR], upper.makespans, bound.makespans])
        return bool((bound(x) >= upper(x) - self.slack).all())

    @property
    def complete(self) -> bool:
        with self._lock:
            return self.meets(self.lower)


def _points(solutions: Solutions, wanted: int) -> tuple[Ints, Floats]:
    corners, costs = solutions.makespans, solutions.costs
    if len(corners) == 1:
        return corners, costs
    stride = 1 + (corners[-1] - corners[0]) // (2 * MOST_POINTS + 2)
    wanted = min(max(wanted, corners[0]), corners[-1])
    x = np.concatenate([np.arange(corners[0], corners[-1], stride), corners, [wanted]])
    run = np.searchsorted(corners, x, side="right") - 1
    slopes = np.append(np.diff(costs) / np.diff(corners), 0)
    return x, costs[run] + slopes[run] * (x - corners[run])
