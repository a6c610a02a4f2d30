"""A lower front for permutation shops with factories or speeds, from a linear relaxation.

Count each factory's positions back from its last job, and add up the factories position by
position. A position then holds at most one job for each factory, and the sums of their times obey
the inequalities of one flow shop. An empty position has only zeros, which obey them too.

The programme lets jobs be divided between positions and speeds. Each job has the least time and
energy that it has in any factory. Rules that only delay or forbid are left out, and so is idling
that waiting or a restart can avoid. Weighted sums of two objectives then bound the front.
"""

import heapq
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from milp_sched.engines.base import Engine, Task
from milp_sched.engines.permutation.factories import factory
from milp_sched.engines.permutation.factories.programme import Programme, Term
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock
from milp_sched.shop.objectives import ANY_COUNT, CERTAIN
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, Shop

_MOST_ENTRIES = 300_000
"""Of one table in the programme. With more, a single solve takes minutes."""
_MOST_SUMS, _SMALL_GAP = 40, 2e-4
"""Weighted sums for a pair of objectives end here, or once they gain less than this share."""
_CORNERS, _CORNERS_OF_MANY = 2000, 30
"""Of the lower front of a pair, if there are two objectives and if there are more."""


class Positions:
    """The programme. Its arrays are by position, job, stage and speed, in that order."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.lp = shop, Programme()
        self.jobs, self.stages = shop.shape
        self.factories = min(shop.factories, self.jobs)
        self.unit = 2.0 ** round(np.log2(shop.modes.duration.mean()))
        """The time steps in the programme's unit of time, which keeps its numbers near 1."""
        self.horizon = factory.horizon(shop) / self.unit
        tables = [factory.mode_tables(shop, number) for number in range(shop.factories)]
        machines, self.durations, self.powers = map(np.array, zip(*tables, strict=True))
        """[factory, job, stage, speed]"""
        self.cells = np.arange(self.stages), machines
        """They index a table by stage and machine, to give one by [factory, stage]."""
        self.choose_positions()
        self.choose_setups()
        self.order_the_work()
        terms = [self.objective(formula) for formula in shop.formulas]
        self.costs = np.array([self.lp.cost(*each) for each in terms])
        """[objective, variable] in steps."""

    def times(self, *shape: int) -> Ints:
        return self.lp.variables(shape, self.factories * self.horizon)

    def choose_positions(self) -> None:
        lp, jobs, stages = self.lp, self.jobs, self.stages
        self.placed = placed = lp.variables((jobs, jobs), 1)
        lp.rows((jobs,), (1, placed.T), least=1, equal=True)
        lp.rows((jobs,), (-1, placed), least=-self.factories)
        self.first = first = lp.variables((jobs, jobs), 1)
        """Whether it is placed there as its factory's first job."""
        lp.rows((jobs, jobs), (1, placed), (-1, first))
        before = np.vstack([lp.variables((1, jobs), 0), placed[:-1]])
        lp.rows((jobs,), (1, placed), (-1, first), (-1, before), equal=True)
        least = self.durations.min(axis=0)
        self.exists, self.mode = np.isfinite(least), placed[:, :, None, None]
        if self.shop.speeds:
            per_job = self.shop.speed_per_job
            allowed = self.exists.all(axis=1, keepdims=True) if per_job else self.exists
            self.mode = lp.variables((jobs, *allowed.shape), allowed)
            lp.rows(self.mode.shape[:3], (1, self.mode), (-1, placed[:, :, None]), equal=True)
        self.work, duration = self.times(jobs, stages), np.where(self.exists, least, 0) / self.unit
        by_stage = duration.swapaxes(0, 1), self.mode.swapaxes(1, 2)
        lp.rows((jobs, stages), (-1, self.work), by_stage, equal=True)

    def choose_setups(self) -> None:
        """Each job follows another, or nothing. Only the total of those setups is placed."""
        shop, lp, jobs = self.shop, self.lp, self.jobs
        self.setup = lp.variables((jobs, self.stages), 0)
        self.initial_setup = np.zeros((self.stages, jobs))
        if Rule.SETUPS not in shop.rules and shop.setup_costs is None:
            return
        possible = ~np.eye(jobs + 1, jobs, dtype=bool)
        self.follows = follows = lp.variables(possible.shape, possible)
        """[previous job or nothing, job]"""
        lp.rows((jobs,), (1, follows.T), least=1, equal=True)
        lp.rows((jobs,), (1, follows[:-1]), (1, self.placed[-1]), least=1, equal=True)
        lp.rows((jobs,), (1, follows[-1]), (-1, self.first.T), equal=True)
        own = (index[..., None, None] for index in self.cells)
        self.changes = np.broadcast_arrays(
            *own, np.append(shop.family, FRESH)[:, None], shop.family
        )
        self.setups = shop.setup(*self.changes)
        """[factory, stage, previous, job]"""
        times = self.setups.min(axis=0) / self.unit
        self.setup, self.initial_setup = self.times(jobs, self.stages), times[:, -1]
        lp.rows((self.stages,), (-1, self.setup.T), (times, follows), equal=True)
        for sign in 1, -1:  # after another job, a setup lies between the least and the greatest
            least = (sign * times[:, :-1]).min(axis=1, where=possible[:-1], initial=times.max())
            if_first = sign * self.initial_setup - least
            terms = (-least, self.placed[:, None]), (-if_first, self.first[:, None])
            lp.rows(self.setup.shape, (sign, self.setup), *terms)

    def order_the_work(self) -> None:
        shop, lp, work, setup = self.shop, self.lp, self.work, self.setup
        lags = np.vstack([shop.release, factory.transport_of(shop)[1:]]) / self.unit
        shortest = self.durations.min(axis=(0, 3)).T / self.unit
        self.soonest = (lags + shortest).cumsum(axis=0)
        """[stage, job] its earliest end."""
        head = self.soonest - shortest
        if shop.anticipatory:
            head = np.maximum(head - self.initial_setup, 0)
        self.end = end = self.times(self.jobs, self.stages)
        before = np.vstack([lp.variables((1, self.stages), 0), end[:-1]])
        waits = -head, self.first[:, None]  # for its first job, before any work
        lp.rows(end.shape, (1, end), (-1, before), (-1, work), (-1, setup), waits)
        upstream = np.hstack([lp.variables((self.jobs, 1), 0), end[:, :-1]])
        arrives: list[Term] = [(-1, upstream), (-lags, self.placed[:, None])]
        if not shop.anticipatory:
            arrives.append((-1, setup))
        lp.rows(end.shape, (1, end), (-1, work), *arrives)
        if shop.buffers != "unlimited":  # a machine is free only once its last job has set off
            begins = (1, end[1:, :-1]), (-1, work[1:, :-1]), (-1, setup[1:, :-1])
            left = (-1, end[:-1, 1:]), (1, work[:-1, 1:]), (lags[1:], self.placed[:-1, None])
            lp.rows(end[1:, 1:].shape, *begins, *left)

        self.makespan, longest = self.times(1), self.soonest.max()
        lp.rows((), (1, self.makespan), least=longest)
        # If a factory is empty, the others have so much to do that it may count as ending then.
        if_empty = max(longest, shortest.sum(axis=1).max() / max(self.factories - 1, 1))
        terms = (self.factories, self.makespan), (-1, end[-1, -1:]), (if_empty, self.placed[-1])
        lp.rows((), *terms, least=if_empty * self.factories)

    def greatest(self, sums: Ints) -> Ints:
        """A variable that is at least the mean over the factories, of each of these sums."""
        greatest = self.times(1)
        self.lp.rows((len(sums),), (self.factories, greatest), (-1, sums))
        return greatest

    def lateness(self, counted: np.ndarray) -> Ints:
        """[position] at least the tardiness of its counted jobs."""
        due = np.where(counted, np.minimum(self.shop.due / self.unit, self.horizon), self.horizon)
        late = self.times(self.jobs)
        self.lp.rows((self.jobs,), (1, late), (-1, self.end[:, -1]), (due, self.placed))
        return late

    def objective(self, formula: str) -> list[Term]:
        """Terms that sum to no more than it. None is ever negative, so no term will do too."""
        shop, unit = self.shop, self.unit
        match formula:
            case "makespan":
                return [(unit, self.makespan)]
            case "flow_time":  # weights above the least count only a job's earliest end
                least = shop.weight.min()
                own = (shop.weight - least) * self.soonest[-1] * unit - shop.weight * shop.release
                return [(least * unit, self.end[:, -1]), (own, self.placed)]
            case "tardiness" | "earliness_tardiness" if shop.tardiness.any():
                counted = shop.has_due & (shop.tardiness > 0)
                return [(shop.tardiness[counted].min() * unit, self.lateness(counted))]
            case "max_tardiness":
                return [(unit, self.greatest(self.lateness(shop.has_due)))]
            case "workload":
                return [(unit, self.work)]
            case "max_workload":
                return [(unit, self.greatest(self.work.T))]
            case "setup_time":
                return [(unit, self.setup)]
            case "setup_cost" if shop.setup_costs is not None:
                stage, machine, *families = self.changes
                machine = np.minimum(machine, shop.setup_costs.shape[1] - 1)
                costs = shop.setup_costs[stage, machine, *families]
                return [(costs.sum(axis=1).min(axis=0), self.follows)]
            case "energy":
                return self.energy()
            case "energy_cost" if shop.tariff is not None:
                price = shop.tariff[:, 1].min()
                return [(price * np.asarray(rate), variable) for rate, variable in self.energy()]
        return []

    def energy(self) -> list[Term]:
        """What is drawn above idling, and idling from time 0 until a machine is switched off."""
        shop = self.shop
        assert shop.idle_power is not None
        idle = shop.idle_power[self.cells]
        in_setups = idle if shop.setup_power is None else shop.setup_power[self.cells]
        if can_avoid_idling := shop.rules & {Rule.IDLE_BETWEEN, Rule.RESTARTS}:
            idle = np.zeros_like(idle)
        has = np.isfinite(self.durations)
        above = (self.powers - idle[:, None, :, None]) * np.where(has, self.durations, 0)
        least = np.where(has, above, np.inf).min(axis=0)
        terms: list[Term] = [(np.where(self.exists, least, 0), self.mode)]
        if Rule.SETUPS in shop.rules:
            above = (in_setups - idle)[..., None, None] * self.setups
            terms.append((above.sum(axis=1).min(axis=0), self.follows))
        if shop.idle == "makespan" and not can_avoid_idling:
            return [*terms, (shop.idle_power.sum() * self.unit, self.makespan)]
        off = self.end[-1] if shop.idle == "last" else self.end[-1, -1]
        return [*terms, (idle.min(axis=0) * self.unit, off)]

    def minimise(self, weights: Floats, clock: Clock) -> tuple[float, Floats]:
        """A lower bound on this sum of the objectives, and about where it is reached."""
        bound, values = self.lp.minimise((weights[:, None] * self.costs).sum(axis=0), clock)
        return bound, (self.costs * values).sum(axis=1)


