"""What each column of a table of jobs means."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from unicodedata import normalize

from milp_sched.errors import InputError
from milp_sched.io.job_tables.headings import (
    HEADINGS,
    NAMES,
    cannot_be_stage,
    role_of,
    stated_machines,
)
from milp_sched.io.tables.cells import is_number, key, quote, readings
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.table import TIME_UNITS, Table


@dataclass(frozen=True)
class Column:
    """A column's cells in the order of the jobs."""

    table: Table
    index: int
    rows: list[int]

    @property
    def label(self) -> str:
        return self.table.name(self.index)

    @property
    def heading(self) -> str:
        return self.table.labels[self.index]

    def text(self, job: int) -> str:
        return self.table.text(self.rows[job], self.index)

    def number(self, job: int) -> float:
        return self.table.number(self.rows[job], self.index)

    def error(self, job: int | None, cause: str) -> InputError:
        return self.table.error(None if job is None else self.rows[job], self.index, cause)

    def note(self, job: int | None, text: str) -> None:
        self.table.note(None if job is None else self.rows[job], self.index, text)


@dataclass
class JobTable:
    """A row for each job or part."""

    table: Table
    times: list[Column]
    columns: dict[str, Column]
    machines: list[int] | None = None
    used: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.table.rows)

    def take(self, *roles: str) -> Column | None:
        """The column of the first of these roles that has one. What is never taken is reported."""
        role = next((role for role in roles if role in self.columns), None)
        self.used.add(role or "")
        return self.columns.get(role or "")

    def join(self, other: "JobTable") -> None:
        """Add the columns of a sheet that has a row for each job, product or group."""
        shared = [role for role in NAMES if role in self.columns and role in other.columns]
        mine, theirs = (
            next((side.columns[role] for role in shared or NAMES if role in side.columns), None)
            for side in (self, other)
        )
        if mine and theirs:
            rows = _matching_rows(mine, theirs)
        elif len(self) == len(other):
            rows = other.table.rows
        else:
            raise other.table.sheet.error(f"has {len(other)} rows, for {len(self)} jobs")
        if other.times:
            raise other.times[0].error(None, "all processing times must be on one sheet")
        for role, column in other.columns.items():
            if column is not theirs and role in self.columns:
                raise column.error(None, f"gives the {role}, and so does another sheet")
            if column is not theirs:
                self.columns[role] = replace(column, rows=rows)

    def require_one_unit(self) -> None:
        timed = [self.columns.get(role) for role in ("assembly", "due", "due_sd")]
        seen: dict[str, Column] = {}
        for column in filter(None, [*self.times, *timed]):
            text = normalize("NFKC", f"{column.label} ({column.table.units.get(column.index, '')})")
            for unit, words in TIME_UNITS.items():
                if re.search(rf"[(\[](in )?({words})\.?[)\]]", text, re.IGNORECASE):
                    seen.setdefault(unit, column)
            if len(seen) > 1:
                (unit, first), (other, _) = seen.items()
                cause = f"is in {other}, but {quote(first.label)} is in {unit}"
                raise column.error(None, f"{cause}; give all times in one unit")


def _matching_rows(mine: Column, theirs: Column) -> list[int]:
    names = [mine.text(j) for j in range(len(mine.rows))]
    match, row_of = matcher(names), {}
    for k, row in enumerate(theirs.rows):
        name = match(theirs.text(k))
        if name is None or name in row_of:
            cause = "is repeated" if name else "is not on the sheet of jobs"
            raise theirs.error(k, f"{quote(theirs.text(k))} {cause}")
        row_of[name] = row
    rows: list[int] = []
    for name in names:
        if name not in row_of and (name or not rows):
            raise theirs.error(None, f"has no row for {quote(name)}")
        rows.append(row_of[name] if name else rows[-1])
    return rows


def take_machine_counts(table: Table) -> tuple[Table, dict[int, int]]:
    """The table without its row `Machines`, and what that row says of each column."""
    first, *others = table.labels
    for row in table.rows:
        filled = [c for c in others if table.cell(row, c) != ""]
        of_stages = all(
            role_of(table.labels[c]) in (None, "time", "short", "assembly") for c in filled
        )
        if role_of(table.cell(row, first)) == "machines" and filled and of_stages:
            for c in filled:
                if not table.number(row, c).is_integer() or table.number(row, c) < 1:
                    raise table.error(row, c, "a number of machines must be whole, and at least 1")
            rest = replace(table, rows=[r for r in table.rows if r != row])
            return rest, {c: int(table.number(row, c)) for c in filled}
    return table, {}


