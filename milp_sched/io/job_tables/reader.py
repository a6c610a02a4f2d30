"""An instance from the sheets of a workbook, or from a table and the files that it names."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from milp_sched.errors import InputError, located
from milp_sched.io.job_tables.columns import JobColumns
from milp_sched.io.job_tables.guessing.doubts import require_no_buffer_remark
from milp_sched.io.job_tables.guessing.evidence import require_evidence
from milp_sched.io.job_tables.guessing.layouts import assembly_name, settle_layout
from milp_sched.io.job_tables.guessing.machine_columns import stage_headings
from milp_sched.io.job_tables.guessing.sheets import Book, gather
from milp_sched.io.job_tables.job_powers import enter_powers
from milp_sched.io.job_tables.list_sheets import holds_transport, list_table, read_list
from milp_sched.io.job_tables.machine_sheets import (
    machine_lists,
    machine_table,
    read_machine_tables,
    with_columns,
)
from milp_sched.io.job_tables.problems import WITH_ASSEMBLY, to_instance
from milp_sched.io.job_tables.roles import ROLES, SETUP_COSTS, SETUP_TIMES, SetupKind
from milp_sched.io.job_tables.routes import enter_operations, list_machines
from milp_sched.io.job_tables.setups import enter_setups, enter_transport_matrix, unify_spellings
from milp_sched.io.job_tables.shop_table import Data, ShopTable
from milp_sched.io.job_tables.stages import StageDraft, enter_transport, group_stages
from milp_sched.io.job_tables.time_units import unify_units
from milp_sched.io.job_tables.values import make_names_unique, read_rows, read_settings
from milp_sched.io.options import TableOptions
from milp_sched.io.rounding import rounded
from milp_sched.io.tables.cells import quote
from milp_sched.io.tables.hidden import settle_hidden
from milp_sched.io.tables.sheets import Sheet, Source, read_sheets, title
from milp_sched.problems import Instance
from milp_sched.shop.record import FieldError


def read_table(
    source: Source,
    sheets: list[Sheet],
    options: TableOptions,
    problem: str | None,
    given: Mapping[str, Any],
    decimals: int | None,
) -> tuple[Instance, list[str], list[str]]:
    """The instance, what was taken for what, and the notes. `given` outranks the table."""
    book = gather(sheets, options, problem)
    jobs, notes = book.jobs, book.notes
    settings = read_settings(book.settings) | dict(given)
    _add_files(book, settings, source, options)
    if "buffers" not in settings:
        require_no_buffer_remark(jobs.table.sheet)

    evident = require_evidence(book, options)
    stated = settings.pop("problem", None)
    layout = settle_layout(jobs, problem, stated, hybrid="machines" in given)
    if "machines" in given:
        jobs.machine_counts = {}
    of_machines = with_columns(book.machines, options.ignore, routed=bool(jobs.routes))
    if jobs.routes:
        stages = [list_machines(jobs, jobs.routes, machine_lists(of_machines))]
    else:
        stages = group_stages(jobs, jobs.headings or stage_headings(jobs, layout, evident))
    if unit := unify_units(jobs, book.other_headings()):
        settings.setdefault("time_unit", unit)
    if name := assembly_name(jobs):
        settings.setdefault("assembly_name", name)

    table = ShopTable(read_rows(jobs, stages), [], settings)
    table.labels = {role: column.label for role, column in jobs.columns.items()}
    if jobs.powers:
        table.labels["powers"] = jobs.powers[0].label
    read_machine_tables(of_machines, stages)
    _enter_rules(book, table, stages, options, given)
    if book.setups or not book.settings.keys() & {"problem", "objective"}:  # else it is our own
        unify_spellings(table, jobs, book.setups)
    setups: dict[SetupKind, list[Sheet]] = {}
    if book.setups:
        if layout in WITH_ASSEMBLY:
            raise book.setups[0].error(f"{layout} has no setups; leave them out with --ignore")
        setups = enter_setups(book.setups, book.setup_kinds, table, stages, notes)
    table.stages = [stage.to_data() for stage in stages]
    make_names_unique(jobs, table.rows)
    parts = [table.rows, table.stages, table.settings]
    table.rows, table.stages, table.settings = rounded(parts, decimals, notes)

    try:
        instance = to_instance(table, layout, problem or stated, notes)
    except FieldError as error:
        raise _at_cell(error, jobs, stages) from None
    used = [*book.used, *book.setups, *book.transport, *(table.sheet for table in book.lists)]
    sheet_notes = [note for sheet in used for note in sheet.notes]
    return instance, _describe(book, stages, setups), sheet_notes + notes


def _enter_rules(
    book: Book,
    table: ShopTable,
    stages: Sequence[StageDraft],
    options: TableOptions,
    given: Mapping[str, Any],
) -> None:
    """Those that may refer to the machines, and those of the whole shop."""
    jobs, settings = book.jobs, table.settings
    enter_transport(jobs.transport, stages)
    enter_powers(table.rows, jobs, stages)
    if jobs.routes:
        enter_operations(table.rows, jobs.routes, stages[0])
    for sheet in book.transport:
        if not jobs.routes:
            raise sheet.error("only a job shop has transport from machine to machine")
        enter_transport_matrix(sheet, stages[0])
    for listed in book.lists:
        name, entries = read_list(listed, options.ignore)
        if settings.setdefault(name, entries) != entries and name not in given:
            raise listed.sheet.error(f"gives the {name}, and so does another sheet")
    last = max((m.get("factory", 1) for stage in stages for m in stage.machines), default=1)
    if last > 1:
        settings.setdefault("factories", last)


def _add_files(book: Book, settings: Data, source: Source, options: TableOptions) -> None:
    """Those that the user gives, and those that the table names."""

    def beside(name: str) -> Path:
        if not isinstance(source, str | PathLike) or Path(name).name != name:
            advice = "keep it in the table's folder, or for setups give that file with --setups"
            raise InputError(f"part of the instance is in {quote(name)}; {advice}")
        return Path(source).with_name(name)

    def sheets_of(file: Source) -> list[Sheet]:
        with located(title(file)):
            sheets = settle_hidden(read_sheets(file, encoding=options.encoding), options.hidden)
        for sheet in sheets:
            sheet.file, sheet.decimal = title(file), options.decimal
            sheet.notes[:] = [f"{title(file)}: {note}" for note in sheet.notes]
        return sheets

    for file in options.setups:
        book.setups += sheets_of(file)
    named = {kind: settings.pop(kind.file, None) for kind in (SETUP_TIMES, SETUP_COSTS)}
    if options.setups:  # they take the place of the table's own setups
        named[SETUP_TIMES] = None
    for kind, name in named.items():
        for sheet in sheets_of(beside(name)) if name else ():
            book.setups.append(sheet)
            book.setup_kinds[sheet] = kind
    for name in settings.pop("other_files", ()):
        sheet = sheets_of(beside(name))[0]
        if holds_transport(sheet):
            book.transport.append(sheet)
        elif table := list_table(sheet):
            book.lists.append(table)
        elif table := machine_table(sheet):
            book.machines.append(table)
            book.used.append(table.sheet)
        else:
            what = "stages, machines, down times, speeds, prices or transport"
            raise sheet.error(f"holds no table of {what}")


def _at_cell(error: FieldError, jobs: JobColumns, stages: Sequence[StageDraft]) -> InputError:
    path: Sequence[Any] = error.path
    if len(path) < 3 or path[0] != "rows":
        return InputError(error.cause) if path[:1] == ("rows",) else error
    _, row, role, *rest = path
    column = jobs.columns.get(role) or jobs.columns.get("part_of") or jobs.name_column()
    if role == "times" and stages:
        s, k, *_ = *rest, 0, 0
        column = stages[s].columns[k]
    if role == "operations" and jobs.routes and rest:
        return stages[0].columns[0].error(jobs.routes.operations[row][rest[0]][0], error.cause)
    return column.error(row, error.cause) if column else InputError(error.cause)


def _describe(
    book: Book, stages: Sequence[StageDraft], setups: Mapping[SetupKind, list[Sheet]]
) -> list[str]:
    jobs, table = book.jobs, book.jobs.table
    how = [table.sheet.place()] if table.sheet.name else []
    if jobs.routes:
        how += ["an operation in each row", f"machines: {_few([*map(quote, stages[0].labels)])}"]
    elif jobs.headings:
        how += ["an operation in each row", f"stages: {_few([quote(s.label) for s in stages])}"]
    else:
        how.append(f"a job in each {'column' if table.flipped else 'row'}")
        times = _few([quote(column.label) for stage in stages for column in stage.columns])
        how.append("no header" if table.header is None else f"times: {times or 'none'}")
    how += [
        f"{role.replace('_', ' ')}: {quote(column.label)}"
        for role, column in jobs.columns.items()
        if column.heading.lower() not in ("", ROLES[role].heading.lower())
    ]
    for kind, sheets in setups.items():
        if sheets:
            how.append(f"{kind.sheet.lower()}: {_few([sheet.place() for sheet in sheets])}")
    further = [*book.transport, *(table.sheet for table in book.lists)]
    return how + [f"also {sheet.place()}" for sheet in further]


def _few(items: Sequence[str]) -> str:
    return ", ".join(items if len(items) <= 12 else [*items[:10], "...", items[-1]])
