"""Why a column or a sheet that is not understood might state a rule.

Such a one is neither left out nor taken for a stage until the user says which it is.
That holds for:

- any column whose heading speaks of a rule, as `Energy` and `Eligible machines` do;
- a column of numbers that stands apart from the stages by its place, its unit or its values;
- a column of text with dates, some numbers, yes and no, or names of jobs, stages or machines;
- a sheet whose name or headings speak of a rule, or that has numbers and names jobs or stages.

A title that says `no-wait` or `blocking` needs `--buffers`.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from statistics import median
from unicodedata import normalize

from milp_sched.errors import InputError
from milp_sched.io.job_tables.stage_headings import bare, parse_heading, stated_machines
from milp_sched.io.tables.cells import Cell, is_date, is_number, key, quote, readings, to_text
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table, time_unit

SUPPORTED = (
    "Tables can state release dates, due dates and windows, weights, predecessors, parts, "
    "setups, transport, a time for each machine, power, down times, blocking and no-wait "
    "(docs/files.md)"
)


def _words(english: str, anywhere: str = "") -> re.Pattern[str]:
    return re.compile(rf"\b({english})s?\b" + f"|{anywhere}" * bool(anywhere))


_RULE = _words(
    r"releas\w*|arriv\w*|ready|(un)?availab\w*|avail|earliest|latest|start|begin|not before|after"
    r"|before|until|date|due|deadline|window|transport\w*|transfer|transit|travel\w*|move|lag"
    r"|delay|lead time|wait\w*|nowait|queue|buffer|blocking|blocked|pred|prede\w+|preced\w+"
    r"|prereq\w+|success\w+|depend\w+|(in)?eligib\w+|set ?up|change ?over|maintenance|down ?time"
    r"|breakdown|outage|shift|calendar|holiday|energy|power|kwh?|consumption|emission|co2|speed"
    r"|rate|efficiency|capacity|resource|worker|crew|preempt\w*|priority|penalty|slack|offset"
    r"|earlier|later|earliness|tardiness|lateness|prio|importance|urgency|rush|delivery|change"
    r"|constraint|restriction|rule|limit|max|min(imum)|maximum|idle",
    "freigabe|fruhest|verfugbar|termin\\b|vorganger|wartung|energie|puffer|disponib|llegada|fecha"
    "|释放|到达|就绪|最早|运输|能耗|功率|紧前|前置|维护|缓冲|等待|速度",
)
_CHOICE = _words("machine|route|routing|line|tool|fixture|operator|batch|sequence|down|break")
"""These head a rule if they hold text, but with numbers they may be stages."""
_STATEMENT = _words("no ?wait|blocking|not before|only on|must (run|follow|precede|start|wait)")
_LABEL = _words("customer|client|note|remark|comment|description|name|id|no|number|code|colou?r")
_PROCESS = _words(
    r"\w{3,}ing|saw|cut|drill|mill|lathe|turn|grind|weld|paint|coat|oven|furnace|kiln|bake|cure"
    r"|dry|dryer|cool|wash|press|pack|test|polish|inspection|treatment|machine|stage|station"
)
_OTHER_UNIT = re.compile(
    r"[(\[] *(in )?(k?wh?|[km]?j|k?g|t|[cmk]?m|pcs|%|[$€£¥]|eur|usd) *[)\]]", re.IGNORECASE
)
_FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "ja", "nein", "是", "否"}


def _spaced(text: str) -> str:
    """Lower-case words with spaces between, from `NoWait`, `no_wait` or `No-wait`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{3})(?=\d)|_", " ", text[:200])
    text = re.sub(r"[\u0300-\u036f]", "", normalize("NFKD", text))
    return re.sub(r"\W+", " ", text).casefold()


def speaks_of_rule(text: str) -> bool:
    return bool(_RULE.search(_spaced(text)))


def names_process(text: str) -> bool:
    """Whether it sounds like a stage."""
    return bool(_PROCESS.search(_spaced(text)))


def refusal(table: Table, column: int, why: str, row: int | None = None) -> InputError:
    name = table.name(column)
    role = f"--column {name + '=ROLE'!r}, where ROLE is time, release, due, after or the like"
    return table.error(row, column, f"{why}; give {role}, or --ignore {name!r}. {SUPPORTED}")


def doubt_of_heading(label: str) -> str | None:
    """For a column that would be read as processing times."""
    if unit := _OTHER_UNIT.search(label):
        return f"{unit[0]} is no unit of time"
    own_name = parse_heading(label).stage is not None  # as in `Stage 2: Transfer`
    if speaks_of_rule(label.removeprefix(bare(label)) if own_name else label):
        return "its heading may state a rule"
    return None


def doubt_of_text(
    table: Table, column: int, jobs: Collection[str] = (), stages: Collection[str] = ()
) -> str | None:
    """For a column of text that would be left out."""
    label = _spaced(table.labels[column])
    cells = [cell for cell in table.filled(column)[:200] if key(cell) not in ("", "none", "na")]
    if not cells:
        return None
    if _RULE.search(label) or _CHOICE.search(label):
        return "its heading may state a rule"
    for cell in cells:
        if _STATEMENT.search(_spaced(to_text(cell))):
            return f"{quote(cell)} may state a rule"
    if _LABEL.search(label):
        return None
    if any(map(is_date, cells)):
        return "it holds dates, which cannot be mixed with times"
    if any(re.fullmatch(r"[-\d.,;:–/ ()[\]]+[a-z]{0,7}", to_text(cell)) for cell in cells):
        return "it holds some numbers"
    if all(key(cell) in _FLAGS for cell in cells):
        return "its yes or no may state a rule"
    repeats_names = [table.text(row, column) for row in table.rows] == list(jobs)
    for names, what in (() if repeats_names else jobs, "jobs"), (stages, "stages"):
        match = matcher(names)
        if all(match(cell) or match(re.split("[,;+> ]", to_text(cell))[0]) for cell in cells):
            return f"it names {what}"
    if all(re.match(r"(m|machine ?)\d", to_text(cell), re.IGNORECASE) for cell in cells):
        return "it names machines"
    return None


