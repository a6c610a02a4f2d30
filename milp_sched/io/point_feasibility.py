"""The rows that a table of points marks as infeasible, or as trials that failed.

The headings are `feasible`, `infeasible`, `cv`, `violation` and `state`, and `g1`, `g2` and so on
for constraints, which are met at 0 or less.
"""

import re

from milp_sched.io.tables.table import Table
from milp_sched.shop.objectives import TOLERANCE

FEASIBILITY = ("feasible", "infeasible", "violation", "constraint", "state")
"""The roles of the columns that say so."""
_YES, _NO = {"true", "yes", "y", "1", "feasible", "valid"}, {"false", "no", "n", "0"}
_FAILED = {"infeasible", "invalid", "fail", "failed", "error", "pruned", "running", "waiting"}


def is_infeasible(table: Table, row: int, roles: dict[str, list[int]]) -> bool:
    return (
        any(not _says_yes(table, row, c) for c in roles["feasible"])
        or any(_says_yes(table, row, c) for c in roles["infeasible"])
        or any(_is_violated(table, row, c) for c in roles["violation"])
        or any(_is_unmet(table, row, c) for c in roles["constraint"])
        or any(table.text(row, c).lower() in _FAILED for c in roles["state"])
    )


def _says_yes(table: Table, row: int, column: int) -> bool:
    word = table.text(row, column).lower().removesuffix(".0")
    if word in _YES | _NO | _FAILED:
        return word in _YES
    raise table.error(row, column, "must be true or false, to say whether the point counts")


def _is_violated(table: Table, row: int, column: int) -> bool:
    """An amount of violation is 0 if there is none. jMetal's is negative otherwise."""
    return table.cell(row, column) != "" and abs(table.number(row, column)) > TOLERANCE


def _is_unmet(table: Table, row: int, column: int) -> bool:
    """A constraint of pymoo or Optuna is met at 0 or less. Optuna may list several in one cell."""
    text = table.text(row, column)
    if text.startswith(("(", "[")):
        values = re.findall(r"(?<![\w.])-?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)", text)
        return any(float(value) > 0 for value in values)
    return text != "" and table.number(row, column) > 0
