"""Plans that need no search: by dispatching rules, from a schedule, or from two others."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from milp_sched.heuristics.operations.records import (
    LOOSE,
    MODE,
    NO_DELAYS,
    ORDER,
    THRIFT,
    WAIT,
    Plan,
    Tables,
)
from milp_sched.heuristics.operations.tables import empty_plan, first_machines
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.assignment import options
from milp_sched.shop.energy import SHARED
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import NEVER, Shop

_FRUGAL = frozenset({"energy", "energy_cost", "workload"})
"""The objectives that the modes settle for the most part."""


def first_plans(shop: Shop, tables: Tables) -> Iterator[Plan]:
    """Each order of the jobs at the top speed. Then the first at other speeds, and waiting."""
    rules, top = _priorities(shop, tables), max(0, len(shop.speeds) - 1)
    for priority in rules:
        yield _dispatched(shop, tables, priority, top)
    if shop.is_job_shop:
        yield _most_work_first(shop, tables, _dispatched(shop, tables, rules[0], top))
    speeds = np.unique(np.linspace(0, top, 17))
    has_peers = (tables.modes["end_peer"] - tables.modes["first_peer"]).max() > 1
    for speed, frugal in product(speeds, {False, bool(has_peers and _FRUGAL & set(shop.formulas))}):
        if frugal or speed < top:
            yield _dispatched(shop, tables, rules[0], speed, frugal)
    if shop.waiting_pays:
        thrifts = np.unique(np.linspace(0, len(tables.prices) - 1, 4).round())
        for thrift, horizon in product(thrifts, (0, tables.last_date // tables.tick)):
            plan = _dispatched(shop, tables, rules[0], top)
            plan[THRIFT, :-1], plan[WAIT, -1] = thrift, horizon
            yield plan


def _most_work_first(shop: Shop, tables: Tables, plan: Plan) -> Plan:
    """All jobs are under way at once, and those with the most work left go first."""
    done = shop.shortest.cumsum()
    left = done[tables.jobs["last"]][shop.operations.job] - done + shop.shortest
    plan[ORDER, :-1] = np.argsort(-left, kind="stable")
    return plan


def without_waits(plan: Plan) -> Plan:
    plan[WAIT, :-1] = plan[THRIFT, :-1] = 0
    return plan


def latest_ends(shop: Shop, dates: Ints) -> Floats:
    """[job] its own date, or the earliest of a job that waits for it."""
    ends, (earlier, later) = dates.astype(float), shop.waits_for.T
    for _ in range(len(shop.levels) - 1):
        np.minimum.at(ends, earlier, ends[later])
    return ends


def _priorities(shop: Shop, tables: Tables) -> list[Floats]:
    """[job] by deadline, by due date, by falling and rising work, and by Palmer's slope."""
    job, place = shop.operations
    work = np.bincount(job, shop.shortest)
    slope = np.bincount(job, shop.shortest * (place.max() - 2.0 * place))
    dates = [tables.jobs[key] for key in ("deadline", "due")]
    dated = [latest_ends(shop, date) for date in dates if (date < NEVER).any()]
    released = [shop.release.astype(float)] if shop.release.any() else []
    return [*dated, *released, slope, -work, work / np.maximum(shop.weight, 1)]


def _dispatched(
    shop: Shop, tables: Tables, priority: Floats, speed: float, frugal: bool = False
) -> Plan:
    """Jobs go to the factory with the least work. Operations take the machine that ends them
    first or, if `frugal`, the mode that takes the least energy or else time."""
    jobs, job = np.argsort(priority, kind="stable"), shop.operations.job
    possible, work = options(shop), np.bincount(job, shop.shortest)
    factory = np.zeros(len(jobs), dtype=np.int64)
    if shop.factories > 1:
        loads, barred = np.zeros(shop.factories), np.where(possible.any(axis=2), 0, np.inf)
        tied_work = np.bincount(shop.tied_to, work)
        for owner in dict.fromkeys(shop.tied_to[jobs].tolist()):
            factory[owner] = np.argmin(loads + barred[owner])
            loads[factory[owner]] += tied_work[owner]
        factory = factory[shop.tied_to]
    # Between two speeds, the faster goes to the jobs in front.
    wanted = (speed + 1 - (np.argsort(jobs) + 0.5) / len(jobs)).astype(np.int64)
    if shop.speed_per_job:
        distance = np.abs(np.arange(possible.shape[2]) - wanted[:, None])
        wanted = np.where(possible[np.arange(len(jobs)), factory], distance, np.inf).argmin(axis=1)

    modes, operation = tables.modes, operations_of_modes(tables)
    elsewhere = (modes["factory"] != SHARED) & (modes["factory"] != factory[job[operation]])
    energy = (modes["power"] - tables.machines["idle_power"][modes["machine"]]) * modes["duration"]
    in_turn = (modes["number"] + np.argsort(jobs)[job[operation]]) % shop.machines.max()
    off_speed = np.abs(modes["speed"] - wanted[job[operation]])
    ranked = np.lexsort((in_turn, modes["duration"], energy, off_speed, elsewhere, operation))

    plan, rank = empty_plan(tables), np.argsort(jobs)[job]
    plan[MODE, :-1], plan[LOOSE, :-1] = ranked[tables.operations["first_mode"]], not frugal
    plan[WAIT, -1] = 0 if shop.idle == "between" else NO_DELAYS
    turn = rank.astype(float)
    if shop.is_job_shop and not tables.coupled:  # about as many jobs as machines are under way
        turn += shop.operations.place / np.bincount(job)[job] * 2 * len(tables.machines)
    plan[ORDER, :-1] = np.argsort(turn, kind="stable")
    return plan


def operations_of_modes(tables: Tables) -> Ints:
    """[mode]"""
    counts = tables.operations["end_mode"] - tables.operations["first_mode"]
    return np.repeat(np.arange(len(counts)), counts)


def plan_of(schedule: Schedule, tables: Tables) -> Plan:
    """It gives that schedule or an earlier one, unless buffers or ticks are in the way."""
    shop, modes, operation = schedule.instance.shop, tables.modes, operations_of_modes(tables)
    start, machine, speed = (table[shop.operations] for table in schedule.tables)
    machine = machine + first_machines(shop)[shop.centre]
    plan = empty_plan(tables)
    plan[ORDER, :-1], plan[WAIT, -1] = np.argsort(start, kind="stable"), NO_DELAYS
    chosen = (modes["machine"] == machine[operation]) & (modes["speed"] == speed[operation])
    plan[MODE, :-1] = np.flatnonzero(chosen)
    if shop.waiting_pays:
        plan[WAIT, :-1] = np.minimum(start // tables.tick, 2**31 - 1)
    return plan


def crossed(shop: Shop, mother: Plan, father: Plan, rng: np.random.Generator) -> Plan:
    """Some jobs take their places in the list, their modes and their waits from the father."""
    fathers = (rng.random(len(shop.names)) < rng.uniform(0.2, 0.5))[shop.tied_to]
    fathers = fathers[shop.operations.job]
    child = np.where(np.append(fathers, False), father, mother)
    positions = [np.argsort(parent[ORDER, :-1]) for parent in (father, mother)]
    child[ORDER, :-1] = np.argsort(np.where(fathers, *positions), kind="stable")
    return child


def reordered(mother: Plan, father: Plan) -> Plan:
    """The father's order and waits with the mother's modes."""
    child = father.copy()
    child[[MODE, LOOSE]] = mother[[MODE, LOOSE]]
    return child
