"""The moves of annealing. Each changes a copy of a plan, and reads the original's schedule."""

from milp_sched.heuristics.decoders.data import INNER, signed
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.operations.modes import KEEP, change_factory, nearest_mode, refit_job
from milp_sched.heuristics.operations.prices import period_of
from milp_sched.heuristics.operations.records import (
    LOOSE,
    MODE,
    NO_DELAYS,
    NONE,
    ORDER,
    THRIFT,
    WAIT,
    Plan,
    Records,
    Tables,
)
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

SHIFT_JOB, SWAP_JOBS, SHIFT_OPERATION, SWAP_OPERATIONS = range(4)
OTHER_MACHINE, OTHER_SPEED, JOB_SPEED, TRADE_SPEEDS, SLOW_DOWN = range(4, 9)
OTHER_START, OTHER_THRIFT, OTHER_HORIZON, REFILL = range(9, 13)
MOVES = 13


@kernel(**INNER)
def move(
    shop: Tables, kind: int, plan: Plan, timed: Records, last: int, marks: Ints, state: State
) -> None:
    """`last` is the operation that ends last. SLOW_DOWN and REFILL are made elsewhere."""
    op = _pick(shop, timed, last, state)
    makespan = timed[last].end
    if kind <= SWAP_OPERATIONS:
        whole, swap = kind <= SWAP_JOBS, kind in (SWAP_JOBS, SWAP_OPERATIONS)
        _relocate(shop, plan, timed, op, whole, swap, makespan, marks, state)
    elif kind == OTHER_MACHINE:
        mode = shop.modes[plan[MODE, op]]
        plan[MODE, op] = mode.first_peer + below(state, mode.end_peer - mode.first_peer)
        plan[LOOSE, op] = uniform(state) < 0.1
    elif kind <= TRADE_SPEEDS:
        step = 1 if uniform(state) < 0.5 else -1
        for _ in range(2 if kind == TRADE_SPEEDS else 1):
            _change_speed(shop, plan, op, step, kind == JOB_SPEED or shop.speed_per_job, state)
            op, step = _pick(shop, timed, last, state), -step
    elif kind == OTHER_START:
        _change_start(shop, plan, timed, op, makespan, state)
    elif kind == OTHER_THRIFT:
        _change_thrift(shop, plan, timed, op, state)
    elif kind == OTHER_HORIZON:
        horizon = makespan + _offset(state, 1, max(makespan, shop.last_date))
        draw = uniform(state)
        plan[WAIT, -1] = NO_DELAYS if draw < 0.15 else _ticks(shop, 0 if draw < 0.3 else horizon)


@kernel(**INNER)
def carry(
    shop: Tables, plan: Plan, marks: Ints, job: int, source: int, target: int, exactly: bool
) -> None:
    """Move the job's operations between these two positions to the `target` end.

    If `exactly`, only the one at the `source` passes others on its machine. All that the rest would
    pass on a machine or a route comes along.
    """
    jobs, machines, carried = marks[0], marks[1], marks[2]
    step, count, filled = 1 if target > source else -1, 0, source
    for position in range(source, target + step, step):
        op = signed(plan[ORDER, position])
        owner, machine = shop.operations[op].job, shop.modes[plan[MODE, op]].machine
        if owner == job or (exactly and (jobs[owner] or machines[machine])):
            carried[count], jobs[owner] = op, 1
            count += 1
            if position != source:
                machines[machine] = 1
        else:
            plan[ORDER, filled] = op
            filled += step
    for k in range(count):
        op = carried[k]
        plan[ORDER, filled + k * step] = op
        jobs[shop.operations[op].job] = machines[shop.modes[plan[MODE, op]].machine] = 0


@kernel(**INNER)
def _offset(state: State, least: int, most: int) -> int:
    """Forwards or backwards, with a size that is uniform on a scale of ratios."""
    size = int(least * ((most + 1) / least) ** uniform(state))
    return size if uniform(state) < 0.5 else -size


