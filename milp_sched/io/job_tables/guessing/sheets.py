"""What each sheet of a workbook is for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from milp_sched.errors import InputError, unknown
from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.guessing.column_roles import (
    PLACES,
    assign_roles,
    settle_deadline,
    take_machine_counts,
)
from milp_sched.io.job_tables.guessing.doubts import (
    leave_out,
    require_harmless,
    sheet_refusal,
    speaks_of_rule,
)
from milp_sched.io.job_tables.guessing.headings import SETUP_WORDS, column_role, is_heading, role_of
from milp_sched.io.job_tables.guessing.orientation import (
    orient,
    require_plain_orientation,
    without_totals,
)
from milp_sched.io.job_tables.joining import join
from milp_sched.io.job_tables.list_sheets import holds_transport, list_table
from milp_sched.io.job_tables.machine_sheets import machine_table, time_headings
from milp_sched.io.job_tables.roles import (
    JOB_ROLES,
    JOBS,
    OF_OPERATIONS,
    ROLES,
    SETTINGS,
    SetupKind,
)
from milp_sched.io.job_tables.stage_headings import parse_heading
from milp_sched.io.options import TableOptions
from milp_sched.io.tables.cells import Cell, is_number, key, to_text
from milp_sched.io.tables.hidden import settle_hidden
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table, find_table
from milp_sched.problems import PROBLEMS


@dataclass
class Book:
    jobs: JobColumns
    """With the columns of all sheets that have a row for each job."""
    used: list[Sheet]
    """Those whose notes the user must see."""
    setups: list[Sheet]
    settings: dict[str, Column]
    notes: list[str]
    machines: list[Table] = field(default_factory=list)
    setup_kinds: dict[Sheet, SetupKind] = field(default_factory=dict)
    """For the sheets of `setups` whose file a setting has named."""
    lists: list[Table] = field(default_factory=list)
    """Of the shop's speeds, and of its tariff."""
    transport: list[Sheet] = field(default_factory=list)

    def other_headings(self) -> list[str]:
        """Of the times that are not in the table of jobs."""
        matrices = [*self.setups, *self.transport]
        tops = (cell for sheet in matrices for row in sheet.rows[:3] for cell in row[:8])
        words = [text for text in map(to_text, tops) if SETUP_WORDS.search(text) or role_of(text)]
        tables = [*self.machines, *self.lists]
        headings = (text for table in tables for text in time_headings(table))
        return [*(sheet.title for sheet in matrices), *words, *headings]


def gather(sheets: list[Sheet], options: TableOptions, problem: str | None) -> Book:
    for role in options.columns.values():
        if role not in (roles := ["time", "transport", "power", *ROLES, *PLACES]):
            raise unknown("role of a column", role, roles)
    said = {**options.columns, **dict.fromkeys(options.ignore, "ignore")}
    ignore, headings = set(map(key, options.ignore)) - {""}, set(map(key, options.columns))
    left_out = [s for s in sheets if key(s.name or "") in ignore and s.name != options.sheet]
    left_out = left_out if len(sheets) > 1 else []
    notes = [f"{sheet.place()}: left out" for sheet in left_out]
    kept = settle_hidden([s for s in sheets if s not in left_out], options.hidden, ignore)
    tables, setups, lists, transport = [], [], [], []
    settings: dict[str, Column] = {}
    for sheet in kept:
        sheet.decimal = options.decimal
        chosen = len(kept) == 1 or sheet.name == options.sheet
        if not chosen and holds_transport(sheet):
            transport.append(sheet)
        elif not chosen and _holds_setups(sheet):
            setups.append(sheet)
        elif not chosen and not settings and (found := _settings(sheet, ignore)):
            settings = found
        elif not chosen and (listed := list_table(sheet)):
            lists.append(listed)
        else:
            table = find_table(sheet, lambda cell: is_heading(cell) or key(cell) in headings)
            tables.append(orient(table, options.orientation))
    main = _main_table(tables, kept, options.sheet)
    if not main.rows:
        raise main.sheet.error("there is a header, but no job below it")
    given = _given(main, said) | _by_letter(main, said, tables, sheets)
    of_jobs = without_totals(main)
    if options.orientation is None:
        require_plain_orientation(of_jobs)
    rest = [] if options.sheet else [table for table in tables if table is not main]
    problem = problem or _stated_problem([of_jobs, *rest], settings, ignore)
    problem = problem or ("job-shop" if transport else None)
    jobs = assign_roles(of_jobs, given, problem)
    book = Book(jobs, [main.sheet], setups, settings, notes, lists=lists, transport=transport)
    book.used += {column.table.sheet for column in settings.values()}
    for table in tables:
        if table is not main:
            _add(book, table, _given(table, said), chosen=options.sheet is not None)
    settle_deadline(jobs.columns)
    for role in SETTINGS.keys() & jobs.columns.keys():
        if role in settings:
            raise settings[role].error(None, "is also given in a column of the jobs")
        settings[role] = jobs.columns.pop(role)
    return book


