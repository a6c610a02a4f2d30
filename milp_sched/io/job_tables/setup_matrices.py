"""The setup matrices on a sheet: one or several, with or without labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from milp_sched.errors import InputError
from milp_sched.io.job_tables.guessing.doubts import SUPPORTED, speaks_of_rule
from milp_sched.io.job_tables.guessing.headings import COST_WORDS, SETUP_WORDS, names_stages
from milp_sched.io.job_tables.stage_headings import numbered, parse_heading
from milp_sched.io.job_tables.stages import StageDraft, find_machine, find_stage
from milp_sched.io.tables.cells import Cell, is_number, key, quote, readings, to_text
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table
from milp_sched.io.tables.units import without_unit

Owner = tuple[int, int | None]
"""A stage, and one of its machines or None."""
INITIAL = -1
"""Stands for the previous job where there is none."""
ALL_MACHINES = "(all)"
PREVIOUS = "(from|prev|previous|preceding|predecessor|before|von|前)(job|group|family)?"
FOLLOWING = "(to|next|following|successor|after|nach|后)(job|group|family)?"

_INITIAL = re.compile(r"(initial|first)(setups?)?|init|start|none|idle|[jg]?0|初始")
_NO_SETUP = ("", "x", "na", "inf", "m")  # as keys: what people put on the diagonal


@dataclass
class Block:
    """The setups of one stage or machine, if it is known which, by the previous job."""

    owner: Owner | None
    rows: dict[int, list[float]] = field(default_factory=dict)
    turned: bool = False


def subject(title: str) -> str:
    """The `M2` of `Setup times M2`."""
    rest = SETUP_WORDS.sub("", COST_WORDS.sub("", title)).replace("_", " ")
    return re.sub(r"(?i)\b(times?|matrix|for|at|on)\b|时间", "", rest).strip(" -.:()")


class Labels:
    """What a table of setups may call the stages, and the jobs or groups: its families."""

    def __init__(
        self, families: Sequence[str], stages: Sequence[StageDraft], what: str = "setups"
    ) -> None:
        self.what = what
        self.families, self.stages, self._match = families, stages, matcher(families)
        self._position = {name: k for k, name in enumerate(families)}
        ends = [re.search(r"(\d{1,9})\D*$", key(name)) for name in families]
        self._numbered = {int(end[1]): k for k, end in enumerate(ends) if end}
        if len(self._numbered) < len(families):
            self._numbered = {k + 1: k for k in range(len(families))}

    def family(self, cell: Cell) -> int | None:
        """By its name. `J2` also means `Job 2`, or else the second."""
        if (name := self._match(cell)) is not None:
            return self._position[name]
        number = numbered(cell, "j|job|g|group|f|family|工件" if self.stages else "m|machine")
        return None if number is None else self._numbered.get(number)

    def previous(self, cell: Cell) -> int | None:
        found = self.family(cell)
        return INITIAL if found is None and _INITIAL.fullmatch(key(cell)) else found

    def owner(self, cell: Cell) -> Owner | None:
        stage = find_stage(self.stages, cell)
        return find_machine(self.stages, cell) if stage is None else (stage, None)

    def owner_in(self, title: str) -> Owner | None:
        rest = subject(title)
        found = self.owner(rest) if rest else None
        if found is None and parse_heading(rest).machine and parse_heading(rest).stage:
            raise InputError(f"{quote(title)} names no stage or machine of the shop")
        return found

    def owner_at(self, table: Table, row: int, stage: int, machine: int | None) -> Owner:
        """The stage in one column or, if another names one, its machine."""
        if (found := self.owner(table.cell(row, stage))) is None:
            raise table.error(
                row, stage, f"{quote(table.cell(row, stage))} is not a stage or machine"
            )
        if machine is None or (cell := table.cell(row, machine)) in ("", ALL_MACHINES):
            return found
        if found[1] is not None or (k := self.stages[found[0]].find_machine(cell)) is None:
            raise table.error(row, machine, f"{quote(cell)} is not a machine of this stage")
        return found[0], k

    def stranger(self, table: Table, row: int, column: int) -> InputError:
        cause = f"{quote(table.cell(row, column))} is none of the {len(self.families)} names"
        return table.error(row, column, f"{cause}, such as {quote(self.families[0])}")


def setup_time(table: Table, row: int, column: int, diagonal: bool = False) -> float:
    cell = table.cell(row, column)
    if diagonal and isinstance(cell, str) and key(cell) in _NO_SETUP:
        return 0
    value = table.number(row, column)
    if value < 0 and not diagonal:
        raise table.error(row, column, f"must be at least 0, not {quote(cell)}")
    return max(value, 0)


class _Layout(NamedTuple):
    """The columns of a matrix."""

    following: list[int]
    previous: int | None
    stage: int | None = None
    machine: int | None = None
    turned: bool = False
    """Whether a row is the next job. Then the initial setups are one more column."""


def _header(cells: Sequence[Cell], used: Sequence[int], labels: Labels) -> _Layout | None:
    """The layout, if this row names every family."""
    found = {labels.family(cells[c]): c for c in used}
    found.pop(None, None)
    if len(found) < len(labels.families):
        return None
    columns = [found[k] for k in range(len(found))]
    if any(readings(cells[c])[0] for c in set(used) - set(columns)):
        return None
    others = [c for c in used if c not in found.values() and labels.previous(cells[c]) != INITIAL]
    left = [c for c in others if c < min(columns)]
    if not left and all(is_number(cells[c]) for c in columns):
        return None  # with no corner, these are rather times
    lead = left[::-1] or others
    stage = next((c for c in lead if names_stages(cells[c]) and len(lead) > 1), None)
    named = {key(cells[c]): c for c in lead}
    machine = None
    if {"stage", "machine"} <= named.keys() and len(lead) > 2:
        stage, machine = named["stage"], named["machine"]
    return _Layout(
        columns, next((c for c in lead if c not in (stage, machine)), None), stage, machine
    )


def _bare(table: Table, row: int, used: list[int], count: int) -> _Layout:
    """The layout where there is no header, and so the columns are in the order of the jobs."""
    named = len(used) == count + 1 and not is_number(table.cell(row, used[0]))
    if len(used) - named != count:
        cause = f"a matrix needs {count} columns, or a header with all {count} names"
        raise table.error(row, None, f"{cause}; there are {len(used)} columns")
    return _Layout(used[named:], used[0] if named else None)


def read_matrices(sheet: Sheet, labels: Labels, owner: Owner | None) -> list[Block]:
    """A row is the previous job. A header, a title or a column `Stage` begins the next matrix."""
    table, count = Table(sheet, {}, [], None), len(labels.families)
    rows = [r for r, cells in enumerate(sheet.rows) if cells.count("") < len(cells)]
    wide = [r for r in rows if len(sheet.rows[r]) - sheet.rows[r].count("") > 1] or rows
    used = [c for c in range(len(sheet.rows[0])) if any(sheet.rows[r][c] != "" for r in wide)]
    blocks = [Block(owner)]
    layout: _Layout | None = None
    for r in rows:
        cells = sheet.rows[r]
        label = layout.previous if layout else None
        previous = None if label is None else labels.previous(cells[label])
        pending = None if blocks[-1].rows else blocks[-1].owner
        if previous is None and (header := _header(cells, used, labels)):
            corner = "" if header.previous is None else to_text(cells[header.previous])
            layout = header._replace(turned=_rows_are_next(sheet, r, corner))
            if layout.turned:
                table.note(r, None, "read with a row for the next job, as its header says")
                layout.following.extend(c for c in used if labels.previous(cells[c]) == INITIAL)
            for c in sorted(set(used) - {*layout.following, *layout[1:-1]}):
                if speaks_of_rule(to_text(cells[c])):
                    raise table.error(r, c, f"{quote(cells[c])} may state a rule. {SUPPORTED}")
                table.note(r, c, "this column is left out")
            blocks.append(Block(labels.owner_in(corner) or pending))
        elif not any(map(key, cells)):
            continue  # a rule of dashes
        elif previous is None and not any(map(is_number, cells)):
            blocks.append(Block(_title(table, r, labels) or pending))
        else:
            layout = layout or _bare(table, r, used, count)
            if layout.stage is not None and cells[layout.stage] != "":
                named = labels.owner_at(table, r, layout.stage, layout.machine)
                if named != blocks[-1].owner:
                    blocks.append(Block(named))
            elif layout.machine is not None and cells[layout.machine] != "":
                raise table.error(r, layout.stage, "is empty, but the machine needs its stage")
            elif layout.previous is None and len(blocks[-1].rows) == count:
                blocks.append(Block(None))
            _add_row(blocks[-1], table, r, layout, labels)
    return [_upright(block, labels, sheet) for block in blocks if block.rows]


def _rows_are_next(sheet: Sheet, row: int, corner: str) -> bool:
    """The corner names the rows first, as in `To \\ From`. A word above names the columns."""
    if re.fullmatch(f"{FOLLOWING}({PREVIOUS})?", key(subject(without_unit(corner)))):
        return key(corner) != "after"  # which may be the job after which the setup comes
    above = [key(cell) for cell in sheet.rows[row - 1][1:] if cell != ""] if row else []
    return not corner and len(above) == 1 and bool(re.fullmatch(PREVIOUS, above[0]))


def _upright(block: Block, labels: Labels, sheet: Sheet) -> Block:
    """With a row for each previous job."""
    missing = [name for k, name in enumerate(labels.families) if k not in block.rows]
    if missing and (block.turned or block.rows.keys() != {INITIAL}):
        where = f" at stage {block.owner[0] + 1}" if block.owner else ""
        side = "before" if block.turned else "after"
        raise sheet.error(
            f"there is no row for the {labels.what} {side} {quote(missing[0])}{where}"
        )
    if not block.turned:
        return block
    following = range(len(labels.families))
    columns = map(list, zip(*(block.rows[k] for k in following), strict=True))
    return Block(block.owner, dict(zip([*following, INITIAL], columns, strict=False)))


def _title(table: Table, row: int, labels: Labels) -> Owner | None:
    """The stage that a row of text names. One as wide as a header is a faulty header."""
    filled = [c for c, cell in enumerate(table.sheet.rows[row]) if key(cell)]
    if len(filled) >= len(labels.families) > 2:
        last = filled[-len(labels.families) :]
        strangers = (c for c in last if labels.family(table.cell(row, c)) is None)
        raise labels.stranger(table, row, next(strangers, last[0]))
    text = " ".join(table.text(row, c) for c in filled)
    if (owner := labels.owner_in(text)) is None:
        table.note(row, None, f"{quote(text, 300)} is left out as a remark")
    return owner


def _add_row(block: Block, table: Table, row: int, layout: _Layout, labels: Labels) -> None:
    previous: int | None = len(block.rows)
    if layout.previous is not None:
        previous = labels.previous(table.cell(row, layout.previous))
    block.turned = layout.turned
    if previous is None or (previous == INITIAL and layout.turned):
        raise labels.stranger(table, row, layout.previous or 0)
    if previous in block.rows:
        raise table.error(row, layout.previous, "this name already has a row at this stage")
    block.rows[previous] = [
        setup_time(table, row, c, k == previous) for k, c in enumerate(layout.following)
    ]
