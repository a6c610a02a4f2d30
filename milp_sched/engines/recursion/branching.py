"""Can parts pass a hybrid flow shop between their releases and deadlines? An exact search.

Operations are placed in order of time, as by Giffler and Thompson: take the stage where one can
end first, and branch on which of those that can start before then goes next, on the machine
that is free first. Some branch keeps a feasible schedule, if there is one.

Once all that is left waits at the last stage, each machine may as well work by deadline. The
search then takes the most urgent part and branches on its machine, which gives far fewer states.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

UNDECIDED, FEASIBLE, INFEASIBLE = range(3)
NEVER = 2**62


class Parts(NamedTuple):
    times: Ints
    """[stage, part]"""
    machines: Ints
    release: Ints
    deadline: Ints
    rank: Ints
    """At no stage does a part start before one of lower rank."""
    queueing: int = NEVER
    """A relaxation: after so many operations, the first stage does all others at once."""

    def mirrored(self) -> "Parts":
        """The same question with time running backwards, and without the ranks."""
        end = self.deadline.max()
        times, machines = self.times[::-1].copy(), self.machines[::-1].copy()
        return Parts(times, machines, end - self.deadline, end - self.release, 0 * self.rank)

    def alone(self, stage: int) -> "Parts":
        """The relaxation in which no part waits for a machine at any other stage."""
        release = self.release + self.times[:stage].sum(axis=0)
        deadline = self.deadline - self.times[stage + 1 :].sum(axis=0)
        only = slice(stage, stage + 1)
        return Parts(self.times[only], self.machines[only], release, deadline, self.rank)


class Tree(NamedTuple):
    """A search that can be left and taken up again.

    A state is one row: each part's arrival at its next operation, the times at which the machines
    of each stage are free, rising, and then the stage of each part's next operation.
    """

    due: Ints
    """[stage, part] the latest end of the operation."""
    urgent: Ints
    """[stage, position] the parts by rising `due`."""
    slot: Ints
    """[stage] where its machines begin in a state; the last entry is where they all end."""
    states: Ints
    """[depth]"""
    path: Ints
    """[depth] the stage and rank to branch on, the first end (NEVER to branch on machines), and
    the last branch taken."""
    start: Ints
    counters: Ints
    """The depth, the nodes so far, and the states in memory."""
    memory: Ints
    buckets: NDArray[np.int32]
    """By hash of the stages, the last state in memory, counted from 1."""
    previous: NDArray[np.int32]
    """For a state in memory, the one before it in its bucket."""


class Search:
    """Call `run` until the answer is no longer UNDECIDED."""

    def __init__(self, parts: Parts, nodes: int, memory: int) -> None:
        """Room is made for `nodes` states, if `memory` bytes hold them."""
        count, depth = len(parts.rank), np.count_nonzero(parts.times) + 1
        due = parts.deadline - (parts.times[::-1].cumsum(axis=0)[::-1] - parts.times)
        slot = count + np.append(0, parts.machines.cumsum())
        states = np.zeros((depth, slot[-1] + count), dtype=np.int64)
        states[0, :count] = parts.release
        states[0, -count:] = (parts.times.cumsum(axis=0) == 0).sum(axis=0)
        room = max(min(nodes, memory // (states[0].nbytes + 12)), 1)
        self.parts = parts
        self.tree = Tree(
            due=due,
            urgent=due.argsort(axis=1, kind="stable"),
            slot=slot,
            states=states,
            path=np.full((depth, 4), -1),
            start=np.zeros_like(due),
            counters=np.zeros(3, dtype=np.int64),
            memory=np.empty((room, states.shape[1]), dtype=np.int64),
            buckets=np.zeros(2 * room + 1, dtype=np.int32),
            previous=np.empty(room, dtype=np.int32),
        )

    @property
    def nodes(self) -> int:
        return int(self.tree.counters[1])

    def run(self, nodes: int) -> int:
        return _search(self.parts, self.tree, self.nodes + nodes)


@inner
def _has_room(parts: Parts, tree: Tree, state: Ints, scratch: Ints) -> bool:
    """Whether, at each stage and for each time, the work due by then fits on the machines.

    A machine works on it no sooner than its own first operation can start, and no later than its
    own last is due: hence the few earliest heads, and the few latest due times.
    """
    count, stage = len(parts.rank), state[tree.slot[-1] :]
    head, firsts, lasts = scratch[0], scratch[1], scratch[2]
    for p in range(count):
        head[p] = state[p]
    for s in range(len(parts.machines)):
        free, machines, used, work = state[tree.slot[s] :], parts.machines[s], 0, 0
        for position in range(count):
            p = tree.urgent[s, position]
            time = parts.times[s, p]
            if stage[p] > s or time == 0:
                continue
            start = max(head[p], free[0])
            head[p] = start + time
            if head[p] > tree.due[s, p]:
                return False
            work += time
            k = used
            while k > 0 and firsts[k - 1] > start:
                firsts[k] = firsts[k - 1]
                k -= 1
            firsts[k] = start
            used = min(used + 1, machines)
            room, last = 0, tree.due[s, p]
            for k in range(used):
                room += max(last - max(firsts[k], free[k]), 0)
                last, lasts[k] = lasts[k], last
            if work > room:
                return False
    return True


@inner
def _is_new(tree: Tree, state: Ints) -> bool:
    """Remember this state, unless one with the same operations placed was nowhere later."""
    times, key = tree.slot[-1], 0
    for i in range(times, len(state)):
        key = (key * 31 + state[i] ^ key >> 23) & 2**56 - 1
    bucket = key % len(tree.buckets)
    old = tree.buckets[bucket]
    for _ in range(100):
        if old == 0:
            break
        i = times - 1
        while i >= 0 and tree.memory[old - 1, i] <= state[i]:
            i -= 1
        if i < 0:
            i = times
            while i < len(state) and tree.memory[old - 1, i] == state[i]:
                i += 1
            if i == len(state):
                return False
        old = tree.previous[old - 1]
    if tree.counters[2] == len(tree.memory):
        tree.counters[2] = 0
        tree.buckets[:] = 0
    row = tree.counters[2]
    for i in range(len(state)):
        tree.memory[row, i] = state[i]
    tree.previous[row], tree.buckets[bucket] = tree.buckets[bucket], row + 1
    tree.counters[2] += 1
    return True


@inner
def _move_on(parts: Parts, tree: Tree, state: Ints, p: int, start: int) -> None:
    """Do a part's next operation, without taking a machine."""
    stage = state[tree.slot[-1] :]
    tree.start[stage[p], p] = start
    state[p] = start + parts.times[stage[p], p]
    stage[p] += 1
    while stage[p] < len(parts.times) and parts.times[stage[p], p] == 0:
        stage[p] += 1


