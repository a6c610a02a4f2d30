"""Iterated greedy for the makespan of permutation shops in like factories.

A few jobs leave their factories, and each returns to its best place in any. Then the jobs of the
factory that ends last move or change places while that helps. Taillard's heads and tails value a
place in the time of one job.
"""

import math
from typing import NamedTuple

from milp_sched.heuristics.decoders.data import ENTRY, INNER
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.operations.records import NONE
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

WORKING, ACCEPTED, SHORTEST = range(3)


class Lines(NamedTuple):
    """The factories. Positions count from 1."""

    times: Ints
    """[job, stage]"""
    setups: Ints
    """[previous job or NONE, job or NONE, stage] They are anticipatory. Empty if there are none."""
    orders: Ints
    """[WORKING | ACCEPTED | SHORTEST, factory, position] Position 0 holds the count of jobs."""
    makespans: Ints
    """[WORKING | ACCEPTED | SHORTEST, factory]"""
    heads: Ints
    tails: Ints
    """[factory, position, stage] from time 0 to the job's end, and from its start to the last."""
    taken: Ints
    """Jobs that are in no factory."""


@kernel(**ENTRY)
def iterate(lines: Lines, removed: int, temperature: float, effort: int, state: State) -> int:
    """Go on from the ACCEPTED orders until so many places have been tried, and return how many.

    Each round takes out up to so many jobs.
    """
    orders, makespans, tried = lines.orders, lines.makespans, 0
    jobs, factories = len(lines.times), orders.shape[1]
    while tried < effort:
        _copy(lines, WORKING, ACCEPTED)
        for factory in range(factories):
            _refresh(lines, factory, 1, orders[WORKING, factory, 0])
        count = 2 + below(state, removed - 1)
        for k in range(count):
            factory = _last(makespans[WORKING]) if k % 2 == 0 else below(state, factories)
            while orders[WORKING, factory, 0] == 0:
                factory = (factory + 1) % factories
            position = 1 + below(state, orders[WORKING, factory, 0])
            lines.taken[k] = _remove(lines, factory, position)
        for k in range(count):
            _, factory, position = _best_place(lines, lines.taken[k], state)
            _insert(lines, factory, position, lines.taken[k])
            tried += jobs - count + k + factories
        tried += _descend(lines, state)

        makespan = makespans[WORKING, _last(makespans[WORKING])]
        rise = makespan - makespans[ACCEPTED, _last(makespans[ACCEPTED])]
        if rise <= -temperature * math.log(1 - uniform(state)):
            _copy(lines, ACCEPTED, WORKING)
        if makespan <= makespans[SHORTEST, _last(makespans[SHORTEST])]:
            _copy(lines, SHORTEST, WORKING)
    return tried


@inner
def _descend(lines: Lines, state: State) -> int:
    orders, makespans = lines.orders[WORKING], lines.makespans[WORKING]
    failures, turn, tried = 0, below(state, len(lines.times)), 0
    while failures < orders[_last(makespans), 0]:
        source = _last(makespans)
        before, turn = makespans[source], turn + 1
        position = 1 + turn % orders[source, 0]
        least, other, place = _best_exchange(lines, source, position)
        tried += 2 * len(lines.times) - orders[source, 0] + len(orders) - 1
        if least < before:
            orders[source, position], orders[other, place] = (
                orders[other, place],
                orders[source, position],
            )
            _refresh(lines, source, position, position)
            _refresh(lines, other, place, place)
        else:
            job = _remove(lines, source, position)
            least, other, place = _best_place(lines, job, state)
            _insert(lines, other, place, job)
        failures = 0 if least < before else failures + 1
    return tried


@inner
def _job_at(lines: Lines, factory: int, position: int) -> int:
    is_taken = 0 < position <= lines.orders[WORKING, factory, 0]
    return int(lines.orders[WORKING, factory, position]) if is_taken else NONE


@inner
def _setup(lines: Lines, previous: int, job: int, stage: int) -> int:
    return int(lines.setups[previous, job, stage]) if len(lines.setups) else 0


