"""Anyone's schedule, from a table. It is only parsed here; `check` judges it."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from milp_sched.errors import located, unknown
from milp_sched.io.tables.cells import Cell, is_number, key, quote, to_text
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.sheets import Source, read_sheets, tell, title
from milp_sched.io.tables.table import Table, find_table, match_columns, only_table, vocabulary
from milp_sched.shop.objectives import plain
from milp_sched.shop.schedule import Operation, line_type, schedule_columns
from milp_sched.shop.shop import Shop

_words = vocabulary(
    job="(job|part)(id|name|no|number)?|name|工件",
    stage="stage(id|no|number)?|阶段|工序",
    operation="(operation|op|task|step)(id|no|number|index)?",
    factory="(factory|plant|site)(id|no|number)?|工厂",
    speed="speed|velocity|速度",
    machine="machine(id|no|number)?|机器",
    start="(start|begin)(time|s)?|开始(时间)?",
    end="(end|finish|completion)(time|s)?|结束(时间)?",
)
_DERIVED = (
    *("product", "group", "family", "setupfrom", "setup", "leaves", "due", "joblateby"),
    "deadline",
)
"""The further columns of a written schedule, which follow from the others."""


def _without_unit(label: Cell) -> str:
    return to_text(label).partition(" (")[0]


def column_meaning(label: Cell, fields: Collection[str] = Operation._fields) -> str | None:
    """Which of these columns a heading stands for. In a job shop, a stage is an operation."""
    meaning = _words(label) or _words(_without_unit(label))
    if meaning == "stage" and "operation" in fields:
        return "operation"
    return meaning if meaning in fields else None


def read_schedule(
    source: Source, *, names: Collection[str] = (), shop: Shop | None = None
) -> list[Any]:
    """The rows of a table with the shop's columns, such as `job, stage, machine, start, end`.

    Given the instance's `names`, a job that is merely spelt differently takes its true name.
    Given its `shop`, stages and machines may go by their names as well as by their numbers.
    """
    fields = schedule_columns(shop) if shop else Operation._fields
    meaning = partial(column_meaning, fields=fields)

    def has(table: Table, needed: Collection[str]) -> bool:
        return set(needed) <= set(map(meaning, table.labels.values()))

    with located(title(source)):
        sheets = read_sheets(source)
        whole = has(find_table(replace(sheets[0], notes=[]), meaning), fields)
        needs = fields if whole else ("start",)  # a machine's own list has starts too
        table = only_table(sheets, meaning, lambda table: has(table, needs))
        columns = match_columns(table, meaning)
        missing = [name for name in fields if name not in columns]
        if "machine" in missing and shop and _has_one_machine_per_stage(shop):
            missing.remove("machine")
        if missing:
            needed = f"a schedule needs the header {', '.join(fields)}"
            raise table.sheet.error(f"there is no column {missing[0]!r}; {needed}")
        for c in sorted(table.labels.keys() - columns.values()):
            if key(_without_unit(table.labels[c])) not in _DERIVED:
                table.note(None, c, "left out")
        match = matcher(names)
        if table.rows and match(table.cell(table.rows[-1], columns["job"])) is None:
            table = table.without_totals()  # but a job may be called Total
        line = line_type(fields)
        operations = [line(*_cells(table, row, columns, match, shop)) for row in table.rows]
    tell(source, table.sheet.notes)
    return operations


def _has_one_machine_per_stage(shop: Shop) -> bool:
    centres = np.repeat(np.arange(len(shop.machines)), shop.machines)
    machines = np.concatenate([np.arange(count) for count in shop.machines])
    return bool((shop.number_of(centres, machines) == 1).all())


def _cells(
    table: Table,
    row: int,
    columns: dict[str, int],
    match: Callable[[str | float], str | None],
    shop: Shop | None,
) -> Iterator[Any]:
    """The values of one line, in the order of a schedule's columns."""
    if table.cell(row, job := columns["job"]) == "":
        raise table.error(row, job, "is empty, but needs a name")
    yield match(table.cell(row, job)) or table.text(row, job)
    if "operation" in columns:
        stage = 1
        yield _count(table, row, columns["operation"], (), "o|op|operation")
    else:
        yield (stage := _count(table, row, columns["stage"], shop.stage_names if shop else ()))
    machines = shop.machine_names if shop else ()
    names = machines[stage - 1] if 0 < stage <= len(machines) else ()
    yield _count(table, row, columns["machine"], names) if "machine" in columns else 1
    yield plain(table.number(row, columns["start"]))
    yield plain(table.number(row, columns["end"]))
    if (factory := columns.get("factory")) is not None:
        is_shared = table.cell(row, factory) == ""
        yield None if is_shared else _count(table, row, factory, (), "f|factory")
    if "speed" in columns:
        yield plain(table.number(row, columns["speed"]))


def _count(
    table: Table,
    row: int,
    column: int,
    names: Sequence[str | None],
    prefix: str = "m|machine|s|stage",
) -> int:
    """A stage, machine or the like. A plain number is its number, and a name outranks `M2`."""
    cell, given = table.cell(row, column), [name for name in names if name]
    by_name = bool(given) and cell != "" and not is_number(cell)
    if by_name and (name := matcher(given)(cell)):
        if given.count(name) > 1:
            raise table.error(row, column, f"{quote(cell)} is the name of several; give a number")
        return names.index(name) + 1
    if found := re.fullmatch(
        rf"(?:{prefix})\s*(\d{{1,9}})(: [-+\d.,]\S*)?", table.text(row, column), re.I
    ):
        return int(found[1])
    if by_name:
        raise table.error(row, column, str(unknown("name", cell, given)))
    value = table.number(row, column)
    if not value.is_integer():
        raise table.error(row, column, f"{quote(value)} is not a whole number")
    return int(value)
