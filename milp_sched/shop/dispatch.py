"""A first schedule of any shop, by a dispatching rule."""

import numpy as np

from milp_sched.runtime.arrays import Ints
from milp_sched.shop.assignment import spread
from milp_sched.shop.earliest import earliest
from milp_sched.shop.grid import Grid
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import InfeasibleSchedule, Schedule
from milp_sched.shop.shop import Shop


def first_schedule(instance: Instance) -> Schedule | None:
    """Jobs, products or groups by deadline and due date, on each stage's machines in turn.

    All machines follow one order that respects precedence, so only a deadline can make it
    infeasible. It is None then, though the shop may have other schedules.
    """
    shop = instance.shop
    rank, speed = _ranks(shop), None
    if isinstance(shop, Grid) and shop.factories == 1 and not shop.speeds:
        machine = (shop.family if shop.group_names else rank)[:, None] % shop.machines
        if shop.machine_times is not None:
            quickest = (shop.machine_times == shop.times[..., None]).argmax(axis=2)
            machine = np.where(shop.lengths(machine) > 0, machine, quickest)
    else:
        machine, speed = map(shop.table, spread(shop, rank))
    try:
        return earliest(instance, np.broadcast_to(rank[:, None], shop.shape), machine, speed)
    except InfeasibleSchedule as error:
        if any(fault.rule != "deadline" for fault in error.violations):
            raise
        return None


def _ranks(shop: Shop) -> Ints:
    rows = np.arange(len(shop.names))
    owner = np.where(shop.parent >= 0, shop.parent, rows)
    due, unit = shop.due[owner], shop.family if shop.group_names else owner
    soonest = np.full(len(rows), due.max())
    np.minimum.at(soonest, unit, due)
    deadline = np.zeros_like(rows)
    if shop.deadline is not None:
        deadline = np.minimum(shop.deadline, shop.deadline[owner])
    rank = np.argsort(np.lexsort((due, unit, soonest[unit], deadline)))
    depth, place = np.zeros_like(rank), np.argsort(np.concatenate(shop.levels))
    for earlier, later in shop.waits_for[np.argsort(place[shop.waits_for[:, 0]])].tolist():
        rank[later] = max(rank[later], rank[earlier])
        depth[later] = max(depth[later], depth[earlier] + 1)
    return np.argsort(np.lexsort((depth, rank)))
