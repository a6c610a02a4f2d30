"""What energy costs between two times."""

import math

from milp_sched.heuristics.operations.records import Records, Tables
from milp_sched.runtime.jit import inner

MOST_PERIODS = 24
"""How many periods of the tariff are searched for one operation's cheapest start."""


@inner
def period_of(shop: Tables, time: int) -> int:
    period: int = shop.period_at[min(time >> shop.period_bits, len(shop.period_at) - 1)]
    while shop.periods[period + 1].begin <= time:
        period += 1
    return period


@inner
def accrued(shop: Tables, time: int) -> float:
    """The integral of the price from 0. Without a tariff, every price is 1."""
    period = shop.periods[period_of(shop, time)]
    total: float = period.accrued + period.price * (time - period.begin)
    return total


@inner
def gap_cost(machine: Records, length: int, price_sum: float, closing_price: float) -> float:
    """Between two operations, a machine idles or restarts, whichever is cheaper."""
    cost: float = machine.idle_power * price_sum
    if length >= machine.restart_time and machine.restart_energy < math.inf:
        cost = min(cost, machine.restart_energy * closing_price)
    return cost
