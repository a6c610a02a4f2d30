"""The two-stage assembly flow shop is a line as it stands."""

from collections.abc import Iterable

import numpy as np

from milp_sched.exact.recursion.line import MOST_JOBS, Line, horizon, line_of
from milp_sched.exact.recursion.windows import Windows
from milp_sched.exact.task import Task
from milp_sched.problems.shop import Ints
from milp_sched.problems.timing import earliest


def solve(task: Task) -> None:
    line = line_of(task.instance.shop)
    if len(line.length) <= MOST_JOBS:
        line = line._replace(before=precedences(line))
    Permutations(task, line, horizon(line)).solve()


def precedences(line: Line) -> Ints:
    """[job] the mask of the jobs that lose nothing by changing places with it to come first.

    Such a job is as long, loads no feeder more, and gains at least as much by ending sooner. With
    no loads and no earliness it may also be shorter, as the jobs in between can then move up.
    """
    keys = np.vstack([line.length, line.load, line.due, line.earliness, -line.tardiness])
    first = (keys[:, :, None] <= keys[:, None, :]).all(axis=0)
    if line.load.any() or line.earliness.any():
        first &= line.length[:, None] == line.length
    first &= ~np.tril(first.T)  # of equal jobs, the one listed first
    return (1 << np.arange(len(first))) @ first


class Permutations(Windows):
    """It never harms to make the components in the order of assembly, so that order is all."""

    def realise(self, orders: Iterable[Ints]) -> None:
        instance = self.task.instance
        machine = np.zeros_like(instance.shop.times)
        for order in orders:
            self.task.offer([earliest(instance, np.argsort(order)[:, None] + machine, machine)])
            if self.task.done:
                return
