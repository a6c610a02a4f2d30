"""Which columns of a table of points hold the objectives.

If no saved front says how many objectives there are, the first file does. All its columns of
numbers then count, except those such as `seconds` or `x1`, and those beside two or more of a shop's
objectives. `method` and `solver` mean `algorithm`, and `problem` means `instance`. The header may
be a comment, as NumPy writes it.
"""

import re
from collections.abc import Sequence

from milp_sched.errors import InputError, listed
from milp_sched.io.summary import counted
from milp_sched.io.tables.cells import Cell, key, quote
from milp_sched.io.tables.table import Table, vocabulary
from milp_sched.shop.objectives import CERTAIN, MOST_OBJECTIVES

Names = tuple[str, ...]

ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")

role_of = vocabulary(
    numbered=r"(f|z|obj|objective|values)\d\d?",
    run="(run|set|seed|replication|repetition|trial)(id|no|number)?",
    algorithm="(alg|algo|algorithm|method|solver|(meta)?heuristic|optimi[sz]er|approach|variant"
    "|config|configuration)(id|name)?",
    instance="(instance|problem|case|dataset|benchmark)(id|name|no|number)?",
    proven="proven",
    feasible="(is)?(feasible|valid)|feasibility",
    infeasible="(is)?(infeasible|invalid)",
    violation="cv|(overall|total)?(constraints?)?violations?",
    constraint=r"systemattrsconstraints.*|g\d\d?",
    parameter="(params|systemattrs|userattrs).+|datetime(start|complete)",
    state="state|status",
    point="(point|solution)(id|no|number)?|id|no|index|number",
)
objective_of = vocabulary(
    makespan="makespan|cmax",
    cost="(total)?(weighted)?cost",
    flow_time="(total)?(weighted)?flowtime|tw?ft",
    tardiness="(total)?(weighted)?tardiness|tw?t",
    earliness_tardiness="(total)?(weighted)?earliness(and)?tardiness|tw?et",
    max_tardiness="max(imum)?tardiness|tardinessmax(imum)?|tmax",
    tardy_jobs="(weighted)?(numberof)?tardyjobs",
    setup_time="(total)?setuptimes?",
    energy="(total)?energy(consumption)?|tec",
    energy_cost="(total)?(energy|electricity)costs?",
    earliness="(total)?(weighted)?earliness",
    setup_cost="(total)?setupcosts?",
    workload="(total)?(machine)?workload",
    max_workload="(max(imum)?|critical)(machine)?workload",
    max_lateness="max(imum)?lateness|latenessmax(imum)?|lmax",
    mean_tardiness="(mean|average|avg)tardiness|tardiness(mean|average|avg)",
    mean_flow_time="(mean|average|avg)flowtime|flowtime(mean|average|avg)",
)
"""The objective that a heading stands for."""

_COSTS = ("cost", "tardiness", "earliness_tardiness")
"""The papers' problems call these their cost."""
_SENSE = re.compile(r"\s*[(\[](min|max)imi[sz]ed?[)\]]$", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"(cpu|run|wall|elapsed)?(time|seconds?|secs?|ms)|duration|elapsed|(n|num)?(evaluations?|evals?)"
    r"|nfe|n?gen(eration)?|iter(ation)?|rank|crowding(distance)?|(x|var|variable|constr)\d+"
    r"|.*gap"
)
"""The `key` of a heading that tells of the search, and is no objective where others are."""
_MEASURE = re.compile(
    "makespan|tard|lateness|earl[iy]|flow|completion|idle|wait|workload|setup|energy|carbon|co2"
    "|emission"
)
_STATISTIC = re.compile("max|mean|average|avg")
"""These parts of a heading tell one measure of a schedule from another."""


def is_heading(cell: Cell) -> bool:
    return bool(role_of(cell) or objective_of(cell))


def names_an_objective(heading: str) -> bool:
    return bool(objective_of(heading) or role_of(heading) == "numbered" or stated_sense(heading))


def bare_name(heading: str) -> str:
    """`gain (maximise)`, or Optuna's `values_gain`, as `gain`."""
    return re.sub(r"^values_(?=\D)", "", _SENSE.sub("", heading))


