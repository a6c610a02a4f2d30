"""Several schedules in one table, as a program prints those of its front."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.point_columns import role_of
from milp_sched.io.schedules import column_meaning
from milp_sched.io.tables.cells import Cell, is_number, key, quote
from milp_sched.io.tables.sheets import Sheet, Source, read_sheets, title
from milp_sched.shop.schedule import schedule_columns
from milp_sched.shop.shop import Shop

Rows = list[list[Cell]]


def split_schedules(source: Source, shop: Shop) -> list[Any]:
    """A source that `read_schedule` takes for each schedule, or none if it holds no schedules.

    A column such as `schedule` or `point` tells them apart, or else they follow one another, each
    with a row for each operation. Without a header, the columns are those that `schedule` prints.
    """
    import pandas as pd

    fields, sheets = schedule_columns(shop), list[Sheet]()
    with suppress(InputError):  # the reader of points will say what is wrong
        sheets = read_sheets(source)
    if len(sheets) != 1:
        return [source] if any(_is_header(row) for s in sheets for row in s.rows) else []
    rows = [row for row in sheets[0].rows if not str(row[0]).startswith("#") or _is_header(row)]
    header = next(filter(_is_header, rows), None)
    if header is None:
        filled = [row for row in rows if any(cell != "" for cell in row)]
        if not filled or not all(_is_bare_operation(row, len(fields)) for row in filled):
            return []
    names = header or list(fields)
    body = rows[rows.index(header) :] if header else rows
    parts = list(_parts(body, names, len(shop.centre), title(source)))
    if header and len(parts) < 2:
        return [source]
    columns = [c for c, name in enumerate(names) if column_meaning(name, fields)]
    return [pd.DataFrame(part, columns=names, dtype=object).iloc[:, columns] for part in parts]


def _is_header(row: Sequence[Cell]) -> bool:
    words = (cell for cell in row if cell != "" and not is_number(cell))
    return {"job", "start"} <= set(map(column_meaning, words))


def _is_bare_operation(row: Sequence[Cell], columns: int) -> bool:
    return len(row) == columns and is_number(row[3]) and is_number(row[4])


def _parts(rows: Rows, header: Sequence[Cell], operations: int, name: str) -> Iterator[Rows]:
    def is_gap(row: list[Cell]) -> bool:
        return row == header or all(cell == "" for cell in row)

    filled = [row for row in rows if not is_gap(row)]
    roles = ["point" if key(cell) == "schedule" else role_of(cell) for cell in header]
    for c, role in enumerate(roles):
        if role in ("run", "algorithm", "instance") and len({row[c] for row in filled}) > 1:
            cause = f"its column {quote(header[c])} tells several runs apart"
            raise InputError(f"{name}: {cause}; give the schedules of each run a file of their own")
    numbered: dict[Cell, Rows] = {}
    for row in filled if "point" in roles else ():
        numbered.setdefault(row[roles.index("point")], []).append(row)
    if 0 < len(numbered) < len(filled):  # a column `id` may only number the rows
        yield from numbered.values()
    elif len(filled) % operations == 0:
        yield from (filled[k : k + operations] for k in range(0, len(filled), operations))
    else:  # one of them is faulty, and the gaps may show which
        yield from (list(part) for gap, part in groupby(rows, is_gap) if not gap)
