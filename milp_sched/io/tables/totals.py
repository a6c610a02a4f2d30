"""The rows of a table that sum up other rows."""

import math
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from milp_sched.io.tables.cells import Cell, is_number, key, quote

if TYPE_CHECKING:
    from milp_sched.io.tables.table import Table

TOTALS = (
    "(grand|sub)?totale?s?|(zwischen|gesamt)?sum(me|a)?|gesamt|overall|σ|toplam|razem|totaal"
    "|[合总小]计|[合小]計|итого|average|mean"
)
_WORD = re.compile(rf"(?i)\b({TOTALS})\b")
_NAME = re.compile(rf"({TOTALS})(\d*|times?|hours|minutes)")


def names_total(cell: Cell) -> bool:
    """Whether it is a name such as `Total` or `Subtotal 2`. One that is escaped is none."""
    return isinstance(cell, str) and cell[:1].isalpha() and bool(_NAME.fullmatch(key(cell)))


def rows_of_data(table: "Table", is_job: Callable[[int], bool], marks: Sequence[int]) -> list[int]:
    """The others get a note. A row that `is_job` counts as a total only if it tops all others.

    One that fills a column of `marks` does so only if it is called a total.
    """
    texts = [c for c in table.labels if not table.is_numeric(c)]
    first = next(iter(table.labels))
    data: list[int] = []
    begun = 0  # where the rows since the last subtotal begin
    for row in table.rows:
        name = table.cell(row, first)
        if not texts and is_number(name):  # the usual row of a long list of points
            data.append(row)
            continue
        names = [name, *(table.cell(row, c) for c in texts if c != first)]
        word = next((str(n) for n in names if isinstance(n, str) and _WORD.search(n)), "")
        marked = any(table.cell(row, c) != "" for c in marks)
        suspect = bool(word) or (not marked and _may_be_sum(table, row, data))
        others = (data or table.rows[1:]) if suspect else []  # a total may also come first
        if not others or (is_job(row) and not (word == name and _tops(table, row, data))):
            data.append(row)
            continue
        share = max(_share_of_sums(table, row, rows, word) for rows in (others, others[begun:]))
        if any(map(names_total, names)):
            if share <= 0.5:
                cause = f"{quote(word)} does not sum up the rows above; remove or rename this row"
                raise table.error(row, None, cause)
            is_sum = True
        else:
            is_sum = share == 1
            if is_sum and name != "" and not word:
                advice = "remove it if it is a total, and otherwise move it to the top"
                raise table.error(row, None, f"{quote(name)} sums up the rows above; {advice}")
        if is_sum:
            table.note(row, None, "left out, as it sums up the rows above")
            begun = len(data)
        else:
            data.append(row)
    return data


def _may_be_sum(table: "Table", row: int, data: Sequence[int]) -> bool:
    """For a row that is not called a total. Small numbers add up by chance, so more is asked."""
    first, *others = table.labels
    name = table.cell(row, first)
    if len(data) < 2 or not isinstance(name, str) or is_number(name):
        return False
    is_last = row == table.rows[-1] and len(data) * len(others) > 5
    has_gap = any(table.cell(row, c) == "" and is_number(table.cell(data[-1], c)) for c in others)
    if not (name == "" or is_last or has_gap) or name == table.cell(data[-1], first) != "":
        return False
    numbers = [c for c in others if is_number(table.cell(row, c)) and table.number(row, c)]
    return len(numbers) > 1 and all(
        table.number(row, c) >= 0.999 * _sum(table, data[-2:], c) for c in numbers
    )


def _tops(table: "Table", row: int, others: Sequence[int]) -> bool:
    """Whether each of its numbers is above all others of its column, under a name of its own."""
    first, *columns = table.labels
    if len(others) < 2 or table.cell(others[-1], first) == table.cell(row, first):
        return False
    numbers = [c for c in columns if is_number(table.cell(row, c))]
    pairs = ((table.number(row, c), _sum(table, [r], c)) for c in numbers for r in others)
    return all(own > other for own, other in pairs)


def _sum(table: "Table", rows: Sequence[int], column: int) -> float:
    return sum(table.number(r, column) for r in rows if is_number(table.cell(r, column)))


def _share_of_sums(table: "Table", row: int, above: Sequence[int], word: str) -> float:
    """The share of the row's numbers that are the sum, or the mean, of those above them."""
    count, tolerance = 1, 1e-3
    if re.search("(?i)average|mean", word):
        count, tolerance = len(above), 0.05
    agree = [
        math.isclose(table.number(row, c) * count, _sum(table, above, c), rel_tol=tolerance)
        for c in table.labels
        if is_number(table.cell(row, c))
    ]
    return sum(agree) / len(agree) if agree else 1