def _stated_problem(
    tables: list[Table], settings: dict[str, Column], ignore: set[str]
) -> str | None:
    """It is needed before the other settings, since it decides what a row is."""
    columns = [settings["problem"]] if "problem" in settings else []
    for table in () if "problem" in ignore else tables:
        headed = (c for c, label in table.labels.items() if role_of(label) == "problem")
        columns += [Column(table, c, table.rows) for c in headed]
    said = {key(column.cell(j)) for column in columns for j in range(len(column.rows))}
    return next((name for name in PROBLEMS if key(name) in said), None)


def _given(table: Table, said: Mapping[str, str]) -> dict[int, str]:
    """The roles that the user gives by heading: its own, or else the one above it."""
    given: dict[int, str] = {}
    stage_of = {c: parse_heading(label).name for c, label in table.labels.items()}
    for name, role in said.items():
        exact = [c for c in table.labels if table.name(c) == name]
        alike = [c for c in table.labels if key(table.name(c)) == key(name) != ""]
        below = [c for c in table.labels if name in (table.above(c), stage_of[c])]
        given |= dict.fromkeys(exact or alike or (below if role == "ignore" else []), role)
    return given


def _by_letter(
    main: Table, said: Mapping[str, str], tables: list[Table], sheets: list[Sheet]
) -> dict[int, str]:
    """The roles that the user gives by letter, which counts only where no heading has that name."""
    present = [table.name(c) for table in tables for c in table.labels]
    present += [sheet.name for sheet in sheets if sheet.name]
    columns = {main.letter(c): c for c in main.labels}
    tops = (to_text(cell) for sheet in sheets for row in sheet.rows[:50] for cell in row)
    others = [name for name in said if key(name) not in map(key, present)]
    if strangers := [name for name in others if name.upper() not in columns]:
        known = {key(text) for cell in tops for text in (cell, parse_heading(cell).name or "")}
        for name in (name for name in strangers if key(name) not in known):
            raise unknown("column or sheet", name, present)
    return {columns[name.upper()]: said[name] for name in others if name.upper() in columns}


def _main_table(tables: list[Table], sheets: list[Sheet], name: str | None) -> Table:
    if name is not None:
        for table in tables:
            if table.sheet.name == name:
                return table
        if not sheets[0].name:
            raise InputError("--sheet applies only to a workbook")
        raise unknown("sheet", name, [sheet.name or "" for sheet in sheets])
    if not tables:
        raise InputError("no sheet seems to hold the jobs; choose one with --sheet")
    if len(tables) == 1:
        return tables[0]
    ranks = {table: _rank(table) for table in tables}
    best, second, *_ = sorted(tables, key=ranks.__getitem__, reverse=True)
    if ranks[second] == ranks[best]:
        names = f"{best.sheet.name!r} and {second.sheet.name!r}"
        raise InputError(f"the sheets {names} could both hold the jobs; choose with --sheet")
    return best


def _rank(table: Table) -> tuple[bool, ...]:
    """How surely it is the table of processing times."""
    timed, some = _has_times(table)
    header_only = not table.rows and len(table.labels) > 2
    may_be = some and not machine_table(table.sheet)
    return may_be and not _about_shop(table), may_be and timed, header_only, timed, some


