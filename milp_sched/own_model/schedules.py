"""The schedules behind the front of a model from `build_model`.

They are never retimed, since a constraint of the user's may forbid any other times. The `strong`
model of `tafsp` times only the assemblies, so its components run without pause.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from milp_sched.fronts.front import AnyFront
from milp_sched.fronts.point import AnyPoint
from milp_sched.models.editable import Origin
from milp_sched.models.timetable import Timetable
from milp_sched.own_model.linear import Infeasible, LinearModel, Row, total
from milp_sched.own_model.reading import rational
from milp_sched.own_model.request import Request
from milp_sched.own_model.solving import solve
from milp_sched.runtime.clock import Clock
from milp_sched.shop.schedule import InfeasibleSchedule, Schedule

_NOISE = 1e-6
_SPARE_SECONDS = 2
"""For making times whole, when the search has used up its time limit."""
_BETWEEN_STEPS = "its times lie between the instance's time steps"


def with_schedules(
    front: AnyFront, source: LinearModel, origin: Origin, request: Request, block: str = ""
) -> AnyFront:
    """`front` was solved from `source`, at the horizon of `origin`.

    `block` begins the names of the built model's variables, if it lies inside another.
    """
    instance, points, faults = origin.instance, [], {}
    timetable = Timetable(instance, origin.formulation, origin.horizon)
    times = {block + name for name in timetable.times}
    if request.clock.left < _SPARE_SECONDS or front.interrupted:
        request = replace(request, clock=Clock(_SPARE_SECONDS))
    for number, point in enumerate(front, 1):
        if not _are_whole(point.values, times):
            point = _in_whole_steps(point, source, times, request)
        if _are_whole(point.values, times):
            own = {n.removeprefix(block): x for n, x in point.values.items() if n.startswith(block)}
            start, machine, speed = timetable.read(own)
            try:
                schedule = Schedule(instance, np.rint(start).astype(np.int64), machine, speed)
                point = replace(point, schedule=schedule)
            except InfeasibleSchedule as error:
                faults[number] = f"it breaks a rule of the instance: {error}"
        else:
            faults[number] = _BETWEEN_STEPS
        points.append(point)
    front = replace(front, instance=instance, points=tuple(points))
    return replace(front, notes=(*front.notes, *_notes(front, faults)))


def _are_whole(values: Mapping[str, float | None], names: set[str]) -> bool:
    return all(abs((x := values.get(name) or 0) - round(x)) <= _NOISE for name in names)


def _in_whole_steps(
    point: AnyPoint, source: LinearModel, times: set[str], request: Request
) -> AnyPoint:
    """Another solution of the model with the same objectives and whole times, if there is one."""
    values = [rational(point.values[column.name] or 0) for column in source.columns]
    columns = [
        c._replace(low=x, high=x) if c.integer else c._replace(integer=c.name in times)
        for c, x in zip(source.columns, values, strict=True)
    ]
    same = []
    for objective, terms in zip(source.objectives, source.costs, strict=True):
        value, slack = total(terms, values), Fraction(0 if objective.whole else _NOISE / 10)
        same += [Row(objective.name, terms, value - slack, value + slack)] if terms else []
    anything = LinearModel(columns, source.rows + same, source.objectives, [{}] * len(source.costs))
    single = replace(request.for_any_solution(source), solver="auto", progress=False)
    try:
        found = solve(anything, single)
    except Infeasible:
        return point
    return replace(point, values=found[0].values) if found else point


def _notes(front: AnyFront, faults: Mapping[int, str]) -> Iterator[str]:
    for number, cause in list(faults.items())[:1]:
        count = (
            f"{len(faults)} of {len(front)} points have no schedule; " if len(faults) > 1 else ""
        )
        yield f"{count}point {number} has no schedule, since {cause}"
    assert front.instance is not None
    for name, same in zip(front.names, front.shop_objectives, strict=True):
        if name in front.instance.shop.objective_names and same is None:
            yield f"{name} has the model's values, which are not all those of the schedules"
