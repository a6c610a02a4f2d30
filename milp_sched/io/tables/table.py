"""The table on a sheet: its header and data, apart from titles, units, totals and footnotes."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from statistics import median_high

from milp_sched.errors import InputError
from milp_sched.io.tables.cells import Cell, is_date, is_number, key, quote, readings, to_text
from milp_sched.io.tables.sheets import Sheet, letters
from milp_sched.io.tables.totals import rows_of_data
from milp_sched.io.tables.units import ANY_UNIT, remarks
from milp_sched.io.text import Unclear

Known = Callable[[Cell], object]
"""Whether a cell is a word that may head a column."""

_UNIT = re.compile(rf"({ANY_UNIT})\.?|(time)?units?|\W+|[(\[].*|.*/\D{{2,}}", re.I)
_MOST_QUOTED = 12
_REMARK = re.compile(r"#|```|//|\*|(notes?|source)\b", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """Rows and columns are known by their indices on the sheet, which may be `flipped`."""

    sheet: Sheet
    labels: dict[int, str]
    """The heading of each column that is in use: empty if it has none."""
    rows: list[int]
    header: int | None
    flipped: bool = False
    units: dict[int, str] = field(default_factory=dict)
    upper: dict[int, str] = field(default_factory=dict)
    """The row above the headings, as it stands."""

    def above(self, column: int) -> str:
        """The heading over a column's own. An empty cell continues the one to its left."""
        if not self.upper or self.upper.get(column) == self.labels[column]:
            return ""
        left = (c for c in range(column, -1, -1) if self.upper.get(c))
        start = next(left, None)
        if start is None or self.upper[start] == self.labels.get(start):
            return ""
        is_title = start == min(self.labels) and not self.flipped and not self.is_numeric(start)
        return "" if is_title else self.upper[start]

    def cell(self, row: int, column: int) -> Cell:
        return self.sheet.rows[column][row] if self.flipped else self.sheet.rows[row][column]

    def text(self, row: int, column: int) -> str:
        return to_text(self.cell(row, column))

    def filled(self, column: int) -> list[Cell]:
        return [cell for row in self.rows if (cell := self.cell(row, column)) != ""]

    def is_numeric(self, column: int) -> bool:
        """Whether it is meant to hold numbers, though some cells may be faulty."""
        filled = (cell for row in self.rows if (cell := self.cell(row, column)) != "")
        cells = list(islice(filled, 200))
        numbers = sum(is_number(cell) or str(cell).startswith("=") for cell in cells)
        return 3 * numbers >= len(cells) > 0

    def number(self, row: int, column: int) -> float:
        cell = self.cell(row, column)
        point, comma = readings(cell)
        if point is None or comma is None or point == comma:
            if (value := comma if point is None else point) is None:
                raise self.error(row, column, _why_no_number(cell))
            return value
        pointed = "." in str(cell) and self.sheet.separator != ";"
        if mark := self.sheet.mark or ("." if pointed else None):
            return point if mark == "." else comma
        cause = f"{quote(cell)} can mean {min(point, comma):g} or {max(point, comma):g}"
        advice = "write it without a thousands separator, or with a fourth decimal"
        raise Unclear(f"{self.place(row, column)}: {cause}; {advice}", ", or give --decimal")

    def name(self, column: int) -> str:
        """What the user knows a column by: its heading, or else its letter."""
        return self.labels[column] or self.letter(column)

    def letter(self, column: int) -> str:
        """In a flipped table it is the number of a row of the sheet."""
        return str(column + 1) if self.flipped else letters(column)

    def full_heading(self, column: int) -> str:
        """With what a row of units, and a heading above it, put in brackets."""
        more = [self.units.get(column, "").strip("()[]"), *remarks(self.above(column))]
        return self.labels[column] + "".join(f" ({text})" for text in more if key(text))

    def place(self, row: int | None, column: int | None) -> str:
        place = self.sheet.place(*((column, row) if self.flipped else (row, column)))
        label = column is not None and self.labels.get(column)
        return f"{place} ({quote(label)})" if label else place

    def error(self, row: int | None, column: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def note(self, row: int | None, column: int | None, text: str) -> None:
        self.sheet.notes.append(f"{self.place(row, column)}: {text}")

    def flip(self, *, headed: bool = True) -> "Table":
        """The table whose rows are this one's columns: if `headed`, the first is its header."""
        first, *others = self.labels
        rows = self.rows if self.header is None else [self.header, *self.rows]
        if not headed:
            return Table(self.sheet, dict.fromkeys(rows, ""), [first, *others], None, True)
        return Table(self.sheet, {r: self.text(r, first) for r in rows}, others, first, True)

    def without_totals(
        self, is_job: Callable[[int], bool] = lambda row: False, marks: Sequence[int] = ()
    ) -> "Table":
        return replace(self, rows=rows_of_data(self, is_job, marks))

    def leave_out(self, headings: Collection[str]) -> None:
        for c in [c for c in self.labels if key(self.name(c)) in map(key, headings)]:
            self.note(None, c, "left out")
            del self.labels[c]


def _why_no_number(cell: Cell) -> str:
    if cell == "":
        return "is empty, but needs a number"
    if str(cell).startswith("="):
        advice = "open the workbook in a spreadsheet, recalculate it and save it"
        return f"the formula {quote(cell)} has no saved value; {advice}"
    if is_date(cell):
        return (
            f"{quote(cell)} is a date or a clock time. Calendar dates cannot be mixed with times; "
            "give a number of time units from time 0"
        )
    return f"{quote(cell)} is not a number"


def find_table(sheet: Sheet, known: Known) -> Table:
    """Everything that is passed over gets a note on the sheet."""
    rows = [r for r, row in enumerate(sheet.rows) if row.count("") < len(row)]
    start, has_header = _find_start(sheet, rows[:100], known)
    above, body = rows[:start], rows[start + has_header :]
    header = rows[start] if has_header else None
    labels = [to_text(cell) if has_header else "" for cell in sheet.rows[rows[start]]]
    upper: Sequence[Cell] = ()
    if has_header and above:  # a heading that is merged over two rows stands in the upper one
        upper = sheet.rows[above[-1]]
        labels = [a or (to_text(b) if known(b) else "") for a, b in zip(labels, upper, strict=True)]
    units = {}
    while has_header and body and body[0] != rows[-1]:
        below = sheet.rows[body[0]]
        if all(_UNIT.fullmatch(to_text(cell)) for cell in below if cell != ""):
            units = dict(enumerate(map(to_text, below)))
            above.append(body.pop(0))
        elif _continues_header(labels, below, known):
            upper = labels
            labels = [to_text(b) or a for a, b in zip(labels, below, strict=True)]
            header = body.pop(0)
        else:
            break
    footnotes = _remarks(sheet, body)
    body = [r for r in body if r not in footnotes]
    _fill_merged(sheet, set(body))
    titled = not upper or (upper[0] != "" and not known(upper[0]))
    if not titled and sum(cell != "" for cell in upper) > 1 and not any(map(is_number, upper)):
        above = [r for r in above if sheet.rows[r] is not upper]  # it is part of the header
    _note_passed(sheet, [*above, *sorted(footnotes)])
    used = (
        c for c, label in enumerate(labels) if label or any(sheet.rows[r][c] != "" for r in body)
    )
    spans = dict(enumerate(map(to_text, upper)))
    return Table(sheet, {c: labels[c] for c in used}, body, header, units=units, upper=spans)


def _find_start(sheet: Sheet, rows: list[int], known: Known) -> tuple[int, bool]:
    """Which of `rows` begins the table, and whether it is a header."""
    cells = [[cell for cell in sheet.rows[r] if cell != ""] for r in rows]
    numbers = [sum(map(is_number, row)) for row in cells]
    width = median_high([len(row) for row, n in zip(cells, numbers, strict=True) if n] or [1])
    wide = [k for k, row in enumerate(cells) if 2 * len(row) > width and not _is_comment(row)]
    data = next((k for k in wide if 2 * numbers[k] >= max(numbers) > 0), len(rows))
    words = [sum(bool(known(cell)) for cell in row) for row in cells]
    titled = [k for k in range(len(rows)) if words[k] > max(1, numbers[k])]
    if sheet.separator == " ":  # there the # of a comment is a cell, and shifts the rest
        titled = [k for k in titled if not _is_comment(cells[k])]
    if titled and (titled[0] <= data or not numbers[titled[0]]):
        return max((k for k in titled if k <= max(data, titled[0])), key=words.__getitem__), True
    if plain_words := [k for k in wide if k < data and not numbers[k]]:
        return plain_words[0], True
    first = next((k for k in wide if numbers[k]), 0)
    if first and words[first - 1] and _lacks_corner(sheet, rows[first - 1], rows[first]):
        return first - 1, True
    if any(len(row) == n for row, n in zip(cells[:first], numbers, strict=False)):
        first = 0  # bare numbers are no title, but a row that is too short
    return first, _numbers_columns(sheet, rows[first:], known)


def _lacks_corner(sheet: Sheet, header: int, below: int) -> bool:
    """Whether the row has words over all columns of the one below but its first."""
    top, under = ([c for c, v in enumerate(sheet.rows[r]) if v != ""] for r in (header, below))
    return top == under[1:] and not any(map(is_number, sheet.rows[header]))


def _is_comment(row: Sequence[Cell]) -> bool:
    return bool(re.match(r"#($|\s)|```", str(row[0]))) and not all(map(is_number, row[1:] or [""]))


def _counts(cells: Sequence[Cell]) -> bool:
    values = [readings(cell)[0] for cell in cells]
    return len(values) > 1 and any(values == list(range(k, k + len(values))) for k in (0, 1))


def _numbers_columns(sheet: Sheet, rows: list[int], known: Known) -> bool:
    """Whether the first row is a header such as `Job, 1, 2, 3`."""
    first, last = sheet.rows[rows[0]], sheet.rows[rows[-1]]
    corner, *cells = (a for a, b in zip(first, last, strict=True) if a != "" or b != "")
    if is_number(corner):
        # Lists of points have no such header, and a DataFrame has its own.
        possible = sheet.separator != " " and (sheet.first_row == 1 or rows[0] == 0)
        whole = all(not isinstance(cell, str) or cell.isdecimal() for cell in (corner, *cells))
        telling = len(cells) > 2 or readings(corner)[0] == 0
        if found := possible and whole and telling and _counts([corner, *cells]):
            sheet.notes.append(f"{sheet.place(rows[0])}: read as a header that numbers the columns")
        return found
    heading = corner == "" or (known(corner) and not re.search(r"\d", str(corner)))
    return bool(heading) and _counts([cell for cell in cells if is_number(cell)])


def _continues_header(labels: Sequence[str], below: Sequence[Cell], known: Known) -> bool:
    cells = [cell for cell in below if cell != ""]
    fills_gap = any(cell != "" and not label for label, cell in zip(labels, below, strict=True))
    fills_gap |= below[0] == "" and any(a == b != "" for a, b in pairwise(labels))
    if any(map(is_number, cells)):
        values = [readings(cell)[0] or 0 for cell in cells]
        restarts = len(values) > 1 and all(b in (1, a + 1) for a, b in pairwise([0, *values]))
        return fills_gap and (_counts(cells) or restarts) and below[0] == ""
    return len(cells) > 1 and (fills_gap or sum(bool(known(label)) for label in labels) < 2)


def _remarks(sheet: Sheet, body: list[int]) -> set[int]:
    """Comments anywhere, and lone lines of text that stand apart below the data."""
    found, apart = set(), False
    last = next((r for r in reversed(body) if any(map(is_number, sheet.rows[r]))), -1)
    for r in body:
        row = sheet.rows[r]
        if r > last or str(row[0]).startswith("#"):
            cells = [cell for cell in row if cell != ""]
            apart = apart or (r > last >= 0 and not any(sheet.rows[r - 1]))
            lone = len(cells) == 1 or (sheet.separator == " " and _is_comment(cells))
            if lone and (apart or _REMARK.match(str(cells[0]))):
                found.add(r)
    return found


def _fill_merged(sheet: Sheet, body: set[int]) -> None:
    """Among the data, a merged cell gives its value to all the cells that it covers."""
    merged = [area for area in sheet.appearance.merged if area[0].start in body]
    if merged:
        sheet.rows = [list(row) for row in sheet.rows]  # a copy of the sheet may share them
    for rows, columns in merged:
        across = slice(columns.start, columns.stop)
        cells = sheet.rows[rows.start][across]
        for r in range(rows.start, min(rows.stop, len(sheet.rows))):
            if r in body:
                sheet.rows[r][across] = cells[:1] * len(cells)


def _note_passed(sheet: Sheet, rows: Sequence[int]) -> None:
    """Each is quoted, since it may state a rule."""
    sheet.remarks = rows
    for r in rows[:_MOST_QUOTED]:
        text = " ".join(to_text(cell) for cell in sheet.rows[r] if cell != "")
        sheet.notes.append(f"{sheet.place(r)} ({quote(text, 300)}): left out as a remark")
    if more := rows[_MOST_QUOTED:]:
        sheet.notes.append(f"{len(more)} more remarks are left out, from {sheet.place(more[0])} on")


def only_table(sheets: Sequence[Sheet], known: Known, fits: Callable[[Table], bool]) -> Table:
    """The table on the one sheet that fits, or else on the first. The others are noted."""
    tables = [find_table(sheet, known) for sheet in sheets]
    chosen, *rivals = [table for table in tables if fits(table)] or tables[:1]
    if rivals:
        names = " and ".join(repr(table.sheet.name) for table in (chosen, rivals[0]))
        raise InputError(f"the sheets {names} both hold such a table; give each a file of its own")
    others = [t.sheet for t in tables if t is not chosen]
    if len(others) > 2:
        chosen.sheet.notes.append(
            f"only {chosen.sheet.place()} is read; {len(others)} more are left out"
        )
    else:
        chosen.sheet.notes += [f"{sheet.place()}: left out" for sheet in others]
    return chosen


def match_columns(table: Table, meaning: Callable[[Cell], str | None]) -> dict[str, int]:
    """The column for each meaning that a heading has."""
    found: dict[str, int] = {}
    for c, label in table.labels.items():
        if (role := meaning(label)) and found.setdefault(role, c) != c:
            other = quote(table.labels[found[role]])
            raise table.error(table.header, c, f"gives the {role}, and so does {other}")
    return found


def vocabulary(**patterns: str) -> Callable[[Cell], str | None]:
    """A function that tells which of the patterns a heading matches, in the form of its `key`."""
    either = re.compile("|".join(f"(?P<{name}>{words})" for name, words in patterns.items()))

    def meaning(label: Cell) -> str | None:
        whole = key(re.sub(r"[][()]", " ", to_text(label)))  # `Weight (earliness)`, `Due (min)`
        match = either.fullmatch(whole) or either.fullmatch(key(label))
        return match.lastgroup if match else None

    return meaning
