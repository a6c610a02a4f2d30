"""Which passes run, how wide they are, and how they share the time.

A pass's *width* is the most labels that it keeps at one depth. Narrow passes of doubling width get
a ninth of the time, or half if the shop is too large for tables, or most of it once the main pass
has run out of room. Local search from their orders pays so well that it hardly counts towards that,
but its restarts have a share of their own.
If only the makespan can vary, the searches for it get nearly all the time.
"""

from collections.abc import Iterator
from functools import partial
from itertools import cycle

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation.arrays import CONSTANT, COUNT, GREATEST, Data
from milp_sched.engines.permutation.data import (
    data_of,
    mirror_image,
    relaxation_of,
    schedule_of,
)
from milp_sched.engines.permutation.depth import Room, widest
from milp_sched.engines.permutation.endings import with_endings
from milp_sched.engines.permutation.local_search import LocalSearch
from milp_sched.engines.permutation.lower_front import highest
from milp_sched.engines.permutation.makespan import MakespanSearch
from milp_sched.engines.permutation.sweep import HELD, Sweep
from milp_sched.engines.permutation.tables import Tables
from milp_sched.engines.permutation.waiting import Waiting
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.rules import Rule

NAME = "permutation"
NARROWED = "the solver permutation had to narrow its search; more memory may complete it"

_FIRST_WIDTH = 128
_NARROW = 16
"""The narrow passes get one part in so many of the memory, and so do the mirrored ones."""
_NARROW_SHARE, _MAKESPAN_SHARE, _END_SHARE, _MOST_SHARE = 0.125, 0.5, 4, 8
"""The time for the narrow passes, each makespan search and the ends. The wide pass has 1."""
_RESTART_SHARE, _PATIENCE, _MOST_MISSES = 0.5, 10, 200
"""The share of restarts, and after how many fruitless ones in a row it has halved, and they end."""
_MOST_RESTARTED_JOBS = 30
_FIRST_TURN = 1.0
"""The seconds that a turn of local search may take, until the run has taken twice as many."""
_FAVOURED = 0.9
"""An objective's share of a label's score, in a pass that leans towards it."""
_DETAIL = 128
"""Beyond two objectives, bounds form fronts of many thousands of points, which are slow to keep."""
_FIRST_CLAIM, _BETWEEN_CLAIMS = 1.0, 30
"""Beyond two objectives, a lower front is slow to enter. An unfinished pass claims one after so
many seconds, and then waits so many times as long as that took."""
_LARGE = 2**20
"""A proof with fewer labels at each depth is over before finer tables or the ends would pay."""
_SMALL = 2**18
"""A pass at an end that is narrower than this takes about a second."""
_FIRST_END, _WIDER = 2**10, 8
"""The width of the first pass at an end, and how many times as wide each next one is."""
_HEAD_START = 1e-8
"""The wide pass first needs tables, which take about so many seconds a byte."""


