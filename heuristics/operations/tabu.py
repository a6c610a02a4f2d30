"""Tabu search on the critical path, for the makespan, the workloads and energy.

A move puts one operation elsewhere on its machine, within its block of the critical path (Nowicki
and Smutnicki), or gives it another mode at the best place (Mastrolilli and Gambardella). Its effect
is estimated from heads and tails, and not by decoding. Operations off the path move only to modes
that lower the other objectives. Whatever the estimates overlook, the decoder knows, and it values
each move that is made.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from milp_sched.heuristics.decoders.data import ENTRY, signed
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.operations.moves import carry
from milp_sched.heuristics.operations.placing import lag_of
from milp_sched.heuristics.operations.records import (
    ENERGY,
    MAKESPAN,
    MAX_WORKLOAD,
    MODE,
    NONE,
    ORDER,
    WORKLOAD,
    Plan,
    Records,
    Tables,
    Work,
)
from milp_sched.heuristics.operations.walk import (
    CAP,
    CURRENT,
    PENALTY,
    WEIGHT,
    Walk,
    note,
    score_of,
)
from milp_sched.heuristics.point_archive import PointStore
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel

ESTIMATED = frozenset({"makespan", "workload", "max_workload", "energy"})
PAIRS = 256
_ON_PATH, _OFF_PATH = 100, 12
"""How many operations are tried in a step at most, on the critical path and off it."""


class Tabu(NamedTuple):
    """What is forbidden while more steps are left than its entry says."""

    modes: Ints
    """[mode] taking it up again."""
    passing: Ints
    """[operation % PAIRS, another % PAIRS] putting the one ahead of the other again."""
    mode_tenure: float
    passing_tenure: float
    """The steps for which a move may not be undone, as shares of the critical path's length."""


@kernel(**ENTRY)
def tabu_search(
    decode: Callable[..., int],
    shop: Tables,
    walk: Walk,
    work: Work,
    store: PointStore,
    tabu: Tabu,
    evaluations: int,
) -> None:
    """Go on from the CURRENT plan, none of whose operations is LOOSE."""
    status, state, goal = walk.status[0], walk.state, walk.goal
    plan, timed, candidates = walk.plans[CURRENT], walk.timings[0], work.marks[3]
    decode(shop, plan, timed, work, True)  # it has been counted before
    until_spent = min(status.budget, status.spent + evaluations)
    while status.steps and status.spent < until_spent and not status.full:
        status.steps -= 1
        _find_tails(shop, plan, timed)
        length = _critical_path(shop, timed, candidates, state)
        makespan, estimates = work.totals[MAKESPAN], 0
        least, chosen, chosen_mode, behind = math.inf, NONE, NONE, NONE
        for k in range(length + _OFF_PATH):
            op = candidates[k] if k < length else below(state, len(timed))
            if k >= length and timed[op].critical:
                continue
            operation, old = shop.operations[op], shop.modes[plan[MODE, op]]
            low, high = operation.first_mode, operation.end_mode
            if shop.speed_per_job:
                low, high = old.first_peer, old.end_peer
            for m in range(low, high):
                new = shop.modes[m]
                if new.factory != old.factory or status.steps > tabu.modes[m]:
                    continue
                change = _change_by_mode(shop, goal, work, old, new)
                if k >= length and change >= 0:
                    continue
                if new.machine != old.machine:
                    path, place, tried = _best_insertion(shop, timed, work.uses, op, new)
                elif m == plan[MODE, op]:
                    path, place, tried = _best_shift(shop, timed, op, tabu.passing, status.steps)
                else:
                    path = timed[op].start + timed[op].tail + new.duration - old.duration
                    place, tried = timed[op].prior, 1
                estimates += 1 + tried
                if not tried:
                    continue
                estimate = path if k < length else max(path, makespan)
                change += _term(goal, MAKESPAN, estimate + uniform(state) / 2)
                if change < least:
                    least, chosen, chosen_mode, behind = change, op, m, place
        status.spent += 1 + estimates // len(timed)  # about as many decodings as take this long
        if chosen == NONE:
            continue
        tenure = tabu.passing_tenure if chosen_mode == plan[MODE, chosen] else tabu.mode_tenure
        until = status.steps - 3 - int(tenure * length * (0.5 + uniform(state)))
        _forbid(tabu, timed, chosen, plan[MODE, chosen], chosen_mode, behind, until)
        _make_move(shop, plan, timed, work, chosen, chosen_mode, behind)
        decode(shop, plan, timed, work, True)
        note(walk, store, plan, work, score_of(shop, goal, work))


