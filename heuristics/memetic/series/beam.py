"""Beam search, which builds orders job by job and keeps the most promising at each length."""

import math
from collections.abc import Iterator

import numpy as np

from milp_sched.fronts.dominance import nondominated
from milp_sched.heuristics.memetic.series.guides import (
    BACK,
    BARRED,
    FREE,
    FRONT,
    LEFT,
    Nodes,
    extend,
    rank_for_cost,
    rank_for_makespan,
    sift,
)
from milp_sched.heuristics.memetic.series.table import FAMILY, LANES, TIME, Series, Singles
from milp_sched.runtime.arrays import Ints

_LEVEL = 4e4, 1.5e7
"""The nanoseconds for all nodes of one length. With fewer, calls from Python would take most of the
time. The most bounds the memory, and the time between two looks at the clock."""
_IDLE_FOR_COST = 1.3, 0.6
"""How much idle time on the first and the last machine delays each job that is left, times the
number of machines."""
_IDLE_FOR_MAKESPAN = 5500.0
"""The price of a share of idle time, times the root of the number of jobs."""


class Beam:
    """A `bidirectional` one minds only the makespan. A `capped` one minds the cost within a
    makespan, and takes at most 32 jobs. Both need a plain series."""

    def __init__(self, series: Series, bidirectional: bool, capped: bool = False) -> None:
        self._capped = capped
        self._series, self._bidirectional, self.size = series, bidirectional, series.jobs.shape[1]
        jobs = np.pad(series.jobs, ((0, 0), (0, -self.size % LANES)))
        self._jobs = jobs.astype(np.float32, order="C")
        self._setups = series.setups.transpose(0, 2, 1).take(jobs[FAMILY], axis=2)
        times = self._jobs[TIME : TIME + series.machines]
        self._tails = times.sum(axis=0) - times.cumsum(axis=0)
        each = 0.6 if bidirectional or capped else 0.15 if series.plain else 0.3
        self._node: float = 60 + 5 * series.machines + jobs.shape[1] * (3 + series.machines * each)
        """The nanoseconds for one node."""
        self.narrowest, self.widest = (math.ceil(time / self._node) for time in _LEVEL)
        next(self.search(1, 1, 0, BARRED / 2))  # compiles or loads the kernels

    def seconds(self, width: int) -> float:
        """About how long a search takes. It is not measured, so that a run can be repeated."""
        return self.size * (self.narrowest + width) * self._node / 1e9

    def search(self, width: int, idle: float, price: float, known: float) -> Iterator[Nodes]:
        """The nodes of each length in turn. `idle` scales how much idle time counts.

        A bidirectional or capped search drops what cannot beat the `known` makespan, and so may end
        with no node. The guide for the cost also minds the makespan, at a `price`.
        """
        series, nodes = self._series, self._root()
        prices = np.linspace(*_IDLE_FOR_COST, series.machines) * idle / series.machines
        shares = _IDLE_FOR_MAKESPAN / self.size**0.5
        room = np.empty((width, self._jobs.shape[1]), dtype=np.float32)
        for left in range(self.size, 0, -1):
            guides = room[: len(nodes.cost)]
            if self._bidirectional:
                rank_for_makespan(self._jobs, nodes, known, idle * shares, guides)
            else:
                now = (prices * (left - 1 + price)).astype(np.float32)
                rank_for_cost(series, self._jobs, self._setups, nodes, now, guides)
            parents, jobs = np.divmod(_least(guides.ravel(), width), guides.shape[1])
            nodes = Nodes._make(field.take(parents, axis=0) for field in nodes)
            extend(series, nodes, jobs, left)
            if self._capped and left > 1:
                nodes = self._sifted(nodes, known - 1)
            yield nodes
            if not len(nodes.cost):
                return

    def orders(self, nodes: Nodes) -> Ints:
        """[order, position] of the complete nodes that no other beats, by rising makespan."""
        makespans = (nodes.times[:, FREE + FRONT] + nodes.times[:, FREE + BACK]).max(axis=1)
        costs = np.zeros_like(makespans) if self._bidirectional else nodes.cost
        best = nondominated(makespans, costs)
        return np.argsort(nodes.places[best, : self.size])

    def _sifted(self, nodes: Nodes, cap: float) -> Nodes:
        sets = np.packbits(nodes.places > 0).view(np.int32).astype(np.int64)
        # Positive floats sort as their bits do, so one key holds the set and then the cost.
        listed = np.argsort(sets << 32 | nodes.cost.view(np.int32), kind="stable")
        kept = listed[: sift(nodes, sets, self._tails, float(cap), listed)]
        return Nodes._make(field.take(kept, axis=0) for field in nodes)

    def _root(self) -> Nodes:
        places = np.ones((1, self._jobs.shape[1]), dtype=np.uint16)
        places[:, : self.size] = 0
        times = np.zeros((1, LEFT + 1, self._series.machines), dtype=np.float32)
        times[0, LEFT] = self._jobs[TIME : TIME + self._series.machines].sum(axis=1)
        return Nodes(places, times, np.zeros(1, np.float32), *np.zeros((3, 1), np.uint16))


def _least(guides: Singles, count: int) -> Ints:
    """Where the least guides of real children are. Of equal ones it takes the first."""
    last = min(count, len(guides)) - 1
    chosen = np.flatnonzero(guides <= min(np.partition(guides, last)[last], BARRED / 2))
    if len(chosen) > count:
        chosen = chosen[np.argsort(guides[chosen], kind="stable")[:count]]
    return chosen