def _has_times(table: Table) -> tuple[bool, bool]:
    """Whether it seems to have processing times, and whether it may."""
    rest, _ = take_machine_counts(table)
    roles = [column_role(label) for c, label in rest.labels.items() if rest.is_numeric(c)]
    stages = sum(role in (None, "short") for role in roles)
    headed = any(map(is_heading, table.labels.values()))
    surely = "time" in roles or (stages > 1 and headed)
    return surely, surely or (stages > 0 and (headed or table.header is None))


def _about_shop(table: Table) -> bool:
    name = table.sheet.name or ""
    return speaks_of_rule(name) or key(name) in ("machines", "stages")


def _add(book: Book, table: Table, given: dict[int, str], *, chosen: bool) -> None:
    """A further sheet is read, or left out if it cannot state a rule, or else refused."""
    jobs, sheet, names = book.jobs, table.sheet, book.jobs.names()
    roles = {given.get(c) or column_role(label) for c, label in table.labels.items()}
    rest, counts = take_machine_counts(table)
    if counts and not rest.rows:  # stages along the top, and their machines below
        rows: list[list[Cell]] = [[table.labels[c], float(n)] for c, n in counts.items()]
        sheet = replace(sheet, rows=[["Stage", "Machines"], *rows])
    if machines := machine_table(sheet):
        book.machines.append(machines)
        book.used.append(machines.sheet)
    elif (
        table.rows
        and roles & {"transport", "power", *JOB_ROLES, *SETTINGS}
        and not _has_times(table)[0]
    ):
        join(jobs, assign_roles(without_totals(table), given))
        book.used.append(sheet)
    else:
        first, *others = table.labels
        side = [table.text(row, first) for row in table.rows]
        ignored = others and all(given.get(c) == "ignore" for c in others)
        like_jobs = list(table.labels.values()) == list(jobs.table.labels.values()) or side != names
        about_shop = _about_shop(table) or any(map(speaks_of_rule, side))
        another_instance = chosen and like_jobs and _has_times(table)[1] and not about_shop
        if not another_instance and not (ignored and all(map(matcher(names), side))):
            require_harmless(sheet, names, [column.label for column in jobs.times])
        book.notes.append(f"{sheet.place()}: left out")


def _holds_setups(sheet: Sheet) -> bool:
    """By its name, or by a header whose names come again down the side."""
    if not any(is_number(cell) for row in sheet.rows for cell in row):
        return False
    if SETUP_WORDS.search(sheet.name or ""):
        return True
    for r, row in enumerate(sheet.rows[:10]):
        names = {cell for cell in row[1:] if cell != "" and not is_number(cell)}
        if len(names) > 1 and names <= {below[0] for below in sheet.rows[r + 1 :]}:
            titles = f"{sheet.name} {row[0]}"
            if speaks_of_rule(titles) and not SETUP_WORDS.search(titles):
                raise sheet_refusal(sheet, "its matrix may not be one of setups")
            return True
        if any(ROLES[role].kind is JOBS for role in ROLES.keys() & map(role_of, names)):
            return False  # the rows below name jobs too
        if set(OF_OPERATIONS) <= names:
            return False  # a machine may be called like a job
    return False


def _settings(sheet: Sheet, ignore: set[str]) -> dict[str, Column]:
    """Those on a sheet of two columns, their names and their values, if it is one."""
    rows = [r for r, row in enumerate(sheet.rows) if row[0] != ""]
    if len(sheet.rows[0]) != 2 or not any(role_of(sheet.rows[r][0]) in SETTINGS for r in rows):
        return {}
    table = Table(sheet, {r: str(sheet.rows[r][0]) for r in rows}, [1], 0, flipped=True)
    columns: dict[str, Column] = {}
    for r, label in table.labels.items():
        if key(label) in ignore:
            table.note(None, r, "left out")
        elif (role := role_of(label) or "") in columns:
            raise table.error(None, r, "is given twice")
        elif role in SETTINGS:
            columns[role] = Column(table, r, table.rows)
        elif key(table.cell(1, r)) != "value":
            leave_out(table, r)
    return columns
