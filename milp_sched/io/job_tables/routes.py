"""The routes and the machines of a job shop, from a row for each operation."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from milp_sched.io.job_tables.columns import DASHES, Column, JobColumns, Routes
from milp_sched.io.job_tables.operations import STEP, by_job, names_in, rows_by_job
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.job_tables.stage_headings import machine_number, numbered
from milp_sched.io.job_tables.stages import Finder, StageDraft, machine_finder
from milp_sched.io.tables.cells import is_number, key, quote
from milp_sched.io.tables.names import two_spellings
from milp_sched.io.tables.units import without_unit

_OR = re.compile(r"[,;/|，、\n]| or ")
_AND = re.compile(r"(?i)m\d+( *(\+|&|and) *m\d+)+")


def gather_routes(jobs: JobColumns, places: dict[str, Column], stated: bool) -> JobColumns:
    """The same with a row for each job. `stated` says that the problem is known to be this one."""
    machine, step = places.get("machine"), places.get("step")
    if (stage := places.get("stage")) and machine and step:
        stage.note(None, "left out, as a job shop has only machines")
    elif machine:
        step = step or stage
    elif stage or len(jobs.times) == 1:
        machine, step = (stage, step) if stage else (step, None)
    rows_of = rows_by_job(jobs)
    if stated and step:  # then `a` and `A` are two jobs, if each has a first operation
        apart = rows_by_job(jobs, exactly=True)
        rows_of = apart if all("1" in map(step.text, rows) for rows in apart) else rows_of
    operations = [_operations(jobs, rows, step) for rows in rows_of]
    routes = Routes(operations, machine, jobs.columns.pop("power", None))
    return replace(by_job(jobs, rows_of), times=jobs.times, routes=routes)


def _operations(jobs: JobColumns, rows: list[int], step: Column | None) -> list[list[int]]:
    """A job's rows, by operation and in the order of its route."""
    if step is None:
        return [[j] for j in rows]
    names = jobs.name_column()
    for j in rows:
        if not step.text(j) and (j == rows[0] or (names and names.text(j))):
            raise step.error(j, "is empty, but each operation needs it")
    own = replace(step, rows=[step.rows[j] for j in rows])
    name = dict(zip(rows, names_in(own), strict=True))
    if all(map(is_number, name.values())):
        number = {j: step.number(j) if step.text(j) else None for j in rows}
    else:
        number = {j: numbered(name[j], STEP) for j in rows}
    number_of = {name[j]: n for j, n in number.items() if n is not None}
    if number_of.keys() == set(name.values()):
        rows = sorted(rows, key=lambda j: number_of[name[j]])
        return [list(same) for _, same in groupby(rows, key=lambda j: number_of[name[j]])]
    operations = [list(same) for _, same in groupby(rows, key=name.get)]
    if len(operations) > len(set(name.values())):
        cause = "a name comes again, as a later operation or for a further machine"
        raise step.error(rows[0], f"in this job {cause}; number the operations")
    return operations


def split_machines(text: str) -> list[str]:
    """Those in a cell such as `M1, M2`, `Lathe/Mill` or `M1 M2`."""
    words = text.split()
    if None not in map(machine_number, words):
        return words
    return [name.strip() for name in _OR.split(text.strip("[]{}")) if name.strip()] or [text]


def lists_machines(column: Column, problem: str | None) -> bool:
    """Whether some cell names several, which only the table of a job shop may do."""
    texts = [column.text(j) for j in range(len(column.rows))]
    cells = set(texts)
    lists = {j: names for j, names in enumerate(map(split_machines, texts)) if len(names) > 1}
    is_sure = key(column.heading).endswith("s") or any(
        cells & set(names) or None not in map(machine_number, names) or " or " in texts[j]
        for j, names in lists.items()
    )
    if not lists or problem == "job-shop" or (is_sure and problem is None):
        return bool(lists)
    first = min(lists)
    if is_sure:
        raise column.error(first, "in a flow shop, each machine needs a row of its own")
    if problem is None:
        advice = "give --problem job-shop for several, or --problem flow-shop for one"
        raise column.error(first, f"{quote(texts[first])} may be one machine or several; {advice}")
    return False


def in_order(cells: Collection[str]) -> list[str]:
    """The machines that the cells name: by their numbers, or else as they first occur."""
    names = list(dict.fromkeys(name for cell in cells for name in split_machines(cell)))
    respelt = {other for _, other in two_spellings(names)}
    by_number = {machine_number(name): name for name in reversed(names)}
    if None in by_number:
        return [name for name in names if name not in respelt]
    return [by_number[number] for number in sorted(by_number, key=lambda number: number or 0)]


