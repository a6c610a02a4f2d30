"""What the scripts of the report and of notebooks draw."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from milp_sched.fronts.choosing import index_of
from milp_sched.fronts.front import AnyFront
from milp_sched.io.schedule_tables import job_labels, operation_times, place_cells, place_headings
from milp_sched.io.tables.writing import as_cell
from milp_sched.problems import Instance
from milp_sched.report.shapes import COLOURS, gap_region
from milp_sched.runtime.arrays import Floats
from milp_sched.shop import timeline
from milp_sched.shop.labels import in_unit, objective_units, objective_words
from milp_sched.shop.objectives import FORMULAS, plain
from milp_sched.shop.power_curve import power_curve, power_unit, prices
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import Shop
from milp_sched.validation.indicators import among
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import Run


def front_data(runs: Mapping[str, Run], objectives: Objectives) -> dict[str, Any]:
    """The axes, and a series of points for each run."""
    series = [{"name": name, **_points(run, objectives)} for name, run in runs.items()]
    axes = {"axes": objectives.labels, "senses": objectives.senses}
    return {"series": series, "colours": COLOURS, **axes}


def _points(run: Run, objectives: Objectives) -> dict[str, Any]:
    """A point is its values, and then whether it is proven."""
    if (front := run.front) is None:
        points = objectives.signed(run.points).tolist()
        marked = zip(points, among(run.points, run.proven, 0).tolist(), strict=True)
        return {"points": [[*point, proven] for point, proven in marked]}
    region = gap_region(front)
    return {
        "points": [[*point.objectives, point.proven] for point in front],
        "knee": index_of(front, "knee") if front.points else None,
        "gap": region and [values.tolist() for values in region],
    }


def variable_data(front: AnyFront) -> dict[str, Any]:
    """A model's variables, and for each point the pairs of a variable and its value, unless 0."""
    places: dict[str, int] = {}
    values = [
        [(places.setdefault(name, len(places)), x) for name, x in point.values.items() if x]
        for point in front
    ]
    return {"variables": list(places), "values": values}


def gantt_data(
    instance: Instance, groups: Iterable[Sequence[Schedule]]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """What all charts of the instance share, and what each group of schedules adds to a series."""
    shop = instance.shop
    used: set[int] = set()
    fields: dict[str, int] = {}
    series = []
    for schedules in groups:
        longest = max((int(schedule.end.max()) for schedule in schedules), default=1)
        horizon = timeline.horizon(instance, longest)
        series.append({"horizon": horizon, "changes": _changes(schedules, used, fields)})
    row, *times = timeline.dates(instance)
    dates = [[None if math.isnan(t) else int(t) for t in job] for job in zip(*times, strict=True)]
    machines = timeline.machine_labels(instance, used)
    headings = list(map(in_unit, objective_words(shop), objective_units(shop)))
    shared = {
        "timeUnit": shop.time_unit,
        "stepsPerUnit": shop.steps_per_unit,
        "sums": [[headings[k], float(shop.objectives[k].step)] for k in _sums(shop)],
        "machines": list(machines.items()),
        "fields": list(fields.items()),
        "factoryBreaks": timeline.factory_breaks(shop, machines),
        "speeds": list(map(plain, shop.speeds)),
        "shades": timeline.speed_shades(shop),
        "powerUnit": power_unit(instance),
        "tariff": [values.tolist() for values in prices(instance)],
        "down": timeline.down_times(shop).tolist(),
        "names": shop.names,
        "fills": [timeline.FILLS[k] for k in timeline.colour_index(shop)],
        "owner": timeline.final_products(shop).tolist(),
        "groups": [shop.group_names[g] for g in shop.family] if shop.group_names else None,
        "dates": list(zip(row.tolist(), dates, strict=True)),
        "rows": shop.operations.job.tolist(),
        "sheet": _sheet(instance, machines),
    }
    return shared, series


def _sheet(instance: Instance, machines: Iterable[int]) -> dict[str, Any]:
    """The cells of a schedule's CSV file that are the same for every point."""
    shop, labels = instance.shop, job_labels(instance)
    times = operation_times(shop)

    def cells(values: Iterable[Any]) -> list[Any]:
        return [as_cell(value, as_csv=True) for value in values]

    return {
        "header": cells(
            [*labels, *place_headings(shop), *(in_unit(t, shop.time_unit) for t in times)]
        ),
        "times": times,
        "numbers": (shop.operations.place + 1).tolist() if shop.is_job_shop else None,
        "labels": [cells(row) for row in zip(*labels.values(), strict=True)],
        "places": [[machine, cells(place_cells(shop, machine))] for machine in machines],
    }


def _sums(shop: Shop) -> list[int]:
    """Which objectives are sums over the jobs."""
    return [k for k, formula in enumerate(shop.formulas) if FORMULAS[formula].per_job]


def _fields(schedule: Schedule) -> dict[str, Any]:
    """What is drawn of it. Each array is as long for every schedule of the shop."""
    shop = schedule.instance.shop
    fields = timeline.bars(shop, *schedule.tables)._asdict()
    fields["terms"] = np.array([schedule.terms(k) for k in _sums(shop)], dtype=float).ravel()
    if shop.speeds:
        fields["speed"] = schedule.speed[shop.operations]
    curve = power_curve(schedule)
    return fields if curve is None else fields | curve._asdict()


def _changes(
    schedules: Iterable[Schedule], used: set[int], lengths: dict[str, int]
) -> list[dict[str, Any]]:
    """Each schedule as what it adds to the one before, which along a front mostly repeats.

    A schedule is one vector of its `_fields`, whose `lengths` are filled in. The machines that
    occur are added to `used`.
    """
    changes: list[dict[str, Any]] = []
    state: Floats | float = 0.0
    last = None
    for schedule in schedules:
        fields = _fields(schedule)
        lengths |= {name: len(values) for name, values in fields.items()}
        new = np.concatenate(list(fields.values()), dtype=float)
        change, state = new - state, new
        used.update(np.unique(fields["machine"]).tolist())
        if last is not None and np.array_equal(change, last):
            changes[-1]["repeat"] += 1
            continue
        moved, last = np.flatnonzero(change), change
        skips = np.diff(moved, prepend=0).tolist()
        changes.append(
            {"skip": skips, "add": list(map(plain, change[moved].tolist())), "repeat": 1}
        )
    return changes
