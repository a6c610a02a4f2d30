"""Job shops. Each is a flow shop with one machine a stage, whose jobs get routes of their own."""

from collections.abc import Collection

from milp_sched.generators.draws import Draws
from milp_sched.generators.recipes import Data, require_room

ROUTE_RULES = ("flexible", "recirculation")
_SETUP_TIMES, _SETUP_COSTS = ("setups", "initial_setups"), ("setup_costs", "initial_setup_costs")


def with_routes(shop: Data, name: str, rules: Collection[str]) -> Data:
    """The job shop that has a machine for each stage of the flow shop."""
    stages, count = shop.pop("stages"), len(shop["jobs"][0]["times"])
    require_room(20 * count * len(shop["jobs"]))
    del shop["permutation"]
    shop |= {"problem": "job-shop", "machines": [stage["machines"][0] for stage in stages]}
    shop |= {key: stages[0][key] for key in (*_SETUP_TIMES, *_SETUP_COSTS) if key in stages[0]}
    if "machine-setups" in rules:
        for machine, stage in zip(shop["machines"][1:], stages[1:], strict=True):
            machine |= {key: stage[key] for key in _SETUP_TIMES}
    if "transport" in rules:
        shop["transport"] = Draws(f"{name}/machine-transport").integers(1, 6, count, count)
        for k in range(count):
            shop["transport"][k][k] = 0

    routes, choices = Draws(f"{name}/routes"), Draws(f"{name}/flexible")
    for j, job in enumerate(shop["jobs"]):
        keys, times = routes.integers(0, 2**40, count), job.pop("times")
        route = sorted(range(count), key=keys.__getitem__)
        if "recirculation" in rules:
            route = [key % count for key in keys]
        job["operations"] = [{f"M{k + 1}": t} for k, t in zip(route, times, strict=True) if t]
        if "flexible" in rules:
            for o, operation in enumerate(job["operations"]):
                _add_machines(operation, count, choices, least=1 if j == o == 0 else 0)
    return shop


def _add_machines(operation: dict[str, int], count: int, draws: Draws, least: int) -> None:
    """Up to two further machines, which are slower on average."""
    (time,) = operation.values()
    for _ in range(draws.integers(least, min(2, count - 1))):
        others = [f"M{k}" for k in range(1, count + 1) if f"M{k}" not in operation]
        other = others[draws.integers(0, len(others) - 1)]
        operation[other] = max(1, time * draws.integers(70, 200) // 100)
