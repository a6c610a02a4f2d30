"""The store of searched nodes, and the test of whether one of them makes a node needless.

An earlier node does so if it has placed the same operations, has the same last families and blocked
jobs, and is no worse in any machine's free time, any job's ready time, or either objective so far.
The later node's times are first raised to its bounds, which none of its completions can undercut.
The package's docstring says why their bans need not be compared.
"""

import numpy as np

from milp_sched.engines.branch.atomic import increment, load, store
from milp_sched.engines.branch.bounds import join
from milp_sched.engines.branch.state import (
    BLOCKER,
    FREE,
    INNER,
    LAST,
    Bounds,
    Memory,
    Path,
    ShopArrays,
)
from milp_sched.runtime.jit import kernel

_LONGEST_SCAN = 64


def entry_width(data: ShopArrays) -> int:
    """The keys, a time for each machine and job, both objectives, and the makespan."""
    return data.keys + int(data.machines.sum()) + len(data.family) + 3


@kernel(**INNER)
def _describe(data: ShopArrays, path: Path, depth: int, bounds: Bounds, memory: Memory) -> int:
    """Write the keys and the machines' times. Return a hash of the keys."""
    draft, stages, jobs = memory.draft, len(data.machines), len(data.family)
    before, code = 0, 0
    for stage in range(stages):
        todo, state, lasts = path.todo[depth, stage], path.machine[depth, stage], 0
        for k in range(data.machines[stage]):
            own = (data.kind[stage, k] << jobs | state[k, BLOCKER]) << 8 | state[k, LAST]
            rank = before  # machines of a kind are alike, so they are listed in a standard order
            for i in range(data.machines[stage]):
                other = (data.kind[stage, i] << jobs | state[i, BLOCKER]) << 8 | state[i, LAST]
                rank += (other, state[i, FREE], i) < (own, state[k, FREE], k)
            draft[data.keys + rank] = state[k, FREE] if todo else 0
            memory.probe[data.keys + rank] = bounds.opens[stage, k]
            lasts |= 1 << state[k, LAST]
            if data.keys > stages:
                draft[stages + rank] = own if todo else 0
                code += own * own * (todo > 0)
        key = lasts << jobs | todo if todo else 0
        draft[stage], code = key, (code + key) * 0x2545F4914F6CDD1D
        before += data.machines[stage]
    return code


@kernel(**INNER)
def recall(
    data: ShopArrays,
    path: Path,
    depth: int,
    bounds: Bounds,
    memory: Memory,
    makespan: int,
    least: tuple[float, float],
) -> int:
    """Return -1 if an earlier node is at least as good. Else draft an entry, and give its chain."""
    code, draft, probe = _describe(data, path, depth, bounds, memory), memory.draft, memory.probe
    unfinished, at = 0, len(probe) - len(data.family) - 3
    for stage in range(len(data.machines)):
        unfinished |= path.todo[depth, stage]
    latest, first, second = 0, path.spent[depth, 0], path.spent[depth, 1]
    for job in range(len(data.family)):
        ready = path.ready[depth, job]
        draft[at + job], probe[at + job] = ready, bounds.needed[job]
        if not unfinished >> job & 1:
            latest, first = max(latest, ready), join(data.first, first, bounds.term[0, job])
            second = join(data.second, second, bounds.term[1, job])
    draft[-3], probe[-3] = first, least[0] if data.first.is_max else first
    draft[-2], probe[-2] = second, least[1] if data.second.is_max else second
    draft[-1], probe[-1] = latest * (data.first.idling + data.second.idling > 0), makespan

    chain = (code ^ code >> 32) & len(memory.first) - 1
    before, index = 0, load(memory.first, chain)
    for _ in range(_LONGEST_SCAN):
        if not index:
            break
        bounds.work[0] += 2
        faults = 0
        known = memory.entry[index]
        for i in range(np.uint64(data.keys)):
            faults += known[i] != draft[i]
        for i in range(np.uint64(data.keys), np.uint64(len(probe))):
            faults += known[i] > probe[i]
        following = load(memory.link, index)
        if not faults and _is_earlier(memory, memory.owner[index]):
            if before:  # what has served once is likely to serve again
                store(memory.link, before, following)
                _put_first(memory, chain, index)
            return -1
        before, index = index, following
    return chain


@kernel(**INNER)
def _is_earlier(memory: Memory, owner: int) -> bool:
    return owner < len(memory.earlier) and memory.earlier[owner]


@kernel(**INNER)
def _put_first(memory: Memory, chain: int, index: int) -> None:
    first = load(memory.first, chain)
    if first != index:
        store(memory.link, index, first)
        store(memory.first, chain, index)


@kernel(**INNER)
def remember(memory: Memory, chain: int) -> None:
    """Enter the draft, if there is room."""
    index = increment(memory.used, 0)
    if index < len(memory.link):
        for i in range(len(memory.draft)):
            memory.entry[index, i] = memory.draft[i]
        memory.owner[index] = len(memory.earlier) - 1
        _put_first(memory, chain, index)
