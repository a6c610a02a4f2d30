"""A table with a row for each operation, as planning systems export it."""

from collections.abc import Hashable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from unicodedata import normalize

from milp_sched.errors import InputError
from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.roles import NAME_ROLES
from milp_sched.io.job_tables.stage_headings import StageHeading, numbered
from milp_sched.io.tables.cells import is_number, quote

_NO_FLOW_SHOP = "in a flow shop, all jobs pass the stages in one order"
STEP = "s|stage|o|op|operation|step|task"
"""What may stand before the number of a stage or an operation."""


class NoFlowShop(InputError):
    """The routes are those of a job shop."""

    def __init__(self, column: Column, j: int | None, cause: str) -> None:
        super().__init__(f"{column.place(j)}: {cause}; {_NO_FLOW_SHOP}")


def rows_by_job(jobs: JobColumns, exactly: bool = False) -> list[list[int]]:
    names = [names_in(c, exactly) for role, c in jobs.columns.items() if role in NAME_ROLES]
    rows_by_name: dict[Hashable, list[int]] = {}
    for j, whole_name in enumerate(zip(*names, strict=True)):
        rows_by_name.setdefault(whole_name, []).append(j)
    return list(rows_by_name.values())


def by_job(jobs: JobColumns, rows_of: list[list[int]]) -> JobColumns:
    """What is said of the jobs themselves, with a row for each."""
    columns = {role: _once(c, rows_of, role in NAME_ROLES) for role, c in jobs.columns.items()}
    table = replace(jobs.table, rows=[jobs.table.rows[rows[0]] for rows in rows_of])
    transport, powers = (
        [_once(c, rows_of, False) for c in cs] for cs in (jobs.transport, jobs.powers)
    )
    return JobColumns(table, [], columns, transport, powers=powers)


def gather_operations(jobs: JobColumns, time: Column, places: dict[str, Column]) -> JobColumns:
    """The same with a row for each job. `places` has the stage, machine or step of each row."""
    rows_of = rows_by_job(jobs)
    stage, machine, step = _settle_places(places, rows_of)
    stages, machines = names_in(stage), names_in(machine) if machine else [""] * len(jobs)

    found: dict[str, dict[str, list[int | None]]] = {}  # [stage][machine][job] the row of its time
    stage_of: dict[str, str] = {}
    for job, rows in enumerate(rows_of):
        for before, j in pairwise([rows[0], *rows]):
            # Under a column `Stage`, each stage may have its own M1.
            shared = stage_of.setdefault(machines[j], stages[j]) != stages[j]
            if machine and shared and "stage" not in places:
                raise NoFlowShop(machine, j, "works at two stages")
            of_stage = found.setdefault(stages[j], {})
            if machines[j] not in of_stage:
                of_stage[machines[j]] = [None] * len(rows_of)
            if of_stage[machines[j]][job] is not None:
                cause = f"the job already has a row for {quote(stages[j])}"
                if (stage is step and not machine) or (stages[before] == stages[j] and not step):
                    advice = "if that is no mistake, give each row an 'Operation' and a 'Machine'"
                    raise stage.error(j, f"{cause}; {advice}")
                raise NoFlowShop(stage, j, cause)
            of_stage[machines[j]][job] = time.rows[j]

    ordered = [sorted(rows, key=step.number) for rows in rows_of] if step else rows_of
    routes = [list(dict.fromkeys(stages[j] for j in rows)) for rows in ordered]
    times, headings = [], []
    for s, name in enumerate(_stage_order(stage, routes, by_routes=step is not None), 1):
        stage_name = None if numbered(name, "s|stage") == s else name
        for own in sorted(found[name], key=lambda own: numbered(own, "m|machine") or 0):
            times.append(replace(time, rows=found[name][own]))
            machine_name = None if is_number(own) else own or None
            headings.append(StageHeading(s, stage_name, numbered(own, ""), machine_name))
    if short := [rows[0] for rows, r in zip(rows_of, routes, strict=True) if len(r) < len(found)]:
        stage.note(short[0], "this job, like any other, skips the stages for which it has no row")
    if machine and any(stage_of[m] != s for m, s in zip(machines, stages, strict=True)):
        advice = "if a name means one machine at all stages, give --problem job-shop"
        machine.note(None, f"each stage has machines of its own; {advice}")
    power = jobs.columns.pop("power", None)
    gathered = replace(by_job(jobs, rows_of), times=times, headings=headings)
    gathered.powers += [replace(power, rows=own.rows, beside=own) for own in times if power]
    return gathered


def names_in(column: Column, exactly: bool = False) -> list[str]:
    """Each in its first spelling. An empty cell repeats the name above it."""
    names: list[str] = []
    first: dict[str, str] = {}
    for text in map(column.text, range(len(column.rows))):
        if not text and not names:
            raise column.error(0, "is empty, but needs a name")
        plain = "".join(normalize("NFKC", text).casefold().split()).rstrip(".")
        names.append(first.setdefault(text if exactly else plain, text) if text else names[-1])
    return names


def _settle_places(
    places: dict[str, Column], rows_of: list[list[int]]
) -> tuple[Column, Column | None, Column | None]:
    """The columns of the stage, of its machine, and of the number that orders a job's steps."""
    step, machine = places.get("step"), places.get("machine")
    stage = places.get("stage") or step or places["machine"]
    for column in places.values():
        if empty := [j for j in range(len(column.rows)) if column.cell(j) == ""]:
            cause = "is empty, but each operation needs it"
            if column is step and machine:  # a job shop lists further machines so
                raise NoFlowShop(column, empty[0], cause)
            raise column.error(empty[0], cause)
    if step and not all(is_number(step.cell(j)) for j in range(len(step.rows))):
        step = None  # it names the operations
    if stage is step and machine and all(len({*map(stage.text, r)}) == len(r) for r in rows_of):
        stage = machine  # each job counts its own steps, and none has a choice of machines
    return stage, None if machine is stage else machine, step


def _stage_order(stage: Column, routes: list[list[str]], by_routes: bool) -> list[str]:
    """By the stages' numbers, or else as the jobs pass them. A machine's number is no order."""
    numbers = {name: numbered(name, STEP) for route in routes for name in route}
    if None not in numbers.values() and not by_routes and "machine" not in stage.heading.lower():
        return sorted(numbers, key=lambda name: numbers[name] or 0)
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(numbers, ()))
    for before, after in dict.fromkeys(pair for route in routes for pair in pairwise(route)):
        sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except CycleError as error:
        circle = " before ".join(map(quote, error.args[1]))
        raise NoFlowShop(stage, None, f"the rows put {circle}") from None


def _once(column: Column, rows_of: list[list[int]], is_name: bool) -> Column:
    """A job's own value may stand in one of its rows or in all."""
    chosen = []
    for rows in rows_of:
        first, *others = [j for j in rows if column.text(j)] or rows[:1]
        for j in others:
            if column.text(j) != column.text(first) and not is_name:
                raise column.error(j, f"differs from {quote(column.text(first))} in the same job")
        chosen.append(column.rows[first])
    return replace(column, rows=chosen)
