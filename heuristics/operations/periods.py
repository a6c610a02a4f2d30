"""Moving jobs of one operation to cheap periods, on a calendar of every machine's time steps.

A job goes to the cheapest free place on a machine, two jobs trade places, or two equally long
stretches that cut no job do so. Valuing a move takes only the time of the few jobs in it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.heuristics.decoders.data import ENTRY, at, signed
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel

FREE, CLOSED = -1, -2
START, MACHINE, DURATION, RELEASE, DEADLINE = range(5)
JOB = 2
_MOST_SCANNED = 600
"""The times in which the cheapest place is sought."""
MOST_JOBS = 8
"""In the stretches of one move."""


class Calendar(NamedTuple):
    slots: NDArray[np.int32]
    """[machine, time] a job, FREE or CLOSED. The last time is CLOSED, and so is time -1."""
    jobs: Ints
    """[job, START | MACHINE | DURATION | RELEASE | DEADLINE]"""
    power: Floats
    """[job, machine] above idling, and infinite where it may not run."""
    accrued: Floats
    """[time] the integral of the price."""
    moved: Ints
    """[one of MOST_JOBS, START | MACHINE | JOB] of the move at hand."""
    cap: int
    penalty: float
    """The cost of each step of work after the `cap`."""


@kernel(**ENTRY)
def exchange(calendar: Calendar, heat: float, cooling: float, steps: int, state: State) -> None:
    """Anneal for so many steps."""
    jobs, moved = calendar.jobs, calendar.moved
    for _ in range(steps):
        heat *= cooling
        draw = uniform(state)
        if draw < 0.025:
            count = _cheapest_place(calendar, state)
        elif draw < 0.27:
            count = _trade_stretches(calendar, state)
        else:
            count = _trade_places(calendar, state)
        if not 0 < count <= MOST_JOBS:
            continue
        rise = 0.0
        for k in range(count):
            job = moved[k, JOB]
            rise += _cost(calendar, job, moved[k, START], moved[k, MACHINE])
            rise -= _cost(calendar, job, jobs[job, START], jobs[job, MACHINE])
        if rise <= 0 or (rise < 12 * heat and rise < -heat * math.log(1 - uniform(state))):
            for k in range(count):
                _enter(calendar, moved[k, JOB], FREE)
            for k in range(count):
                job = moved[k, JOB]
                jobs[job, START], jobs[job, MACHINE] = moved[k, START], moved[k, MACHINE]
                _enter(calendar, job, job)


@inner
def _enter(calendar: Calendar, job: int, entry: int) -> None:
    start, machine = calendar.jobs[job, START], calendar.jobs[job, MACHINE]
    for time in range(start, start + calendar.jobs[job, DURATION]):
        calendar.slots[machine, time] = entry


@inner
def _propose(calendar: Calendar, k: int, job: int, start: int, machine: int) -> None:
    moved = calendar.moved
    moved[k, JOB], moved[k, START], moved[k, MACHINE] = job, start, machine


@inner
def _cheapest_place(calendar: Calendar, state: State) -> int:
    """Like the other moves, it fills in `moved`, and returns how many jobs that has."""
    job, machine = below(state, len(calendar.jobs)), below(state, len(calendar.slots))
    duration, power = calendar.jobs[job, DURATION], calendar.power[job, machine]
    low, high = calendar.jobs[job, RELEASE], min(calendar.jobs[job, DEADLINE], calendar.cap)
    if high - low > _MOST_SCANNED + duration:
        low += below(state, high - low - _MOST_SCANNED - duration + 1)
        high = low + _MOST_SCANNED + duration
    slots, accrued = calendar.slots[machine], calendar.accrued
    free, least, best = 0, math.inf, 0
    for time in range(low, high):
        free = free + 1 if signed(slots[at(time)]) in (FREE, job) else 0
        if free >= duration:
            cost = power * (accrued[at(time + 1)] - accrued[at(time + 1 - duration)])
            if cost < least:
                least, best = cost, time + 1 - duration
    _propose(calendar, 0, job, best, machine)
    return 1 if least < math.inf else 0


@inner
def _trade_places(calendar: Calendar, state: State) -> int:
    """The longer of two jobs takes free time around the other's place, on the cheaper side."""
    jobs, slots = calendar.jobs, calendar.slots
    long, short = below(state, len(jobs)), below(state, len(jobs))
    if jobs[long, DURATION] < jobs[short, DURATION]:
        long, short = short, long
    extra = jobs[long, DURATION] - jobs[short, DURATION]
    machine, start = jobs[short, MACHINE], jobs[short, START]
    before = after = 0
    while before < extra and slots[machine, start - before - 1] == FREE:
        before += 1
    while after < extra and slots[machine, start + jobs[short, DURATION] + after] == FREE:
        after += 1
    if before + after < extra or long == short:
        return 0
    _propose_cheaper(calendar, 0, long, start - before, start - extra + after, machine)
    start = jobs[long, START]
    _propose_cheaper(calendar, 1, short, start, start + extra, jobs[long, MACHINE])
    return 2


