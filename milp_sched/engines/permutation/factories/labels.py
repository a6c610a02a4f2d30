"""The orders of one factory for every set of jobs, a depth at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from milp_sched.engines.permutation.factories.factory import Factory
from milp_sched.engines.permutation.factories.kernels import LANES, Flags, mark_undominated
from milp_sched.engines.permutation.factories.work import BATCH, Work, batches
from milp_sched.runtime.arrays import Floats, Ints

Test = Callable[[Ints, Floats], Flags]
"""From the sets and values of labels: which of them may lead to a new point."""


class Labels(NamedTuple):
    """Those of one depth lie by rising set. The last axis of each array is the label."""

    rows: Floats
    """The free times, and then the values."""
    sets: Ints
    parent: Ints
    """Its place among the labels of the depth before."""
    move: Ints

    def at(self, places: Ints | slice) -> "Labels":
        if isinstance(places, slice):
            return Labels._make(array[..., places] for array in self)
        return Labels._make(array.take(places, axis=-1) for array in self)

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self)


def _chained(parts: Sequence[Labels]) -> Labels:
    return Labels(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def firsts(keys: Ints) -> Ints:
    """Where each run of equal keys begins. None is negative."""
    return np.flatnonzero(np.diff(keys, prepend=-1))


def undominated(rows: Floats, times: int, group: Ints, slopes: Floats, work: Work) -> Ints:
    """The places of the labels that none of their group dominates, by group and rising values."""
    if not len(group):
        return group
    # The order only makes the best labels come first. Any other would keep more, and be as sound.
    free, score = rows[:times].sum(axis=0), rows[times:].sum(axis=0)
    score += free / (free.max() + 1)
    score -= score.min()
    order = np.argsort(group + score / (2 * score.max() + 1))
    kept = np.zeros((len(rows), np.bincount(group).max() + LANES))
    marks = np.zeros(len(group), bool)
    mark_undominated(rows.take(order, axis=1), times, group[order], slopes, kept, marks, work.stop)
    work.check_time()
    return order[marks]


class Orders:
    """The labels of the latest depth, and the trail back from them. It begins with no job done.

    For each set and last family it keeps no more labels than its `width`.
    """

    def __init__(self, factory: Factory, work: Work, width: float) -> None:
        self.factory, self.work, self.width = factory, work, width
        self.jobs, self.times = factory.shop.shape
        zero = np.zeros(1, np.int64)
        rows = np.zeros((self.times + len(factory.columns.formulas), 1))
        self.labels = Labels(rows, zero, zero, zero)
        self.trail: list[tuple[Ints, Ints]] = []
        """`parent` and `move` for each depth before the latest."""
        self.is_complete = True
        """Whether the width has cost no label."""

    @property
    def depth(self) -> int:
        return len(self.trail)

    @property
    def children(self) -> float:
        """About how many labels the next depth must look at."""
        return len(self.labels.sets) * len(self.factory.job) * (1 - self.depth / self.jobs)

    def batches(self) -> list[slice]:
        """Of the labels, such that each set lies in one."""
        edges = np.append(firsts(self.labels.sets), len(self.labels.sets))
        return [slice(edges[run.start], edges[run.stop]) for run in batches(np.diff(edges))]

    def moves(self, depth: int, place: int) -> list[int]:
        """The order for which a label stands, last job first."""
        moves, trail = [], [*self.trail, (self.labels.parent, self.labels.move)]
        for parent, move in trail[depth:0:-1]:
            moves.append(int(move[place]))
            place = parent[place]
        return moves

    def closed(self, batch: slice, test: Test) -> tuple[Ints, Floats]:
        """The places and values of the labels that are in their set's front if no job follows."""
        rows, sets, _, _ = self.labels.at(batch)
        values = self.factory.closed(rows[: self.times], rows[self.times :])
        places = np.flatnonzero(test(sets, values))
        group = np.cumsum(np.diff(sets[places], prepend=-1) != 0)
        slopes = np.zeros((len(group) + 1, len(values)))
        places = places[undominated(values.take(places, axis=1), 0, group, slopes, self.work)]
        return batch.start + places, values[:, places]

    def extend(self, test: Test) -> None:
        """Go one job deeper."""
        old, work, bits = self.labels, self.work, 1 << self.factory.job
        count = np.bincount(old.sets, minlength=2**self.jobs)
        begin, sources = np.cumsum(count) - count, np.flatnonzero(count)
        children = np.zeros_like(count)
        for bit, moves in zip(*np.unique(bits, return_counts=True), strict=True):
            without = sources[sources & bit == 0]
            children[without | bit] += count[without] * moves
        targets, sizes = np.flatnonzero(children), list[int]()

        def labels_of(batch: slice) -> Labels:
            sets = targets[batch]
            which, move = np.nonzero(sets[:, None] & bits)
            source = sets[which] ^ bits[move]
            slopes, lags = self.factory.slopes(sets), self.factory.least_lags(sets)
            parts = list[Labels]()
            for edges in batches(count[source], 2 * BATCH):
                repeats = count[source[edges]]
                offsets = begin[source[edges]] - (np.cumsum(repeats) - repeats)
                parent = np.repeat(offsets, repeats) + np.arange(repeats.sum())
                new = self._appended(parent, np.repeat(move[edges], repeats))
                place = np.searchsorted(sets, new.sets)
                for k in range(1, self.times):  # a machine that must stay idle may count as busy
                    np.maximum(new.rows[k], new.rows[k - 1] + lags[k][place], out=new.rows[k])
                new = self._best(new, sets, slopes)
                parts.append(new.at(np.flatnonzero(test(new.sets, new.rows[self.times :]))))
                # A depth is held twice while its batches are joined, and so is a large set.
                work.hold("new labels", 2 * sum(sizes) + 4 * sum(part.bytes for part in parts))
            new = parts[0] if len(parts) == 1 else self._best(_chained(parts), sets, slopes)
            sizes.append((new := self._thinned(new)).bytes)
            return new

        pieces = batches(children[targets] + len(bits) // 4)
        self.labels = _chained([old.at(slice(0)), *work.map(labels_of, pieces)])
        self.trail.append((old.parent, old.move))
        work.hold("new labels", 0)
        work.hold(
            ("labels", id(self)),
            self.labels.bytes + sum(2 * parent.nbytes for parent, _ in self.trail),
        )

    def _appended(self, parent: Ints, move: Ints) -> Labels:
        factory, old = self.factory, self.labels
        rows = old.rows.take(parent, axis=1)
        previous = self._family(old.move[parent]) if self.depth else factory.fresh
        rows[: self.times], own = factory.append(rows[: self.times], previous, move)
        rows[self.times :] = factory.columns.joined(rows[self.times :], own)
        new = Labels(rows, old.sets[parent] | 1 << factory.job[move], parent, move)
        return new if factory.shop.deadline is None else new.at(np.flatnonzero(own[0] < np.inf))

    def _family(self, move: Ints) -> Ints | int:
        return self.factory.family[self.factory.job[move]] if self.factory.fresh > 1 else 0

    def _best(self, labels: Labels, sets: Ints, slopes: Floats) -> Labels:
        """Labels can be compared if they have the same jobs, and end in the same family."""
        if self.depth == self.jobs - 1:  # no job follows, so only the final values count
            values = self.factory.closed(*np.split(labels.rows, [self.times]))
            return labels.at(undominated(values, 0, 0 * labels.sets, slopes, self.work))
        families = self.factory.fresh
        group = np.searchsorted(sets, labels.sets) * families + self._family(labels.move)
        slopes = np.repeat(slopes, families, axis=0)
        return labels.at(undominated(labels.rows, self.times, group, slopes, self.work))

    def _thinned(self, labels: Labels) -> Labels:
        """Of each group that is too wide, an even sample of those that look best."""
        if self.width == np.inf or self.depth == self.jobs - 1:
            return labels
        keys = labels.sets * self.factory.fresh + self._family(labels.move)
        group = np.cumsum(np.diff(keys, prepend=-1) != 0)
        is_wide = np.bincount(group)[group] > self.width
        if not is_wide.any():
            return labels
        self.is_complete = False
        free, values = np.split(labels.rows, [self.times])
        summary = np.vstack([free.sum(axis=0), values])
        slopes = np.zeros((group[-1] + 1, len(summary)))
        best = undominated(summary, 0, group, slopes, self.work)
        rank = np.arange(len(best)) - np.searchsorted(group[best], group[best])
        last = np.maximum(np.bincount(group[best])[group[best]] - 1, 1)
        kept = ~is_wide
        kept[best[rank * (self.width - 1) % last < self.width - 1]] = True
        return labels.at(np.flatnonzero(kept))
