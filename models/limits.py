"""The instances that the models do not take. Asking needs no solver to be loaded."""

import math

import numpy as np

from milp_sched.errors import InputError
from milp_sched.models.data import Data, Pool
from milp_sched.models.uncertain import UNCERTAIN
from milp_sched.problems import Instance
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import PAPERS_RULES, Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop

MOST_NONZEROS = 1_000_000
MOST_OPERATIONS = 1_000
MOST_PAIRS = 100_000
MOST_INTERVALS = 20_000
MOST_MODES = 200_000

_OBJECTIVES = frozenset(
    {"makespan", "flow_time", "tardiness", "earliness_tardiness", "max_tardiness", "tardy_jobs"}
    | {"setup_time", "energy", "earliness", "workload", "max_workload", "setup_cost"}
    | {"energy_cost"}
)
INTERVAL_SCOPE = Scope(
    PAPERS_RULES
    | {Rule.RELEASE, Rule.TRANSPORT, Rule.PRECEDENCE, Rule.BLOCKING, Rule.NO_WAIT, Rule.DOWN}
    | {Rule.UNRELATED, Rule.INELIGIBLE, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.DUE_WINDOWS}
    | {Rule.ROUTES, Rule.MACHINE_TRANSPORT, Rule.FACTORIES, Rule.SHARED, Rule.UNLIKE_FACTORIES}
    | {Rule.SPEEDS, Rule.MACHINE_SPEEDS, Rule.SPEED_PER_JOB, Rule.FINITE_BUFFERS, Rule.DEADLINES}
    | {Rule.JOB_POWERS, Rule.SETUP_POWER, Rule.IDLE_FACTORY, Rule.IDLE_LAST, Rule.IDLE_BETWEEN}
    | {Rule.RESTARTS},
    _OBJECTIVES,
    {*_OBJECTIVES, *UNCERTAIN},
    ANY_COUNT,
)
"""What the CP-SAT model knows. It stands here because that model's files load OR-Tools."""


def require_finite_front(instance: Instance) -> None:
    if instance.shop.rewards_waiting:
        raise InputError(
            f"the objective {instance.shop.formulas[-1]} falls for as long as a job waits, so its "
            "exact front never ends; use `milp-sched heuristic`, whose schedules do not wait"
        )


def modes_matter(shop: Shop) -> bool:
    """Whether some objective rests on the choice of modes, and there is such a choice."""
    if "max_workload" in shop.formulas:
        return len(shop.every_mode.operation) > len(shop.centre)
    differ = bool((shop.modes.duration > shop.shortest[shop.modes.operation]).any())
    if {"energy", "energy_cost"} & set(shop.formulas):
        same_operation = np.diff(shop.every_mode.operation) == 0
        return differ or bool(np.diff(shop.every_power)[same_operation].any())
    return differ and "workload" in shop.formulas


def interval_pools(data: Data, stage: int) -> list[Pool]:
    """Where idling depends on a machine's own first or last work, each is a pool of its own."""
    pools = data.pools[stage]
    if data.shop.idle not in ("last", "between"):
        return pools
    return [pool._replace(machines=[k]) for pool in pools for k in pool.machines]


def may_restart(data: Data, stage: int, pool: Pool) -> bool:
    energy = data.shop.restart_energy
    return energy is not None and bool(energy[stage - 1, pool.machines[0] - 1] < math.inf)


def interval_model_limit(shop: Shop) -> str | None:
    if refusal := too_large(len(shop.centre), "operations", MOST_OPERATIONS):
        return refusal
    if refusal := too_large(len(shop.modes.operation), "modes", MOST_MODES):
        return refusal
    data = Data(shop)
    pools = [(s, pool) for s in data.stages for pool in interval_pools(data, s)]
    intervals = sum(len(pool.times) + len(pool.down) for _, pool in pools)
    if refusal := too_large(intervals, "choices of machine and down times", MOST_INTERVALS):
        return refusal
    if shop.tariff is not None:
        parts = (len(shop.centre) + len(pools)) * int((shop.tariff[:, 0] <= data.horizon).sum())
        if refusal := too_large(parts, "pairs of an operation and a price", MOST_INTERVALS):
            return refusal
    one_order = data.keeps_one_order or shop.product_order or data.one_order_suffices
    pairs = sum(
        len(data.groups_at(s) if shop.group_names else pool.times) ** 2
        for s, pool in pools
        if one_order or data.has_setups(s) or may_restart(data, s, pool)
    )
    if one_order:
        pairs = max(pairs, len(data.jobs) ** 2)
    if data.ends_in_assembly:
        pairs += len(data.at[data.stages[-1]]) ** 2 * len(data.stages)
    return too_large(pairs, "pairs to order", MOST_PAIRS)


def too_large(size: int, unit: str, limit: int) -> str | None:
    if size <= limit:
        return None
    return f"would be too large to build: {size:,} {unit}, against a limit of {limit:,}"
