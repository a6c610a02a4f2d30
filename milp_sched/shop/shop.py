"""Any instance as operations, modes and arcs, in whole time steps."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.objectives import Costs
from milp_sched.shop.rules import Rule, rules_of

FRESH = -1
"""Stands for the previous family on a machine that has run nothing yet."""
ANY = -1
"""Stands for every machine of a work centre."""
UNLIMITED = -1
"""Stands for the places of a buffer that has no limit."""
NEVER = 2**62
"""Stands for the deadline of a job that has none."""


class Operations(NamedTuple):
    """Each operation's cell in a schedule, which is a [job, place] table. The pair indexes one.

    They are numbered job by job, and along each job's route.
    """

    job: Ints
    place: Ints


class Modes(NamedTuple):
    """The ways to do the operations, by operation, machine and speed."""

    operation: Ints
    machine: Ints
    """A machine of the operation's work centre, or else ANY in the only mode of every operation."""
    duration: Ints
    speed: Ints
    """Its place in `Shop.speeds`, or 0 if there are none."""


class Arcs(NamedTuple):
    """A job arrives for the `later` operation no sooner than `lag` after the `earlier` ends.

    They join the operations of a job, and its last to the first of each job that waits for it.
    Where transport depends on the machines, `lag` is the least; `Shop.lags` gives the true one.
    """

    earlier: Ints
    later: Ints
    lag: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Shop(Costs):
    """What the checker, the models and the kernels read.

    A *job* may also be a part or a product. A *work centre* is a group of machines, of which each
    of its operations needs one: a stage, all the machines of a job shop or, in `tafsp`, one
    dedicated machine. Each factory's copy of a machine is a machine of its own. Indices count from
    0, and times are in steps of `1 / steps_per_unit`.

    Whatever reads a shop must first hold its `rules` and `formulas` against a `Scope`.
    """

    names: tuple[str, ...]
    """[job]"""
    operations: Operations
    centre: Ints
    """[operation] its work centre."""
    modes: Modes
    arcs: Arcs
    steps_per_unit: int
    is_job_shop: bool = False
    machine_transport: Ints | None = None
    """[from machine, to machine] in a job shop. None if the arcs' lags say all."""

    speeds: tuple[Fraction, ...] = ()
    """All that any machine has, rising. Empty if the instance names none."""
    speed_per_job: bool = False
    mode_power: Floats | None = None
    """[mode] It replaces `power`, and is None unless speeds or jobs change that."""
    has_job_powers: bool = False
    factories: int = 1
    listed: Ints | None = None
    """[centre, machine] its place in the user's list. None if there is one factory."""

    parent: Ints
    """[job] the product that a part goes into, else -1."""
    after: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    """Pairs of a job, and a job that cannot start until the first is complete."""
    deadline: Ints | None = None
    """[job] or NEVER. None if no job has one."""
    buffers: str = "unlimited"
    places: Ints | None = None
    """[centre] in the buffer before it, in each factory, or UNLIMITED. None if all are."""
    permutation: bool = False
    product_order: bool = False

    machines: Ints
    """[centre] how many machines it has."""
    stage: Ints
    """[centre] never falling. The centres of one stage work on a job in parallel."""
    down: Ints = field(default_factory=lambda: np.zeros((0, 4), dtype=np.int64))
    """Sorted rows of (centre, machine, from, to). A machine's windows do not touch."""

    family: Ints
    """[job] the index into the setups: the group, family or job, or 0 if there are no setups."""
    setups: Ints
    """[centre, previous family, next family] with a zero diagonal."""
    initial_setups: Ints
    """[centre, family] Both tables hold the least over the centre's machines."""
    machine_setups: Ints | None = None
    """[centre, machine, previous family or FRESH, next family] None if machines agree."""
    anticipatory: bool = False
    group_names: tuple[str, ...] = ()
    """If not empty, each family is a group, which runs unbroken on one machine of a centre."""

    stage_names: tuple[str | None, ...] = ()
    machine_names: tuple[tuple[str | None, ...], ...] = ()
    """The user's own, by stage and machine. Either may be empty."""
    time_unit: str | None = None

    @cached_property
    def rules(self) -> frozenset[str]:
        return rules_of(self)

    @property
    def waiting_pays(self) -> bool:
        """Whether starting an operation later than it could may give a point of the front."""
        if self.tariff is not None and len(self.tariff) > 1:
            return True
        return bool(self.earliness.any() or self.rules & {Rule.IDLE_BETWEEN, Rule.RESTARTS})

    @cached_property
    def shape(self) -> tuple[int, int]:
        """That of a schedule's tables."""
        places = int(self.operations.place.max(initial=0)) + 1
        return len(self.names), max(len(self.machines), places)

    def time(self, steps: int) -> float:
        """A time in the user's units."""
        whole, rest = divmod(int(steps), self.steps_per_unit)
        return int(steps) / self.steps_per_unit if rest else whole

    @property
    def step_in_words(self) -> str:
        """The time step, exactly: `0.1`, or `1/12`."""
        return str(self.time(1)) if 1000 % self.steps_per_unit == 0 else f"1/{self.steps_per_unit}"

    @cached_property
    def shortest(self) -> Ints:
        """[operation] the duration of its quickest mode."""
        first_modes = np.flatnonzero(np.diff(self.modes.operation, prepend=-1))
        return np.minimum.reduceat(self.modes.duration, first_modes)

    def chosen_modes(self, machine: Ints, speed: Ints | None = None) -> Ints:
        """[operation] its mode on these machines and at these speeds, or -1 if it has none."""
        modes = self.modes
        fits = (modes.machine == ANY) | (modes.machine == machine[modes.operation])
        if self.speeds:
            fits &= modes.speed == (0 if speed is None else speed[modes.operation])
        chosen = np.full(len(machine), -1)
        chosen[modes.operation[fits]] = np.flatnonzero(fits)
        return chosen

    def durations(self, machine: Ints, speed: Ints | None = None) -> Ints:
        """[operation] its duration in that mode, or 0 where it has no such mode."""
        chosen = self.chosen_modes(machine, speed)
        return np.where(chosen >= 0, self.modes.duration[chosen], 0)

    def powers(self, machine: Ints, speed: Ints | None = None) -> Floats:
        """[operation] what it draws in that mode, or 0 if no objective counts that."""
        if self.mode_power is not None:
            return self.mode_power[self.chosen_modes(machine, speed)]
        return np.zeros(len(machine)) if self.power is None else self.power[self.centre, machine]

    @cached_property
    def every_mode(self) -> Modes:
        """The modes, with one for each machine in place of ANY."""
        modes = self.modes
        if (modes.machine != ANY).all():
            return modes
        counts = self.machines[self.centre]
        operation = np.repeat(modes.operation, counts)
        machine = np.arange(len(operation)) - (np.cumsum(counts) - counts)[operation]
        return Modes(operation, machine, modes.duration[operation], modes.speed[operation])

    @cached_property
    def every_power(self) -> Floats:
        """What each of `every_mode` draws, or 0 if no objective counts that."""
        if self.mode_power is not None:
            return self.mode_power
        operation, machine, _, _ = self.every_mode
        power = self.power
        return np.zeros(len(machine)) if power is None else power[self.centre[operation], machine]

    def factory_of(self, centre: ArrayLike, machine: ArrayLike) -> Ints:
        """The factory of each of these machines, or SHARED."""
        c, k = np.broadcast_arrays(centre, machine)
        return np.zeros_like(k) if self.factory is None else self.factory[c, k]

    def number_of(self, centre: ArrayLike, machine: ArrayLike) -> Ints:
        """The number that users know each of these machines by, within its stage."""
        c, k = np.asarray(centre), np.asarray(machine)
        return self.first_machine[c] + (k if self.listed is None else self.listed[c, k])

    @cached_property
    def tied_to(self) -> Ints:
        """[job] the last of the products whose factory it must use, or else itself."""
        bound = np.zeros(len(self.names) + 1, dtype=bool)  # the extra entry is for no product
        bound[self.operations.job[self.factory_of(self.centre, 0) != SHARED]] = True
        return self.last_products(bound[self.parent])

    def last_products(self, goes_on: NDArray[np.bool_]) -> Ints:
        """[job] where it ends up, by going from part to product as long as `goes_on` holds."""
        owner = np.where(goes_on, self.parent, np.arange(len(self.names)))
        while (owner != owner[owner]).any():
            owner = owner[owner]
        return owner

    def table(self, values: Ints) -> Ints:
        """[job, place] the operations' values, with 0 in the other cells."""
        table = np.zeros(self.shape, dtype=values.dtype)
        table[self.operations] = values
        return table

    @cached_property
    def on_route(self) -> NDArray[np.bool_]:
        """[arc] whether it joins two operations of one job."""
        job = self.operations.job
        own: NDArray[np.bool_] = job[self.arcs.earlier] == job[self.arcs.later]
        return own

    @cached_property
    def carries(self) -> NDArray[np.bool_]:
        """[arc] whether transport applies: on a route, and from a part to its product."""
        job = self.operations.job
        to_product: NDArray[np.bool_] = self.parent[job[self.arcs.earlier]] == job[self.arcs.later]
        return self.on_route | to_product

    @cached_property
    def routes(self) -> Arcs:
        """The arcs that join two operations of one job."""
        return Arcs(*(values[self.on_route] for values in self.arcs))

    def lags(self, machine: Ints) -> Ints:
        """[arc] its lag, with the operations on these machines."""
        earlier, later, lag = self.arcs
        if self.machine_transport is None:
            return lag
        return np.where(self.carries, self.machine_transport[machine[earlier], machine[later]], lag)

    def setup(
        self, centre: ArrayLike, machine: ArrayLike, previous: ArrayLike, following: ArrayLike
    ) -> Ints:
        """The setups between families, or arrays of them. `previous` may be FRESH."""
        c, k, i, j = (np.asarray(index) for index in (centre, machine, previous, following))
        if self.machine_setups is not None:
            return self.machine_setups[c, k, i, j]
        return np.where(i == FRESH, self.initial_setups[c, j], self.setups[c, i, j])

    @cached_property
    def windows(self) -> dict[tuple[int, int], Ints]:
        """By centre and machine, for those that have any: its rows of (from, to) in `down`."""
        if not len(self.down):
            return {}
        machines, first = np.unique(self.down[:, :2], axis=0, return_index=True)
        windows = np.split(self.down[:, 2:], first)[1:]
        return dict(zip(map(tuple, machines.tolist()), windows, strict=True))

    @cached_property
    def first_machine(self) -> Ints:
        """[centre] the number that users know its first machine by, within its stage."""
        before = np.cumsum(self.machines) - self.machines
        return before - before[np.searchsorted(self.stage, self.stage)] + 1

    @cached_property
    def waits_for(self) -> Ints:
        """Pairs of a job, and a job that waits for it: first the parts, and then `after`."""
        parts = np.flatnonzero(self.parent >= 0)
        return np.vstack([np.column_stack([parts, self.parent[parts]]), self.after])

    @cached_property
    def levels(self) -> list[Ints]:
        """The jobs in batches, each of which waits only for jobs of earlier batches."""
        order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(self.names)), ()))
        for earlier, later in self.waits_for.tolist():
            order.add(later, earlier)
        order.prepare()
        levels = []
        while ready := order.get_ready():
            levels.append(np.array(sorted(ready)))
            order.done(*ready)
        return levels
