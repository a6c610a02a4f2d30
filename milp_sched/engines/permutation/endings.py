"""The last jobs of the orders that keep to a cap on the makespan, in shops too large for tables.

Under a tight cap, few sequences of jobs can come last. A label must leave the jobs of one of these
*endings*, which raises two of its bounds:

- After its last operation, machine k has to wait for the later machines. The least such *overhang*
  of the endings that are left takes the place of the shortest tail of a single job.
- The bound of `averages` would run short jobs first, but an ending needs some of them last.

Both hold only for orders within the cap, so they suit a pass that looks for no others.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from milp_sched.engines.permutation.arrays import LANES, OFFSET, Data, Relaxation, Remaining
from milp_sched.engines.permutation.bounds import operation_cell
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner

_MOST_ENDINGS, _ROUNDS = 128, 3


def with_endings(data: Data, relaxed: Relaxation, cap: int) -> Relaxation:
    """For a shop with no further rule, in which some order has a makespan of at most `cap`."""
    times = data.times.astype(np.int64)
    idle = cap - times.sum(axis=0)
    # What a machine must idle at one end of the order, it cannot idle at the other. The beginnings
    # of the orders are the endings of the shop in reverse.
    orders, overhang = _endings(times, idle)
    for _ in range(_ROUNDS):
        heads = _endings(times[:, ::-1], (idle - overhang.min(axis=0))[::-1])[1][:, ::-1]
        orders, overhang = _endings(times, idle - heads.min(axis=0))
    # [objective, run, job, later job] what the two would gain by changing places
    weighed = data.weight[:, None, None, :] * relaxed.run_load[None, :, :, None]
    gain = weighed - weighed.swapaxes(2, 3)
    earlier, later = np.triu_indices(orders.shape[1], 1)
    in_order = (-gain[:, :, orders[:, earlier], orders[:, later]]).clip(0).sum(axis=3)
    return relaxed._replace(
        ending_length=orders.shape[1],
        ending_set=(1 << orders).sum(axis=1),
        ending_overhang=np.ascontiguousarray(overhang),
        ending_in_order=np.ascontiguousarray(in_order),
    )


def _endings(times: Ints, most: Ints) -> tuple[Ints, Ints]:
    """The longest endings that are few, as [ending, place], and their [ending, machine] overhang,
    which is at `most` so long. They hold no more than half of the jobs, so two never overlap."""
    jobs, machines = times.shape
    orders, overhang = np.zeros((1, 0), np.int64), np.zeros((1, machines), np.int64)
    while orders.shape[1] < jobs // 2:
        ending, job = np.nonzero((orders[:, :, None] != np.arange(jobs)).all(axis=1))
        load = times[orders].sum(axis=1)[ending]
        to_end = overhang[ending] + load + times[job]  # from the job's start on each machine
        for k in range(machines - 2, -1, -1):
            to_end[:, k] = np.maximum(to_end[:, k], times[job, k] + to_end[:, k + 1])
        longer = to_end - load - times[job]
        fits = (longer <= most).all(axis=1)
        if np.count_nonzero(fits) > _MOST_ENDINGS:
            break
        orders, overhang = np.column_stack([job, orders[ending]])[fits], longer[fits]
    return orders, overhang


@inner
def list_endings(relaxed: Relaxation, members: int, left: Remaining) -> int:
    """Note in `left.endings` those that need only jobs of `members`, and return their number."""
    count = 0
    for ending in range(len(relaxed.ending_set)):
        left.endings[count] = ending
        count += relaxed.ending_set[ending] & ~members == 0
    return count


@inner
def raise_makespan(data: Data, relaxed: Relaxation, count: int, fit: int, left: Remaining) -> None:
    """Raise OFFSET for the `count` remaining jobs, of which `fit` endings can be made."""
    machines = data.times.shape[1]
    for k in range(machines):
        overhang, work = data.horizon, 0  # with no ending, the makespan exceeds the cap
        for ending in left.endings[:fit]:
            overhang = min(overhang, relaxed.ending_overhang[ending, k])
        for j in left.jobs[:count]:
            work += data.times[j, k]
        for i in range(count):
            cell = operation_cell(i, k, machines, OFFSET + data.makespan * LANES)
            others = work - data.times[left.jobs[i], k]
            left.by_operation[cell] = max(left.by_operation[cell], others + overhang)


@inner
def raise_runs(
    data: Data, relaxed: Relaxation, o: int, members: int, fit: int, left: Remaining
) -> None:
    """Add to each run's bound the least that it costs to put one of the `fit` endings last.

    On one machine, an order costs more than Smith's by a fixed amount for each pair of jobs that
    it has the other way round. `left.postponed` has that for a job and all that Smith's rule puts
    after it. Of those pairs, the ending leaves some in order, and they are taken off again.
    """
    for run in range(len(relaxed.runs)):
        time = weight = 0
        for place in range(len(data.times) - 1, -1, -1):
            j = relaxed.run_order[o, run, place]
            if members >> j & 1:
                left.postponed[j] = data.weight[o, j] * time - relaxed.run_load[run, j] * weight
                time, weight = time + relaxed.run_load[run, j], weight + data.weight[o, j]
        least = 0
        for i in range(fit):
            ending = left.endings[i]
            cost, jobs = -relaxed.ending_in_order[o, run, ending], relaxed.ending_set[ending]
            while jobs:
                cost, jobs = cost + left.postponed[trailing_zeros(jobs)], jobs & jobs - 1
            least = min(least, cost) if i else cost
        left.run_cost[o, run] += least
