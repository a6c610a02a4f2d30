"""One factory of a permutation shop, and what one more job does to it.

A *move* is a job with a speed for each machine. Labels are the columns of two arrays: `free`, which
says when each machine is free, and `values`, which holds the objectives so far. All numbers are
whole and below 2^53, so floats hold them exactly, and infinity can stand for "impossible".
"""

from itertools import product

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import FRESH, NEVER, Shop

RULES = frozenset(
    {Rule.PERMUTATION, Rule.RELEASE, Rule.TRANSPORT, Rule.BLOCKING, Rule.NO_WAIT}
    | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.DEADLINES}
    | {Rule.FACTORIES, Rule.UNLIKE_FACTORIES, Rule.UNRELATED, Rule.INELIGIBLE}
    | {Rule.SPEEDS, Rule.SPEED_PER_JOB, Rule.MACHINE_SPEEDS, Rule.JOB_POWERS}
    | {Rule.SETUP_POWER, Rule.IDLE_FACTORY, Rule.IDLE_LAST}
)
"""Under none of these does it pay to wait, so each job starts as early as its order allows."""
GREATEST = ("makespan", "max_tardiness")
SUMS = ("flow_time", "tardiness", "tardy_jobs", "energy", "workload", "setup_time", "setup_cost")
_TOO_STEEP = 2.0**54


class Columns:
    """What the rows of `values` are, and how they become the objectives.

    The row for energy counts only what is drawn above idling, which may be less than nothing.
    Idling is added when a factory closes. If it lasts until the makespan of several factories, it
    is added at the very end, and the makespan has a row even if it is no objective.
    """

    def __init__(self, shop: Shop) -> None:
        self.count, self.formulas = len(shop.formulas), shop.formulas
        self.common_idling = 0.0
        if shop.idle_power is not None and shop.idle == "makespan" and shop.factories > 1:
            self.common_idling = float(shop.idle_power.sum())
        if self.common_idling and "makespan" not in self.formulas:
            self.formulas += ("makespan",)
        self.is_sum = np.array([formula in SUMS for formula in self.formulas])

    def joined(self, one: Floats, other: Floats) -> Floats:
        """The values of two parts of a schedule together."""
        joins = (np.add if is_sum else np.maximum for is_sum in self.is_sum)
        return np.array([join(a, b) for join, a, b in zip(joins, one, other, strict=True)])

    def points(self, values: Floats) -> Floats:
        """[point, objective] from the values of all factories together."""
        points = values[: self.count].copy()
        if self.common_idling:
            makespan = values[self.formulas.index("makespan")]
            points[self.formulas.index("energy")] += self.common_idling * makespan
        return points.T


def mode_tables(shop: Shop, factory: int) -> tuple[Ints, Floats, Floats]:
    """The factory's machine at each stage, and by [job, stage, speed] the duration and the power.

    The duration is infinite where there is no such mode.
    """
    operation, machine, duration, speed = shop.every_mode
    job, stage = shop.operations.job[operation], shop.centre[operation]
    here = shop.factory_of(stage, machine) == factory
    machines = np.zeros(len(shop.machines), np.int64)
    machines[stage[here]] = machine[here]
    durations = np.full((*shop.shape, max(len(shop.speeds), 1)), np.inf)
    powers, cells = np.zeros_like(durations), (job[here], stage[here], speed[here])
    durations[cells], powers[cells] = duration[here], shop.every_power[here]
    return machines, durations, powers


def transport_of(shop: Shop) -> Floats:
    """[stage, job] the time to get there."""
    table, later = np.zeros(shop.shape[::-1]), shop.arcs.later
    table[shop.centre[later], shop.operations.job[later]] = shop.arcs.lag
    return table


def limit(shop: Shop) -> str | None:
    """Why a shop with these RULES is not just an order for each factory, or cannot be counted."""
    transport = transport_of(shop)
    cannot_overtake = shop.buffers != "unlimited" and (transport == transport[:, :1]).all()
    if not (shop.permutation or cannot_overtake or len(shop.machines) == 1):
        return "takes only shops in which no job may overtake another (the rule permutation)"
    if _largest_value(shop) >= 2**52:
        return "counts in whole numbers, for which these times and weights are too large"
    return None


