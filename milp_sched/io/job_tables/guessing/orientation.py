"""Which rows or columns of a table are its jobs."""

import re
from collections.abc import Collection
from dataclasses import replace

from milp_sched.io.job_tables.guessing.headings import (
    further_place_of,
    is_heading,
    names_job,
    names_stages,
    place_of,
    role_of,
)
from milp_sched.io.job_tables.roles import NAME_ROLES
from milp_sched.io.tables.cells import is_number, key
from milp_sched.io.tables.table import Table
from milp_sched.io.text import Unclear


def orient(table: Table, layout: str | None) -> Table:
    """The table with a row for each job."""
    across = _with_stage_names_first(table)
    if layout == "machines-by-jobs" or (layout is None and _runs_across(across)):
        return _flipped(across)
    return table


def without_totals(table: Table) -> Table:
    """A table that a release wrote may have a job called `Total`. These cells show that it is."""
    column = {label: c for c, label in table.labels.items()}
    marks = [["Product", "Part"], ["Assembly", "Due date", "Earliness weight", "Tardiness weight"]]
    if any(re.match(r"Stage 1\b.*( machines?\)|M1)", label) for label in column):
        marks.append(["Weight"])
    written = [[column[label] for label in mark] for mark in marks if column.keys() >= set(mark)]
    # Operation 3 may well take as long as operations 1 and 2 together.
    places = [c for label, c in column.items() if place_of(label) or further_place_of(label)]
    return table.without_totals(
        lambda row: any(all(table.cell(row, c) != "" for c in mark) for mark in written), places
    )


def _with_stage_names_first(table: Table) -> Table:
    names = next((c for c in table.labels if table.filled(c) and not table.is_numeric(c)), None)
    if names is None or not names_job(next(iter(table.labels.values()))):
        return table
    return replace(table, labels={names: "", **table.labels})


def _runs_across(table: Table) -> bool:
    """Whether the headings show that each column is a job."""
    first, *others = table.labels
    top = [table.labels[c] for c in others]
    side = [table.cell(row, first) for row in table.rows]

    def fields(labels: Collection[str | float]) -> int:
        roles = (role_of(label) for label in labels if isinstance(label, str) and len(label) > 1)
        return sum(role not in (None, "short", "machines", "total", "label") for role in roles)

    if not others or fields(top) or 2 * sum(map(names_job, side)) > len(side):
        return False
    jobs_on_top = 2 * sum(map(names_job, top)) > len(top)
    return jobs_on_top or names_stages(table.labels[first]) or 2 * fields(side) >= len(side) > 0


def _flipped(table: Table) -> Table:
    first, corner = next(iter(table.labels.items()))
    is_corner = not corner or names_stages(corner) or role_of(corner) in NAME_ROLES
    headed = not table.is_numeric(first) or (table.header is not None and is_corner)
    flipped = table.flip(headed=headed)
    if table.header is not None and role_of(corner) not in NAME_ROLES:
        flipped.labels[table.header] = ""  # what stands there speaks of the stages
    second = flipped.rows[0] if flipped.rows and headed else None
    if second is not None and (key(corner), key(table.labels[second])) == ("stage", "machine"):
        flipped.upper = {r: table.text(r, first) for r in table.rows}
        flipped.labels |= {r: table.text(r, second) for r in table.rows}
        flipped.rows.remove(second)
    for row in list(flipped.rows):
        if not any(is_number(flipped.cell(row, c)) for c in flipped.labels):
            flipped.note(row, None, "left out, as it holds no numbers")
            flipped.rows.remove(row)
    return flipped


def require_plain_orientation(table: Table) -> None:
    """Bare numbers are jobs by machines only if there are more rows than columns."""
    bare = table.header is None and not any(map(is_heading, table.filled(next(iter(table.labels)))))
    if bare and 1 < len(table.labels) >= len(table.rows):
        size = f"{len(table.rows)} rows by {len(table.labels)} columns"
        cause = table.sheet.error(f"{size} with no header: it is unclear which are the jobs")
        raise Unclear(
            f"{cause}. Add a header", ", or give --format jobs-by-machines or machines-by-jobs"
        )
