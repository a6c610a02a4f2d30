"""Where earliness costs, the cheapest order that is known for each makespan.

Narrow passes seldom find the orders that are best between the two ends of such a front. So each
order that is news has its jobs moved and swapped, as in `local_search`, until that gains nothing.
"""

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.arrays import Data
from milp_sched.engines.permutation.curves import COST, Early, first_bend, time_order
from milp_sched.engines.permutation.data import schedule_of
from milp_sched.engines.permutation.local_search import moves_of
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import kernel
from milp_sched.shop.schedule import Schedule

_ORDERS_A_CALL = 2**12


class Cheapest:
    def __init__(self, task: Task, data: Data, early: Early) -> None:
        jobs = len(data.times)
        self.task, self.data, self.early, self.moves = task, data, early, moves_of(jobs)
        self.labels, self.ends = np.repeat(data.root, jobs + 1, axis=0), np.zeros(jobs, np.int64)
        self.orders: list[Ints] = []
        self.cost = np.full(data.horizon + 1, data.largest)
        self.owner = np.full(data.horizon + 1, -1)
        """[makespan] the least cost by then, and which of the `orders` has it."""

    @property
    def front(self) -> Ints:
        """Of all timings of all the orders that it has tried."""
        makespans = np.flatnonzero(np.diff(self.cost, prepend=self.data.largest))
        return np.column_stack([makespans, self.cost[makespans]])

    def add(self, orders: Ints) -> bool:
        """Offer the best of these and of their neighbours. False if time ran out for that."""
        clock, first = self.task.clock, len(self.orders)
        for begin in range(0, len(orders), _ORDERS_A_CALL):
            if begin and clock.expired:
                return False
            self._try(orders[begin : begin + _ORDERS_A_CALL])
        explored = first
        while (unexplored := self._owners(explored)) and not clock.expired:
            explored = unexplored[0] + 1
            self._try(self.orders[unexplored[0]][self.moves])
        self.task.offer(self._timed(self.orders[number]) for number in self._owners(first))
        return True

    def _owners(self, first: int) -> list[int]:
        """Those of the `orders` from `first` on that are the cheapest for some makespan."""
        return np.unique(self.owner[self.owner >= first]).tolist()

    def _try(self, orders: Ints) -> None:
        winner = np.full_like(self.owner, -1)
        _lower_costs(self.data, self.early, orders, self.labels, self.ends, self.cost, winner)
        better = winner >= 0
        winners, which = np.unique(winner[better], return_inverse=True)
        self.owner[better] = len(self.orders) + which
        self.orders.extend(orders[winners])

    def _timed(self, order: Ints) -> Schedule:
        """Its cheapest timing, from which `task.offer` derives those for shorter makespans."""
        time_order(self.data, self.early, order, self.labels, self.ends)
        tight = schedule_of(self.task.instance, order)
        start = tight.start.copy()
        start[order, -1] = self.ends - self.data.times[order, -1]
        return Schedule(self.task.instance, start, tight.machine)


@kernel(_nrt=False)
def _lower_costs(
    data: Data, early: Early, orders: Ints, labels: Ints, ends: Ints, best: Ints, winner: Ints
) -> None:
    """Wherever an order is cheaper than `best`, note its cost and its number."""
    machines, whole = data.times.shape[1], labels[-1]
    for number in range(len(orders)):
        time_order(data, early, orders[number], labels, ends)
        least = whole[machines + COST]
        for makespan in range(ends[-1] + 1, len(best)):  # to wait longer gains nothing
            if best[makespan] <= least:
                break
            best[makespan], winner[makespan] = least, number
        at, cost, slope = first_bend(data), least, 0
        for makespan in range(ends[-1], whole[machines - 1] - 1, -1):
            if cost < best[makespan]:
                best[makespan], winner[makespan] = cost, number
            while whole[at + 1] and whole[at] >= makespan:
                slope, at = slope + whole[at + 1], at + 2
            cost += slope
