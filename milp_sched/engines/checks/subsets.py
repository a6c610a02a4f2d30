"""`subsets`: the front of a `tafsp` shop, computed afresh by the plain recursion.

If the set S is assembled first, its last job starts no sooner than the greatest load of S on a
machine. Making the components in the order of assembly reaches that for every S at once.
"""

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.checks.base import Check, offer_better
from milp_sched.engines.checks.machine import (
    OBJECTIVES,
    Machine,
    machine_limit,
    sums_over_sets,
    widest_gap,
)
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.scope import Scope

MOST_JOBS = 27


class Subsets(Check):
    name = "subsets"
    samples = ({"problem": "tafsp", "jobs": [{"times": [1], "assembly": 1, "due": 1}]},)
    scope = Scope({Rule.DEDICATED, Rule.SKIPS, Rule.PERMUTATION}, {"makespan"}, OBJECTIVES)
    covers = (
        "a recursion over every set of jobs and every time, with no pruning, gave the same front; "
        "it assumes that components are best made in the order of assembly"
    )

    def limit(self, shop: Grid) -> str | None:
        if shop.stage[-1] != 1 or shop.stage[:-1].any() or not shop.times[:, -1].all():
            return "takes only two stages, of which the second is one machine that every job visits"
        return machine_limit(shop, MOST_JOBS)

    def prove(self, task: Task) -> None:
        times, machine = task.instance.grid.times, Machine(task)
        release = sums_over_sets(times[:, 0])
        for column in times.T[1:-1]:
            np.maximum(release, sums_over_sets(column), out=release)
        front = machine.front(release)
        task.ledger.claim(self.name, front)
        while (makespan := widest_gap(task, front)) is not None:
            assembly = machine.starts(release, makespan)
            order, start = np.argsort(assembly), np.zeros_like(times)
            start[order] = times[order].cumsum(axis=0) - times[order]
            start[:, -1] = assembly
            offer_better(task, Schedule(task.instance, start, np.zeros_like(start)))


ENGINE = Subsets()
