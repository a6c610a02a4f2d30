"""Each column that a table may have, declared once for both reading and writing.

A role's name is its key in an instance's JSON. A problem has the column if it has that key.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from milp_sched.errors import located
from milp_sched.io.job_tables.columns import DASHES, Column
from milp_sched.io.shop_options import IDLE_RULES
from milp_sched.io.tables.cells import key, quote
from milp_sched.io.tables.names import split_list
from milp_sched.papers.general_form import BUFFERS, general_settings
from milp_sched.papers.group import Objective
from milp_sched.problems import PROBLEMS


class Kind(NamedTuple):
    """How a cell that is not empty is read, and how a value is written."""

    read: Callable[[Column, int], Any]
    write: Callable[[Any], Any] = lambda value: value
    is_time: bool = False


class Role(NamedTuple):
    heading: str
    """What is written."""
    words: str
    """The headings that are read, as a pattern for their `key`."""
    kind: Kind


def _one_of(choices: Mapping[str, Any], allowed: str = "") -> Callable[[Column, int], Any]:
    by_key = {key(word): value for word, value in choices.items()}

    def read(column: Column, j: int) -> Any:
        if key(text := column.text(j)) not in by_key:
            raise column.error(j, f"must be {allowed or ', '.join(choices)}, not {quote(text)}")
        return by_key[key(text)]

    return read


def _choice(*names: str) -> Kind:
    return Kind(_one_of({name: name for name in names}))


def _objectives(column: Column, j: int) -> list[str]:
    names = [re.sub(r"[- ]+", "_", name.lower()) for name in split_list(column.cell(j))]
    with located(column.place(j)):
        return list(general_settings(names, None)["objectives"])


def _date_or_dash(column: Column, j: int) -> float | None:
    return None if column.text(j) in DASHES else column.date(j)


def _whole(column: Column, j: int) -> int | None:
    if key(column.text(j)) in ("", "all", "unlimited", "inf"):
        return None
    if not float(value := column.number(j)).is_integer():
        raise column.error(j, f"must be a whole number, not {value:g}")
    return int(value)


def _positive(column: Column, j: int) -> float:
    if not (value := column.number(j)):
        raise column.error(j, "must be greater than 0")
    return value


_YES = dict.fromkeys(["yes", "true", "y", "1"], True)
_NO = dict.fromkeys(["no", "false", "n", "0"], False)
FLAG = Kind(_one_of(_YES | _NO, "yes or no"), lambda value: "yes" if value else "no")
TEXT = Kind(Column.text)
OWNER = Kind(lambda column, j: column.text(j))
"""A name that also holds for the empty cells below it."""
NUMBER = Kind(Column.number)
AMOUNT = Kind(Column.amount)
OPTIONAL_NUMBER = Kind(Column.optional)
WHOLE = Kind(_whole)
DURATION = Kind(Column.number, is_time=True)
DATE = Kind(Column.date, is_time=True)
OPTIONAL_DATE = Kind(_date_or_dash, is_time=True)
LIST = Kind(lambda column, j: split_list(column.cell(j)), tuple)
JOBS = Kind(lambda column, j: split_list(column.cell(j)), lambda names: tuple(names) or None)
"""Names of other jobs."""

ID = "(ids?|names?|no|nr|num|number|index|code|s)?"
TIME = (
    "((proc|process|processing|op|operation|run)?times?|processing|durations?|pt|minutes|hours"
    "|(bearbeitungs)?(zeit|dauer)|tiempo|temps|tempo|加工时间)"
)
_WEIGHT = "(weights?|penalty|penalties|costs?)(per[a-z]+)?"
_WHEN = "(dates?|times?)?"

NAME_ROLES = {
    "product": Role("Product", f"product{ID}|产品", OWNER),
    "group": Role("Group", f"(job)?(group|family){ID}|组", OWNER),
    "job": Role(
        "Job",
        f"(job|(work)?order|task|item|auftrag){ID}|j|jobs?(machine|stage)s?"
        "|(工件|作业|订单)(号|编号|名称|id)?",
        TEXT,
    ),
    "part": Role("Part", f"part{ID}|零件", TEXT),
}
"""These are written before the processing times."""

OF_OPERATIONS = ("Operation", "Machine", "Time")
"""The headings that a job shop is written with, in place of a column for each stage."""

JOB_ROLES = {
    "family": Role("Setup family", "(setup|changeover)(family|group|class|type)", TEXT),
    "release": Role(
        "Release date",
        f"(job)?(released?|ready|arrival|earlieststart){_WHEN}|(available|ready)(from|at)"
        "|notbefore|r|rj|freigabe(termin)?|释放时间|到达时间",
        OPTIONAL_DATE,
    ),
    "due_from": Role(
        "Due from",
        f"due{_WHEN}from|earliestdue{_WHEN}|(due)?window(from|start|begin)",
        OPTIONAL_DATE,
    ),
    "assembly": Role(
        "Assembly",
        f"(p|{TIME})?(assembly|assembling|assy|montage)(machine|stage)?{TIME}?|pa|装配(时间)?",
        DURATION,
    ),
    "due": Role(
        "Due date",
        "(mean)?(due(dates?|times?)?|deadlines?)(mean)?|d|dj|dd|delivery(date)?"
        f"|due{_WHEN}(to|until)|latestdue{_WHEN}|(due)?window(to|end)"
        "|falligkeit|liefertermin|echeance|fechadeentrega|交货期|交期",
        DATE,
    ),
    "deadline": Role("Hard deadline", "(hard|strict|firm)(deadlines?|due(dates?)?)", OPTIONAL_DATE),
    "due_sd": Role(
        "Due SD",
        "(due(date)?)?(sd|std|stdev|stddev|sigma|σ|(standard)?deviation)(due(date)?)?",
        DURATION,
    ),
    "weight": Role("Weight", "(job)?weights?|w|wj|gewicht|权重", NUMBER),
    "earliness_weight": Role(
        "Earliness weight",
        f"(unit)?(earliness|early){_WEIGHT}?|{_WEIGHT}(of|for)?earliness|we|alpha|α",
        NUMBER,
    ),
    "tardiness_weight": Role(
        "Tardiness weight",
        f"(unit)?(tardiness|tardy|late(ness)?){_WEIGHT}?|{_WEIGHT}(of|for)?tardiness|wt|beta|β",
        NUMBER,
    ),
    "after": Role(
        "After",
        "(after|(immediate)?predecessor|precededby|dependson)(jobs?|orders?|tasks?|s)?"
        "|vorganger|紧前工件",
        JOBS,
    ),
    "parts": Role("Made of", "madeof|assembledfrom", JOBS),
    "part_of": Role("Part of", "partof|goesinto", JOBS),
}

SETTINGS = {
    "problem": Role("Problem", "problem", _choice(*PROBLEMS)),
    "objective": Role("Objective", "objective", _choice(*get_args(Objective))),
    "objectives": Role("Objectives", "objectives", Kind(_objectives, tuple)),
    "buffers": Role("Buffers", "buffers?", _choice(*BUFFERS)),
    "no_wait": Role("No-wait", "nowait", FLAG),
    "blocking": Role("Blocking", "blocking", FLAG),
    "anticipatory": Role("Anticipatory", "anticipatory(setups)?", FLAG),
    "permutation": Role("Permutation", "permutation", FLAG),
    "product_order": Role("Product order", "productorder", FLAG),
    "factories": Role("Factories", "((number|no|num)(of)?)?factories", WHOLE),
    "speed_per": Role("Speed per", "speedper", _choice("operation", "job")),
    "idle": Role("Idle", "idle(rule)?", _choice(*IDLE_RULES)),
    "time_unit": Role("Time unit", "timeunits?", TEXT),
    "assembly_name": Role("Assembly stage name", "assemblystagename", TEXT),
    "families": Role("Families", "families", LIST),
    "setups_file": Role("Setups file", "setups?file", TEXT),
    "setup_costs_file": Role("Setup costs file", "setupcosts?file", TEXT),
    "other_files": Role("Other files", "otherfiles", LIST),
}
"""Each has one value for the whole instance."""

MACHINE_ROLES = {
    "power": Role("Power", "(working|processing|busy)?power", AMOUNT),
    "idle_power": Role("Idle power", "(idle|standby)power|poweridle", AMOUNT),
    "setup_power": Role("Setup power", "(setup|changeover)power|powersetup", OPTIONAL_NUMBER),
    "restart_energy": Role("Restart energy", "restartenergy", OPTIONAL_NUMBER),
    "restart_time": Role("Restart time", "restarttime", Kind(Column.amount, is_time=True)),
    "factory": Role("Factory", "factory(no|number|id)?", WHOLE),
}
"""On the sheet of machines."""

STAGE_ROLES = {
    "transport": Role(
        "Transport",
        "(transport(ation)?|transfer|travel)(times?)?",
        Kind(Column.amount, is_time=True),
    ),
    "shared": Role("Shared", "shared", FLAG),
    "buffer": Role("Buffer", "buffer(size|capacity|places)?", WHOLE),
}
"""On the sheet of stages."""

SPEED_ROLES = {
    "speed": Role("Speed", "speed(s|factor)?", Kind(_positive)),
    "power_factor": Role("Power factor", "powerfactor", NUMBER),
}
"""A row for each speed of the shop, or of a machine."""

TARIFF_ROLES = {
    "start": Role("From", "(from|start|begin)(time)?|time", DATE),
    "price": Role("Price", "(energy|electricity)?(price|tariff)(per[a-z]+)?", NUMBER),
}
"""A row for each period."""


class SetupKind(NamedTuple):
    """What a table by previous and next job may hold."""

    sheet: str
    matrix: str
    initial: str
    """These two are its keys in a stage or a machine."""
    file: str
    """The setting that names its file."""


SETUP_TIMES = SetupKind("Setups", "setups", "initial_setups", "setups_file")
SETUP_COSTS = SetupKind("Setup costs", "setup_costs", "initial_setup_costs", "setup_costs_file")
SETUP_KINDS = (SETUP_TIMES, SETUP_COSTS)

ROLES = NAME_ROLES | JOB_ROLES | SETTINGS
"""In the table of jobs."""
