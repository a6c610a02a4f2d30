"""Headings that name a stage and perhaps one of its machines, such as `Stage 1 M2`."""

import re
from typing import NamedTuple
from unicodedata import normalize

from milp_sched.io.tables.cells import Cell, key, readings, to_text
from milp_sched.io.tables.units import bare

_STAGE = r"(?:stage|station|step|operation|op|st|s|工序|阶段)[ _]*(?P<stage>\d{1,6})"
_MACHINE = r"(?:machine|mach|mc|m|机器|设备)[ _]*(?P<machine>\d{1,6})"
_TIME = r"(?:(?:p|t|time|processing[ _]time)[ _]*)?"
_GAP = r"[-–/_., ]*"
_STAGE_NAME, _MACHINE_NAME = r" *: *(?P<name>[^/]+?)", r"(?: *: *(?P<machine_name>.+))?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_TIME}{_STAGE}{_GAP}{_MACHINE}{_MACHINE_NAME}",
        rf"{_TIME}{_STAGE}{_GAP}[(\[]{_MACHINE}[)\]]",
        rf"{_TIME}{_MACHINE}{_GAP}(?:(?:at|of|in) )?{_STAGE}",
        rf"{_STAGE}{_STAGE_NAME} */ *{_MACHINE}{_MACHINE_NAME}",
        rf"{_STAGE}(?:{_STAGE_NAME})?",
        rf"(?P<name>[^\W\d].*?)[-–/_.,: (]+{_MACHINE}\)?",
    )
]
NAMED_MACHINE = re.compile(r"M(\d{1,6}): (.+)")
"""A dedicated machine with its name."""
_MACHINES = re.compile(
    r"[(\[] *(?:(\d{1,7}) *(?:[a-z]+ +){0,2}(?:machines?|台)"
    r"|(?:machines[ :=]*|[x×] ?)(\d{1,7}) *[)\]])",
    re.I,
)


class StageHeading(NamedTuple):
    """What the heading says: numbers, names, or both."""

    stage: int | None = None
    name: str | None = None
    machine: int | None = None
    machine_name: str | None = None
    label: str | None = None
    """A heading such as `M2`, which is a name only if its number is not the stage's place."""

    @property
    def of_machine(self) -> bool:
        return self.machine is not None or self.machine_name is not None


def parse_heading(label: str) -> StageHeading:
    label = label[:200]
    bracketed = re.fullmatch(rf"[^(]+\({_MACHINE}\)", label, re.IGNORECASE)
    for form in _FORMS:
        if found := form.fullmatch(label if bracketed else bare(label)):
            said = found.groupdict()
            stage, machine = (int(said[k]) if said.get(k) else None for k in ("stage", "machine"))
            return StageHeading(stage, said.get("name"), machine, said.get("machine_name"))
    return StageHeading()


def numbered(cell: Cell, stem: str) -> int | None:
    """The 2 of `2`, or of a word of the pattern `stem` and then 2."""
    if (value := readings(cell)[0]) is not None:
        return int(value) if value.is_integer() else None
    found = re.fullmatch(rf"(?:{stem})(\d{{1,9}})", key(cell))
    return int(found[1]) if found else None


def machine_number(cell: Cell) -> int | None:
    """The 2 of `2`, `M2` or `Machine 2`, but not of `1,2` or `M1/2`."""
    found = re.fullmatch(r"(?i)(?:m|mc|machine)?[-_ ]?(\d{1,9})(?:\.0)?", to_text(cell))
    return int(found[1]) if found else None


def stated_machines(label: str) -> int | None:
    """The 2 of `Stage 1 (2 machines)`."""
    found = _MACHINES.search(normalize("NFKC", label))
    return int(found[1] or found[2]) if found else None


def transport_target(label: str) -> str | None:
    """The `Drill` of `Transport to Drill`."""
    pattern = r"(?i)(?:transport(?:ation)?|transfer|travel)(?:[ _]times?)?[ _]to[ _](.+)"
    found = re.fullmatch(pattern, bare(label))
    return found[1] if found else None


def power_target(label: str) -> str | None:
    """The `Drill` of `Power at Drill`."""
    found = re.fullmatch(r"(?i)power[ _](?:at|on)[ _](.+)", bare(label))
    return found[1] if found else None


def fits_heading(name: str | None) -> bool:
    """Whether a name can stand in a heading, and so be read back from it."""
    return bool(re.fullmatch(r"[^\W\d_]([\w -]{0,28}\w)?", name or ""))


def write_heading(heading: StageHeading) -> str:
    """`Stage 1`, `Stage 1 M2`, or with names `Stage 1: Saw / M2: old`."""
    stage = f"Stage {heading.stage}" + f": {heading.name}" * fits_heading(heading.name)
    if heading.machine is None:
        return stage
    machine = f"M{heading.machine}"
    machine += f": {heading.machine_name}" * fits_heading(heading.machine_name)
    return f"{stage}{' / ' if fits_heading(heading.name) else ' '}{machine}"
