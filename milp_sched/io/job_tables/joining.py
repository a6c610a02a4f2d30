"""Further sheets with a row for each job, product or group."""

from dataclasses import replace

from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.tables.cells import quote
from milp_sched.io.tables.names import matcher


def join(jobs: JobColumns, other: JobColumns) -> None:
    """Add the columns of `other` to `jobs`, matching their rows by name."""
    both = jobs.columns.keys() & other.columns.keys()
    role = next(filter(both.__contains__, ("part", "job", "product", "group")), None)
    mine, theirs = (side.columns[role] if role else side.name_column() for side in (jobs, other))
    rows = _matching_rows(mine, theirs) if mine and theirs else other.table.rows
    if len(rows) != len(jobs):
        raise other.table.sheet.error(f"has {len(other)} rows, for {len(jobs)} jobs")
    for column in other.times:
        advice = f"give its role with --column, or --ignore {column.label!r}"
        raise column.error(None, f"all processing times must be on one sheet; {advice}")
    jobs.transport += [replace(column, rows=rows) for column in other.transport]
    jobs.powers += [replace(column, rows=rows) for column in other.powers]
    for role, column in other.columns.items():
        if column is not theirs and role in jobs.columns:
            raise column.error(None, f"gives the {role}, and so does another sheet")
        if column is not theirs:
            jobs.columns[role] = replace(column, rows=rows)


def _matching_rows(mine: Column, theirs: Column) -> list[int | None]:
    names = [mine.text(j) for j in range(len(mine.rows))]
    match, row_of = matcher(names), {}
    for k, row in enumerate(theirs.rows):
        name = match(theirs.text(k))
        if name is None or name in row_of:
            cause = "is repeated" if name else "is not on the sheet of jobs"
            raise theirs.error(k, f"{quote(theirs.text(k))} {cause}")
        row_of[name] = row
    rows: list[int | None] = []
    for name in names:
        if name not in row_of and (name or not rows):
            raise theirs.error(None, f"has no row for {quote(name)}; every name needs one row")
        rows.append(row_of[name] if name else rows[-1])
    return rows
