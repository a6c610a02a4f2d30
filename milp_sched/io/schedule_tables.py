"""A schedule as tables for those who carry it out, in the user's own names and unit of time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from milp_sched.io.tables.cells import is_number
from milp_sched.problems import Instance
from milp_sched.shop import timeline
from milp_sched.shop.general import GeneralShop
from milp_sched.shop.labels import in_unit, place_names
from milp_sched.shop.objectives import plain
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule, schedule_columns
from milp_sched.shop.shop import Shop

Rows = list[list[Any]]
"""The first is the header."""
Columns = dict[str, list[Any]]


def place_headings(shop: Shop) -> list[str]:
    """Those that say where and how fast an operation runs, and in a job shop which it is."""
    names = schedule_columns(shop)
    return [name.capitalize() for name in names if name not in ("job", "start", "end")]


def place_cells(shop: Shop, machine: int) -> list[str | int | None]:
    """Its stage, name and factory, as far as the shop has those. `machine` is counted over all.

    A bare number would be read back as a position, so a name such as `205` becomes `M2: 205`.
    """
    numbers = timeline.stage_and_number(shop, machine)
    named = zip(("Stage ", "M"), numbers, place_names(shop, *numbers), strict=True)
    cells: list[str | int | None] = [
        f"{word}{number}: {name}" if isinstance(name, str) and is_number(name) else name
        for word, number, name in named
    ]
    if shop.factories > 1:
        cells.append(timeline.factory_number(shop, machine))
    return cells[1:] if shop.is_job_shop else cells


def job_labels(instance: Instance) -> Columns:
    """[row] its name, and its product, group or family where the shop has those."""
    shop = instance.shop
    columns: Columns = {"Job": list(shop.names)}
    if Rule.ASSEMBLY in shop.rules:
        columns["Product"] = [shop.names[row] for row in timeline.final_products(shop)]
    if shop.group_names:
        columns["Group"] = [shop.group_names[g] for g in shop.family]
    if isinstance(instance, GeneralShop) and instance.families:
        columns["Family"] = [job.family for job in instance.jobs]
    return columns


def operation_times(shop: Shop) -> list[str]:
    """The headings of the times that an operation of this shop has."""
    headings = ["Setup from", "Setup"] if Rule.SETUPS in shop.rules else []
    headings += ["Start", "End"]
    if shop.rules & {Rule.BLOCKING, Rule.FINITE_BUFFERS}:
        headings.append("Leaves")
    if shop.has_due.any():
        headings += ["Due", "Job late by"]
    if shop.deadline is not None:
        headings.append("Deadline")
    return headings


def operation_tables(schedule: Schedule) -> tuple[Rows, list[tuple[str, Rows]]]:
    """All operations by stage, machine and start, and the list of each machine that has work."""
    shop = schedule.instance.shop
    bars = timeline.bars(shop, *schedule.tables)
    order = np.lexsort((bars.start, bars.machine))
    rows, machines = shop.operations.job[order], bars.machine[order].tolist()
    dates, owner = _job_times(schedule), timeline.final_products(shop)[rows]
    _, start, length, setup, blocked = (values[order] for values in bars)
    steps = {
        "Setup from": np.where(setup > 0, start - setup, np.nan),
        "Setup": np.where(setup > 0, setup, np.nan),
        "Start": start,
        "End": start + length,
        "Leaves": start + length + blocked,
        "Due": dates["Due"][owner],
        "Job late by": dates["Late by"][owner],
        "Deadline": dates["Deadline"][rows],
    }
    labels = {
        name: [cells[r] for r in rows] for name, cells in job_labels(schedule.instance).items()
    }
    if shop.is_job_shop:
        labels["Operation"] = (shop.operations.place[order] + 1).tolist()
    speeds = schedule.speed[shop.operations][order]
    speed = {"Speed": [plain(shop.speeds[v]) for v in speeds]} if shop.speeds else {}
    header, *lines = _rows(labels | speed | _in_units(shop, steps, operation_times(shop)))

    titles = timeline.machine_labels(schedule.instance, machines)
    places = {machine: place_cells(shop, machine) for machine in titles}
    n, where = len(labels), [name for name in place_headings(shop) if name not in header]
    whole = [[*header[:n], *where, *header[n:]]]
    lists: dict[int, Rows] = {}
    for machine, line in zip(machines, lines, strict=True):
        whole.append([*line[:n], *places[machine], *line[n:]])
        own = lists.setdefault(machine, [["No.", *header]])
        own.append([len(own), *line])
    return whole, [(title, lists[machine]) for machine, title in titles.items() if machine in lists]


def job_table(schedule: Schedule) -> Rows:
    """Each job that is no part of another, in order of completion."""
    shop, times = schedule.instance.shop, _job_times(schedule)
    jobs = np.flatnonzero(shop.parent < 0)
    jobs = jobs[np.argsort(times["Completion"][jobs], kind="stable")]
    steps = {name: values[jobs] for name, values in times.items()}
    windows = not np.array_equal(steps["Due from"], steps["Due"], equal_nan=True)
    shown = ["Release", "Completion"] if steps["Release"].any() else ["Completion"]
    if windows:
        shown.append("Due from")
    if windows or shop.has_due.any():
        shown += ["Due", "Early by", "Late by"]
    if not np.isnan(steps["Deadline"]).all():
        shown.append("Deadline")
    labels = {
        name: [cells[r] for r in jobs] for name, cells in job_labels(schedule.instance).items()
    }
    labels.pop("Product", None)
    return _rows(labels | _in_units(shop, steps, shown))


def _job_times(schedule: Schedule) -> dict[str, Any]:
    """[row] in time steps. NaN stands for an empty cell."""
    shop, dates = schedule.instance.shop, timeline.dates(schedule.instance)
    due_from, due, deadline = np.full((3, len(shop.names)), np.nan)
    deadline[dates.row] = dates.deadline
    due_from[dates.row], due[dates.row] = dates.due_from, dates.due
    done = schedule.end.max(axis=1)
    return {
        "Release": shop.release,
        "Completion": done,
        "Due from": due_from,
        "Due": due,
        "Early by": np.where(done < due_from, due_from - done, np.nan),
        "Late by": np.where(done > due, done - due, np.nan),
        "Deadline": deadline,
    }


def _in_units(shop: Shop, steps: dict[str, Any], shown: Sequence[str]) -> Columns:
    return {
        in_unit(name, shop.time_unit): [
            shop.time(t) if t == t else None for t in steps[name].tolist()
        ]
        for name in shown
    }


def _rows(columns: Columns) -> Rows:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
