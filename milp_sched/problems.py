"""The problems by name."""

from typing import Any

from milp_sched.errors import unknown
from milp_sched.papers.assembly import HfsAssembly
from milp_sched.papers.group import HfsGroup
from milp_sched.papers.sdst import HfsSdst
from milp_sched.papers.tafsp import Tafsp
from milp_sched.shop.general import FlowShop, JobShop
from milp_sched.shop.instance import Instance
from milp_sched.shop.record import FieldError

PROBLEMS: dict[str, type[Instance]] = {
    "tafsp": Tafsp,
    "hfs-assembly": HfsAssembly,
    "hfs-sdst": HfsSdst,
    "hfs-group": HfsGroup,
    "flow-shop": FlowShop,
    "job-shop": JobShop,
}


def from_dict(data: Any) -> Instance:
    """The instance that a parsed JSON file describes."""
    if not isinstance(data, dict):
        raise FieldError((), 'an instance must be an object with the key "problem"')
    if "problem" not in data:
        raise FieldError(("problem",), f"is missing; choose from {', '.join(PROBLEMS)}")
    if not isinstance(data["problem"], str) or data["problem"] not in PROBLEMS:
        raise FieldError(("problem",), str(unknown("problem", data["problem"], PROBLEMS)))
    return PROBLEMS[data["problem"]](**data)
