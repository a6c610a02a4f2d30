"""The instances that no exact method takes."""

from milp_sched.errors import InputError
from milp_sched.models.data import Data
from milp_sched.problems import Instance

MOST_NONZEROS = 1_000_000
MOST_OPERATIONS = 1_000
MOST_PAIRS = 100_000


def require_finite_front(instance: Instance) -> None:
    if instance.shop.rewards_waiting:
        raise InputError(
            f"the objective {instance.shop.objective} falls for as long as a job waits, so its "
            "exact front never ends; use `milp-sched heuristic`, whose schedules do not wait"
        )


def require_interval_model_fits(instance: Instance) -> None:
    shop = instance.shop
    require_size("the model", len(shop.operations[0]), "operations", MOST_OPERATIONS)
    data = Data(shop)
    if shop.permutation or shop.product_order or data.one_order_suffices:
        ordered = list(data.at.values())
    else:
        units = data.groups_at if shop.group_names else data.at.get
        ordered = [list(units(s) or ()) for s in data.stages if data.has_setups(s)]
    pairs = sum(len(here) ** 2 for here in ordered)
    pairs += len(set(data.product.values())) ** 2 * len(data.stages)
    require_size("the model", pairs, "pairs to order", MOST_PAIRS)


def require_size(what: str, size: int, unit: str, limit: int) -> None:
    if size <= limit:
        return
    raise InputError(
        f"{what} is too large to build: {size:,} {unit}, against a limit of {limit:,}; "
        "use `milp-sched heuristic` for an approximate front"
    )
