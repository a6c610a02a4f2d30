"""The depth-first search. The package's docstring says why each step of it is valid.

A node is a partial schedule, with a set of jobs *banned* from coming next on each machine. It
picks a job and a machine. Its first child runs the job there next, and its second bans that.

- A ban also holds on machines of the same kind with the same free time and last job or group, since
  swapping them gives a schedule under the first child.
- A machine that has begun a group may run only that group, and no other machine may.
- In a permutation shop, a move takes a job through all stages.
- With down times, an operation and its setup move to the first gap that holds them.
- With blocking, a machine takes no job until the next operation of its last one is placed, which
  sets its free time.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from milp_sched.engines.branch.bounds import (
    assign,
    at,
    beaten,
    look_ahead,
    start_on,
    value_ahead,
)
from milp_sched.engines.branch.dominance import recall, remember
from milp_sched.engines.branch.moves import (
    BAN,
    DEPTH,
    EXHAUSTED,
    FLOOR,
    FOUND,
    GIVEN,
    IS_NEW,
    PAUSED,
    Log,
    length,
    pack,
    unpack,
)
from milp_sched.engines.branch.state import (
    BANNED,
    BLOCKER,
    FREE,
    INNER,
    LAST,
    NEVER,
    OPTIONS,
    Bounds,
    Goal,
    Memory,
    Path,
    ShopArrays,
    Tables,
)
from milp_sched.runtime.jit import kernel


@kernel(**INNER)
def _unfinished(data: ShopArrays, path: Path, depth: int) -> int:
    jobs = 0
    for stage in range(len(data.machines)):
        jobs |= path.todo[depth, stage]
    return jobs


@kernel(**INNER)
def _pick(data: ShopArrays, path: Path, depth: int, bounds: Bounds) -> bool:
    """Choose the next operation of a job that waits for no other. Every choice is valid.

    The one that ends first does well, and better still with a head start for later stages.
    """
    only = ~path.machine[depth, 0, 0, BANNED] if data.permutation else -1
    if len(data.arcs):
        unfinished = _unfinished(data, path, depth)
        for arc in range(len(data.arcs)):
            only &= ~((unfinished >> data.arcs[arc, 0] & 1) << data.arcs[arc, 1])
    best = NEVER
    for stage in range(len(data.machines)):
        waiting, only = only & path.todo[depth, stage], only & ~path.todo[depth, stage]
        for k in range(data.machines[stage]):
            jobs = 0 if path.machine[depth, stage, k, BLOCKER] else waiting
            while jobs:
                job, jobs = lowest(jobs), jobs & jobs - 1
                time = bounds.next_end[stage, k, job]
                if time < NEVER and time - stage * data.pace < best:
                    best = time - stage * data.pace
                    path.move[depth, 0], path.move[depth, 1], path.move[depth, 2] = stage, k, job
    return best < NEVER


@kernel(**INNER)
def _place(data: ShopArrays, path: Path, depth: int, stage: int, k: int, job: int) -> None:
    state, kind = path.machine[depth], data.kind[stage, k]
    last, time = state[stage, k, LAST], data.times[kind, job]
    setup = data.setups[kind, last, job]
    start = start_on(data, kind, state[stage, k, FREE], path.ready[depth, job], setup, time)
    state[stage, k, FREE], state[stage, k, LAST] = start + time, data.family[job]
    state[stage, k, BANNED] = 0
    path.ready[depth, job] = start + time + data.transport[stage, job]
    path.spent[depth, 0] += data.first.extra[kind, last, job]
    path.spent[depth, 1] += data.second.extra[kind, last, job]
    path.todo[depth, stage] ^= 1 << job
    if not (data.blocking or len(data.arcs)):
        return
    for s in range(stage):
        for i in range(data.machines[s]):
            if state[s, i, BLOCKER] == 1 << job:
                state[s, i, FREE], state[s, i, BLOCKER] = start - data.transport[s, job], 0
    if _unfinished(data, path, depth) >> job & 1:
        state[stage, k, BLOCKER] = data.blocking << job
        return
    for arc in range(len(data.arcs)):
        if data.arcs[arc, 0] == job:
            later, arrival = data.arcs[arc, 1], start + time + data.arcs[arc, 2]
            path.ready[depth, later] = max(path.ready[depth, later], arrival)


@kernel(**{**INNER, "forceinline": False})
def _descend(data: ShopArrays, path: Path, depth: int) -> None:
    """Make the first child, and turn this node into the second."""
    stage, k, job = path.move[depth, 0], path.move[depth, 1], path.move[depth, 2]
    for s in range(len(data.machines)):
        path.todo[depth + 1, s] = path.todo[depth, s]
        for i in range(data.machines[s]):
            for field in range(4):
                path.machine[depth + 1, s, i, field] = path.machine[depth, s, i, field]
    for j in range(len(data.family)):
        path.ready[depth + 1, j] = path.ready[depth, j]
    path.spent[depth + 1, 0], path.spent[depth + 1, 1] = path.spent[depth, 0], path.spent[depth, 1]

    state = path.machine[depth, stage]
    if data.permutation:  # the job goes through the whole shop, and one set holds all bans
        path.machine[depth, 0, 0, BANNED] |= 1 << job
        path.machine[depth + 1, 0, 0, BANNED] = 0
    else:
        for twin in range(data.machines[stage]):
            same = state[twin, FREE] == state[k, FREE] and state[twin, LAST] == state[k, LAST]
            if same and data.kind[stage, twin] == data.kind[stage, k] and not state[twin, BLOCKER]:
                state[twin, BANNED] |= 1 << job
    for s in range(stage, len(data.machines) if data.permutation else stage + 1):
        if data.least_times[s, job]:
            _place(data, path, depth + 1, s, k, job)


@kernel(**OPTIONS)
def advance(
    data: ShopArrays,
    tables: Tables,
    goal: Goal,
    path: Path,
    log: Log,
    bounds: Bounds,
    memory: Memory,
    work: int,
) -> int:
    """Search on for about this much work. After FOUND, the path's moves are a schedule."""
    depth, is_new = log.counters[DEPTH], log.counters[IS_NEW] > 0
    for step in range(log.counters[GIVEN]):
        path.move[depth, 0], path.move[depth, 1], path.move[depth, 2] = unpack(log.moves[step])
        _descend(data, path, depth)
        log.latest[depth], is_new = step, not log.moves[step] & BAN
        depth += is_new
    log.counters[GIVEN] = bounds.work[0] = 0
    while depth >= log.counters[FLOOR] and bounds.work[0] < work:
        bounds.work[0] += 8 + data.least_times.size
        makespan, chain = look_ahead(data, path, at(depth), bounds), 0
        first = value_ahead(data.first, 0, path.spent[depth, 0], makespan, bounds)
        second = value_ahead(data.second, 1, path.spent[depth, 1], makespan, bounds)
        alive = makespan < NEVER and not beaten(data, goal, first, second)
        if alive and depth == len(path.move):
            log.counters[DEPTH], log.counters[IS_NEW] = depth - 1, False
            return FOUND
        if alive and is_new:
            chain = recall(data, path, at(depth), bounds, memory, makespan, (first, second))
            alive = chain >= 0
        for stage in data.narrowest_first:
            if alive and path.todo[depth, stage] and (is_new or not data.permutation):
                first, second = assign(
                    data, tables, goal, path, at(depth), bounds, at(stage), first, second
                )
                alive = first < np.inf
        if alive and is_new:
            remember(memory, chain)
        if alive and _pick(data, path, depth, bounds):
            step = length(log, depth, is_new)
            log.latest[depth] = step
            log.moves[step] = pack(path.move[depth, 0], path.move[depth, 1], path.move[depth, 2])
            _descend(data, path, depth)
            depth, is_new = depth + 1, True
        else:
            depth, is_new = depth - 1, False
    log.counters[DEPTH], log.counters[IS_NEW] = depth, is_new
    return PAUSED if depth >= log.counters[FLOOR] else EXHAUSTED
