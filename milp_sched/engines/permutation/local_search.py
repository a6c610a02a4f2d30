"""Pareto local search: moving one job of a good order, or swapping two, often gives another.

A front of three or four objectives has thousands of points, of which a narrow pass finds few. This
finds most of the others, for the wide pass to prune with. No proof rests on it.
"""

from functools import cache
from itertools import combinations

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.append import append
from milp_sched.engines.permutation.arrays import PARENT, Data
from milp_sched.engines.permutation.data import offer_orders
from milp_sched.engines.permutation.goal import by_objective, is_covered
from milp_sched.fronts.dominance import lexicographic_front
from milp_sched.runtime.arrays import Ints, Numbers
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.jit import kernel

_WORK_A_CALL = 2**23
"""Neighbours × jobs × columns: some hundredths of a second."""
_SHAKEN, _RANDOM_MOVES = 4, 4
"""From how many orders a restart begins, and how far from them."""


class LocalSearch:
    """The non-dominated orders that it has been given or has found, in lexicographic order."""

    def __init__(self, task: Task, data: Data) -> None:
        self.task, self.data, self.moves = task, data, moves_of(len(data.times))
        self.orders = np.zeros((0, len(data.times)), np.int64)
        self.values = np.zeros((0, len(data.kind)), np.int64)
        self.unexplored, self.unoffered = np.zeros((2, 0), dtype=bool)
        self.random = np.random.default_rng(0)

    def add(self, orders: Ints, values: Numbers, offered: bool) -> None:
        values, count = np.concatenate([self.values, values]), len(orders)
        best = lexicographic_front(values)
        self.orders, self.values = np.concatenate([self.orders, orders])[best], values[best]
        self.unexplored = np.append(self.unexplored, np.full(count, True))[best]
        self.unoffered = np.append(self.unoffered, np.full(count, not offered))[best]

    def run(self, seconds: float) -> None:
        """Offer only at the end, since checking a schedule takes longer than exploring it."""
        self._descend(self.task.clock.slice(seconds))
        offer_orders(self.task, self.orders[self.unoffered])
        self.unoffered[:] = False

    def restart(self) -> None:
        """Search from a few of its orders after some random moves. That search does not know the
        others, so it can pass through dominated orders to those that no single move leads to."""
        orders = self.random.choice(self.orders, _SHAKEN)
        for _ in range(_RANDOM_MOVES):
            orders = np.take_along_axis(orders, self.random.choice(self.moves, _SHAKEN), axis=1)
        other = LocalSearch(self.task, self.data)
        other.explore(orders)
        other._descend(self.task.clock)
        self.add(other.orders, other.values, offered=False)

    def _descend(self, clock: Clock) -> None:
        batch = 1 + _WORK_A_CALL // (self.moves.size * self.data.columns)
        while self.unexplored.any() and not clock.expired:
            chosen = self.random.permutation(np.flatnonzero(self.unexplored))[:batch]
            self.unexplored[chosen] = False
            self.explore(self.orders[chosen])

    def explore(self, orders: Ints) -> None:
        data, moves, (jobs, machines) = self.data, self.moves, self.data.times.shape
        heads = np.repeat(data.root, jobs + 1, axis=0)
        out = np.empty((len(orders) * len(moves), data.columns), heads.dtype)
        known = by_objective(self.values, heads.dtype)
        found = out[: _neighbours(data, orders, moves, known, heads, out)]
        if len(found):
            order, move = np.divmod(found[:, PARENT], len(moves))
            values = found[:, machines : data.first_bound]
            self.add(orders[order[:, None], moves[move]], values, offered=False)


@cache
def moves_of(jobs: int) -> Ints:
    """[move, position] the position from which its job comes."""
    moves, places = set(), tuple(range(jobs))
    for i, j in combinations(places, 2):
        between = places[i + 1 : j]
        for middle in (j, *between, i), (*between, j, i), (j, i, *between):
            moves.add(places[:i] + middle + places[j + 1 :])
    return np.array(sorted(moves), np.int64).reshape(-1, jobs)


@kernel(_nrt=False, error_model="numpy")
def _neighbours(
    data: Data, orders: Ints, moves: Ints, known: Numbers, heads: Numbers, out: Numbers
) -> int:
    """Write the labels of the neighbours that no known point covers, and return how many they are.

    Their PARENT is their number. `heads` is for the labels along an order, from the root on.
    """
    (jobs, machines), count = data.times.shape, 0
    for order in range(len(orders)):
        for position in range(jobs):
            append(data, heads[position], orders[order, position], heads[position + 1])
        for move in range(len(moves)):
            label, first = out[count], 0
            while moves[move, first] == first:  # so far it is the order itself
                first += 1
            parent = heads[first]
            for position in range(first, jobs):
                append(data, parent, orders[order, moves[move, position]], label)
                parent = label
            if not is_covered(known, label, machines):
                label[PARENT] = order * len(moves) + move
                count += 1
    return count
