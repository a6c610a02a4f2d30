"""The engine `tariff`: the makespan against the energy cost, on parallel machines.

It takes the bounds on the makespan, or *caps*, one by one on each core. For each, pricing.py gives
a lower bound and says which starts could beat the best schedule so far, and HiGHS solves the Pyomo
model of models/tariffs/ with only those. A run that is cut short has those bounds as its lower
front. search.py holds the order of this work.
"""

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.models.limits import too_large
from milp_sched.models.magnitudes import largest_value
from milp_sched.models.tariffs.counts import Counts
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop

MOST_VARIABLES = 400_000
_MOST_CHOICES = 1_000_000
_RULES = {
    *(Rule.PARALLEL, Rule.UNRELATED, Rule.INELIGIBLE, Rule.JOB_POWERS, Rule.SPEEDS),
    *(Rule.MACHINE_SPEEDS, Rule.RELEASE, Rule.DEADLINES, Rule.DOWN, Rule.UNLIKE_FACTORIES),
    # These bind nothing where each job has one operation.
    *(Rule.ROUTES, Rule.FACTORIES, Rule.SHARED, Rule.SPEED_PER_JOB, Rule.PERMUTATION),
    *(Rule.BLOCKING, Rule.NO_WAIT),
}


class Tariff(CompiledEngine):
    name, libraries = "tariff", ("numba", "pyomo", "highspy")
    scope = Scope(_RULES, {"makespan"}, {"energy_cost"})
    samples = (
        {
            "problem": "flow-shop",
            "objectives": ["makespan", "energy_cost"],
            "tariff": [[0, 2], [1, 1]],
            "stages": [{"machines": [{"power": 1}]}],
            "jobs": [{"times": [1]}],
        },
    )

    def limit(self, shop: Shop) -> str | None:
        if len(shop.machines) > 1 or len(shop.centre) > len(shop.names):
            return "takes only one stage, at which each job has one operation"
        choices = max(len(shop.modes.operation), len(shop.names) * int(shop.machines[0]))
        if refusal := too_large(choices, "choices of machine and speed", _MOST_CHOICES):
            return refusal
        counts = Counts(shop)
        if refusal := too_large(counts.size, "variables", MOST_VARIABLES):
            return refusal
        # Sums of prices have a term for each job, and at most one for each machine and step.
        terms = counts.horizon * int(counts.machines.sum()) + len(shop.names)
        if largest_value(counts.data, "energy_cost") > 2**52 or counts.dearest * terms > 2**57:
            return "does not take costs as large as these, in their smallest unit"
        return None

    def search(self, task: Task) -> None:
        from milp_sched.engines.tariff.search import Search

        Search(task, self.name).run()


ENGINE = Tariff()
