"""Bounds and dominance for the labels of `curves`.

`labels.extend` sees their least cost and the tardiness to come, which is a relaxation. It compares
none of them, and `keep_cheapest` then finishes its work.

The last machine's *idle time* at t is t less the load of the jobs that are done. It never falls
along a schedule, and in the end it is the makespan less the whole load. It is cut into *cells*. For
each set of remaining jobs and each cell, tables hold the least that the last machine alone gives:

- LATE, their tardiness if the idle time is in the cell at least;
- EARLY, their earliness if it stays in the cell at most;
- BOTH, the sum of the two if it is in the cell at least. Each job is charged as if the idle time
  were at that edge of its own cell which suits it.

A label keeps only the range of cells from which these bounds may reach the goal.
"""

from typing import NamedTuple

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.append import append
from milp_sched.engines.permutation.arrays import (
    JOB,
    PARENT,
    Candidates,
    Data,
    Goal,
    Labels,
    Relaxation,
    Remaining,
)
from milp_sched.engines.permutation.cheapest import Cheapest
from milp_sched.engines.permutation.curves import (
    COST,
    Early,
    add_job,
    end_by,
    first_bend,
    is_never_dearer,
)
from milp_sched.engines.permutation.dominance import arrange, next_no_worse
from milp_sched.engines.permutation.due_dates import due_date_bound, prepare
from milp_sched.engines.permutation.goal import count_below
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

LATE, EARLY, BOTH = range(3)
_MOST_CELLS = 64
_SETS_A_CALL = 2**14


class Cells(NamedTuple):
    load: Ints
    """[job] on the last machine."""
    edges: Ints
    """Cell c holds the idle times from `edges[c]` to just below `edges[c + 1]`."""
    table: Ints
    """[set, LATE or EARLY or BOTH, cell]"""