@inner
def _propose_cheaper(
    calendar: Calendar, k: int, job: int, one: int, other: int, machine: int
) -> None:
    is_cheaper = _cost(calendar, job, one, machine) <= _cost(calendar, job, other, machine)
    _propose(calendar, k, job, one if is_cheaper else other, machine)


@inner
def _trade_stretches(calendar: Calendar, state: State) -> int:
    """Or reverse one stretch where it is. That moves jobs within a block, or a whole block."""
    one, begin = other, other_begin = _somewhere(calendar, state)
    draw, step = uniform(state), 1 if uniform(state) < 0.5 else -1
    alone = draw < 0.4
    if not alone:
        other, other_begin = _somewhere(calendar, state)
    begin, other_begin = (
        _edge(calendar, one, begin, step),
        _edge(calendar, other, other_begin, step),
    )
    least = 1 + (_reach(calendar, one, begin, step) if draw < 0.5 else 0)
    length = _common_length(calendar, one, begin, other, other_begin, step, least)
    if not length or (one == other and not alone and abs(begin - other_begin) < length):
        return 0
    if step < 0:
        begin, other_begin = begin - length + 1, other_begin - length + 1
    count = _list(calendar, 0, one, begin, other, other_begin, length, alone or draw > 0.8)
    if not alone:
        count = _list(calendar, count, other, other_begin, one, begin, length, uniform(state) < 0.3)
    return count


@inner
def _somewhere(calendar: Calendar, state: State) -> tuple[int, int]:
    """A machine and a time: in a job, or in the free time next to one."""
    job = below(state, len(calendar.jobs))
    machine, start = calendar.jobs[job, MACHINE], calendar.jobs[job, START]
    draw = below(state, 8)
    if draw < 6:
        distance = draw // 2 if draw < 4 else below(state, calendar.jobs[job, DURATION])
        end = start + calendar.jobs[job, DURATION]
        time = start - 1 - distance if draw % 2 else end + distance
        if 0 <= time < calendar.slots.shape[1] and calendar.slots[machine, time] == FREE:
            return machine, time
    return machine, start


@inner
def _edge(calendar: Calendar, machine: int, time: int, step: int) -> int:
    """Where a stretch in this direction must begin, if it is to hold that time and cut no job."""
    job = signed(calendar.slots[machine, time])
    if job < 0:
        return time
    start: int = calendar.jobs[job, START]
    return start if step > 0 else start + int(calendar.jobs[job, DURATION]) - 1


@inner
def _reach(calendar: Calendar, machine: int, time: int, step: int) -> int:
    """How many steps what is there takes in this direction, counting that time."""
    return abs(_edge(calendar, machine, time, -step) - time) + 1


@inner
def _common_length(
    calendar: Calendar, one: int, begin: int, other: int, other_begin: int, step: int, least: int
) -> int:
    """The least at which neither stretch cuts a job, and one holds a job. Or 0 if there is none."""
    length = other_length = count = 0
    while length != other_length or length < least or count == 0:
        behind = length <= other_length
        machine = one if behind else other
        time = begin + step * length if behind else other_begin + step * other_length
        job = signed(calendar.slots[machine, time])
        if job == CLOSED or count > MOST_JOBS or (count == 0 and length > 3):
            return 0
        width = 1 if job == FREE else calendar.jobs[job, DURATION]
        count += 0 if job == FREE else 1
        if behind:
            length += width
        else:
            other_length += width
    return length


@inner
def _list(
    calendar: Calendar,
    count: int,
    machine: int,
    begin: int,
    target: int,
    target_begin: int,
    length: int,
    reverse: bool,
) -> int:
    """Add a stretch's jobs to the `count` that are `moved` already."""
    offset = 0
    while offset < length and count <= MOST_JOBS:
        job = signed(calendar.slots[machine, begin + offset])
        if job == FREE:
            offset += 1
            continue
        duration = calendar.jobs[job, DURATION]
        start = target_begin + (length - offset - duration if reverse else offset)
        _propose(calendar, count, job, start, target)
        count, offset = count + 1, offset + duration
    return count


@inner
def _cost(calendar: Calendar, job: int, start: int, machine: int) -> float:
    end, power = start + calendar.jobs[job, DURATION], calendar.power[job, machine]
    in_time = calendar.jobs[job, RELEASE] <= start and end <= calendar.jobs[job, DEADLINE]
    if not in_time or power == math.inf:
        return math.inf
    cost: float = power * (calendar.accrued[end] - calendar.accrued[start])
    return cost + calendar.penalty * max(0, end - max(start, calendar.cap))
