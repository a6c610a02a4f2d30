"""The lines of a benchmark file, taken one by one as a layout expects them."""

import re
from dataclasses import dataclass
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.tables.cells import quote
from milp_sched.io.text import require_few_cells

Data = dict[str, Any]
"""The JSON of an instance. A layout may add `how` it read the file, and `notes` on what it assumed,
each under the key that it concerns."""
MAKESPAN_ALONE = {"objectives": "the file names no objectives, so the only one is makespan"}
NUMERIC = re.compile(r"[-+]?\.?\d")


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Those that are neither blank nor comments."""
    require_few_cells(text, " ")
    numbered = enumerate(map(str.strip, re.split(r"\r\n?|\n", text.rstrip("\x1a"))), 1)
    return [(k, line) for k, line in numbered if line and not line.startswith(("#", "```"))]


class Mismatch(InputError):
    """The file does not have this layout. The rest of it says how far the two agreed."""

    reached = 0


@dataclass
class Lines:
    """A cursor over the lines that are not blank."""

    lines: list[tuple[int, str]]
    named: bool = False
    """Whether the user has named the layout. If so, a row may run over several lines."""
    jobs: int | None = None
    chosen: bool = False
    """As `named`, but also for the two layouts that only say which way a table runs."""
    as_job_shop: bool = False
    """Whether the user wants a job shop, even if all routes are alike."""
    at: int = 0
    words: int = 0
    """How many of the layout's own words have been passed."""

    def mismatch(self, cause: str, back: int = 0) -> Mismatch:
        k = self.at - back
        place = f"line {self.lines[k][0]}" if k < len(self.lines) else "at the end of the file"
        error = Mismatch(f"{place}: {cause}")
        error.reached = k + self.words
        return error

    def width(self, ahead: int = 0) -> int:
        k = self.at + ahead
        return len(self.lines[k][1].split()) if k < len(self.lines) else 0

    def caption(self, pattern: str = r"[^-+.\d]") -> bool:
        """Pass the lines of text that match, and say if there were any."""
        first = self.at
        while self.width() and re.match(pattern, self.lines[self.at][1], re.IGNORECASE):
            self.at += 1
        return self.at > first

    def title(self) -> None:
        """Pass a first line of text, as many copies of published files have one."""
        if self.at == 0 and self.width() and not NUMERIC.match(self.lines[0][1]):
            self.at = 1

    def word(self, caption: str) -> None:
        if not self.caption(caption):
            raise self.mismatch(f"expected {caption!r}")
        self.words += 1

    def row(self, count: int, what: str, wrap: bool = False) -> list[float]:
        values: list[float] = []
        while not values or (len(values) < count and (wrap or self.named)):
            if not self.width():
                raise self.mismatch(f"expected {what}")
            for word in self.lines[self.at][1].split():
                try:
                    values.append(float(word))
                except ValueError:
                    raise self.mismatch(f"expected {what}, not {quote(word)}") from None
            self.at += 1
        if len(values) != count:
            raise self.mismatch(f"expected {what}: {count} numbers, not {len(values)}", 1)
        return values

    def labelled(self, label: str, count: int) -> list[float]:
        """The numbers in a line that begins with the label and a colon."""
        self.word(rf"{label}\s*:")
        number, text = self.lines[self.at - 1]
        try:
            return Lines([(number, text.partition(":")[2] or "nothing")]).row(count, label)
        except Mismatch as fault:
            fault.reached = self.at + self.words
            raise

    def counts(self, count: int, what: str) -> list[int]:
        return self.whole(self.row(count, what, wrap=True), what)

    def whole(self, values: list[float], what: str) -> list[int]:
        if not all(value.is_integer() and value >= 0 for value in values) or not all(values[:2]):
            raise self.mismatch(f"expected {what}, as whole numbers above 0", 1)
        return [int(value) for value in values]

    def size(self) -> list[int]:
        return self.counts(2, "the numbers of jobs and machines")

    def by_job(self, n: int, m: int) -> list[list[float]]:
        return [self.row(m, f"the times of job {j + 1}") for j in range(n)]

    def by_machine(self, n: int, m: int) -> list[list[float]]:
        rows = [self.row(n, f"the times at stage {k + 1}") for k in range(m)]
        return [list(times) for times in zip(*rows, strict=True)]

    def setups(self, n: int, m: int) -> Data:
        matrices = []
        for k in range(m):
            self.caption(r"SSD|M\d+$")
            matrices.append([self.row(n, f"the setups of machine {k + 1}") for _ in range(n)])
        return {"setups": matrices, "anticipatory": True}

    def pairs(self, n: int, m: int, wrap: bool = False) -> list[list[float]]:
        rows = []
        for j in range(n):
            rows.append(self.row(2 * m, f"the machines and times of job {j + 1}", wrap))
            if rows[-1][::2] not in (list(range(m)), list(range(1, m + 1))):
                raise self.mismatch("the machines are not in order, as in a flow shop", 1)
        return [row[1::2] for row in rows]