class Waiting:
    """It begins with a local search, whose longest schedule shows what idle times matter."""

    def __init__(self, task: Task, data: Data, relaxed: Relaxation, memory: int) -> None:
        shop, (jobs, machines) = task.instance.grid, data.times.shape
        self.data = data
        self.early = Early(shop.earliness.astype(np.int64), shop.due_from.astype(np.int64))
        self.cheapest = Cheapest(task, data, self.early)
        self.cheapest.add(np.argsort(shop.due_from)[None])
        load = relaxed.load[:, machines - 1].copy()
        most = max(self.cheapest.front[-1, 0] - load.sum(), 0)
        count = min(max(memory // (3 * 8 << jobs), 1), _MOST_CELLS)
        inner_edges = np.linspace(0, most + 1, count - 1).astype(np.int64)
        edges = np.unique([-data.horizon, *inner_edges, data.horizon + 1])
        # Zeros are true bounds, should time run out.
        self.cells = Cells(load, edges, np.zeros((1 << jobs, 3, len(edges) - 1), np.int64))
        for low in range(1, 1 << jobs, _SETS_A_CALL):
            if not task.clock.expired:
                fill_cells(data, self.early, self.cells, low, min(low + _SETS_A_CALL, 1 << jobs))

    def keep(
        self,
        relaxed: Relaxation,
        goal: Goal,
        parents: Labels,
        left: Remaining,
        pool: Candidates,
        out: Labels,
        total: int,
    ) -> int:
        """Give the first `total` labels of `out` their functions, and return how many it keeps."""
        # For each cell, the cost below which a schedule is of interest if its idle time ends there.
        makespans = np.maximum(self.cells.edges[:-1] + self.cells.load.sum(), 0)
        heights = goal.points[COST, np.searchsorted(goal.points[0], makespans, side="right") - 1]
        return keep_cheapest(
            self.data,
            relaxed,
            goal,
            self.early,
            self.cells,
            heights,
            parents,
            left,
            pool,
            out,
            total,
        )


@kernel(_nrt=False)
def fill_cells(data: Data, early: Early, cells: Cells, low: int, high: int) -> None:
    """For the sets from `low` to `high`, none of which is empty. Some job j goes first."""
    edges, count = cells.edges, len(cells.edges) - 1
    for members in range(low, high):
        here, busy = cells.table[members], _busy(cells, members)
        for c in range(count):
            here[LATE, c] = here[EARLY, c] = here[BOTH, c] = data.largest
        for j in range(len(cells.load)):
            if not members >> j & 1:
                continue
            rest, end = cells.table[members ^ 1 << j], busy + cells.load[j]
            for c in range(count):
                late = data.weight[COST, j] * max(end + edges[c] - data.due[COST, j], 0)
                soon = early.weight[j] * max(early.due[j] - (end + edges[c + 1] - 1), 0)
                here[LATE, c] = min(here[LATE, c], late + rest[LATE, c])
                here[EARLY, c] = min(here[EARLY, c], soon + rest[EARLY, c])
                here[BOTH, c] = min(here[BOTH, c], late + soon + rest[BOTH, c])
        for c in range(count - 2, -1, -1):  # the machine may wait first
            here[BOTH, c] = min(here[BOTH, c], here[BOTH, c + 1])


@inner
def _busy(cells: Cells, members: int) -> int:
    """The load of the jobs outside the set."""
    busy = 0
    for j in range(len(cells.load)):
        if not members >> j & 1:
            busy += cells.load[j]
    return busy


@kernel(_nrt=False, error_model="numpy")
def keep_cheapest(
    data: Data,
    relaxed: Relaxation,
    goal: Goal,
    early: Early,
    cells: Cells,
    heights: Ints,
    parents: Labels,
    left: Remaining,
    pool: Candidates,
    out: Labels,
    total: int,
) -> int:
    """They come by set and family, and only labels that share both are compared."""
    machines, rows = data.times.shape[1], pool.rows
    at = written = 0
    while at < total:
        done, family, count = out.done[at], data.family[out.rows[at, JOB]], 0
        members = done ^ (1 << len(data.times)) - 1
        busy, load = _busy(cells, members), _busy(cells, 0)
        prepare(data, relaxed, COST, members, left)
        while at < total and out.done[at] == done and data.family[out.rows[at, JOB]] == family:
            label, job, parent = rows[count], out.rows[at, JOB], parents.rows[out.rows[at, PARENT]]
            append(data, parent, job, label)
            ready = label[machines - 1]  # before it was raised
            _copy(out.rows[at], label)
            add_job(data, early, parent, job, ready, label)
            tardiness = due_date_bound(data, relaxed, COST, members, left, label)
            if _narrow(data, goal, cells, heights, members, busy, load, tardiness, label):
                pool.viable[count] = out.viable[at]
                count += 1
            at += 1
        if not count:
            continue
        guards, kept = arrange(pool, count, machines + 2, machines), 0
        for c in pool.order[:count]:
            i = next_no_worse(pool, c, 0, kept, machines + 2, guards)
            while i < kept and not is_never_dearer(data, rows[pool.kept[i]], rows[c]):
                i = next_no_worse(pool, c, i + 1, kept, machines + 2, guards)
            if i == kept:
                pool.kept[kept], pool.kept_signature[kept] = c, pool.signature[c]
                _copy(rows[c], out.rows[written])
                out.done[written], out.viable[written] = done, pool.viable[c]
                kept, written = kept + 1, written + 1
    return written


@inner
def _copy(source: Ints, target: Ints) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@inner
def _narrow(
    data: Data,
    goal: Goal,
    cells: Cells,
    heights: Ints,
    members: int,
    busy: int,
    load: int,
    tardiness: int,
    label: Ints,
) -> bool:
    """Cut the label down to the cells that may reach the goal, and say whether there are any.

    `tardiness` bounds that of the remaining jobs, whenever the last machine is free.
    """
    machines, edges, table = data.times.shape[1], cells.edges, cells.table[members]
    free, makespan = label[machines - 1], label[machines + 2]
    first = count_below(edges, free - busy + 1) - 1
    final = count_below(edges, makespan - load + 1) - 1  # the first in which the idle time can end
    highest = goal.points[COST, count_below(goal.points[0], makespan + 1) - 1]
    at, slope, moment = first_bend(data), 0, 0
    low, high, bound, room = -1, -1, data.largest, 0
    for c in range(len(heights) - 1, first - 1, -1):
        latest = busy + edges[c + 1] - 1
        while label[at + 1] and label[at] > latest:
            slope, moment = slope + label[at + 1], moment + label[at] * label[at + 1]
            at += 2
        cost = label[machines + COST] + moment - slope * latest
        height = min(heights[c], highest)
        if c >= final:  # the most that earliness leaves, wherever the idle time ends from here on
            room = max(room, height - table[EARLY, c])
        late, both = cost + max(table[LATE, c], tardiness), cost + table[BOTH, c]
        if late < room and both < height:
            low, high, bound = c, max(high, c), min(bound, max(late, both))
    if low < 0:
        return False
    end_by(data, label, busy + edges[high + 1] - 1)
    label[machines - 1] = max(free, busy + edges[low])
    label[machines + 2] = max(makespan, load + edges[low])
    label[machines + 2 + COST] = max(label[machines + 2 + COST], bound)
    return True
