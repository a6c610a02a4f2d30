"""What a schedule draws over time, for pictures. It rests on the checker's account of energy."""

from typing import NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.energy import charges, draws
from milp_sched.shop.general import GeneralShop
from milp_sched.shop.instance import Instance
from milp_sched.shop.objectives import exactly
from milp_sched.shop.schedule import Schedule


class PowerCurve(NamedTuple):
    """Times are in steps. All schedules of a shop give arrays of the same lengths."""

    since: Ints
    power: Floats
    """What all machines draw from each time to the next, in units of `power_unit`. It ends at 0."""
    on_from: Ints
    on_until: Ints
    """[machine, counted over all stages] when it is first switched on, and last switched off."""
    off: Ints
    """[operation] how long its machine is off before it, or its setup, and is then restarted."""


def power_curve(schedule: Schedule) -> PowerCurve | None:
    """None unless an objective counts energy."""
    shop = schedule.instance.shop
    if shop.idle_power is None:
        return None
    audit = schedule.audit()
    spans, count = draws(shop, audit.facts()), len(audit.operation)
    staying_on, cheapest = charges(spans, shop.tariff)
    is_off = (cheapest < staying_on).astype(bool)
    power = np.where(is_off, 0, spans.power)

    since: Ints = np.unique([spans.begin, spans.end])
    change = np.zeros(3 * count + 1)  # at time 0, and as a setup begins, work begins or work ends
    np.add.at(change, np.searchsorted(since, spans.begin), power)
    np.add.at(change, np.searchsorted(since, spans.end), -power)
    since = np.pad(since, (0, len(change) - len(since)), mode="edge")

    # The spans are the operations, their setups, the gaps before those, and each machine's rest.
    gaps, rests = slice(2 * count, 3 * count), slice(3 * count, None)
    off = np.zeros(count, dtype=np.int64)
    off[audit.operation] = np.where(is_off, spans.end - spans.begin, 0)[gaps]
    on_from, first = np.zeros(shop.idle_power.shape, dtype=np.int64), ~audit.follows
    on_from[audit.centre[first], audit.host[first]] = spans.begin[gaps][first]
    exists = np.arange(shop.idle_power.shape[1]) < shop.machines[:, None]
    on_until = spans.end[rests].reshape(on_from.shape)
    return PowerCurve(since, np.cumsum(change), on_from[exists], on_until[exists], off)


def power_unit(instance: Instance) -> float:
    """The user's power that counts as 1 in the shop, or 0 if no objective counts energy."""
    shop = instance.shop
    steps = {objective.formula: objective.step for objective in shop.objectives}
    if "energy" in steps:
        return float(steps["energy"] * shop.steps_per_unit)
    if shop.tariff is None:
        return 0
    dearest = int(shop.tariff[:, 1].max())
    price_unit = exactly(prices(instance)[1].max()) / dearest if dearest else 1
    return float(steps["energy_cost"] * shop.steps_per_unit / price_unit)


def prices(instance: Instance) -> tuple[Floats, Floats]:
    """The tariff's times in steps, and the user's price from each on. Both may be empty."""
    tariff = instance.tariff if isinstance(instance, GeneralShop) else None
    since, price = np.reshape(tariff or (), (-1, 2)).T
    return np.round(since * instance.shop.steps_per_unit), price
