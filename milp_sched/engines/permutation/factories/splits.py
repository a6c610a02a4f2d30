"""From each factory's results for every set of jobs, to those of several factories together.

Factories are added one by one: a set is split into the new factory's part and the rest. If all are
alike, the new one may as well get the set's highest job. The rest then lacks that job, so each
table before the last needs only half as many sets as the next.
"""

from collections.abc import Sequence

import numpy as np

from milp_sched.engines.permutation.factories.kernels import Flags, Fronts, best_splits, join_fronts
from milp_sched.engines.permutation.factories.work import Work, batches
from milp_sched.runtime.arrays import Floats, Ints

_SPLITS_AT_ONCE = 2**22


def no_fronts(sets: int, width: int) -> Fronts:
    ideal, origin = np.full((sets, width), np.inf), np.zeros((0, 2), np.int64)
    return Fronts(np.zeros(sets, np.int32), np.zeros(sets, np.int64), ideal, ideal[:0], origin)


def added(fronts: Fronts, sets: Ints, values: Floats, origin: Ints) -> Fronts:
    """With these points, which lie by set, for sets that had none. It reuses the tables."""
    new, begin, count = np.unique(sets, return_index=True, return_counts=True)
    fronts.size[new], fronts.begin[new] = count, len(fronts.values) + begin
    fronts.ideal[new] = np.minimum.reduceat(values, begin)
    return fronts._replace(
        values=np.concatenate([fronts.values, values]),
        origin=np.concatenate([fronts.origin, origin]),
    )


class Splits:
    def __init__(self, jobs: int, is_sum: Flags, alike: bool, work: Work) -> None:
        self.jobs, self.is_sum, self.alike, self.work = jobs, is_sum, alike, work

    def _sets(self, to_come: int) -> Ints:
        """Those that can be left when so many factories have taken their parts."""
        return np.arange(2 ** (self.jobs - to_come if self.alike else self.jobs))

    def _fixed(self, sets: Ints) -> Ints:
        """The job that the new factory must get, as a set."""
        return (1 << np.frexp(sets)[1].astype(np.int64)) >> 1 if self.alike else 0 * sets

    def least(self, tables: Sequence[Floats], most_jobs: int) -> Floats:
        """[value, set] each value's least over all splits, from such a table for each factory.

        It is right for sets of up to so many jobs.
        """
        others = tables[-1]
        for to_come in reversed(range(len(tables) - 1)):
            sets = self._sets(to_come)
            others = self._least(tables[to_come], others, sets[np.bitwise_count(sets) <= most_jobs])
        return others

    def _least(self, first: Floats, others: Floats, sets: Ints) -> Floats:
        best, fixed = np.zeros_like(first), self._fixed(sets)

        def fill(batch: slice) -> None:
            for k, is_sum in enumerate(self.is_sum.tolist()):
                best_splits(first[k], others[k], is_sum, sets[batch], fixed[batch], best[k])

        self.work.map(fill, _by_splits(sets ^ fixed))
        return best

    def fronts(self, own: Sequence[Fronts]) -> list[Fronts]:
        """For each factory, the fronts of it and those after it. The first has only all jobs."""
        joint, everything = [own[-1]], 2**self.jobs - 1
        largest = [int(np.bitwise_count(np.flatnonzero(f.size)).max(initial=0)) for f in own]
        for to_come in reversed(range(len(own) - 1)):
            sets = self._sets(to_come)
            size = np.bitwise_count(sets)
            fits = (size >= self.jobs - sum(largest[:to_come])) & (size <= sum(largest[to_come:]))
            if to_come == 1:
                fits &= own[0].size[everything ^ sets] > 0
            empty = no_fronts(len(sets), len(self.is_sum))
            joint.insert(0, self._joined(own[to_come], joint[0], sets[fits], empty))
            self.work.hold(("joint fronts", to_come), sum(array.nbytes for array in joint[0]))
        return joint

    def _joined(self, first: Fronts, others: Fronts, sets: Ints, joint: Fronts) -> Fronts:
        fixed, sizes = self._fixed(sets), list[int]()

        def join(batch: slice) -> tuple[Ints, Floats, Ints]:
            some, room = sets[batch], 4 * len(sets[batch])
            ends, is_done = np.zeros_like(some), False
            while not is_done:
                self.work.check_time()
                room *= 8
                self.work.hold("new fronts", 3 * sum(sizes) + 8 * room * (len(self.is_sum) + 2))
                values, origin = np.empty((room, len(self.is_sum))), np.empty((room, 2), np.int64)
                arrays = some, fixed[batch], values, origin, ends, self.work.stop
                is_done = join_fronts(first, others, self.is_sum, *arrays)
            self.work.check_time()
            values, origin = values[: ends[-1]].copy(), origin[: ends[-1]].copy()
            sizes.append(values.nbytes + origin.nbytes)
            return np.repeat(some, np.diff(ends, prepend=0)), values, origin

        parts = self.work.map(join, _by_splits(sets ^ fixed))
        self.work.hold("new fronts", 0)
        return added(joint, *map(np.concatenate, zip(*parts, strict=True))) if parts else joint


def _by_splits(movable: Ints) -> list[slice]:
    return batches(2.0 ** np.bitwise_count(movable).astype(float), _SPLITS_AT_ONCE)