@inner
def _forbid(
    tabu: Tabu, timed: Records, op: int, old: int, new: int, ahead: int, until: int
) -> None:
    """The way back from a move to the mode `new` and the place behind the operation `ahead`."""
    if new != old:
        tabu.modes[old] = until
    elif ahead != NONE and timed[ahead].start > timed[op].start:
        while ahead != op:
            tabu.passing[op % PAIRS, ahead % PAIRS], ahead = until, timed[ahead].prior
    else:
        other = timed[op].prior
        while other != ahead:
            tabu.passing[other % PAIRS, op % PAIRS], other = until, timed[other].prior


@inner
def _find_tails(shop: Tables, plan: Plan, timed: Records) -> None:
    """The longest paths to the end: the `tail` from its start, the `route_tail` from its end."""
    for op in range(len(timed)):
        timed[op].route_tail = timed[op].critical = 0
    for position in range(len(timed) - 1, -1, -1):
        op = signed(plan[ORDER, position])
        own = timed[op]
        behind = timed[own.next].tail + timed[own.next].setup if own.next != NONE else 0
        own.tail = own.end - own.start + max(own.route_tail, behind)
        needed = own.tail if shop.anticipatory else own.tail + own.setup
        for a in range(shop.operations[op].first_arc, shop.operations[op].end_arc):
            arc = shop.arcs[a]
            earlier = timed[arc.earlier]
            lag = lag_of(shop, timed, arc, own.machine)
            earlier.route_tail = max(earlier.route_tail, needed + lag)


@inner
def _critical_path(shop: Tables, timed: Records, path: Ints, state: State) -> int:
    """Mark one of them, at random. List the operations to try, and return how many they are."""
    op, latest = 0, 0.0
    for j in range(len(shop.jobs)):
        last = shop.jobs[j].last
        end = timed[last].end + uniform(state) / 2
        if end > latest:
            op, latest = last, end
    length = 0
    while op != NONE:
        own = timed[op]
        path[length], own.critical = op, 1
        length, op = length + 1, own.cause
        also_machine = own.prior != NONE and timed[own.prior].end + own.setup == own.start
        if also_machine and uniform(state) < 0.5:
            op = own.prior
    for k in range(_ON_PATH if length > _ON_PATH else 0):
        drawn = k + below(state, length - k)
        path[k], path[drawn] = path[drawn], path[k]
    return min(length, _ON_PATH)


@inner
def _term(goal: Floats, formula: int, value: float) -> float:
    excess = max(0.0, value - goal[CAP, formula])
    term: float = goal[WEIGHT, formula] * value + goal[PENALTY, formula] * excess
    return term


@inner
def _change_by_mode(shop: Tables, goal: Floats, work: Work, old: Records, new: Records) -> float:
    """In all but the critical path. A load over the makespan's cap is bound to break that cap."""
    if new.machine == old.machine and new.duration == old.duration:
        return 0.0
    workload, energy = work.totals[WORKLOAD], work.totals[ENERGY]
    more = (new.power - shop.machines[new.machine].idle_power) * new.duration
    more -= (old.power - shop.machines[old.machine].idle_power) * old.duration
    change = _term(goal, WORKLOAD, workload + new.duration - old.duration)
    change += _term(goal, ENERGY, energy + more)
    change -= _term(goal, WORKLOAD, workload) + _term(goal, ENERGY, energy)

    source, target = work.uses[old.machine].load, work.uses[new.machine].load
    if new.machine == old.machine:
        target -= old.duration
    for formula in (MAKESPAN, MAX_WORKLOAD):
        cap = goal[CAP, formula]
        excess = max(0.0, source - old.duration - cap) - max(0.0, source - cap)
        excess += max(0.0, target + new.duration - cap) - max(0.0, target - cap)
        change += goal[PENALTY, formula] * excess
    return change


@inner
def _setup(shop: Tables, machine: int, one: int, other: int) -> int:
    if not shop.has_setups or other == NONE:
        return 0
    family = shop.operations[one].family if one != NONE else NONE
    return int(shop.setups[shop.machines[machine].setups, family, shop.operations[other].family])


