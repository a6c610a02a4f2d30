"""Depth-first search, in which each refutation is carried back from the leaves as a nogood.

A node is a partial order that frees the machines at f, has cost c, and leaves jobs of weight W. Its
*state* has two rows: f, and c + W × f. It is *refuted* when it cannot beat the front. A refutation
comes with its *slack*: by how much each entry of the state could be less before the argument fails.

At a leaf, the argument takes one machine for the makespan, one for the next job's completion, and
one for the flow time of the others. Once all children of a node are refuted, the least of their
slacks make its nogood. To be an independent check, the search has none of the labels, raised free
times or passes of the engine `permutation`.
"""

from typing import NamedTuple

from milp_sched.engines.checks.nogoods.bounds import AMPLE, Jobs, Table, solve_machines
from milp_sched.engines.checks.nogoods.store import Store, learn, recall
from milp_sched.runtime.arrays import Ints, Numbers
from milp_sched.runtime.jit import inner, kernel

PAUSED, FOUND, EXHAUSTED = range(3)
_MACHINES = 128
"""More than the engine takes."""


class Path(NamedTuple):
    """By depth, the nodes from the root to the one in hand."""

    left: Ints
    cost: Ints
    weight: Ints
    state: Ints
    slack: Ints
    """What all children that are refuted so far allow."""
    children: Ints
    waiting: Ints
    """The next jobs to try, the best last, and how many they are: -1 if they are not yet listed."""
    rank: Ints
    after: Ints
    rows: Numbers
    """Spare arrays for `solve_machines`."""
    depth: Ints


@kernel(_nrt=False)
def advance(
    data: Jobs, table: Table, path: Path, store: Store, first: Ints, second: Ints, budget: int
) -> int:
    """Look for an order that no corner (first, second) weakly dominates.

    When FOUND, the order is in `children`. A corner must dominate it before the next call.
    """
    for _ in range(budget):
        d = path.depth[0]
        if path.waiting[d] < 0:
            if not _branch(data, table, path, d, first, second):
                return FOUND
        elif path.waiting[d] == 0:
            if d == 0:
                return EXHAUSTED
            learn(store, path.left[d], path.state[d], path.slack[d])
            path.depth[0] = d - 1
            _carry_back(path, d - 1)
        else:
            path.waiting[d] -= 1
            _step(data, path, d, path.children[d, path.waiting[d]])
            if recall(store, path.left[d + 1], path.state[d + 1], path.slack[d + 1]):
                _carry_back(path, d)
            else:
                path.depth[0], path.waiting[d + 1] = d + 1, -1
    return PAUSED


@inner
def _step(data: Jobs, path: Path, d: int, job: int) -> None:
    time, e = 0, d + 1
    for k in range(data.times.shape[1]):
        path.state[e, 0, k] = time = max(time, path.state[d, 0, k]) + data.times[job, k]
    path.left[e], path.weight[e] = path.left[d] ^ 1 << job, path.weight[d] - data.weights[job]
    path.cost[e] = path.cost[d] + data.weights[job] * time
    for k in range(data.times.shape[1]):
        path.state[e, 1, k] = path.cost[e] + path.weight[e] * path.state[e, 0, k]


@inner
def _carry_back(path: Path, d: int) -> None:
    """Charge the child's slack on each machine to the last machine that held its job up.

    An entry of the child's second row is a constant plus a weighted mean of two of the parent's:
    that machine's, and that of the machine which decided the job's completion. So it falls by no
    more than the greater of their falls.
    """
    held, least, e = 0, AMPLE, d + 1
    for k in range(path.state.shape[2]):
        held = k if k and path.state[d, 0, k] > path.state[e, 0, k - 1] else held
        path.slack[d, 0, held] = min(path.slack[d, 0, held], path.slack[e, 0, k])
        path.slack[d, 1, held] = min(path.slack[d, 1, held], path.slack[e, 1, k])
        least = min(least, path.slack[e, 1, k])
    path.slack[d, 1, held] = min(path.slack[d, 1, held], least)


@inner
def _branch(data: Jobs, table: Table, path: Path, d: int, first: Ints, second: Ints) -> bool:
    """Refute the children that bounds can, and list the others. False if one is a better order."""
    (jobs, machines), left, slack, count = data.times.shape, path.left[d], path.slack[d], 0
    if len(table.rows):
        rows, row = table.rows, table.first_row[left]
    else:
        rows, row = path.rows, 0
        solve_machines(data, left, path.weight[d], path.after, rows)
    for k in range(machines):
        slack[0, k] = slack[1, k] = AMPLE
    for job in range(jobs):
        if not left >> job & 1:
            continue
        others = path.weight[d] - data.weights[job]
        makespan = end = flow = 0
        for k in range(machines):  # each greatest value has its machine in the lowest bits
            free = path.state[d, 0, k]
            makespan = max(makespan, (free + rows[row, 0, k]) * _MACHINES + k)
            end = max(end, (free + data.times[job, k] + data.tails[job, k]) * _MACHINES + k)
            flow = max(flow, (others * free + rows[row, 1, k]) * _MACHINES + k)
        makespan, by_makespan = divmod(makespan, _MACHINES)
        end, by_end = divmod(end, _MACHINES)
        flow, by_flow = divmod(flow, _MACHINES)
        cost, corner, row = path.cost[d] + data.weights[job] * end + flow, 0, row + 1
        while corner < len(second) and second[corner] > cost:
            corner += 1
        if corner < len(second) and first[corner] <= makespan:
            # Any corner that dominates the bounds will do. It is best if both slacks are large.
            while 0 < corner < len(second) - 1:
                if (makespan - first[corner + 1]) * (others + 1) <= cost - second[corner]:
                    break
                corner += 1
            slack[0, by_makespan] = min(slack[0, by_makespan], makespan - first[corner])
            slack[1, by_end] = min(slack[1, by_end], cost - second[corner])
            slack[1, by_flow] = min(slack[1, by_flow], cost - second[corner])
            continue
        at, count = count, count + 1
        rank = cost + (others + 1) * makespan
        while at and path.rank[at - 1] < rank:
            path.children[d, at], path.rank[at] = path.children[d, at - 1], path.rank[at - 1]
            at -= 1
        path.children[d, at], path.rank[at] = job, rank
        if d + 1 == jobs:
            return False
    path.waiting[d] = count
    return True
