"""An instance in the notation of the papers: by name, with stages from 1, in whole steps.

An operation is a pair (j, s): job j's work at stage s or, in a job shop, its s-th operation. A job
shop has one stage, which holds all its machines and which a job may *visit* many times.

A certain due date is cut to ten times the horizon, which changes no cost and keeps coefficients
small.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from milp_sched.models import windows
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import ANY, FRESH, Shop

START: Any = 0
"""The dummy job that begins and ends each machine's sequence."""

Node = str | int
"""The name of a job or group, or START."""
Model = Any
"""A Pyomo ConcreteModel, whose components are only known once it is built."""
Formula = Any
"""A Pyomo expression, equation or inequality."""
Goal = Callable[[Model], Formula]
"""The rule of an objective."""
Operation = tuple[str, int]
Plan = dict[Operation, tuple[float, int]]
"""What a solved model says: for each operation, a start and a machine from 1."""


def positive_part(value: Any) -> Any:
    """max(0, value), in a form that also takes a mutable Param."""
    return (value + abs(value)) / 2


class Pool(NamedTuple):
    """Machines of one stage that are the same in every respect."""

    machines: list[int]
    """Their numbers, from 1. Those beyond one for each job would stand empty, and are left out."""
    times: dict[str, int]
    """Of the visits that may run there, at top speed."""
    down: list[tuple[int, int]]
    """The windows that begin within the horizon, cut off at it."""


class Mode(NamedTuple):
    """One way to do an operation."""

    duration: int
    power: int
    """0 unless an objective counts energy."""


