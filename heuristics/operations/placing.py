"""The earliest starts of a plan, under any mix of rules.

The operations take their turns in the plan's order, each behind the last one on its machine. Under
no-wait, blocking or finite buffers, an operation may show that an earlier one was placed too soon.
Placing then goes back to that one. If each job's operations are listed together, this never goes
beyond the job at hand, so such a list cannot deadlock.
"""

from milp_sched.heuristics.decoders.data import INNER, signed
from milp_sched.heuristics.operations.prices import MOST_PERIODS, accrued, period_of
from milp_sched.heuristics.operations.records import (
    LOOSE,
    MODE,
    NONE,
    ORDER,
    THRIFT,
    WAIT,
    Plan,
    Records,
    Tables,
    Work,
)
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

_MOST_RETRIES = 4
_MOST_PASSES = 60
"""A list counts as a deadlock once one operation has been gone back to so many times for each
operation of its job, or once the whole list has been placed so many times."""


@kernel(**INNER)
def put_in_order(shop: Tables, plan: Plan, marks: Ints, by_job: bool) -> None:
    """Bring forward what an operation waits for and, if `by_job`, the rest of its job."""
    listed, stack, result, count = marks[0], marks[2], marks[3], 0
    for position in range(len(shop.operations)):
        stack[0], depth = plan[ORDER, position], 1
        if by_job:
            stack[0] = shop.jobs[shop.operations[stack[0]].job].last
        while depth:
            top, known = stack[depth - 1], depth
            for arc in range(shop.operations[top].first_arc, shop.operations[top].end_arc):
                if not listed[shop.arcs[arc].earlier]:
                    stack[depth] = shop.arcs[arc].earlier
                    depth += 1
            if depth == known:
                depth -= 1
                if not listed[top]:
                    result[count], listed[top] = top, 1
                    count += 1
    for position in range(count):
        plan[ORDER, position], listed[position] = result[position], 0


@inner
def lag_of(shop: Tables, timed: Records, arc: Records, machine: int) -> int:
    """With the arc's later operation on this machine."""
    lag: int = shop.transport[timed[arc.earlier].machine, machine] if arc.by_machine else arc.lag
    return lag


