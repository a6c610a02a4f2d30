"""The schedules of a saved front, each stored as its difference from the one before.

An entry with `start` and `machine` is a schedule in full. Times are in whole steps. Machines count
from 1, factory by factory, and a `tafsp` operation has only machine 1 to choose from. With speeds,
`speed` counts them from 1, the slowest. An entry with `operations`, `shift` and `repeat` (by
default 1) stands for that many schedules, each the one before with those operations moved.

Operations are numbered from 0, job by job and along each route, leaving out skipped stages. In
`hfs-assembly`, all parts come before all products.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from milp_sched.problems import Instance
from milp_sched.shop.record import FieldError, Record
from milp_sched.shop.schedule import InfeasibleSchedule, Schedule

_Steps = list[Annotated[int, Field(ge=-(2**60), le=2**60)]]
_Indices = list[Annotated[int, Field(ge=0, lt=2**31)]]


class Packed(Record):
    """One schedule in full, or `repeat` of them, each a shift of the one before."""

    start: _Steps | None = None
    machine: _Indices = Field(default_factory=list)
    speed: _Indices = Field(default_factory=list)
    operations: _Indices = Field(default_factory=list)
    shift: _Steps = Field(default_factory=list)
    repeat: int = Field(default=1, ge=1)


def pack(schedules: Sequence[Schedule]) -> list[dict[str, Any]]:
    """Neighbours on a front mostly differ by the same small shift, which is stored once."""
    packed: list[dict[str, Any]] = []
    previous = None
    for schedule in schedules:
        shop = schedule.instance.shop
        cells = shop.operations
        start, machine, speed = (table[cells] for table in schedule.tables)
        entry: dict[str, Any]
        if previous is not None and all(
            map(np.array_equal, previous.tables[1:], schedule.tables[1:])
        ):
            shift = start - previous.start[cells]
            moved = np.flatnonzero(shift)
            entry = {"operations": moved.tolist(), "shift": shift[moved].tolist()}
        else:
            entry = {"start": start.tolist(), "machine": (machine + 1).tolist()}
            if shop.speeds:
                entry["speed"] = (speed + 1).tolist()
        if "shift" in entry and entry.items() <= packed[-1].items():
            packed[-1]["repeat"] = packed[-1].get("repeat", 1) + 1
        else:
            packed.append(entry)
        previous = schedule
    return packed


def unpack(instance: Instance, entries: Sequence[Packed]) -> Iterator[Schedule]:
    shop = instance.shop
    rows, columns = shop.operations
    start, machine, speed = np.zeros((3, *shop.shape), dtype=np.int64)
    for k, entry in enumerate(entries):
        if entry.start is not None:
            if not len(entry.start) == len(entry.machine) == len(rows):
                raise FieldError(("schedules", k), f"needs {len(rows)} starts and machines")
            if len(entry.speed) != (needed := len(rows) if shop.speeds else 0):
                raise FieldError(("schedules", k), f"needs {needed} speeds")
            speed[rows, columns] = np.subtract(entry.speed or 1, 1)
            start[rows, columns] = entry.start
            machine[rows, columns] = np.subtract(entry.machine, 1)
        moved = np.array(entry.operations, dtype=np.int64)
        if len(moved) != len(entry.shift) or (moved >= len(rows)).any():
            raise FieldError(("schedules", k), "its shifts do not fit its operations")
        for _ in range(entry.repeat):
            start[rows[moved], columns[moved]] += np.array(entry.shift, dtype=np.int64)
            try:
                yield Schedule(instance, start, machine, speed)
            except InfeasibleSchedule as error:
                raise FieldError(("schedules", k), f"not feasible: {error}") from None
