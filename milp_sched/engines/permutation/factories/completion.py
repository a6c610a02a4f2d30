"""Lower bounds on what the remaining jobs add to a label, for every set at once.

The labels of a set are merged into one *relaxed* label, with the least of each free time and value.
Appending a job to it is no worse than appending that job to any of them. So relaxed labels of all
larger sets follow one from another, and bound every order that is still in the search.
"""

import numpy as np

from milp_sched.engines.permutation.factories.labels import Orders, firsts
from milp_sched.engines.permutation.factories.work import batches
from milp_sched.runtime.arrays import Floats, Ints


class Relaxed:
    """The relaxed labels of one factory, from its latest depth on, which is not 0."""

    def __init__(self, orders: Orders) -> None:
        self.factory, self.work, self.times = orders.factory, orders.work, orders.times
        rows, sets, _, _ = orders.labels
        self.rows = np.full((len(rows), 2**orders.jobs), np.inf)
        """[row, set] It is infinite if the search does not reach the set."""
        begins = firsts(sets)
        self.rows[:, sets[begins]] = np.minimum.reduceat(rows, begins, axis=1)
        self.depths, self.bits = [sets[begins]], 1 << self.factory.job
        """The sets that it reaches, by size."""
        size = np.bitwise_count(np.arange(2**orders.jobs))
        for depth in range(orders.depth + 1, orders.jobs + 1):
            self.depths.append(self._reach(np.flatnonzero(size == depth)))

    def _batches(self, sets: Ints) -> list[slice]:
        return batches(np.full(len(sets), len(self.bits) // 2 + 1))

    def _appended(self, sets: Ints, move: Ints) -> tuple[Floats, Floats]:
        free = self.rows[: self.times].take(sets, axis=1)
        return self.factory.append(free, self.factory.unknown, move)

    def _reach(self, sets: Ints) -> Ints:
        last = self.rows[-1]

        def fill(batch: slice) -> None:
            some = sets[batch, None]
            which, move = np.nonzero((some & self.bits > 0) & (last[some ^ self.bits] < np.inf))
            source, begins = some[which, 0] ^ self.bits[move], firsts(which)
            free, own = self._appended(source, move)
            values = self.factory.columns.joined(self.rows[self.times :, source], own)
            least = np.minimum.reduceat(np.vstack([free, values]), begins, axis=1)
            self.rows[:, some[which[begins], 0]] = least

        self.work.map(fill, self._batches(sets))
        return sets[last[sets] < np.inf]

    def alone(self, ideal: Floats) -> Floats:
        """[value, set] the least if the factory does just these jobs.

        `ideal` has that for the smaller sets, by [set, value].
        """
        table, sets = ideal.T.copy(), np.concatenate(self.depths)
        table[:, sets] = self.factory.closed(*np.split(self.rows[:, sets], [self.times]))
        return table

    def completions(self, others: Floats) -> Floats:
        """[value, set] the least that a label of the set is still to be joined with.

        Either the factory closes, and the `others` do the rest, or it appends a job.
        """
        columns, table = self.factory.columns, np.full_like(others, np.inf)

        def fill(batch: slice) -> None:
            some = sets[batch]
            nothing = np.zeros((len(table), len(some)))
            closing = self.factory.closed(self.rows[: self.times].take(some, axis=1), nothing)
            table[:, some] = columns.joined(closing, others[:, ::-1][:, some])
            which, move = np.nonzero(some[:, None] & self.bits == 0)
            source, begins = some[which], firsts(which)
            after = table.take(source | self.bits[move], axis=1)
            onward = columns.joined(self._appended(source, move)[1], after)
            some, least = source[begins], np.minimum.reduceat(onward, begins, axis=1)
            table[:, some] = np.minimum(table[:, some], least)

        for sets in reversed(self.depths):
            self.work.map(fill, self._batches(sets))
        return table
