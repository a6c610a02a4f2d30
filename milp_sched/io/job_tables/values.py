"""The values in the columns of a table of jobs, each read as its role declares."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.roles import JOBS, OWNER, ROLES, SETTINGS
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.job_tables.stages import StageDraft
from milp_sched.io.tables.cells import key, quote
from milp_sched.io.tables.names import matcher

_NOTHING = ("", "none", "na")


def _values(role: str, column: Column) -> dict[int, Any]:
    """By their rows. An empty cell has none."""
    read, rows = ROLES[role].kind.read, range(len(column.rows))
    values = {j: read(column, j) for j in rows if column.cell(j) != ""}
    return {j: value for j, value in values.items() if value is not None}


def read_settings(columns: Mapping[str, Column]) -> Data:
    settings: Data = {}
    for role in filter(columns.__contains__, SETTINGS):
        column, values = columns[role], _values(role, columns[role])
        for j, value in values.items():
            if settings.setdefault(role, value) != value:
                raise column.error(j, "differs from the rows above, but is one setting for all")
        if role in ("no_wait", "blocking") and settings.pop(role, False):
            if empty := set(range(len(column.rows))) - values.keys():
                raise column.error(min(empty), "is empty, but the rule is for all jobs or for none")
            if settings.setdefault("buffers", role.replace("_", "-")) != role.replace("_", "-"):
                raise column.error(None, f"the buffers are also given as {settings['buffers']}")
    if settings.get("buffers") == "unlimited" and settings.get("problem") != "flow-shop":
        del settings["buffers"]
    return settings


def read_rows(jobs: JobColumns, stages: Sequence[StageDraft]) -> list[Data]:
    rows: list[Data] = [{} for _ in range(len(jobs))]
    names = jobs.names()
    match = matcher(names)
    barred: list[tuple[Column, int]] = []
    for role, column in jobs.columns.items():
        values, kind = _values(role, column), ROLES[role].kind
        for j, value in values.items():
            if kind is JOBS:
                value = _named_jobs(column, j, value, match)
            if value != []:
                rows[j][role] = value
        if empty := [j for j in range(len(rows)) if j not in values]:
            _explain_empty(role, column, empty, rows, of_products="product" in jobs.columns)
    for j, row in enumerate(rows):
        for product in row.pop("part_of", ()):
            rows[names.index(product)].setdefault("parts", []).append(names[j])
        if jobs.routes:
            continue
        # A row with neither a part nor times is the product's own.
        own = "product" in row and "part" not in row and not any(c.text(j) for c in jobs.times)
        row["times"] = [] if own else [_time(stage, j, barred) for stage in stages] or [0]
    if barred:
        barred[0][0].note(barred[0][1], "a 0 beside other times bars the job from this machine")
    return rows


def _explain_empty(
    role: str, column: Column, empty: list[int], rows: list[Data], of_products: bool
) -> None:
    kind = ROLES[role].kind
    if role == "family" or (kind is OWNER and empty[0] == 0):
        raise column.error(empty[0], "is empty, but needs a name")
    if kind is OWNER:
        column.note(empty[0], "an empty cell is taken to repeat the name above it")
        for j in empty:
            rows[j][role] = rows[j - 1][role]
    elif (kind.is_time or role.endswith("weight")) and not of_products:
        more = f", as are {len(empty) - 1} more below it" if len(empty) > 1 else ""
        column.note(empty[0], f"is empty, and taken as {'not given' if kind.is_time else 1}{more}")


def _named_jobs(
    column: Column, j: int, listed: list[str], match: Callable[[str], str | None]
) -> list[str]:
    """Spaces may also separate the names, and a name may hold a comma."""
    if len(listed) == 1 and not match(listed[0]):
        listed = [] if key(listed[0]) in (*_NOTHING, "0") else listed[0].split()
    if not all(map(match, listed)) and match(column.text(j)):
        listed = [column.text(j)]
    for name in listed:
        if not match(name):
            raise column.error(j, f"{quote(name)} is none of the jobs")
    return [match(name) or name for name in listed]


def _time(stage: StageDraft, j: int, barred: list[tuple[Column, int]]) -> Any:
    """A job's entry for a stage: one time, or one for each machine."""
    if len(stage.columns) == 1:
        return stage.columns[0].time(j)
    times = [column.time_if_allowed(j) for column in stage.columns]
    if not any(times) and (0 in times or all(c.rows[j] is None for c in stage.columns)):
        return 0
    if 0 in times:
        barred.append((stage.columns[times.index(0)], j))
    return times[0] if len(set(times)) == 1 and times[0] else [time or None for time in times]


def make_names_unique(jobs: JobColumns, rows: list[Data]) -> None:
    """Where the jobs are numbered within each group, or the parts within each product."""
    outer, inner = ("product", "part") if "product" in jobs.columns else ("group", "job")
    if not {outer, inner} <= jobs.columns.keys():
        return
    members, note = [row for row in rows if inner in row], "names must be unique, so these become"
    owners = {row[outer] for row in rows}
    if owners & {row[inner] for row in members} and all(map(str.isdecimal, owners)):
        for row in rows:
            row[outer] = outer[0].upper() + row[outer]
        jobs.columns[outer].note(None, f"{note} {rows[0][outer]!r} and so on")
    pairs = {(row[outer], row[inner]) for row in members}
    if len({name for _, name in pairs}) < len(members) == len(pairs):
        for row in members:
            row[inner] = f"{row[outer]}.{row[inner]}"
        jobs.columns[inner].note(None, f"{note} {members[0][inner]!r} and so on")
