"""What a heading says. The patterns are for the form that `key` gives it."""

import re

from milp_sched.io.job_tables.roles import ID, ROLES, TIME
from milp_sched.io.job_tables.stage_headings import (
    NAMED_MACHINE,
    parse_heading,
    power_target,
    stated_machines,
    transport_target,
)
from milp_sched.io.tables.cells import Cell, key
from milp_sched.io.tables.table import vocabulary
from milp_sched.io.tables.totals import TOTALS
from milp_sched.io.tables.units import remarks, unit_named, without_unit

_STAGE = (
    "(m|mc|mach|machine|maschine|maquina|stage|station|op|operation|process|step|comp|component"
    "|机器|设备|工序|阶段)"
)
_PROCESS = (
    "((saw|drill|mill|turn|grind|weld|paint|coat|polish|sand|bend|punch|stamp|cast|mou?ld|wash|dry"
    "|cool|press|print|pack|test|clean)(ing)?|cut(ting)?|lathe|oven|furnace|kiln|baking|curing"
    "|forging|machining|deburr(ing)?|finishing|packaging|inspection|heattreatment)"
)
"""The headings that are stages with no further evidence. docs/file-reference.md lists them."""
MACHINE_COUNT = "(number|no|num)?(of)?(parallel)?machines(perstage)?|machinecount|机器数量?"
SETUP_WORDS = re.compile(r"set[- ]?ups?|change[- ]?overs?|sdst|rüst|换模|换线|准备|切换|调整", re.I)
COST_WORDS = re.compile(
    r"(?<![a-z])(set[- ]?up|change[- ]?over|rüst)?(costs?|prices?|kosten|coûts?|costes?|costos?)"
    r"(?![a-z])|\b(eur|usd|gbp)\b|[€$£¥]|成本|费用",
    re.I,
)

role_of = vocabulary(
    **{name: role.words for name, role in ROLES.items()},
    label="id|names?|no|nr|number|index|序号|编号|名称",
    time=rf"(p|t|{TIME})?(on|at)?{_STAGE}(no)?\d+{TIME}?|{TIME}\d*",
    short=r"(p|t|s|c)?\d{1,3}|p|pj",  # times as well, but jobs are also called P1 or 1
    machines=MACHINE_COUNT,
    total=f"({TOTALS}){TIME}?",
)
place_of = vocabulary(
    stage=f"(stage|station|process|workcent(er|re)){ID}|阶段",
    machine=f"(?!machines$)(machine|resource){ID}|机器|设备",
    step=f"(operation|op|step|seq|sequence){ID}|工序号?",
)
"""Where an operation is done, in a table with a row for each."""
further_place_of = vocabulary(
    machine="(eligible|alternative|possible|allowed)?machines?(options)?"
    f"|(maschine|maquina|mach|mc|workstation|equipment){ID}",
    step=f"(task|position|pos|routestep|arbeitsgang|operacion){ID}|(op|operation)(order|seq)",
)
"""Headings that say so only where a job has several rows."""


def column_role(label: str) -> str | None:
    """As `role_of`, with the headings that hold a unit or the name of a stage."""
    if transport_target(label):
        return "transport"
    if power_target(label):
        return "power"
    if parse_heading(label).stage is not None or NAMED_MACHINE.fullmatch(label):
        return "time"
    return role_of(label) or role_of(without_unit(label))


def is_heading(label: Cell) -> bool:
    role = column_role(label) if isinstance(label, str) else None
    places = names_stages(label) or bool(place_of(label))
    return role not in (None, "short") or names_job(label) or places


def names_job(label: Cell) -> bool:
    return bool(re.fullmatch(r"(j|job|order|task|part|product|item|工件)\d+", key(label)))


def names_stages(label: Cell) -> bool:
    """Whether it is the corner of a table with a row for each stage, such as `Machine \\ Job`."""
    return bool(re.fullmatch(f"{_STAGE}s?(jobs?|工件)?", key(label)))


def names_process(label: str) -> bool:
    """Such as `Saw`, `Sawing time`, `Saw 2` or `M1 Saw`."""
    pattern = rf"({_STAGE}\d+|{TIME})?{_PROCESS}({TIME}|machine|station)?\d{{0,2}}"
    return bool(re.fullmatch(pattern, key(without_unit(label))))


def names_times(label: str) -> bool:
    """Such as `Processing times`, which stands above stages or machines and is none."""
    return bool(re.fullmatch(f"{_STAGE}s?|[pt]|{TIME}(on|at)?", key(without_unit(label))))


def unknown_remark(label: str) -> str | None:
    """What stands in its brackets, unless that is a unit of time, machines or a process."""
    for text in remarks(label):
        known = unit_named(text) or stated_machines(f"({text})") or names_process(text)
        if not known and not re.fullmatch(rf"{_STAGE}?\d+|(time)?units?|mean|sd", key(text)):
            return text
    return None
