"""A second opinion on makespan against flow time in a permutation flow shop.

It searches depth first, on one core, for an order that beats the front. When it has ruled out a
partial order, it stores the reason as a *nogood*, which rules out later ones of the same jobs. It
shares with the engine `permutation` only the code for vector arithmetic and for turning an order
into a schedule. However, both build on the classical bounds for one machine.
"""

from fractions import Fraction
from itertools import cycle

import numpy as np

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.checks.nogoods import search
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
_WORK_A_CALL = 2**21
"""Steps × jobs × machines: some hundredths of a second."""


class Tree:
    """One search, which can be paused. A `mirrored` one places the jobs from last to first."""

    def __init__(self, task: Task, weights: Ints, memory: int, mirrored: bool = False) -> None:
        self.task, self.direction = task, -1 if mirrored else 1
        times = np.array(task.instance.grid.times[:, :: self.direction], np.int64, order="C")
        jobs, machines = times.shape
        ratios = np.vectorize(Fraction)(weights.astype(object), times.T.astype(object))
        orders = np.array(np.argsort(-ratios, axis=1), np.int64, order="C")
        tails = np.array(times.sum(axis=1, keepdims=True) - times.cumsum(axis=1), order="C")
        self.data = search.Jobs(times, tails, weights, orders, int(times.sum()))

        def by_depth(*shape: int) -> Ints:
            return np.zeros((jobs + 1, *shape), np.int64)

        self.path = search.Path(
            left=by_depth() + (1 << jobs) - 1,
            free=by_depth(machines),
            cost=by_depth(),
            weight=by_depth() + weights.sum(),
            slack=by_depth(2, machines),
            spare=by_depth(),
            children=by_depth(jobs),
            waiting=by_depth() - 1,
            rank=by_depth(),
            rest=np.zeros((2, jobs, machines), np.int64),
            depth=np.zeros(1, np.int64),
        )
        self.store = new_store(jobs, machines, memory)

    def advance(self, first: Ints, second: Ints) -> bool:
        """Search on for a moment, and say whether these corners are now known to dominate all."""
        path, store, budget = self.path, self.store, 1 + _WORK_A_CALL // self.data.times.size
        if store.older[0] + 1 == len(store.blocks):
            store.slots[:] = store.older[0] = 0  # to forget costs only time
        status = search.advance(self.data, path, store, first, second, budget)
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
        if max(shop.weight.sum(), 1) * shop.times.sum() >= search.AMPLE // 2:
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
        """Find the least makespan, from whichever end is quicker, and then the other points."""
        ledger, weights = task.staircases, task.instance.shop.weight.astype(np.int64)
        unweighted, any_cost = np.zeros_like(weights), np.array([-search.AMPLE])
        ends = cycle([Tree(task, unweighted, task.memory // 2, end) for end in (False, True)])
        while not next(ends).advance(first := ledger.upper.first[:1].copy(), any_cost):
            if task.done:
                return
        ledger.claim(NAME, Staircase.of(first, [0]))
        del ends
        tree = Tree(task, weights, task.memory)
        while not task.done:
            upper = ledger.upper
            # No makespan is below the first corner's, so that corner asks nothing of it.
            if tree.advance(np.append(0, upper.first[1:]), upper.second.astype(np.int64)):
                ledger.claim(NAME, upper)


ENGINE = Nogoods()
