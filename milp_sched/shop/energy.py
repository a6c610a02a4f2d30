"""The checker's account of energy: what each machine draws, and from when to when."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from milp_sched.shop.objectives import Costs, Facts

SHARED = -1
"""Stands for the factory of a machine that serves all."""


class Draws(NamedTuple):
    """Spans of time in which one machine draws a constant power."""

    begin: Ints
    end: Ints
    power: Floats
    restart: Floats
    """The energy for which the machine may be switched off instead. It is infinite if it cannot."""


def draws(shop: "Costs", facts: "Facts") -> Draws:
    """All that the machines draw while they are on."""
    assert shop.idle_power is not None
    cells = facts.centre, facts.machine
    begin, end, idle = facts.start - facts.setup, facts.start + facts.length, shop.idle_power[cells]
    setup_power = idle if shop.setup_power is None else shop.setup_power[cells]

    follows = np.append(False, (np.diff(facts.centre) == 0) & (np.diff(facts.machine) == 0))
    switched_on = begin if shop.idle == "between" else 0
    free = np.where(follows, np.roll(end, 1), switched_on)
    restart = np.full(len(end), np.inf)
    if shop.restart_energy is not None and shop.restart_time is not None:
        long_enough = follows & (begin - free >= shop.restart_time[cells])
        restart[long_enough] = shop.restart_energy[cells][long_enough]

    last_end = np.zeros(shop.idle_power.shape, dtype=np.int64)
    np.maximum.at(last_end, cells, end)
    spans: list[tuple[Any, ...]] = [
        (facts.start, end, facts.power, np.inf),
        (begin, facts.start, setup_power, np.inf),
        (free, begin, idle, restart),
        (last_end.ravel(), _switched_off(shop, last_end).ravel(), shop.idle_power.ravel(), np.inf),
    ]
    columns = zip(*(np.broadcast_arrays(*span) for span in spans), strict=True)
    return Draws(*map(np.concatenate, columns))


def _switched_off(shop: "Costs", last_end: Ints) -> Ints:
    """[centre, machine]"""
    if shop.idle in ("last", "between"):
        return last_end
    off = np.full_like(last_end, last_end.max())
    if shop.idle == "factory" and shop.factory is not None:
        for factory in range(shop.factory.max() + 1):
            there = shop.factory == factory
            off[there] = last_end[there].max(initial=0)
    return off


def charges(spans: Draws, tariff: Ints | None = None) -> tuple[Any, Any]:
    """For each span, the cost of staying on, and the lesser of that and a restart.

    They are Python's integers, which never round. Without a tariff, every price is 1.
    """
    duration, closing_price = _exact(spans.end - spans.begin), 1
    if tariff is not None:
        times, prices = tariff[:, 0], _exact(tariff[:, 1])
        accrued = np.append(0, np.cumsum(prices[:-1] * _exact(np.diff(times))))
        ends = np.array([spans.begin, spans.end])
        period = np.searchsorted(times, ends, side="right") - 1
        so_far = accrued[period] + prices[period] * _exact(ends - times[period])
        duration, closing_price = so_far[1] - so_far[0], prices[period[1]]
    staying_on, may_stop = _exact(spans.power) * duration, np.isfinite(spans.restart)
    restarting = _exact(np.where(may_stop, spans.restart, 0)) * closing_price
    return staying_on, np.where(may_stop, np.minimum(staying_on, restarting), staying_on)


def used(shop: "Costs", facts: "Facts") -> list[float]:
    return list(charges(draws(shop, facts))[1])


def paid(shop: "Costs", facts: "Facts") -> list[float]:
    return list(charges(draws(shop, facts), shop.tariff)[1])


def _exact(values: Any) -> Any:
    return values.astype(np.int64).astype(object)
