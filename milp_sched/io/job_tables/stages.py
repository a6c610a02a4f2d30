"""The stages of a table, each with one column of times or a column for each machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.job_tables.stage_headings import (
    StageHeading,
    machine_number,
    numbered,
    parse_heading,
    transport_target,
)
from milp_sched.io.tables.cells import Cell, is_number, key, quote, to_text
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.units import without_unit

Finder = Callable[[Cell], int | None]


def machine_finder(labels: Sequence[str]) -> Finder:
    """Finds a machine of a job shop by what it is called. `2`, `M2` and `Machine 2` are alike."""
    match, place = matcher(labels), {label: k for k, label in enumerate(labels)}
    by_number = {n: k for label, k in place.items() if (n := machine_number(label)) is not None}

    def find(cell: Cell) -> int | None:
        if (label := match(cell)) is not None:
            return place[label]
        return None if (number := machine_number(cell)) is None else by_number.get(number)

    return find


@dataclass
class StageDraft:
    columns: list[Column]
    number: int
    """What the user counts it as."""
    data: Data
    """Its keys in the instance, but for its machines."""
    machines: list[Data] = field(default_factory=list)
    """Empty until something says how many there are."""
    labels: list[str] = field(default_factory=list)
    """Only in a job shop, whose machines form its one stage: what the tables call them."""

    @cached_property
    def finder(self) -> Finder:
        return machine_finder(self.labels)

    @property
    def label(self) -> str:
        return self.data.get("name") or f"Stage {self.number}"

    def set_count(self, count: int) -> None:
        self.machines = [{} for _ in range(count)]

    def find_machine(self, cell: Cell) -> int | None:
        """By its name, or else as `2` or `M2`."""
        if self.labels:
            return self.finder(cell)
        names = [machine.get("name", "") for machine in self.machines]
        if not is_number(cell) and (name := matcher(filter(None, names))(cell)):
            return names.index(name)
        number = numbered(cell, "m|mc|machine")
        numbers = [numbered(name, "m|mc|machine") for name in names]
        through_shop = number and number in numbers and None not in numbers
        if through_shop and (not is_number(cell) or (number or 0) > len(names)):
            return numbers.index(number)
        return number - 1 if number and number <= max(1, len(names)) else None

    def to_data(self) -> Data:
        machines = self.machines if any(self.machines) else max(1, len(self.machines))
        return self.data | {"machines": machines}


def find_stage(stages: Sequence[StageDraft], cell: Cell) -> int | None:
    """By its name, or else as `2` or `Stage 2`, or as `M2` where no machines can be meant."""
    if any(stage.labels for stage in stages):
        return None
    names = [stage.data.get("name", "") for stage in stages]
    match = matcher(filter(None, names))
    if not is_number(cell) and (name := match(cell) or match(without_unit(to_text(cell)))):
        return names.index(name)
    by_machine = any(len(stage.columns) > 1 for stage in stages)
    number = numbered(cell, "s|stage|阶段|工序" + ("" if by_machine else "|m|machine|机器"))
    return next((s for s, stage in enumerate(stages) if stage.number == number), None)


def find_machine(stages: Sequence[StageDraft], cell: Cell) -> tuple[int, int] | None:
    """The stage and the machine, from `Stage 1 M2` or from a name that only one machine has."""
    if any(stage.labels for stage in stages) and (own := stages[0].finder(cell)) is not None:
        return 0, own
    heading = parse_heading(to_text(cell))
    if heading.machine is not None:
        s = find_stage(stages, str(heading.stage or heading.name))
        k = None if s is None else stages[s].find_machine(f"M{heading.machine}")
        return None if s is None or k is None else (s, k)
    found = [
        (s, k)
        for s, stage in enumerate(stages)
        for k, machine in enumerate(stage.machines)
        if key(machine.get("name", "")) == key(cell) != ""
    ]
    return found[0] if len(found) == 1 else None


def group_stages(jobs: JobColumns, headings: Sequence[StageHeading]) -> list[StageDraft]:
    """In the order in which jobs pass them: that of their numbers, or from left to right."""
    groups: dict[object, list[tuple[Column, StageHeading]]] = {}
    for column, said in zip(jobs.times, headings, strict=True):
        stage_key = (said.stage or key(said.name or "")) if said.of_machine else column
        groups.setdefault(stage_key, []).append((column, said))
    members = list(groups.values())
    if all_numbered := all(said.stage is not None for said in headings):
        members.sort(key=lambda group: group[0][1].stage or 0)
    stages: list[StageDraft] = []
    taken: set[int | str] = set()
    for place, group in enumerate(members, 1):
        if all(said.machine is not None for _, said in group):
            group.sort(key=lambda pair: pair[1].machine or 0)
        (column, first), columns = group[0], [column for column, _ in group]
        number = (first.stage or 0) if all_numbered else place
        if number in taken:
            raise column.error(None, f"stage {number} already has its times")
        name = first.name
        if name is None and first.stage not in (None, place):
            name = first.label or f"Stage {first.stage}"
        while name and name in taken:
            name += "'"
        taken |= {number, name or number}
        stage = StageDraft(columns, number, {"name": name} if name else {}, _machines(group))
        count = jobs.machine_counts.get(column.index, 1) if column.table is jobs.table else 1
        if count > 1 and len(columns) not in (1, count):
            raise column.error(None, f"the stage has {count} machines, not {len(columns)}")
        if count > 1 and len(columns) == 1:
            stage.set_count(count)
        stages.append(stage)
    return stages


def enter_transport(columns: Sequence[Column], stages: Sequence[StageDraft]) -> None:
    """A column that names no stage has been declared to hold between all of them."""
    for column in (column for column in columns if not column.is_blank):
        times = [column.amount(j) for j in range(len(column.rows))]
        target = transport_target(column.heading)
        s = find_stage(stages, target) if target else None
        if target and s is None:
            raise column.error(None, f"{quote(target)} is not a stage")
        for stage in stages[1:] if s is None else [stages[s]]:
            if "transport" in stage.data:
                raise column.error(None, f"the transport to {quote(stage.label)} is given twice")
            stage.data["transport"] = times[0] if len(set(times)) == 1 else times


def _machines(group: Sequence[tuple[Column, StageHeading]]) -> list[Data]:
    if len(group) == 1 and group[0][1].machine_name is None:
        return []
    machines, seen = [], set()
    for k, (column, said) in enumerate(group, 1):
        name = said.machine_name or (None if said.machine == k else f"M{said.machine}")
        if (said.machine or name) in seen:
            raise column.error(None, "this machine already has a column at its stage")
        seen.add(said.machine or name)
        machines.append({"name": name} if name else {})
    return machines
