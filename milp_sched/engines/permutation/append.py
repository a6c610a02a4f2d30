"""Adding a job to a label, and trying each job that could follow it.

Each free time is *raised* to the earliest moment at which a job that may come next could begin on
that machine. None of those jobs is delayed, so the label's orders keep their values. Likewise, an
objective that is a maximum is raised to its bound, which it will reach anyway.
"""

import numpy as np

from milp_sched.engines.permutation.arrays import (
    BEGIN,
    BLOCKING,
    CELL,
    CONSTANT,
    COUNT,
    DUE,
    FREE,
    GATE,
    GREATEST,
    JOB,
    JOB_CELLS,
    LANES,
    LEAD,
    LINEAR,
    NEXT_OBJECTIVE,
    NO_WAIT,
    OFFSET,
    OPERATION_CELLS,
    REACH,
    RELEASE,
    SLOPE,
    SPAN,
    TARDINESS,
    WEIGHT,
    Data,
    Goal,
    Relaxation,
    Remaining,
    load,
    spread,
)
from milp_sched.engines.permutation.averages import prepare_runs
from milp_sched.engines.permutation.bounds import (
    job_cell,
    operation_cell,
    set_offsets,
)
from milp_sched.engines.permutation.due_dates import prepare
from milp_sched.engines.permutation.endings import list_endings, raise_makespan, raise_runs
from milp_sched.runtime.arrays import Numbers
from milp_sched.runtime.jit import inner
from milp_sched.runtime.lanes import least, store


@inner
def describe(data: Data, relaxed: Relaxation, done: int, left: Remaining) -> int:
    """Note the jobs outside the set `done`, and return how many they are."""
    jobs, count = len(data.times), 0
    members = done ^ (1 << jobs) - 1
    for j in range(jobs):
        left.jobs[count], left.place[j] = j, count
        count += members >> j & 1
    for i in range(count):
        j = left.jobs[i]
        left.by_job[job_cell(i, RELEASE)] = data.release[j]
        for o in range(len(data.kind)):
            left.by_job[job_cell(i, WEIGHT + o * NEXT_OBJECTIVE)] = data.weight[o, j]
            left.by_job[job_cell(i, DUE + o * NEXT_OBJECTIVE)] = data.due[o, j]
    for i in range(count, count + LANES - 1):
        left.by_job[job_cell(i, GATE)] = data.largest
    for o in range(len(data.kind)):
        if CONSTANT < data.kind[o] < COUNT:
            set_offsets(data, relaxed, o, members, count, left)
        if data.kind[o] >= TARDINESS:
            prepare(data, relaxed, o, members, left)
        elif data.kind[o] == LINEAR and relaxed.table_row[o] < 0:
            prepare_runs(data, relaxed, o, members, left)
    if 0 < relaxed.ending_length < count:
        fit = list_endings(relaxed, members, left)
        raise_makespan(data, relaxed, count, fit, left)
        for o in range(len(data.kind)):
            if data.kind[o] == LINEAR:
                raise_runs(data, relaxed, o, members, fit, left)
    return count


@inner
def set_previous(data: Data, family: int, count: int, left: Remaining) -> None:
    """Note the times of the remaining jobs after a job of this family."""
    machines = data.times.shape[1]
    for i in range(count):
        j = left.jobs[i]
        for k in range(machines):
            left.by_operation[operation_cell(i, k, machines, LEAD)] = data.lead[family, j, k]
            left.by_operation[operation_cell(i, k, machines, SPAN)] = data.span[family, j, k]


@inner
def append(data: Data, parent: Numbers, job: int, label: Numbers) -> None:
    """Make `label` the parent with the job at its end, as early as it can run."""
    machines = data.times.shape[1]
    last = parent[JOB]
    family = data.family[last] if last >= 0 else len(data.lead) - 1
    lead, span, time = data.lead[family, job], data.span[family, job], np.int64(data.release[job])
    if data.buffers == NO_WAIT:
        since = 0
        for k in range(machines):
            time = max(time, parent[k] - since - lead[k])
            since += lead[k] + span[k]
    for k in range(machines):
        label[k] = time = max(time + lead[k], parent[k]) + span[k]
    if data.buffers == BLOCKING:
        for k in range(machines - 1):
            label[k] = label[k + 1] - span[k + 1] - lead[k + 1]
    for o in range(len(data.kind)):
        late, value = max(0, time - data.due[o, job]), parent[machines + o]
        if data.kind[o] == GREATEST:
            label[machines + o] = max(value, late)
        else:
            cost = data.weight[o, job] * (min(late, 1) if data.kind[o] == COUNT else late)
            label[machines + o] = value + cost
    label[JOB] = job