@inner
def _through(
    shop: Tables,
    timed: Records,
    op: int,
    machine: int,
    ahead: int,
    free: int,
    behind: int,
    rest: int,
) -> int:
    """The longest path through an operation, without its own duration, if it ran between two.

    The one `ahead` ends at `free`, and the one `behind` has the tail `rest`.
    """
    setup, own = _setup(shop, machine, ahead, op), timed[op]
    start = max(free + setup, own.arrival if shop.anticipatory else own.arrival + setup)
    return int(start + max(own.route_tail, rest + _setup(shop, machine, op, behind)))


@inner
def _best_insertion(
    shop: Tables, timed: Records, uses: Records, op: int, mode: Records
) -> tuple[int, int, int]:
    """On another machine: the shortest path, the operation to follow, and the places tried.

    The best place lies behind all that end early and have long tails, and ahead of all that end
    late and have short ones.
    """
    own, ahead, behind = timed[op], int(uses[mode.machine].last), NONE
    least, best, tried = 2**62, NONE, 0
    while True:
        free = timed[ahead].end if ahead != NONE else 0
        late = free > own.arrival
        if not late or timed[ahead].tail > own.route_tail:
            rest = timed[behind].tail if behind != NONE else 0
            path = _through(shop, timed, op, mode.machine, ahead, free, behind, rest)
            tried += 1
            if path < least:
                least, best = path, ahead
        if not late:
            return least + mode.duration, best, tried
        ahead, behind = timed[ahead].prior, ahead


@inner
def _best_shift(
    shop: Tables, timed: Records, op: int, passing: Ints, steps: int
) -> tuple[int, int, int]:
    """The same within its block. Only a move from or to an end of the block can shorten it."""
    own = timed[op]
    duration, machine = own.end - own.start, own.machine
    inside = _is_critical(timed, own.prior) and _is_critical(timed, own.next)
    least, best, tried = 2**62, NONE, 0

    other, longest, free = own.next, 0, timed[own.prior].end if own.prior != NONE else 0
    while _is_critical(timed, other) and timed[other].tail > own.route_tail:
        if steps > passing[other % PAIRS, op % PAIRS]:
            break
        passed = timed[other]
        free = max(free + passed.setup, passed.arrival) + passed.end - passed.start
        longest = max(longest, free + passed.route_tail)
        if not inside or not _is_critical(timed, passed.next):
            rest = timed[passed.next].tail if passed.next != NONE else 0
            path = duration + _through(shop, timed, op, machine, other, free, passed.next, rest)
            tried += 1
            if max(path, longest) < least:
                least, best = max(path, longest), other
        other = passed.next

    other, longest, rest = own.prior, 0, timed[own.next].tail if own.next != NONE else 0
    setup = timed[own.next].setup if own.next != NONE else 0
    while _is_critical(timed, other) and timed[other].end > own.arrival:
        if steps > passing[op % PAIRS, other % PAIRS]:
            break
        passed = timed[other]
        rest = max(rest + setup, passed.route_tail) + passed.end - passed.start
        longest = max(longest, passed.arrival + rest)
        if not inside or not _is_critical(timed, passed.prior):
            free = timed[passed.prior].end if passed.prior != NONE else 0
            path = duration + _through(shop, timed, op, machine, passed.prior, free, other, rest)
            tried += 1
            if max(path, longest) < least:
                least, best = max(path, longest), passed.prior
        other, setup = passed.prior, passed.setup
    return least, best, tried


@inner
def _is_critical(timed: Records, op: int) -> bool:
    return op != NONE and timed[op].critical != 0


@inner
def _make_move(
    shop: Tables, plan: Plan, timed: Records, work: Work, op: int, mode: int, ahead: int
) -> None:
    """Give the operation this mode, and put it just behind the one `ahead`, or first."""
    behind, other = NONE, work.uses[shop.modes[mode].machine].last
    while other != ahead:
        behind, other = other if other != op else behind, timed[other].prior
    plan[MODE, op] = mode
    source = target = timed[op].position
    if ahead != NONE and source < timed[ahead].position:
        target = timed[ahead].position
    elif behind != NONE and source > timed[behind].position:
        target = timed[behind].position
    carry(shop, plan, work.marks, shop.operations[op].job, source, target, True)