def assign_roles(
    table: Table, given: Mapping[str, str], ignore: Collection[str], with_times: bool = True
) -> JobTable:
    """`given` and `ignore` hold what the user has said of columns, by the `key` of their names."""
    table, counts = take_machine_counts(table)
    roles: dict[int, str | None] = {}
    lettered = {"A", "B"} <= set(table.labels.values())  # then D is no due date
    for c, label in table.labels.items():
        role = "label" if label == "#" else None if lettered and len(label) == 1 else role_of(label)
        role = given.get(key(table.name(c)), role)
        if key(table.name(c)) in ignore or role == "total":
            table.note(None, c, "left out")
        elif label or table.filled(c):
            roles[c] = {"short": "time", "machines": None}.get(role or "", role)
    _settle_names(table, roles)
    numbered = any(r == "time" and key(table.name(c)) not in given for c, r in roles.items())
    _settle_unknown(table, roles, may_be_stages=with_times and not numbered)

    columns: dict[str, Column] = {}
    for c, role in roles.items():
        if role in columns:
            cause = f"gives the {role}, and so does {quote(columns[role].label)}"
            raise table.error(None, c, f"{cause}; leave one out with --ignore")
        if role and role != "time":
            columns[role] = Column(table, c, table.rows)
    order = _stage_order(table, [c for c, role in roles.items() if role == "time"], given)
    counts |= {c: count for c in roles if (count := stated_machines(table.labels[c]))}
    for c in counts.keys() & roles.keys() - set(order):
        if counts[c] > 1:
            advice = f"if it is a stage like the others, give --column {table.name(c) + '=time'!r}"
            raise table.error(None, c, f"cannot have {counts[c]} machines; {advice}")
    machines = [counts.get(c, 1) for c in order] if counts else None
    return JobTable(table, [Column(table, c, table.rows) for c in order], columns, machines)


def _settle_names(table: Table, roles: dict[int, str | None]) -> None:
    """Find the column of names, if no heading has shown it, and leave out row numbers."""
    labels = [c for c, role in roles.items() if role == "label"]
    first = next(iter(table.labels))
    if first in roles and roles[first] is None and _holds_row_numbers(table, first):
        labels.append(first)
    spare = [c for c, role in roles.items() if role is None and not table.is_numeric(c)]
    spare = [c for c in spare if len(set(table.filled(c))) == len(table.rows) or c == first]
    if not labels and not {"job", "part", "product"} & set(roles.values()):
        labels = [c for c in spare if not (cannot_be_stage(table.labels[c]) and c != first)][:1]
    if labels and not {"job", "part"} & set(roles.values()):
        best = min(labels, key=table.is_numeric)
        labels.remove(best)
        if not role_of(table.labels[best]) and (table.labels[best] or table.header is None):
            table.note(None, best, "read as the jobs' names")
        roles[best] = "job"
    for c in labels:
        table.note(None, c, "left out")
        del roles[c]


def _holds_row_numbers(table: Table, column: int) -> bool:
    if table.header is not None and not table.labels[column]:
        return True
    values = [readings(table.cell(row, column))[0] for row in table.rows]
    return len(values) > 3 and any(values == list(range(k, k + len(values))) for k in (0, 1))


def _settle_unknown(table: Table, roles: dict[int, str | None], may_be_stages: bool) -> None:
    """Numbers under unknown headings are the stages, unless something speaks against it."""
    for c in [c for c, role in roles.items() if role is None]:
        label, name = table.labels[c], table.name(c)
        close = get_close_matches(label.title(), HEADINGS.values(), n=1, cutoff=0.8)
        doubtful = bool(close) or cannot_be_stage(label)
        if not table.is_numeric(c):
            with_units = all(str(cell)[0].isdecimal() for cell in table.filled(c) or ["-"])
            if re.search("due|deadline", key(label)) or (
                with_units and may_be_stages and not doubtful
            ):
                for row in table.rows:
                    table.number(row, c)
            table.note(None, c, "left out, as it holds no numbers")
            del roles[c]
        elif not may_be_stages or doubtful or (table.header is not None and not label):
            row = next(row for row in table.rows if is_number(table.cell(row, c)))
            hint = f" (is it {close[0]!r}?)" if close else ""
            role = f"--column {name + '=ROLE'!r}, where ROLE is time, due, weight or the like"
            cause = f"it is unclear what these numbers are{hint}; give {role}, or --ignore {name!r}"
            raise table.error(table.header if label else row, c, cause)
        else:
            roles[c] = "time"


def _stage_order(table: Table, columns: list[int], given: Mapping[str, str]) -> list[int]:
    """Numbered headings go by their numbers, and others from left to right."""
    keys = {c: key(table.labels[c]) for c in columns}
    if not all(role_of(table.labels[c]) for c in columns):
        return columns
    uses = Counter(keys.values())
    for c in columns:
        stem, first = (re.sub(r"\d+", "#", keys[k]) for k in (c, columns[0]))
        repeated = uses[keys[c]] > 1 and "#" in stem
        if (stem != first and not {keys[c], keys[columns[0]]} & given.keys()) or repeated:
            other = quote(table.labels[columns[0]])
            cause = "is repeated" if repeated else f"is not numbered in one series with {other}"
            advice = f"give --column {table.labels[c] + '=time'!r} or --ignore, or rename it"
            raise table.error(table.header, c, f"this heading {cause}; {advice}")
    if len({re.sub(r"\d+", "#", text) for text in keys.values()}) > 1:
        return columns
    return sorted(columns, key=lambda c: [int(n) for n in re.findall(r"\d+", keys[c])])
