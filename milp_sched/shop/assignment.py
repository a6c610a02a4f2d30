"""The two rules that link the modes of operations: factories, and one speed for each job."""

from typing import Any

import numpy as np

from milp_sched.runtime.arrays import Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.record import FieldError
from milp_sched.shop.shop import Shop


def options(shop: Shop) -> Any:
    """[job, factory, speed] whether each of the job's operations has a mode there.

    There is one speed for all unless a job must keep its own. A factory counts only if it can do
    all the jobs that are tied to this one, too.
    """
    possible = _by_job(shop)
    together = np.ones(possible.shape[:2], dtype=bool)
    np.logical_and.at(together, shop.tied_to, possible.any(axis=2))
    return possible & together[shop.tied_to, :, None]


def _by_job(shop: Shop) -> Any:
    operation, machine, _, speed = shop.every_mode
    speed = speed if shop.speed_per_job else np.zeros_like(speed)
    has = np.zeros((len(shop.centre), shop.factories + 1, speed.max() + 1), dtype=bool)
    has[operation, shop.factory_of(shop.centre[operation], machine), speed] = True
    firsts = np.flatnonzero(np.diff(shop.operations.job, prepend=-1))
    return np.logical_and.reduceat(has[:, :SHARED] | has[:, SHARED:], firsts)


def require_assignable(shop: Shop) -> None:
    if shop.factories == 1 and not shop.speed_per_job:
        return
    alone, together = (table.any(axis=(1, 2)) for table in (_by_job(shop), options(shop)))
    for j in np.flatnonzero(~alone).tolist():
        if shop.factories == 1:
            raise FieldError(("jobs", j), "its operations share no speed, but speed_per is job")
        speed = " at one speed" if shop.speed_per_job else ""
        raise FieldError(("jobs", j), f"no factory can do all its operations{speed}")
    for j in shop.tied_to[~together].tolist():
        raise FieldError(("jobs", j), "no factory can do it together with all its parts")


def spread(shop: Shop, rank: Ints) -> tuple[Ints, Ints]:
    """[operation] a machine and a speed: the quickest, and among those by the job's rank."""
    possible, jobs = options(shop), np.arange(len(shop.names))
    turn = (np.arange(shop.factories) - rank[shop.tied_to, None]) % shop.factories
    factory = np.where(possible.any(axis=2), turn, shop.factories).argmin(axis=1)
    top_speed = possible.shape[2] - 1 - possible[jobs, factory, ::-1].argmax(axis=1)

    operation, machine, duration, speed = shop.every_mode
    job, centre = shop.operations.job[operation], shop.centre[operation]
    site = shop.factory_of(centre, machine)
    barred = (site != SHARED) & (site != factory[job])
    if shop.speed_per_job:
        barred |= speed != top_speed[job]
    in_turn = (machine - rank[job] // shop.factories) % shop.machines[centre]
    order = np.lexsort((in_turn, duration, barred, operation))
    best = order[np.diff(operation, prepend=-1) != 0]
    return machine[best], speed[best]
