"""The role of each column of a table of jobs."""

import re
from collections.abc import Mapping
from dataclasses import replace

from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.guessing.doubts import SUPPORTED, doubt_of_text, leave_out
from milp_sched.io.job_tables.guessing.headings import (
    column_role,
    further_place_of,
    names_process,
    names_times,
    place_of,
    role_of,
)
from milp_sched.io.job_tables.operations import STEP, NoFlowShop, gather_operations, names_in
from milp_sched.io.job_tables.roles import MACHINE_ROLES, NAME_ROLES, OF_OPERATIONS
from milp_sched.io.job_tables.routes import gather_routes, lists_machines, split_machines
from milp_sched.io.job_tables.stage_headings import numbered, power_target, stated_machines
from milp_sched.io.tables.cells import is_number, key, quote, readings
from milp_sched.io.tables.names import matcher, split_list
from milp_sched.io.tables.table import Table
from milp_sched.io.tables.units import without_unit

Roles = dict[int, str | None]
_NEEDED = "the columns Job, Machine or Stage, and Time, or Job, Operation and one for each machine"
PLACES = ("stage", "machine", "step")
DUE_OR_DEADLINE = "date called deadline"
"""Which of the two it is depends on the other columns, on all sheets."""


def assign_roles(table: Table, given: Mapping[int, str], problem: str | None = None) -> JobColumns:
    """`given` is what the user has said. Numbers with no role are listed among the times."""
    table, counts = take_machine_counts(table)
    roles: Roles = {}
    for c, label in table.labels.items():
        role = given.get(c) or _role(table, c)
        if role in ("ignore", "total"):
            table.note(None, c, "left out")
        elif label or table.filled(c):
            roles[c] = {"short": "time", "machines": None}.get(role or "", role)
        if role == "weight" and c not in given and re.search(r"(?i)\((k?g|t|lbs?)\)", label):
            advice = f"give --column {label + '=weight'!r}, or --ignore {label!r}"
            raise table.error(None, c, f"a mass may not be the job's importance; {advice}")
    _settle_places(table, roles, given)
    _settle_names(table, roles)
    _settle_parts(table, roles, given)
    _settle_unknown(table, roles)

    jobs = JobColumns(table, [], {}, machine_counts=counts)
    by_operation = not set(PLACES).isdisjoint(roles.values())
    for c, role in roles.items():
        column = Column(table, c, table.rows, declared=c in given)
        if count := stated_machines(column.heading):
            counts[c] = count
        if role in jobs.columns:
            cause = f"gives the {role}, and so does {quote(jobs.columns[role].label)}"
            raise column.error(None, f"{cause}; leave one out with --ignore")
        if role in ("time", None):
            jobs.times.append(column)
        elif role == "transport":
            jobs.transport.append(column)
        elif role == "power" and (power_target(column.heading) or not by_operation):
            jobs.powers.append(column)
        else:
            jobs.columns[role or ""] = column
    if by_operation:
        return _by_operation(jobs, roles, problem)
    if problem == "job-shop":
        raise table.sheet.error(f"a job shop needs a row for each operation, with {_NEEDED}")
    _require_jobs_only(jobs)
    return jobs


def _settle_places(table: Table, roles: Roles, given: Mapping[int, str]) -> None:
    """Find the columns that make each row an operation."""
    labels = table.labels
    named = [c for c, role in roles.items() if role == "job"]
    if len(named) == 2 and (tasks := [c for c in named if further_place_of(labels[c])]):
        roles[tasks[0]] = given.get(tasks[0])  # beside `Job`, a `Task` is one of its operations
    timed = [c for c, role in roles.items() if role == "time"]
    unknown = [c for c, role in roles.items() if role is None]
    owners = [c for c, role in roles.items() if role in NAME_ROLES]
    names = [tuple(table.text(row, c) for c in owners) for row in table.rows]
    repeated = len(set(names)) < len(names) or not all(map(any, names))
    repeated &= any(roles[c] in ("job", "part") for c in owners)
    has_one_time = len(timed) == 1 and (timed[0] in given or names_times(labels[timed[0]]))
    if has_one_time:
        roles |= {c: place_of(labels[c]) for c in unknown}
    for c in (c for c in unknown if repeated and roles[c] is None):
        place = place_of(labels[c]) or further_place_of(labels[c])
        if place == "machine" and has_one_time and not {"stage", place} & {*roles.values()}:
            counts = role_of(labels[c]) == "machines" and all(map(is_number, table.filled(c)))
            roles[c] = None if counts else place
        elif place == "step" and place not in roles.values():
            numbers = [numbered(cell, STEP) for cell in table.filled(c)]
            roles[c] = place if numbers and None not in numbers else None
    if set(PLACES) & {*roles.values()}:
        powers = (c for c in unknown if re.fullmatch(MACHINE_ROLES["power"].words, key(labels[c])))
        roles |= dict.fromkeys(powers, "power")


