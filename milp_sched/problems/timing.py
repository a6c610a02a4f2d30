"""The best start times for a given order of work on each machine."""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.problems.instance import Instance
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.shop import Floats, Ints


def earliest(instance: Instance, priority: ArrayLike, machine: ArrayLike) -> Schedule:
    """Run each machine's operations by rising `priority`, each as early as it can start.

    Both arguments are [row, column] grids. A solver's inexact start times serve as priorities.
    """
    shop = instance.shop
    priority, machine = np.asarray(priority), np.asarray(machine)
    start = np.zeros_like(shop.times)
    done = np.zeros(len(shop.names), dtype=np.int64)
    parts = np.flatnonzero(shop.parent >= 0)
    last = len(shop.machines) - 1
    for column in range(last + 1):
        if column == last:
            np.maximum.at(done, shop.parent[parts], done[parts])
        if column == 0 or shop.stage[column] > shop.stage[column - 1]:
            arrival = done.copy()
        rows = np.flatnonzero(shop.times[:, column])
        ordered = shop.product_order and column < last
        product = priority[shop.parent, last] if ordered else np.zeros(len(done))
        state: dict[int, tuple[int, int]] = {}  # machine: when it is free, and its last family
        release = latest = 0  # no part starts before a part of an earlier product does
        current = None
        for row in rows[np.lexsort((priority[rows, column], product[rows]))]:
            if product[row] != current:
                current, release = product[row], latest
            family, k = shop.family[row], machine[row, column]
            free, previous = state.get(k, (0, -1))
            setups = shop.setups[column, previous] if previous >= 0 else shop.initial_setups[column]
            begin = free if shop.anticipatory else max(free, arrival[row])
            start[row, column] = time = max(begin + setups[family], arrival[row], release)
            latest = max(latest, time)
            state[k] = time + shop.times[row, column], family
            done[row] = max(done[row], state[k][0])
    return Schedule(instance, start, machine)


@dataclass(frozen=True, eq=False)
class Curve:
    """The least cost of one order of work at each makespan: convex, and falling throughout.

    `makespans` and `costs` are its corners, in steps. Without earliness there is only one.
    """

    tight: Schedule
    rows: Ints
    """The order on the assembly machine."""
    waits: Ints
    """For each of `rows`, the machine's idle time so far in the cheapest timing."""
    makespans: Ints
    costs: Floats

    def at(self, makespan: int) -> Schedule:
        """The cheapest schedule of this order that ends by `makespan`, one of the curve's."""
        if len(self.rows) == 0:
            return self.tight
        work = self.tight.instance.shop.times[self.rows, -1]
        start = self.tight.start.copy()
        start[self.rows, -1] = np.minimum(self.waits, makespan - work.sum()) + work.cumsum() - work
        return Schedule(self.tight.instance, start, self.tight.machine)


def curve(tight: Schedule) -> Curve:
    """Time the assemblies of a schedule that has no needless waiting, for every makespan at once.

    Idle time so far never falls along the machine, and each cost is convex in it: an isotonic
    regression, solved with a heap of the points where the slope changes. A bound on the makespan
    merely caps the unbounded solution.
    """
    shop = tight.instance.shop
    if not shop.earliness.any():
        none = np.zeros(0, dtype=np.int64)
        makespan, cost = tight.score
        return Curve(tight, none, none, np.array([makespan]), np.array([cost], dtype=float))
    rows = np.flatnonzero(shop.times[:, -1])
    rows = rows[np.argsort(tight.start[rows, -1])]
    work = shop.times[rows, -1]
    least = tight.start[rows, -1] + work - work.cumsum()
    wanted = shop.due[rows] - work.cumsum()
    early, tardy = shop.earliness[rows], shop.tardiness[rows]

    heap: list[list[float]] = []  # [-position, change of slope], left of the minimum
    best = []
    for low, goal, alpha, beta in zip(
        least.tolist(), wanted.tolist(), early.tolist(), tardy.tolist(), strict=True
    ):
        heapq.heappush(heap, [-goal, alpha + beta])
        while heap and heap[0][1] <= beta + 1e-12 * (not shop.whole_cost) * beta:
            beta = max(beta - heapq.heappop(heap)[1], 0)
        if heap:
            heap[0][1] -= beta
        best.append(max(low, -heap[0][0]) if heap else low)
    waits = np.minimum.accumulate(np.array(best[::-1], dtype=np.int64))[::-1]

    caps = np.unique(np.clip([least[-1], *waits, *wanted], least[-1], waits[-1]))
    late = np.minimum(waits, caps[:, None]) - wanted
    costs = np.maximum(late, 0) @ tardy + np.maximum(-late, 0) @ early
    return Curve(tight, rows, waits, caps + work.sum(), costs)
