"""`permutation` for shops with factories or speeds.

`labels` finds one `factory`'s front for every set of jobs, and `splits` joins those of several.
`completion` has the bounds that prune labels, and `search` runs the passes. All work on whole
arrays, in the batches of `work`, but for the three loops in `kernels`. `positions` has a
lower front for shops of any size, from a linear `programme`.

With speeds, a label is extended by a job together with its speeds. The bounds come from giving each
set just one label, with the least of every free time and objective. They say little about energy.

The linear programme assigns jobs to positions and speeds, and may divide a job between them.
Weighted sums of each pair of objectives give lines that no schedule lies below. Each is worked out
from the dual prices, so it holds even if the solver is inexact or is stopped. The programme leaves
out idling under `between` or with restarts, and is weak if jobs have different weights.
"""

import math

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.permutation.factories.factory import GREATEST, RULES, SUMS, limit
from milp_sched.engines.permutation.factories.search import NAME, Pass, run_passes
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop

_FEW_JOBS, _MOST_JOBS = 16, 24
_MOST_CHOICES = 1024


def has_factories_or_speeds(shop: Shop) -> bool:
    return bool(shop.rules & {Rule.FACTORIES, Rule.SPEEDS})


def choices_of_speed(shop: Shop) -> int:
    """The most that one job can have."""
    speeds = max(len(shop.speeds), 1)
    return speeds if shop.speed_per_job else int(speeds ** len(shop.machines))


def is_quick(shop: Shop) -> bool:
    """Whether the proof is to be expected in seconds, so that a heuristic would only delay it."""
    jobs = len(shop.names)
    if len(shop.speeds) > 1:  # the bounds are weak then, so one factory may go through all jobs
        return math.factorial(jobs) * choices_of_speed(shop) ** jobs <= 10**10
    return jobs <= _FEW_JOBS


class Factories(CompiledEngine):
    name = NAME
    samples = (
        {"problem": "flow-shop", "factories": 3, "stages": [{}], "jobs": [{"times": [1]}] * 3},
    )
    scope = Scope(RULES, GREATEST + SUMS, GREATEST + SUMS, ANY_COUNT)

    def limit(self, shop: Shop) -> str | None:
        if {Rule.BLOCKING, Rule.IDLE_LAST} <= shop.rules:  # labels know when jobs leave, not end
            return f"does not know the rule {Rule.IDLE_LAST} together with {Rule.BLOCKING}"
        if len(shop.speeds) > 1 and len(shop.names) > _FEW_JOBS:
            return f"takes at most {_FEW_JOBS} jobs with speeds"
        if max(len(shop.names), shop.factories) > _MOST_JOBS:
            return f"takes at most {_MOST_JOBS} jobs with factories, and as many factories"
        if choices_of_speed(shop) > _MOST_CHOICES:
            return f"takes at most {_MOST_CHOICES:,} ways to choose the speeds of one job"
        return limit(shop)

    def rehearse(self, task: Task) -> None:
        sample = Pass(task, math.inf)
        sample.run()
        sample.renew_bounds()

    def search(self, task: Task) -> None:
        run_passes(task)


ENGINE = Factories()