def stated_sense(heading: str) -> int | None:
    found = _SENSE.search(heading)
    return found and (-1 if found[1].lower() == "max" else 1)


def same_objective(name: str, other: str) -> bool:
    one, two = objective_of(name), objective_of(other)
    if one and two:
        return one == two or ("cost" in (one, two) and one in _COSTS and two in _COSTS)
    return name == other or key(name) == key(other) != ""


def own_count(table: Table) -> int | None:
    """How many objectives the table has by itself, if it shows that."""
    count = len(_own_columns(table))
    if count > MOST_OBJECTIVES:
        cause = f"there are {count} objectives, and the limit is {MOST_OBJECTIVES}"
        raise InputError(f"{cause}; if some columns are none, head the others f1, f2 and so on")
    return count or None


def own_names(table: Table) -> Names | None:
    """The objectives that the header names, if it leaves no doubt."""
    columns = _own_columns(table)
    headings = tuple(bare_name(table.labels[c]) for c in columns)
    by_place = _numbered(table).keys() & columns or all(map(str.isdecimal, headings))
    if by_place or "" in headings or len(set(headings)) < len(headings):
        return None
    as_printed = set(headings) <= CERTAIN.keys() and "proven" in table.labels.values()
    if len(headings) == 2 and not as_printed:
        # The papers' problems have the makespan first, and their tables either order.
        first, second = map(objective_of, headings)
        if second == "makespan" and (first is None or first in _COSTS):
            return headings[::-1]
    return headings


def _own_columns(table: Table) -> list[int]:
    """The objectives' columns, where nothing else says what the objectives are."""
    free, stated = _free_columns(table), _stated_objectives(table)
    # Where a few rows are too long, the fault is theirs.
    free = [c for c in free if table.labels[c] or 2 * len(table.filled(c)) >= len(table.rows)]
    if table.header is not None and free and not table.labels[free[0]]:
        free = free[1:]  # the row numbers that pandas and R write
    if stated and stated == list(_numbered(table)) and (len(stated) > 1 or len(free) != 1):
        return stated
    # Beside a shop's objectives, another column is none, unless this is a front that we printed.
    # Beside a `gain (maximise)` it is one, since a minimised objective needs no such mark.
    marked = [c for c in stated if stated_sense(table.labels[c]) == -1]
    if len(stated) > 1 and len(marked) < len(stated) and "proven" not in table.labels.values():
        return stated
    columns = sorted({*stated, *free})
    likely = [c for c in columns if c in stated or not _BOOKKEEPING.fullmatch(key(table.labels[c]))]
    return likely if len(columns) > 2 and likely else columns


def objective_columns(table: Table, names: Names | None, count: int) -> list[int]:
    """The column of each objective: by its name, or else by its place among those left over."""
    found: list[int | None] = [None] * count
    for test in (str.__eq__, same_objective):
        for k, name in enumerate(names or ()):
            if found[k] is None:
                free = (c for c in table.labels if c not in found)
                matches = [c for c in free if test(bare_name(table.labels[c]), name)]
                found[k] = _only(table, matches, name)
    numbered = _numbered(table)
    if None in found:
        _require_at_most(table, [*numbered] if names else _stated_objectives(table), count)
    for k in range(count):
        if found[k] is None:
            matches = [c for c in numbered if numbered[c] == k and c not in found]
            found[k] = _only(table, matches, f"{ORDINALS[k]} objective")
    spare = [c for c in _free_columns(table) if c not in found]
    if None in found:
        _require_no_other(table, spare, names)
        spare = _require_as_many(table, spare, found, names)
    for k in range(count):
        if found[k] is None:
            found[k] = column = spare.pop(0)
            if names and not _may_stand_for(table.labels[column], names[k]):
                raise _another_objective(table, column, names)
            name = names[k] if names else f"{ORDINALS[k]} objective"
            if table.header is not None:
                table.note(None, found[k], f"read as the {name}")
    return [c for c in found if c is not None]


