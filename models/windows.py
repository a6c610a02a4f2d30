"""When an operation can run at all. Tight windows make small big-Ms and good bounds.

Heads and tails take each operation's quickest mode and least transport. They leave out blocking,
no-wait, buffers and down times, which can only delay work.

A job that may follow one of its own group has a least setup of 0. An anticipatory setup overlaps
the job's earlier stages, and so is in no tail.
"""

import numpy as np

from milp_sched.runtime.arrays import Ints
from milp_sched.shop.rules import PAPERS_RULES, Rule
from milp_sched.shop.shop import NEVER, Shop


def horizon(shop: Shop) -> int:
    """A makespan within which every Pareto point has a schedule.

    Take any schedule, and a step in which nothing is processed, set up or carried, and no machine
    is in the last `restart_time` of a gap. Move all that follows one step earlier. Every rule
    still holds and every restart is still allowed. No objective rises, if the step lies past the
    last release date, due date, fall of the price and down time that matters. So what is left
    after those can at worst run one operation after another, whatever the modes and the orders.
    """
    work = _longest_work(shop)
    waits_until = int(shop.due_from[shop.earliness > 0].max(initial=0))
    if _runs_stage_by_stage(shop):
        loads = shop.table(work).sum(axis=0)
        stages = [loads[shop.stage == stage].max() for stage in np.unique(shop.stage)]
        return int(max(sum(stages[:-1]), waits_until) + stages[-1])
    total = sum(work.tolist()) + sum(shop.arcs.lag.tolist())
    if shop.machine_transport is not None:  # the arcs have only the least
        total += int(shop.carries.sum()) * int(np.ptp(shop.machine_transport))
    waits_until = max(waits_until, int(shop.release.max()), _last_fall_in_price(shop))
    for begin, end in sorted(shop.down[:, 2:].tolist()):
        if begin < waits_until + total:
            waits_until = max(waits_until, end)
    return min(waits_until + total, _last_deadline(shop))


def _longest_work(shop: Shop) -> Ints:
    """[operation] its slowest mode, its longest setup, and the longest restart before that."""
    work = np.zeros_like(shop.shortest)
    np.maximum.at(work, shop.modes.operation, shop.modes.duration)
    setups = np.maximum(shop.setups.max(axis=1), shop.initial_setups)
    if shop.machine_setups is not None:
        setups = shop.machine_setups.max(axis=(1, 2))
    work += setups[shop.centre, shop.family[shop.operations.job]]
    if shop.restart_energy is not None and shop.restart_time is not None:
        restarts = np.where(np.isfinite(shop.restart_energy), shop.restart_time, 0)
        work += restarts.max(axis=1)[shop.centre]
    return work


def _last_fall_in_price(shop: Shop) -> int:
    if shop.tariff is None:
        return 0
    times, prices = shop.tariff.T
    return int(times[1:][np.diff(prices) < 0].max(initial=0))


def _last_deadline(shop: Shop) -> int:
    """No schedule ends later. It still leaves room for each job alone, so no window is empty."""
    if shop.deadline is None or (last := int(shop.deadline[shop.parent < 0].max())) == NEVER:
        return NEVER
    return max(last, int((heads(shop) + shop.table(shop.shortest) + tails(shop)).max()))


def _runs_stage_by_stage(shop: Shop) -> bool:
    """Whether a stage never waits for a later one, and only the last waits, for due dates."""
    if not shop.rules <= PAPERS_RULES | {Rule.FAMILIES} or shop.tariff is not None:
        return False
    times = shop.table(shop.shortest)
    parts, last = shop.parent >= 0, times[:, -1] > 0
    in_turn = not (last[parts].any() or times[shop.parent[parts], :-1].any())
    return bool(in_turn and last[shop.earliness > 0].all())


def shortest_setups(shop: Shop) -> Ints:
    """[job, place] the least setup before the operation, whatever precedes it."""
    least = np.zeros_like(shop.shortest)
    for centre in np.unique(shop.centre):
        here = shop.centre == centre
        families, place, members = np.unique(
            shop.family[shop.operations.job[here]], return_inverse=True, return_counts=True
        )
        table = shop.setups[centre][np.ix_(families, families)]
        first = shop.initial_setups[centre, families]
        # An operation that is alone in its family cannot follow that family.
        np.fill_diagonal(table, np.where(members > 1, 0, first))
        least[here] = np.minimum(first, table.min(axis=0))[place]
    return shop.table(least)


def _own_transport(shop: Shop) -> Ints:
    """[job, place] from the job's previous operation."""
    transport = np.zeros_like(shop.shortest)
    transport[shop.routes.later] = shop.routes.lag
    return shop.table(transport)


def _stages(shop: Shop) -> Ints:
    """[place] A job is at all places of one stage at once, and goes through the stages in turn."""
    return np.arange(shop.shape[1]) if shop.is_job_shop else shop.stage


def _precedences(shop: Shop, successors: bool = True) -> list[list[int]]:
    """Lists of (earlier job, later job, lag). All that lead to a job come before its own."""
    between = ~shop.on_route if successors else ~shop.on_route & shop.carries
    if not between.any():
        return []
    job, (earlier, later, lag) = shop.operations.job, shop.arcs
    rows = np.column_stack([job[earlier], job[later], lag])[between]
    place = np.argsort(np.concatenate(shop.levels))
    return rows[np.argsort(place[rows[:, 0]])].tolist()


def heads(shop: Shop) -> Ints:
    """[job, place] the earliest start, were the job and those it waits for alone in the shop."""
    times, stages = shop.table(shop.shortest), _stages(shop)
    setups, transport = shortest_setups(shop), _own_transport(shop)

    def run_alone(ready: Ints) -> tuple[Ints, Ints]:
        """Each job's starts and its completion, if it may begin at these times."""
        start, done = np.zeros_like(times), ready
        for stage in np.unique(stages):
            here = stages == stage
            arrival, setup = done[:, None] + transport[:, here], setups[:, here]
            start[:, here] = np.maximum(arrival, setup) if shop.anticipatory else arrival + setup
            done = (start[:, here] + times[:, here]).max(axis=1)
        return start, done

    start, done = run_alone(shop.release)
    if not (precedences := _precedences(shop)):
        return start
    # A job that begins after all its setups could have ended takes this long, and none takes less.
    late = np.full_like(done, setups.max())
    length = (run_alone(late)[1] - late).tolist()
    ready, soonest = shop.release.tolist(), done.tolist()
    for earlier, later, lag in precedences:
        complete = max(soonest[earlier], ready[earlier] + length[earlier])
        ready[later] = max(ready[later], complete + lag)
    return run_alone(np.array(ready))[0]


def tails(shop: Shop, successors: bool = True) -> Ints:
    """[job, place] the least time from the operation's end to the end of its job or product.

    With `successors`, it goes on to the end of the jobs that come `after` those.
    """
    length, stages = shop.table(shop.shortest) + _own_transport(shop), _stages(shop)
    if not shop.anticipatory:
        length += shortest_setups(shop)
    whole = length.sum(axis=1)
    last_of_stage = np.searchsorted(stages, stages, side="right") - 1
    own = whole[:, None] - length.cumsum(axis=1)[:, last_of_stage]
    beyond = [0] * len(own)
    for earlier, later, lag in reversed(_precedences(shop, successors)):
        beyond[earlier] = max(beyond[earlier], lag + int(whole[later]) + beyond[later])
    return own + np.array(beyond)[:, None]
