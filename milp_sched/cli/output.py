"""Tables on standard output, messages on standard error, and exit codes."""

import csv
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer
from rich.cells import cell_len

from milp_sched.runtime.progress import columns as terminal_columns
from milp_sched.runtime.progress import tell

if TYPE_CHECKING:
    from milp_sched.fronts.front import AnyFront

VIOLATION, BAD_INPUT, PARTIAL, INFEASIBLE, INTERRUPTED = 1, 2, 3, 4, 130

CsvFlag = Annotated[bool, typer.Option("--csv", help="Print only CSV on standard output.")]
AllFlag = Annotated[
    bool, typer.Option("--all", help="On a terminal too, print every point of a long front.")
]
_FEWEST_LINES, _OTHER_LINES = 11, 7
"""Of a screen: for a front's points, and for its header, its summary and the next prompt."""


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    tell("\n".join(map(printable, message.split("\n"))))


def wrapped(text: str, stream: TextIO | None = None, indent: str = "") -> str:
    """A paragraph in lines that fit the terminal. For a file or a pipe it stays one line."""
    if not (stream := stream or sys.stdout).isatty():
        return text
    whole_words: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(
        text, terminal_columns(stream) - 1, subsequent_indent=indent, **whole_words
    )


def say_wrapped(text: str) -> None:
    """As `say`, for sentences: a terminal does not get them broken within a word."""
    tell("\n".join(wrapped(printable(line), sys.stderr, "  ") for line in text.split("\n")))


def _cell(value: Any, as_csv: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower() if as_csv else "yes" if value else "no"
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value if as_csv else round(value, 6))).removesuffix(".0")
    return str(value) if as_csv else printable(str(value))


def table_lines(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """An aligned table that never wraps or cuts a value. Text goes left and numbers right."""
    rows = list(rows)
    cells = [list(columns), *([_cell(value, False) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    left = [any(isinstance(row[k], str | bool) for row in rows) for k in range(len(columns))]

    def pad(text: str, k: int) -> str:
        space = " " * (widths[k] - cell_len(text))
        return text + space if left[k] else space + text

    return ["  ".join(pad(text, k) for k, text in enumerate(row)).rstrip() for row in cells]


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], as_csv: bool) -> None:
    if as_csv:
        from milp_sched.io.tables.writing import csv_text

        writer = csv.writer(sys.stdout, lineterminator="\n")
        for row in (columns, *rows):
            writer.writerow(csv_text(v) if isinstance(v, str) else _cell(v, True) for v in row)
    else:
        print("\n".join(table_lines(columns, rows)))
    sys.stdout.flush()


def print_front(front: "AnyFront", as_csv: bool, every: bool = False) -> None:
    """The points, and then a summary and the run's notes."""
    from milp_sched.io.digests import EDITED

    rows = [(*point.objectives, point.proven) for point in front]
    if as_csv:
        print_table([*front.objective_names, "proven"], rows, True)
    elif sys.stdout.isatty() and len(front) > 2:
        print("\n".join(_for_a_screen(front, every)))
    else:
        numbered = [(k, *row) for k, row in enumerate(rows, 1)]
        print_table(["point", *front.objective_names, "proven"], numbered, False)
    stream = sys.stderr if as_csv else sys.stdout
    print(wrapped(_summary(front), stream, "  "), file=stream, flush=True)
    for note in front.notes:
        if note != EDITED:  # which loading has said already
            say_wrapped(f"note: {note}")


def _for_a_screen(front: "AnyFront", every: bool) -> list[str]:
    """The table with its knee marked, and cut down to the screen's height unless `every`."""
    import numpy as np

    from milp_sched.cli.long_fronts import key_points, left_out
    from milp_sched.fronts.choosing import knee, minimised

    room = max(_FEWEST_LINES, shutil.get_terminal_size().lines - _OTHER_LINES)
    values, whole = minimised(front), every or len(front) <= room + 1
    shown, bend = range(len(front)) if whole else key_points(values, room), knee(values)
    rows = [
        (k + 1, *front[k].objectives, front[k].proven, "knee" if k == bend else "") for k in shown
    ]
    header, first, *others = table_lines(["point", *front.objective_names, "proven", ""], rows)
    given, proven = np.array([p.objectives for p in front], dtype=float), [p.proven for p in front]
    lines = [header, first]
    for (a, b), line in zip(pairwise(shown), others, strict=True):
        if b > a + 1:
            lines.append(
                printable(f"  ...  {left_out(given, proven, front.objective_names, a, b)}")
            )
        lines.append(line)
    hint = f"{len(shown)} of {len(front):,} points are shown; --all lists every one"
    return lines if whole else [*lines, hint]


def _summary(front: "AnyFront") -> str:
    facts = ["1 point" if len(front) == 1 else f"{len(front)} points"]
    if front.of_model:
        facts[0] += " of your own model"
    if front.status not in ("heuristic", "infeasible"):
        facts.append(f"{sum(point.proven for point in front)} proven")
    if front.status == "partial" and front.gap is not None:
        facts.append(f"gap {front.gap:.2%}")
    if front.evaluations is not None:
        facts.append(f"{front.evaluations:,} evaluations")
    if front.time_step:
        facts.append(f"time step {front.time_step}")
    if front.verified_by:
        facts.append(f"verified by {front.verified_by}")
    lead = ""
    if front.status == "partial" and front.points:
        from milp_sched.fronts.distance import in_words

        lead = f"{in_words(front.ends, front.epsilon)}; "
    run = ", ".join(filter(None, [front.solver, f"{front.seconds:.1f} s"]))
    return f"{front.status}: {lead}{', '.join(facts)} ({run})"