@inner
def window_after(shop: Tables, machine: Records, time: int) -> int:
    """The machine's first down window that is not over by then, or its `end_window`."""
    low: int = machine.first_window
    high = machine.end_window
    while low < high:
        middle = (low + high) >> 1
        if shop.windows[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@kernel(**INNER)
def place(shop: Tables, plan: Plan, timed: Records, work: Work, by_job: bool) -> bool:
    """Fill in `timed`, and the modes of LOOSE operations. False if the list deadlocks."""
    count, uses = len(timed), work.uses
    for k in range(len(uses)):
        uses[k].last = NONE
    if shop.coupled:
        for k in range(len(work.places)):
            work.places[k] = 0
        for op in range(count):
            timed[op].floor = timed[op].leaves = timed[op].retries = 0

    position, undone = 0, 0
    while position < count:
        op = signed(plan[ORDER, position])
        _append(shop, plan, timed, uses, op)
        timed[op].position = position
        position += 1
        if not shop.coupled:
            continue
        too_soon = _hold_up(shop, timed, work.places, op)
        if too_soon == NONE:
            continue
        timed[too_soon].retries += 1
        while position > timed[too_soon].position:
            position, undone = position - 1, undone + 1
            _take_back(timed, work, signed(plan[ORDER, position]))
        job = shop.jobs[shop.operations[too_soon].job]
        stuck = timed[too_soon].retries > _MOST_RETRIES * (job.last + 1 - job.first)
        if not by_job and (stuck or undone > _MOST_PASSES * count):
            return False
    return True


@inner
def _append(shop: Tables, plan: Plan, timed: Records, uses: Records, op: int) -> None:
    """Put it last on its machine, or on the one that ends it first."""
    operation, own = shop.operations[op], timed[op]
    low, high = plan[MODE, op], plan[MODE, op] + 1
    if plan[LOOSE, op]:
        low, high = shop.modes[low].first_peer, shop.modes[low].end_peer
    floor = max(plan[WAIT, op] * shop.tick, own.floor)
    soonest, least_idle = 2**63 - 1, 0
    for m in range(low, high):
        mode = shop.modes[m]
        machine, prior = shop.machines[mode.machine], uses[mode.machine].last
        arrival, cause = operation.release, NONE
        for a in range(operation.first_arc, operation.end_arc):
            arc = shop.arcs[a]
            ready = timed[arc.earlier].end + lag_of(shop, timed, arc, mode.machine)
            if ready > arrival:
                arrival, cause = ready, arc.earlier
        free, setup = timed[prior].leaves if prior != NONE else 0, 0
        if shop.has_setups:
            family = shop.operations[prior].family if prior != NONE else NONE
            setup = shop.setups[machine.setups, family, operation.family]
        start = arrival if shop.anticipatory else arrival + setup
        if free + setup > start:
            start, cause = free + setup, prior
        start = max(start, floor)
        if plan[THRIFT, op] and not (shop.no_wait and operation.before != NONE):
            start = _cheap_start(shop, start, mode.duration, shop.prices[plan[THRIFT, op]])
        if machine.first_window < machine.end_window:
            for window in range(window_after(shop, machine, start - setup), machine.end_window):
                if start + mode.duration <= shop.windows[window, 0]:
                    break
                start = shop.windows[window, 1] + setup
        end = start + mode.duration
        if end < soonest or (end == soonest and start - free < least_idle):
            soonest, least_idle, plan[MODE, op] = end, start - free, m
            own.start, own.end, own.setup, own.arrival = start, end, setup, arrival
            own.machine, own.prior, own.cause = mode.machine, prior, cause
    # What is known of its leaving from before it was taken back still holds.
    own.leaves = max(own.leaves, own.end) if shop.coupled else own.end
    own.next, uses[own.machine].last = NONE, op
    if own.prior != NONE:
        timed[own.prior].next = op


@inner
def _cheap_start(shop: Tables, start: int, duration: int, price: float) -> int:
    """The first start, now or as a period begins, with at most this mean price. Or else now."""
    time, period = start, period_of(shop, start)
    for later in range(period + 1, min(period + 1 + MOST_PERIODS, len(shop.periods))):
        if accrued(shop, time + duration) - accrued(shop, time) <= price * duration:
            return time
        time = shop.periods[later].begin
    return start


@inner
def _hold_up(shop: Tables, timed: Records, places: Ints, op: int) -> int:
    """Settle where the job is until this operation starts. Returns what must be placed again."""
    operation, own = shop.operations[op], timed[op]
    own.place, machine, arrival = NONE, shop.machines[own.machine], own.arrival
    if operation.before == NONE or own.start == arrival:
        return NONE
    if shop.no_wait:
        first: int = shop.jobs[operation.job].first
        timed[first].floor = timed[first].start + own.start - arrival
        return first
    if not machine.limited:
        return NONE

    before = timed[operation.before]
    transport, following = arrival - before.end, int(before.next)
    comes = arrival  # to the buffer, if it stays on its machine until that is needed
    if following != NONE:
        comes = timed[following].start - timed[following].setup + transport
    moves_on = own.start
    if comes < own.start:
        # Of the places that are free by then it takes the last to be so, or else the next.
        for k in range(machine.first_place, machine.end_place):
            free = max(places[k], comes)
            if free < moves_on or (own.place != NONE and places[own.place] < places[k] <= comes):
                own.place, moves_on = k, free
    if own.place != NONE:
        own.vacated, places[own.place] = places[own.place], own.start
    before.leaves = max(before.leaves, moves_on - transport)
    return following if moves_on > comes else NONE


@inner
def _take_back(timed: Records, work: Work, op: int) -> None:
    own = timed[op]
    work.uses[own.machine].last = own.prior
    if own.prior != NONE:
        timed[own.prior].next = NONE
    if own.place != NONE:
        work.places[own.place] = own.vacated