def lower_fronts(shop: Shop, clock: Clock) -> Iterator[Floats]:
    """Ever better ones, as [point, objective], until the clock expires."""
    programme, count = Positions(shop), len(shop.objectives)
    ideal, ends = np.zeros(count), []
    for k, weights in enumerate(np.eye(count)):
        bound, point = programme.minimise(weights, clock)
        ideal[k] = max(np.ceil(bound), 0)
        ends.append(point)
        yield ideal[None].copy()
    corners = _CORNERS if count == 2 else _CORNERS_OF_MANY
    for a, b in combinations(range(count), 2):
        # From one corner to the next, the bound is that of the last step before the next.
        x = np.unique(np.rint(np.linspace(ideal[a], max(ends[b][a], ideal[a]) + 1, corners)))
        front = np.tile(ideal, (len(x), 1))
        front[:, a], gaps = x, [(-1.0, ends[a].tolist(), ends[b].tolist())]
        for _ in range(_MOST_SUMS):
            if not gaps or clock.expired:
                break
            _, left, right = heapq.heappop(gaps)
            weights = np.zeros(count)
            weights[[a, b]] = left[b] - right[b], right[a] - left[a]
            if weights[[a, b]].min() < 0.5:
                continue
            bound, point = programme.minimise(weights, clock)
            taken = weights[a] * (x[1:] - 1)
            line = (bound - taken - 1e-12 * (abs(bound) + taken)) / weights[b]  # less its rounding
            front[:-1, b] = np.maximum(front[:-1, b], line)
            if (gap := float(1 - weights @ point / max(weights @ left, 1))) > _SMALL_GAP:
                heapq.heappush(gaps, (-gap, left, point.tolist()))
                heapq.heappush(gaps, (-gap, point.tolist(), right))
        yield front


class PositionBounds(Engine):
    """`relaxation` for shops with factories or speeds."""

    name, libraries, whole_front_only = "relaxation", ("highspy",), True
    scope = Scope(
        factory.RULES
        | {Rule.IDLE_BETWEEN, Rule.RESTARTS, Rule.FINITE_BUFFERS}
        | {Rule.DOWN, Rule.PRECEDENCE, Rule.DUE_WINDOWS},
        CERTAIN,
        CERTAIN,
        ANY_COUNT,
    )

    def limit(self, shop: Shop) -> str | None:
        (jobs, stages), speeds = shop.shape, max(len(shop.speeds), 1)
        entries = jobs * stages * speeds * max(jobs, shop.factories)
        if Rule.SETUPS in shop.rules or shop.setup_costs is not None:
            entries += jobs**2 * stages * shop.factories
        if entries > _MOST_ENTRIES:
            return "takes no shop with factories or speeds that is as large as this one"
        return factory.limit(shop)

    def solve(self, task: Task, name: str = "relaxation") -> bool:
        for front in lower_fronts(task.instance.shop, task.clock):
            task.ledger.claim_lower_front(name, front)
            if task.done:
                break
        return task.ledger.complete


BOUNDS = PositionBounds()