@inner
def look_ahead(data: Data, left: Remaining, count: int, parent: Numbers, label: Numbers) -> None:
    """`append` for all remaining jobs at once. It gives their BEGIN, FREE and REACH."""
    machines, jobs, cells = data.times.shape[1], left.by_job, left.by_operation
    objectives = len(data.kind)
    for block in range((count + LANES - 1) // LANES):
        here, first = block * JOB_CELLS, block * machines * OPERATION_CELLS
        time = load(jobs, (here + RELEASE,))
        if data.buffers == NO_WAIT:
            since = spread(jobs.dtype.type(0))
            for k in range(machines):
                at = first + k * OPERATION_CELLS
                since = since - load(cells, (at + LEAD,))
                time = max(time, since + label[k])
                since = since - load(cells, (at + SPAN,))
        for k in range(machines):
            at = first + k * OPERATION_CELLS
            begin = max(time + load(cells, (at + LEAD,)), label[k])
            time = begin + load(cells, (at + SPAN,))
            store(cells, (at + BEGIN,), begin)
            store(cells, (at + FREE,), time)
        if data.buffers == BLOCKING:
            for k in range(machines - 1):
                at, onward = first + k * OPERATION_CELLS, first + (k + 1) * OPERATION_CELLS
                sets_off = load(cells, (onward + BEGIN,)) - load(cells, (onward + LEAD,))
                store(cells, (at + FREE,), sets_off)
        for o in range(objectives):
            own, value = here + o * NEXT_OBJECTIVE, label[np.uint64(machines + o)]
            late = max(time - load(jobs, (own + DUE,)), 0)
            rest = spread(jobs.dtype.type(0))
            if data.kind[o] == GREATEST:
                for k in range(machines):
                    at = first + k * OPERATION_CELLS
                    offset = load(cells, (at + OFFSET + o * LANES,))
                    rest = max(rest, load(cells, (at + FREE,)) + offset)
                bound = max(max(late, value), rest)
            elif data.kind[o] == COUNT:
                bound = min(late, 1) * load(jobs, (own + WEIGHT,)) + value
            else:
                slope = load(jobs, (own + SLOPE,))
                for k in range(machines):
                    at = first + k * OPERATION_CELLS
                    offset = load(cells, (at + OFFSET + o * LANES,))
                    rest = max(rest, load(cells, (at + FREE,)) * slope + offset)
                bound = late * load(jobs, (own + WEIGHT,)) + value + rest
            # The label's orders are among its parent's, whose bound may have used a better table.
            inherited = parent[np.uint64(machines + objectives + o)]
            store(jobs, (own + REACH,), max(bound, inherited))


@inner
def settle(data: Data, goal: Goal, left: Remaining, count: int, label: Numbers) -> int:
    """Return the jobs that may come next, and raise the label as far as none of them notices."""
    machines, objectives, jobs = data.times.shape[1], len(data.kind), left.by_job
    blocks, viable = (count + LANES - 1) // LANES, 0
    for block in range(blocks):
        here, cell = block * JOB_CELLS, spread(jobs.dtype.type(0))
        for o in range(objectives - 1):
            above = max(load(jobs, (here + REACH + o * NEXT_OBJECTIVE,)) - goal.origin[o], 0)
            cell = cell * goal.size[o] + min(above >> goal.shift[o], goal.size[o] - 1)
        store(jobs, (here + CELL,), cell)
    last = REACH + (objectives - 1) * NEXT_OBJECTIVE
    for i in range(count):
        reaches = jobs[job_cell(i, last)] < goal.height[np.uint64(jobs[job_cell(i, CELL)])]
        jobs[job_cell(i, GATE)] = 0 if reaches else data.largest
        viable |= np.int64(reaches) << left.jobs[i]
    if not viable:
        return 0
    for k in range(machines):
        at = k * OPERATION_CELLS + BEGIN
        label[k] = _least_viable(left, blocks, left.by_operation, at, machines * OPERATION_CELLS)
    for o in range(objectives):
        bound = _least_viable(left, blocks, jobs, REACH + o * NEXT_OBJECTIVE, JOB_CELLS)
        label[np.uint64(machines + objectives + o)] = bound
        if data.kind[o] == GREATEST:
            label[np.uint64(machines + o)] = bound
    return viable


@inner
def _least_viable(left: Remaining, blocks: int, cells: Numbers, at: int, stride: int) -> int:
    """The least of a field among the jobs that may come next. Its blocks lie `stride` apart."""
    lowest = max(load(left.by_job, (GATE,)), load(cells, (at,)))
    for block in range(1, blocks):
        gate = load(left.by_job, (block * JOB_CELLS + GATE,))
        lowest = min(lowest, max(gate, load(cells, (block * stride + at,))))
    return least(lowest)
