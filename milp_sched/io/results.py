"""Saved results. Each is one JSON object with these keys.

- `format` and `version` are "milp-sched result" and 1, and `status` is that of the `Front`.
- `solver` is the engine or algorithm, and `verified_by` the engine that confirmed it.
- `options`, `versions` and `seconds` are the run's options, its libraries and its total time.
- `notes` say why it ended early, and `interrupted` whether by Ctrl-C.
- `points` have the objectives by name, and `proven`, in lexicographic order.
- `lower` is the lower front as rows of values, unless that is the points themselves.
- `trace` has an exact run's subproblems, where `makespan` stands for the objective named in
  `options.bounded`, if any. Unless there are two objectives, each also has its `caps` and `values`.
- `evaluations` and `history` are a heuristic's evaluations, and its hypervolume as they grew.
- `time_step` is what every start is a multiple of, given speeds, a tariff or restarts.
- `search` is each engine's private data for resuming, if any.
- `instance` is the instance's JSON, and `schedules` has one for each point, as in
  `packed_schedules`.
- `saved_by` is the release that wrote the file. `digest` is a SHA-256 of the instance, the points,
  all that is claimed of them, and `search`.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, create_model

from milp_sched.errors import InputError, located
from milp_sched.fronts.dominance import weakly_dominated
from milp_sched.fronts.front import AnyFront, Front, Round, Status, shop_front
from milp_sched.fronts.point import Point, best_schedules
from milp_sched.io.bundled import bundled_files, files_by_fingerprint
from milp_sched.io.digests import EDITED, is_unchanged, with_digest
from milp_sched.io.files import PathLike, log, require_writable
from milp_sched.io.json_files import read_json, write_json
from milp_sched.io.model_results import (
    from_model_record,
    is_model_record,
    to_model_record,
)
from milp_sched.io.packed_schedules import Packed, pack, unpack
from milp_sched.problems import from_dict
from milp_sched.shop.objectives import TOLERANCE, Objective
from milp_sched.shop.record import FieldError, Record
from milp_sched.shop.schedule import Schedule

FORMAT = "milp-sched result"
VERSION = 1

_Number = int | Annotated[float, Field(allow_inf_nan=False)]


class _Run(Record):
    """The fields of a Front that are saved as they stand."""

    status: Status
    solver: str
    verified_by: str | None = None
    seconds: float = 0.0
    evaluations: int | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    options: dict[str, Any] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    lower: tuple[tuple[_Number, ...], ...] = ()
    trace: tuple[Round, ...] = ()
    history: tuple[tuple[int, float], ...] = ()


class _Result(_Run):
    format: str
    version: int
    instance: dict[str, Any]
    points: tuple[dict[str, Any], ...]
    schedules: tuple[Packed, ...]
    time_step: str | None = None
    search: dict[str, Any] = Field(default_factory=dict)
    saved_by: str | None = None
    digest: str | None = None


@cache
def _listed_points(names: tuple[str, ...]) -> Any:
    """The record of a result's points, whose keys are the objectives' names."""
    values: dict[str, Any] = dict.fromkeys(names, (float, ...))
    point: Any = create_model("_Point", __base__=Record, **values, proven=(bool, ...))
    return create_model("_Points", __base__=Record, points=(tuple[point, ...], ...))


def require_savable(path: PathLike) -> None:
    """Fail before a run if its result cannot go to `path`, or would pose there as a table."""
    if Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx"):
        advice = "for a table of its points, use --csv, or `to_frame` in Python"
        raise InputError(f"{path}: a result is saved as JSON; {advice}")
    require_writable(path)


def save(front: AnyFront, path: PathLike) -> None:
    """Write a result, with its instance and schedules, atomically.

    A file of that name is kept beside the new one if it holds proofs, or is not a result.
    """
    if not isinstance(front, Front):
        raise InputError(f"expected a Front, not a {type(front).__name__}; `write` saves instances")
    require_savable(path)
    write_result(front, path, keep=True)


def write_result(front: AnyFront, path: PathLike, keep: bool) -> None:
    own = shop_front(front)
    write_json(path, to_record(own) if own is not None else to_model_record(front), keep)


def load(source: PathLike) -> AnyFront:
    """A saved result, or the bundled reference front of that name. Each schedule is rechecked.

    A result that was changed after it was saved keeps its schedules, but none of its proofs.
    """
    path = source if Path(source).is_file() else bundled_files().get(str(source), source)
    with located(source):
        if not Path(path).is_file() and str(source) in files_by_fingerprint():
            advice = "give your own copy to `milp-sched reference`, or to `reference_front`"
            raise InputError(f"the library has this front, but may not ship its instance; {advice}")
        data = read_json(path)
        front = from_model_record(data) if is_model_record(data) else from_record(data)
    if EDITED in front.notes:
        log.warning("note: %s: %s", source, EDITED)
    return front


def to_record(front: Front) -> dict[str, Any]:
    run = {name: getattr(front, name) for name in _Run.model_fields}
    run.update(options=dict(front.options), versions=dict(front.versions))
    if front.status == "complete" and front.lower == tuple(p.objectives for p in front):
        run["lower"] = ()
    run["trace"] = [{k: v for k, v in step._asdict().items() if v != ()} for step in front.trace]
    keys = *front.objective_names, "proven"
    record = {
        "format": FORMAT,
        "version": VERSION,
        **run,
        **({"time_step": front.time_step} if front.time_step else {}),
        "points": [dict(zip(keys, (*p.objectives, p.proven), strict=True)) for p in front],
        "instance": front.instance.to_dict(),
        "schedules": pack([point.schedule for point in front]),
        **({"search": dict(front._search)} if front._search else {}),
    }
    return with_digest(record)


def from_record(data: Any) -> Front:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("not a saved result; `exact` and `heuristic` write one with -o")
    if data.get("version") != VERSION:
        found = data.get("version")
        raise InputError(f"has format version {found!r}, and this release reads {VERSION}; upgrade")
    result = _Result(**data)
    if not is_unchanged(data):
        result = _without_claims(result)
    with located("instance"):
        instance = from_dict(result.instance)
    if sum(entry.repeat for entry in result.schedules) != len(result.points):
        raise FieldError(("schedules",), "there must be one schedule for each point")
    schedules = list(unpack(instance, result.schedules))
    listed = _listed_points(instance.shop.objective_names)(points=result.points).points
    for k, (point, schedule) in enumerate(zip(listed, schedules, strict=True)):
        values = [getattr(point, name) for name in instance.shop.objective_names]
        if not all(map(_is_written, values, schedule.objectives, instance.shop.objectives)):
            raise FieldError(("points", k), f"its schedule has the values {schedule.objectives}")
        if result.status == "complete" and not point.proven:
            raise FieldError(("points", k), "is not proven, yet the status is complete")
    if [s.score for s in best_schedules(schedules, exactly=True)] != [s.score for s in schedules]:
        raise FieldError(("points",), "must be non-dominated, and in lexicographic order")
    if result.lower:
        _require_above(schedules, result.lower, len(instance.shop.objectives))
    points = tuple(Point(s, p.proven) for s, p in zip(schedules, listed, strict=True))
    run = {name: getattr(result, name) for name in _Run.model_fields}
    if result.status == "complete" and not result.lower:
        run["lower"] = tuple(point.objectives for point in points)
    return Front(instance, points, **run, _search=result.search)


def _is_written(written: float, value: float, objective: Objective) -> bool:
    return abs(written - value) <= objective.tolerance / 2 + abs(value) * 1e-15


def _require_above(schedules: list[Schedule], lower: Sequence[Sequence[float]], count: int) -> None:
    if any(len(corner) != count for corner in lower):
        raise FieldError(("lower",), "needs a value for each objective")
    points = np.array([s.objectives for s in schedules], dtype=float).reshape(-1, count)
    points[:, -1] += TOLERANCE
    above = weakly_dominated(points, np.array(lower, dtype=float))
    if not above.all():
        below = schedules[above.argmin()]
        raise FieldError(("lower",), f"the point {below.objectives} lies below it")


def _without_claims(result: _Result) -> _Result:
    changes: dict[str, Any] = {
        "status": "heuristic" if result.status == "heuristic" else "partial",
        "points": tuple(point | {"proven": False} for point in result.points),
        "verified_by": None,
        "lower": (),
        "search": {},
        "trace": (),
        "notes": (EDITED,),
    }
    return result.model_copy(update=changes)
