"""The saved front of a user's model.

It is a format apart, so that no reader can take it for the front of its instance.

Its `format` is "milp-sched model result", and its other keys are those of `results`, except:

- `options` also has the model's `fingerprint`, and the order of the objectives in `trace`.
- `names` and `senses` are the objectives, with 1 to minimise and -1 to maximise.
- Each of the `points` has `objectives`, `proven`, `values` in the order of the key `variables`, and
  `checked`, which is its schedule's objectives or null.
- `instance` may be null, and `schedules` empty.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from milp_sched.errors import InputError, located
from milp_sched.fronts.dominance import lexicographic_front
from milp_sched.fronts.front import AnyFront, Front, Round, Status, agree
from milp_sched.fronts.point import Point
from milp_sched.io.digests import EDITED, is_unchanged, with_digest
from milp_sched.io.packed_schedules import Packed, pack, unpack
from milp_sched.problems import from_dict
from milp_sched.shop.record import FieldError, Record

FORMAT = "milp-sched model result"
VERSION = 1
NOT_OF_THE_INSTANCE = (
    "holds the front of a Pyomo model, which may differ from its instance in any rule; "
    "`show`, `schedule`, `plot`, `report`, `cite` and `compare` take it"
)

_Number = int | Annotated[float, Field(allow_inf_nan=False)]


class _Point(Record):
    objectives: tuple[_Number, ...]
    proven: bool
    checked: tuple[_Number, ...] | None
    """The instance's own objectives, if the point has a schedule."""
    values: tuple[_Number | None, ...]


class _Result(Record):
    format: str
    version: int
    status: Status
    names: tuple[str, ...]
    senses: tuple[Literal[1, -1], ...]
    seconds: float
    interrupted: bool
    notes: tuple[str, ...]
    variables: tuple[str, ...]
    points: tuple[_Point, ...]
    instance: dict[str, Any] | None
    schedules: tuple[Packed, ...]
    solver: str = ""
    verified_by: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    lower: tuple[tuple[_Number, ...], ...] = ()
    trace: tuple[Round, ...] = ()
    saved_by: str | None = None
    digest: str | None = None


_AS_THEY_STAND = (
    *("status", "names", "senses", "seconds", "interrupted", "notes"),
    *("solver", "verified_by", "options", "versions", "lower", "trace"),
)


def is_model_record(data: Any) -> bool:
    return isinstance(data, dict) and data.get("format") == FORMAT


def to_model_record(front: AnyFront) -> dict[str, Any]:
    variables = list(dict.fromkeys(name for point in front for name in point.values))
    points = [
        {
            "objectives": point.objectives,
            "proven": point.proven,
            "checked": point.schedule.objectives if point.schedule else None,
            "values": [point.values.get(name) for name in variables],
        }
        for point in front
    ]
    record = {
        "format": FORMAT,
        "version": VERSION,
        **{key: getattr(front, key) for key in _AS_THEY_STAND},
        "variables": variables,
        "points": points,
        "instance": front.instance.to_dict() if front.instance else None,
        "schedules": pack([point.schedule for point in front if point.schedule]),
    }
    return with_digest(record)


def from_model_record(data: dict[str, Any]) -> AnyFront:
    if (found := data.get("version")) != VERSION:
        raise InputError(f"has format version {found!r}, and this release reads {VERSION}; upgrade")
    result = _Result(**data)
    if not is_unchanged(data):
        unproven = tuple(point.model_copy(update={"proven": False}) for point in result.points)
        changes: dict[str, Any] = {"status": "partial", "points": unproven, "notes": (EDITED,)}
        changes |= {"verified_by": None, "lower": (), "trace": ()}
        result = result.model_copy(update=changes)
    with located("instance"):
        instance = from_dict(result.instance) if result.instance else None
    count = sum(entry.repeat for entry in result.schedules) if instance else 0
    if count != sum(point.checked is not None for point in result.points):
        raise FieldError(("schedules",), "there must be one for each point that is checked")
    schedules = unpack(instance, result.schedules) if instance else iter(())
    points = []
    for k, point in enumerate(result.points):
        schedule = next(schedules) if point.checked else None
        if schedule and point.checked and not all(map(agree, schedule.objectives, point.checked)):
            raise FieldError(("points", k), f"its schedule has the values {schedule.objectives}")
        if not len(point.objectives) == len(result.names) == len(result.senses):
            raise FieldError(("points", k), "needs a value for each objective")
        if len(point.values) != len(result.variables):
            raise FieldError(("points", k), "needs a value for each variable")
        if result.status == "complete" and not point.proven:
            raise FieldError(("points", k), "is not proven, yet the status is complete")
        values = dict(zip(result.variables, point.values, strict=True))
        points.append(Point(schedule, point.proven, point.objectives, values))
    if any(len(corner) != len(result.names) for corner in result.lower):
        raise FieldError(("lower",), "needs a value for each objective")
    minimised = np.array([np.multiply(p.objectives, result.senses) for p in points])
    if points and lexicographic_front(minimised).tolist() != list(range(len(points))):
        raise FieldError(("points",), "must be non-dominated, and in lexicographic order")
    facts = {key: getattr(result, key) for key in _AS_THEY_STAND}
    return Front(instance, tuple(points), of_model=True, **facts)
