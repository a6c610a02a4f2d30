"""One thread's way to the kernels, with its archive and its count of evaluations."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from milp_sched.heuristics.decoders.data import ENTRY
from milp_sched.heuristics.decoders.tables import pointer
from milp_sched.heuristics.operations.decoder import decode
from milp_sched.heuristics.operations.goals import by_formula
from milp_sched.heuristics.operations.records import OVERDUE, Plan, Tables, Work
from milp_sched.heuristics.operations.tables import empty_plan, empty_timing, schedule_of, work_for
from milp_sched.heuristics.operations.walk import CURRENT, STATUS, Walk, note, score_of
from milp_sched.heuristics.point_archive import PointArchive, PointStore
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.jit import kernel
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule

_BATCH = 600_000
"""The operations that are decoded in about ten milliseconds."""


class Walker:
    def __init__(self, tables: Tables, rng: np.random.Generator, budget: int) -> None:
        self.tables, self.work, plan = tables, work_for(tables), empty_plan(tables)
        self.archive = PointArchive(plan, len(tables.formulas))
        self.walk = Walk(
            plans=np.array([plan] * 3),
            timings=np.array([empty_timing(tables)] * 2, dtype=empty_timing(tables).dtype),
            goal=np.zeros((3, OVERDUE)),
            status=np.zeros(1, STATUS),
            state=rng.integers(2**63, size=1, dtype=np.uint64),
        )
        self.status = self.walk.status[0]
        self.status["budget"], self.status["uphill"] = budget, 0.01
        self.status["overdue_price"] = 0.1 / tables.modes["duration"].mean()
        self._decode = pointer(decode, (tables, plan, self.walk.timings[0], self.work, True))
        self.size = len(tables.operations) + 25
        """The work of one evaluation, in operations."""
        self.batch = 1 + _BATCH // self.size
        """The evaluations between two looks at the clock."""

    @property
    def spent(self) -> int:
        return int(self.status["spent"])

    def no_goal(self) -> Floats:
        """One for which only deadlines count."""
        return np.zeros((3, len(self.tables.formulas)))

    def begin(self, plan: Plan, goal: Floats | None = None) -> None:
        """Evaluate a plan, and make it the CURRENT one. With a `goal`, a new run begins there."""
        if goal is not None:
            self.walk.goal[:] = by_formula(goal, self.tables.formulas)
            self.status["least_overdue"] = np.inf
        self.walk.plans[CURRENT] = plan
        self.call(_evaluate)

    def schedule(self, instance: Instance, plan: Plan) -> Schedule:
        timed = self.walk.timings[1]
        decode(self.tables, plan, timed, self.work, True)
        return schedule_of(instance, self.tables, plan, timed)

    def count(self, operations: float) -> None:
        """Count work that took about as long as decoding so many operations."""
        self.status["spent"] += math.ceil(operations / self.size)

    def run(self, search: Callable[..., None], steps: int, *own: Any) -> Iterator[None]:
        """Call a kernel for so many steps, and yield after each batch."""
        self.status["steps"] = steps
        while self.status["steps"]:
            self.call(search, *own, self.batch)
            yield

    def call(self, search: Callable[..., None], *own: Any) -> None:
        search(self._decode, self.tables, self.walk, self.work, self.archive.store, *own)
        if self.status["full"]:
            self.archive.grow()
            self.status["full"] = False


@kernel(**ENTRY)
def _evaluate(
    decode: Callable[..., int], shop: Tables, walk: Walk, work: Work, store: PointStore
) -> None:
    decode(shop, walk.plans[CURRENT], walk.timings[0], work, False)
    note(walk, store, walk.plans[CURRENT], work, score_of(shop, walk.goal, work))
