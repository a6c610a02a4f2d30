"""A schedule as the bars of a Gantt chart, for whatever draws one.

A chart has a line for each machine, so machines are counted here over all stages, from 0.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.general import FlowShop
from milp_sched.shop.instance import Instance
from milp_sched.shop.labels import machine_name, stage_name
from milp_sched.shop.objectives import ANY_COUNT, FORMULAS
from milp_sched.shop.rules import PAPERS_RULES, Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, Shop

SCOPE = Scope(
    PAPERS_RULES
    | {Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.UNRELATED, Rule.INELIGIBLE, Rule.RELEASE}
    | {Rule.TRANSPORT, Rule.BLOCKING, Rule.NO_WAIT, Rule.DOWN, Rule.PRECEDENCE, Rule.DUE_WINDOWS},
    FORMULAS,
    FORMULAS,
    ANY_COUNT,
)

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


def bars(shop: Shop, start: Ints, machine: Ints) -> Bars:
    SCOPE.require(shop, "the Gantt chart")
    host, begin = machine[shop.operations], start[shop.operations]
    length, overall = shop.durations(host), _first_machines(shop)[shop.centre] + host
    order = np.lexsort((begin, overall))
    family = shop.family[shop.operations.job[order]]
    previous = np.where(np.diff(overall[order], prepend=-1) == 0, np.roll(family, 1), FRESH)
    setup, blocked = np.zeros_like(begin), np.zeros_like(begin)
    setup[order] = shop.setup(shop.centre[order], host[order], previous, family)
    if Rule.BLOCKING in shop.rules:
        here, there, transport = shop.routes
        blocked[here] = begin[there] - transport - (begin + length)[here]
    return Bars(overall, begin, length, setup, blocked)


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


def dates(instance: Instance) -> Dates:
    shop = instance.shop
    due = np.where(shop.has_due, shop.due, np.nan)
    due_from = due.copy()
    # The shop keeps a window only where earliness costs, and the chart shows every one.
    for row, job in enumerate(instance.jobs if isinstance(instance, FlowShop) else ()):
        if job.due_from is not None:
            due_from[row] = round(job.due_from * shop.steps_per_unit)
    rows = np.flatnonzero(~np.isnan(due_from) | (shop.release > 0))
    release = np.where(shop.release > 0, shop.release, np.nan)
    return Dates(rows, release[rows], due_from[rows], due[rows])


def horizon(instance: Instance, makespan: int) -> float:
    """Where a chart ends. A due date far beyond the makespan would squeeze it into a corner."""
    _, _, due_from, due = dates(instance)
    return max(makespan, min(float(np.nanmax([0, *due_from, *due])), 1.5 * makespan))


def final_products(shop: Shop) -> Ints:
    """[row] the row that it ends up in: its own, unless it is a part."""
    owner = np.where(shop.parent >= 0, shop.parent, np.arange(len(shop.names)))
    while (owner != owner[owner]).any():
        owner = owner[owner]
    return owner


def machine_labels(instance: Instance, used: Iterable[int]) -> dict[int, str]:
    """The machines to draw, in order: all that are used or down, and a stage's first few."""
    shop = instance.shop
    SCOPE.require(shop, "the Gantt chart")
    first = _first_machines(shop)
    shown = {*used, *down_times(shop)[:, 0].tolist()}
    for base, count in zip(first.tolist(), shop.machines.tolist(), strict=True):
        shown.update(range(base, base + min(count, _IDLE_MACHINES_SHOWN)))
    labels = {}
    for machine in sorted(shown):
        stage, number = stage_and_number(shop, machine)
        assembly = instance.problem in _END_IN_ASSEMBLY and machine == first[-1]
        labels[machine] = stage_name(shop, stage) or ("Assembly" if assembly else f"Stage {stage}")
        name = machine_name(shop, stage, number)
        if name or shop.machines[shop.stage == stage - 1].sum() > 1:
            labels[machine] += f" · {name or f'M{number}'}"
    return labels


def stage_and_number(shop: Shop, machine: int) -> tuple[int, int]:
    """What a schedule calls the machine. Both count from 1."""
    first = _first_machines(shop)
    column = int(np.searchsorted(first, machine, side="right")) - 1
    return int(shop.stage[column]) + 1, int(shop.first_machine[column] + machine - first[column])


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