class Search:
    """A pass as wide as memory allows proves the front, unless it has to drop labels.

    Once it has grown large, it waits for finer tables and for the ends of the front to be proved.
    Between its depths, narrow passes find the schedules that it prunes with, and two searches find
    the least makespan. Each works in steps, and yields what share of the time it asks for.
    """

    def __init__(self, task: Task) -> None:
        shop = task.instance.grid
        self.task, self.data = task, data_of(shop)
        self.relaxed = relaxation_of(self.data)
        self.leanings = leanings(len(self.data.kind))
        self.proved = np.zeros((1, len(self.data.kind)), np.int64)
        """Only what this search has proved, since its claims must not rest on another's."""
        self.local = LocalSearch(task, self.data)
        self.narrowed = False
        self.wide: Sweep | None = None
        self.claim_due = task.clock.elapsed + _FIRST_CLAIM
        self.waiting, memory = None, task.memory // 2
        if self.data.bends:
            self.waiting = Waiting(task, self.data, self.relaxed, memory // 2)
            memory -= self.waiting.cells.table.nbytes
        self.tables = Tables(self.data, memory)
        self.in_tables = task.memory // 2 - memory + self.tables.size + self.tables.pair_size

    def run(self) -> None:
        task, clock = self.task, self.task.clock
        if len(self.data.times) == 1:
            self.claim(task.ledger.points.astype(np.int64))
        wait = self.tables.size * _HEAD_START
        used = {self.narrow_passes(): 0.0, self.from_both_ends(): 0.0}
        used |= {self.from_the_back(): wait / self.makespan_share, self.wide_passes(): wait}
        used[self.restarts()] = wait + _FIRST_TURN  # a short proof does not need them
        while used and not task.done:
            work, since = min(used, key=used.__getitem__), clock.elapsed
            if share := next(work, None):
                used[work] += (clock.elapsed - since) / share
            else:
                del used[work]
        if self.wide and not task.ledger.complete:
            self.claim(self.wide.lower_front())
        if self.narrowed and not task.ledger.complete:
            task.note(NARROWED)

    def claim(self, lower_front: Ints) -> None:
        clock, began = self.task.clock, self.task.clock.elapsed
        self.proved = highest(self.proved, lower_front)
        self.task.ledger.claim_lower_front(NAME, lower_front.astype(float))
        self.claim_due = clock.elapsed + _BETWEEN_CLAIMS * (clock.elapsed - began)

    @property
    def claims_are_quick(self) -> bool:
        return len(self.data.kind) <= 2

    @property
    def widest(self) -> int:
        memory = self.task.memory * (_NARROW - 2) // _NARROW - self.in_tables
        return max(1, widest(self.data, memory))

    def sweep(
        self, width: int, leaning: Floats, detail: int = _DETAIL, end: int | None = None
    ) -> Sweep:
        room = Room(width, detail, in_parts=width == self.widest and not self.narrowed)
        scores, relaxed = partial(guide, self.data, leaning), self.relaxed
        if end == self.data.makespan and self.is_plain and not self.tables.size:
            relaxed = with_endings(self.data, relaxed, self.best_makespan)
        return Sweep(self.task, self.data, relaxed, room, scores, self.waiting, end)

    def narrow_pass(self, width: int, leaning: Floats) -> None:
        sweep = self.sweep(width, leaning, detail=1)
        while sweep.last and not self.task.done:
            sweep.advance(self.proved)
        is_last = self.task.clock.expired and not self.wide
        if self.claims_are_quick or is_last or sweep.is_a_proof:
            self.claim(sweep.lower_front())
        if len(sweep.orders):
            self.local.add(sweep.orders, sweep.floor, offered=True)

    def narrow_passes(self) -> Iterator[float]:
        """Each is followed by a turn of local search, from the orders of all so far."""
        clock, width, began = self.task.clock, _FIRST_WIDTH, self.task.clock.elapsed
        local, most = self.local, self.widest // _NARROW
        if len(self.data.kind) > 2 and width <= most:  # so that even a short run reaches each end
            for leaning in self.leanings[1:]:
                self.narrow_pass(width // 4, leaning)
                yield _MOST_SHARE
        for leaning in cycle(self.leanings):
            if width > most:
                return
            self.narrow_pass(width, leaning)
            width *= 2
            yield _MOST_SHARE if self.narrowed else _NARROW_SHARE if self.tables.size else 1
            if local.unexplored.any():
                seconds = max(_FIRST_TURN, (clock.elapsed - began) / 2)
                local.run(min(seconds, clock.left / 4))
                yield _MOST_SHARE

    def restarts(self) -> Iterator[float]:
        """Of the local search, ever more seldom while they find nothing."""
        if len(self.data.kind) > 2 or len(self.data.times) > _MOST_RESTARTED_JOBS:
            return  # one alone would take seconds
        misses = 0
        while len(self.local.orders) and misses < _MOST_MISSES:
            known = self.task.ledger.points
            self.local.restart()
            self.local.run(_FIRST_TURN)
            misses = misses + 1 if np.array_equal(self.task.ledger.points, known) else 0
            yield _RESTART_SHARE / (1 + misses / _PATIENCE)

    def wide_passes(self) -> Iterator[float]:
        """Until each leaning in turn has found nothing new."""
        self.build_tables()
        yield _MOST_SHARE  # it has waited for as long already
        misses, is_small = 0, True
        for leaning in cycle(self.leanings):
            known = self.task.ledger.points
            self.wide = sweep = self.sweep(self.widest, leaning)
            while sweep.last:
                if is_small and sweep.size * sweep.growth > min(_LARGE, self.widest):
                    is_small = False
                    self.refine_tables()
                    sweep.relaxed = self.relaxed
                    yield _MOST_SHARE
                    yield from self.ends()
                yield self.advance(sweep)
                self.narrowed |= len(sweep.dropped) > 0
            misses = misses + 1 if np.array_equal(self.task.ledger.points, known) else 0
            if misses == len(self.leanings):
                return

    def advance(self, sweep: Sweep) -> float:
        """Claim what the next depth shows. The share charges it for the one after in advance."""
        sweep.advance(self.proved)
        is_due = self.claims_are_quick or self.task.clock.elapsed >= self.claim_due
        if (is_due or sweep.is_a_proof) and not self.task.clock.expired:
            self.claim(sweep.lower_front())
        return 1 / max(sweep.growth, 1 / _MOST_SHARE)

    def ends(self) -> Iterator[float]:
        """Prove the best points of each objective, which takes a small part of the whole proof.

        Small passes of growing width come first. One that is too narrow for a proof still goes on,
        to find the schedules with which the next one prunes. Then all ends have a wide pass at
        once, and the one with the fewest labels goes on, so that the easier end is proved first.
        """
        ends = np.flatnonzero(self.data.kind != CONSTANT).tolist()
        if len(ends) < 2:
            return
        # Beyond two objectives, the wide pass gains nothing from what they prove.
        most = self.widest if len(self.data.kind) == 2 else min(self.widest, _SMALL)
        width = _FIRST_END
        while width < min(most, _SMALL if self.tables.size else _SMALL // _WIDER):
            for end in list(ends):
                sweep = self.sweep(width, self.leanings[0], end=end)
                while sweep.last:
                    yield self.advance_end(sweep)
                if sweep.is_a_proof:
                    ends.remove(end)
            width *= _WIDER
        width = max(1, most * HELD // (HELD + len(ends) - 1))
        sweeps = [self.sweep(width, self.leanings[0], end=end) for end in ends]
        while sweeps := [sweep for sweep in sweeps if sweep.last and not len(sweep.dropped)]:
            yield self.advance_end(min(sweeps, key=lambda sweep: sweep.size * sweep.growth))

    def advance_end(self, sweep: Sweep) -> float:
        """With neither tables nor endings, a proof is unlikely and gets less time."""
        is_likely = self.tables.size or sweep.relaxed.ending_length > 1
        return self.advance(sweep) * (_END_SHARE if is_likely else 1)

    @property
    def best_makespan(self) -> int:
        return int(self.task.ledger.points[:, self.data.makespan].min())

    @property
    def least_makespan(self) -> int:
        """As far as it is proved."""
        return int(self.proved[:, self.data.makespan].min())

    def claim_least_makespan(self, least: int) -> None:
        if least > self.least_makespan:
            point = np.zeros_like(self.proved[:1])  # no objective is ever negative
            point[0, self.data.makespan] = least
            self.claim(point)

    @property
    def is_plain(self) -> bool:
        """Whether the makespan is an objective, and the shop has no further rule."""
        return self.task.instance.shop.rules <= {Rule.PERMUTATION} and self.data.makespan >= 0

    @property
    def makespan_is_open(self) -> bool:
        """Whether the least makespan is unproved, in a shop that the two searches below take."""
        return self.is_plain and self.least_makespan < self.best_makespan

    @property
    def makespan_share(self) -> float:
        is_alone = np.count_nonzero(self.data.kind != CONSTANT) == 1
        return _MOST_SHARE if is_alone else _MAKESPAN_SHARE

    def from_both_ends(self) -> Iterator[float]:
        task, search = self.task, MakespanSearch(self.data)
        while self.makespan_is_open:
            orders = search.advance(self.best_makespan, task.threads)
            task.offer(schedule_of(task.instance, order) for order in orders)
            self.claim_least_makespan(search.bound(self.best_makespan))
            yield self.makespan_share

    def from_the_back(self) -> Iterator[float]:
        """Passes over the mirror image, which is easy if the last jobs decide the makespan."""
        if not self.makespan_is_open:
            return
        task, data, memory = self.task, mirror_image(self.data), self.task.memory // _NARROW // 2
        relaxed = Tables(data, memory).build(relaxation_of(data), 0, task.clock, task.threads)
        width, scores = _FIRST_WIDTH, partial(guide, data, np.ones(1))
        while width <= widest(data, memory):
            sweep = Sweep(task, data, relaxed, Room(width, 1), scores, mirrored=self.data.makespan)
            while sweep.last:
                if not self.makespan_is_open:
                    return
                sweep.advance(np.array([[self.least_makespan]]))
                self.claim_least_makespan(sweep.lower_front()[0, 0])
                yield self.makespan_share
            width *= _WIDER

    def build_tables(self) -> None:
        task, data = self.task, self.data
        if data.makespan >= 0:
            makespan = task.ledger.points[:, data.makespan].max()
        else:
            makespan = schedule_of(task.instance, np.arange(len(data.times))).end.max()
        self.relaxed = self.tables.build(self.relaxed, int(makespan), task.clock, task.threads)

    def refine_tables(self) -> None:
        self.relaxed = self.tables.refine(self.relaxed, self.task.clock, self.task.threads)


def leanings(objectives: int) -> Floats:
    """[pass, objective] shares of a label's score: equal ones, and then towards each in turn."""
    others = (1 - _FAVOURED) / max(objectives - 1, 1)
    towards_each = np.where(np.eye(objectives), _FAVOURED, others)
    return np.vstack([np.full(objectives, 1 / objectives), towards_each])


def guide(data: Data, leaning: Floats, depth: int) -> Floats:
    """The weights of the bounds and of idle time, so that the score is a time.

    Bounds are weak while many jobs remain, and idle time then tells more.
    """
    jobs, machines = data.times.shape
    per_time = np.where(data.kind == GREATEST, 1, np.maximum(data.weight.sum(axis=1), 1) / 2)
    per_time /= np.where(data.kind == COUNT, data.times.mean() * jobs / 2, 1)
    return np.append(leaning / per_time, (1 - depth / jobs) / machines)