class Data:
    """In `tafsp` a "stage" here is a machine: 1 to m, and then the assembly machine."""

    def __init__(self, shop: Shop, horizon: int | None = None) -> None:
        self.shop = shop
        self.jobs = list(shop.names)
        self.stages = list(range(1, len(shop.machines) + 1))

        self.p = self._by_operation(shop.table(shop.shortest))
        """In the quickest mode."""
        self.head = self._by_operation(windows.heads(shop))
        self.tail = self._by_operation(windows.tails(shop))
        self.operations = [key for key, time in self.p.items() if time]
        self.horizon = windows.horizon(shop) if horizon is None else horizon

        self.visit = {
            (j, s): (1, f"{j}.{s}") if shop.is_job_shop else (s, j) for j, s in self.operations
        }
        """Each operation's stage, and its name there: that of its job, or `a.2` in a job shop."""
        self.operation = {visit: operation for operation, visit in self.visit.items()}
        self.at: dict[int, list[str]] = {s: [] for s in self.stages}
        self.route: dict[str, list[int]] = {j: [] for j in self.jobs}
        for (j, s), (stage, name) in self.visit.items():
            self.at[stage].append(name)
            self.route[j].append(s)
        # Machines beyond one for each visit would stand empty.
        self.machines = {s: min(int(shop.machines[s - 1]), len(self.at[s])) for s in self.stages}

        # A due date that is far out of reach might as well be nearer. As a coefficient it would
        # swamp a solver's precision.
        due_from = shop.due_from * (shop.earliness > 0)
        due = np.minimum(shop.due, np.maximum(10 * self.horizon, due_from))
        self.due = self._by_job(shop.due if shop.is_uncertain else due)
        self.due_from, self.due_sd = self._by_job(due_from), self._by_job(shop.due_sd)
        self.release, self.weight = self._by_job(shop.release), self._by_job(shop.weight)
        self.alpha, self.beta = self._by_job(shop.earliness), self._by_job(shop.tardiness)
        self.dated = [j for j, dated in self._by_job(shop.has_due).items() if dated]

        self.product = {j: self.jobs[h] for j, h in self._by_job(shop.parent).items() if h >= 0}
        self._family = self._by_job(shop.family)
        self._family |= {name: self._family[j] for (j, _), (_, name) in self.visit.items()}
        self._family |= {name: g for g, name in enumerate(shop.group_names)}

    @property
    def grid(self) -> Grid:
        """The shop, for code whose `Scope` admits no routes."""
        assert isinstance(self.shop, Grid)
        return self.shop

    @cached_property
    def trips(self) -> dict[Operation, tuple[Operation, int]]:
        """Where a job goes after an operation, and the least time to get there.

        That is its next operation or, for a finished part, the first of its product.
        """
        trips: dict[Operation, tuple[Operation, int]] = {}
        for earlier, later, lag in np.array(self.shop.arcs).T[self.shop.carries].tolist():
            # A part may also be named in its product's `after`, by an arc with no lag.
            trips.setdefault(self.operations[earlier], (self.operations[later], lag))
        return trips

    @cached_property
    def modes(self) -> dict[tuple[str, int, int, int], Mode]:
        """By job, operation, machine and speed. Speeds count from 1, the slowest."""
        columns = (column.tolist() for column in (*self.shop.every_mode, self.shop.every_power))
        modes = {}
        for operation, machine, duration, speed, power in zip(*columns, strict=True):
            j, s = self.operations[operation]
            if machine + 1 in self.pool_of[self.visit[j, s][0]]:
                modes[j, s, machine + 1, speed + 1] = Mode(duration, int(power))
        return modes

    def factory(self, stage: int, machine: int) -> int:
        """The machine's factory, from 1, or 0 if it serves all."""
        return int(self.shop.factory_of(stage - 1, machine - 1)) + 1

    @cached_property
    def pools(self) -> dict[int, list[Pool]]:
        """Each stage's machines, by kind. Only within a pool may two machines trade their work."""
        return {s: self._pools(s) for s in self.stages}

    @cached_property
    def pool_of(self) -> dict[int, dict[int, Pool]]:
        """By stage, and by the number of each machine that may be of use."""
        return {
            s: dict(sorted((k, pool) for pool in pools for k in pool.machines))
            for s, pools in self.pools.items()
        }

    @property
    def machines_are_alike(self) -> bool:
        """Whether the shop has no data by machine at all."""
        shop = self.shop
        tables = (shop.machine_setups, shop.power, shop.setup_costs, shop.factory)
        same_times = bool((shop.modes.machine == ANY).all())
        return same_times and not len(shop.down) and all(table is None for table in tables)

    def times_of(self, name: str, stage: int) -> dict[int, int]:
        """On each machine that may run the visit."""
        pools = self.pool_of[stage].items()
        return {k: pool.times[name] for k, pool in pools if name in pool.times}

    def _pools(self, s: int) -> list[Pool]:
        shop, kinds = self.shop, dict[object, Pool]()
        windows = shop.down[(shop.down[:, 0] == s - 1) & (shop.down[:, 2] < self.horizon)]
        for k in range(self.machines[s] if self.machines_are_alike else shop.machines[s - 1]):
            down = windows[windows[:, 1] == k, 2:].clip(max=self.horizon)
            work = self.work_of(s, k + 1)
            kind = (down.tobytes(), work.tobytes(), *self._tables_of(s, k))
            # A pool does not say which of its machines does a job, and so has no loads.
            key = k if "max_workload" in shop.formulas else kind
            if key not in kinds:  # of an operation's modes, the last is the quickest
                times = {self.visit[self.operations[o]][1]: p for o, p, *_ in work.tolist()}
                kinds[key] = Pool([], times, [(a, b) for a, b in down.tolist()])
            if len(kinds[key].machines) < len(kinds[key].times):
                kinds[key].machines.append(k + 1)
        return [pool for pool in kinds.values() if pool.times]

    def work_of(self, stage: int, machine: int) -> Ints:
        """The machine's modes, as rows of (operation from 0, duration, speed from 0, power)."""
        shop, none = self.shop, np.zeros((0, 4), dtype=np.int64)
        work = self._work.get((stage - 1, machine - 1), self._work.get((stage - 1, ANY), none))
        if shop.mode_power is None and shop.power is not None:
            work = work.copy()
            work[:, 3] = shop.power[stage - 1, machine - 1]
        return work

    @cached_property
    def _work(self) -> dict[tuple[int, int], Ints]:
        """The same by centre and machine, or ANY, with only the powers that modes have."""
        shop = self.shop
        operation, machine, duration, speed = shop.modes
        power = 0 * speed if shop.mode_power is None else shop.mode_power.astype(np.int64)
        centre = shop.centre[operation]
        rows = np.c_[centre, machine, operation, duration, speed, power][
            np.lexsort((machine, centre))
        ]
        hosts, first = np.unique(rows[:, :2], axis=0, return_index=True)
        return dict(zip(map(tuple, hosts.tolist()), np.split(rows[:, 2:], first[1:]), strict=True))

    def _tables_of(self, s: int, k: int) -> list[bytes]:
        """All else that can tell a machine, from 0, from another of its stage."""
        shop = self.shop
        tables = [shop.machine_setups, shop.setup_costs, shop.factory, shop.power, shop.idle_power]
        tables += [shop.setup_power, shop.restart_energy, shop.restart_time]
        own = [table[s - 1, min(k, table.shape[1] - 1)] for table in tables if table is not None]
        if shop.machine_transport is not None:
            own += [shop.machine_transport[k], shop.machine_transport[:, k]]
        return [values.tobytes() for values in own]

    def setup(self, stage: int, previous: Node, following: str, machine: int | None = None) -> int:
        """The setup between two visits, or two groups. `previous` may be START.

        Without a machine, it is the least over the stage's.
        """
        shop, after = self.shop, self._family[following]
        before = FRESH if previous == START else self._family[str(previous)]
        if machine and shop.machine_setups is not None:
            return int(shop.machine_setups[stage - 1, machine - 1, before, after])
        if previous == START:
            return int(shop.initial_setups[stage - 1, after])
        return int(shop.setups[stage - 1, before, after])

    def setup_cost(self, stage: int, previous: Node, following: str, machine: int) -> int:
        assert self.shop.setup_costs is not None
        tables = self.shop.setup_costs[stage - 1]
        before = FRESH if previous == START else self._family[str(previous)]
        return int(tables[min(machine, len(tables)) - 1, before, self._family[following]])

    def has_setup_costs(self, stage: int) -> bool:
        return self.shop.setup_costs is not None and bool(self.shop.setup_costs[stage - 1].any())

    def has_setups(self, stage: int) -> bool:
        """Whether it matters which job directly follows which, in time or in cost."""
        shop = self.shop
        if self.has_setup_costs(stage):
            return True
        if shop.machine_setups is not None:
            return bool(shop.machine_setups[stage - 1].any())
        return bool(shop.setups[stage - 1].any() or shop.initial_setups[stage - 1].any())

    @property
    def one_order_suffices(self) -> bool:
        """With two stages of single machines and no setups, the first may copy the second."""
        shop = self.shop
        simple = shop.rules <= {Rule.DEDICATED, Rule.SKIPS, Rule.PERMUTATION, Rule.DUE_WINDOWS}
        simple = simple and shop.setup_costs is None and shop.tariff is None
        # Copying moves work at the first stage forward, which a job that ends there may mind.
        return (
            simple and shop.stage[-1] <= 1 and bool(self.grid.times[shop.earliness > 0, -1].all())
        )

    @property
    def keeps_one_order(self) -> bool:
        """Whether jobs may not overtake, or cannot, with single machines and nowhere to wait."""
        shop = self.shop
        ways_past = {Rule.PARALLEL, Rule.SKIPS, Rule.ASSEMBLY, Rule.ROUTES, Rule.FACTORIES}
        if shop.permutation or shop.buffers == "unlimited" or shop.rules & ways_past:
            return shop.permutation
        return bool((self.grid.transport == self.grid.transport[0]).all())

    @property
    def ends_in_assembly(self) -> bool:
        """Whether parts go straight into products, which have one last machine to themselves."""
        shop, is_part = self.shop, self.shop.parent >= 0
        return bool(
            self.product
            and not shop.is_job_shop
            and shop.machines[-1] == 1
            and not len(shop.after)
            and np.array_equal(self.grid.times[:, -1] == 0, is_part)
            and not is_part[shop.parent[is_part]].any()
        )

    def groups_at(self, stage: int) -> dict[str, list[str]]:
        """The groups that visit a stage, each with its jobs there."""
        groups: dict[str, list[str]] = {}
        for j in self.at[stage]:
            groups.setdefault(self.shop.group_names[self._family[j]], []).append(j)
        return groups

    def arrival(self, completion: Any, job: str, stage: float) -> Any:
        """When a job reaches a stage: its `completion` at the last stage it visited, or else 0."""
        earlier = [s for s in self.route[job] if s < stage]
        return completion[job, earlier[-1]] if earlier else 0

    def finish(self, completion: Any, job: str) -> Any:
        """When a job leaves its last stage."""
        return self.arrival(completion, job, np.inf)

    def work_before(self, h: str, stage: int) -> dict[str, int]:
        """Each product's work at a stage; nothing if product h itself has none there."""
        work: dict[str, int] = {}
        for j in filter(self.product.__contains__, self.at[stage]):
            work[self.product[j]] = work.get(self.product[j], 0) + self.p[j, stage]
        return work if h in work else {}

    def margin(self, h: str, stage: int) -> int:
        """The least time, up to h's assembly, that a machine cannot spend on parts for it or
        for earlier products: before the first can arrive, and after the last must have left.
        """
        own, parts = self.p[h, self.stages[-1]], [j for j in self.at[stage] if j in self.product]
        closing = min(self.tail[j, stage] - own * (self.product[j] == h) for j in parts)
        return min(self.head[j, stage] for j in parts) + closing

    def grids(self, plan: Plan) -> tuple[Floats, Ints]:
        """A plan as [row, column] grids of starts and machines."""
        start, machine = np.zeros(self.shop.shape), np.zeros(self.shop.shape, dtype=np.int64)
        row = {name: k for k, name in enumerate(self.jobs)}
        for (job, stage), (time, number) in plan.items():
            start[row[job], stage - 1], machine[row[job], stage - 1] = time, number - 1
        return start, machine

    def _by_job(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.jobs, values.tolist(), strict=True))

    def _by_operation(self, grid: Any) -> dict[tuple[str, int], int]:
        rows = self._by_job(grid).items()
        return {(j, s): value for j, row in rows for s, value in enumerate(row, 1)}
