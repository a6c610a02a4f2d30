"""Using the slack of a schedule: to start later where that is cheaper, or to run more slowly.

Both go through the operations from last to first, and change none that comes later. So no job's own
cost rises, and no deadline is missed that was met.
"""

from milp_sched.heuristics.decoders.data import INNER, signed
from milp_sched.heuristics.draws import State, uniform
from milp_sched.heuristics.operations.placing import lag_of, window_after
from milp_sched.heuristics.operations.prices import MOST_PERIODS, accrued, gap_cost, period_of
from milp_sched.heuristics.operations.records import (
    BETWEEN,
    LOOSE,
    MODE,
    NONE,
    ORDER,
    UNTIL_LAST,
    WAIT,
    Plan,
    Records,
    Tables,
)
from milp_sched.runtime.jit import inner, kernel


@kernel(**INNER)
def delay(shop: Tables, plan: Plan, timed: Records) -> None:
    """Give each operation its cheapest start. Of equal ones it takes the last, which makes room."""
    _bound_ends(shop, timed, plan[WAIT, -1] * shop.tick)
    for position in range(len(timed) - 1, -1, -1):
        op = signed(plan[ORDER, position])
        operation, own = shop.operations[op], timed[op]
        duration = own.end - own.start
        low, high = own.start, _latest_end(shop, timed, op) - duration
        if shop.coupled and operation.before != NONE:
            high = min(high, _latest_call(shop, timed, op))
        if shop.no_wait and operation.after != NONE:
            high = low
        if high > low:
            job = shop.jobs[operation.job]
            if operation.after == NONE and job.earliness > 0:
                low = max(low, min(high, job.due_from - duration))
            if shop.counts_energy or shop.counts_cost:
                high = _cheapest(shop, timed, op, shop.modes[plan[MODE, op]].power, low, high)
            own.start, own.end = high, high + duration
        _bound_earlier(shop, timed, op)


@kernel(**INNER)
def slow_down(shop: Tables, plan: Plan, timed: Records, share: float, state: State) -> None:
    """Let this share of the operations with slack take the next slower speed that saves energy.

    It spoils `timed`, so the plan must be decoded again.
    """
    _bound_ends(shop, timed, 0)
    for position in range(len(timed) - 1, -1, -1):
        op = signed(plan[ORDER, position])
        own, mode = timed[op], shop.modes[plan[MODE, op]]
        idle, duration = shop.machines[own.machine].idle_power, mode.duration
        end = _latest_end(shop, timed, op)
        if end > own.end and uniform(state) < share:
            for m in range(plan[MODE, op] - 1, shop.operations[op].first_mode - 1, -1):
                slower = shop.modes[m]
                saves = (slower.power - idle) * slower.duration < (mode.power - idle) * duration
                if slower.machine == own.machine and saves and own.start + slower.duration <= end:
                    plan[MODE, op], plan[LOOSE, op], duration = m, 0, slower.duration
                    break
        own.start, own.end = end - duration, end
        _bound_earlier(shop, timed, op)


@inner
def _bound_ends(shop: Tables, timed: Records, horizon: int) -> None:
    """Only a horizon that is given lets an early job wait at the cost of its flow time."""
    latest = horizon
    for j in range(len(shop.jobs)):
        latest = max(latest, timed[shop.jobs[j].last].end)
    for op in range(len(timed)):
        timed[op].latest = latest
    for j in range(len(shop.jobs)):
        job = shop.jobs[j]
        until = max(job.free_until, min(horizon, job.due_from) if job.earliness > 0 else 0)
        timed[job.last].latest = max(timed[job.last].end, min(latest, job.deadline, until))


@inner
def _latest_end(shop: Tables, timed: Records, op: int) -> int:
    own = timed[op]
    end: int = own.latest
    if own.next != NONE:
        end = min(end, timed[own.next].start - timed[own.next].setup)
    machine = shop.machines[own.machine]
    window = window_after(shop, machine, own.start)
    if window < machine.end_window:
        end = min(end, shop.windows[window, 0])
    return end


@inner
def _latest_call(shop: Tables, timed: Records, op: int) -> int:
    """The latest start for which the job can stay on its previous machine."""
    operation, own = shop.operations[op], timed[op]
    following = timed[operation.before].next
    if shop.no_wait:
        return int(own.start)
    if following in (NONE, op) or not shop.machines[own.machine].limited:
        return int(own.latest)
    transport = lag_of(shop, timed, shop.arcs[operation.first_arc], own.machine)
    return int(timed[following].start - timed[following].setup + transport)


@inner
def _bound_earlier(shop: Tables, timed: Records, op: int) -> None:
    own = timed[op]
    needed = own.start if shop.anticipatory else own.start - own.setup
    for a in range(shop.operations[op].first_arc, shop.operations[op].end_arc):
        earlier = timed[shop.arcs[a].earlier]
        lag = lag_of(shop, timed, shop.arcs[a], own.machine)
        earlier.latest = min(earlier.latest, needed - lag)


@inner
def _cheapest(shop: Tables, timed: Records, op: int, power: float, low: int, high: int) -> int:
    """The start from `low` to `high` at which the operation and its two gaps cost least.

    It tries those two, and starting or ending as the price changes.
    """
    own = timed[op]
    machine, duration = shop.machines[own.machine], own.end - own.start
    last = period_of(shop, high + duration)
    changes = min(last - period_of(shop, low), MOST_PERIODS)
    best, least = high, 0.0
    for trial in range(2 + 2 * changes):
        start = high if trial == 0 else low
        if trial >= 2:
            start = shop.periods[last + 1 - trial // 2].begin - (duration if trial % 2 else 0)
            if not low < start < high:
                continue
        begin, end = start - own.setup, start + duration
        to_begin, to_start, to_end = accrued(shop, begin), accrued(shop, start), accrued(shop, end)
        cost = power * (to_end - to_start) + machine.setup_power * (to_start - to_begin)
        if own.prior != NONE:
            free, price = timed[own.prior].end, shop.periods[period_of(shop, begin)].price
            cost += gap_cost(machine, begin - free, to_begin - accrued(shop, free), price)
        elif shop.idle != BETWEEN:
            cost += machine.idle_power * to_begin
        if own.next != NONE:
            needed = timed[own.next].start - timed[own.next].setup
            price = shop.periods[period_of(shop, needed)].price
            cost += gap_cost(machine, needed - end, accrued(shop, needed) - to_end, price)
        elif shop.idle < UNTIL_LAST:  # it stays on anyway
            cost -= machine.idle_power * to_end
        if trial == 0 or cost < least or (cost == least and start > best):
            best, least = start, cost
    return best
