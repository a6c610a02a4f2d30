"""The tables that the decoders read, and the names of their rows."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints

# Unsigned indices spare Numba its test for a negative one, which is felt in short loops.
Indices = NDArray[np.uint32]
at: Any = np.uint32
signed: Any = np.int64

# Nothing here allocates, and counting references would cost more than a small decoding does.
ENTRY = {"_nrt": False, "error_model": "numpy"}
INNER = {**ENTRY, "no_cpython_wrapper": True}
DECODER = {**ENTRY, "no_cfunc_wrapper": False}
"""Options for kernels that are called from Python, only from kernels, and through a pointer."""

SAME_ORDER, BY_ARRIVAL, BY_PRIORITY, LISTED, ASSIGNED = range(5)
"""The rules, from compact to full. Later columns copy the first list; or serve rows as they come;
or, in the general decoder, serve the waiting row that is first in the first list; or follow their
own lists. Only under the last rule do the genes also fix the machines."""

ORDER, MACHINE, NOT_BEFORE = range(3)
"""The layers of the genes. Only shops whose waiting is BY_GENES have the last, and its first list
holds for each row the time before which it may not be complete, or OPTIMAL."""
OPTIMAL = 2**32 - 1
"""The row waits as long as is cheapest for the jobs that end on its last machine."""

NO_WAITING, BY_CURVES, BY_GENES = range(3)
"""How jobs come to wait on purpose."""
UNLIMITED, BLOCKING, NO_WAIT = range(3)

DUE, DUE_FROM, EARLY, TARDY, DEVIATION, WEIGHT, RELEASE, PLANNED = range(8)
"""The rows of `terms`. PLANNED is by position, and only a surrogate has it."""
FAMILY, UNIT, BLOCK = range(3)
"""The rows of `labels`: what shares a setup, a machine, and a move."""
FIRST, SECOND, SLOPE, IDLE, BREAKPOINT, CHANGE, ALL_BREAKPOINTS, ALL_CHANGES = range(8)
"""The rows of a curve."""
FREE, LAST, PRIOR, LEAVES, POSITION, UNPLACED, TARGET, WORK, READY, QUEUE, SPARE = range(11)
"""The general decoder's working space, [layer, column, index]. By machine: when it is free, and
its last family. By row: the row before it on its machine, and when it leaves. The other layers
use their first column alone, but for the POSITION reached in each list."""


def empty_curve(rows: int) -> Floats:
    """Room for the curve of a shop with so many rows."""
    return np.zeros((ALL_CHANGES + 1, 4 * rows + 4))


class PapersData(NamedTuple):
    """A shop of one of the papers' kinds, columns first."""

    times: Ints
    columns: Ints
    """[column] the length of its list, and its number of machines."""
    labels: Indices
    setups: Ints
    """[column, next family, previous family], where the last "previous" is a fresh machine."""
    terms: Floats
    formula: int
    """That of the second objective. The first is the makespan."""
    anticipatory: bool
    product_order: bool
    plain: bool
    """Whether there are no setups, no groups and no product order."""


class GeneralData(NamedTuple):
    """Any flow shop. A table in which all machines agree has only one of them."""

    times: Ints
    columns: Ints
    labels: Indices
    terms: Floats
    """These four are as in `PapersData`."""
    lengths: Ints
    """[column, row, machine] 0 where it may not run."""
    setups: Ints
    """[column, machine, next family, previous family or a fresh machine]"""
    routes: Ints
    """[column, row] 1 + the column of the row's previous operation, or 0 at its first; the
    transport from there; and whether this operation is its last."""
    first_arc: Ints
    arcs: Ints
    """Rows of (successor, lag). Those of row r lie from `first_arc[r]` to `first_arc[r + 1]`."""
    first_window: Ints
    windows: Ints
    """Down times as rows of (from, to), found likewise by `first_window[column, machine]`."""
    extra_power: Floats
    """[column, machine] what it takes at work, beyond its idle power."""
    idle_power: float
    """That of all machines together."""
    setup_costs: Floats
    """Indexed like `setups`."""
    formulas: Ints
    buffers: int
    waiting: int
    anticipatory: bool
    permutation: bool
    plain: bool
    """Whether a stage's machines are identical, with no setups and no down times."""
    pooled: bool
    """Whether besides no job waits for another, or by its genes."""
    first_free: bool
    """Whether besides no objective minds which of the machines does an operation."""
    series: bool
    """Whether it is `pooled`, and all jobs pass one machine at each stage, with no transport."""
