"""Waiting on purpose: the best objectives that one order of work can reach."""

import heapq
from dataclasses import dataclass

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.earliest import Network, earliest
from milp_sched.shop.grid import Grid
from milp_sched.shop.instance import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import Shop


@dataclass(frozen=True, eq=False)
class Curve:
    """Timings of one order of work, from its least makespan to that of its `free` timing.

    `first` and `second` are the corners, in steps. Without `free` there is only one, which is
    `tight` itself, under any objectives.
    """

    tight: Schedule
    first: Ints
    second: Floats
    free: Ints | None = None
    """[row, column] the starts where nothing bounds the makespan."""
    remaining: Ints | int = 0
    """[row, column] the least time from a start to the end of the schedule, in this order."""

    @property
    def steps(self) -> tuple[float, ...]:
        return self.tight.score

    def at(self, makespan: int) -> Schedule:
        """The timing that ends by `makespan`, one of the curve's."""
        if self.free is None:
            return self.tight
        start = np.minimum(self.free, makespan - self.remaining)
        return Schedule(self.tight.instance, start, self.tight.machine, self.tight.speed)


_SIMPLE_WAITING = frozenset(
    {Rule.PARALLEL, Rule.DEDICATED, Rule.SKIPS, Rule.ASSEMBLY, Rule.PRODUCT_ORDER, Rule.RELEASE}
    | {Rule.TRANSPORT, Rule.UNRELATED, Rule.INELIGIBLE, Rule.PERMUTATION}
)


def has_curves(shop: Shop) -> bool:
    """Whether waiting trades makespan for earliness, and only on one last machine, such as an
    assembly machine, on which every job ends and on which waiting delays nothing elsewhere."""
    return (
        shop.formulas == ("makespan", "earliness_tardiness")
        and isinstance(shop, Grid)
        and shop.rules <= _SIMPLE_WAITING
        and shop.machines[-1] == 1
        and np.array_equal(shop.times[:, -1] > 0, shop.parent < 0)
    )


def needs_own_times(shop: Shop) -> bool:
    """Whether the order of work alone does not tell how long to wait, or where."""
    return Rule.FINITE_BUFFERS in shop.rules or (shop.waiting_pays and not has_curves(shop))


def timings(schedule: Schedule) -> list[Curve]:
    """The best that is known of a schedule's order of work. It includes the schedule's values."""
    shop = schedule.instance.shop
    tight = earliest(schedule.instance, *schedule.tables)
    if not shop.waiting_pays or has_curves(shop):
        return [curve(tight)]
    if shop.formulas in (("makespan", "earliness_tardiness"), ("makespan", "earliness")):
        return [curve(tight), _compressed(schedule, tight)]
    return [curve(tight), curve(schedule)]


def solver_timings(
    instance: Instance, start: Floats, machine: Ints, speed: Ints | None = None
) -> list[Curve]:
    """The same for a solver's tables. Its starts need be whole only where `needs_own_times`."""
    if needs_own_times(instance.shop):
        return timings(Schedule(instance, np.rint(start).astype(np.int64), machine, speed))
    return [curve(earliest(instance, start, machine, speed))]


def curve(tight: Schedule) -> Curve:
    """Time the assemblies of a schedule that has no needless waiting, for every makespan at once.

    Idle time so far never falls along the machine, and each cost is convex in it: an isotonic
    regression, solved with a heap of the points where the slope changes. A bound on the makespan
    merely caps the unbounded solution, and the least cost is convex and falling in that bound.
    """
    if not has_curves(tight.instance.shop):
        first, second = tight.score[0], tight.score[-1]
        # A value beyond 64 bits is of no use to a proof, and `outcome` notices the difference.
        return Curve(tight, np.array([min(first, 2**60)]), np.array([float(second)]))
    shop = tight.instance.grid
    rows = np.flatnonzero(shop.times[:, -1])
    rows = rows[np.argsort(tight.start[rows, -1])]
    work = shop.times[rows, -1]
    least = tight.start[rows, -1] + work - work.cumsum()
    wanted = shop.due[rows] - work.cumsum()
    early, tardy = shop.earliness[rows], shop.tardiness[rows]

    heap: list[list[float]] = []  # [-position, change of slope], left of the minimum
    best, rounding = [], 0 if shop.objectives[1].whole else 1e-12
    for low, goal, alpha, beta in zip(
        least.tolist(), wanted.tolist(), early.tolist(), tardy.tolist(), strict=True
    ):
        heapq.heappush(heap, [-goal, alpha + beta])
        while heap and heap[0][1] <= beta * (1 + rounding):
            beta = max(beta - heapq.heappop(heap)[1], 0)
        if heap:
            heap[0][1] -= beta
        best.append(max(low, -heap[0][0]) if heap else low)
    waits = np.minimum.accumulate(np.array(best[::-1], dtype=np.int64))[::-1]

    caps = np.unique(np.clip([least[-1], *waits, *wanted], least[-1], waits[-1]))
    late = np.minimum(waits, caps[:, None]) - wanted
    costs = np.maximum(late, 0) @ tardy + np.maximum(-late, 0) @ early
    free, remaining = tight.start.copy(), np.zeros_like(tight.start)
    free[rows, -1], remaining[rows, -1] = waits + work.cumsum() - work, work[::-1].cumsum()[::-1]
    return Curve(tight, caps + work.sum(), costs, free, remaining)


def _compressed(schedule: Schedule, tight: Schedule) -> Curve:
    """The schedule under ever lower bounds on its makespan, each start no earlier than need be.

    These timings need not be the cheapest of their order, though they often are. Each that is
    spares a solver one search.
    """
    shop = schedule.instance.shop
    network = Network(shop, *schedule.tables)
    cells = network.cells
    i, j, lag = map(np.concatenate, zip(*network.arcs(), strict=True))
    remaining, longer = np.zeros_like(network.length), network.length.copy()
    while (longer > remaining).any():
        remaining = longer.copy()
        np.maximum.at(longer, i, lag + remaining[j])
    start, least = schedule.start[cells], tight.start[cells]
    for (centre, machine), windows in shop.windows.items():  # what follows a window stays there
        there = np.flatnonzero((network.centre == centre) & (network.host == machine))
        ends = np.append(0, windows[:, 1])
        reopened = ends[np.searchsorted(ends, start[there], side="right") - 1]
        least[there] = np.maximum(least[there], reopened + network.setup[there])
    grid = np.zeros_like(schedule.start)
    grid[cells] = remaining

    last = np.arange(len(grid)), schedule.end.argmax(axis=1)
    done, after = schedule.end[last], (grid - schedule.end + schedule.start)[last]
    bends = np.concatenate([done, shop.due_from, shop.due]) + np.tile(after, 3)
    shortest = (least + remaining).max()
    caps = np.unique(np.clip([shortest, *bends], shortest, done.max()))
    ends = np.minimum(done, caps[:, None] - after)
    costs = np.maximum(shop.due_from - ends, 0) @ shop.earliness
    costs += np.maximum(ends - shop.due, 0) @ shop.tardiness
    return Curve(tight, caps, costs, schedule.start, grid)
