"""A column is a stage only on evidence. Its values are none: any numbers could be times."""

import re
import shlex
from collections.abc import Callable, Sequence
from difflib import get_close_matches

from milp_sched.io.job_tables.columns import Column
from milp_sched.io.job_tables.guessing.doubts import speaks_of_rule
from milp_sched.io.job_tables.guessing.headings import (
    column_role,
    names_process,
    names_times,
    place_of,
    unknown_remark,
)
from milp_sched.io.job_tables.guessing.machine_columns import headings_above, stem
from milp_sched.io.job_tables.guessing.sheets import Book
from milp_sched.io.job_tables.roles import JOB_ROLES
from milp_sched.io.job_tables.setups import stages_named
from milp_sched.io.job_tables.stage_headings import parse_heading, stated_machines, transport_target
from milp_sched.io.options import TableOptions
from milp_sched.io.tables.cells import key, quote
from milp_sched.io.tables.units import without_unit


def require_evidence(book: Book, options: TableOptions) -> Callable[[str], bool]:
    """Ask about the columns that lack it, or refuse them. Returns whether a name is a stage's."""
    jobs, named = book.jobs, _named_elsewhere(book)
    named |= {key(name) for name, role in options.columns.items() if role == "time"}

    def is_stage(name: str) -> bool:
        if stated_machines(name) or column_role(name) == "time" or names_process(name):
            return True
        return key(name) in named or key(without_unit(name)) in named

    if jobs.table.header is None and not any(column.heading for column in jobs.times):
        return is_stage  # bare numbers have nothing but times
    above = dict(zip(jobs.times, headings_above(jobs.times), strict=True))
    unclear = {}
    has_one_time = jobs.headings or (jobs.routes and jobs.routes.machine)
    for column in () if has_one_time else jobs.times:
        if column.declared or column.index in jobs.machine_counts:
            continue
        if name := _unclear_name(column, above, is_stage):
            unclear[column] = name
    names = list(dict.fromkeys(unclear.values()))
    if not names:
        return is_stage
    stems = [stem(column.heading) for column in jobs.times]
    alike = any(stem(name) and stems.count(stem(name)) > 1 for name in names)
    stages = options.ask(names) if options.ask and not alike else None
    if stages is None:
        raise jobs.table.sheet.error(_refusal(names, alike))
    named |= set(map(key, stages))
    for column, name in unclear.items():
        column.declared = name == column.label
        if name not in stages:
            column.note(None, "left out")
            jobs.times.remove(column)
    return is_stage


def _named_elsewhere(book: Book) -> set[str]:
    """What the sheets of machines and setups, and the columns of transport, call stages."""
    names = [transport_target(column.heading) or "" for column in book.jobs.transport]
    names += [name for sheet in book.setups for name in stages_named(sheet)]
    for table in book.machines:
        places = {place_of(label): c for c, label in table.labels.items()}
        c = places.get("stage", places.get("step", places.get("machine")))
        names += [table.text(row, c) for row in table.rows if c is not None]
    return {key(name) for name in names if not key(name).isdecimal()} - {""}


def _unclear_name(
    column: Column, above: dict[Column, str], is_stage: Callable[[str], bool]
) -> str | None:
    """Its heading, or the name of the stage that it belongs to, if that lacks evidence."""
    label, upper = column.heading, above[column]
    if not label or unknown_remark(column.table.full_heading(column.index)):
        return column.label
    if upper and is_stage(upper):  # then it is a machine, which may be called anything
        others = [c.heading for c in above if c is not column and above[c] == upper]
        odd = len(others) > 1 and all(map(column_role, others)) and not column_role(label)
        return label if odd or speaks_of_rule(label) else None
    if upper and set(above.values()) != {upper}:  # one that spans them all is a title
        return upper
    said, role = parse_heading(label), column_role(label)
    if said.stage is None and said.name and role is None:  # as in `Saw M2`
        return None if is_stage(said.name) or names_times(said.name) else said.name
    if role in ("time", "short") and not re.search(r"\d", without_unit(label)):
        return label if len(above) > 1 else None  # beside other columns, `Time` may be their sum
    if role == "short":  # `P1` and `5` count only in a series of their own
        others = [c.heading for c in above if c.declared or is_stage(c.heading)]
        return label if any(column_role(other) != "short" for other in others) else None
    return None if is_stage(label) else label


def flags_for(stages: Sequence[str], others: Sequence[str] = ()) -> str:
    """The options that make stages of some columns and leave out others, quoted for a shell."""
    plain = [name for name in stages if "," not in name]
    options = [("--times", ",".join(plain))] if plain else []
    options += [("--column", f"{name}=time") for name in stages if "," in name]
    options += [("--ignore", name) for name in others]
    return " ".join(f"{option} {shlex.quote(value)}" for option, value in options)


def _refusal(names: Sequence[str], alike: bool) -> str:
    roles = {role.heading: name for name, role in JOB_ROLES.items()}
    close = get_close_matches(names[-1].title(), roles, n=1, cutoff=0.8)
    example = shlex.quote(f"{names[-1]}={roles[close[0]] if close else 'due'}")
    text = (
        f"it is unclear what the numbers under {', '.join(map(quote, names))} are. "
        f"If they are processing times, give {flags_for(names)}; to leave them out, give "
        f"{flags_for([], names)}; or give another role, as in --column {example}"
    )
    if alike:
        text += ". --times makes stages in series; head parallel machines like 'Stage 1 M2'"
    if any(re.match("transport|transfer|travel", key(name)) for name in names):
        text += ". Transport needs the stage that it leads to, as in 'Transport to Stage 2'"
    return text
