"""A flow shop or a job shop as a Shop. Data that has no effect is left out, and makes no rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid, arcs_of, modes_of
from milp_sched.shop.keys import FlowShopKeys, JobShopKeys, ShopKeys
from milp_sched.shop.objectives import CERTAIN
from milp_sched.shop.rates import rates_of
from milp_sched.shop.record import FieldError
from milp_sched.shop.shop import NEVER, UNLIMITED, Operations, Shop
from milp_sched.shop.speeds import speeds_of
from milp_sched.shop.tables import Plant, by_machine, plant_of, setups_of


def lay_out(instance: ShopKeys, names: tuple[str, ...], steps_of: Callable[..., int]) -> Shop:
    jobs, plant, routed = instance.jobs, plant_of(instance), isinstance(instance, JobShopKeys)
    speeds = speeds_of(instance, plant)
    times = np.nan_to_num(by_machine(instance, plant, "times"), copy=False)
    setups, transport = setups_of(instance, plant, "setups"), _transport(instance, plant)
    release = np.array([job.release for job in jobs], dtype=float)
    due = np.array([job.due or 0 for job in jobs], dtype=float)
    due_from = np.array([job.due or 0 if job.due_from is None else job.due_from for job in jobs])
    deadline = np.array([job.deadline or 0 for job in jobs], dtype=float)
    windows = [(c, k, *w) for c, k, _, machine in plant.given for w in machine.down]
    down = np.array(windows, dtype=float).reshape(-1, 4)
    restart_times = [machine.restart_time for *_, machine in plant.given]
    other_times = np.array([*restart_times, *(period[0] for period in instance.tariff or ())])

    dates = release, due, due_from, deadline, down, other_times
    coarse = steps_of(times, setups, transport, *dates)
    steps = coarse * speeds.divisor
    work = times.max(axis=2).sum() / min([1.0, *map(float, speeds.values)])
    work += (transport.max() + setups.max()) * times[..., 0].size
    if (work + max(values.max(initial=0) for values in dates)) * steps > 2**52:
        advice = "use a larger unit, or rounder speeds" if speeds.values else "use a larger unit"
        raise FieldError((), f"the times add up to more than 4e15 steps; {advice}")

    def whole(values: Floats) -> Ints:
        return np.rint(values * coarse).astype(np.int64) * speeds.divisor

    shop: dict[str, Any] = _precedence(instance, names) | {"steps_per_unit": steps}
    shop["operations"] = operations = Operations(*np.nonzero(times.any(axis=2)))
    shop["centre"] = centre = np.zeros_like(operations.job) if routed else operations.place
    durations = whole(times[operations]) * plant.exists[centre, : times.shape[2]]
    alike = ((durations == durations[:, :1]) | ~plant.exists[centre, : times.shape[2]]).all()
    counts_power = any("power" in CERTAIN[name].rates for name in instance.objectives)
    if routed or speeds.values or not alike or (counts_power and any(job.powers for job in jobs)):
        shop["modes"] = speeds.modes(modes_of(durations * plant.exists[centre]), centre)
    else:
        shop["modes"] = modes_of(durations[:, 0])
    shop |= _arcs(shop, whole(transport), times.shape[:2], routed)
    shop |= rates_of(instance, plant, speeds, shop | {"has_setups": setups.any()}, due_from > 0)
    shop |= _setups(instance, whole(setups), shop.get("setup_costs"))
    shop |= _buffers(instance, plant, operations)
    if instance.factories > 1:
        shop |= {"factories": instance.factories, "listed": plant.listed, "factory": plant.factory}
    elif shop.get("idle") == "factory":
        shop["factory"] = plant.factory
    if any(has_deadline := [job.deadline is not None for job in jobs]):
        shop["deadline"] = np.where(has_deadline, whole(deadline), NEVER)
    return (Shop if routed else Grid)(
        names=names,
        is_job_shop=routed,
        machines=plant.counts,
        stage=np.arange(len(plant.stages), dtype=np.int64),
        speeds=speeds.values,
        speed_per_job=instance.speed_per == "job" and len(speeds.values) > 1,
        release=whole(release),
        permutation=isinstance(instance, FlowShopKeys) and instance.permutation,
        has_due=np.array([job.due is not None for job in jobs]),
        due=whole(due),
        due_from=whole(np.where(shop["earliness"] > 0, due_from, due)),
        due_sd=np.zeros(len(jobs)),
        down=_merged(np.c_[down[:, :2].astype(np.int64), whole(down[:, 2:])]),
        stage_names=tuple(stage.name for stage in plant.stages),
        machine_names=tuple(
            tuple(m.name for m in stage.machines) if isinstance(stage.machines, tuple) else ()
            for stage in plant.stages
        ),
        time_unit=instance.time_unit,
        **shop,
    )


def _transport(instance: ShopKeys, plant: Plant) -> Floats:
    """By [job, stage] or, in a job shop, by [from machine, to machine]."""
    if not isinstance(instance, JobShopKeys):
        columns = [np.broadcast_to(stage.transport, len(instance.jobs)) for stage in plant.stages]
        return np.array(columns, dtype=float).T
    if instance.transport is None:
        return np.zeros((1, 1))
    return np.array(instance.transport, dtype=float)[np.ix_(plant.listed[0], plant.listed[0])]


def _precedence(instance: ShopKeys, names: tuple[str, ...]) -> dict[str, Any]:
    jobs, row = instance.jobs, {name: j for j, name in enumerate(names)}
    parent = np.full(len(jobs), -1, dtype=np.int64)
    for j, job in enumerate(jobs):
        parent[[row[part] for part in job.parts]] = j
    after = sorted((row[name], j) for j, job in enumerate(jobs) for name in job.after)
    return {"parent": parent, "after": np.array(after, dtype=np.int64).reshape(-1, 2)}


def _arcs(
    shop: dict[str, Any], transport: Ints, shape: tuple[int, ...], routed: bool
) -> dict[str, Any]:
    least = np.full(shape, transport.min()) if routed else transport
    arcs = arcs_of(shop["operations"], least, np.arange(shape[1]), shop["parent"], shop["after"])
    varies = routed and transport.max() > transport.min()
    return {"arcs": arcs, "machine_transport": transport if varies else None}


def _setups(instance: ShopKeys, times: Ints, costs: Floats | None) -> dict[str, Any]:
    """One index of families serves both the times and the costs."""
    has_times, has_costs = bool(times.any()), costs is not None and costs.any()
    if costs is not None and has_costs and not has_times:
        times = np.zeros_like(costs[:, :1], dtype=np.int64)
    elif costs is not None and has_times and not has_costs:
        costs = np.zeros(times[:, :1].shape)
    family = np.zeros(len(instance.jobs), dtype=np.int64)
    if has_times or has_costs:
        index = {name: f for f, name in enumerate(instance.families or ())}
        family[:] = [index.get(job.family or "", j) for j, job in enumerate(instance.jobs)]
    least = times.min(axis=1)
    return {
        "family": family,
        "setups": np.ascontiguousarray(least[:, :-1]),
        "initial_setups": np.ascontiguousarray(least[:, -1]),
        "machine_setups": None if (times == least[:, None]).all() else times,
        "anticipatory": instance.anticipatory and has_times,
        "setup_costs": costs,
    }


def _buffers(instance: ShopKeys, plant: Plant, operations: Operations) -> dict[str, Any]:
    """A buffer that can hold all who come has no limit, and no places anywhere is blocking."""
    given = [stage.buffer for stage in plant.stages]
    if all(places is None for places in given):
        return {"buffers": instance.buffers}
    onward = np.diff(operations.job, prepend=-1) == 0
    comers = np.bincount(operations.place[onward], minlength=len(given))
    places = np.array(
        [UNLIMITED if b is None or b >= n else b for b, n in zip(given, comers, strict=True)]
    )
    if (places == UNLIMITED).all():
        return {}
    return {"places": places} if places[comers > 0].any() else {"buffers": "blocking"}


def _merged(down: Ints) -> Ints:
    merged: list[list[int]] = []
    for window in sorted(down.tolist()):
        if merged and merged[-1][:2] == window[:2] and window[2] <= merged[-1][3]:
            merged[-1][3] = max(merged[-1][3], window[3])
        else:
            merged.append(window)
    return np.array(merged, dtype=np.int64).reshape(-1, 4)
