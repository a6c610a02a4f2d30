"""Bounds for every set of jobs, worked out ahead as far as memory allows.

They get at most half of the memory. At 20 jobs and 10 machines they need 42 MB an objective, 210 MB
more for `pairs`, and 336 MB more for tardiness or tardy jobs. Each further job doubles that.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from milp_sched.engines.permutation.arrays import (
    CONSTANT,
    COUNT,
    GREATEST,
    LANES,
    TARDINESS,
    Data,
    Relaxation,
)
from milp_sched.engines.permutation.bounds import fill_table
from milp_sched.engines.permutation.due_dates import fill_timed_table
from milp_sched.engines.permutation.pairs import MOST_EXCESS, fill_pair_table, pairs_of
from milp_sched.engines.permutation.workers import share_out
from milp_sched.runtime.clock import Clock

_WORK_A_CALL = 2**27

Fill = Callable[[int, int], None]
"""It fills a table for a range of sets."""


class Tables:
    """Which tables fit in `memory`, and the `size` in bytes that they take."""

    def __init__(self, data: Data, memory: int) -> None:
        jobs, machines = data.times.shape
        self.data, self.cells = data, machines << jobs
        self.linear = np.flatnonzero((data.kind > CONSTANT) & (data.kind < COUNT)).tolist()
        self.timed = np.flatnonzero(data.kind >= TARDINESS).tolist()
        while self.timed and self.size > memory:
            self.timed.pop()
        if self.size > memory:
            self.linear = []
        pair_size = len(self.linear) * jobs * self.cells  # half of the sets lack a job, at 2 bytes
        self.pair_size = pair_size if self.size + pair_size <= memory else 0
        """The further bytes that `refine` takes, or 0 if they do not fit."""

    @property
    def size(self) -> int:
        return (len(self.linear) + LANES * len(self.timed)) * self.cells * self.data.times.itemsize

    def build(self, relaxed: Relaxation, makespan: int, clock: Clock, threads: int) -> Relaxation:
        """`relaxed` with the tables, unless time runs out. Their grid suits about this makespan."""
        if not self.size:
            return relaxed
        data, machines = self.data, self.data.times.shape[1]
        load, tail = relaxed.load[:, :machines], relaxed.tail[:, :machines]
        most = np.maximum(
            min(makespan, data.horizon) - load.sum(axis=0) - (tail - load).min(axis=0), 0
        )
        least = np.minimum((tail[:, :1] - tail).min(axis=0).clip(0), most)
        table_row, timed_row = relaxed.table_row.copy(), relaxed.timed_row.copy()
        table_row[self.linear] = range(len(self.linear))
        timed_row[self.timed] = range(len(self.timed))
        full = relaxed._replace(
            table=np.empty((len(self.linear), self.cells + LANES), load.dtype),
            grid=np.array(np.linspace(least, most, LANES).T, load.dtype, order="C"),
            timed_table=np.empty((len(self.timed), self.cells * LANES), load.dtype),
            table_row=table_row,
            timed_row=timed_row,
        )
        fills = [partial(fill_timed_table, data, full, o) for o in self.timed]
        fills += [partial(fill_table, data, full, o) for o in self.linear]
        return full if self._fill(fills, 0, clock, threads) else relaxed

    def refine(self, relaxed: Relaxation, clock: Clock, threads: int) -> Relaxation:
        """What `build` gave, with the tables of `pairs` too, unless time runs out."""
        if not (self.pair_size and len(relaxed.table)):
            return relaxed
        data, pairs, fills = self.data, pairs_of(self.data, relaxed), []
        excess = np.zeros((len(self.linear), len(data.times) * self.cells // 2), np.uint16)
        shifts = np.zeros(len(self.linear), np.int64)
        for row, o in enumerate(self.linear):
            weight, greatest = data.weight[o], bool(data.kind[o] == GREATEST)
            # An excess is seldom more than if one job held up all others for its whole time.
            usual = int(pairs.tail.max()) * (1 if greatest else int(weight.sum()))
            shifts[row] = (usual // MOST_EXCESS).bit_length()
            tables = relaxed.table[row], excess[row], shifts[row]
            spare = np.zeros_like(pairs.onward)
            fills.append(
                partial(fill_pair_table, pairs, *tables, weight, data.due[o], greatest, spare)
            )
        full = relaxed._replace(pair_table=excess, pair_shift=shifts)
        return full if self._fill(fills, 1, clock, threads) else relaxed

    def _fill(self, fills: Sequence[Fill], first: int, clock: Clock, threads: int) -> bool:
        """From the set `first` on, with a thread for each table. Says whether there was time."""
        jobs, machines = self.data.times.shape
        step = 1 + _WORK_A_CALL // (jobs * machines * (machines + 2 * LANES))

        def work(mine: Iterator[Fill]) -> None:
            for fill in mine:
                for low in range(first, 1 << jobs, step):
                    if clock.expired:
                        return
                    fill(low, min(low + step, 1 << jobs))

        share_out(fills, work, threads)
        return not clock.expired
