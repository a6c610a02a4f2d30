"""A general flow shop as a Shop. Data that has no effect is left out, and so makes no rule."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.faults import require_few_cells
from milp_sched.shop.grid import Grid
from milp_sched.shop.keys import FlowShopKeys, Machine, Stage
from milp_sched.shop.objectives import CERTAIN, Objective, exactly
from milp_sched.shop.record import FieldError, Path

_FINEST = 10**9
"""Weights and powers must be whole multiples of a unit of at least 1 / this."""


def lay_out(instance: FlowShopKeys, names: tuple[str, ...], steps_of: Callable[..., int]) -> Grid:
    jobs, stages, row = instance.jobs, instance.stages, {name: j for j, name in enumerate(names)}
    machines = np.array([stage.count for stage in stages], dtype=np.int64)
    exists = np.arange(machines.max()) < machines[:, None]
    by_machine, setups = _times(instance), _setups(instance, "setups")
    release = np.array([job.release for job in jobs], dtype=float)
    due = np.array([job.due or 0 for job in jobs], dtype=float)
    due_from = np.array([job.due or 0 if job.due_from is None else job.due_from for job in jobs])
    transport = np.array([np.broadcast_to(s.transport, len(jobs)) for s in stages], dtype=float).T
    windows = [(s, k, *w) for s, k, machine in _listed(stages) for w in machine.down]
    down = np.array(windows, dtype=float).reshape(-1, 4)

    steps = steps_of(by_machine, setups, release, due, due_from, transport, down)
    work = by_machine.max(axis=2).sum() + transport.sum() + setups.max() * transport.size
    if (work + max(release.max(), due.max(), due_from.max(), down.max(initial=0))) * steps > 2**52:
        raise FieldError((), "the times add up to more than 4e15 steps; use a larger unit")

    def whole(values: Floats) -> Ints:
        return np.rint(values * steps).astype(np.int64)

    machine_times, machine_setups = whole(by_machine), whole(setups)
    longest = machine_times.max(axis=2, keepdims=True)
    times = np.where(machine_times > 0, machine_times, longest).min(axis=2)
    alike = ((machine_times == longest) | ~exists[:, : by_machine.shape[2]]).all()
    parent = np.full(len(jobs), -1, dtype=np.int64)
    for j, job in enumerate(jobs):
        parent[[row[part] for part in job.parts]] = j
    after = sorted((row[name], j) for j, job in enumerate(jobs) for name in job.after)
    costs = _costs(instance, parent, due_from > 0, steps)
    prices = costs.get("setup_costs", setups)
    if prices.any() and not setups.any():  # one index of families serves both tables
        machine_setups = np.zeros_like(prices[:, :1], dtype=np.int64)
    elif setups.any() and not prices.any():
        costs["setup_costs"] = np.zeros_like(setups[:, :1])
    least = machine_setups.min(axis=1)
    family = np.zeros(len(jobs), dtype=np.int64)
    if setups.any() or prices.any():
        index = {name: f for f, name in enumerate(instance.families or ())}
        family[:] = [index.get(job.family or "", j) for j, job in enumerate(jobs)]
    return Grid.of(
        names=names,
        times=times,
        machines=machines,
        stage=np.arange(len(stages), dtype=np.int64),
        parent=parent,
        release=whole(release),
        transport=whole(transport),
        family=family,
        setups=np.ascontiguousarray(least[:, :-1]),
        initial_setups=np.ascontiguousarray(least[:, -1]),
        anticipatory=instance.anticipatory and bool(setups.any()),
        permutation=instance.permutation,
        has_due=np.array([job.due is not None for job in jobs]),
        due=whole(due),
        due_from=whole(np.where(costs["earliness"] > 0, due_from, due)),
        due_sd=np.zeros(len(jobs)),
        steps_per_unit=steps,
        buffers=instance.buffers,
        after=np.array(after, dtype=np.int64).reshape(-1, 2),
        down=_merged(np.c_[down[:, :2].astype(np.int64), whole(down[:, 2:])]),
        machine_times=None if alike else machine_times,
        machine_setups=None if (machine_setups == least[:, None]).all() else machine_setups,
        stage_names=tuple(stage.name for stage in stages),
        machine_names=tuple(tuple(m.name for _, _, m in _listed((stage,))) for stage in stages),
        time_unit=instance.time_unit,
        **costs,
    )


def _listed(stages: tuple[Stage, ...]) -> list[tuple[int, int, Machine]]:
    """The machines that are given one by one, with their stage and number."""
    lists = (stage.machines if isinstance(stage.machines, tuple) else () for stage in stages)
    return [(s, k, machine) for s, here in enumerate(lists) for k, machine in enumerate(here)]


def _times(instance: FlowShopKeys) -> Floats:
    """[job, stage, machine], with one machine for all unless some job tells them apart."""
    jobs, stages = instance.jobs, instance.stages
    if not any(isinstance(entry, tuple) for job in jobs for entry in job.times):
        return np.array([job.times for job in jobs], dtype=float)[..., None]
    shape = len(jobs), len(stages), max(stage.count for stage in stages)
    require_few_cells(math.prod(shape), "times by machine")
    times = np.zeros(shape)
    for j, job in enumerate(jobs):
        for s, entry in enumerate(job.times):
            values = [time or 0 for time in entry] if isinstance(entry, tuple) else entry
            times[j, s, : stages[s].count] = values
    return times


def _setups(instance: FlowShopKeys, key: str) -> Floats:
    """[stage, machine, previous or fresh, next], with one machine for all unless some has its own.

    `key` is `setups` or `setup_costs`. Machines that a stage does not have repeat its first.
    """
    stages, count = instance.stages, len(instance.families or instance.jobs)

    def has_some(owner: Stage | Machine) -> bool:
        return bool(getattr(owner, key) or getattr(owner, f"initial_{key}"))

    own = [(s, k, machine) for s, k, machine in _listed(stages) if has_some(machine)]
    shared = [(s, slice(None), stage) for s, stage in enumerate(stages) if has_some(stage)]
    none = np.zeros((len(stages), 1, 2, 1))
    if not own and not shared:
        return none
    shape = len(stages), max(stage.count for stage in stages) if own else 1, count + 1, count
    require_few_cells(math.prod(shape), "setups")
    setups = np.zeros(shape)
    owners: list[tuple[int, Any, Stage | Machine]] = [*shared, *own]
    for s, k, owner in owners:
        if matrix := getattr(owner, key):
            setups[s, k, :-1] = matrix
        if initial := getattr(owner, f"initial_{key}"):
            setups[s, k, -1] = initial
    for s, stage in enumerate(stages):
        setups[s, stage.count :] = setups[s, 0]
    setups[:, :, range(count), range(count)] = 0
    return setups if setups.any() else none


def _merged(down: Ints) -> Ints:
    merged: list[list[int]] = []
    for window in sorted(down.tolist()):
        if merged and merged[-1][:2] == window[:2] and window[2] <= merged[-1][3]:
            merged[-1][3] = max(merged[-1][3], window[3])
        else:
            merged.append(window)
    return np.array(merged, dtype=np.int64).reshape(-1, 4)


def _costs(instance: FlowShopKeys, parent: Ints, can_be_early: Any, steps: int) -> dict[str, Any]:
    """The objectives, and the weights and powers that they count."""
    jobs = instance.jobs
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
        fields["power"], fields["idle_power"], units["power"] = _powers(instance.stages)
    if "setup_costs" in rates:
        fields["setup_costs"], units["setup_costs"] = _setup_costs(instance)

    def objective(name: str) -> Objective:
        definition = CERTAIN[name]
        step = units[definition.rates[0]] if definition.rates else Fraction(1)
        # Where no job can be early, more engines know the simpler formula.
        simpler = name == "earliness_tardiness" and not fields["earliness"].any()
        formula = "tardiness" if simpler else name
        return Objective(name, step / steps if definition.timed else step, formula=formula)

    return fields | {"objectives": tuple(map(objective, instance.objectives))}


def _powers(stages: tuple[Stage, ...]) -> tuple[Floats, Floats, Fraction]:
    """[stage, machine] the power at work and when idle, and the unit that makes both whole."""
    keys = "power", "idle_power"
    powers, unit = _in_whole_units(
        {
            ("stages", s, "machines", k, key): getattr(machine, key)
            for s, k, machine in _listed(stages)
            for key in keys
        }
    )
    tables = np.zeros((2, len(stages), max(stage.count for stage in stages)))
    for s, k, _ in _listed(stages):
        tables[:, s, k] = [powers["stages", s, "machines", k, key] for key in keys]
    return tables[0], tables[1], unit


def _setup_costs(instance: FlowShopKeys) -> tuple[Floats, Fraction]:
    """As `_setups` has them, but in the unit that makes them whole, and that unit."""
    table = _setups(instance, "setup_costs")
    values, first, place = np.unique(table, return_index=True, return_inverse=True)
    stages = (first // table[0].size).tolist()
    try:
        whole, unit = _in_whole_units({(k,): value for k, value in enumerate(values.tolist())})
    except FieldError as error:
        raise FieldError(("stages", stages[error.path[0]], "setup_costs"), error.cause) from None
    return np.array(list(whole.values()))[place].reshape(table.shape), unit


def _in_whole_units(values: Mapping[Path, float]) -> tuple[dict[Path, float], Fraction]:
    """The values as whole multiples of their greatest common divisor, and that."""
    exact = {value: exactly(value) for value in set(values.values())}
    denominator = 1
    for path, value in values.items():
        denominator = math.lcm(denominator, exact[value].denominator)
        if denominator > _FINEST:
            raise FieldError(path, f"{value!r} has too many decimals to be exact; round it")
    unit = Fraction(math.gcd(*(int(x * denominator) for x in exact.values())) or 1, denominator)
    scaled = {value: float(x / unit) for value, x in exact.items()}
    if (top := max(scaled, default=0)) and scaled[top] > 2**53:
        path = max(values, key=values.__getitem__)
        raise FieldError(path, f"{top:g} is too large beside the decimals of the others")
    return {path: scaled[value] for path, value in values.items()}, unit
