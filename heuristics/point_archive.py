"""The archive for one objective, or for three and more: a list of the non-dominated points.

The list is cut into *boxes* of near points, each with its least and greatest values. A new point
need only be compared with the boxes whose corners allow dominance, which are few.
"""

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.archive import MOST_POINTS, Archive, Genes
from milp_sched.heuristics.decoders.data import ENTRY, INNER, Indices
from milp_sched.heuristics.envelope import copy
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel

BOX = 16
"""The members in a box."""
MOST_MEMBERS, MOST_BYTES = 2 * MOST_POINTS, 2**27
"""With many objectives a front can grow without end, so beyond these an archive is thinned."""
FILLED, ALIVE, ADMITTED, DOMINATOR = range(4)


class PointStore(NamedTuple):
    """The points, and the genes behind them."""

    values: Floats
    """[member, objective] They are infinite in a place that is empty, or was given up."""
    least: Floats
    greatest: Floats
    """[box, objective]"""
    tally: Ints
    """The places FILLED so far, the members still ALIVE in them, all that were ever ADMITTED, and
    the DOMINATOR of the latest point to be turned down."""
    genes: Indices
    """[member, gene]"""


class PointArchive(Archive):
    """Objectives are in the instance's order."""

    store: PointStore

    def __init__(self, sample: Genes, objectives: int) -> None:
        super().__init__(sample)
        self._told = 0
        self._most = min(MOST_MEMBERS, max(200, MOST_BYTES // sample.nbytes))
        genes = np.zeros((0, sample.nbytes // 4), dtype=np.uint32)
        self.store = _store_of(np.zeros((0, objectives)), genes, admitted=0)

    def __len__(self) -> int:
        return int(self.store.tally[ALIVE])

    def extend(self, genes: Genes, corners: Floats, counts: Ints) -> None:
        feasible = counts > 0
        self.admit(np.ascontiguousarray(genes[feasible]).view("u4"), corners[feasible, 0])

    def admit(self, words: Indices, points: Floats) -> None:
        """Offer [point, objective] values, with their genes as the store keeps them."""
        while taken := _admit_batch(self.store, words, points):
            self.grow()
            words, points = words[taken:], points[taken:]

    def news(self) -> tuple[Indices, Floats]:
        """For another archive to `admit`: the members that it has gained since the last call."""
        store, since = self.store, self._told
        new = since + np.flatnonzero(store.values[since:, 0] < math.inf)
        self._told = int(store.tally[FILLED])
        return store.genes[new], store.values[new]

    def grow(self) -> None:
        values, owners = self.points(self._most)
        self.overflowed |= len(owners) < len(self)
        order, self._told = by_neighbourhood(values), 0  # all move, and so count as news again
        self.store = _store_of(values[order], self.store.genes[owners[order]], self.snapshot())

    def owners(self) -> list[int]:
        return self.points(len(self))[1].tolist()

    def count(self) -> int:
        return len(self)

    def points(self, most: int) -> tuple[Floats, Ints]:
        values = self.store.values
        owners = np.flatnonzero(values[:, 0] < math.inf)
        if len(owners) > most:
            owners = owners[evenly_spread(values[owners], most)]
        return values.take(owners, axis=0), owners

    def snapshot(self) -> int:
        return int(self.store.tally[ADMITTED])

    def gain(self, before: int) -> float:
        """The points admitted since, as a share of the front. Hypervolume would take too long."""
        return min(1.0, (self.snapshot() - before) / len(self))


def by_neighbourhood(values: Floats) -> Ints:
    """The points in the order of a k-d tree: halved by one objective, each half by the next."""
    count, order = len(values), np.arange(len(values))
    for depth in range(max(1, count.bit_length() - 2)):
        part = np.arange(count) * 2**depth // max(1, count)
        order = order[np.lexsort((values[order, depth % values.shape[1]], part))]
    return order


def evenly_spread(values: Floats, most: int) -> Ints:
    """At most so many of the points: the best in each objective, and others from all over."""
    if len(values) <= most:
        return np.arange(len(values))
    ends = np.unique(values.argmin(axis=0))[:most]
    order = by_neighbourhood(values)
    others, wanted = order[~np.isin(order, ends)], most - len(ends)
    middles = (2 * np.arange(wanted) + 1) * len(others) // max(1, 2 * wanted)
    return np.concatenate([ends, others[middles]])


def _store_of(values: Floats, genes: Indices, admitted: int) -> PointStore:
    """With room for half as many again."""
    count, objectives = values.shape
    boxes = 8 + 3 * count // 2 // BOX
    empty = (0, boxes * BOX - count), (0, 0)
    low, high = (np.pad(values, empty, constant_values=end) for end in (np.inf, -np.inf))
    return PointStore(
        values=low,
        least=low.reshape(boxes, BOX, objectives).min(axis=1),
        greatest=high.reshape(boxes, BOX, objectives).max(axis=1),
        tally=np.array([count, count, admitted, 0], dtype=np.int64),
        genes=np.pad(genes, empty),
    )


@kernel(**INNER, forceinline=True)
def _covers(one: Floats, other: Floats) -> bool:
    """Whether `one` is at least as good in every objective."""
    covers = True
    for objective in range(len(one)):
        covers &= one[objective] <= other[objective]
    return covers


@kernel(**INNER)
def admit_point(store: PointStore, point: Floats, genes: Indices) -> bool:
    """Unless a member covers the point, add it and drop the members that it dominates.

    Returns whether the store is now full, and must grow.
    """
    values, tally = store.values, store.tally
    if _covers(values[tally[DOMINATOR]], point):  # a search tries many points that are alike
        return False
    place = tally[FILLED]
    for box in range(place // BOX, -1, -1):
        if _covers(store.least[box], point):
            for member in range(box * BOX, (box + 1) * BOX):
                if _covers(values[member], point):
                    tally[DOMINATOR] = member
                    return False

    for box in range(place // BOX + 1):
        if _covers(point, store.greatest[box]):
            for member in range(box * BOX, (box + 1) * BOX):
                if values[member, 0] < math.inf and _covers(point, values[member]):
                    values[member] = math.inf
                    tally[ALIVE] -= 1

    least, greatest = store.least[place // BOX], store.greatest[place // BOX]
    for objective, value in enumerate(point):
        values[place, objective] = value
        least[objective] = min(least[objective], value)
        greatest[objective] = max(greatest[objective], value)
    copy(store.genes[place], genes)
    for counter in (FILLED, ALIVE, ADMITTED):
        tally[counter] += 1
    return place + 1 == len(values)


@kernel(**ENTRY)
def _admit_batch(store: PointStore, genes: Indices, points: Floats) -> int:
    """If the store must grow, it stops and returns how many it has taken, and otherwise 0."""
    for c in range(len(points)):
        if admit_point(store, points[c], genes[c]):
            return c + 1
    return 0