def _by_operation(jobs: JobColumns, roles: Roles, problem: str | None) -> JobColumns:
    """A flow shop if the routes allow it, and otherwise a job shop."""
    places = {role: jobs.columns.pop(role) for role in PLACES if role in jobs.columns}
    by_machine = places.keys() == {"step"} and not any(names_times(c.heading) for c in jobs.times)
    by_machine &= len(jobs.times) > 1 and problem in (None, "job-shop")
    for column in jobs.times:
        if roles[column.index] is None and not by_machine:
            leave_out(jobs.table, column.index, "it holds numbers")
    if not (len(jobs.times) == 1 or by_machine) or not jobs.name_column():
        cause = f"a table with a row for each operation needs {_NEEDED}"
        raise next(iter(places.values())).error(None, cause)
    machine, stage = places.get("machine"), places.get("stage")
    has_lists = machine and lists_machines(machine, problem)
    if not (by_machine or has_lists or problem == "job-shop"):
        try:
            return gather_operations(jobs, jobs.times[0], places)
        except NoFlowShop:
            if problem is not None:
                raise
    if machine and stage and problem is None:
        pairs = zip(names_in(machine), names_in(stage), strict=True)
        uses = {(name, where) for cell, where in pairs for name in split_machines(cell)}
        if len(dict(uses)) < len(uses):
            advice = "if a name means one machine at all stages, give --problem job-shop"
            raise machine.error(None, f"the rows are not those of a flow shop; {advice}")
    return gather_routes(jobs, places, stated=problem == "job-shop")


def settle_deadline(columns: dict[str, Column]) -> None:
    if column := columns.pop(DUE_OR_DEADLINE, None):
        role = "deadline" if "due" in columns else "due"
        if columns.setdefault(role, column) is not column:
            cause = f"gives the {role}, and so does {quote(columns[role].label)}"
            raise column.error(None, f"{cause}; leave one out with --ignore")
        if role == "due":
            advice = f"head it 'Hard deadline' or give --column {column.label + '=deadline'!r}"
            column.note(None, f"read as a due date, which a job may miss; if none may, {advice}")


def take_machine_counts(table: Table) -> tuple[Table, dict[int, int]]:
    """The table without its row `Machines`, and what that row says of each column."""
    if set(OF_OPERATIONS) <= set(table.labels.values()):
        return table, {}  # then it is a job's name
    first, *others = table.labels
    kinds = (None, "time", "short", "assembly")
    stages = {c for c in others if column_role(table.labels[c]) in kinds}
    for row in (row for row in table.rows if role_of(table.cell(row, first)) == "machines"):
        filled = [c for c in others if table.cell(row, c) != ""]
        if filled and stages.issuperset(filled):
            for c in filled:
                if not table.number(row, c).is_integer() or table.number(row, c) < 1:
                    raise table.error(row, c, "a number of machines must be whole, and at least 1")
            rest = replace(table, rows=[r for r in table.rows if r != row])
            return rest, {c: int(table.number(row, c)) for c in filled}
    return table, {}


