"""`permutation` for shops with factories or speeds. docs/permutation.md gives the method.

`labels` finds one `factory`'s front for every set of jobs, and `splits` joins those of several.
`completion` has the bounds that prune labels, and `search` runs the passes. All work on whole
arrays, in the batches of `work`, but for the three loops in `kernels`. `positions` has a
lower front for shops of any size, from a linear `programme`.
"""

import math

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.permutation.factories.factory import GREATEST, RULES, SUMS, limit
from milp_sched.engines.permutation.factories.search import NAME, Pass, search
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop

_MOST_JOBS = 24
_MOST_FACTORIES = 24
_MOST_CHOICES = 1024
"""Of speeds for one job."""


def has_factories_or_speeds(shop: Shop) -> bool:
    return bool(shop.rules & {Rule.FACTORIES, Rule.SPEEDS})


def choices_of_speed(shop: Shop) -> int:
    """The most that one job can have."""
    speeds = max(len(shop.speeds), 1)
    return speeds if shop.speed_per_job else int(speeds ** len(shop.machines))


def is_within_reach(shop: Shop) -> bool:
    """Whether the proof is to be expected in minutes, by the orders of the fullest factory."""
    jobs = len(shop.names)
    fullest = math.ceil(jobs / shop.factories)
    if shop.speeds:  # then the bounds are weak, and one factory may be searched to the end
        fullest = jobs
    return jobs <= 20 and math.perm(jobs, fullest) * choices_of_speed(shop) ** fullest <= 10**11


class Factories(CompiledEngine):
    name = NAME
    samples = (
        {"problem": "flow-shop", "factories": 3, "stages": [{}], "jobs": [{"times": [1]}] * 3},
    )
    scope = Scope(RULES, GREATEST + SUMS, GREATEST + SUMS, ANY_COUNT)

    def limit(self, shop: Shop) -> str | None:
        if {Rule.BLOCKING, Rule.IDLE_LAST} <= shop.rules:  # labels know when jobs leave, not end
            return f"does not know the rule {Rule.IDLE_LAST} together with {Rule.BLOCKING}"
        for what, count, most in [
            ("jobs with factories or speeds", len(shop.names), _MOST_JOBS),
            ("factories", shop.factories, _MOST_FACTORIES),
            ("choices of speeds for a job", choices_of_speed(shop), _MOST_CHOICES),
        ]:
            if count > most:
                return f"takes at most {most:,} {what}, not {count:,}"
        return limit(shop)

    def rehearse(self, task: Task) -> None:
        sample = Pass(task, math.inf)
        sample.run()
        sample.renew_bounds()

    def search(self, task: Task) -> None:
        search(task)


ENGINE = Factories()
