"""Bounds on what the jobs outside a label will cost.

Let job j come next after machine k is free at time t. It is complete no sooner than t + tail(j, k),
and machine h is free again no sooner than t + delay(j, k, h). Both follow from the job's own times,
with its least setups, as if nothing else held it up. Blocking and no-wait also link k to the
machines before it. Each bound is taken for every machine, and the greatest counts. With a table G
over all sets R of remaining jobs, the bounds are these:

- For the makespan or maximum tardiness, t + G(R, k). Some job j goes first, so G(R, k) is the least
  over j of the greater of tail(j, k) - due(j) and, over all h, delay(j, k, h) + G(R - j, h).
- For the flow time, W(R) × t + G(R, k), where W is the total weight. G(R, k) is the least over j of
  j's own cost plus the greatest W(R - j) × delay(j, k, h) + G(R - j, h).
- For the tardiness, the same with weighted lateness, which is no greater. `due_dates` adds more.

Without a table, machine k is solved alone. A maximum takes Jackson's order, in which the job with
the longest tail less its due date is first. A sum takes Smith's, which sorts by time over weight.
`averages` then adds a bound for the flow time, and `pairs` refines the tables.
"""

import numpy as np

from milp_sched.engines.permutation.arrays import (
    GREATEST,
    JOB_CELLS,
    LANES,
    NEXT_OBJECTIVE,
    OFFSET,
    OPERATION_CELLS,
    SLOPE,
    Data,
    Relaxation,
    Remaining,
    load,
)
from milp_sched.engines.permutation.pairs import pair_row
from milp_sched.runtime.jit import inner, kernel
from milp_sched.runtime.lanes import store


@kernel(_nrt=False)
def fill_table(data: Data, relaxed: Relaxation, o: int, low: int, high: int) -> None:
    """For the sets from `low` to `high`, bound their objective if machine k is free at time 0.

    Whichever job goes first, the others are bounded through the machine that it delays most.
    """
    jobs, machines = data.times.shape
    table, greatest = relaxed.table[relaxed.table_row[o]], data.kind[o] == GREATEST
    if low == 0:
        for k in range(machines):
            table[k] = -data.horizon if greatest else 0
    for members in range(max(low, 1), high):
        total = 0
        for j in range(jobs):
            if members >> j & 1:
                total += data.weight[o, j]
        for k in range(0, machines, LANES):
            best, first = load(relaxed.tail, (0, k)), True
            for j in range(jobs):
                if not members >> j & 1:
                    continue
                slope = 1 if greatest else total - data.weight[o, j]
                row = (members ^ 1 << j) * machines
                rest = load(relaxed.delay, (j, 0, k)) * slope + table[row]
                for h in range(1, machines):
                    rest = max(rest, load(relaxed.delay, (j, h, k)) * slope + table[row + h])
                own = load(relaxed.tail, (j, k)) - data.due[o, j]
                value = max(own, rest) if greatest else own * data.weight[o, j] + rest
                best, first = value if first else min(best, value), False
            store(table, (members * machines + k,), best)  # any excess is overwritten later


@inner
def job_cell(i: int, field: int) -> np.uint64:
    """Where a field of the i-th remaining job lies. Numba tests no unsigned index for its sign."""
    return np.uint64(i // LANES * JOB_CELLS + i % LANES + field)


@inner
def operation_cell(i: int, k: int, machines: int, field: int) -> np.uint64:
    return np.uint64((i // LANES * machines + k) * OPERATION_CELLS + i % LANES + field)


@inner
def set_offsets(
    data: Data, relaxed: Relaxation, o: int, members: int, count: int, left: Remaining
) -> None:
    """Fill SLOPE and OFFSET for the `count` remaining jobs, whose set is `members`."""
    machines, greatest, total = data.times.shape[1], data.kind[o] == GREATEST, 0
    cells, field = left.by_operation, OFFSET + o * LANES
    for j in left.jobs[:count]:
        total += data.weight[o, j]
    for i in range(count):
        slope = 1 if greatest else total - data.weight[o, left.jobs[i]]
        left.by_job[job_cell(i, SLOPE + o * NEXT_OBJECTIVE)] = slope
    if relaxed.table_row[o] >= 0:
        row = relaxed.table_row[o]
        for i in range(count):
            j = left.jobs[i]
            others = members ^ 1 << j
            finer = pair_row(others, j, len(data.times), machines)
            for k in range(machines):
                offset = relaxed.table[row, np.uint64(others * machines + k)]
                if len(relaxed.pair_table):
                    excess = relaxed.pair_table[row, np.uint64(finer + k)]
                    offset += excess << relaxed.pair_shift[row]
                cells[operation_cell(i, k, machines, field)] = offset
        return
    none = -data.horizon if greatest else 0
    for k in range(machines):
        # Machine k alone, in its best order. A pass each way leaves out each job in turn.
        size = 0
        for j in relaxed.best_order[o, k]:
            left.order[size] = j
            size += members >> j & 1
        time, before = 0, none
        for j in left.order[:count]:
            cells[operation_cell(left.place[j], k, machines, field)] = before
            late = time + relaxed.tail[j, k] - data.due[o, j]
            before = max(before, late) if greatest else before + data.weight[o, j] * late
            time += relaxed.load[j, k]
        after, weight = none, 0
        for j in left.order[:count][::-1]:
            cell, length = operation_cell(left.place[j], k, machines, field), relaxed.load[j, k]
            time -= length
            late = time + relaxed.tail[j, k] - data.due[o, j]
            if greatest:
                cells[cell], after = max(cells[cell], after - length), max(after, late)
            else:
                cells[cell] += after - weight * length
                after, weight = after + data.weight[o, j] * late, weight + data.weight[o, j]
