"""A schedule as the bars of a Gantt chart, for whatever draws one.

A chart has a line for each machine, so machines are counted here over all stages, from 0.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.general import GeneralShop
from milp_sched.shop.instance import Instance
from milp_sched.shop.labels import machine_name, stage_name
from milp_sched.shop.objectives import ANY_COUNT, FORMULAS
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, NEVER, UNLIMITED, Shop

SCOPE = Scope(set(Rule), FORMULAS, FORMULAS, ANY_COUNT)

FILLS = ("#88ccee", "#ddcc77", "#44aa99", "#ee99aa", "#bbcc33", "#bb99dd", "#eebb88", "#aaddcc")
"""For bars: light enough for black labels. Colour only groups bars, and never carries a fact."""

_IDLE_MACHINES_SHOWN = 12
_END_IN_ASSEMBLY = ("tafsp", "hfs-assembly")


class Bars(NamedTuple):
    """An entry for each of `Shop.operations`, in time steps."""

    machine: Ints
    start: Ints
    length: Ints
    setup: Ints
    """It ends at the start."""
    blocked: Ints
    """How long the job stays on the machine after its processing."""


def bars(shop: Shop, start: Ints, machine: Ints, speed: Ints | None = None) -> Bars:
    """The arguments are a schedule's `tables`."""
    SCOPE.require(shop, "the Gantt chart")
    host, begin = machine[shop.operations], start[shop.operations]
    if speed is None and len(shop.speeds) > 1:
        raise ValueError("the shop has speeds, so its bars need a table of them")
    length = shop.durations(host, None if speed is None else speed[shop.operations])
    overall = _first_machines(shop)[shop.centre] + host
    order = np.lexsort((begin, overall))
    family = shop.family[shop.operations.job[order]]
    previous = np.where(np.diff(overall[order], prepend=-1) == 0, np.roll(family, 1), FRESH)
    setup, blocked = np.zeros_like(begin), np.zeros_like(begin)
    setup[order] = shop.setup(shop.centre[order], host[order], previous, family)
    drawn = Bars(overall, begin, length, setup, blocked)
    here, there, _ = shop.routes
    could_arrive = (begin + length)[here] + shop.lags(host)[shop.on_route]
    if Rule.BLOCKING in shop.rules:
        blocked[here] = begin[there] - could_arrive
    elif Rule.FINITE_BUFFERS in shop.rules:
        blocked[here] = _buffer_entries(shop, drawn, host, could_arrive) - could_arrive
    return drawn


def _buffer_entries(shop: Shop, drawn: Bars, host: Ints, could_arrive: Ints) -> Ints:
    """[arc of a route] when the job takes a place in the buffer, or else starts without one.

    A schedule does not say that. Each job first gets the place that it cannot do without, from when
    its machine is needed. Then, in order of arrival, each enters as early as a place stays free.
    """
    assert shop.places is not None
    here, there, _ = shop.routes
    order = np.lexsort((drawn.start, drawn.machine))
    followed = np.diff(drawn.machine[order]) == 0
    may_stay = np.full(len(order), NEVER)
    next_begins, ends = (drawn.start - drawn.setup)[order[1:]], (drawn.start + drawn.length)[order]
    may_stay[order[:-1][followed]] = (next_begins - ends[:-1])[followed]
    starts, centre = drawn.start[there], shop.centre[there]
    must_enter = np.minimum(could_arrive + may_stay[here], starts)

    entry, factory = could_arrive.copy(), shop.factory_of(centre, host[there])
    limited = shop.places[centre] != UNLIMITED
    for c, f in np.unique(np.c_[centre, factory][limited], axis=0):
        arcs = np.flatnonzero((centre == c) & (factory == f))
        arcs = arcs[np.argsort(could_arrive[arcs], kind="stable")]
        moments = np.c_[could_arrive, must_enter, starts][arcs]
        times = np.unique(moments)
        taken = np.zeros(len(times), dtype=np.int64)  # from each of those times to the next
        periods = np.searchsorted(times, moments).tolist()
        for _, latest, start in periods:
            taken[latest:start] += 1
        for arc, (soonest, latest, _) in zip(arcs, periods, strict=True):
            full = np.flatnonzero(taken[soonest:latest] >= shop.places[c])
            first = soonest + full[-1] + 1 if len(full) else soonest
            taken[first:latest] += 1
            entry[arc] = times[first]
    return entry


def down_times(shop: Shop) -> Ints:
    """Rows of (machine, from, to)."""
    return np.c_[_first_machines(shop)[shop.down[:, 0]] + shop.down[:, 1], shop.down[:, 2:]]


class Dates(NamedTuple):
    """An entry for each job that has any date, in time steps. NaN stands for none."""

    row: Ints
    release: Floats
    due_from: Floats
    """It is early before this, which is the due date unless it has a window."""
    due: Floats
    deadline: Floats


