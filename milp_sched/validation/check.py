"""Checking anyone's schedule, in whatever form it comes."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from milp_sched.errors import InputError
from milp_sched.fronts.point import Point, schedule_of
from milp_sched.io.schedules import read_schedule
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.schedule import Schedule, schedule_columns
from milp_sched.validation.verdict import Verdict, judge

if TYPE_CHECKING:
    import pandas as pd


def check(instance: Instance, schedule: Any) -> Verdict:
    """Test a schedule against every rule of the instance.

    `schedule` is a file, a DataFrame, a Schedule or its Point, or rows of
    `job, stage, machine, start, end`. A job shop has `operation` in place of `stage`, and
    `factory` and `speed` follow where the shop has those. The verdict is true if the schedule is
    feasible, and then has the `objectives`. Otherwise its `violations` say what is wrong, each with
    a `rule`, `message`, `job`, `stage` or `operation`, `machine`, `factory` and `time`.
    """
    require_instance(instance)
    schedule = schedule_of(schedule) if isinstance(schedule, Point) else schedule
    if isinstance(schedule, Schedule):
        return judge(instance, schedule)
    if not isinstance(schedule, str | os.PathLike) and not hasattr(schedule, "columns"):
        schedule = _frame(schedule, schedule_columns(instance.shop))
    return judge(instance, read_schedule(schedule, names=instance.shop.names, shop=instance.shop))


def _frame(rows: Iterable[Any], fields: tuple[str, ...]) -> "pd.DataFrame":
    import pandas as pd

    try:
        records = [
            row if isinstance(row, Mapping) else dict(zip(fields, row, strict=True)) for row in rows
        ]
    except (TypeError, ValueError):
        raise InputError(f"a schedule must be rows of {', '.join(fields)}") from None
    return pd.DataFrame(records, columns=None if records else list(fields))
