"""What follows from a node's possible predecessors. The package's docstring gives the reasons.

Each function returns False if no schedule of the node can escape the goal.

An operation ends after its predecessor, so Dijkstra's method finds the earliest ends stage by
stage. Two more rules apply once the single machines have their orders. A delay of an operation
passes along its job and along the successors that are fixed, and a predecessor is dropped if that
alone makes the node dominated. And a bipartite matching tests whether all operations of a stage can
have different predecessors.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from milp_sched.engines.branch.bottleneck.state import Nodes
from milp_sched.engines.branch.bounds import (
    after_setup,
    as_next,
    at,
    beaten,
    join,
    look_up,
    term,
)
from milp_sched.engines.branch.state import INNER, NEVER, Criterion, Goal, ShopArrays, Tables
from milp_sched.runtime.jit import kernel

_CALLED = {**INNER, "forceinline": False}


@kernel(**INNER)
def is_open(choices: int) -> bool:
    return choices & choices - 1 != 0


@kernel(**INNER)
def end_after(data: ShopArrays, nodes: Nodes, depth: int, stage: int, before: int, job: int) -> int:
    """The operation's earliest end with that predecessor."""
    stage, before, job = at(stage), at(before), at(job)
    free = nodes.end[depth, stage, before] if before < len(data.family) else 0
    start = after_setup(data, free, nodes.arrival[stage, job], nodes.setups[stage, before, job])
    return max(start + data.least_times[stage, job], nodes.end[depth, stage, job])


@kernel(**INNER)
def _exclude_taken(data: ShopArrays, nodes: Nodes, depth: int, stage: int) -> bool:
    """A job precedes at most one other, and each machine is fresh only once."""
    choices, successor, jobs = nodes.choices[depth, stage], nodes.successor[stage], len(data.family)
    again = True
    while again:
        again, taken, fresh, visitors = False, 0, 0, nodes.visitors[stage]
        for k in range(jobs + 1):
            successor[k] = -1
        while visitors:
            job, visitors = lowest(visitors), visitors & visitors - 1
            own = choices[at(job)]
            if not is_open(own):
                if not own or own & taken:
                    return False
                successor[at(lowest(own))] = job
                fresh += own >> jobs
                taken |= own if fresh == data.machines[stage] else own & ~(1 << jobs)
        for job in range(jobs):
            if is_open(choices[job]) and choices[job] & taken:
                choices[job] &= ~taken
                again |= not is_open(choices[job])
    return True


@kernel(**INNER)
def _time_stage(data: ShopArrays, nodes: Nodes, depth: int, stage: int) -> bool:
    """Dijkstra's method: the earliest ends, if every job had the best of its predecessors."""
    choices, soonest, jobs = nodes.choices[depth, stage], nodes.room[0], len(data.family)
    for job in range(jobs):
        soonest[job], nodes.arrival[stage + 1, job] = NEVER, nodes.arrival[stage, job]
    untimed, latest, count = nodes.visitors[stage], jobs, 0
    while untimed:
        best, first, others = NEVER, 0, untimed
        while others:
            job, others = lowest(others), others & others - 1
            time = end_after(data, nodes, depth, stage, latest, job)
            time = min(soonest[at(job)], time if choices[at(job)] >> latest & 1 else NEVER)
            soonest[at(job)] = time
            if time < best:
                best, first = time, job
        if best == NEVER:
            return False
        nodes.end[depth, stage, at(first)], nodes.order[stage, count] = best, first
        nodes.arrival[stage + 1, at(first)] = best + data.transport[stage, at(first)]
        untimed, latest, count = untimed ^ 1 << first, first, count + 1
    return True


@kernel(**INNER)
def _value(criterion: Criterion, nodes: Nodes, jobs: int) -> float:
    """Of these jobs, at their earliest completions."""
    value = 0.0
    while jobs:
        job, jobs = lowest(jobs), jobs & jobs - 1
        value = join(criterion, value, term(criterion, at(job), nodes.arrival[-1, at(job)]))
    return value


@kernel(**INNER)
def ordered_so_far(data: ShopArrays, nodes: Nodes, stage: int) -> tuple[int, int, int]:
    """On a single machine: how many jobs are in order, the last of them, and the others."""
    count, last, rest = 0, len(data.family), nodes.visitors[stage]
    while nodes.successor[stage, at(last)] >= 0:
        last = nodes.successor[stage, at(last)]
        count, rest = count + 1, rest ^ 1 << last
    return count, last, rest


@kernel(**INNER)
def _try_each_next(
    data: ShopArrays, tables: Tables, goal: Goal, nodes: Nodes, depth: int, stage: int
) -> bool:
    """Bound a single machine's remaining jobs by the tables, with each of them first."""
    _, last, rest = ordered_so_far(data, nodes, stage)
    if not rest:
        return True
    one, two, least, others = data.first, data.second, nodes.least[depth], ~rest
    others &= (1 << len(data.family)) - 1
    so_far, first, second = (_value(one, nodes, others), _value(two, nodes, others)), np.inf, np.inf
    untried = rest
    while untried:
        job, untried = lowest(untried), untried & untried - 1
        if not nodes.choices[depth, stage, job] >> last & 1:
            continue
        time, done = end_after(data, nodes, depth, stage, last, job), nodes.arrival[-1, job]
        load = at(tables.load[data.kind[stage, 0], data.family[job], rest ^ 1 << job])
        x = join(one, so_far[0], as_next(data, one, stage, job, time, term(one, job, done)))
        x = max(least[0], join(one, x, look_up(one, tables.first, load, time, tables.shift)))
        y = join(two, so_far[1], as_next(data, two, stage, job, time, term(two, job, done)))
        y = max(least[1], join(two, y, look_up(two, tables.second, load, time, tables.shift)))
        if beaten(data, goal, x, y):
            nodes.choices[depth, stage, job] ^= 1 << last
        else:
            first, second = min(first, x), min(second, y)
    least[0], least[1] = first, second
    return first < np.inf


