"""Simulated annealing on plans, for any shop and any goal."""

import math
from collections.abc import Callable

from milp_sched.heuristics.decoders.data import ENTRY
from milp_sched.heuristics.draws import uniform
from milp_sched.heuristics.operations.moves import MOVES, OTHER_MACHINE, REFILL, SLOW_DOWN, move
from milp_sched.heuristics.operations.records import OVERDUE, Plan, Tables, Work
from milp_sched.heuristics.operations.slack import slow_down
from milp_sched.heuristics.operations.timetabling import refill
from milp_sched.heuristics.operations.walk import CURRENT, TRIAL, Walk, copy_plan, note, score_of
from milp_sched.heuristics.point_archive import PointStore
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.jit import inner, kernel

SHARE, TRIED, GAINED = range(3)
"""The rows of the moves' record. The shares are cumulative."""
HIGHEST_PRICE = 1e3
"""Of a step of being overdue. The whole front is about 1 wide."""


@kernel(**ENTRY)
def anneal(
    decode: Callable[..., int],
    shop: Tables,
    walk: Walk,
    work: Work,
    store: PointStore,
    record: Floats,
    evaluations: int,
) -> None:
    """Go on from the CURRENT plan for so many evaluations, or to the end of the run.

    Being overdue has a price, which rises while the walk is overdue and falls while it is not.
    """
    status, state = walk.status[0], walk.state
    current, trial = walk.plans[CURRENT], walk.plans[TRIAL]
    timed, tried = walk.timings[0], walk.timings[1]
    last = decode(shop, current, timed, work, True)  # it has been counted before
    score, overdue = score_of(shop, walk.goal, work), work.totals[OVERDUE]
    until = min(status.budget, status.spent + evaluations)
    while status.steps and status.spent < until and not status.full:
        status.steps -= 1
        status.temperature *= status.cooling
        copy_plan(trial, current)
        kind = _draw_move(record, uniform(state))
        if kind == SLOW_DOWN:
            decode(shop, trial, tried, work, True)
            status.spent += 1
            slow_down(shop, trial, tried, uniform(state) ** 2, state)
        elif kind == REFILL:
            status.spent += refill(shop, trial, timed, tried, work.marks, state) // 4
        else:
            move(shop, kind, trial, timed, last, work.marks, state)
            second = _draw_move(record, uniform(state))
            if second >= OTHER_MACHINE and uniform(state) < 0.3:  # these need no positions
                move(shop, second, trial, timed, last, work.marks, state)
        if _same(trial, current) and status.steps % 16:  # some count, so that any budget is spent
            continue
        new_last = decode(shop, trial, tried, work, True)
        new_score, new_overdue = score_of(shop, walk.goal, work), work.totals[OVERDUE]
        note(walk, store, trial, work, new_score)

        rise = new_score - score + status.overdue_price * (new_overdue - overdue)
        record[TRIED, kind] += 1
        if rise < 0:
            record[GAINED, kind] += 1
        elif rise > 0 and new_overdue == overdue:
            # It settles where a fifth of the rises are smaller.
            status.uphill *= 1.02 if rise > status.uphill else 0.924
        if rise <= 0 or rise < -status.temperature * status.uphill * math.log(1 - uniform(state)):
            copy_plan(current, trial)
            timed, tried, score, overdue, last = tried, timed, new_score, new_overdue, new_last
        price = status.overdue_price * (1.01 if overdue else 0.997)
        status.overdue_price = min(max(price, 1e-12), HIGHEST_PRICE)


@inner
def _draw_move(record: Floats, draw: float) -> int:
    kind = 0
    while kind < MOVES - 1 and record[SHARE, kind] <= draw:
        kind += 1
    return kind


@inner
def _same(one: Plan, other: Plan) -> bool:
    differences = 0
    for row in range(one.shape[0]):
        for column in range(one.shape[1]):
            differences |= one[row, column] ^ other[row, column]
    return differences == 0
