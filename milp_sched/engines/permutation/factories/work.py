"""Work in batches, on the task's threads, within its time and its memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import TypeVar

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.runtime.arrays import Numbers
from milp_sched.runtime.threads import stopping, thread_pool

Result = TypeVar("Result")

BATCH = 2**15
"""So many labels are made at once, which keeps them in the processor's cache."""


class OutOfTime(Exception):
    pass


class OutOfRoom(Exception):
    pass


def batches(sizes: Numbers, most: float = BATCH) -> list[slice]:
    """Runs of items, each with less than `most` in all before its last item."""
    run = (np.cumsum(sizes) - sizes) // most
    edges = [*np.flatnonzero(np.diff(run, prepend=-1)).tolist(), len(sizes)]
    return [slice(begin, end) for begin, end in pairwise(edges)]


class Work:
    def __init__(self, task: Task) -> None:
        self.task, self.held = task, dict[object, int]()
        self.stop = np.zeros(1, bool)
        """Set when time is up, for the kernels to see."""

    @contextmanager
    def watching_the_clock(self) -> Iterator[None]:
        with stopping(self.task.clock, lambda: self.stop.fill(True)):
            yield

    def check_time(self) -> None:
        """What a kernel has returned may be used only after this."""
        if self.task.clock.expired:
            raise OutOfTime

    def hold(self, purpose: object, size: int) -> None:
        """Record that so many bytes are now needed for this purpose, which is a mere name."""
        self.held[purpose] = size
        if sum(list(self.held.values())) > self.task.memory:
            raise OutOfRoom

    def map(self, work: Callable[[slice], Result], pieces: list[slice]) -> list[Result]:
        def checked(piece: slice) -> Result:
            self.check_time()
            result = work(piece)
            self.check_time()
            return result

        if min(self.task.threads, len(pieces)) <= 1:
            return list(map(checked, pieces))
        with thread_pool(self.task.threads) as pool:
            return list(pool.map(checked, pieces))