def _numbered(table: Table) -> dict[int, int]:
    """For each column such as `f2`, which objective it is, from 0. Some programs begin at `f0`."""
    columns = [c for c, label in table.labels.items() if role_of(label) == "numbered"]
    numbers = {c: int(re.findall(r"\d+", table.labels[c])[0]) for c in columns}
    lowest = min([1, *numbers.values()])
    return {c: number - lowest for c, number in numbers.items()}


def _stated_objectives(table: Table) -> list[int]:
    """The columns whose headings say that they are objectives."""
    labels = {c: table.labels[c] for c in _free_columns(table)}
    named = [c for c, label in labels.items() if objective_of(label) or bare_name(label) != label]
    if len(named) > 1:
        # `co2` is a further objective, but `makespan_gap` beside the makespan is not.
        spelt = " ".join(f"{objective_of(labels[c])} {labels[c]}" for c in named).lower()
        for c, label in labels.items():
            if any(word not in spelt for word in _MEASURE.findall(label.lower())):
                named.append(c)
    numbered = list(_numbered(table))
    if len(numbered) == len(named) > 1:  # the same ones, before and after scaling
        return sorted(named)
    return numbered if len(numbered) > 1 else sorted([*numbered, *named])


def _require_at_most(table: Table, columns: Sequence[int], count: int) -> None:
    """Leaving an objective out would let a dominated point pass for a true one."""
    if len(columns) > count:
        cause = f"there are {len(columns)} objectives, and what it goes with has {count}"
        advice = "if a column is no objective, rename it or leave it out"
        raise table.error(table.header, columns[count], f"{cause}; {advice}")


def _may_stand_for(heading: str, name: str) -> bool:
    """`Best makespan` may stand for the makespan, but `Total lateness` not for the tardiness."""
    spelt = " ".join(_COSTS) if objective_of(name) == "cost" else f"{objective_of(name)} {name}"
    text = bare_name(heading).lower()
    return all(word in spelt.lower() for word in _MEASURE.findall(text) + _STATISTIC.findall(text))


def _free_columns(table: Table) -> list[int]:
    """The columns of numbers that have no other role."""

    def of(*roles: str | None) -> list[int]:
        chosen = (c for c, label in table.labels.items() if role_of(label) in roles)
        return [
            c
            for c in chosen
            if table.is_numeric(c) or objective_of(table.labels[c]) or not table.rows
        ]

    # The violation of constraints may itself be an objective.
    is_optuna = any(role_of(label) == "parameter" for label in table.labels.values())
    if is_optuna or len(of(None, "numbered")) > 1:
        return of(None)
    return of(None, "violation", "constraint")


def _only(table: Table, columns: Sequence[int], name: str) -> int | None:
    if len(columns) > 1:
        other = quote(table.labels[columns[0]])
        raise table.error(table.header, columns[1], f"gives the {name}, and so does {other}")
    return columns[0] if columns else None


def _require_no_other(table: Table, spare: Sequence[int], names: Names | None) -> None:
    """A column that names another objective never stands in for a missing one."""
    for c in spare:
        if names and objective_of(table.labels[c]) not in (None, "cost"):
            raise _another_objective(table, c, names)


def _another_objective(table: Table, column: int, names: Names) -> InputError:
    cause = f"is another objective than {listed(names)}, which are compared"
    return table.error(table.header, column, f"{cause}; if it is one of them, give it that name")


def _require_as_many(
    table: Table, spare: list[int], found: list[int | None], names: Names | None
) -> list[int]:
    needed = found.count(None)
    if table.header is not None and len(spare) > needed and not table.labels[spare[0]]:
        spare = spare[1:]  # the row numbers that pandas and R write
    if len(spare) != needed:
        count = len(found) + len(spare) - needed
        cause = f"points need {counted(len(found), 'column')} of numbers, and there are {count}"
        extra = [r for r in table.rows if len(spare) > needed and table.cell(r, spare[-1]) != ""]
        header = listed(names) if names else "the objectives' names, or f1, f2 and so on,"
        raise table.error(
            next(iter(extra or table.rows), table.header),
            spare[-1] if extra else None,
            f"{cause}; a header with {header} says which they are",
        )
    return spare
