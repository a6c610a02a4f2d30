"""What the remaining jobs need, if a given one of them goes first.

The bounds of that job are an [objective, machine] array. If machine k is free at time t, the
makespan is at least t + bounds[0, k]. The jobs after the first, whose weight is W, have a flow time
of at least W × t + bounds[1, k].

Where memory allows, a table has them for every set. Otherwise each machine is solved alone.
"""

from typing import NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Ints, Numbers
from milp_sched.runtime.jit import inner, kernel

AMPLE = 2**29
"""More than any time or cost."""


class Jobs(NamedTuple):
    """The shop."""

    times: Ints
    tails: Ints
    """[job, machine] its time there, and on all later machines."""
    weights: Ints
    orders: Ints
    """[machine] the jobs by Smith's rule."""


class Table(NamedTuple):
    """It is empty if there is no room for it."""

    first_row: Ints
    """[set] Its jobs have a row each from here on, by rising number."""
    rows: Numbers


def table_size(jobs: int, machines: int) -> int:
    return (4 * jobs * machines + 8) << jobs


def new_table(jobs: int, machines: int) -> Table:
    sizes = np.bitwise_count(np.arange(1 << jobs)).astype(np.int64)
    return Table(sizes.cumsum() - sizes, np.empty((sizes.sum(), 2, machines), np.int32))


@kernel(_nrt=False)
def fill_table(data: Jobs, table: Table, low: int, high: int, after: Ints) -> None:
    """For each set from `low` to `high`, and each job outside it, the row of the two together.

    Let that job leave machine k at time 0. Some job of the set follows, and begins on each later
    machine no sooner than the first has left it. That job's own row then bounds the others.
    """
    jobs, machines = data.times.shape
    for rest in range(low, high):
        weight = 0
        for job in range(jobs):
            weight += data.weights[job] * (rest >> job & 1)
        place = 0  # of the job among those of the set
        for job in range(jobs):
            if rest >> job & 1:
                place += 1
                continue
            for k in range(machines):
                after[0, k] = after[1, k] = AMPLE if rest else 0
            row = table.first_row[rest]
            for second in range(jobs):
                if rest >> second & 1:
                    _follow(data, job, second, weight, table.rows[row], after)
                    row += 1
            row = table.first_row[rest | 1 << job] + place
            _pass_through(data, job, weight, after, table.rows[row])


@inner
def _follow(data: Jobs, job: int, second: int, weight: int, bounds: Numbers, after: Ints) -> None:
    """Lower `after` to what holds if `second`, which has these bounds, follows the job."""
    others = weight - data.weights[second]
    makespan = flow = end = onward = 0
    for k in range(data.times.shape[1] - 1, -1, -1):
        makespan = max(makespan + onward, bounds[0, k])
        flow = max(flow + others * onward, bounds[1, k])
        end = max(end + onward, data.times[second, k] + data.tails[second, k])
        after[0, k] = min(after[0, k], makespan)
        after[1, k] = min(after[1, k], flow + data.weights[second] * end)
        onward = data.times[job, k]


@inner
def _pass_through(data: Jobs, job: int, weight: int, after: Ints, bounds: Numbers) -> None:
    """The job's bounds, from what the others need `after` it has left each machine."""
    makespan = flow = 0
    for k in range(data.times.shape[1] - 1, -1, -1):
        bounds[0, k] = makespan = max(makespan, after[0, k]) + data.times[job, k]
        bounds[1, k] = flow = max(flow, after[1, k]) + weight * data.times[job, k]


@inner
def solve_machines(data: Jobs, left: int, weight: int, after: Ints, rows: Numbers) -> None:
    """Fill `rows` as the table would for the set `left`, but from each machine alone."""
    for k in range(data.times.shape[1]):
        time = flow = 0
        behind, least, second = weight, AMPLE, AMPLE
        for j in data.orders[k]:
            member = left >> j & 1
            time += data.times[j, k] * member
            own = data.weights[j] * (time + data.tails[j, k]) * member
            behind -= data.weights[j] * member
            flow += own
            after[j, 1, k] = -own - behind * data.times[j, k]
            tail = data.tails[j, k] if member else AMPLE
            least, second = min(least, tail), min(second, max(least, tail))
        for j in range(len(data.times)):
            tail = second if data.tails[j, k] == least else least
            after[j, 0, k] = time - data.times[j, k] + (tail if tail < AMPLE else 0)
            after[j, 1, k] += flow
    row = 0
    for job in range(len(data.times)):
        if left >> job & 1:
            _pass_through(data, job, weight - data.weights[job], after[job], rows[row])
            row += 1