@inner
def _settle(parts: Parts, tree: Tree, state: Ints) -> tuple[int, int, int]:
    """Put a new state in its standard form, and return what `path` holds for it."""
    stages, count = parts.times.shape
    stage, placed = state[tree.slot[-1] :], 0
    for p in range(count):
        placed += stage[p] > 0 and parts.times[0, p] > 0
    if placed >= parts.queueing:
        for p in range(count):
            if stage[p] == 0:
                _move_on(parts, tree, state, p, max(state[p], state[tree.slot[0]]))
        for k in range(tree.slot[0], tree.slot[1]):
            state[k] = 0
    # Parts of a higher rank delay none of the lowest, so these can all be placed first.
    s, rank, first_end, all_there = stages, NEVER, NEVER, True
    for p in range(count):
        if stage[p] == stages:
            state[p] = 0
            continue
        free = state[tree.slot[stage[p]]]
        all_there &= stage[p] == stages - 1 and state[p] <= free and rank in (NEVER, parts.rank[p])
        state[p] = max(state[p], free)
        end = state[p] + parts.times[stage[p], p]
        if parts.rank[p] < rank or (parts.rank[p] == rank and end < first_end):
            s, rank, first_end = stage[p], parts.rank[p], end
    return s, rank, NEVER if all_there else first_end


@kernel
def _search(parts: Parts, tree: Tree, nodes: int) -> int:
    stages, count = parts.times.shape
    scratch = np.empty((3, count + 1), dtype=np.int64)
    path, depth = tree.path, tree.counters[0]
    while depth >= 0:
        state = tree.states[depth]
        if path[depth, 3] < 0:
            if tree.counters[1] >= nodes:
                tree.counters[0] = depth
                return UNDECIDED
            tree.counters[1] += 1
            path[depth, 0], path[depth, 1], path[depth, 2] = _settle(parts, tree, state)
            if path[depth, 0] == stages:
                return FEASIBLE
            if not (_has_room(parts, tree, state, scratch) and _is_new(tree, state)):
                depth -= 1
                continue

        s, rank, first_end = path[depth, 0], path[depth, 1], path[depth, 2]
        branch, by_machine = path[depth, 3] + 1, first_end == NEVER
        p, position = 0, 0 if by_machine else branch
        while position < count:
            p = tree.urgent[s, position]
            if state[tree.slot[-1] + p] == s and parts.rank[p] == rank and state[p] < first_end:
                break
            position += 1
        machine = tree.slot[s] + (branch if by_machine else 0)
        if position == count or machine == tree.slot[s + 1]:
            depth -= 1
            continue
        start = max(state[p], state[machine])
        path[depth, 3], path[depth + 1, 3] = branch if by_machine else position, -1
        if start + parts.times[s, p] > tree.due[s, p]:
            continue
        depth += 1
        after = tree.states[depth]
        for i in range(len(state)):
            after[i] = state[i]
        _move_on(parts, tree, after, p, start)
        # In order of time, what goes later on this stage starts no sooner, whatever its machine.
        for k in range(machine, tree.slot[s + 1]):
            following = state[k + 1] if k + 1 < tree.slot[s + 1] else NEVER
            after[k] = max(min(following, max(after[p], state[k])), start)
    return INFEASIBLE
