"""Step functions of the least cost against a bound on the makespan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.front import nondominated
from milp_sched.problems.shop import Floats, Ints

FAR = 2**61
"""A makespan of +FAR or -FAR stands for no bound."""


@dataclass(frozen=True, eq=False)
class Staircase:
    """`costs[i]` from `makespans[i]` until the next corner, and infinite before the first.

    Makespans are whole and rising, and costs fall. The last cost may be -inf, for "unknown".
    """

    makespans: Ints
    costs: Floats

    @staticmethod
    def of(makespans: ArrayLike, costs: ArrayLike) -> "Staircase":
        """The staircase whose corners are the non-dominated of these points."""
        x, y = np.asarray(makespans, dtype=np.int64), np.asarray(costs, dtype=float)
        if np.isnan(y).any():  # dropping it would claim that nothing is feasible there
            raise ValueError("a bound is not a number")
        keep = nondominated(x, y)
        keep = keep[y[keep] < np.inf]
        return Staircase(x[keep], y[keep])

    @staticmethod
    def floor(last: int, cost: float) -> "Staircase":
        """The claim that no makespan up to `last` costs less than `cost`, and no more than that."""
        return Staircase.of([-FAR, last + 1], [cost, -np.inf if last < FAR else cost])

    def __call__(self, makespan: ArrayLike) -> Floats:
        padded = np.concatenate([[np.inf], self.costs])
        return padded[np.searchsorted(self.makespans, makespan, side="right")]

    def __len__(self) -> int:
        return len(self.makespans)

    def highest(self, other: "Staircase") -> "Staircase":
        """The greater of the two at each makespan: two lower bounds, joined."""
        x = np.concatenate([self.makespans, other.makespans])
        return Staircase.of(x, np.maximum(self(x), other(x)))


UNKNOWN = Staircase.floor(FAR, -np.inf)
EMPTY = Staircase.of([], [])
