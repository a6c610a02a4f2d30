"""A lower front that needs no solver."""

import numpy as np

from milp_sched.exact.staircase import FAR, Staircase
from milp_sched.models import windows
from milp_sched.models.uncertain import UNCERTAIN
from milp_sched.problems.shop import Floats, Ints, Shop

_MOST_POSITIONS = 200
"""With more jobs than this, the assignment below takes too long, and each job stands alone."""


def lower_front(shop: Shop) -> Staircase:
    """Bound the makespan by loads, and the cost by the best assignment of jobs to ranks.

    The job that finishes k-th cannot do so before each stage has done the k least amounts of work.
    On a single last machine, it must also leave time for those that follow it.
    """
    heads, tails = windows.heads(shop), windows.tails(shop)
    setups, present = windows.shortest_setups(shop), shop.times > 0
    work, opening = np.where(present, shop.times + setups, 0), heads - setups
    own = np.where(present, heads + shop.times, 0).max(axis=1)
    dated = np.flatnonzero(shop.has_due)
    owner = np.where(shop.parent >= 0, shop.parent, np.arange(len(own)))

    shortest, ranks = int(own.max()), np.zeros(len(dated), dtype=np.int64)
    for column, machines in enumerate(shop.machines):
        here = present[:, column]
        if not here.any():
            continue
        before, after = (np.sort(side[here, column])[:machines] for side in (opening, tails))
        in_use = np.arange(1, len(before) + 1)
        spans = (before + after).cumsum() + work[:, column].sum()
        shortest = max(shortest, int((-(-spans // in_use)).min()))

        amounts = np.zeros(len(own), dtype=np.int64)
        np.add.at(amounts, owner, work[:, column])
        loads = np.sort(amounts[dated]).cumsum()
        ranks = np.maximum(ranks, (loads > 0) * (before[0] - (-loads // machines) + after[0]))

    bound = Staircase.floor(shortest - 1, np.inf)
    following = np.append(0, np.sort(shop.times[dated, -1]).cumsum())[: len(dated)][::-1]
    if len(dated) > _MOST_POSITIONS:
        ranks, following = ranks[:1], following[-1:]
    deadlines = [FAR]
    if shop.earliness.any():
        deadlines += np.linspace(shortest, max(shortest, shop.due.max()), 24).astype(int).tolist()
    for deadline in set(deadlines):
        earliest, latest = np.maximum(own[dated, None], ranks), deadline - following
        cost = _least_total(_costs(shop, dated, earliest, latest))
        bound = bound.highest(Staircase.floor(deadline, cost - (not shop.whole_cost) * 1e-9))
    return bound


def _costs(shop: Shop, dated: Ints, earliest: Ints, latest: Ints) -> Floats:
    """[job, rank] the least cost of finishing within the window."""
    due, weight = shop.due[dated, None], shop.tardiness[dated, None]
    if shop.objective != "tardiness":
        cost = np.vectorize(UNCERTAIN[shop.objective], otypes=[float])
        return weight * cost(earliest - due, shop.due_sd[dated, None])
    early = shop.earliness[dated, None] * np.maximum(due - latest, 0)
    return weight * np.maximum(earliest - due, 0) + early


def _least_total(costs: Floats) -> float:
    if costs.shape[1] <= 1:
        return float(costs.sum())
    from scipy.optimize import linear_sum_assignment

    return float(costs[linear_sum_assignment(costs)].sum())
