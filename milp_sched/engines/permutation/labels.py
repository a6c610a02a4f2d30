"""From the labels of one depth to those of the next."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from milp_sched.engines.permutation.append import (
    append,
    describe,
    look_ahead,
    set_previous,
    settle,
)
from milp_sched.engines.permutation.arrays import (
    IDLE,
    LANES,
    LINEAR,
    PARENT,
    TARDINESS,
    Candidates,
    Data,
    Goal,
    Index,
    Labels,
    Relaxation,
    Remaining,
    load,
)
from milp_sched.engines.permutation.averages import mean_bound
from milp_sched.engines.permutation.dominance import arrange, next_no_worse
from milp_sched.engines.permutation.due_dates import due_date_bound
from milp_sched.engines.permutation.goal import count_below, is_covered
from milp_sched.runtime.jit import inner, kernel
from milp_sched.runtime.lanes import store

_LEAP = 32
_SPARE_ROWS = 2
"""For vectors that run over the end of a row."""
_MOST_COMPARISONS = 2**29
"""For one set, so that a call stays short. To miss a dominated label does no harm."""


@kernel(_nrt=False, error_model="numpy")
def extend(
    data: Data,
    relaxed: Relaxation,
    goal: Goal,
    parents: Labels,
    index: Index,
    low: int,
    high: int,
    left: Remaining,
    pool: Candidates,
    out: Labels,
    budget: int,
) -> tuple[int, int, int]:
    """Write to `out` the labels of the sets from `low` to `high`, or of the first few of them.

    Returns the set to go on from, the number of labels, and the room that this set needs.
    For each job, adding it to the parents' sets gives a rising sequence, and these are merged.
    """
    jobs, pointer, written = len(data.times), pool.pointer, 0
    for j in range(jobs):
        _seek(index, pool, j, count_below(index.done, low - (1 << j)), high)
    while True:
        done, last, room = high, 0, 0  # `last` is the set of jobs that labels of `done` end with
        for j in range(jobs):
            done = min(done, pool.target[j])
        if done == high or budget < 0:
            return done, written, 0
        for j in range(jobs):
            if pool.target[j] == done:
                last |= 1 << j
                room += index.begin[pointer[j] + 1] - index.begin[pointer[j]]
        if written + room + _SPARE_ROWS > len(out.done):
            return done, written, room + _SPARE_ROWS
        budget -= room + jobs + room * room // 2048
        remaining = describe(data, relaxed, done, left)
        while last:  # labels compare only if their last jobs are of one family
            family, count, waiting = data.family[trailing_zeros(last)], 0, last
            set_previous(data, family, remaining, left)
            while waiting:
                j, waiting = trailing_zeros(waiting), waiting & waiting - 1
                if data.family[j] != family:
                    continue
                for parent in range(index.begin[pointer[j]], index.begin[pointer[j] + 1]):
                    if parents.viable[parent] >> j & 1:
                        label = pool.rows[count]
                        append(data, parents.rows[parent], j, label)
                        label[PARENT] = parent
                        look_ahead(data, left, remaining, parents.rows[parent], label)
                        pool.viable[count] = settle(data, goal, left, remaining, label)
                        count += pool.viable[count] != 0
                _seek(index, pool, j, pointer[j] + 1, high)
                last ^= 1 << j
            if count:
                written = _keep_best(data, relaxed, goal, done, left, pool, count, out, written)


@inner
def _seek(index: Index, pool: Candidates, job: int, at: int, high: int) -> None:
    """Point to the first set from `at` on that the job may follow, to give a set below `high`."""
    pool.pointer[job], pool.target[job] = 0, high
    while at < len(index.done):
        done = index.done[np.uint64(at)]
        if done >= high - (1 << job):
            return
        if index.viable[np.uint64(at)] >> job & 1:
            pool.pointer[job], pool.target[job] = at, done | 1 << job
            return
        at += 1
        ahead = index.done[np.uint64(min(at + _LEAP, len(index.done) - 1))]
        if (ahead >> job == done >> job) & (done >> job):  # a long run that holds the job already
            at = count_below(index.done, (done >> job) + 1 << job)


@inner
def _keep_best(
    data: Data,
    relaxed: Relaxation,
    goal: Goal,
    done: int,
    left: Remaining,
    pool: Candidates,
    count: int,
    out: Labels,
    written: int,
) -> int:
    """Write the candidates that are not dominated and may reach the goal. Return the new total."""
    machines, rows, kept, work = data.times.shape[1], pool.rows, 0, 0
    members = done ^ (1 << len(data.times)) - 1
    for j in range(len(data.times)):
        if done >> j & 1:
            work += data.work[j]
    first_bound = machines + len(data.kind)
    # A makespan's bound follows from the free times, so it needs no place in the signature.
    skipped = machines + data.makespan if data.makespan >= 0 else first_bound
    guards, most = arrange(pool, count, first_bound, skipped), _MOST_COMPARISONS // count
    for c in pool.order[:count]:
        rivals = 0 if data.bends else min(kept, most)  # `waiting` compares labels with bends
        if next_no_worse(pool, c, 0, rivals, first_bound, guards) < rivals:
            continue
        # Even if its bounds rule it out below, it rules out those that it dominates.
        pool.kept[kept], pool.kept_signature[kept] = c, pool.signature[c]
        kept += 1
        label = rows[c]
        for o in range(len(data.kind)):
            if data.kind[o] >= TARDINESS:
                rest = due_date_bound(data, relaxed, o, members, left, label)
            elif data.kind[o] == LINEAR and relaxed.table_row[o] < 0:
                rest = mean_bound(relaxed, o, left, label)
            else:
                continue
            label[first_bound + o] = max(label[first_bound + o], label[machines + o] + rest)
        if not is_covered(goal.points, label, first_bound):
            idle = -work
            for k in range(machines):
                idle += label[k]
            for k in range(0, len(label), LANES):  # any excess is overwritten later
                store(out.rows, (written, k), load(rows, (c, k)))
            out.rows[written, IDLE] = idle
            out.done[written], out.viable[written] = done, pool.viable[c]
            written += 1
    return written
