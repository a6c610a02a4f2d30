"""A linear programme in arrays, whose bounds do not rest on the accuracy of its solver."""

import math
from functools import cached_property

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock

Term = tuple[ArrayLike, Ints]
"""Coefficients and variables, which broadcast against each other."""

_ROUNDING = 1e-11
"""Far more than rounding can change a sum by, as a share of the sizes of its terms."""
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "ipx",  # the simplex method stalls on assignments, which have many equal vertices
    "run_crossover": "off",
    "presolve": "off",  # or a solve that is stopped would have no prices
    "ipm_optimality_tolerance": 1e-7,
}


class Programme:
    """Add all variables and rows, and then `minimise` one cost after another."""

    def __init__(self) -> None:
        self.upper, self.least, self.is_equal = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        self.entries: list[list[np.ndarray]] = []

    def variables(self, shape: tuple[int, ...], upper: ArrayLike) -> Ints:
        """Each lies between 0 and its upper bound, which is finite."""
        first = len(self.upper)
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        return np.arange(first, len(self.upper)).reshape(shape)

    def rows(
        self, shape: tuple[int, ...], *terms: Term, least: float = 0, equal: bool = False
    ) -> None:
        """Require that sums are at least, or `equal` to, `least`.

        The first axes of each term say which row it is in, and further axes are summed over.
        """
        rows = len(self.least) + np.arange(math.prod(shape))
        for term in terms:
            coefficient, variable = np.broadcast_arrays(*term)
            row = rows.reshape(shape + (1,) * (variable.ndim - len(shape)))
            columns = np.broadcast_arrays(row, variable, coefficient)
            self.entries.append([column[columns[2] != 0] for column in columns])
        self.least = np.append(self.least, np.full(len(rows), least))
        self.is_equal = np.append(self.is_equal, np.full(len(rows), equal))

    def cost(self, *terms: Term) -> Floats:
        """[variable] the sum of the terms."""
        cost = np.zeros(len(self.upper))
        for coefficient, variable in (np.broadcast_arrays(*term) for term in terms):
            np.add.at(cost, variable, coefficient)
        return cost

    @cached_property
    def matrix(self) -> csr_array:
        row, variable, coefficient = map(np.concatenate, zip(*self.entries, strict=True))
        return csr_array((coefficient, (row, variable)), (len(self.least), len(self.upper)), float)

    def minimise(self, cost: Floats, clock: Clock) -> tuple[float, Floats]:
        """A lower bound on the cost, and the solver's last values of the variables."""
        highs, matrix, scale = highspy.Highs(), self.matrix, np.abs(cost).max() or 1.0
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        highs.addVars(len(cost), np.zeros(len(cost)), self.upper)
        highs.changeColsCost(len(cost), np.arange(len(cost)), cost / scale)
        most = np.where(self.is_equal, self.least, np.inf)
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addRows(len(most), self.least, most, *entries)
        highs.run()
        solution = highs.getSolution()
        prices, values = np.array(solution.row_dual) * scale, np.array(solution.col_value)
        if len(prices) != len(most) or not np.isfinite(prices.sum() + values.sum()):
            return -math.inf, np.zeros(len(cost))
        return self._bound(cost, prices), values

    def _bound(self, cost: Floats, prices: Floats) -> float:
        """Weak duality, which holds for any prices of the right sign, however they were found."""
        prices = np.where(self.is_equal, prices, np.maximum(prices, 0))
        reduced = cost - self.matrix.T @ prices
        bound = math.fsum(prices * self.least) + math.fsum(np.minimum(reduced, 0) * self.upper)
        sizes = (np.abs(cost) + abs(self.matrix.T) @ np.abs(prices)) * self.upper
        return bound - _ROUNDING * float(sizes.sum() + np.abs(prices * self.least).sum())