def horizon(shop: Shop) -> float:
    """No job ends later in a schedule without needless waiting."""
    setups = [shop.setups, shop.initial_setups, shop.machine_setups]
    setup = max(float(table.max()) for table in setups if table is not None)
    longest = float(shop.modes.duration.max()) + setup + float(shop.arcs.lag.max(initial=0))
    return float(shop.release.max()) + len(shop.centre) * longest


def _largest_value(shop: Shop) -> float:
    powers = [shop.every_power, shop.idle_power, shop.setup_power]
    power = sum(table.max() for table in powers if table is not None) * shop.machines.sum()
    cost = 0 if shop.setup_costs is None else shop.setup_costs.max() * len(shop.centre)
    rate = max(len(shop.centre), shop.weight.sum(), shop.tardiness.sum(), power)
    return float(max(horizon(shop) * rate, cost))


class Factory:
    def __init__(self, shop: Shop, columns: Columns, number: int) -> None:
        self.shop, self.columns = shop, columns
        self.machines, durations, powers = mode_tables(shop, number)
        stages = np.arange(len(self.machines))
        moves = [
            (job, *speeds)
            for job, modes in enumerate(np.isfinite(durations))
            for speeds in _choices_of_speed(modes, shop.speed_per_job)
        ]
        table = np.array(moves, np.int64).reshape(-1, 1 + len(stages)).T
        self.job, self.speed = table[0].copy(), table[1:]
        """[move] and [stage, move]"""
        cells = self.job, stages[:, None], self.speed
        self.duration, self.transport = durations[cells], transport_of(shop)[:, self.job]
        """[stage, move]"""

        # A *change* is a previous family and a job. FRESH comes after the families.
        self.family = np.unique(shop.family, return_inverse=True)[1]
        previous = np.append(np.unique(shop.family), FRESH)[:, None]
        own = stages[:, None, None], self.machines[:, None, None]
        setup = shop.setup(*own, previous, shop.family).astype(float)
        self.fresh, self.unknown = len(previous) - 1, len(previous)
        """As previous families. After `unknown`, a job has the least that any job leaves it."""

        by_move = {"workload": self.duration.sum(axis=0)}
        by_change = {"setup_time": setup.sum(axis=0)}
        self.idling = np.zeros(len(stages))
        """[stage] the energy that closing adds for each step of its free time."""
        if shop.idle_power is not None:
            idle = shop.idle_power[stages, self.machines]
            by_move["energy"] = ((powers[cells] - idle[:, None]) * self.duration).sum(axis=0)
            if shop.setup_power is not None:
                above = shop.setup_power[own] - shop.idle_power[own]
                by_change["energy"] = (above * setup).sum(axis=0)
            if shop.idle == "last":
                self.idling = idle
            elif not columns.common_idling:
                self.idling[-1] = idle.sum()
        if shop.setup_costs is not None:
            machine = np.minimum(own[1], shop.setup_costs.shape[1] - 1)
            costs = shop.setup_costs[own[0], machine, previous, shop.family]
            by_change["setup_cost"] = costs.sum(axis=0)
        self.setup = np.array([self._by_change(each) for each in setup])
        """[stage, change]"""
        self.by_move = {name: by_move[name] for name in columns.formulas if name in by_move}
        self.by_change = {name: self._by_change(costs) for name, costs in by_change.items()}
        self.has_setups = bool(self.setup.any())
        self.lag = np.roll(durations.min(axis=2).T, 1, axis=0) + transport_of(shop)
        """[stage, job] from its start at the stage before until it can need this one."""
        if shop.anticipatory:
            self.lag -= setup.max(axis=1)

    def _by_change(self, table: Floats) -> Floats:
        """From [previous family, job], with the row for `unknown` added."""
        after_jobs = table[self.family]
        np.fill_diagonal(after_jobs, table.max())  # no job follows itself
        return np.vstack([table, after_jobs.min(axis=0)]).ravel()

    def is_like(self, other: "Factory") -> bool:
        def tables(f: Factory) -> list[Floats | Ints]:
            costs = [*f.by_move.values(), *f.by_change.values()]
            return [f.job, f.speed, f.duration, f.setup, f.idling, *costs]

        return all(map(np.array_equal, tables(self), tables(other)))

    def append(self, free: Floats, previous: Ints | int, move: Ints) -> tuple[Floats, Floats]:
        """For each label and its move: the new free times, and the values of that job alone.

        Neither is ever lower for a label whose machines are free later.
        """
        shop, job = self.shop, self.job[move]
        change = previous * len(shop.names) + job
        end, time = np.empty_like(free), shop.release[job].astype(float)
        duration = self.duration.take(move, axis=1)
        transport = self.transport.take(move, axis=1) if self.transport.any() else None
        for k in range(len(free)):
            arrival = time if transport is None else time + transport[k]
            if not self.has_setups:
                start = np.maximum(arrival, free[k])
            elif shop.anticipatory:
                start = np.maximum(arrival, free[k] + self.setup[k][change])
            else:
                start = np.maximum(arrival, free[k]) + self.setup[k][change]
            time = np.add(start, duration[k], out=end[k])
        if shop.buffers != "unlimited":
            # A job leaves a machine just in time for its next start. Under no-wait, that is also
            # when it ends there, so a delay passes all the way back.
            lead = duration if transport is None else duration + transport
            if shop.buffers == "blocking":
                end[:-1] = end[1:] - lead[1:]
            else:
                end[:-1] = end[-1] - lead[:0:-1].cumsum(axis=0)[::-1]

        values = np.empty((len(self.columns.formulas), len(move)))
        for row, formula in zip(values, self.columns.formulas, strict=True):
            row[:] = self._by_completion(formula, job, end[-1])
            if formula in self.by_move:
                row += self.by_move[formula][move]
            if formula in self.by_change:
                row += self.by_change[formula][change]
        if shop.deadline is not None:
            deadline = shop.deadline[job]
            values[:, (deadline != NEVER) & (end[-1] > deadline)] = np.inf
        return end, values

    def _by_completion(self, formula: str, job: Ints, done: Floats) -> Floats | float:
        shop = self.shop
        if formula == "makespan":
            return done
        if formula == "flow_time":
            return shop.weight[job] * (done - shop.release[job])
        if formula not in ("tardiness", "max_tardiness", "tardy_jobs"):
            return 0.0
        late = np.maximum(done - np.where(shop.has_due, shop.due, np.inf)[job], 0)
        if formula == "max_tardiness":
            return late
        return shop.tardiness[job] * (late if formula == "tardiness" else late > 0)

    def least_lags(self, sets: Ints) -> Floats:
        """[stage, set] the least time from when the machine before is free until one of the other
        jobs can need this one. It is minus infinity where closing reads the true free time."""
        lags = np.full((len(self.idling), len(sets)), np.inf)
        for job, own in enumerate(self.lag.T):
            lags = np.where(sets >> job & 1, lags, np.minimum(lags, own[:, None]))
        return np.where((lags == np.inf) | (self.idling[:, None] > 0), -np.inf, lags)

    def closed(self, free: Floats, values: Floats) -> Floats:
        """The values if the factory does no further job."""
        values = values.copy()
        for k in np.flatnonzero(self.idling):
            values[self.columns.formulas.index("energy")] += self.idling[k] * free[k]
        return values

    def slopes(self, sets: Ints) -> Floats:
        """[set, row] the most that a value can rise, after these jobs, for each step of delay.

        If no machine is free more than d later, no job that follows ends more than d later. A
        greatest value, a count or a deadline allows no delay at all.
        """
        shop, slopes = self.shop, np.full((len(sets), len(self.columns.formulas)), _TOO_STEEP)
        if shop.deadline is not None:
            return slopes
        left = ~sets[:, None] >> np.arange(len(shop.names)) & 1
        weights = {"flow_time": shop.weight, "tardiness": shop.tardiness}
        for row, formula in enumerate(self.columns.formulas):
            if formula in weights:
                slopes[:, row] = (left * weights[formula]).sum(axis=1)
            elif formula == "energy":
                slopes[:, row] = self.idling.sum()
            elif formula in ("workload", "setup_time", "setup_cost"):
                slopes[:, row] = 0
        return slopes


def _choices_of_speed(modes: np.ndarray, per_job: bool) -> list[tuple[int, ...]]:
    """From a job's [stage, speed] table of the modes that exist."""
    if per_job:
        return [(speed,) * len(modes) for speed in np.flatnonzero(modes.all(axis=0)).tolist()]
    return list(product(*(np.flatnonzero(stage).tolist() for stage in modes)))
