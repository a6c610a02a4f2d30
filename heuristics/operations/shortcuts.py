"""Searches that value a move without decoding it, on the shops where that is possible.

A shop has at most one. It runs whole episodes, in turn with annealing. Its work counts as the
evaluations that would take about as long.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

import numpy as np

from milp_sched.heuristics.operations import factories, goals, periods
from milp_sched.heuristics.operations.goals import between
from milp_sched.heuristics.operations.records import (
    LOOSE,
    MODE,
    NO_DELAYS,
    NONE,
    ORDER,
    THRIFT,
    WAIT,
    WORKLOAD,
    Plan,
)
from milp_sched.heuristics.operations.starts import crossed, operations_of_modes, without_waits
from milp_sched.heuristics.operations.tabu import ESTIMATED, PAIRS, Tabu, tabu_search
from milp_sched.heuristics.operations.walk import BEST, CAP, CURRENT, PENALTY, WEIGHT
from milp_sched.heuristics.operations.walker import Walker
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import Shop

_OPENING = 2000
"""The evaluations before the first shortcut."""
_MOST_CELLS = 2_000_000
"""The cells of a calendar, or of a table of setups."""
_IDLING = frozenset({Rule.IDLE_FACTORY, Rule.IDLE_LAST, Rule.IDLE_BETWEEN})


class Shortcut(ABC):
    def __init__(self, shop: Shop, walker: Walker, rng: np.random.Generator) -> None:
        self.shop, self.walker, self.rng = shop, walker, rng
        self._share = 0.9 if self.serves_all(shop) else 0.2
        """Of all evaluations."""
        self.spent = 0
        """The evaluations that its work has counted as."""
        self.least_cost = 0.0
        """About those of its shortest episode."""

    @staticmethod
    @abstractmethod
    def suits(shop: Shop) -> bool: ...

    @staticmethod
    @abstractmethod
    def serves_all(shop: Shop) -> bool:
        """Whether it knows all the objectives and rules. If not, it serves one end of the front."""

    def is_due(self) -> bool:
        """A small budget goes to annealing, each of whose evaluations is one schedule."""
        return self.spent + self.least_cost <= self._share * (self.walker.spent - _OPENING)

    @property
    def age(self) -> float:
        """Its work so far, in batches. Episodes grow with it."""
        return self.spent / self.walker.batch

    @abstractmethod
    def episode(self) -> Iterator[None]:
        """Yields after each batch."""

    @abstractmethod
    def rehearse(self) -> None:
        """Call its kernel, for no steps."""


def shortcut_for(shop: Shop) -> type[Shortcut] | None:
    kinds: list[type[Shortcut]] = [CheapPeriods, BetweenFactories, CriticalPath]
    return next((kind for kind in kinds if kind.suits(shop)), None)


class CriticalPath(Shortcut):
    """Tabu search, from a point of the front or from a child of two earlier results."""

    @staticmethod
    def suits(shop: Shop) -> bool:
        held_up = {Rule.PERMUTATION, Rule.BLOCKING, Rule.NO_WAIT, Rule.FINITE_BUFFERS}
        if not shop.is_job_shop and (shop.deadline is not None or shop.tariff is not None):
            return False  # it overlooks both, and annealing does better there
        return "makespan" in shop.formulas and not shop.rules & held_up

    @staticmethod
    def serves_all(shop: Shop) -> bool:
        overlooked = {Rule.DEADLINES, Rule.FACTORIES, Rule.SPEED_PER_JOB, Rule.DOWN}
        known = ESTIMATED.issuperset(shop.formulas) and not shop.rules & overlooked
        return known and shop.is_job_shop and not shop.waiting_pays

    def __init__(self, shop: Shop, walker: Walker, rng: np.random.Generator) -> None:
        super().__init__(shop, walker, rng)
        self._estimates_all = ESTIMATED.issuperset(shop.formulas) and not shop.waiting_pays
        self._population: deque[tuple[Floats, Plan]] = deque(maxlen=12)

    def rehearse(self) -> None:
        self.walker.call(tabu_search, self._tabu(0), 0)

    def episode(self) -> Iterator[None]:
        rng, walker, shop = self.rng, self.walker, self.shop
        makespan = shop.formulas.index("makespan")
        points, owners = walker.archive.points(len(walker.archive))
        goal = goals.towards_least(points, makespan)
        if self._estimates_all and rng.random() < 0.85:
            goal = goals.random_goal(points, rng)
        best = goals.scores(goal, points).argmin()
        if goal[CAP, makespan] == np.inf:  # an estimate below the makespan is seldom met in full
            goal[CAP, makespan] = points[best, makespan] - 1
            goal[[WEIGHT, PENALTY], makespan] = np.array([0.1, 0.9]) * goal[WEIGHT, makespan]
        plan = without_waits(self._parent(walker.archive.genes(owners[best]), goal))
        plan[WAIT, -1] = NO_DELAYS
        walker.begin(plan, goal)
        walker.walk.plans[[CURRENT, BEST], LOOSE] = 0
        if "workload" not in shop.formulas:  # less work leaves more room for short paths
            walker.walk.goal[WEIGHT, WORKLOAD] = goal[PENALTY, makespan] * between(rng, 0.01, 2.5)

        longest = min(self.spent / 25, 20 * len(shop.centre) * (1 + self.age / 100) ** 0.5)
        steps = int(between(rng, 0.2, 1) * longest / (len(shop.formulas) + len(points) / 20)) + 10
        yield from walker.run(tabu_search, steps, self._tabu(steps))
        walker.walk.plans[BEST, WAIT, -1] = 0
        walker.begin(walker.walk.plans[BEST])
        self._population.append((walker.work.values.copy(), walker.walk.plans[CURRENT].copy()))

    def _parent(self, best: Plan, goal: Floats) -> Plan:
        rng, count = self.rng, len(self._population)
        if count < 2 or rng.random() < 0.3:
            return best
        values, plans = zip(*self._population, strict=True)
        drawn = rng.choice(count, min(count, 3), replace=False)
        mother, father, *_ = drawn[goals.scores(goal, np.array(values)[drawn]).argsort()]
        return crossed(self.shop, best if rng.random() < 0.3 else plans[mother], plans[father], rng)

    def _tabu(self, steps: int) -> Tabu:
        modes, pairs = np.full(len(self.walker.tables.modes), steps), np.full((PAIRS, PAIRS), steps)
        return Tabu(modes, pairs, between(self.rng, 0.08, 0.5), between(self.rng, 0.2, 0.6))


class BetweenFactories(Shortcut):
    """Iterated greedy for the makespan. Each job keeps its speeds."""

    @staticmethod
    def suits(shop: Shop) -> bool:
        known = {Rule.PERMUTATION, Rule.FACTORIES, Rule.SPEEDS, Rule.SPEED_PER_JOB, Rule.JOB_POWERS}
        overlooked = {Rule.DEADLINES, Rule.FINITE_BUFFERS, Rule.RESTARTS, *_IDLING}
        if shop.anticipatory and len(shop.names) ** 2 * len(shop.machines) <= _MOST_CELLS:
            known |= {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.SETUP_POWER}
        has_order = shop.permutation and len(shop.names) > 2
        return has_order and "makespan" in shop.formulas and shop.rules <= known | overlooked

    @staticmethod
    def serves_all(shop: Shop) -> bool:
        return len(shop.formulas) == 1 and shop.deadline is None and shop.places is None

    def __init__(self, shop: Shop, walker: Walker, rng: np.random.Generator) -> None:
        super().__init__(shop, walker, rng)
        self.least_cost = 2 * len(shop.names)
        self._setups = np.zeros((0, 0, 0), dtype=np.int64)
        if Rule.SETUPS in shop.rules:
            by_job = walker.tables.setups[:, np.append(shop.family, NONE)][:, :, shop.family]
            self._setups = np.pad(by_job, ((0, 0), (0, 0), (0, 1))).transpose(1, 2, 0).copy()

    def rehearse(self) -> None:
        lines = self._lines_of(self.walker.walk.plans[BEST])
        factories.iterate(lines, 0, 0.0, 0, self.walker.walk.state)

    def episode(self) -> Iterator[None]:
        rng, walker, (jobs, stages) = self.rng, self.walker, self.shop.shape
        points, owners = walker.archive.points(len(walker.archive))
        parent = owners[points[:, self.shop.formulas.index("makespan")].argmin()]
        if self.shop.speeds and rng.random() < 0.6:
            parent = rng.choice(owners)
        plan = walker.archive.genes(parent)
        lines, each = self._lines_of(plan), stages / 6  # a place, in decoded operations
        temperature = lines.times.mean() * between(rng, 0.02, 0.08)
        effort = 1 + int(min(walker.batch, self.spent / 4) * walker.size / each)
        for _ in range(1 + int(between(rng, 0.2, 1) * min(self.age / 4, 50))):
            tried = factories.iterate(lines, min(jobs, 6), temperature, effort, walker.walk.state)
            walker.count(tried * each)
            walker.begin(self._plan_of(plan, lines.orders[factories.SHORTEST]))
            yield

    def _lines_of(self, plan: Plan) -> factories.Lines:
        (jobs, stages), count = self.shop.shape, self.shop.factories
        chosen = self.walker.tables.modes[plan[MODE, :-1]]
        factory, order = chosen["factory"][::stages], plan[ORDER, :-1:stages] // stages
        orders = np.zeros((3, count, jobs + 2), dtype=np.int64)
        for each in range(count):
            own = order[factory[order] == each]
            orders[:, each, : len(own) + 1] = len(own), *own
        heads, tails = np.zeros((2, count, jobs + 2, stages), dtype=np.int64)
        times, unknown = chosen["duration"].reshape(jobs, stages).copy(), np.full((3, count), 2**61)
        taken = np.zeros(jobs, dtype=np.int64)
        return factories.Lines(times, self._setups, orders, unknown, heads, tails, taken)

    def _plan_of(self, parent: Plan, orders: Ints) -> Plan:
        """Each operation has as many modes in every factory, one factory after another."""
        (jobs, stages), plan, modes = self.shop.shape, parent.copy(), self.walker.tables.modes
        order = np.concatenate([row[1 : row[0] + 1] for row in orders])
        factory = np.repeat(np.arange(len(orders)), orders[:, 0])[np.argsort(order)]
        in_each = len(modes) // (jobs * stages * len(orders))
        plan[MODE, :-1] += (factory.repeat(stages) - modes["factory"][plan[MODE, :-1]]) * in_each
        plan[ORDER, :-1] = (order[:, None] * stages + np.arange(stages)).ravel()
        return without_waits(plan)


class CheapPeriods(Shortcut):
    """Exchanges on a calendar, for one bound on the makespan after another."""

    @staticmethod
    def suits(shop: Shop) -> bool:
        known = {Rule.PARALLEL, Rule.INELIGIBLE, Rule.RELEASE, Rule.DOWN, Rule.DEADLINES, *_IDLING}
        known |= {Rule.JOB_POWERS, Rule.FACTORIES, Rule.UNLIKE_FACTORIES, Rule.PERMUTATION}
        if shop.tariff is None or not shop.rules <= known or len(shop.machines) > 1:
            return False
        return CheapPeriods._horizon(shop) * int(shop.machines[0]) <= _MOST_CELLS

    @staticmethod
    def serves_all(shop: Shop) -> bool:
        return {"makespan", "energy_cost"}.issuperset(shop.formulas) and not shop.rules & _IDLING

    @staticmethod
    def _horizon(shop: Shop) -> int:
        """With room for all work after the last change of price, on a single machine."""
        assert shop.tariff is not None
        dates = shop.tariff[-1, 0], shop.release.max(), shop.down[:, 3].max(initial=0)
        horizon = int(max(dates) + shop.shortest.sum())
        return horizon if shop.deadline is None else min(horizon, int(shop.deadline.max()))

    def __init__(self, shop: Shop, walker: Walker, rng: np.random.Generator) -> None:
        super().__init__(shop, walker, rng)
        tables, self._end, self._sweeps = walker.tables, self._horizon(shop), 0
        modes, machines = tables.modes, tables.machines
        cells = operations_of_modes(tables), modes["machine"]
        self._mode = np.zeros((len(shop.names), len(machines)), dtype=np.int64)
        self._mode[cells] = np.arange(len(modes))

        power = np.full(self._mode.shape, np.inf)
        power[cells] = modes["power"] - machines["idle_power"][modes["machine"]]
        period = np.searchsorted(tables.periods["begin"], np.arange(self._end), side="right") - 1
        slots = np.full((len(machines), self._end + 1), periods.FREE, dtype=np.int32)
        slots[:, -1] = periods.CLOSED
        for _, machine, begin, end in shop.down:
            slots[machine, begin:end] = periods.CLOSED
        jobs = np.zeros((len(shop.names), 5), dtype=np.int64)
        jobs[:, periods.DURATION], jobs[:, periods.RELEASE] = shop.shortest, shop.release
        jobs[:, periods.DEADLINE] = tables.jobs["deadline"]
        self._empty = periods.Calendar(
            slots=slots,
            jobs=jobs,
            power=power,
            accrued=np.append(0, tables.periods["price"][period].cumsum()),
            moved=np.zeros((periods.MOST_JOBS + 1, 3), dtype=np.int64),
            cap=self._end,
            penalty=float((np.abs(power[cells]).max() + 1) * (tables.prices[0] + 1)),
        )
        price_step = np.ptp(tables.prices) / max(1, len(tables.prices) - 1)
        self._saving = float(np.abs(power[cells]).mean() * price_step)
        """About what a step of work saves at the next lower price."""

    def rehearse(self) -> None:
        periods.exchange(self._empty, 0.0, 0.0, 0, self.walker.walk.state)

    def episode(self) -> Iterator[None]:
        """The bound rises and falls in turn: first over the whole front, and then over parts."""
        rng, walker, jobs = self.rng, self.walker, len(self.shop.names)
        self._sweeps += 1
        plan, caps = self._course()
        walker.begin(plan)
        yield
        timed = walker.walk.timings[0]
        if timed["end"].max() > self._end:
            return
        calendar = self._empty._replace(slots=self._empty.slots.copy())
        start, machine = calendar.jobs[:, periods.START], calendar.jobs[:, periods.MACHINE]
        start[:], machine[:] = timed["start"], timed["machine"]
        for job, end in enumerate(timed["end"].tolist()):
            calendar.slots[machine[job], start[job] : end] = job

        enough = min(40 * jobs * min(self._sweeps, 16) ** 0.5, 10**6)
        heat, unused = self._saving * between(rng, 0.1, 0.25 if self._sweeps <= 4 else 0.5), 0
        plan[[LOOSE, THRIFT]], plan[WAIT, -1] = 0, NO_DELAYS
        for cap in caps:
            steps = int(min(10 * jobs + 30_000 * walker.spent / walker.batch, enough))
            bounded = calendar._replace(cap=max(1, cap))
            periods.exchange(bounded, heat, 0.3 ** (1 / steps), steps, walker.walk.state)
            periods.exchange(bounded, 0.0, 0.0, steps // 5, walker.walk.state)  # to settle
            walker.count(10 * steps)
            plan[ORDER, :-1] = start.argsort(kind="stable")
            plan[WAIT, :-1] = start // walker.tables.tick
            plan[MODE, :-1] = self._mode[np.arange(jobs), machine]
            walker.begin(plan)
            yield
            unused = unused + 1 if timed["end"].max() < cap else 0
            if unused > 30 and cap > caps[0]:
                return

    def _course(self) -> tuple[Plan, list[int]]:
        """Where to begin, and the bounds in turn."""
        archive, formulas, rises = self.walker.archive, self.shop.formulas, self._sweeps % 2 == 1
        points, owners = archive.points(len(archive))
        cheapest = points[:, formulas.index("energy_cost")].argmin()
        if "makespan" not in formulas:
            return archive.genes(owners[cheapest]), [self._end]
        makespans = points[:, formulas.index("makespan")].astype(np.int64)
        if self._sweeps > 4:
            parent = int(self.rng.integers(len(points)))
            widening = 1 + self._end // 1000
            near = makespans[parent] + (1 if rises else -1) * widening * np.arange(15)
            return archive.genes(owners[parent]), np.clip(
                near, makespans.min() - 1, self._end
            ).tolist()

        # They lie closest near the least makespan, where the front is steep.
        caps, growth = [min(int(makespans.min()), self._end)], 0.6 * 0.25**self._sweeps
        while caps[-1] < self._end:
            caps.append(min(caps[-1] + 1 + int((caps[-1] - caps[0]) * growth), self._end))
        if rises:
            return archive.genes(owners[makespans.argmin()]), caps
        caps = [cap for cap in caps if cap <= makespans[cheapest] + 5]
        return archive.genes(owners[cheapest]), [*caps[::-1], caps[0] - 1] if caps else []
