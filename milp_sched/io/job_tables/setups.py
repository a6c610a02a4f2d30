"""The setups of an instance, from any number of sheets or files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from milp_sched.errors import InputError
from milp_sched.io.job_tables.columns import JobColumns
from milp_sched.io.job_tables.guessing.doubts import doubt_of_text
from milp_sched.io.job_tables.guessing.headings import names_stages
from milp_sched.io.job_tables.guessing.setup_kinds import setup_kind
from milp_sched.io.job_tables.roles import SETUP_COSTS, SETUP_KINDS, SETUP_TIMES, SetupKind
from milp_sched.io.job_tables.setup_matrices import (
    FOLLOWING,
    INITIAL,
    PREVIOUS,
    Block,
    Labels,
    Owner,
    read_matrices,
    setup_time,
    subject,
)
from milp_sched.io.job_tables.shop_table import ShopTable
from milp_sched.io.job_tables.stages import StageDraft
from milp_sched.io.tables.cells import is_number, quote, to_text
from milp_sched.io.tables.names import two_spellings
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table, find_table, match_columns, vocabulary
from milp_sched.io.text import MAX_VALUES, require_at_most
from milp_sched.shop.faults import MOST_MACHINES

_listed = vocabulary(
    stage="stage",
    machine="machine",
    previous=f"{PREVIOUS}|frommachine",
    following=f"{FOLLOWING}|tomachine",
    time="(setup|changeover)?(times?|duration)|setup|changeover",
    cost="(setup|changeover)?costs?",
)
_OF_INITIAL = re.compile("initial|初始", re.IGNORECASE)


def stages_named(sheet: Sheet) -> list[str]:
    """What its name, its titles and its column `Stage` say. This is known before the stages are."""
    lines = ([cell for cell in row if cell != ""] for row in sheet.rows)
    titles = (line[0] for line in lines if line and not any(map(is_number, line)))
    names = [subject(to_text(text)) for text in (sheet.title, *titles) if not _listed(text)]
    for r, row in enumerate(sheet.rows[:20]):
        for c in (c for c, cell in enumerate(row[:8]) if names_stages(cell)):
            names += [to_text(below[c]) for below in sheet.rows[r + 1 :]]
    if _OF_INITIAL.search(sheet.title):
        names += map(to_text, sheet.rows[0][1:])
    return names


def unify_spellings(table: ShopTable, jobs: JobColumns, sheets: Sequence[Sheet]) -> None:
    """`Steel` and `STEEL` are one family, unless the setups list both."""
    for role in jobs.columns.keys() & {"family", "group"}:
        pairs = two_spellings(row[role] for row in table.rows)
        cells = (cell for sheet in sheets for row in sheet.rows for cell in row if pairs)
        listed = {*map(to_text, cells), *table.settings.get("families", ())}
        for first, other in (pair for pair in pairs if not listed >= set(pair)):
            jobs.columns[role].note(None, f"{quote(other)} is taken to mean {quote(first)}")
            for row in table.rows:
                row[role] = first if row[role] == other else row[role]


def enter_setups(
    sheets: Sequence[Sheet],
    stated: Mapping[Sheet, SetupKind],
    table: ShopTable,
    stages: Sequence[StageDraft],
    notes: list[str],
) -> dict[SetupKind, list[Sheet]]:
    """Returns the sheets that were taken for times, and for costs."""
    labels = Labels(table.families(), stages)
    count = len(labels.families)
    require_at_most(MAX_VALUES, count**2 * len(stages), "setups")
    for stage, given in zip(stages, table.settings.get("machines", []) * len(stages), strict=False):
        if not stage.machines and isinstance(given, int) and given <= MOST_MACHINES:
            stage.set_count(given)  # so that setups can name the machines
    read = {sheet: _read_sheet(sheet, labels, stated.get(sheet)) for sheet in sheets}
    for kind in SETUP_KINDS:
        blocks = [block for sheet in sheets for block in read[sheet].get(kind, ())]
        _enter(kind, blocks, count, stages, notes)
    return {kind: [sheet for sheet in sheets if kind in read[sheet]] for kind in SETUP_KINDS}


def enter_transport_matrix(sheet: Sheet, shop: StageDraft) -> None:
    """That of a job shop has the layouts of setups, with machines in place of jobs."""
    labels = Labels(shop.labels, [], "transport")
    block, *others = _read_sheet(sheet, labels, SETUP_TIMES)[SETUP_TIMES]
    if others or INITIAL in block.rows or "transport" in shop.data:
        raise sheet.error("a job shop has one table of transport, from machine to machine")
    shop.data["transport"] = [block.rows[k] for k in range(len(shop.labels))]


def _enter(
    kind: SetupKind, blocks: list[Block], count: int, stages: Sequence[StageDraft], notes: list[str]
) -> None:
    for name, row in ((kind.initial, INITIAL), (kind.matrix, 0)):
        having, what = [block for block in blocks if row in block.rows], name.replace("_", " ")
        for (s, k), block in _placed(having, len(stages), what, notes):
            if k is not None:
                stages[s].machines = stages[s].machines or [{}]
            owner = stages[s].data if k is None else stages[s].machines[k]
            if name in owner:
                raise InputError(f"{quote(stages[s].label)} has two tables of {what}")
            matrix = [block.rows.get(previous) for previous in range(count)]
            owner[name] = block.rows[INITIAL] if row == INITIAL else matrix


def _placed(
    blocks: list[Block], stages: int, what: str, notes: list[str]
) -> list[tuple[Owner, Block]]:
    """Those that name no stage serve all stages, or follow their order."""
    named = [(block.owner, block) for block in blocks if block.owner]
    shared = [block for block in blocks if not block.owner or block.owner[1] is None]
    if len(named) == len(blocks):
        missing = sorted(set(range(stages)) - {s for (s, _), _ in named})
        if shared and missing:
            numbers = ", ".join(str(s + 1) for s in missing)
            notes.append(f"there are no {what} for stage {numbers}, so they are 0")
        return named
    in_order = all(block.owner in (None, (s, None)) for s, block in enumerate(shared))
    if len(shared) not in (1, stages) or not in_order:
        cause = f"{len(shared)} tables of {what} do not fit the {stages} stages"
        raise InputError(f"{cause}; give one for all stages, or one for each")
    if stages > 1:
        how = "the one table serves every stage" if len(shared) == 1 else "taken in order"
        notes.append(f"the {what} do not name their stages: {how}")
    of_machines = [(owner, block) for owner, block in named if owner[1] is not None]
    return [*(((s, None), shared[s % len(shared)]) for s in range(stages)), *of_machines]


def _read_sheet(
    sheet: Sheet, labels: Labels, stated: SetupKind | None
) -> dict[SetupKind, list[Block]]:
    owner, tops = labels.owner_in(sheet.title), sheet.rows[:20] if len(sheet.rows[0]) < 20 else []
    headers = [set(map(_listed, row)) for row in tops]
    if any({"previous", "following"} <= roles and roles & {"time", "cost"} for roles in headers):
        table = find_table(sheet, _listed)
        columns = _list_columns(table, labels.what)
        if {"time", "cost"} <= columns.keys():
            values = {SETUP_TIMES: columns["time"], SETUP_COSTS: columns["cost"]}
        elif "cost" in columns:
            values = {SETUP_COSTS: columns["cost"]}
        else:
            values = {stated or setup_kind(sheet, labels): columns["time"]}
        found = {kind: _read_list(table, columns, c, labels, owner) for kind, c in values.items()}
    elif _OF_INITIAL.search(sheet.title):
        found = {stated or setup_kind(sheet, labels): _read_initial(sheet, labels)}
    else:
        found = {stated or setup_kind(sheet, labels): read_matrices(sheet, labels, owner)}
    if not all(found.values()):
        raise sheet.error("holds no setup times" if labels.stages else "holds no times")
    return found


def _read_initial(sheet: Sheet, labels: Labels) -> list[Block]:
    """A table of jobs by stages, or of stages by jobs."""
    table = find_table(sheet, lambda cell: not is_number(cell) and labels.family(cell) is not None)
    count, first = len(labels.families), next(iter(table.labels))
    on_top = len({labels.family(label) for label in table.labels.values()} - {None}) == count
    down = {labels.family(table.cell(row, first)) for row in table.rows} == set(range(count))
    if on_top and (not down or names_stages(table.labels[first])):
        table = table.flip()
    first, *others = table.labels
    row_of = {labels.family(table.cell(row, first)): row for row in table.rows}
    if None in row_of:
        raise labels.stranger(table, row_of[None], first)
    if not len(row_of) == len(table.rows) == count:
        raise sheet.error(f"needs exactly one row for each of the {count} names")
    table = replace(table, rows=[row_of[k] for k in range(count)])
    return [
        Block(
            labels.owner(table.labels[c]), {INITIAL: [setup_time(table, r, c) for r in table.rows]}
        )
        for c in others
    ]


def _list_columns(table: Table, what: str) -> dict[str, int]:
    columns = match_columns(table, _listed)
    for c in sorted(table.labels.keys() - columns.values()):
        if table.is_numeric(c) or doubt_of_text(table, c):
            raise table.error(None, c, "may state a rule; remove it if it does not")
        table.note(None, c, "left out")
    if "stage" not in columns and "machine" in columns:
        columns["stage"] = columns.pop("machine")
    table.sheet.notes.append(f"any pair that the list of {what} leaves out is taken as 0")
    return columns


def _read_list(
    table: Table, columns: dict[str, int], values: int, labels: Labels, owner: Owner | None
) -> list[Block]:
    """A row for each pair of jobs. `values` is the column of their times or costs."""
    count = len(labels.families)
    blocks: dict[Owner | None, Block] = {}
    seen = set()
    for row in table.rows:
        if "stage" in columns:
            owner = labels.owner_at(table, row, columns["stage"], columns.get("machine"))
        previous = labels.previous(table.text(row, columns["previous"]) or "initial")
        following = labels.family(table.cell(row, columns["following"]))
        if previous is None or following is None:
            raise labels.stranger(
                table, row, columns["previous" if previous is None else "following"]
            )
        if (owner, previous, following) in seen:
            raise table.error(row, None, "this pair already has a setup at this stage")
        seen.add((owner, previous, following))
        if owner not in blocks:
            blocks[owner] = Block(owner, {k: [0] * count for k in range(count)})
        setup = setup_time(table, row, values, previous == following)
        blocks[owner].rows.setdefault(previous, [0] * count)[following] = setup
    return list(blocks.values())
