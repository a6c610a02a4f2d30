"""The compiled step of the enumeration: one more operation at a stage, in every possible way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel

NONE = -1
CLOSED = 2**30
"""The free time of a machine that gets no more work."""


class StageArrays(NamedTuple):
    time: Ints
    """[stage, job] 0 where the job skips the stage."""
    setup: Ints
    """[stage, previous job or NONE, job]"""
    least_setup: Ints
    tail: Ints
    """[stage, job] its least setup there, and the least time from its end there to completion."""
    machines: Ints
    group: Ints
    """[job] Without groups, each job is its own."""
    anticipatory: bool
    cost: Floats
    """[job, completion] never falling."""


class Nodes(NamedTuple):
    """Schedules that are complete up to some stage, and partly so at that stage."""

    end: NDArray[np.int32]
    """[node, job] of its latest operation so far."""
    host: NDArray[np.int32]
    """[node, job] its machine at this stage, or NONE."""
    free: NDArray[np.int32]
    last: NDArray[np.int32]
    """[node, machine] when it is free, and its last job or NONE."""
    origin: NDArray[np.int32]
    """[node] the schedule of the earlier stages that it continues."""


@kernel
def children(data: StageArrays, stage: int, nodes: Nodes, out: Nodes, known: Floats) -> int:
    """Write the children that might cost less than `known[makespan]`, and return how many.

    The machine that is free first either gets its next job or is closed, and so on in turn. That
    leads to every way of sharing and ordering the jobs exactly once, since machines are identical
    and are numbered in the order of their first jobs.
    """
    jobs, machines, count = len(data.group), nodes.free.shape[1], 0
    time, setup = data.time[stage], data.setup[stage]
    free, home, waiting = np.empty(machines, np.int64), np.empty(jobs, np.int64), np.empty(jobs)
    ends = np.empty(jobs, np.int64)
    for i in range(len(nodes.origin)):
        for k in range(machines):
            free[k] = nodes.free[i, k]
        for group in range(jobs):
            home[group], waiting[group] = NONE, 0
        for j in range(jobs):
            if nodes.host[i, j] != NONE:
                home[data.group[j]] = nodes.host[i, j]
            elif time[j]:
                waiting[data.group[j]] += 1

        while True:
            k = 0
            for other in range(machines):
                if free[other] < free[k]:
                    k = other
            if free[k] == CLOSED:
                break
            last = nodes.last[i, k]
            within_group = last != NONE and waiting[data.group[last]] > 0
            for j in range(jobs):
                if nodes.host[i, j] != NONE or not time[j]:
                    continue
                if home[data.group[j]] != (k if within_group else NONE):
                    continue
                if last == NONE and k > 0 and not NONE < nodes.last[i, k - 1] < j:
                    continue
                for other in range(jobs):
                    out.end[count, other] = nodes.end[i, other]
                    out.host[count, other] = nodes.host[i, other]
                for other in range(machines):
                    out.free[count, other] = free[other]
                    out.last[count, other] = nodes.last[i, other]
                end = _start(data.anticipatory, nodes.end[i, j], free[k], setup[last, j]) + time[j]
                out.end[count, j] = out.free[count, k] = end
                out.host[count, j], out.last[count, k] = k, j
                out.origin[count] = nodes.origin[i]
                count += _might_beat(data, stage, out, count, known, ends)
            if within_group:
                break
            free[k] = CLOSED
    return count


@inner
def _start(anticipatory: bool, arrival: int, free: int, setup: int) -> int:
    return max(arrival, free + setup) if anticipatory else max(arrival, free) + setup


@inner
def _might_beat(
    data: StageArrays, stage: int, nodes: Nodes, i: int, known: Floats, ends: Ints
) -> bool:
    """Bound each job as if it were alone from here on, and the makespan by each stage's load."""
    jobs, horizon = len(ends), len(known) - 1
    soonest, in_use = CLOSED, 0
    for k in range(nodes.free.shape[1]):
        if nodes.free[i, k] != CLOSED:
            soonest = min(soonest, nodes.free[i, k])
            in_use += 1

    makespan, cost, work, tail = 0, 0.0, 0, CLOSED
    for j in range(jobs):
        ends[j], time, setup = nodes.end[i, j], data.time[stage, j], data.least_setup[stage, j]
        if time and nodes.host[i, j] == NONE:
            ends[j] = _start(data.anticipatory, ends[j], soonest, setup) + time
            work, tail = work + setup + time, min(tail, data.tail[stage, j])
        done = min(ends[j] + data.tail[stage, j], horizon)
        makespan, cost = max(makespan, done), cost + data.cost[j, done]
    if cost >= known[makespan]:
        return False
    if work:
        makespan = max(makespan, soonest + work // in_use + tail)

    for later in range(stage + 1, len(data.machines)):
        head, work, tail = CLOSED, 0, CLOSED
        for j in range(jobs):
            if data.time[later, j]:
                time = data.time[later, j]
                if not data.anticipatory:
                    time += data.least_setup[later, j]
                head, work, tail = min(head, ends[j]), work + time, min(tail, data.tail[later, j])
                ends[j] += time
        if work:
            makespan = max(makespan, head + work // data.machines[later] + tail)
    return cost < known[min(makespan, horizon)]
