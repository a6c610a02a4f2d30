"""When an operation can run at all. Tight windows make small big-Ms and good bounds."""

import numpy as np

from milp_sched.problems.shop import Ints, Shop


def horizon(shop: Shop) -> int:
    """A makespan that no Pareto-optimal schedule exceeds.

    Such a schedule never has all machines idle, except to wait for a due date, and that is of no
    use after the last one.
    """
    longest_setup = np.maximum(shop.setups.max(axis=1), shop.initial_setups).T[shop.family]
    work = np.where(shop.times > 0, shop.times + longest_setup, 0).sum(axis=0)
    stages = [work[shop.stage == stage].max() for stage in np.unique(shop.stage)]
    waits_until = shop.due[shop.earliness > 0].max(initial=0)
    return int(max(sum(stages[:-1]), waits_until) + stages[-1])


def shortest_setups(shop: Shop) -> Ints:
    """[row, column] the least setup before the operation, whatever precedes it."""
    least = np.zeros_like(shop.times)
    for column in range(len(shop.machines)):
        rows = np.flatnonzero(shop.times[:, column])
        families, place, members = np.unique(
            shop.family[rows], return_inverse=True, return_counts=True
        )
        table = shop.setups[column][np.ix_(families, families)]
        first = shop.initial_setups[column, families]
        # A row that is alone in its family cannot follow that family.
        np.fill_diagonal(table, np.where(members > 1, 0, first))
        if len(rows):
            least[rows, column] = np.minimum(first, table.min(axis=0))[place]
    return least


def heads(shop: Shop) -> Ints:
    """[row, column] the earliest start, were the row alone in the shop."""
    setups, start = shortest_setups(shop), np.zeros_like(shop.times)
    done = np.zeros(len(shop.names), dtype=np.int64)
    parts = np.flatnonzero(shop.parent >= 0)
    for stage in np.unique(shop.stage):
        if stage == shop.stage[-1]:
            np.maximum.at(done, shop.parent[parts], done[parts])
        here, arrival = shop.stage == stage, done[:, None]
        setup = setups[:, here]
        start[:, here] = np.maximum(arrival, setup) if shop.anticipatory else arrival + setup
        done = (start + shop.times)[:, here].max(axis=1)
    return start


def tails(shop: Shop) -> Ints:
    """[row, column] the least time from the operation's end to the end of its job or product."""
    length = shop.times if shop.anticipatory else shop.times + shortest_setups(shop)
    later = shop.stage[:, None] > shop.stage[None, :]  # only a first stage has parallel columns
    assembly = np.where(shop.parent >= 0, shop.times[shop.parent, -1], 0)
    return length @ later + assembly[:, None]
