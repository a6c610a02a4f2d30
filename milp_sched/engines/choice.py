"""Which engine fits a shop, which can confirm its front, and how far a proof usually gets.

Each engine's `refusal` says what it can take, so nothing here bears on whether a proof is right.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from milp_sched.engines import BOUNDS_ONLY, CHECKS, compiled_engines
from milp_sched.engines.base import CompiledEngine, Engine, Task
from milp_sched.problems import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import Shop

_FEW_PERMUTED_JOBS = 30
"""With more jobs the front mostly stays open, and the heuristic and CP-SAT may add to it."""
_JOBS_IN_TABLES = 25
"""With more, `permutation` has no room for the tables that guide its narrow passes."""
_FEW_PRODUCTS = 10
"""With more, CP-SAT does not overtake `dp`."""
_FEW_GROUPS = 20
"""With more unlike jobs, `tariff` is slow to find schedules, and others may add to its front."""
_FEW_ORDERS = 400_000
"""For `enumeration`, at one stage. Eight jobs never have more."""
ONE_FAMILY = frozenset({"branch", "bottleneck"})
"""One fault could mislead both, so neither is picked to confirm the other."""


class Fit(IntEnum):
    """How well a compiled engine does on a shop that it takes."""

    POOR = 0
    GOOD = 1
    DECISIVE = 2
    """No other engine is ever the quicker, so none need try."""


def fit(engine: Engine, instance: Instance) -> Fit:
    shop = instance.shop
    match engine.name:
        case "dp":
            from milp_sched.engines.recursion import needs_cuts

            if not needs_cuts(instance.grid):
                return Fit.DECISIVE
            made_for_it = Rule.ASSEMBLY in shop.rules
        case "permutation":
            from milp_sched.engines.permutation import factories

            if factories.has_factories_or_speeds(shop):
                return Fit.DECISIVE if factories.is_quick(shop) else Fit.GOOD
            return Fit.DECISIVE if len(shop.names) <= _FEW_PERMUTED_JOBS else Fit.GOOD
        case "tariff":
            from milp_sched.models.tariffs.counts import Counts

            return Fit.DECISIVE if len(Counts(shop).groups) <= _FEW_GROUPS else Fit.GOOD
        case "bottleneck":
            busiest = np.argmax(instance.grid.times.sum(axis=0) / shop.machines)
            made_for_it = {Rule.SETUPS, Rule.PARALLEL} <= shop.rules and shop.machines[busiest] == 1
        case "branch":
            made_for_it = Rule.ASSEMBLY not in shop.rules
        case "enumeration":
            from milp_sched.engines.checks.enumeration import count_orders

            made_for_it = count_orders(instance.grid) <= _FEW_ORDERS
        case _:
            made_for_it = True
    return Fit.GOOD if made_for_it else Fit.POOR


def wins_long_runs(engine: Engine, instance: Instance) -> bool:
    """Whether CP-SAT is of no use beside this engine, once it has failed for some seconds."""
    match engine.name:
        case "dp":
            return final_jobs(instance.shop) > _FEW_PRODUCTS
        case "bottleneck":
            return fit(engine, instance) == Fit.GOOD
        case "branch":
            return bool(instance.shop.rules & {Rule.SETUPS, Rule.GROUPS})
    return False


def finds_schedules_sooner(engine: Engine, instance: Instance) -> bool:
    """Than the heuristic: `permutation` by narrow passes, and `tariff` by rounding its bound."""
    has_tables = engine.name == "permutation" and len(instance.shop.names) <= _JOBS_IN_TABLES
    return (has_tables or engine.name == "tariff") and fit(engine, instance) == Fit.DECISIVE


def final_jobs(shop: Shop) -> int:
    """How many jobs or products it has, not counting parts."""
    return int((shop.parent < 0).sum())


def ranked_compiled(instance: Instance) -> list[CompiledEngine]:
    """The compiled engines that can prove its front, the best fit first."""
    takers = [e for e in compiled_engines() if e.name != BOUNDS_ONLY and not e.refusal(instance)]
    return sorted(takers, key=lambda engine: -fit(engine, instance))


def best_compiled(instance: Instance) -> CompiledEngine | None:
    return next(iter(ranked_compiled(instance)), None)


def default_solver(*milp_options: object) -> str:
    """Whoever gives a model, method, step or weights has a MILP solver in mind."""
    return "auto" if all(option is None for option in milp_options) else "highs"


def starts_warm(model: str | None) -> bool:
    """The paper's model is for reading, and its rounds should be those of the paper."""
    return model != "paper"


def second_opinions(task: Task, provers: set[str]) -> list[str]:
    """The engines that can confirm a front which these have proved, quickest first."""
    instance, names = task.instance, []
    if task.wants_whole_front:
        checks = [check for check in compiled_engines(CHECKS) if not check.refusal(instance)]
        engines = [*ranked_compiled(instance), *checks]
        names = [engine.name for engine in engines if fit(engine, instance) > Fit.POOR]
    if provers & ONE_FAMILY:
        names = [name for name in names if name not in ONE_FAMILY]
    return [*names, "cpsat", "highs"]


class Reach(NamedTuple):
    """How far `auto` gets. The sizes are the measured ones of docs/benchmarks.md."""

    kind: str
    counted: str
    usual: int
    """Up to this many, proofs mostly finish."""
    most: int
    """Beyond this many, they are not to be expected."""


def reach(instance: Instance) -> Reach:
    shop, engine = instance.shop, best_compiled(instance)
    name = engine.name if engine else None
    if engine and name == "dp" and fit(engine, instance) == Fit.DECISIVE:
        return Reach("this kind of shop", "jobs", 60, 99)
    if engine and name == "tariff" and fit(engine, instance) == Fit.DECISIVE:
        return Reach("a shop of equal jobs under a tariff", "jobs", 250, 500)
    if Rule.ASSEMBLY in shop.rules:
        in_series = len(shop.machines) > 2
        return Reach("an assembly shop", "products", *((25, 50) if in_series else (50, 99)))
    if len(shop.speeds) > 1:
        return Reach("a shop with speeds", "jobs", *((9, 12) if shop.speed_per_job else (5, 8)))
    if name == "permutation" or shop.permutation or shop.machines.sum() == 1:
        return Reach("a shop with one order of jobs", "jobs", 20, 30)
    if shop.is_job_shop:
        return Reach("a job shop", "jobs", 15, 20)
    if Rule.GROUPS in shop.rules:
        return Reach("a shop with groups", "jobs", 20, 30)
    kind = "a hybrid shop" if Rule.PARALLEL in shop.rules else "a shop with a free order of jobs"
    return Reach(kind, "jobs", 12, 20)
