"""How large a model's numbers can grow, which decides whether a solver's answer is trusted."""

import numpy as np

from milp_sched.models.data import Data
from milp_sched.models.uncertain import UNCERTAIN
from milp_sched.shop.objectives import FORMULAS
from milp_sched.shop.shop import Shop


def magnitude(data: Data) -> float:
    """About the largest coefficient in a MILP.

    An objective that gets a cap is a constraint too, whose value may be a thousand times as large.
    """
    shop = data.shop
    dues = [*data.due.values(), *data.due_from.values()] if not shop.is_uncertain else ()
    steepest = max(max(rates(shop, formula), default=0) for formula in shop.formulas)
    capped = shop.formulas[:1] if len(shop.formulas) == 2 else shop.formulas
    return max(data.horizon, *dues, steepest, *(largest_value(data, f) / 1000 for f in capped))


def rates(shop: Shop, formula: str) -> set[float]:
    """The weights, powers or priced powers that are the objective's coefficients."""
    if formula == "energy_cost":
        assert shop.tariff is not None
        prices = shop.tariff[:, 1]
        extremes = {int(prices.max()), int(prices.min(where=prices > 0, initial=prices.max()))}
        return {power * price for power in rates(shop, "energy") for price in extremes}
    tables = [getattr(shop, name) for name in FORMULAS[formula].rates]
    if formula == "energy":
        tables += [shop.mode_power, shop.setup_power, shop.restart_energy]
    given = [table[np.isfinite(table)] for table in tables if table is not None]
    return {rate for table in given for rate in table.tolist()}


def largest_value(data: Data, formula: str) -> float:
    """A bound on the objective, and on every partial sum of its terms."""
    shop = data.shop
    if formula == "flow_time":
        return data.horizon * sum(data.weight.values())
    if formula == "tardy_jobs":
        return sum(data.beta.values())
    if formula == "energy":
        return _most_energy(shop, data.horizon)
    if formula == "energy_cost":
        assert shop.tariff is not None
        return _most_energy(shop, data.horizon) * max(1, int(shop.tariff[:, 1].max()))
    if formula == "setup_time":
        return data.horizon * min(int(shop.machines.sum()), len(shop.centre))
    if formula == "setup_cost":
        return len(shop.centre) * max(rates(shop, formula))
    if formula == "workload":
        longest = np.zeros_like(shop.shortest)
        np.maximum.at(longest, shop.modes.operation, shop.modes.duration)
        return sum(longest.tolist())
    if formula in ("makespan", "max_tardiness", "max_workload"):
        return data.horizon
    cost = UNCERTAIN.get(formula, lambda late, sd: late)
    # A job with no due date can still be early, and deadlines may end the horizon long before.
    date = {j: data.due[j] or data.due_from[j] for j in data.jobs}
    return sum(
        (data.alpha[j] + data.beta[j]) * abs(cost(data.horizon + date[j], data.due_sd[j]))
        for j in data.jobs
        if data.alpha[j] or data.beta[j]
    )


def _most_energy(shop: Shop, horizon: int) -> float:
    """Every machine idles throughout, and each operation, setup and restart changes that."""
    assert shop.idle_power is not None
    idle, (operation, machine, _, _) = shop.idle_power, shop.every_mode
    cells = shop.centre[operation], machine
    change = np.abs(shop.every_power - idle[cells]) * horizon
    if shop.setup_power is not None:
        change += np.abs(shop.setup_power - idle)[cells] * horizon
    if shop.restart_energy is not None:
        restart = shop.restart_energy[cells]
        change += np.where(np.isfinite(restart), restart + idle[cells] * horizon, 0)
    greatest = np.zeros(len(shop.centre))
    np.maximum.at(greatest, operation, change)
    return float(horizon * idle.sum() + greatest.sum())
