"""Schedules for the exact engines to start from, and to prune with."""

import numpy as np

from milp_sched.clock import Clock
from milp_sched.exact.task import Task
from milp_sched.problems import Instance
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.timing import earliest

_FIRST_BURST = 20_000
"""Evaluations; some hundredths of a second on a small instance."""


def first_schedule(instance: Instance) -> Schedule:
    """Jobs, products or groups by due date, dealt round the machines. No run ends with less."""
    shop = instance.shop
    rows = np.arange(len(shop.names))
    owner = np.where(shop.parent >= 0, shop.parent, rows)
    due, unit = shop.due[owner], shop.family if shop.group_names else owner
    soonest = np.full(len(rows), due.max())
    np.minimum.at(soonest, unit, due)
    rank = np.argsort(np.lexsort((due, unit, soonest[unit])))
    turn = unit if shop.group_names else rank
    priority = np.broadcast_to(rank[:, None], shop.times.shape)
    return earliest(instance, priority, turn[:, None] % shop.machines)


def warm_up(task: Task) -> None:
    """Run the memetic heuristic in doubling bursts, until one finds nothing new."""
    clock, burst = task.clock.slice(min(task.clock.left / 5, 10)), 0
    while not (task.done or clock.expired) and _burst(task, burst, clock):
        burst += 1


def keep_searching(task: Task) -> None:
    """Search beside an exact engine, resting for longer after each burst that finds nothing."""
    burst, misses = 2, 0
    while not task.done:
        began = task.clock.elapsed
        misses = 0 if _burst(task, burst, task.clock.slice(10)) else misses + 1
        burst += 1
        task.clock.sleep((task.clock.elapsed - began) * misses)


def _burst(task: Task, number: int, clock: Clock) -> bool:
    from milp_sched.heuristics.memetic import search

    outcome = search(
        task.instance,
        seed=number,
        clock=clock,
        evaluations=_FIRST_BURST * 2 ** min(number, 12),
        start_from=[curve.tight for curve in task.ledger.solutions()],
    )
    return task.offer(outcome.schedules)