@inner
def _ticks(shop: Tables, time: int) -> int:
    return min(max(0, time // shop.tick), 2**31 - 1)


@kernel(**INNER)
def _pick(shop: Tables, timed: Records, last: int, state: State) -> int:
    """Any operation, or one on a critical path: to the makespan, or to or of a job that is late."""
    if uniform(state) < 0.6:
        return below(state, len(timed))
    for _ in range(4):
        job = shop.jobs[below(state, len(shop.jobs))]
        if timed[job.last].end > job.deadline:
            if uniform(state) < 0.4:
                return int(job.first + below(state, job.last + 1 - job.first))
            last = job.last
            break
        if timed[job.last].end > job.due and job.free_until == job.due and uniform(state) < 0.3:
            last = job.last
    length, op = 0, last
    while op != NONE:
        length, op = length + 1, timed[op].cause
    for _ in range(below(state, length)):
        last = timed[last].cause
    return last


@inner
def _relocate(
    shop: Tables,
    plan: Plan,
    timed: Records,
    op: int,
    whole: bool,
    swap: bool,
    makespan: int,
    marks: Ints,
    state: State,
) -> None:
    """Put an operation or its `whole` job next to another, or in its place, on any machine."""
    operation, own, modes = shop.operations[op], timed[op], shop.modes
    old = new = modes[plan[MODE, op]]
    if uniform(state) < 0.7:
        low, high = old.first_peer, old.end_peer
        if whole:
            low, high = operation.first_mode, operation.end_mode
        new = modes[low + below(state, high - low)]

    time = own.start + _offset(state, 1 + old.duration // 4, makespan)
    if not 0 <= time <= makespan or uniform(state) < 0.1:
        time = below(state, makespan)
    other, least = NONE, 2**62
    for each in range(len(timed)):
        if timed[each].machine == new.machine and shop.operations[each].job != operation.job:
            distance = abs(timed[each].start - time)
            if distance < least:
                other, least = each, distance
    swap = swap and other != NONE

    if new.machine != old.machine:
        for turn in range(2 if swap else 1):
            mover, goal = (other, old) if turn else (op, new)
            if new.factory != old.factory:
                change_factory(shop, plan, shop.operations[mover].job, goal.factory)
            mode = modes[plan[MODE, mover]]
            plan[MODE, mover] = nearest_mode(
                modes, shop.operations[mover], mode.factory, mode.speed, goal.number
            )
            if not whole:
                plan[LOOSE, mover] = 0
    if swap:
        plan[WAIT, op], plan[WAIT, other] = plan[WAIT, other], plan[WAIT, op]
    elif plan[WAIT, op]:
        plan[WAIT, op] = _ticks(shop, time) if uniform(state) < 0.5 else 0
    if other == NONE:
        return

    job, other_job = operation.job, shop.operations[other].job
    first = last = own.position
    other_first = other_last = timed[other].position
    ahead = other_first < first if new.machine == old.machine else time <= timed[other].start
    if whole:
        first, last = timed[shop.jobs[job].first].position, timed[shop.jobs[job].last].position
        other_first = timed[shop.jobs[other_job].first].position
        other_last = timed[shop.jobs[other_job].last].position
    if swap:
        low, high = min(first, other_first), max(last, other_last)
        carry(shop, plan, marks, job if first < other_first else other_job, low, high, False)
        carry(shop, plan, marks, other_job if first < other_first else job, high, low, False)
        return
    if ahead:
        source, target = (last, other_first) if last > other_first else (first, other_first - 1)
    else:
        source, target = (first, other_last) if first < other_last else (last, other_last + 1)
    carry(shop, plan, marks, job, source, target, not whole and uniform(state) < 0.6)


@inner
def _change_speed(shop: Tables, plan: Plan, op: int, step: int, whole: bool, state: State) -> None:
    """Mostly to the next faster or slower speed, and now and then to any."""
    operation, mode = shop.operations[op], shop.modes[plan[MODE, op]]
    speed = mode.speed + step
    if uniform(state) < 0.2:
        count = operation.end_mode - operation.first_mode
        speed = shop.modes[operation.first_mode + below(state, count)].speed
    if whole:
        refit_job(shop, plan, operation.job, KEEP, max(0, speed))
    else:
        plan[MODE, op] = nearest_mode(shop.modes, operation, mode.factory, speed, mode.number)


@inner
def _change_start(
    shop: Tables, plan: Plan, timed: Records, op: int, makespan: int, state: State
) -> None:
    own, job = timed[op], shop.jobs[shop.operations[op].job]
    duration, draw = own.end - own.start, uniform(state)
    offset = _offset(state, 1, max(makespan, shop.last_date))
    start = max(0, own.start + offset)
    if draw < 0.1:  # all that wait from here on move alike
        for each in range(len(timed)):
            if plan[WAIT, each] and timed[each].start >= own.start:
                plan[WAIT, each] = _ticks(shop, timed[each].start + offset)
    elif draw < 0.3:
        start = 0
    elif draw < 0.45 and own.next != NONE:
        start = timed[own.next].start - timed[own.next].setup - duration
    elif draw < 0.6 and job.earliness > 0:
        op, start = job.last, job.due_from - (timed[job.last].end - timed[job.last].start)
    elif draw < 0.8 and len(shop.prices) > 1:
        start = shop.periods[period_of(shop, start)].begin - (duration if draw < 0.7 else 0)
    plan[WAIT, op], plan[THRIFT, op] = _ticks(shop, start), 0


@inner
def _change_thrift(shop: Tables, plan: Plan, timed: Records, op: int, state: State) -> None:
    """For the operation alone, or with its job, its machine, or all that start about then."""
    thrift, scope = below(state, len(shop.prices)), below(state, 4)
    own, job = timed[op], shop.operations[op].job
    reach = abs(_offset(state, own.end - own.start, max(own.end, shop.last_date)))
    for each in range(len(timed)):
        near = abs(timed[each].start - own.start) <= reach
        if (
            each == op
            or (scope == 1 and shop.operations[each].job == job)
            or (scope == 2 and near and timed[each].machine == own.machine)
            or (scope == 3 and near)
        ):
            plan[THRIFT, each], plan[WAIT, each] = thrift, 0
