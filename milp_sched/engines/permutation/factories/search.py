"""One pass over all depths, and which passes run."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.factories.completion import Relaxed
from milp_sched.engines.permutation.factories.factory import Columns, Factory
from milp_sched.engines.permutation.factories.kernels import Flags, Fronts
from milp_sched.engines.permutation.factories.labels import Orders
from milp_sched.engines.permutation.factories.splits import Splits, added, no_fronts
from milp_sched.engines.permutation.factories.work import BATCH, OutOfRoom, OutOfTime, Work
from milp_sched.fronts.dominance import lexicographic_front, weakly_dominated
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.earliest import earliest
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.timing import curve

NAME = "permutation"
OUT_OF_ROOM = "the solver permutation had to narrow its search; more memory may complete it"

_FIRST_WIDTH, _GROWTH = 3, 8
_QUICK = 0.2
"""After a narrow pass of fewer seconds, the full one is quicker than loading a linear solver."""
_COPIES = 10
"""Of a batch of labels, that a thread may hold while it works on them."""
_SPLITS_PER_LABEL = 100
"""About so many splits of a set are tried in the time that one label takes."""


class Pass:
    """It proves the front if no set has more labels than its width.

    A label is dropped if a known point is as good as its bounds. So whatever it claims of the
    schedules that it has kept, it claims together with the known points.
    """

    def __init__(self, task: Task, width: float) -> None:
        shop = task.instance.shop
        self.task, self.work, self.columns = task, Work(task), Columns(shop)
        self.jobs, values = len(shop.names), len(self.columns.formulas)
        self.factories = [Factory(shop, self.columns, f) for f in range(shop.factories)]
        alike = all(map(self.factories[0].is_like, self.factories))
        self.kind = [0] * min(shop.factories, self.jobs) if alike else list(range(shop.factories))
        """[factory] the one that is searched for it. If all are alike, one for each job will do."""
        self.fullest = math.ceil(self.jobs / len(self.kind))
        """In every schedule, some factory has at least so many jobs."""
        searched, rows = self.factories[: max(self.kind) + 1], len(shop.machines) + values
        per_set = 2 * rows + 5 * values + 6  # a relaxed label and its copy, tables, and indices
        self.work.hold("tables", 8 * per_set * 2**self.jobs * len(searched))
        in_batches = 8 * rows * BATCH * _COPIES * task.threads
        self.work.hold("batches", min(in_batches, task.memory // 2))
        self.orders = [Orders(factory, self.work, width) for factory in searched]
        self.fronts = [no_fronts(2**self.jobs, values) for _ in searched]
        self.splits = Splits(self.jobs, self.columns.is_sum, alike, self.work)
        self.others: list[Floats] = []
        """For each kind, by [value, set]: the least if the other factories do that set."""
        self.completions: list[Floats] = []
        """And the least that a label of that set is still to be joined with."""
        self.known = task.ledger.points

    @property
    def is_complete(self) -> bool:
        return all(orders.is_complete for orders in self.orders)

    def run(self, even_only: bool = False) -> None:
        """With `even_only`, a pass that can prove nothing ends after the most even splits."""
        with self.work.watching_the_clock():
            joined = False  # whether `points` come from all fronts so far
            for depth in range(self.jobs + 1):
                self.known = self.task.ledger.points
                if depth and self._are_bounds_due():
                    self.renew_bounds()
                if depth >= self.fullest or len(self.kind) > 1:
                    for k in range(len(self.orders)):
                        joined &= not self._close(k)
                if depth == self.fullest:
                    points, joined = self._join(), True
                    if even_only and not self.is_complete:
                        return
                for k, orders in enumerate(self.orders):
                    orders.extend(partial(self._may_go_on, k))
            self._claim(points if joined else self._join())

    def _claim(self, points: Floats) -> None:
        if self.is_complete:
            self.task.ledger.claim_lower_front(NAME, np.vstack([points, self.known]))

    # Bounds

    def _are_bounds_due(self) -> bool:
        """Before the first splits are tried, and whenever they cost less than two depths."""
        depth, factories = self.orders[0].depth, len(self.kind)
        if depth == self.fullest and factories > 1 and self.is_complete:
            return True
        cost = 2**self.jobs * sum(len(orders.factory.job) for orders in self.orders) / 2
        if factories > 2:
            splits = sum(math.comb(self.jobs, k) * 2**k for k in range(self.jobs - depth + 1))
            tables = 1 if len(self.orders) == 1 else 2 * factories * (factories - 2)
            cost += tables * splits / _SPLITS_PER_LABEL
        return 2 * sum(orders.children for orders in self.orders) > cost

    def renew_bounds(self) -> None:
        """Work them out from the latest labels, and drop those that they rule out."""
        relaxed, depth = list(map(Relaxed, self.orders)), self.orders[0].depth
        alone = [each.alone(f.ideal) for each, f in zip(relaxed, self.fronts, strict=True)]
        self.others, self.completions, lower = [], [], []
        for k, orders in enumerate(self.orders):
            tables = [alone[kind] for kind in self.kind[:k] + self.kind[k + 1 :]]
            nobody = np.full_like(alone[k], np.inf)  # with no other factory, no job may be left
            nobody[:, 0] = 0
            self.others.append(self.splits.least(tables or [nobody], self.jobs - depth))
            self.completions.append(relaxed[k].completions(self.others[k]))
            parts = self.work.map(partial(self._promising, k), orders.batches())
            if parts:
                self.work.hold("new labels", orders.labels.bytes)
                orders.labels = orders.labels.at(np.concatenate([places for places, _ in parts]))
                lower += [bounds for _, bounds in parts]
        if depth <= self.fullest:  # then every schedule has a factory that gets so far
            self._claim(_lower_front(np.vstack([self.known[:0], *lower])))

    def _promising(self, kind: int, batch: slice) -> tuple[Ints, Floats]:
        """The places of the labels that are worth keeping, and a lower front of their schedules."""
        rows, sets, _, _ = self.orders[kind].labels.at(batch)
        bounds = self._bounds(rows[self.orders[kind].times :], self.completions[kind], sets)
        places = np.flatnonzero(self._are_open(bounds))
        return batch.start + places, _lower_front(bounds[places])

    def _bounds(self, values: Floats, table: Floats, sets: Ints) -> Floats:
        return self.columns.points(self.columns.joined(values, table.take(sets, axis=1)))

    def _are_open(self, points: Floats) -> Flags:
        is_open: Flags = (points[:, 0] < np.inf) & ~weakly_dominated(points, self.known)
        return is_open

    def _may_go_on(self, kind: int, sets: Ints, values: Floats) -> Flags:
        if not self.completions:
            return np.ones(len(sets), bool)
        return self._are_open(self._bounds(values, self.completions[kind], sets))

    def _may_close(self, kind: int, sets: Ints, values: Floats) -> Flags:
        if not self.others:
            return np.ones(len(sets), bool)
        return self._are_open(self._bounds(values, self.others[kind], sets ^ 2**self.jobs - 1))

    # Schedules

    def _close(self, kind: int) -> bool:
        """Enter the fronts of the latest depth's sets, and say whether any has a point."""
        orders, before = self.orders[kind], len(self.fronts[kind].values)
        close = partial(orders.closed, test=partial(self._may_close, kind))
        if parts := self.work.map(close, orders.batches()):
            places, values = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
            self.work.hold(("fronts", kind), 16 * (before + len(places)) * (len(values) + 2))
            origin = np.column_stack([np.full_like(places, orders.depth), places])
            sets = orders.labels.sets[places]
            self.fronts[kind] = added(self.fronts[kind], sets, values.T.copy(), origin)
        return len(self.fronts[kind].values) > before

    def _join(self) -> Floats:
        """Offer the best schedules that the fronts so far make up, and return their points."""
        joint = self.splits.fronts([self.fronts[kind] for kind in self.kind])
        rows = joint[0].begin[-1] + np.arange(joint[0].size[-1])
        points = self.columns.points(joint[0].values[rows].T)
        best = lexicographic_front(points)
        for k in np.random.default_rng(0).permutation(best):  # a run that ends here has a spread
            self.work.check_time()
            if not self.task.ledger.matches(points[k].tolist()):
                self.task.ledger.offer([curve(self._schedule(joint, rows[k]))])
        return points[best]

    def _schedule(self, joint: list[Fronts], point: int) -> Schedule:
        instance = self.task.instance
        priority, machine, speed = np.zeros((3, *instance.shop.shape), np.int64)
        for number, kind in enumerate(self.kind):
            own, point = (point, 0) if number == len(joint) - 1 else joint[number].origin[point]
            moves = self.orders[kind].moves(*self.fronts[kind].origin[own])[::-1]
            factory = self.factories[number]
            jobs = factory.job[moves]
            priority[jobs], machine[jobs] = np.arange(len(jobs))[:, None], factory.machines
            speed[jobs] = factory.speed[:, moves].T
        return earliest(instance, priority, machine, speed)