def dates(instance: Instance) -> Dates:
    shop = instance.shop
    due = np.where(shop.has_due, shop.due, np.nan)
    due_from = due.copy()
    # The shop keeps a window only where earliness costs, and the chart shows every one.
    for row, job in enumerate(instance.jobs if isinstance(instance, GeneralShop) else ()):
        if job.due_from is not None:
            due_from[row] = round(job.due_from * shop.steps_per_unit)
    deadline = np.full_like(due, np.nan)
    if shop.deadline is not None:
        deadline = np.where(shop.deadline == NEVER, np.nan, shop.deadline)
    rows = np.flatnonzero(~np.isnan(due_from) | ~np.isnan(deadline) | (shop.release > 0))
    release = np.where(shop.release > 0, shop.release, np.nan)
    return Dates(rows, release[rows], due_from[rows], due[rows], deadline[rows])


def horizon(instance: Instance, makespan: int) -> float:
    """Where a chart ends. A due date far beyond the makespan would squeeze it into a corner."""
    _, _, due_from, due, deadline = dates(instance)
    return max(makespan, min(float(np.nanmax([0, *due_from, *due, *deadline])), 1.5 * makespan))


def final_products(shop: Shop) -> Ints:
    """[row] the row that it ends up in: its own, unless it is a part."""
    return shop.last_products(shop.parent >= 0)


def machine_labels(instance: Instance, used: Iterable[int]) -> dict[int, str]:
    """The machines to draw, factory by factory: all that are used or down, and the first few."""
    shop = instance.shop
    SCOPE.require(shop, "the Gantt chart")
    first = _first_machines(shop)
    shown = {*used, *down_times(shop)[:, 0].tolist()}
    for base, count in zip(first.tolist(), shop.machines.tolist(), strict=True):
        shown.update(range(base, base + min(count, _IDLE_MACHINES_SHOWN)))
    labels, last = {}, shop.factories + 1  # shared machines come last
    for machine in sorted(shown, key=lambda k: (factory_number(shop, k) or last, k)):
        stage, number = stage_and_number(shop, machine)
        words = []
        if shop.factories > 1:
            factory = factory_number(shop, machine)
            words.append(f"Factory {factory}" if factory else "Shared")
        if not shop.is_job_shop:
            assembly = instance.problem in _END_IN_ASSEMBLY and machine == first[-1]
            words.append(stage_name(shop, stage) or ("Assembly" if assembly else f"Stage {stage}"))
        name = machine_name(shop, stage, number)
        if name or shop.is_job_shop or _has_several_machines(shop, stage):
            words.append(name or f"M{number}")
        labels[machine] = " · ".join(words)
    return labels


def _has_several_machines(shop: Shop, stage: int) -> bool:
    """Apart from each factory's copy of the same."""
    if shop.listed is not None:
        return bool(shop.listed[stage - 1].max() > 0)
    return bool(shop.machines[shop.stage == stage - 1].sum() > 1)


def stage_and_number(shop: Shop, machine: int) -> tuple[int, int]:
    """What a schedule calls the machine. Both count from 1, and a job shop has only stage 1."""
    centre, own = _centre_of(shop, machine)
    return int(shop.stage[centre]) + 1, int(shop.number_of(centre, own))


def factory_number(shop: Shop, machine: int) -> int | None:
    """That of the machine, from 1, or None if it is shared."""
    factory = int(shop.factory_of(*_centre_of(shop, machine)))
    return None if factory == SHARED else factory + 1


def factory_breaks(shop: Shop, machines: Iterable[int]) -> list[int]:
    """The lines of a chart, counted from 0, at which another factory begins."""
    factories = [factory_number(shop, machine) for machine in machines if shop.factories > 1]
    return [k for k in range(1, len(factories)) if factories[k] != factories[k - 1]]


def speed_shades(shop: Shop) -> list[str]:
    """[speed] a grey: white for the slowest, and black for the fastest. Empty if there is one."""
    levels = np.linspace(255, 0, len(shop.speeds) if len(shop.speeds) > 1 else 0)
    return ["#" + 3 * f"{round(level):02x}" for level in levels]


def colour_index(shop: Shop) -> Ints:
    """[row] its place in FILLS. A job has its family's or group's colour, or its product's."""
    owner = final_products(shop)
    by_family = Rule.GROUPS in shop.rules or (
        Rule.FAMILIES in shop.rules and Rule.ASSEMBLY not in shop.rules
    )
    index: Ints = np.unique(shop.family if by_family else owner, return_inverse=True)[1]
    return index % len(FILLS)


def shortened(name: str, most: int) -> str:
    """Both ends stay, since names that share a beginning differ at their end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"


def _first_machines(shop: Shop) -> Ints:
    """[column]"""
    return np.cumsum(shop.machines) - shop.machines


def _centre_of(shop: Shop, machine: int) -> tuple[int, int]:
    """The machine's work centre, and its place there."""
    first = _first_machines(shop)
    centre = int(np.searchsorted(first, machine, side="right")) - 1
    return centre, machine - int(first[centre])
