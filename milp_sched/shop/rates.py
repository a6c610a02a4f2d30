"""The weights, powers and prices that a shop's objectives count, scaled to whole numbers."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.keys import ShopKeys
from milp_sched.shop.objectives import CERTAIN, Objective, exactly
from milp_sched.shop.record import FieldError, Path
from milp_sched.shop.speeds import Speeds
from milp_sched.shop.tables import Plant, by_machine, setups_of

_FINEST = 10**9
"""Weights and powers must be whole multiples of a unit of at least 1 / this."""


def rates_of(
    instance: ShopKeys, plant: Plant, speeds: Speeds, shop: Mapping[str, Any], can_be_early: Any
) -> dict[str, Any]:
    """The fields of a Shop for its objectives. `shop` has those for its operations."""
    jobs, parent, steps = instance.jobs, shop["parent"], shop["steps_per_unit"]
    rates = {rate for name in instance.objectives for rate in CERTAIN[name].rates}
    dated = np.array([job.due is not None for job in jobs])
    counted = {
        "weight": ("weight", (parent < 0) & ("weight" in rates)),
        "earliness": ("earliness_weight", can_be_early & ("earliness" in rates)),
        "tardiness": ("weight", dated & ("tardiness" in rates)),
    }
    weights, weight_unit = _in_whole_units(
        {
            ("jobs", j, key): getattr(jobs[j], key)
            for key, rows in counted.values()
            for j in np.flatnonzero(rows).tolist()
        }
    )
    fields: dict[str, Any] = {
        name: np.array([weights.get(("jobs", j, key), 0.0) for j in range(len(jobs))]) * rows
        for name, (key, rows) in counted.items()
    }
    units = dict.fromkeys(counted, weight_unit)
    if "power" in rates:
        powers, units["power"] = _powers(instance, plant, speeds, shop)
        fields |= powers
    if "prices" in rates:
        fields["tariff"], price_unit = _tariff(instance, steps)
        units["prices"] = price_unit * units["power"]
    if "setup_costs" in rates:
        fields["setup_costs"], units["setup_costs"] = _setup_costs(instance, plant)

    def objective(name: str) -> Objective:
        definition = CERTAIN[name]
        step = units[definition.rates[0]] if definition.rates else Fraction(1)
        # Where no job can be early, more engines know the simpler formula.
        simpler = name == "earliness_tardiness" and not fields["earliness"].any()
        formula = "tardiness" if simpler else name
        return Objective(name, step / steps if definition.timed else step, formula=formula)

    return fields | {"objectives": tuple(map(objective, instance.objectives))}


def _powers(
    instance: ShopKeys, plant: Plant, speeds: Speeds, shop: Mapping[str, Any]
) -> tuple[dict[str, Any], Fraction]:
    """The fields for energy, and the unit of power that makes all of them whole."""
    steps, values = shop["steps_per_unit"], dict[Path, float | Fraction]()
    for _, _, path, machine in plant.given:
        values[*path, "power"], values[*path, "idle_power"] = machine.power, machine.idle_power
        given = machine.setup_power if shop["has_setups"] else None
        values[*path, "setup_power"] = machine.idle_power if given is None else given
        if machine.restart_energy is not None and machine.idle_power:
            # A step of energy is a unit of power for one time step.
            values[*path, "restart_energy"] = exactly(machine.restart_energy) * steps
    has_job_powers = any(job.powers for job in instance.jobs)
    by_mode = has_job_powers or bool(speeds.values)
    if by_mode:
        drawn, which = _mode_powers(instance, plant, speeds, shop)
        values |= drawn
    whole, unit = _in_whole_units(values)

    def table(key: str, default: float = 0) -> Floats:
        cells = np.full(plant.listed.shape, default, dtype=float)
        for c, k, path, _ in plant.given:
            cells[c, k] = whole.get((*path, key), default)
        return cells

    fields: dict[str, Any] = {"power": table("power"), "idle_power": table("idle_power")}
    if (table("setup_power") != fields["idle_power"]).any():
        fields["setup_power"] = table("setup_power")
    if np.isfinite(restarts := table("restart_energy", math.inf)).any():
        fields["restart_energy"], fields["restart_time"] = restarts, np.zeros_like(plant.listed)
        for c, k, _, machine in plant.given:
            fields["restart_time"][c, k] = round(machine.restart_time * steps)
    is_one_factory = (plant.factory == 0).all() or (plant.factory == SHARED).all()
    if fields["idle_power"].any() and not (instance.idle == "factory" and is_one_factory):
        fields["idle"] = instance.idle
    if by_mode:
        fields["mode_power"] = np.array([whole[path] for path in drawn])[which]
        fields["has_job_powers"] = has_job_powers
    return fields, unit


def _mode_powers(
    instance: ShopKeys, plant: Plant, speeds: Speeds, shop: Mapping[str, Any]
) -> tuple[dict[Path, Fraction], Ints]:
    """The different powers that the modes draw, and which of them each mode does."""
    operation, machine, _, speed = shop["modes"]
    (jobs, places), centre = shop["operations"], shop["centre"][operation]
    table = np.zeros(plant.listed.shape)
    for c, k, _, given in plant.given:
        table[c, k] = given.power
    power, factor = table[centre, machine], speeds.power_factor[centre, machine, speed]
    if any(job.powers for job in instance.jobs):
        own = by_machine(instance, plant, "powers")
        own = own[jobs[operation], places[operation], np.minimum(machine, own.shape[2] - 1)]
        power = np.where(np.isnan(own), power, own)
    pairs, which = np.unique(np.c_[power, factor], axis=0, return_inverse=True)
    drawn: dict[Path, Fraction] = {
        (f"the power {p!r} times the power_factor {w!r}",): exactly(p) * exactly(w)
        for p, w in pairs.tolist()
    }
    return drawn, which.ravel()


def _tariff(instance: ShopKeys, steps: int) -> tuple[Ints, Fraction]:
    """Rows of (from, price) in which the price always changes, and the unit of the prices."""
    periods = instance.tariff or ()
    prices, unit = _in_whole_units({("tariff", k, 1): p[1] for k, p in enumerate(periods)})
    times = [round(period[0] * steps) for period in periods]
    rows = np.array([times, list(prices.values())], dtype=np.int64).T
    return rows[np.diff(rows[:, 1], prepend=-1) != 0], unit


def _setup_costs(instance: ShopKeys, plant: Plant) -> tuple[Floats, Fraction]:
    """As `setups_of` has them, but in the unit that makes them whole, and that unit."""
    table = setups_of(instance, plant, "setup_costs")
    values, first, place = np.unique(table, return_index=True, return_inverse=True)
    stages = (first // table[0].size).tolist()
    try:
        whole, unit = _in_whole_units({(k,): value for k, value in enumerate(values.tolist())})
    except FieldError as error:
        path = list(instance.centres)[stages[error.path[0]]]
        raise FieldError((*path, "setup_costs"), error.cause) from None
    return np.array(list(whole.values()))[place].reshape(table.shape), unit


def _in_whole_units(values: Mapping[Path, float | Fraction]) -> tuple[dict[Path, float], Fraction]:
    """The values as whole multiples of their greatest common divisor, and that."""
    exact = {x: x if isinstance(x, Fraction) else exactly(x) for x in set(values.values())}
    denominator = 1
    for path, value in values.items():
        denominator = math.lcm(denominator, exact[value].denominator)
        if denominator > _FINEST:
            raise FieldError(path, f"{float(value)!r} has too many decimals to be exact; round it")
    unit = Fraction(math.gcd(*(int(x * denominator) for x in exact.values())) or 1, denominator)
    scaled = {value: float(x / unit) for value, x in exact.items()}
    if (top := max(scaled, default=0)) and scaled[top] > 2**53:
        path = next(path for path, value in values.items() if value == top)
        raise FieldError(path, f"{float(top):g} is too large beside the decimals of the others")
    return {path: scaled[value] for path, value in values.items()}, unit