def _lower_front(bounds: Floats) -> Floats:
    """Beyond two objectives just the least values, since long lower fronts are slow to enter."""
    if bounds.shape[1] > 2 and len(bounds):
        return bounds.min(axis=0, keepdims=True)
    return bounds[lexicographic_front(bounds)]


def run_passes(task: Task) -> None:
    """A narrow pass finds the points with which a full one prunes."""
    narrow = replace(task, clock=task.clock.slice(task.clock.left / 2))
    _try(narrow, _FIRST_WIDTH, even_only=True)
    if narrow.clock.elapsed > _QUICK and not task.done:  # in case the run is cut short
        from milp_sched.engines.permutation.factories.positions import BOUNDS

        seconds = min(narrow.clock.elapsed, task.clock.left / 4)
        BOUNDS.solve(replace(task, clock=task.clock.slice(seconds)), NAME)
    if not _try(task, math.inf):
        task.note(OUT_OF_ROOM)
        width = _FIRST_WIDTH * _GROWTH
        while not task.done and _try(task, width):
            width *= _GROWTH


def _try(task: Task, width: float, even_only: bool = False) -> bool:
    """Run a pass, and say whether it had room."""
    try:
        if not task.done:
            Pass(task, width).run(even_only)
    except OutOfTime:
        pass
    except OutOfRoom:
        return False
    return True
