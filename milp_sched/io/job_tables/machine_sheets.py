"""Sheets with a row for each stage, machine or down time."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from milp_sched.io.job_tables.columns import Column
from milp_sched.io.job_tables.guessing.doubts import leave_out
from milp_sched.io.job_tables.guessing.headings import MACHINE_COUNT, names_job, role_of
from milp_sched.io.job_tables.list_sheets import read_speed
from milp_sched.io.job_tables.roles import MACHINE_ROLES, SPEED_ROLES, STAGE_ROLES
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.job_tables.stages import StageDraft, find_machine, find_stage
from milp_sched.io.tables.cells import is_number, key, quote, to_text
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table, find_table, match_columns, vocabulary
from milp_sched.shop.faults import MOST_MACHINES
from milp_sched.shop.keys import Machine, Stage

_DOWN = "(down(time)?|maintenance|unavailable|outage)"
_meaning = vocabulary(
    stage="(stage|station|step|operation|process)(no|number|id)?|工序|阶段",
    machine="machine(no|number|id)?|机器|设备",
    name="(stage|machine)?name",
    machines=f"{MACHINE_COUNT}|count|quantity|qty",
    **{name: role.words for name, role in (STAGE_ROLES | MACHINE_ROLES | SPEED_ROLES).items()},
    start=f"{_DOWN}?(from|start|begin)",
    end=f"{_DOWN}?(to|until|end)",
)
Headed = list[tuple[Table, dict[str, int]]]
"""Tables, each with its columns by their roles."""
_SAYS_DOWN = ("down", "maint", "unavail", "outage", "break", "stop", "closed")


def machine_table(sheet: Sheet) -> Table | None:
    """The sheet's table, if its headings are those of such a sheet."""
    table = find_table(replace(sheet, notes=list(sheet.notes)), _meaning)
    labels = list(table.labels.values())
    roles = {_meaning(label) for label in labels} - {None}
    if any(names_job(label) or is_number(label) for label in labels) or not table.rows:
        return None
    fits = roles & {"stage", "machine"} and len(roles) > 1
    return table if fits and not any(role_of(label) == "job" for label in labels) else None


def time_headings(table: Table) -> list[str]:
    kinds = ("transport", "restart_time", "start", "end")
    return [table.full_heading(c) for c, text in table.labels.items() if _meaning(text) in kinds]


def with_columns(tables: Sequence[Table], ignore: Collection[str], routed: bool) -> Headed:
    """Those that count or list the machines come before those that refer to them."""
    found = [(table, _columns(table, ignore, routed)) for table in tables]
    return sorted(found, key=lambda p: ("machines" not in p[1], "start" in p[1], "speed" in p[1]))


def machine_lists(tables: Headed) -> list[list[str]]:
    """What each table that may list the machines of a job shop calls them."""
    return [
        list(dict.fromkeys(map(to_text, table.filled(columns["machine"]))))
        for table, columns in tables
        if "start" not in columns
    ]


def read_machine_tables(tables: Headed, stages: Sequence[StageDraft]) -> None:
    for table, columns in tables:
        _read(table, columns, stages)
        if "speed" in columns:
            table.note(None, columns["speed"], "a machine's times are divided by its speed")


def _read(table: Table, columns: dict[str, int], stages: Sequence[StageDraft]) -> None:
    rows_of: dict[int, list[tuple[int, int | None]]] = {}
    for row in table.rows:
        s, k = _place(table, row, columns, stages)
        rows_of.setdefault(s, []).append((row, k))
    if "machines" in columns and len(rows_of) < len(stages):
        raise table.sheet.error(f"must give the machines of each of the {len(stages)} stages")
    for s, rows in rows_of.items():
        stage = stages[s]
        if "machines" in columns:
            for row, _ in rows:
                _count(table, row, columns["machines"], stage)
        if {"stage", "machine"} <= columns.keys():
            rows = _machines(table, [row for row, _ in rows], columns, stage)
        for row, k in rows:
            _enter(table, row, columns, stage, k)


def _columns(table: Table, ignore: Collection[str], routed: bool) -> dict[str, int]:
    table.leave_out(ignore)
    columns = match_columns(table, _meaning)
    if routed and "stage" in columns:
        columns.setdefault("machine", columns.pop("stage"))
    for role in columns.keys() & {"machines", *STAGE_ROLES} if routed else ():
        raise table.error(None, columns[role], "is for the stages of a flow shop, not a job shop")
    if "speed" not in columns:
        columns.pop("power_factor", None)
    for c in sorted(table.labels.keys() - columns.values()):
        leave_out(table, c)
    if not columns.keys() & {"stage", "machine"}:
        raise table.sheet.error("needs a column 'Stage' or 'Machine'")
    if window := [columns[role] for role in ("start", "end") if role in columns]:
        words = key(table.sheet.title) + "".join(key(table.labels[c]) for c in window)
        if len(window) < 2 or not any(word in words for word in _SAYS_DOWN):
            advice = "if the machine cannot work then, head two columns 'Down from' and 'Down to'"
            raise table.error(None, window[0], f"it is unclear what this time is; {advice}")
    return columns


