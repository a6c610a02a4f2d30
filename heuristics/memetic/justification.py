"""Justification: push every operation as late as it can go, and list each stage in that order.

Run forwards again, those lists start no operation later than the backward schedule does. So no job
ends after its deadline, while both passes close gaps by changing machines. Project scheduling knows
this as forward-backward improvement. It changes only the lists, which any decoder can then run.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.decoders.costs import latest
from milp_sched.heuristics.decoders.data import INNER, GeneralData, Indices, PapersData
from milp_sched.heuristics.decoders.hybrid import run_pooled, sort_by_arrival
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import kernel
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule

_KNOWN = frozenset({Rule.PARALLEL, Rule.SKIPS, Rule.RELEASE, Rule.TRANSPORT})
_NEVER = 2**62
_NO_JOBS_OWN = ("makespan", "energy", "setup_time", "setup_cost", "workload", "max_workload")
"""The objectives that do not mind when any one job is complete."""


class Backward(NamedTuple):
    """What the backward pass reads, and its working space."""

    due: Ints
    """[row] until when its completion costs nothing."""
    transport: Ints
    """[column, row]"""
    times: Ints
    lists: Indices


def _backward(due: Ints, transport: Ints) -> Backward:
    room = np.zeros((3, len(due)), dtype=np.int64), np.zeros((2, len(due)), dtype=np.uint32)
    return Backward(due.astype(np.int64), np.array(transport.T, np.int64, order="C"), *room)


UNJUSTIFIED = _backward(np.zeros(0, np.int64), np.zeros((0, 0), np.int64))
"""With no rows, there is no backward pass."""


def can_justify(shop: Grid) -> bool:
    """Only on identical machines with no setups is the first free machine always the best."""
    return Rule.PARALLEL in shop.rules and shop.rules <= _KNOWN and not shop.earliness.any()


def backward_for(shop: Grid, formulas: Iterable[str]) -> Backward:
    """A backward pass that makes none of these objectives worse."""
    due = np.full(len(shop.names), _NEVER)
    for formula in formulas:
        if formula in ("tardiness", "max_tardiness", "tardy_jobs"):
            due = np.where(shop.has_due, np.minimum(due, shop.due), due)
        elif formula not in _NO_JOBS_OWN:
            due[:] = 0
    return _backward(due, shop.transport)


@kernel(**INNER)
def justify(data: PapersData | GeneralData, orders: Indices, end: Ints, backward: Backward) -> None:
    """Reorder the lists of a schedule whose rows leave the columns at `end[1:]`.

    The backward pass is a forward one in reversed time, which counts from the makespan.
    """
    ready, left, free = backward.times[0], backward.times[1], backward.times[2]
    reverse, machine_of, rows = backward.lists[0], backward.lists[1], len(ready)
    makespan = latest(end[-1])
    for row in range(rows):
        ready[row] = makespan - max(end[-1, row], min(backward.due[row], makespan))
    for column in range(len(orders) - 1, -1, -1):
        order, times = orders[column], data.times[column]
        machines = min(data.columns[column, 1], rows)
        sort_by_arrival(order, end[column + 1], 0)
        for position in range(rows):
            reverse[position] = order[rows - 1 - position]
        for machine in range(machines):
            free[machine] = 0
        run_pooled(times, reverse, ready, left, machine_of, free[:machines], free[:0])
        sort_by_arrival(reverse, left, 0)
        for row in range(rows):
            order[row] = reverse[rows - 1 - row]
            ready[row] = left[row] + (backward.transport[column, row] if times[row] else 0)
