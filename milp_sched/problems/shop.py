"""Any instance as arrays of whole time steps: the data that models and kernels read."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

COST_TOLERANCE = 1e-6
"""Real-valued costs closer than this count as equal."""


def plain(value: float | Fraction) -> float:
    """A number as people write it: 3 rather than 3.0."""
    return int(value) if value == int(value) and -(2**63) < value < 2**63 else float(value)


@dataclass(frozen=True, eq=False)
class Shop:
    """A grid of operations. A cell with time 0 is no operation.

    A *row* is a job, a part or a product (all parts, then all products). A *column* is a pool of
    identical machines: a stage, or in `tafsp` one dedicated machine. An operation waits for its
    row's operations at earlier stages, and a product for its parts. Indices count from 0.

    Times are in steps of `1 / steps_per_unit` and costs in steps of `cost_step`.
    """

    names: tuple[str, ...]
    times: Ints
    """[row, column]"""
    machines: Ints
    """[column] how many machines the column has."""
    stage: Ints
    """[column] never falling. Columns of one stage work on a row in parallel."""
    parent: Ints
    """[row] the row of the product that a part goes into, else -1."""

    family: Ints
    """[row] the index into the setups: the group, or the job, or 0 if there are no setups."""
    setups: Ints
    """[column, previous family, next family] with a zero diagonal."""
    initial_setups: Ints
    """[column, family]"""
    group_names: tuple[str, ...]
    """If not empty, each family is a group, which runs unbroken on one machine of a column."""
    anticipatory: bool
    permutation: bool
    product_order: bool

    objective: str
    """`tardiness` (with earliness, where that has a weight), or another of `hfs-group`."""
    has_due: NDArray[np.bool_]
    due: Ints
    due_sd: Floats
    earliness: Floats
    tardiness: Floats
    """[row] weights, scaled so that with times in steps the cost comes out in cost steps."""

    steps_per_unit: int
    cost_step: Fraction
    whole_cost: bool
    """Whether all weights and costs are whole in cost steps. If not, `cost_step` is 1."""

    def time(self, steps: int) -> float:
        """A time in the user's units."""
        return plain(Fraction(int(steps), self.steps_per_unit))

    def cost(self, steps: float) -> float:
        """A cost in the user's units."""
        return plain(round(steps) * self.cost_step) if self.whole_cost else float(steps)

    @cached_property
    def operations(self) -> tuple[Ints, Ints]:
        """The rows and columns of the cells that hold an operation, row by row."""
        rows, columns = np.nonzero(self.times)
        return rows, columns

    @cached_property
    def first_machine(self) -> Ints:
        """[column] the number that users know the column's first machine by, within its stage."""
        before = np.cumsum(self.machines) - self.machines
        return before - before[np.searchsorted(self.stage, self.stage)] + 1

    @property
    def rewards_waiting(self) -> bool:
        """Whether finishing later can lower the cost without end."""
        return self.objective in ("early_probability", "negative_z_score")
