"""The two-stage assembly flow shop is a line as it stands."""

import numpy as np

from milp_sched.exact.recursion.line import line_of
from milp_sched.exact.recursion.windows import Windows
from milp_sched.exact.task import Task
from milp_sched.problems.shop import Ints
from milp_sched.problems.timing import earliest


def solve(task: Task) -> None:
    """It never harms to make the components in the order of assembly, so that order is all."""
    machine = np.zeros_like(task.instance.shop.times)

    def realise(orders: list[Ints]) -> None:
        positions = (np.argsort(order)[:, None] + machine for order in orders)
        task.offer(earliest(task.instance, position, machine) for position in positions)

    Windows(task, line_of(task.instance.shop), realise).solve()
