"""The columns of a table of jobs, once their roles are known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from milp_sched.errors import InputError
from milp_sched.io.job_tables.stage_headings import StageHeading
from milp_sched.io.tables.cells import Cell, is_number, key, quote, to_text
from milp_sched.io.tables.table import Table

DASHES = ("-", "–", "—")  # also how the accounting format of a spreadsheet shows 0
_BARRED = ("", "none", "na", "x", "no", "inf", "nan")
_CALENDAR_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?")


@dataclass(eq=False)
class Column:
    """A column's cells in the order of the jobs. A job that has no row counts as a dash."""

    table: Table
    index: int
    rows: Sequence[int | None]
    declared: bool = False
    """Whether the user has given its role."""
    scale: int = 1
    """What converts its numbers to the instance's unit of time."""
    beside: "Column | None" = None
    """For the powers in a table of operations, the times that stand in the same rows."""

    @property
    def label(self) -> str:
        return self.table.name(self.index)

    @property
    def heading(self) -> str:
        return self.table.labels[self.index]

    @property
    def is_blank(self) -> bool:
        """Whether no cell says anything."""
        return all(self.text(j).lower() in ("", "none", *DASHES) for j in range(len(self.rows)))

    def cell(self, job: int) -> Cell:
        row = self.rows[job]
        return "-" if row is None else self.table.cell(row, self.index)

    def text(self, job: int) -> str:
        return to_text(self.cell(job))

    def number(self, job: int) -> float:
        row = self.rows[job]
        value = 0 if row is None else self.table.number(row, self.index)
        if value < 0:
            raise self.error(job, f"must be at least 0, not {value:g}")
        return value if self.scale == 1 else round(value * self.scale, 9)

    def time(self, job: int) -> float:
        """A processing time."""
        if self.cell(job) == "":
            raise self.error(job, "is empty; write the time, or 0 if the stage is skipped")
        return self.amount(job)

    def time_if_allowed(self, job: int) -> float | None:
        """A processing time on one of several machines."""
        barred = not is_number(self.cell(job)) and key(self.cell(job)) in _BARRED
        return None if barred else self.number(job)

    def optional(self, job: int) -> float | None:
        return None if self.cell(job) in ("", *DASHES) else self.number(job)

    def amount(self, job: int) -> float:
        """A number that is 0 unless it is given."""
        return self.optional(job) or 0

    def date(self, job: int) -> float:
        """A time counted from 0. Among other large values, one may look like 20270105 by chance."""
        if _CALENDAR_DATE.fullmatch(self.text(job)) and not self.declared:
            texts = map(self.text, range(len(self.rows)))
            if all(len(text) < 6 or _CALENDAR_DATE.fullmatch(text) for text in texts):
                cause = f"{quote(self.cell(job))} is a date; give a number of time units from 0"
                raise self.error(job, f"{cause}, or confirm the column's role with --column")
        return self.number(job)

    def place(self, job: int | None) -> str:
        return self.table.place(None if job is None else self.rows[job], self.index)

    def error(self, job: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(job)}: {cause}")

    def note(self, job: int | None, text: str) -> None:
        self.table.sheet.notes.append(f"{self.place(job)}: {text}")


class Routes(NamedTuple):
    """Of a job shop. Its columns, like those of its times, keep all the rows of the table."""

    operations: list[list[list[int]]]
    """[job][operation] its rows."""
    machine: Column | None
    """None if each machine has a column of times."""
    power: Column | None


@dataclass
class JobColumns:
    """A row for each job or part."""

    table: Table
    times: list[Column]
    columns: dict[str, Column]
    """By their roles."""
    transport: list[Column] = field(default_factory=list)
    machine_counts: dict[int, int] = field(default_factory=dict)
    """By the index of a column, where the table gives them."""
    headings: list[StageHeading] | None = None
    """What each of `times` is, if the table has a row for each operation."""
    powers: list[Column] = field(default_factory=list)
    routes: Routes | None = None

    def __len__(self) -> int:
        return len(self.table.rows)

    def name_column(self) -> Column | None:
        roles = ("part", "job", "product", "group")
        return next((self.columns[role] for role in roles if role in self.columns), None)

    def names(self) -> list[str]:
        """Of the jobs, as other sheets may give them."""
        column = self.name_column()
        return [(column and column.text(j)) or f"J{j + 1}" for j in range(len(self))]
