"""An instance as tables that read back the same. Only what it needs is written."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from milp_sched.errors import located
from milp_sched.io.files import PathLike, replacing
from milp_sched.io.job_tables.further_tables import (
    Columns,
    called,
    columns_of,
    further_tables,
    transposed,
)
from milp_sched.io.job_tables.problems import GENERAL, from_instance
from milp_sched.io.job_tables.roles import (
    JOB_ROLES,
    NAME_ROLES,
    OF_OPERATIONS,
    SETTINGS,
    SETUP_KINDS,
)
from milp_sched.io.job_tables.shop_table import Data, ShopTable, listed_machines, machine_count
from milp_sched.io.job_tables.stage_headings import StageHeading, fits_heading, write_heading
from milp_sched.io.tables.totals import names_total
from milp_sched.io.tables.workbooks import write_workbook
from milp_sched.io.tables.writing import Rows, as_cells, write_delimited
from milp_sched.problems import Instance


def _job_table(table: ShopTable, settings: Data, side_by_side: bool) -> Rows:
    if table.is_job_shop:
        return _operation_table(table, settings)
    rows, columns, power_columns = table.rows, columns_of(NAME_ROLES, table.rows), []
    for s, stage in enumerate(table.stages):
        times, name = [row["times"][s] for row in rows], stage["name"]
        powers = [row["powers"][s] if row.get("powers") else None for row in rows]
        of_stage, of_machines = _power_columns(s, stage, powers)
        power_columns += of_stage + of_machines
        if side_by_side:
            columns.append([f"M{s + 1}: {name}" if fits_heading(name) else f"M{s + 1}", *times])
        else:
            columns += _time_columns(s, stage, times, by_machine=bool(of_machines))
    columns += columns_of(JOB_ROLES, rows) + power_columns
    named = any(stage["name"] for stage in table.stages)
    for s, stage in enumerate(table.stages):
        if transport := stage.get("transport"):
            each = transport if isinstance(transport, tuple) else [transport] * len(rows)
            target = called(stage, s) if named else f"stage {s + 1}"
            columns.append([f"Transport to {target}", *each])
    return transposed(columns + columns_of(SETTINGS, [settings] * len(rows)))


def _operation_table(table: ShopTable, settings: Data) -> Rows:
    """A row for each operation and machine. What is said of a job stands in its first row."""
    lines: Rows = [["Job", *OF_OPERATIONS, "Power"]]
    facts: list[Data] = []
    for job in table.rows:
        for o, times in enumerate(job["operations"]):
            power = job["powers"][o] if job.get("powers") else None
            for name, time in times.items():
                own = power.get(name) if isinstance(power, dict) else power
                lines.append([job["job"], o + 1, name, time, own])
        facts += [job, *[{}] * (len(lines) - len(facts) - 2)]
    columns = transposed(lines)[: 5 if "powers" in table.rows[0] else 4]
    return transposed(
        columns + columns_of(JOB_ROLES, facts) + columns_of(SETTINGS, [settings] * len(facts))
    )


def _machine_headings(s: int, stage: Data) -> list[str]:
    machines = listed_machines(stage) or [{}] * machine_count(stage)
    return [
        write_heading(StageHeading(s + 1, stage["name"], k + 1, machine.get("name")))
        for k, machine in enumerate(machines)
    ]


def _power_columns(s: int, stage: Data, entries: list[Any]) -> tuple[Columns, Columns]:
    """The stage's, and its machines'. An entry of any other form is that of a skipped stage."""
    count = machine_count(stage)
    entries = [p[0] if isinstance(p, tuple) and len(p) == count == 1 else p for p in entries]
    numbers = [p if isinstance(p, float) else None for p in entries]
    lists = [p if isinstance(p, tuple) and len(p) == count else None for p in entries]
    of_stage = [[f"Power at {write_heading(StageHeading(s + 1, stage['name']))}", *numbers]]
    of_machines = [
        [f"Power at {heading}", *(powers and powers[k] for powers in lists)]
        for k, heading in enumerate(_machine_headings(s, stage) if any(lists) else ())
    ]
    return of_stage if set(numbers) != {None} else [], of_machines


def _time_columns(s: int, stage: Data, entries: list[Any], by_machine: bool) -> Columns:
    count = machine_count(stage)
    if not (by_machine or any(isinstance(t, tuple) and len(set(t)) > 1 for t in entries)):
        machines = f" ({count} machines)" if count > 1 else " (1 machine)"
        times = (entry[0] if isinstance(entry, tuple) else entry for entry in entries)
        return [[write_heading(StageHeading(s + 1, stage["name"])) + machines, *times]]
    lists = [entry if isinstance(entry, tuple) else (entry,) * count for entry in entries]
    return [
        [heading, *("-" if times[k] is None else times[k] for times in lists)]
        for k, heading in enumerate(_machine_headings(s, stage))
    ]


def _cells(rows: Rows, as_csv: bool) -> Rows:
    """A name such as `Total` is escaped, or its row would be taken for a sum of the others."""
    return [
        [f"_x{ord(cell[0]):04X}_{cell[1:]}" if names_total(cell) else cell for cell in row]
        for row in as_cells(rows, as_csv)
    ]


def write_xlsx(instance: Instance, path: PathLike) -> list[Path]:
    table = from_instance(instance)
    on_sheet = instance.problem in GENERAL
    jobs = _job_table(table, {} if on_sheet else table.settings, instance.problem == "tafsp")
    sheets = {"Operations" if table.is_job_shop else "Jobs": jobs}
    if on_sheet:
        sheets["Settings"] = [["Setting", "Value"], *columns_of(SETTINGS, [table.settings])]
    with located(path):
        cells = {name: _cells(r, False) for name, r in (sheets | further_tables(table)).items()}
    with replacing(path) as scratch:
        write_workbook(scratch, cells)
    return [Path(path)]


def write_csv(instance: Instance, path: PathLike) -> list[Path]:
    """Further tables go to files such as `NAME.setups.csv`, which the table of jobs names."""
    table, path = from_instance(instance), Path(path)
    further, setups = {}, {kind.sheet: kind for kind in SETUP_KINDS}
    for name, rows in further_tables(table).items():
        if name in setups:
            file = path.with_suffix(f".{setups[name].matrix}{path.suffix}")
            table.settings[setups[name].file] = file.name
        else:
            word = name.lower().removesuffix(" times").replace(" ", "_")
            file = path.with_suffix(f".{word}{path.suffix}")
            table.settings.setdefault("other_files", []).append(file.name)
        further[file] = rows
    jobs = _job_table(table, table.settings, instance.problem == "tafsp")
    with located(path):
        tables = {file: _cells(rows, True) for file, rows in ({path: jobs} | further).items()}
    with ExitStack() as stack:  # no file is replaced before all are written
        for target, rows in tables.items():
            separator = "\t" if path.suffix.lower() == ".tsv" else ","
            write_delimited(stack.enter_context(replacing(target)), rows, separator)
    return list(tables)