def name_of(label: str, k: int) -> str | None:
    """The name of the k-th machine, if a table calls it so. `M1` is the first's by default."""
    name = f"M{label}" if label.isdecimal() else label
    return None if name == f"M{k + 1}" else name


def list_machines(jobs: JobColumns, routes: Routes, lists: Sequence[list[str]]) -> StageDraft:
    """All in one stage. The first of `lists` that has every machine in use gives their order."""
    for extra in (*jobs.transport, *jobs.powers):
        cause = "a job shop has a column 'Power', and a sheet 'Transport' from machine to machine"
        raise extra.error(None, f"is for the stages of a flow shop; {cause}")
    if column := routes.machine:
        cells = dict.fromkeys(filter(None, map(column.text, range(len(column.rows)))))
        labels = in_order(cells)
    else:
        labels = [without_unit(column.label) for column in jobs.times]
        cells = dict.fromkeys(labels)
    for listed in lists:
        find = machine_finder(listed)
        used = {k for cell in cells for k in _machines_in(cell, find)}
        if None not in used:
            labels = listed
            for label in (label for k, label in enumerate(listed) if k not in used):
                jobs.table.sheet.notes.append(f"no operation can use the machine {quote(label)}")
            break
    names = [name_of(label, k) for k, label in enumerate(labels)]
    return StageDraft(jobs.times, 1, {}, [{"name": n} if n else {} for n in names], labels)


def _machines_in(cell: str, find: Finder) -> list[int | None]:
    return [k] if (k := find(cell)) is not None else list(map(find, split_machines(cell)))


def enter_operations(rows: list[Data], routes: Routes, shop: StageDraft) -> None:
    """Each job's `operations` and `powers`, once the machines have their names."""
    names = [machine.get("name", f"M{k + 1}") for k, machine in enumerate(shop.machines)]
    for job, route in zip(rows, routes.operations, strict=True):
        job["operations"], powers = [], []
        for operation in route:
            times: Data = {}
            power: Data = {}
            for j in operation:
                for k, time in _times(routes.machine, shop, j):
                    if names[k] in times:
                        cause = f"the operation already has a time on {quote(shop.labels[k])}"
                        raise (routes.machine or shop.columns[0]).error(j, cause)
                    times[names[k]] = time
                    if routes.power and (value := routes.power.optional(j)) is not None:
                        power[names[k]] = value
            if not times:
                raise shop.columns[0].error(operation[0], "the operation has a time on no machine")
            job["operations"].append(times)
            alike = len(power) == len(times) and len(set(power.values())) == 1
            powers.append(next(iter(power.values())) if alike else power or None)
        if any(power is not None for power in powers):
            job["powers"] = powers


def _times(machine: Column | None, shop: StageDraft, j: int) -> Iterator[tuple[int, float]]:
    """The machines that a row allows, each with its time."""
    if machine is None:
        found = [shop.find_machine(without_unit(column.label)) for column in shop.columns]
        times = [column.time_if_allowed(j) for column in shop.columns]
    elif not machine.text(j):
        raise machine.error(j, "is empty, but each operation needs it")
    elif _AND.fullmatch(machine.text(j)):
        raise machine.error(j, "an operation needs one machine; write a choice like M1, M2")
    else:
        found = _machines_in(machine.text(j), shop.finder)
        times = _listed_times(shop.columns[0], j, len(found))
    if 0 in times and machine:
        machine.note(j, "a time of 0 bars the operation from its machine")
    return ((k, time) for k, time in zip(found, times, strict=True) if k is not None and time)


def _listed_times(column: Column, j: int, count: int) -> list[float | None]:
    """One for all the machines in a row, or one for each, as in `4/6`."""
    text = column.text(j)
    if count == 2 and re.fullmatch(r"\d+,\d+", text) and column.table.sheet.decimal != ",":
        advice = f"write {text.replace(',', '/')} for two, or give --decimal , for one"
        raise column.error(j, f"{quote(text)} may be one time or two; {advice}")
    words = re.split(r"\s*[;/|]\s*|,?\s+", text)
    words = words if len(words) > 1 or is_number(text) else text.split(",")
    if count == 1 or len(words) == 1:
        return [None if text in DASHES else column.number(j)] * count
    if len(words) != count or not all(re.fullmatch(r"\d+([.,]\d+)?", word) for word in words):
        raise column.error(j, f"{quote(text)} is not one time, or one for each of {count} machines")
    return [round(float(word.replace(",", ".")) * column.scale, 9) for word in words]