def _role(table: Table, column: int) -> str | None:
    label = table.labels[column]
    if label == "#":
        return "label"
    if len(label) == 1 and {"A", "B"} <= set(table.labels.values()):
        return None  # then D is no due date
    if key(without_unit(label)) in ("deadline", "deadlines") and column_role(label) == "due":
        return DUE_OR_DEADLINE
    both = role_of(f"{table.above(column)} {label}")  # as `Due window` above `From`
    return both if both in ("due", "due_from") else column_role(label)


def _settle_names(table: Table, roles: Roles) -> None:
    """Find the column of names, if no heading has shown it, and leave out row numbers."""
    labels = [c for c, role in roles.items() if role == "label"]
    first = next(iter(table.labels))
    if first in roles and roles[first] is None and _numbers_rows(table, first):
        labels.append(first)
    if not labels and not {"job", "part", "product"} & set(roles.values()):
        texts = (c for c, role in roles.items() if role is None and not table.is_numeric(c))
        unique = (c for c in texts if len(set(table.filled(c))) == len(table.rows) or c == first)
        labels = [c for c in unique if c == first or not doubt_of_text(table, c)][:1]
    if labels and not {"job", "part"} & set(roles.values()):
        best = min(labels, key=table.is_numeric)
        labels.remove(best)
        if not role_of(table.labels[best]) and (table.labels[best] or table.header is None):
            table.note(None, best, "read as the jobs' names")
        roles[best] = "job"
    for c in labels:
        table.note(None, c, "left out")
        del roles[c]


def _numbers_rows(table: Table, column: int) -> bool:
    """Whether it is the index that pandas writes, or counts the rows of a table with no header."""
    if table.header is not None or table.labels[column]:
        return not table.labels[column]
    values = [readings(table.cell(row, column))[0] for row in table.rows]
    return len(values) > 3 and any(values == list(range(k, k + len(values))) for k in (0, 1))


def _settle_parts(table: Table, roles: Roles, given: Mapping[int, str]) -> None:
    """A column `Parts` or `Product` that holds the names of other jobs links the rows."""
    jobs = next((c for c, role in roles.items() if role == "job"), None)
    linking = [c for c, role in roles.items() if role in ("part", "product") and c not in given]
    if jobs is None or not linking or table.is_numeric(jobs):
        return
    match = matcher(table.text(row, jobs) for row in table.rows)
    for c in linking:
        links = [
            match(name) not in (None, table.text(row, jobs))
            for row in table.rows
            for name in split_list(table.cell(row, c))
            if key(name)
        ]
        if links and all(links):
            roles[c] = "parts" if roles[c] == "part" else "part_of"


def _settle_unknown(table: Table, roles: Roles) -> None:
    """Leave out the columns of text, unless one may matter."""
    unknown = [c for c, role in roles.items() if role is None]
    texts = [c for c in unknown if not _holds_times(table, c) and not names_process(table.name(c))]
    names = next((c for c, role in roles.items() if role in NAME_ROLES), None)
    jobs = [] if names is None else [table.text(row, names) for row in table.rows]
    stages = [table.labels[c] for c in roles if roles[c] in ("time", None) and c not in texts]
    for c in texts:
        leave_out(table, c, doubt_of_text(table, c, jobs, stages))
        del roles[c]


def _holds_times(table: Table, column: int) -> bool:
    """Most of its cells may be dashes, for jobs that do not go there."""
    cells = [cell for cell in table.filled(column)[:200] if key(cell) not in ("", "x", "na")]
    return table.is_numeric(column) or (bool(cells) and all(map(is_number, cells)))


def _require_jobs_only(jobs: JobColumns) -> None:
    """A row such as `Power`, with a number for each stage and nothing else, is no job."""
    words = "(transport|transfer|setup|changeover)(times?)?|(idle)?power|energy|speed|capacity"
    names = jobs.name_column()
    others = [column for column in jobs.columns.values() if column is not names]
    for j, name in enumerate(jobs.names()):
        if names and re.fullmatch(words, key(name)) and not any(c.text(j) for c in others):
            cause = "this row may state a rule, and is not read as a job; rename or remove it"
            raise names.error(j, f"{cause}. {SUPPORTED}")
