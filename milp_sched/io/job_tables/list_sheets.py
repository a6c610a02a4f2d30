"""Sheets that hold a list or a matrix of the whole shop: speeds, the tariff, and transport."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from milp_sched.io.job_tables.columns import Column
from milp_sched.io.job_tables.guessing.doubts import leave_out
from milp_sched.io.job_tables.guessing.headings import SETUP_WORDS, is_heading, names_process
from milp_sched.io.job_tables.roles import SPEED_ROLES, TARIFF_ROLES, Role
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.tables.cells import key, quote
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table, find_table, match_columns, vocabulary
from milp_sched.io.tables.units import remarks

_meaning = vocabulary(
    **{name: role.words for name, role in (SPEED_ROLES | TARIFF_ROLES).items()}, end="to|until|end"
)


def list_table(sheet: Sheet) -> Table | None:
    """The sheet's table, if it is of the tariff, or of speeds that name no machine or job."""
    if not any(
        _meaning(cell) in ("speed", "price") for row in sheet.rows[:20] for cell in row[:20]
    ):
        return None
    table = find_table(replace(sheet, notes=list(sheet.notes)), _meaning)
    labels = table.labels.values()
    roles = set(map(_meaning, labels))
    others = [label for label in labels if not _meaning(label)]
    if any(map(is_heading, others)) or any(map(names_process, others)) or not table.rows:
        return None
    of_energy = re.search("tariff|energy", "".join(map(key, [sheet.title, *labels])))
    return table if "speed" in roles or (of_energy and {"start", "price"} <= roles) else None


def read_list(table: Table, ignore: Collection[str]) -> tuple[str, list[Any]]:
    """Its key in the instance, and its entries."""
    table.leave_out(ignore)
    found = match_columns(table, _meaning)
    roles = SPEED_ROLES.keys() if "speed" in found else {*TARIFF_ROLES, "end"}
    columns = {role: Column(table, c, table.rows) for role, c in found.items() if role in roles}
    for c in sorted(table.labels.keys() - {column.index for column in columns.values()}):
        leave_out(table, c)
    rows = range(len(table.rows))
    if "speed" in columns:
        return "speeds", [read_speed(columns, j) for j in rows]
    if not columns.keys() >= TARIFF_ROLES.keys():
        raise table.sheet.error("needs a column 'Speed', or the columns 'From' and 'Price'")
    periods = [list(_entry(TARIFF_ROLES, columns, j).values()) for j in rows]
    if end := columns.get("end"):
        for j in rows[:-1]:
            if end.date(j) != periods[j + 1][0]:
                raise end.error(j, "a period must end where the next begins")
        end.note(rows[-1], "the last price holds for ever")
    return "tariff", periods


def read_speed(columns: Mapping[str, Column], j: int) -> Data:
    if units := remarks(columns["speed"].heading):
        cause = f"a speed is what the times are divided by, and has no unit like {quote(units[0])}"
        raise columns["speed"].error(None, f"{cause}; rename the column, or --ignore it")
    given = {name: c for name, c in columns.items() if name == "speed" or c.text(j)}
    return _entry(SPEED_ROLES, given, j)


def _entry(roles: Mapping[str, Role], columns: Mapping[str, Column], j: int) -> Data:
    return {
        name: role.kind.read(columns[name], j) for name, role in roles.items() if name in columns
    }


def holds_transport(sheet: Sheet) -> bool:
    """By its name, and a corner like `From \\ To` or a header that comes again down the side."""
    if not re.search("transport|transfer|travel", key(sheet.title)):
        return False
    for r, row in enumerate(sheet.rows[:10]):
        names = set(row[1:]) - {""}
        is_square = len(names) > 1 and names == {below[0] for below in sheet.rows[r + 1 :]} - {""}
        if is_square or re.fullmatch("from(machine)?(to(machine)?)?", key(row[0])):
            return not SETUP_WORDS.search(sheet.title)
    return False
