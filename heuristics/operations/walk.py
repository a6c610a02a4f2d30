"""What the local searches share: their state, their goal, and the counting of evaluations."""

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.draws import State
from milp_sched.heuristics.operations.records import (
    MAKESPAN,
    MAX_WORKLOAD,
    OVERDUE,
    Plan,
    Records,
    Tables,
    Work,
)
from milp_sched.heuristics.point_archive import PointStore, admit_point
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.jit import inner

CURRENT, TRIAL, BEST = range(3)
WEIGHT, CAP, PENALTY = range(3)

STATUS = np.dtype(
    (
        np.record,
        [(name, "i8") for name in ("spent", "budget", "steps", "full")]
        + [(name, "f8") for name in ("least", "least_overdue", "uphill", "overdue_price")]
        + [(name, "f8") for name in ("temperature", "cooling")],
    )
)
"""The evaluations `spent`, and the `steps` left in this run. The archive may be `full`. The BEST
plan has the `least` score of those that are least overdue. `uphill` is a typical small worsening,
and the `temperature` is relative to that."""


class Walk(NamedTuple):
    plans: Plan
    """[CURRENT | TRIAL | BEST]"""
    timings: Records
    """[two schedules, operation]"""
    goal: Floats
    """[WEIGHT | CAP | PENALTY, formula] a weighted sum, plus a penalty on what is over a cap."""
    status: Records
    """One STATUS."""
    state: State


@inner
def copy_plan(target: Plan, source: Plan) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@inner
def score_of(shop: Tables, goal: Floats, work: Work) -> float:
    """Of the latest schedule. Each machine over a cap counts, so that relieving any is a gain."""
    score = 0.0
    for formula in shop.formulas:
        value, cap = work.totals[formula], goal[CAP, formula]
        excess = max(0.0, value - cap)
        if excess and formula in (MAKESPAN, MAX_WORKLOAD):
            total = 0.0
            for k in range(len(work.uses)):
                own = work.uses[k].end if formula == MAKESPAN else work.uses[k].load
                total += max(0.0, own - cap)
            excess = (excess + total) / 2
        score += goal[WEIGHT, formula] * value + goal[PENALTY, formula] * excess
    return score


@inner
def note(walk: Walk, store: PointStore, plan: Plan, work: Work, score: float) -> None:
    """Count the latest schedule as an evaluation. Within the budget, offer it to the archive."""
    status, overdue = walk.status[0], work.totals[OVERDUE]
    status.spent += 1
    if overdue == 0 and status.spent <= status.budget:
        status.full = admit_point(store, work.values, plan.reshape(-1).view(np.uint32))
    if overdue < status.least_overdue or (
        overdue == status.least_overdue and score <= status.least
    ):
        status.least, status.least_overdue = score, overdue
        copy_plan(walk.plans[BEST], plan)
