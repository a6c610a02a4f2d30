"""The two-stage assembly flow shop is a line as it stands."""

from collections.abc import Iterable

import numpy as np

from milp_sched.exact.recursion.line import horizon, line_of
from milp_sched.exact.recursion.windows import Windows
from milp_sched.exact.task import Task
from milp_sched.problems.shop import Ints
from milp_sched.problems.timing import earliest


def solve(task: Task) -> None:
    line = line_of(task.instance.shop)
    Permutations(task, line, horizon(line)).solve()


class Permutations(Windows):
    """It never harms to make the components in the order of assembly, so that order is all."""

    def realise(self, orders: Iterable[Ints]) -> None:
        instance = self.task.instance
        machine = np.zeros_like(instance.shop.times)
        for order in orders:
            self.task.offer([earliest(instance, np.argsort(order)[:, None] + machine, machine)])
            if self.task.done:
                return
