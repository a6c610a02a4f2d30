"""Which layout a benchmark file has, and which of its problems is meant."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from milp_sched.errors import InputError
from milp_sched.io.benchmark_layouts import LAYOUTS, NAMED_INSTANCE
from milp_sched.io.benchmark_lines import NUMERIC, Data, Lines, Mismatch, numbered_lines

NO_LAYOUT = f"fits no known layout: {', '.join(LAYOUTS)}, or a table with a header"
ORIENTATIONS = ("jobs-by-machines", "machines-by-jobs")
"""The layouts that also say which way a table runs."""


def parse_layout(
    text: str, path: Path, layout: str | None, jobs: int | None, problem: str | None
) -> tuple[str, list[Data]] | None:
    """The layout's name and the file's problems, or None if the text is rather a table."""
    lines = numbered_lines(text)
    named = layout is not None and layout not in ORIENTATIONS
    as_job_shop = "job-shop" in (layout, problem)
    found, faults = {}, {}
    for name in [layout] if layout else LAYOUTS:
        cursor = Lines(lines, named, jobs, layout is not None, as_job_shop)
        try:
            problems = LAYOUTS[name](cursor)
            if cursor.width():
                raise cursor.mismatch("expected the end of the file")
            found[name] = problems
        except Mismatch as fault:
            faults[name] = fault
    if found:
        name = _decide(found, path, as_job_shop)
        for other in found.keys() & ({"job-shop", "flexible-job-shop"} - {name}):
            also = f"it is read as {name}; if it is in the layout {other}, give that as --format"
            found[name][0]["notes"] = found[name][0].get("notes", {}) | {"layout": also}
        return name, found[name]
    if not named and not _has_size_line([line for _, line in lines[:100]]):
        return None
    name = max(faults, key=lambda name: faults[name].reached)
    if layout:
        raise InputError(f"not in the layout {name}: {faults[name]}")
    raise InputError(f"it {NO_LAYOUT}. The nearest is {name}, but {faults[name]}")


def _decide(found: dict[str, list[Data]], path: Path, as_job_shop: bool) -> str:
    """Which of the layouts that fit is meant."""
    names = list(found)
    routed = [name for name in names if found[name][0]["problem"] == "job-shop"]
    if "flexible-job-shop" in names and path.suffix.lower() == ".fjs":
        return "flexible-job-shop"
    if routed and as_job_shop:
        names = routed
    elif routed != names:
        names = [name for name in names if name not in routed]
    cause = ""
    if names == ["pyscheduling", "distributed"]:
        count = found["distributed"][0]["factories"]
        # Naderi and Ruiz name their files for the count of factories: I_2_4_2_1 and Ta001_2.
        if re.match(rf"I_{count}_\d+_{count}_|Ta\d+_{count}(?!\d)", path.stem, re.IGNORECASE):
            return "distributed"
        if count == 1:
            return "pyscheduling"
        cause = f", since the second {count} may count the machines again, or the factories"
    if len(names) > 1:
        fits = f"it fits the layouts {' and '.join(names)} alike{cause}"
        raise InputError(f"{fits}; choose with --format")
    return names[0]


def _has_size_line(lines: list[str]) -> bool:
    if not lines or lines[0].lower().startswith(("number of jobs", "hfsddw", "problem instance:")):
        return True
    if re.fullmatch(r"N:\s*\d+", lines[0]) or lines[3:8:2] in (["0", "1", "2"], ["0", "1", "0"]):
        return True  # the second is `distributed-speeds`, with the machines' numbers
    if any(re.match(NAMED_INSTANCE, line) for line in lines) and "+++" in "".join(lines):
        return True
    if not all(map(NUMERIC.match, lines)) or re.search("[,;]", lines[0]):
        return bool(re.fullmatch(r"\d+(\s+\d+)?", lines[0]))
    return len({len(line.split()) for line in lines}) > 1


def require_table(text: str, is_heading: Callable[[str], bool]) -> None:
    """Refuse lines of numbers among words that are no header, which a table would pass over."""
    lines = [line for line in text[:50_000].splitlines() if line.strip()[:1] not in ("", "#", "`")]
    rows = [line.split() for line in lines]
    numbers = [row for row in rows if all(re.fullmatch(r"[-+.\d]+", word) for word in row)]
    words = [row for row in rows if row not in numbers]
    if 2 * len(numbers) < len(rows) or not words or re.search("[,;|]", "".join(lines[-2:])):
        return
    width = len(numbers[-1])
    if any(len(row) == width and any(map(is_heading, row)) for row in words):
        return
    sized = numbers[0] == [str(len(numbers) - 1), str(width)]
    if sized or len({len(row) for row in numbers}) > 1:
        raise InputError(f"it {NO_LAYOUT}. If it is a table, give --format table")


def choose(problems: list[Data], number: int | None) -> Data:
    count = len(problems)
    if number is None and count > 1:
        raise InputError(f"it holds {count} problems; choose one with --number, from 1 to {count}")
    if number is not None and not 1 <= number <= count:
        raise InputError(f"there is no problem {number}; it holds {count}, counted from 1")
    return problems[(number or 1) - 1]


def set_common_due_date(data: Data, h: float | None) -> None:
    """Biskup and Feldmann's due date: the share `h` of the total time, rounded down."""
    total = sum(job["assembly"] for job in data["jobs"])
    if h is None or not 0 <= h * total < math.inf:
        published = "the published values are 0.2, 0.4, 0.6 and 0.8"
        raise InputError(f"the due date is h times the total time; give --h ({published})")
    for job in data["jobs"]:
        job["due"] = math.floor(Fraction(str(h)) * Fraction(str(total)))
