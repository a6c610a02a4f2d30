"""One pass over the depths, which keeps at most so many labels at each.

A label's *depth* is its number of jobs. Every order is dominated by a known schedule, or goes
through a label of the current depth or one for which there was no room. The bounds of those labels
thus make a true lower front, however narrow the pass is and whenever it is stopped.

A bound also counts as dominated where an earlier claim of this same search shows that no schedule
exists. So a label whose bound lies below the least makespan is held against the cost of the front's
first point.

Where the next depth does not fit, a pass may cut the labels that it has into *parts*, and take one
after the other to the end. Labels of different parts are then not compared, which costs only time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.arrays import (
    IDLE,
    JOB_CELLS,
    LANES,
    OPERATION_CELLS,
    Candidates,
    Data,
    Goal,
    Index,
    Labels,
    Relaxation,
    Remaining,
    padded,
)
from milp_sched.engines.permutation.data import offer_orders
from milp_sched.engines.permutation.depth import Depth, Room, sets_of
from milp_sched.engines.permutation.goal import goal_of
from milp_sched.engines.permutation.labels import extend
from milp_sched.engines.permutation.lower_front import pooled, stretched
from milp_sched.engines.permutation.waiting import Waiting
from milp_sched.engines.permutation.workers import share_out
from milp_sched.fronts.dominance import lexicographic_front
from milp_sched.runtime.arrays import Floats, Ints, Numbers

_WORK_A_CALL = 2**25
"""Parents × jobs × machines: some hundredths of a second."""
_ROOM = 2**14
_LABELS_A_PIECE = 2**10
_PIECES_A_THREAD = 32
HELD = 3
"""So many labels that wait take the memory of one in the width."""
_MOST_PARTS, _LEAST_SHARE = 32, 0.25
"""The parts of one depth, and the share of the width that must be left in order to split again."""


class Part(NamedTuple):
    """Some labels of one depth, with the `history` and the `floor` of the pass at that depth."""

    labels: Labels
    history: list[tuple[Numbers, Numbers]]
    floor: Ints
    growth: float


@dataclass(eq=False)
class Sweep:
    task: Task
    data: Data
    relaxed: Relaxation
    room: Room
    guide: Callable[[int], Floats]
    """A depth's weights of the bounds and of idle time in a label's score."""
    waiting: Waiting | None = None
    end: int | None = None
    """If given, it looks only for orders that are as good as any known in this objective. If
    that is the makespan, `relaxed` may have `endings`, whose bounds hold for no other orders."""
    mirrored: int | None = None
    """If `data` is the `mirror_image` of the task's shop, which objective is the makespan."""

    def __post_init__(self) -> None:
        data = self.data
        done, viable = np.array([[0], [(1 << len(data.times)) - 1]], np.int64)
        self.last: tuple[Labels, Index] | None
        self.last = Labels(data.root, done, viable), Index(done, np.arange(2), viable)
        """The labels of the depth that it has reached, until it is over."""
        self.growth = 1.0
        """How many they are for each label of the depth before."""
        self.history: list[tuple[Numbers, Numbers]] = []
        """For each depth, every label's parent and last job."""
        self.parts: list[Part] = []
        """Those that wait for their turn."""
        self.floor = np.zeros((1, len(data.kind)), np.int64)
        self.dropped = self.finished = self.floor[:0]
        """Lower fronts of the last whole depth, of the labels for which there was no room, and of
        the parts that are over."""
        self.orders = np.zeros((0, len(data.times)), np.int64)
        """The best of its last part, once it is over. Their values are then the `floor`."""

    @property
    def size(self) -> int:
        """How many labels it has at the depth that it has reached."""
        return len(self.last[0].done) if self.last else 0

    @property
    def upper(self) -> Ints:
        """The known points, in the objectives of `data`, and one that covers all beyond the end."""
        points = self.task.ledger.points.clip(max=2**62).astype(np.int64)
        if self.mirrored is not None:
            return pooled(points[:, [self.mirrored]])
        if self.end is None:
            return points
        beyond = np.zeros_like(points[:1])  # no objective is ever negative
        beyond[0, self.end] = points[:, self.end].min() + 1
        return pooled(points, beyond)

    def lower_front(self) -> Ints:
        """Of all orders."""
        floors = [part.floor for part in self.parts]
        return pooled(self.upper, self.dropped, self.finished, self.floor, *floors)

    @property
    def is_a_proof(self) -> bool:
        """Whether it is over, and has shown that the known points are all that it looks for."""
        return self.last is None and np.array_equal(self.lower_front(), self.upper)

    def advance(self, proved: Ints) -> None:
        """Go one job deeper, or split. `proved` is a lower front in the objectives of `data`."""
        data, clock = self.data, self.task.clock
        before, width = self.size, self._width
        # Once the parts that wait take most of the room, a proof is out of reach.
        may_split = self.room.in_parts and before > 1 and width >= self.room.width * _LEAST_SHARE
        room = Room(width, self.room.detail, in_parts=may_split and not len(self.dropped))
        depth = Depth(data, room, self.guide(len(self.history) + 1), self.dropped)
        self._fill(goal_of(stretched(self.upper, proved), data.times.dtype), depth)
        if depth.is_full:
            return self._split()
        self.last = None
        depth.narrow(clock)
        if clock.expired:  # labels may be missing, so only the depth before counts
            return
        self.floor, self.dropped, self.growth = depth.floor, depth.dropped, depth.count / before
        self.last = depth.joined(clock) if depth.count else None
        if self.last is not None:
            self.history.append((depth.parent, depth.job))
            if len(self.history) == len(data.times) - 1:
                self._offer(self.last[0])
                self.last = None
        if len(self.dropped) and self.parts:  # there will be no proof, so they are given up too
            self.dropped = pooled(self.dropped, *(part.floor for part in self.parts))
            self.parts = []
        if self.last is None and self.parts and not clock.expired:
            self.finished = pooled(self.finished, self.floor)
            self._take(self.parts.pop())

    @property
    def _width(self) -> int:
        """What the parts that wait leave of the room."""
        return max(1, self.room.width - sum(len(part.labels.done) for part in self.parts) // HELD)

    def _split(self) -> None:
        """Into parts of which the next two depths should fit."""
        assert self.last is not None
        size = self.size
        count = min(2 + int(size * self.growth**2 / self._width), size, _MOST_PARTS)
        *earlier, (parent, job) = self.history
        # Neighbouring sets have most jobs in common, so their labels would meet most often.
        for low, high in pairwise(np.arange(count + 1) * size // count):
            labels = Labels(*(array[low:high].copy() for array in self.last[0]))
            history = [*earlier, (parent[low:high], job[low:high])]
            self.parts.append(Part(labels, history, self.floor, self.growth))
        self._take(self.parts.pop())

    def _take(self, part: Part) -> None:
        labels, self.history, self.floor, self.growth = part
        done, begin, viable = sets_of(labels)
        self.last = labels, Index(done, np.append(begin, len(labels.done)), viable)

    def _offer(self, final: Labels) -> None:
        """With one job left, a label's bounds are the values of its only order, unless it waits."""
        if self.waiting:
            if self.waiting.cheapest.add(self._orders(final, np.arange(len(final.done)))):
                self.floor = self.waiting.cheapest.front
            return
        values = final.rows[:, self.data.first_bound : IDLE]
        best = lexicographic_front(values)
        self.floor = values[best].astype(np.int64)  # the depth's own may have been made coarser
        self.orders = self._orders(final, best)
        offer_orders(self.task, self.orders)

    def _orders(self, final: Labels, label: Ints) -> Ints:
        backwards = [np.array([mask.bit_length() - 1 for mask in final.viable[label].tolist()])]
        for parent, job in reversed(self.history):
            backwards.append(job[label])
            label = parent[label]
        return np.column_stack(backwards[::-1] if self.mirrored is None else backwards)

    def _fill(self, goal: Goal, depth: Depth) -> None:
        """Share out ranges of sets. No two ranges have a label to compare."""
        assert self.last is not None
        task, data, relaxed, (parents, index) = self.task, self.data, self.relaxed, self.last
        count, budget = len(parents.done), _WORK_A_CALL // data.times.size
        pieces = min(1 + count // _LABELS_A_PIECE, _PIECES_A_THREAD * task.threads)
        cuts = parents.done[np.arange(1, pieces) * count // pieces].tolist()
        ranges = list(pairwise(sorted({0, *cuts, 1 << len(data.times)})))

        def work(mine: Iterator[tuple[int, int]]) -> None:
            left = _remaining(data, relaxed)
            pool, out = _arrays(data, min(_ROOM, 2 * count * len(data.times), 2 * depth.width))
            for low, high in mine:
                at = low
                while at < high and not (depth.is_full or task.clock.expired):
                    at, written, room = extend(
                        data, relaxed, goal, parents, index, at, high, left, pool, out, budget
                    )
                    if self.waiting:
                        written = self.waiting.keep(
                            relaxed, goal, parents, left, pool, out, written
                        )
                    if written:
                        depth.add(Labels(*(array[:written].copy() for array in out)), task.clock)
                    if room > len(out.done):
                        pool, out = _arrays(data, room + room // 4)

        share_out(ranges, work, task.threads)


def _remaining(data: Data, relaxed: Relaxation) -> Remaining:
    (jobs, machines), levels = data.times.shape, relaxed.levels.shape[1] - 1
    objectives = len(data.kind)
    blocks, number = padded(jobs) // LANES + 1, data.times.dtype
    return Remaining(
        jobs=np.zeros(jobs + 1, np.int64),
        place=np.zeros(jobs, np.int64),
        order=np.zeros(jobs + 1, np.int64),
        by_job=np.zeros(blocks * JOB_CELLS, number),
        by_operation=np.zeros(blocks * machines * OPERATION_CELLS, number),
        ends=np.zeros((objectives, levels, machines, jobs + 1), number),
        dues=np.zeros((objectives, levels, machines, jobs + 1), number),
        ranks=np.zeros((objectives, levels), np.int64),
        run_cost=np.zeros((objectives, len(relaxed.runs)), np.int64),
        endings=np.zeros(len(relaxed.ending_set), np.int64),
        postponed=np.zeros(jobs, np.int64),
        busy=np.zeros(machines, np.int64),
        weight=np.zeros(objectives, np.int64),
    )


def _arrays(data: Data, size: int) -> tuple[Candidates, Labels]:
    jobs = len(data.times)

    def rows() -> Ints:
        return np.empty((size, data.columns), data.times.dtype)

    def ints() -> Ints:
        return np.empty(size, np.int64)

    pool = Candidates(
        rows=rows(),
        viable=ints(),
        key=np.empty(size),
        signature=ints(),
        order=ints(),
        buckets=ints(),
        kept=ints(),
        kept_signature=np.empty(size + LANES, np.int64),
        # The column that `arrange` leaves out may be the one past those that it compares.
        extremes=np.empty((2, padded(data.first_bound + 1)), data.times.dtype),
        pointer=np.empty(jobs, np.int64),
        target=np.empty(jobs, np.int64),
    )
    return pool, Labels(rows(), ints(), ints())
