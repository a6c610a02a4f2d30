"""What the kernels over operations read and write. Machines are numbered through all centres.

A *plan* is a solution. It is a table of whole numbers with these rows:

- ORDER lists the operations. Each machine does its own in this order.
- MODE has each operation's mode.
- LOOSE is 1 if it may take another machine instead, at the same speed and in the same factory.
- WAIT has the time before which it may not start, in ticks.
- THRIFT, unless it is 0, makes it wait until the price is at most `Tables.prices[THRIFT]`.

Its last column belongs to no operation. There WAIT holds the *horizon*: the time up to which
operations are delayed if that is cheaper, even past the makespan. It may be NO_DELAYS.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints

Plan = NDArray[np.int32]
ORDER, MODE, LOOSE, WAIT, THRIFT = range(5)
NO_DELAYS = -1
NONE = -1
"""Stands for an operation, a job or a place that there is not."""

FORMULAS = (
    *("makespan", "flow_time", "tardiness", "earliness", "earliness_tardiness", "max_tardiness"),
    *("tardy_jobs", "setup_time", "setup_cost", "workload", "max_workload", "energy"),
    "energy_cost",
)
MAKESPAN, FLOW_TIME, TARDINESS, EARLINESS, EARLINESS_TARDINESS, MAX_TARDINESS = range(6)
TARDY_JOBS, SETUP_TIME, SETUP_COST, WORKLOAD, MAX_WORKLOAD, ENERGY, ENERGY_COST = range(6, 13)
OVERDUE = 13
"""The sum of the times by which jobs miss their deadlines."""

IDLE_RULES = ("makespan", "factory", "last", "between")
UNTIL_MAKESPAN, UNTIL_FACTORY_ENDS, UNTIL_LAST, BETWEEN = range(4)

Records = Any
"""An array of one of the types below. A range such as `first_mode, end_mode` leaves out its end."""


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype((np.record, fields))


JOB = _record(
    "first last release due due_from deadline free_until next_tied", "weight earliness tardiness"
)
"""Its `first` and `last` operation. Ending as late as `free_until` adds nothing to its own costs.
`next_tied` leads round the jobs that must share a factory."""
OPERATION = _record("job family release before after first_arc end_arc first_mode end_mode")
"""`before` and `after` are its neighbours on the route. Its arcs are those that lead to it."""
ARC = _record("earlier lag by_machine")
MODE_OF = _record("machine duration speed factory number first_peer end_peer", "power")
"""Its *peers* differ from it only in the machine. `number` is alike for a machine's copies."""
MACHINE = _record(
    "factory setups setup_costs first_window end_window limited first_place end_place restart_time",
    "idle_power setup_power restart_energy",
)
"""If the buffer before it is `limited`, it has these places. Blocking is a buffer without any."""
PERIOD = _record("begin", "price accrued")
"""`accrued` is the integral of the price up to its beginning."""

TIMED = _record(
    "start end setup arrival machine prior next position cause "
    "leaves floor place vacated retries latest tail route_tail critical"
)
"""An operation in a schedule. `prior` and `next` are its neighbours on the machine, and `cause` is
the operation that it had to wait for. The second line is the kernels' working space."""
USE = _record("last end load")
"""A machine in a schedule: its last operation, when that ends, and its workload."""


class Tables(NamedTuple):
    """A shop. `tables.tables_of` makes them."""

    jobs: Records
    operations: Records
    arcs: Records
    modes: Records
    machines: Records
    setups: Ints
    setup_costs: Floats
    """[a machine's table, previous family or FRESH, next family]"""
    transport: Ints
    """[from machine, to machine] for the arcs that go `by_machine`."""
    windows: Ints
    """Rows of (from, to) in which a machine is down."""
    periods: Records
    """Those of the tariff, and one more that never begins."""
    period_at: Ints
    """[time >> period_bits] the period in force at the first of those times."""
    prices: Floats
    """The different prices, falling."""
    formulas: Ints
    period_bits: int
    tick: int
    """The steps in a unit of WAIT. It is 1 unless times outgrow 31 bits."""
    last_date: int
    """No release, due window, down time or price gives a reason to wait beyond this."""
    idle: int
    has_setups: bool
    anticipatory: bool
    no_wait: bool
    coupled: bool
    """Whether an operation can hold up the one before it: no-wait, blocking or finite buffers."""
    permutation: bool
    linked: bool
    """Whether some job waits for another."""
    speed_per_job: bool
    waiting_pays: bool
    counts_energy: bool
    counts_cost: bool


class Work(NamedTuple):
    """The working space of one thread."""

    uses: Records
    places: Ints
    """When each place in a buffer is free again."""
    marks: Ints
    """Two rows that are all 0 between calls, and two for any use."""
    totals: Floats
    """[formula or OVERDUE] of the latest schedule."""
    values: Floats
    """[objective] the same."""