@inner
def _through(lines: Lines, job: int, factory: int, ahead: int, behind: int, bound: int) -> int:
    """The makespan with the job between these two positions, or any value above the `bound`."""
    end = longest = 0
    previous, following = _job_at(lines, factory, ahead), _job_at(lines, factory, behind)
    for stage in range(lines.times.shape[1]):
        free = lines.heads[factory, ahead, stage] + _setup(lines, previous, job, stage)
        end = max(end, free) + lines.times[job, stage]
        rest = _setup(lines, job, following, stage) + lines.tails[factory, behind, stage]
        longest = max(longest, end + rest)
        if longest > bound:
            break
    return longest


@kernel(**INNER)
def _best_place(lines: Lines, job: int, state: State) -> tuple[int, int, int]:
    """The least makespan of a factory with this job in it, that factory, and the position."""
    least, best, place, ties = 2**62, 0, 0, 0
    for factory in range(lines.orders.shape[1]):
        for ahead in range(lines.orders[WORKING, factory, 0] + 1):
            makespan = _through(lines, job, factory, ahead, ahead + 1, least)
            if makespan <= least:
                ties = 1 if makespan < least else ties + 1
                if ties == 1 or below(state, ties) == 0:
                    least, best, place = makespan, factory, ahead + 1
    return least, best, place


@inner
def _best_exchange(lines: Lines, source: int, position: int) -> tuple[int, int, int]:
    """The same for changing places with a job of another factory, by the later of the two."""
    orders = lines.orders[WORKING]
    least, best, place = lines.makespans[WORKING, source], 0, 0
    for factory in range(len(orders)):
        for other in range(1, orders[factory, 0] + 1 if factory != source else 0):
            here = _through(
                lines, orders[factory, other], source, position - 1, position + 1, least
            )
            if here < least:
                there = _through(
                    lines, orders[source, position], factory, other - 1, other + 1, least
                )
                if there < least:
                    least, best, place = max(here, there), factory, other
    return least, best, place


@kernel(**INNER)
def _remove(lines: Lines, factory: int, position: int) -> int:
    order = lines.orders[WORKING, factory]
    job: int = order[position]
    order[0] -= 1
    for k in range(position, order[0] + 1):
        order[k] = order[k + 1]
    _refresh(lines, factory, position, order[0])
    return job


@kernel(**INNER)
def _insert(lines: Lines, factory: int, position: int, job: int) -> None:
    order = lines.orders[WORKING, factory]
    order[0] += 1
    for k in range(order[0], position, -1):
        order[k] = order[k - 1]
    order[position] = job
    _refresh(lines, factory, position, order[0])


@kernel(**INNER)
def _refresh(lines: Lines, factory: int, first: int, last: int) -> None:
    """The heads from the `first` position on, the tails from the `last` back, and the makespan."""
    order, heads, tails = lines.orders[WORKING, factory], lines.heads[factory], lines.tails[factory]
    count, stages = order[0], lines.times.shape[1]
    for position in range(first, count + 1):
        end, job, previous = 0, order[position], _job_at(lines, factory, position - 1)
        for stage in range(stages):
            free = heads[position - 1, stage] + _setup(lines, previous, job, stage)
            end = max(end, free) + lines.times[job, stage]
            heads[position, stage] = end
    for stage in range(stages):
        tails[count + 1, stage] = 0
    for position in range(last, 0, -1):
        rest, job, following = 0, order[position], _job_at(lines, factory, position + 1)
        for stage in range(stages - 1, -1, -1):
            behind = _setup(lines, job, following, stage) + tails[position + 1, stage]
            rest = max(rest, behind) + lines.times[job, stage]
            tails[position, stage] = rest
    lines.makespans[WORKING, factory] = heads[count, stages - 1]


@inner
def _last(makespans: Ints) -> int:
    last = 0
    for factory in range(len(makespans)):
        if makespans[factory] > makespans[last]:
            last = factory
    return last


@kernel(**INNER)
def _copy(lines: Lines, target: int, source: int) -> None:
    for factory in range(lines.orders.shape[1]):
        lines.makespans[target, factory] = lines.makespans[source, factory]
        for position in range(lines.orders[source, factory, 0] + 1):
            lines.orders[target, factory, position] = lines.orders[source, factory, position]