def require_like_stages(
    table: Table, guessed: Sequence[int], stages: Sequence[int], roles: Mapping[int, str | None]
) -> None:
    """Of the stages, those under unknown headings must not stand apart from the others."""
    if len(stages) < 2:
        return
    runs = [{stages[0]}]
    for left, right in pairwise(stages):
        between = [roles.get(c) for c in range(left + 1, right)]
        if between and "assembly" not in between and (any(between) or len(stages) > 2):
            runs.append(set())
        runs[-1].add(right)
    longest = max(runs, key=len)
    unitless = [c for c in stages if not time_unit(table, c)]
    unfamiliar = [c for c in stages if not names_process(table.labels[c])]
    for c in sorted(set(guessed) & set(unfamiliar)):
        label, why = table.labels[c], None
        if stated_machines(label):
            continue
        if c not in longest:
            why = "it is not beside the other stages"
        elif unfamiliar == [c] and re.fullmatch("(?!Q[AC])[A-Z]{2}", label):
            why = "the other stages have words for names, and it has initials"
        elif unitless == [c] and len(stages) > 2 and bare(label) == label:
            why = "the other stages have a unit of time, and it has none"
        elif c in (stages[0], stages[-1]) and len(table.rows) > 2:
            values = {k: [_value(table.cell(r, k)) for r in table.rows[:200]] for k in stages}
            why = _doubt_of_values(values.pop(c), [*values.values()], dated="due" in roles.values())
        if why:
            raise refusal(table, c, f"it may be no stage, since {why}", table.header)


def _doubt_of_values(own: list[float], rest: list[list[float]], *, dated: bool) -> str | None:
    usual, *others = (median([x for x in values if x] or [0]) for values in (own, *rest))
    rises = [values == sorted(values) for values in (own, *rest)]
    enough = len(set(own)) >= (4 if own[0] == 0 else 6)
    covers = all(date >= sum(times) for date, *times in zip(own, *rest, strict=True))
    doubts = {
        "it holds only 0 and 1": set(own) == {0, 1} and min(others) > 1,
        "its numbers are far larger than the other stages'": usual
        > (4 if len(rest) > 1 else 10) * max(others),
        "it rises from job to job, as dates do": enough and rises[0] and not any(rises[1:]),
        "it always covers the job's other times, as due dates do": covers
        and not dated
        and min(len(rest) - 1, len(own) - 3) > 0,
    }
    return next((why for why, holds in doubts.items() if holds), None)


def _value(cell: Cell) -> float:
    point, comma = readings(cell)
    return point or comma or 0


def require_harmless(sheet: Sheet, jobs: Sequence[str], stages: Sequence[str]) -> None:
    """For a sheet that would be left out."""
    cells = [cell for row in sheet.rows[:200] for cell in row[:200] if cell != ""]
    texts = [to_text(cell) for cell in cells if not is_number(cell)]
    short = [text for text in texts if len(text.split()) <= 4]
    numbers = any(is_number(cell) or str(cell).startswith("=") for cell in cells)
    lines = sum(is_number(next((c for c in row if c != ""), "")) for row in sheet.rows)
    job, stage = matcher(jobs), matcher(stages)
    stated = [text for text in texts if _STATEMENT.search(_spaced(text))]
    stated += [text for text in short if speaks_of_rule(text) and numbers and key(text) != "date"]
    doubts = {
        "its name may state a rule": speaks_of_rule(sheet.name or ""),
        f"{quote((stated or [''])[0])} may state a rule": stated,
        "it names jobs": any(len({*map(job, map(to_text, r))} - {None}) > 1 for r in sheet.rows[:9])
        or (numbers and any(map(job, short))),
        "it names stages or machines": numbers
        and any(
            stage(text) or re.fullmatch(r"(m|machine|stage)s?\d*", key(text)) for text in short
        ),
        "it has numbers for as many rows as there are jobs": lines == len(jobs) > 1,
    }
    if why := next((why for why, holds in doubts.items() if holds), None):
        raise sheet_refusal(sheet, why)
    top, *rows = (r for r, row in enumerate(sheet.rows) if any(cell != "" for cell in row))
    table = Table(sheet, dict(enumerate(map(to_text, sheet.rows[top]))), rows, top)
    first, *others = [c for c in table.labels if table.filled(c)] or [0]
    if any(map(job, table.filled(first))):
        for c in others:
            if why := doubt_of_text(table, c, jobs, stages):
                raise sheet_refusal(sheet, f"in its column {quote(table.name(c))} {why}")


def require_no_buffer_remark(sheet: Sheet) -> None:
    """A title such as `No-wait flow shop` would be passed over, and the rule with it."""
    for r in sheet.remarks:
        text = " ".join(to_text(cell) for cell in sheet.rows[r] if cell != "")
        if re.search(r"\b(no ?wait|blocking)\b", _spaced(text)):
            advice = "give --buffers no-wait, blocking or unlimited"
            raise InputError(f"{sheet.place(r)}: {quote(text)} may state a rule; {advice}")


def sheet_refusal(sheet: Sheet, why: str) -> InputError:
    advice = f"if it does not matter, give --ignore {sheet.name!r}"
    return sheet.error(f"this sheet is not understood, and {why}; {advice}. {SUPPORTED}")