@kernel(**_CALLED)
def bound(data: ShopArrays, tables: Tables, goal: Goal, nodes: Nodes, depth: int) -> bool:
    """Raise the node's earliest ends and its bounds."""
    depth, least, every = at(depth), nodes.least[depth], (1 << len(data.family)) - 1
    for stage in range(len(data.machines)):
        if not (
            _exclude_taken(data, nodes, depth, stage) and _time_stage(data, nodes, depth, stage)
        ):
            return False
    least[0] = max(least[0], _value(data.first, nodes, every))
    least[1] = max(least[1], _value(data.second, nodes, every))
    alive = not beaten(data, goal, least[0], least[1])
    for stage in range(len(data.machines)):
        if alive and data.machines[stage] == 1:
            alive = _try_each_next(data, tables, goal, nodes, depth, stage)
    return alive


@kernel(**INNER)
def _measure_distances(data: ShopArrays, nodes: Nodes, depth: int, stage: int, job: int) -> None:
    """Along the job's own way and the successors that are bound, whose distances are known."""
    own, onward = nodes.distance[stage, job], stage + 1
    while onward < len(data.machines) and not data.least_times[onward, job]:
        onward += 1
    if onward == len(data.machines):
        for other in range(len(own)):
            own[other] = 0 if other == job else -NEVER
    else:
        choices, setup = nodes.choices[depth, onward, job], 0 if data.anticipatory else NEVER
        while choices:
            before, choices = lowest(choices), choices & choices - 1
            setup = min(setup, nodes.setups[onward, at(before), job])
        lag = data.transport[stage, job] + setup + data.least_times[onward, job]
        for other in range(len(own)):
            own[other] = nodes.distance[onward, job, other] + lag
    follower = nodes.successor[stage, job]
    if follower >= 0:
        lag = nodes.setups[stage, job, follower] + data.least_times[stage, follower]
        for other in range(len(own)):
            own[other] = max(own[other], nodes.distance[stage, at(follower), other] + lag)


@kernel(**INNER)
def _is_too_late(
    data: ShopArrays, goal: Goal, nodes: Nodes, depth: int, stage: int, job: int, time: int
) -> bool:
    one, two, first, second = data.first, data.second, 0.0, 0.0
    for other in range(len(data.family)):
        done = max(nodes.arrival[-1, other], time + nodes.distance[stage, job, other])
        first = join(one, first, term(one, other, done))
        second = join(two, second, term(two, other, done))
    return beaten(data, goal, max(first, nodes.least[depth, 0]), max(second, nodes.least[depth, 1]))


@kernel(**INNER)
def _can_be_matched(data: ShopArrays, nodes: Nodes, depth: int, stage: int) -> bool:
    """Whether all jobs can have different predecessors, by augmenting paths."""
    jobs, visitors = len(data.family), nodes.visitors[stage]
    holder, held, reached_from, queue = nodes.room[0], nodes.room[1], nodes.room[2], nodes.room[3]
    fresh = (1 << data.machines[stage]) - 1 << jobs
    free = visitors | fresh
    while visitors:
        job, visitors = lowest(visitors), visitors & visitors - 1
        queue[0], held[job], head, size, seen, found = job, -1, 0, 1, 0, -1
        while found < 0:
            if head == size:
                return False
            asker, head = queue[head], head + 1
            choices = nodes.choices[depth, stage, asker]
            choices = (choices | fresh if choices >> jobs else choices) & ~seen
            if choices & free:
                found = lowest(choices & free)
                reached_from[found], choices = asker, 0
            seen |= choices
            while choices:
                before, choices = lowest(choices), choices & choices - 1
                reached_from[before], queue[size], size = asker, holder[before], size + 1
        free ^= 1 << found
        while found >= 0:
            asker = reached_from[found]
            holder[found], held[asker], found = asker, found, held[asker]
    return True


@kernel(**_CALLED)
def narrow(data: ShopArrays, goal: Goal, nodes: Nodes, depth: int) -> tuple[bool, bool]:
    """After `bound`, drop each predecessor with which an operation would end too late.

    Also says whether that has left some operation with only one.
    """
    depth, settled = at(depth), False
    for stage in range(len(data.machines) - 1, -1, -1):
        count = 0
        for job in range(len(data.family)):
            count += nodes.visitors[stage] >> job & 1
        for k in range(count - 1, -1, -1):
            job = nodes.order[stage, k]
            _measure_distances(data, nodes, depth, stage, job)
            kept = nodes.choices[depth, stage, job]
            if not is_open(kept):
                continue
            untried, early_enough, too_late = kept, nodes.end[depth, stage, job], NEVER
            while untried:
                before, untried = lowest(untried), untried & untried - 1
                time = end_after(data, nodes, depth, stage, before, job)
                if early_enough < time < too_late:
                    if _is_too_late(data, goal, nodes, depth, stage, job, time):
                        too_late = time
                    else:
                        early_enough = time
                if time >= too_late:
                    kept ^= 1 << before
            nodes.choices[depth, stage, job] = kept
            settled |= not is_open(kept)
        if not _can_be_matched(data, nodes, depth, stage):
            return False, False
    return True, settled
