"""The labels of one depth, and which are kept if there are too many."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.engines.permutation.arrays import (
    IDLE,
    JOB,
    PARENT,
    Data,
    Index,
    Labels,
)
from milp_sched.engines.permutation.lower_front import lowered
from milp_sched.runtime.arrays import Floats, Ints, Numbers
from milp_sched.runtime.clock import Clock

_OVERSHOOT = 1.25
"""A depth is narrowed whenever it has so many times the labels that it may keep."""


def widest(data: Data, memory: int) -> int:
    """The most labels that a depth may keep: two depths are held in full, and all as history."""
    jobs, label = len(data.times), data.columns * data.times.itemsize + 16
    return int(min(memory // ((1.25 + _OVERSHOOT) * label + 24 + 5 * jobs), 2**30))


def sets_of(labels: Labels) -> tuple[Ints, Ints, Ints]:
    """Their distinct sets, where each begins, and the union of its `viable`."""
    begin = np.flatnonzero(np.append([True], labels.done[1:] != labels.done[:-1]))
    return labels.done[begin], begin, np.bitwise_or.reduceat(labels.viable, begin)


class Room(NamedTuple):
    width: int
    """The most labels that a depth keeps."""
    detail: int
    """To about so many points is a lower front of more than two objectives cut down."""
    in_parts: bool = False
    """Whether a depth with too many labels is given up and its parents are split, to drop none."""


class Depth:
    """The labels of one depth, as the threads hand them in."""

    def __init__(self, data: Data, room: Room, guide: Floats, dropped: Ints) -> None:
        self.first_bound, self.guide = data.first_bound, guide
        self.width, self.detail, self.in_parts = room
        self.pieces: list[Labels] = []
        self.count, self.cutoff = 0, np.inf
        self.dropped = dropped
        """A lower front of the labels for which there was no room, here or at an earlier depth."""
        self.floor = dropped[:0]
        """A lower front of all labels of this depth."""
        self.parent, self.job = np.zeros(0, np.int32), np.zeros(0, np.int8)
        """Once joined, the columns that must be kept in order to trace a label back."""
        self._lock = threading.Lock()

    @property
    def is_full(self) -> bool:
        return self.in_parts and self.count > self.width

    def add(self, piece: Labels, clock: Clock) -> None:
        with self._lock:
            self.floor = lowered(self.floor, piece.rows, self.first_bound, self.detail)
            if self.cutoff < np.inf:
                piece = self._select(piece, self._scores(piece) < self.cutoff)
            self.pieces.append(piece)
            self.count += len(piece.done)
            if self.count > _OVERSHOOT * self.width and not self.in_parts:
                self.narrow(clock)

    def narrow(self, clock: Clock) -> None:
        """Keep the labels with the least scores."""
        if self.count <= self.width:
            return
        scores = [self._scores(piece) for piece in self.pieces if not clock.expired]
        if clock.expired:
            return
        stride = 1 + self.count // 2**18
        sample = np.concatenate([some[::stride] for some in scores])
        rank = self.width * len(sample) // self.count
        self.cutoff = np.partition(sample, rank)[rank]
        ties = self.width - sum(np.count_nonzero(some < self.cutoff) for some in scores)
        for number, some in enumerate(scores):
            if clock.expired:
                return
            keep, tied = some < self.cutoff, np.flatnonzero(some == self.cutoff)[: max(ties, 0)]
            keep[tied], ties = True, ties - len(tied)
            self.pieces[number] = self._select(self.pieces[number], keep)
        self.count = sum(len(piece.done) for piece in self.pieces)

    def joined(self, clock: Clock) -> tuple[Labels, Index] | None:
        """All labels in one array, for which the pieces are given up. None if time runs out."""
        pieces = sorted((p for p in self.pieces if len(p.done)), key=lambda p: -p.done[0])
        self.pieces, at, parts = [], 0, []
        whole = Labels(*(np.empty((self.count, *a.shape[1:]), a.dtype) for a in pieces[0]))
        self.parent, self.job = np.empty(self.count, np.int32), np.empty(self.count, np.int8)
        targets: list[Numbers] = [*whole, self.parent, self.job]
        while pieces:
            if clock.expired:
                return None
            piece = pieces.pop()
            trace = piece.rows[:, PARENT], piece.rows[:, JOB]
            for target, source in zip(targets, piece + trace, strict=True):
                target[at : at + len(source)] = source
            done, begin, viable = sets_of(piece)
            parts.append((done, begin + at, viable))
            at += len(piece.done)
        done, begin, viable = map(np.concatenate, zip(*parts, strict=True))
        return whole, Index(done, np.append(begin, at), viable)

    def _scores(self, piece: Labels) -> Floats:
        bounds = range(self.first_bound, self.first_bound + len(self.guide) - 1)
        columns = zip([*bounds, IDLE], self.guide, strict=True)
        return np.sum([piece.rows[:, column] * weight for column, weight in columns], axis=0)

    def _select(self, piece: Labels, keep: NDArray[np.bool_]) -> Labels:
        rows = piece.rows.compress(~keep, axis=0)
        self.dropped = lowered(self.dropped, rows, self.first_bound, self.detail)
        return Labels(*(array.compress(keep, axis=0) for array in piece))
