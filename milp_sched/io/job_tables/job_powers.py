"""The power that a job draws at a stage of a flow shop, or on one of its machines."""

from collections.abc import Sequence
from typing import Any

from milp_sched.io.job_tables.columns import Column, JobColumns
from milp_sched.io.job_tables.shop_table import Data
from milp_sched.io.job_tables.stage_headings import parse_heading, power_target
from milp_sched.io.job_tables.stages import StageDraft, find_machine, find_stage
from milp_sched.io.tables.cells import key, quote

Place = tuple[int, int | None]
"""A stage, and one of its machines or None."""


def enter_powers(rows: list[Data], jobs: JobColumns, stages: Sequence[StageDraft]) -> None:
    """A machine's column outranks its stage's. An empty cell leaves the machine its own power."""
    columns: dict[Place, Column] = {}
    for column in jobs.powers:
        for place in _places(column, stages):
            if columns.setdefault(place, column) is not column:
                raise column.error(None, f"{quote(columns[place].label)} gives this power too")
    for j, row in enumerate(rows if columns else ()):
        given = {place: column.optional(j) for place, column in columns.items()}
        powers: list[Any] = []
        for s, stage in enumerate(stages):
            own, shared = (
                [given.get((s, k)) for k in range(len(stage.machines))],
                given.get((s, None)),
            )
            by_machine = any(power is not None for power in own)
            powers.append([shared if p is None else p for p in own] if by_machine else shared)
        if any(power is not None for power in powers):
            row["powers"] = powers


def _places(column: Column, stages: Sequence[StageDraft]) -> list[Place]:
    """A column that names no stage has been declared to hold at all of them."""
    target = power_target(column.heading)
    for s, stage in enumerate(stages):
        for k, times in enumerate(stage.columns):
            if column.beside is times or (target and key(target) == key(times.heading)):
                return [(s, k if len(stage.columns) > 1 else None)]
    if not target:
        return [(s, None) for s in range(len(stages))]
    said = parse_heading(target)
    found = find_stage(stages, str(said.stage) if said.stage and not said.of_machine else target)
    if place := (find_machine(stages, target) if found is None else (found, None)):
        return [place]
    raise column.error(None, f"{quote(target)} is not a stage or a machine")
