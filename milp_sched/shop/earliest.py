"""The earliest start times for a given order of work on each machine.

Every rule but down times says that one start lies at least some lag after another. The earliest
starts are then the longest paths through those lags, and an operation that meets a down time is
pushed past it.
"""

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.runtime.arrays import Ints
from milp_sched.shop.instance import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import FRESH, UNLIMITED, Shop

_LEAD_BACKWARDS = {Rule.ROUTES, Rule.BLOCKING, Rule.NO_WAIT, Rule.PRECEDENCE, Rule.FINITE_BUFFERS}


class Deadlock(ValueError):
    """The orders on the machines contradict one another, or the jobs' own."""


def earliest(
    instance: Instance, priority: ArrayLike, machine: ArrayLike, speed: ArrayLike | None = None
) -> Schedule:
    """Run each machine's operations by rising `priority`, each as early as it can start.

    The arguments are [job, place] tables. A solver's inexact start times serve as priorities. With
    finite buffers, they also say who takes which place, so they should be start times. The checker
    raises InfeasibleSchedule if a deadline is missed.
    """
    shop = instance.shop
    speeds = np.zeros(shop.shape, dtype=np.int64) if speed is None else np.asarray(speed)
    network = Network(shop, np.asarray(priority), np.asarray(machine), speeds)
    start = np.zeros(shop.shape, dtype=np.int64)
    start[network.cells] = network.longest_paths()
    return Schedule(instance, start, machine, speed)


class Network:
    """A node for each operation. They are numbered so that few arcs lead to a lower number."""

    def __init__(self, shop: Shop, priority: Ints, machine: Ints, speed: Ints) -> None:
        self.shop = shop
        jobs, places = shop.operations
        rank, host = priority[jobs, places], machine[jobs, places]
        product = priority[shop.parent[jobs], -1] if shop.product_order else np.zeros(len(jobs))
        leads_backwards = shop.rules & _LEAD_BACKWARDS
        order = np.lexsort((places, rank) if leads_backwards else (rank, product, places))
        self.node = np.argsort(order)
        """[operation]"""
        self.cells = jobs[order], places[order]
        self.job, self.centre, self.host = jobs[order], shop.centre[order], host[order]
        self.product, self.length = product[order], shop.durations(host, speed[jobs, places])[order]
        self.priority, self.lags = rank[order], shop.lags(host)

        by_machine = np.lexsort((self.host, self.centre))
        same = (np.diff(self.centre[by_machine]) == 0) & (np.diff(self.host[by_machine]) == 0)
        self.neighbours = by_machine[:-1][same], by_machine[1:][same]
        family, previous = shop.family[self.job], np.full(len(by_machine), FRESH)
        previous[self.neighbours[1]] = family[self.neighbours[0]]
        self.setup = shop.setup(self.centre, self.host, previous, family)
        self.after_arrival = np.zeros_like(self.setup) if shop.anticipatory else self.setup

    def arcs(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Arrays of (i, j, lag): node j starts at least `lag` after node i does."""
        shop, length, stage = self.shop, self.length, self.shop.stage[self.centre]
        earlier, later = self.node[shop.arcs.earlier], self.node[shop.arcs.later]
        yield earlier, later, length[earlier] + self.lags + self.after_arrival[later]
        here, there = self.node[shop.routes.earlier], self.node[shop.routes.later]
        transport = self.lags[shop.on_route]
        if shop.buffers == "no-wait":
            yield there, here, -length[here] - transport

        # A machine is free once its operation ends or, with blocking, once that job sets off.
        frees, lag = np.arange(len(length)), length.copy()
        if shop.buffers == "blocking":
            frees[here], lag[here] = there, -transport
        first, second = self.neighbours
        yield frees[first], second, lag[first] + self.setup[second]

        if shop.places is not None and (arcs := list(self._buffer_arcs(shop.places))):
            i, j, lag = np.array(arcs).T
            yield i, j, lag

        if shop.product_order:
            for _, nodes in groupby(np.flatnonzero(stage < shop.stage[-1]), stage.__getitem__):
                products = [list(part) for _, part in groupby(nodes, self.product.__getitem__)]
                for before, behind in pairwise(products):
                    i, j = (grid.ravel() for grid in np.meshgrid(before, behind))
                    yield i, j, 0 * i

    def _buffer_arcs(self, places: Ints) -> Iterator[tuple[int, int, int]]:
        """A job frees its machine once it can move on: to its next machine, or to a place.

        Each job that waits under the priorities gets the place that has been free the longest.
        """
        shop, start = self.shop, np.rint(self.priority)
        successor = dict(zip(*(nodes.tolist() for nodes in self.neighbours), strict=True))
        here, there = self.node[shop.routes.earlier], self.node[shop.routes.later]
        moves = sorted(
            (start[successor[i]] - self.setup[successor[i]] + transport, j, successor[i], transport)
            for i, j, transport in zip(here, there, shop.routes.lag, strict=True)
            if i in successor and places[self.centre[j]] != UNLIMITED
        )
        factory = shop.factory_of(self.centre, self.host)
        buffers: dict[tuple[int, int], list[tuple[float, int]]] = {}
        for comes, j, following, transport in moves:
            # For each place that has been used: until when, and by which node.
            taken = buffers.setdefault((self.centre[j], factory[j]), [])
            lag = self.setup[following] - transport
            if comes < start[j] and len(taken) < places[self.centre[j]]:
                heapq.heappush(taken, (start[j], j))
            elif comes < start[j] and taken and taken[0][0] <= comes:
                _, before = heapq.heapreplace(taken, (start[j], j))
                yield before, following, lag
                yield before, j, 0  # so the place's next user comes after both
            else:
                yield j, following, lag

    def longest_paths(self) -> list[int]:
        shop, count = self.shop, len(self.job)
        successors: list[list[tuple[int, int]]] = [[] for _ in range(count)]
        for arcs in self.arcs():
            for i, j, lag in zip(*(values.tolist() for values in arcs), strict=True):
                successors[i].append((j, lag))
        edges = {machine: windows.T.tolist() for machine, windows in shop.windows.items()}
        machines = list(zip(self.centre.tolist(), self.host.tolist(), strict=True))
        length, setup = self.length.tolist(), self.setup.tolist()

        start = np.maximum(shop.release[self.job] + self.after_arrival, self.setup).tolist()
        heap, queued, depth = list(range(count)), [True] * count, [0] * count
        while heap:
            i = heapq.heappop(heap)
            queued[i] = False
            if machines[i] in edges:
                begins, ends = edges[machines[i]]
                window = bisect_right(ends, start[i] - setup[i])  # the first that is not yet over
                while window < len(ends) and begins[window] < start[i] + length[i]:
                    start[i], depth[i], window = ends[window] + setup[i], 0, window + 1
            for j, lag in successors[i]:
                if start[i] + lag > start[j]:
                    start[j], depth[j] = start[i] + lag, depth[i] + 1
                    if depth[j] > count:
                        raise Deadlock("no start times fit this order of work")
                    if not queued[j]:
                        queued[j] = True
                        heapq.heappush(heap, j)
        return start
