"""The tables that are written beside that of the jobs, and what all written tables share."""

from collections.abc import Mapping
from typing import Any

from milp_sched.io.job_tables.roles import (
    MACHINE_ROLES,
    SETUP_KINDS,
    SPEED_ROLES,
    STAGE_ROLES,
    TARIFF_ROLES,
    Role,
    SetupKind,
)
from milp_sched.io.job_tables.routes import in_order, name_of
from milp_sched.io.job_tables.setup_matrices import ALL_MACHINES
from milp_sched.io.job_tables.shop_table import Data, ShopTable, listed_machines, machine_count
from milp_sched.io.job_tables.stage_headings import fits_heading
from milp_sched.io.tables.writing import Rows
from milp_sched.shop.keys import Machine, Stage
from milp_sched.shop.record import Record

Columns = list[list[Any]]
"""Each begins with its heading."""


def columns_of(roles: Mapping[str, Role], rows: list[Data]) -> Columns:
    """Of the roles that the first row has."""
    return [
        [role.heading, *(role.kind.write(row[name]) if name in row else None for row in rows)]
        for name, role in roles.items()
        if name in rows[0]
    ]


def _in_use(roles: Mapping[str, Role], rows: list[Data], record: type[Record]) -> dict[str, Role]:
    """Those for which some row has other than the default."""
    defaults = {name: record.model_fields[name].default for name in roles}
    return {n: roles[n] for n, d in defaults.items() if any(row.get(n, d) != d for row in rows)}


def transposed(columns: Columns) -> Rows:
    return [list(row) for row in zip(*columns, strict=True)]


def called(owner: Data, k: int) -> str | int:
    """A stage or a machine: by its name if that is plain, and otherwise by its number."""
    return owner["name"] if fits_heading(owner["name"]) else k + 1


def _other_name(owner: Data) -> str | None:
    return None if fits_heading(owner["name"]) else owner["name"]


def _place_headings(table: ShopTable) -> list[str]:
    return ["Machine"] if table.is_job_shop else ["Stage", "Machine"]


def _machines(table: ShopTable) -> list[tuple[list[str | int], Data]]:
    """Each with its cells under `_place_headings`."""
    if table.is_job_shop:
        (shop,) = table.stages
        machines = listed_machines(shop) or [Machine().model_dump()] * machine_count(shop)
        return [([m["name"] or f"M{k + 1}"], m) for k, m in enumerate(machines)]
    return [
        ([called(stage, s), called(machine, k)], machine)
        for s, stage in enumerate(table.stages)
        for k, machine in enumerate(listed_machines(stage))
    ]


def _stage_table(table: ShopTable) -> Rows:
    stages = [] if table.is_job_shop else table.stages
    roles = _in_use(STAGE_ROLES, stages, Stage)
    roles.pop("transport", None)  # it stands among the jobs
    columns: Columns = [["Stage", *range(1, len(stages) + 1)]]
    if any(map(_other_name, stages)):
        columns.append(["Name", *map(_other_name, stages)])
    header, *rows = transposed(columns + (columns_of(roles, stages) if roles else []))
    return [header, *(row for row in rows if any(cell is not None for cell in row[1:]))]


def _machine_table(table: ShopTable) -> Rows:
    places, machines = [at for at, _ in _machines(table)], [m for _, m in _machines(table)]
    roles = _in_use(MACHINE_ROLES, machines, Machine)
    if table.is_job_shop:
        labels = [str(label) for (label,) in places]
        names = [
            m["name"] if m["name"] != name_of(labels[k], k) else None
            for k, m in enumerate(machines)
        ]
        used = [name for job in table.rows for times in job["operations"] for name in times]
        needed = in_order(dict.fromkeys(used)) != labels or any(names)
    else:
        names = list(map(_other_name, machines))
        needed = any(machine["name"] for machine in machines)
    if not (needed or roles):
        return []
    shown = {name: MACHINE_ROLES[name] for name in ("power", "idle_power")} | roles
    columns = transposed([_place_headings(table), *places]) + columns_of(shown, machines)
    return transposed([*columns, ["Name", *names]] if any(names) else columns)


def _list_by_machine(table: ShopTable, key: str, headings: list[str]) -> Rows:
    """A row for each entry of each machine's list."""
    rows = ([*at, *_cells_of(e)] for at, m in _machines(table) for e in m.get(key) or ())
    return [[*_place_headings(table), *headings], *rows]


def _cells_of(entry: Any) -> list[Any]:
    return list(entry.values() if isinstance(entry, dict) else entry)


def _setup_table(table: ShopTable, kind: SetupKind) -> Rows:
    """All stages and machines in one table."""
    owners = [(at, m) for at, m in _machines(table) if m.get(kind.matrix) or m.get(kind.initial)]
    header = _place_headings(table)[: None if owners else -1]
    places: list[Any] = [[called(stage, s), ALL_MACHINES] for s, stage in enumerate(table.stages)]
    if table.is_job_shop:
        places = [[None]]
    names, nothing = table.families(), "(initial)"
    while nothing in names:
        nothing += "'"
    rows: Rows = [[*header, "Previous \\ Next", *names]]
    for place, owner in [*zip(places, table.stages, strict=True), *owners]:
        lines = [(nothing, owner.get(kind.initial))]
        lines += zip(names, owner.get(kind.matrix) or (), strict=False)
        rows += [[*place[: len(header)], name, *times] for name, times in lines if times]
    return rows


def _transport_table(table: ShopTable) -> Rows:
    if not (table.is_job_shop and (matrix := table.stages[0]["transport"])):
        return []
    names = [name for (name,), _ in _machines(table)]
    return [["From \\ To", *names], *([n, *row] for n, row in zip(names, matrix, strict=True))]


def further_tables(table: ShopTable) -> dict[str, Rows]:
    """By the names of their sheets."""
    speed, period = ([r.heading for r in roles.values()] for roles in (SPEED_ROLES, TARIFF_ROLES))
    tables: dict[str, Rows] = {
        "Stages": _stage_table(table),
        "Machines": _machine_table(table),
        "Down times": _list_by_machine(table, "down", ["Down from", "Down to"]),
        "Speeds": [speed, *map(_cells_of, table.settings.get("speeds", ()))],
        "Machine speeds": _list_by_machine(table, "speeds", speed),
        "Tariff": [period, *map(_cells_of, table.settings.get("tariff", ()))],
        "Transport": _transport_table(table),
        **{kind.sheet: _setup_table(table, kind) for kind in SETUP_KINDS},
    }
    return {name: rows for name, rows in tables.items() if len(rows) > 1}
