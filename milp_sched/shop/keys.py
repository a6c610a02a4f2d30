"""The keys of a `flow-shop`, as its JSON file has them."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from milp_sched.shop.instance import Instance, Named
from milp_sched.shop.record import (
    LIST,
    ONE,
    ONE_OR_LIST,
    Count,
    Flag,
    Name,
    Path,
    PositiveTime,
    Time,
    Weight,
)

_Matrix = tuple[tuple[Time, ...], ...]
_StageTime = Annotated[
    Annotated[Time, ONE] | Annotated[tuple[PositiveTime | None, ...], LIST], ONE_OR_LIST
]


class Machine(Named):
    """A machine. Each of its tables of setups and their costs replaces that of its stage."""

    setups: _Matrix | None = None
    initial_setups: tuple[Time, ...] | None = None
    down: tuple[tuple[Time, ...], ...] = ()
    power: Weight = 0
    idle_power: Weight = 0
    setup_costs: _Matrix | None = None
    initial_setup_costs: tuple[Weight, ...] | None = None


class Stage(Named):
    """A stage. `transport` is the time to reach it: one number, or one for each job."""

    machines: Annotated[
        Annotated[Count, ONE] | Annotated[tuple[Machine, ...], Field(min_length=1), LIST],
        ONE_OR_LIST,
    ] = 1
    setups: _Matrix | None = None
    initial_setups: tuple[Time, ...] | None = None
    transport: Annotated[Annotated[Time, ONE] | Annotated[tuple[Time, ...], LIST], ONE_OR_LIST] = 0
    setup_costs: _Matrix | None = None
    initial_setup_costs: tuple[Weight, ...] | None = None

    @property
    def count(self) -> int:
        """How many machines it has."""
        return self.machines if isinstance(self.machines, int) else len(self.machines)


class Job(Named):
    """A job, a part or a product.

    `times` has an entry for each stage: one time for all its machines, 0 to skip it, or a list
    with a time for each machine and None where the job may not run.
    """

    times: tuple[_StageTime, ...] = Field(min_length=1)
    family: Name | None = None
    release: Time = 0
    due: Time | None = None
    due_from: Time | None = None
    weight: Weight = 1
    earliness_weight: Weight = 1
    after: tuple[Name, ...] = ()
    parts: tuple[Name, ...] = ()


class FlowShopKeys(Instance):
    """Each value is valid by itself. `FlowShop` checks that they fit together."""

    problem: Literal["flow-shop"] = "flow-shop"
    objectives: tuple[str, ...] = ("makespan", "tardiness")
    buffers: Literal["unlimited", "blocking", "no-wait"] = "unlimited"
    anticipatory: Flag = False
    permutation: Flag = False
    families: tuple[Name, ...] | None = Field(default=None, min_length=1)
    time_unit: Name | None = None
    stages: tuple[Stage, ...] = Field(min_length=1)
    jobs: tuple[Job, ...] = Field(min_length=1)

    def _named(self) -> Iterator[tuple[Path, Named, str]]:
        return ((("jobs", j), job, f"J{j + 1}") for j, job in enumerate(self.jobs))
