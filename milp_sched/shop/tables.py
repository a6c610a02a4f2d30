"""The keys of a flow shop or a job shop as arrays, still in the user's units."""

import math
from typing import Any, NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.faults import require_few_cells
from milp_sched.shop.keys import JobShopKeys, Machine, ShopKeys, Stage
from milp_sched.shop.record import Path


class Plant(NamedTuple):
    """The machines, with each factory's copy as one of its own. A centre's lie factory by factory.

    In the two tables, the machines that a centre does not have repeat its first.
    """

    stages: list[Stage]
    counts: Ints
    """[centre]"""
    listed: Ints
    """[centre, machine] its place in the user's list."""
    factory: Ints
    """[centre, machine] from 0, or SHARED."""
    given: list[tuple[int, int, Path, Machine]]
    """The centre, number, place in the file and keys of each machine that is given one by one."""

    @property
    def exists(self) -> Any:
        """[centre, machine]"""
        return np.arange(self.counts.max()) < self.counts[:, None]


def plant_of(instance: ShopKeys) -> Plant:
    copies, given = [], []
    for c, (path, stage) in enumerate(instance.centres.items()):
        machines = stage.listed
        here = [
            (k, factory)
            for factory in ([SHARED] if stage.shared else range(instance.factories))
            for k, machine in enumerate(machines)
            if machine.factory in (None, factory + 1)
        ]
        copies.append(here)
        if isinstance(stage.machines, tuple):
            given += [(c, m, (*path, "machines", k), machines[k]) for m, (k, _) in enumerate(here)]
    counts = np.array([len(here) for here in copies], dtype=np.int64)
    table = np.array([here + here[:1] * (counts.max() - len(here)) for here in copies])
    return Plant(list(instance.centres.values()), counts, table[..., 0], table[..., 1], given)


def by_machine(instance: ShopKeys, plant: Plant, key: str) -> Floats:
    """The jobs' `times` or `powers` by [job, place, machine], and NaN where they give none.

    There is one machine for all, unless some job tells them apart.
    """
    routed = isinstance(instance, JobShopKeys)
    rows = [
        getattr(job, "operations" if routed and key == "times" else key) for job in instance.jobs
    ]
    places = max(len(job.operations or job.times) for job in instance.jobs)
    single = all(row and not any(isinstance(x, tuple | dict) for x in row) for row in rows)
    if single and not routed:
        return np.array(rows, dtype=float)[..., None]
    shape = len(rows), places, int(plant.counts.max())
    require_few_cells(math.prod(shape), f"{key} by machine")
    table = np.full(shape, np.nan)
    names = instance.machine_names if isinstance(instance, JobShopKeys) else ()
    for j, (job, row) in enumerate(zip(instance.jobs, rows, strict=True)):
        for place, entry in enumerate(row or ()):
            if not routed and not job.times[place]:
                continue
            centre = 0 if routed else place
            count = plant.counts[centre]
            if isinstance(entry, dict):
                entry = tuple(map(entry.get, names))
            values = np.array(entry, dtype=float)
            table[j, place, :count] = (
                values[plant.listed[centre, :count]] if values.ndim else values
            )
    return table


def setups_of(instance: ShopKeys, plant: Plant, key: str) -> Floats:
    """[centre, machine, previous or fresh, next], with one machine for all unless some differ.

    `key` is `setups` or `setup_costs`. Machines that a centre does not have repeat its first.
    """
    stages, count = plant.stages, len(instance.families or instance.jobs)

    def has_some(owner: Stage | Machine) -> bool:
        return bool(getattr(owner, key) or getattr(owner, f"initial_{key}"))

    own = [(s, k, machine) for s, k, _, machine in plant.given if has_some(machine)]
    shared = [(s, slice(None), stage) for s, stage in enumerate(stages) if has_some(stage)]
    none = np.zeros((len(stages), 1, 2, 1))
    if not own and not shared:
        return none
    shape = len(stages), int(plant.counts.max()) if own else 1, count + 1, count
    require_few_cells(math.prod(shape), "setups")
    setups = np.zeros(shape)
    owners: list[tuple[int, Any, Stage | Machine]] = [*shared, *own]
    for s, k, owner in owners:
        if matrix := getattr(owner, key):
            setups[s, k, :-1] = matrix
        if initial := getattr(owner, f"initial_{key}"):
            setups[s, k, -1] = initial
    for s, machines in enumerate(plant.counts):
        setups[s, machines:] = setups[s, 0]
    setups[:, :, range(count), range(count)] = 0
    return setups if setups.any() else none
