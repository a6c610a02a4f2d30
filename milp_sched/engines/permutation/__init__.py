"""Permutation flow shops, by labels over sets of jobs.

Except for earliness, no objective gains from finishing a job later, so a schedule is just an order
of the jobs. A *label* stands for the beginning of an order: which jobs are done, when each machine
is free, and each objective so far. If A takes 1 and 4 on two machines, and B takes 3 and 2, then A,
B frees them at 4 and 7 with a flow time of 12, and B, A at 4 and 9 with 14. So B, A can be dropped.

An order is skipped by only three rules. All rest on one fact: if a machine is free later, no job
that follows ends sooner.

1. A label is dropped if another has the same jobs, and is no worse in any free time or objective.
   With setups, their last jobs must also be of one family.
2. A job may not come next if a known schedule weakly dominates the bounds that this would give.
3. If no job that may come next can use a machine before some time, the label counts the machine as
   busy until then. This delays nothing, and lets rule 1 apply more often.

The best point of each objective is proved first, which takes far less time. With no further rule,
the least makespan is also sought with the stages reversed, where the reversed order has the same
makespan. With three objectives or more, neighbouring bounds are merged into their least values, so
that the lower front stays small.

`search` plans the passes, and `sweep` runs one, a `depth` at a time. The kernels are `labels`,
`append`, `dominance`, `bounds`, `due_dates` and `goal`, which read the `arrays` that `data` and
`tables` make. `lower_front` pools the labels' bounds. `local_search` finds good orders to prune
with, and `makespan` finds the least makespan on its own. `pairs` has finer tables for long proofs,
and `endings` serves the point of least makespan where no table fits. Where earliness costs,
`curves`, `waiting` and `cheapest` take part. Shops with factories or speeds go to the package
`factories`.
"""

import numpy as np

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.permutation.arrays import MOST_OBJECTIVES
from milp_sched.engines.permutation.data import (
    KINDS,
    data_of,
    horizon_of,
    largest_value,
    last_early_time,
)
from milp_sched.engines.permutation.factories import ENGINE as FACTORIES
from milp_sched.engines.permutation.factories import has_factories_or_speeds
from milp_sched.engines.permutation.makespan import MakespanSearch
from milp_sched.engines.permutation.search import NAME, Search
from milp_sched.models.data import Data
from milp_sched.problems import Instance
from milp_sched.proof.ledger import MOST_POINTS
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

_MOST_JOBS = 62
_MOST_MACHINES = 100
_WAITING = ("makespan", "earliness_tardiness"), ("makespan", "earliness")
_MOST_WAITING_JOBS = 20
_MOST_WAITING_STEPS = 10**6


def _sample(unit: int) -> dict[str, object]:
    jobs = [{"times": [unit * a, b], "due": 3} for a, b in [(1, 3), (2, 1), (3, 2)]]
    return {"problem": "flow-shop", "permutation": True, "stages": [{}, {}], "jobs": jobs}


class Permutation(CompiledEngine):
    name = NAME
    samples = (
        *(_sample(1), _sample(2**30), {**_sample(1), "objectives": list(_WAITING[0])}),
        *FACTORIES.samples,
    )
    """For kernels that count in 32 bits, and in 64, for earliness, and for factories or speeds."""
    scope = Scope(
        {Rule.PERMUTATION, Rule.RELEASE, Rule.TRANSPORT, Rule.BLOCKING, Rule.NO_WAIT}
        | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.DUE_WINDOWS},
        KINDS,
        KINDS,
        counts=range(1, MOST_OBJECTIVES + 1),
    )

    def refusal(self, instance: Instance) -> str | None:
        if has_factories_or_speeds(instance.shop):
            return FACTORIES.refusal(instance)
        return super().refusal(instance)

    def limit(self, shop: Grid) -> str | None:
        if not all(objective.whole for objective in shop.objectives):
            return "counts in whole numbers, for which these weights have too many decimals"
        if largest_value(shop) >= 2**53:
            return "counts in whole numbers, for which these times and weights are too large"
        jobs, machines = shop.times.shape
        if jobs > _MOST_JOBS or machines > _MOST_MACHINES:
            return (
                f"takes at most {_MOST_JOBS} jobs and {_MOST_MACHINES} stages, "
                f"not {jobs:,} and {machines:,}"
            )
        if machines > 1 and not Data(shop).keeps_one_order:
            return "takes only shops in which no job may overtake another (the rule permutation)"
        return _limit_of_waiting(shop) if shop.waiting_pays else None

    def sample_for(self, instance: Instance) -> int:
        if has_factories_or_speeds(instance.shop):
            return len(self.samples) - 1
        if instance.shop.waiting_pays:
            return 2
        return 0 if data_of(instance.grid).times.itemsize == 4 else 1

    def rehearse(self, task: Task) -> None:
        if has_factories_or_speeds(task.instance.shop):
            return FACTORIES.rehearse(task)
        search = Search(task)
        search.sweep(1, search.leanings[0]).advance(search.proved)
        self.rehearse_last(task)

    def rehearse_last(self, task: Task) -> None:
        if has_factories_or_speeds(task.instance.shop):
            return
        search = Search(task)
        MakespanSearch(search.data).advance(1, threads=1)
        search.build_tables()
        search.refine_tables()
        search.local.explore(np.arange(3)[None])

    def search(self, task: Task) -> None:
        if has_factories_or_speeds(task.instance.shop):
            return FACTORIES.search(task)
        Search(task).run()


def _limit_of_waiting(shop: Grid) -> str | None:
    if shop.formulas not in _WAITING:
        return "takes earliness only as the second of two objectives, after makespan"
    if held := shop.rules & {Rule.BLOCKING, Rule.NO_WAIT}:  # a job that waits holds up other stages
        return f"does not know the rule {min(held)} where earliness costs"
    if len(shop.times) > _MOST_WAITING_JOBS:
        return f"takes at most {_MOST_WAITING_JOBS} jobs where earliness costs"
    # The ledger holds a point for each step of waiting, and `cheapest` a cost for each makespan.
    if last_early_time(shop) > MOST_POINTS or horizon_of(shop) > _MOST_WAITING_STEPS:
        return "counts all time steps where earliness costs, and these times have too many"
    return None


ENGINE = Permutation()