def _place(
    table: Table, row: int, columns: dict[str, int], stages: Sequence[StageDraft]
) -> tuple[int, int | None]:
    """A row's stage, and its machine if one cell gives both."""
    c = columns.get("stage", columns.get("machine", 0))
    filled = (r for r in reversed(table.rows) if r <= row and table.cell(r, c) != "")
    cell = table.cell(row, c) if table.cell(row, c) != "" else table.cell(next(filled, row), c)
    if "stage" not in columns and (found := find_machine(stages, cell)):
        return found
    s = find_stage(stages, cell)
    if s is None and any(stage.labels for stage in stages):
        raise table.error(row, c, f"no operation can use a machine {quote(cell)}")
    if s is None:
        known = ", ".join(quote(stage.label) for stage in stages[:8])
        raise table.error(row, c, f"{quote(cell)} is none of the stages {known}")
    if "stage" not in columns and len(stages[s].machines) > 1 and "machines" not in columns:
        raise table.error(row, c, "may be a stage or a machine; add a column 'Stage'")
    return s, None


def _count(table: Table, row: int, column: int, stage: StageDraft) -> None:
    count = table.number(row, column)
    if not count.is_integer() or not 1 <= count <= MOST_MACHINES:
        cause = f"a number of machines must be whole, from 1 to {MOST_MACHINES:,}"
        raise table.error(row, column, cause)
    if len(stage.machines) not in (0, count):
        raise table.error(row, column, f"elsewhere the stage has {len(stage.machines)} machines")
    if not stage.machines:
        stage.set_count(int(count))


def _machines(
    table: Table, rows: list[int], columns: dict[str, int], stage: StageDraft
) -> list[tuple[int, int | None]]:
    """The machine of each row. A list of all a stage's machines gives their count and names."""
    c = columns["machine"]
    cells = list(dict.fromkeys(table.cell(row, c) for row in rows if table.cell(row, c) != ""))
    if "start" not in columns and len(stage.machines) in (0, len(cells)):
        stage.machines = stage.machines or [{} for _ in cells]
        found_at = [stage.find_machine(cell) for cell in cells]
        if None in found_at or not any(m.get("name") for m in stage.machines):
            in_order = None in found_at or len(set(found_at)) < len(cells)
            in_order |= len(stage.columns) == 1 and not any(map(is_number, cells))
            for k, cell in zip(range(len(cells)) if in_order else found_at, cells, strict=True):
                if not is_number(cell):
                    stage.machines[k or 0].setdefault("name", to_text(cell))
    found: list[tuple[int, int | None]] = []
    for row in rows:
        cell = table.cell(row, c)
        k = None if cell == "" else stage.find_machine(cell)
        if k is None and cell != "":
            count = max(1, len(stage.machines))
            cause = f"{quote(cell)} is none of the {count} machines of {quote(stage.label)}"
            raise table.error(row, c, cause)
        found.append((row, k))
    return found


def _enter(
    table: Table, row: int, columns: dict[str, int], stage: StageDraft, k: int | None
) -> None:
    """A row that names no machine holds for all of its stage."""

    def put(owner: Data, role: str, value: object) -> None:
        if owner.setdefault(role, value) != value:
            raise table.error(row, columns[role], f"is already given as {owner[role]!r}")

    cells = {role: Column(table, c, [row]) for role, c in columns.items()}
    given = {role for role, cell in cells.items() if cell.text(0)}
    for role in given & STAGE_ROLES.keys():
        value = STAGE_ROLES[role].kind.read(cells[role], 0)
        if value != Stage.model_fields[role].default or role == "transport":
            put(stage.data, role, value)
    if k is not None or given & {*MACHINE_ROLES, *SPEED_ROLES, "start", "end"}:
        stage.machines = stage.machines or [{}]
    if "name" in given:
        (stage.data if k is None else stage.machines[k])["name"] = cells["name"].text(0)
    for machine in stage.machines if k is None else [stage.machines[k]]:
        for role in given & MACHINE_ROLES.keys():
            value = MACHINE_ROLES[role].kind.read(cells[role], 0)
            if value != Machine.model_fields[role].default:
                put(machine, role, value)
        if given & SPEED_ROLES.keys():
            machine.setdefault("speeds", []).append(read_speed(cells, 0))
        if given & {"start", "end"}:
            start, end = cells["start"].date(0), cells["end"].date(0)
            if end <= start:
                raise cells["end"].error(0, "a down time must end after it begins")
            machine.setdefault("down", []).append([start, end])
