"""What a user's algorithm gave, as the record of a run.

Schedules pass the checker and are kept as a result. Bare points cannot be checked, and are kept as
they are.

A program's columns are separated by commas, tabs or spaces, and need no header. Its schedules
follow one another, or are numbered in a column `schedule` or `point`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from milp_sched.errors import InputError, located
from milp_sched.fronts.front import Front
from milp_sched.fronts.point import Point, best_schedules
from milp_sched.io.results import load, to_record
from milp_sched.io.schedule_sets import split_schedules
from milp_sched.problems import Instance
from milp_sched.shop.schedule import Schedule, schedule_columns
from milp_sched.study.problems import Problem
from milp_sched.validation.check import check
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import Run, is_path, is_result, open_source, read_together
from milp_sched.validation.senses import Signs
from milp_sched.validation.verdict import Verdict

Record = dict[str, Any]


class BarePoints(NamedTuple):
    run: Run
    objectives: Objectives


Found = Front | list[Schedule] | BarePoints
"""One run."""


def read_runs(
    given: Any, problem: Problem, signs: Signs | None = None, *, allow_blank: bool = False
) -> list[Found]:
    """The runs in a front, in anything that `check` takes or a list of such, or in points."""
    if isinstance(given, Iterator | set):
        given = list(given)
    if is_path(given) and is_result(given):
        given = load(given)
    if (instance := problem.instance) is not None:
        if isinstance(given, Front) and not given.of_model:
            _require_same(given.instance, instance)
            return [given]
        if listed := _listed_schedules(given, instance):
            return [[_checked(item, instance, k, len(listed)) for k, item in enumerate(listed, 1)]]
    opened = open_source(given, allow_blank=allow_blank)
    objectives, (runs,) = read_together([("it", opened)], problem.objectives, signs)
    return [BarePoints(run, objectives) for run in runs]


def one_run(runs: Sequence[Found]) -> Found:
    if len(runs) != 1:
        cause = "a blank line, a comment or a repeated header begins a new one"
        raise InputError(f"there are {len(runs)} sets of points, not one; {cause}")
    return runs[0]


def to_run_record(
    found: Found, problem: Problem, name: str, options: Mapping[str, Any], seconds: float
) -> Record:
    """0 `seconds` stands for a time that nobody measured."""
    if isinstance(found, BarePoints):
        facts = {"status": "heuristic", "solver": name, "seconds": seconds, "options": {**options}}
        return {"format": "milp-sched points", "version": 1, **facts, **_points(found, problem)}
    if not isinstance(found, Front):
        best = tuple(map(Point, best_schedules(found)))
        found = Front(problem.require_shop(name), best, "heuristic", name, options)
    return to_record(replace(found, seconds=seconds or found.seconds))


def _points(found: BarePoints, problem: Problem) -> Record:
    """They are listed as in a saved front: a shop's under names, and any others as a model's."""
    objectives = found.objectives
    rows = objectives.signed(found.run.points).tolist() if len(found.run.points) else []
    if problem.instance is not None:
        names = problem.instance.shop.objective_names
        return {"points": [dict(zip(names, row, strict=True)) for row in rows]}
    terms = {"names": objectives.names, "senses": objectives.senses}
    return {**terms, "points": [{"objectives": row} for row in rows]}


def _listed_schedules(given: Any, instance: Instance) -> list[Any]:
    """Each schedule in a form that `check` takes, or none if these are not schedules."""
    if isinstance(given, Schedule | Verdict):
        return [given]
    if isinstance(given, Point):
        return [given.schedule] if given.schedule else []
    if is_path(given) or hasattr(given, "columns"):
        return split_schedules(given, instance.shop)
    if not _is_list(given) or not len(given):
        return []
    if _is_operation(given[0], len(schedule_columns(instance.shop))):
        return [given]
    each = [_listed_schedules(item, instance) for item in given]
    return [item for items in each for item in items] if all(each) else []


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | Front) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _is_operation(row: Any, columns: int) -> bool:
    if isinstance(row, Mapping):
        return len(row) >= columns
    return _is_list(row) and len(row) == columns and all(map(np.isscalar, row[:5]))


def _checked(item: Any, instance: Instance, number: int, count: int) -> Schedule:
    with located(f"schedule {number} of {count}" if count > 1 else "the schedule"):
        item = item.schedule if isinstance(item, Point) else item
        if not isinstance(item, Schedule):
            verdict = item if isinstance(item, Verdict) else check(instance, item)
            if (item := verdict.schedule) is None:
                first, *others = verdict.violations
                more = f" (and {len(others)} more)" if others else ""
                raise InputError(f"not feasible: {first}{more}")
        _require_same(item.instance, instance)
        return item


def _require_same(theirs: Instance, instance: Instance) -> None:
    if theirs.fingerprint != instance.fingerprint:
        raise InputError("it is of a different instance")
