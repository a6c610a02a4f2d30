"""Why a column of text or a sheet that is not understood might state a rule.

Such a one is left out only when the user says so. Any other is left out with a note.
"""

import re
from collections.abc import Collection, Sequence
from unicodedata import normalize

from milp_sched.errors import InputError
from milp_sched.io.tables.cells import is_date, is_number, key, quote, to_text
from milp_sched.io.tables.names import matcher
from milp_sched.io.tables.sheets import Sheet
from milp_sched.io.tables.table import Table

SUPPORTED = "docs/file-reference.md lists the rules that a table can state"

_RULE = re.compile(
    r"\b(releas\w*|arriv\w*|ready|(un)?availab\w*|earliest|latest|start|after|before|until|date"
    r"|due|deadline|window|transport\w*|transfer|travel\w*|lag|delay|wait\w*|nowait|buffer|blocking"
    r"|pred|prede\w+|preced\w+|prereq\w+|success\w+|depend\w+|(in)?eligib\w+|set ?up|change ?over"
    r"|maintenance|down ?time|breakdown|outage|shift|calendar|holiday|energy|power|kwh?|speed"
    r"|capacity|resource|worker|crew|preempt\w*|priority|penalty|factory|factories|tariff|delivery"
    r"|constraint|restriction|rule|limit|max|maximum|minimum|idle)s?\b"
    r"|freigabe|termin\b|vorganger|wartung|fecha|释放|到达|运输|能耗|功率|紧前|前置|维护|缓冲|等待"
)
_CHOICE = re.compile(r"\b(machine|rout(e|ing)|line|plant|tool|fixture|operator|batch|sequence)s?\b")
_STATEMENT = re.compile(r"\b(no ?wait|blocking|not before|only on|must (run|follow|start|wait))\b")
_LABEL = re.compile(r"\b(customer|client|note|remark|comment|description|name|id|no|code)s?\b")
_FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "ja", "nein", "是", "否"}
_MISSING_NUMBER = re.compile(r"(?i)#[A-Z/0]+[!?]?|tb[acd]|\?+|[-\d.,;:–/ ()[\]]+[a-z]{0,7}")


def _spaced(text: str) -> str:
    """Lower-case words with spaces between, from `NoWait`, `no_wait` or `No-wait`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{3})(?=\d)|_", " ", text[:200])
    text = re.sub(r"[\u0300-\u036f]", "", normalize("NFKD", text))
    return re.sub(r"\W+", " ", text).casefold()


def speaks_of_rule(text: str) -> bool:
    return bool(_RULE.search(_spaced(text)))


def doubt_of_text(
    table: Table, column: int, jobs: Collection[str] = (), stages: Collection[str] = ()
) -> str | None:
    label = _spaced(table.labels[column])
    cells = map(to_text, table.filled(column)[:200])
    texts = [text for text in cells if key(text) not in ("", "none", "na") or text[0] in "#?"]
    if not texts:
        return None
    if _RULE.search(label) or _CHOICE.search(label):
        return "its heading may state a rule"
    if stated := [text for text in texts if _STATEMENT.search(_spaced(text))]:
        return f"{quote(stated[0])} may state a rule"
    if _LABEL.search(label):
        return None
    if any(map(is_date, texts)):
        return "it holds dates, which cannot be mixed with times"
    if missing := [text for text in texts if _MISSING_NUMBER.fullmatch(text)]:
        return f"{quote(missing[0])} may stand for a number"
    if all(key(text) in _FLAGS for text in texts):
        return "its yes or no may state a rule"
    for names, what in (() if texts == list(jobs) else jobs, "jobs"), (stages, "stages"):
        match = matcher(names)
        if all(match(text) or match(re.split("[,;+> ]", text)[0]) for text in texts):
            return f"it names {what}"
    if all(re.match(r"(?i)(m|machine ?)\d", text) for text in texts):
        return "it names machines"
    if all(table.labels.get(c) in stages for c in (column - 1, column + 1)):
        return "it stands between two stages"
    return None


def leave_out(table: Table, column: int, why: str | None = None) -> None:
    """A column that is not understood, unless there is a reason `why` it may matter."""
    if table.is_numeric(column):
        why = "it holds numbers"
    if why := why or doubt_of_text(table, column):
        advice = f"if it does not matter, give --ignore {table.name(column)!r}"
        raise table.error(None, column, f"is not understood, and {why}; {advice}. {SUPPORTED}")
    table.note(None, column, "left out, as it holds no numbers")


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
    places = (stage(text) or re.fullmatch(r"(m|machine|stage)s?\d*", key(text)) for text in short)
    doubts = {
        "its name may state a rule": speaks_of_rule(sheet.name or ""),
        f"{quote((stated or [''])[0])} may state a rule": stated,
        "it names jobs": any(len({*map(job, map(to_text, r))} - {None}) > 1 for r in sheet.rows[:9])
        or (numbers and any(map(job, short))),
        "it names stages or machines": numbers and any(places),
        "it has numbers for as many rows as there are jobs": lines == len(jobs) > 1,
    }
    if why := next((why for why, holds in doubts.items() if holds), None):
        raise sheet_refusal(sheet, why)
    top, *rows = (r for r, row in enumerate(sheet.rows) if any(cell != "" for cell in row))
    table = Table(sheet, dict(enumerate(map(to_text, sheet.rows[top]))), rows, top)
    first, *others = [c for c in table.labels if table.filled(c)] or [0]
    for c in others if any(map(job, table.filled(first))) else ():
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
