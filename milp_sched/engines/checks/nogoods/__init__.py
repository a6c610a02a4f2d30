"""A second opinion on makespan against flow time in a permutation flow shop.

It searches depth first, on one core, for an order that beats the front. When it has ruled out a
partial order, it stores the reason as a *nogood*, which rules out later ones of the same jobs. It
shares no code for search or bounds with the engine `permutation`. However, both bound the remaining
jobs by the same two ideas: one machine alone, and a recursion over all sets of jobs.
"""

from fractions import Fraction
from itertools import cycle

import numpy as np

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.checks.nogoods import search
from milp_sched.engines.checks.nogoods.bounds import (
    AMPLE,
    Jobs,
    Table,
    fill_table,
    new_table,
    table_size,
)
from milp_sched.engines.checks.nogoods.store import new_store
from milp_sched.proof.staircase import Staircase
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.earliest import earliest
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

NAME = "nogoods"
_MOST_JOBS = 62
_MOST_MACHINES = 100
_TABLE_SHARE = 0.6
"""Of the memory, at most. The nogoods get the rest."""
_WORK_A_CALL = 2**21
"""Steps × jobs × machines: some hundredths of a second."""


def jobs_of(times: Ints, weights: Ints) -> Jobs:
    times = np.array(times, np.int64, order="C")
    ratios = np.vectorize(Fraction)(weights.astype(object), times.T.astype(object))
    orders = np.array(np.argsort(-ratios, axis=1), np.int64, order="C")
    tails = np.array(times.sum(axis=1, keepdims=True) - times.cumsum(axis=1), order="C")
    return Jobs(times, tails, weights, orders)


def table_of(task: Task, data: Jobs) -> Table:
    """An empty one if it would take too much memory, or if time runs out."""
    jobs, machines = data.times.shape
    if table_size(jobs, machines) > _TABLE_SHARE * task.memory:
        return new_table(0, machines)
    table, step = new_table(jobs, machines), 1 + _WORK_A_CALL // data.times.size
    for low in range(0, 1 << jobs, step):
        if task.clock.expired:
            return new_table(0, machines)
        fill_table(data, table, low, min(low + step, 1 << jobs), np.zeros((2, machines), np.int64))
    return table


class Tree:
    """One search, which can be paused. In the `direction` -1, `data` has the stages reversed, and
    the jobs are placed from last to first."""

    def __init__(self, task: Task, data: Jobs, table: Table, memory: int, direction: int) -> None:
        self.task, self.data, self.table, self.direction = task, data, table, direction
        jobs, machines = data.times.shape

        def by_depth(*shape: int) -> Ints:
            return np.zeros((jobs + 1, *shape), np.int64)

        self.path = search.Path(
            left=by_depth() + (1 << jobs) - 1,
            cost=by_depth(),
            weight=by_depth() + data.weights.sum(),
            state=by_depth(2, machines),
            slack=by_depth(2, machines),
            children=by_depth(jobs),
            waiting=by_depth() - 1,
            rank=by_depth(),
            after=by_depth(2, machines),
            rows=np.zeros((jobs, 2, machines), np.int32),
            depth=np.zeros(1, np.int64),
        )
        self.store = new_store(jobs, machines, memory)

    def advance(self, first: Ints, second: Ints) -> bool:
        """Search on for a moment, and say whether these corners are now known to dominate all."""
        path, store, budget = self.path, self.store, 1 + _WORK_A_CALL // self.data.times.size
        if store.older[0] + 1 == len(store.blocks):
            store.slots[:] = store.older[0] = 0  # to forget costs only time
        status = search.advance(self.data, self.table, path, store, first, second, budget)
        if status == search.FOUND:
            jobs = len(self.data.times)
            order = path.children[range(jobs), path.waiting[:jobs].clip(0)]
            rank = np.argsort(order[:: self.direction])
            priority = np.broadcast_to(rank[:, None], self.data.times.shape)
            self.task.offer([earliest(self.task.instance, priority, np.zeros_like(priority))])
        return status == search.EXHAUSTED


class Nogoods(CompiledEngine):
    name = NAME
    scope = Scope({Rule.PERMUTATION}, {"makespan"}, {"flow_time"})
    samples = (
        {
            "problem": "flow-shop",
            "objectives": ["makespan", "flow_time"],
            "stages": [{}],
            "jobs": [{"times": [1]}],
        },
    )

    def limit(self, shop: Grid) -> str | None:
        jobs, machines = shop.times.shape
        if not shop.objectives[1].whole:
            return "counts in whole numbers, for which these weights have too many decimals"
        if max(shop.weight.sum(), 1) * shop.times.sum() >= AMPLE // 2:
            return "counts in 32 bits, for which these times and weights are too large"
        if jobs > _MOST_JOBS or machines > _MOST_MACHINES:
            return (
                f"takes at most {_MOST_JOBS} jobs and {_MOST_MACHINES} stages, "
                f"not {jobs:,} and {machines:,}"
            )
        if machines > 1 and not shop.permutation:
            return "takes only shops in which no job may overtake another (the rule permutation)"
        return None

    def search(self, task: Task) -> None:
        """Find the least makespan, and then the other points."""
        ledger, times = task.staircases, task.instance.grid.times
        data = jobs_of(times, task.instance.shop.weight.astype(np.int64))
        table = table_of(task, data)
        memory = task.memory - table.rows.nbytes - table.first_row.nbytes
        if len(table.rows):
            ends = [Tree(task, data, table, memory, 1)]
        else:  # with weak bounds, one direction may be far quicker than the other
            unweighted = np.zeros_like(data.weights)
            ends = [
                Tree(task, jobs_of(times[:, ::way], unweighted), table, memory // 2, way)
                for way in (1, -1)
            ]
        turns, any_cost = cycle(ends), np.array([-AMPLE])
        while not next(turns).advance(first := ledger.upper.first[:1].copy(), any_cost):
            if task.done:
                return
        ledger.claim(NAME, Staircase.of(first, [0]))
        del ends, turns
        tree = Tree(task, data, table, memory, 1)
        while not task.done:
            upper = ledger.upper
            # No makespan is below the first corner's, so that corner asks nothing of it.
            if tree.advance(np.append(0, upper.first[1:]), upper.second.astype(np.int64)):
                return ledger.claim(NAME, upper)


ENGINE = Nogoods()
