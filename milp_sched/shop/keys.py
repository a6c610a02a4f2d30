"""The keys of a `flow-shop` and a `job-shop`, as their JSON files have them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from milp_sched.shop.instance import Instance, Named
from milp_sched.shop.record import (
    BY_NAME,
    LIST,
    ONE,
    ONE_LIST_OR_BY_NAME,
    ONE_OR_LIST,
    Count,
    Flag,
    Name,
    Path,
    Places,
    PositiveTime,
    Record,
    Time,
    Weight,
)

_Matrix = tuple[tuple[Time, ...], ...]
_StageTime = Annotated[
    Annotated[Time, ONE] | Annotated[tuple[PositiveTime | None, ...], LIST], ONE_OR_LIST
]
_Power = Annotated[
    Annotated[Weight | None, ONE]
    | Annotated[tuple[Weight | None, ...], LIST]
    | Annotated[dict[Name, Weight], BY_NAME],
    ONE_LIST_OR_BY_NAME,
]
_Operation = Annotated[dict[Name, PositiveTime], Field(min_length=1)]


class Speed(Record):
    """An operation takes its time divided by `speed`, and its power times `power_factor`."""

    speed: PositiveTime
    power_factor: Weight = 1


class Machine(Named):
    """A machine. Its speeds, and each table of setups or their costs, replace the shared ones."""

    setups: _Matrix | None = None
    initial_setups: tuple[Time, ...] | None = None
    down: tuple[tuple[Time, ...], ...] = ()
    power: Weight = 0
    idle_power: Weight = 0
    setup_costs: _Matrix | None = None
    initial_setup_costs: tuple[Weight, ...] | None = None
    factory: Count | None = None
    speeds: tuple[Speed, ...] | None = Field(default=None, min_length=1)
    setup_power: Weight | None = None
    restart_energy: Weight | None = None
    restart_time: Time = 0


_Machines = Annotated[
    Annotated[Count, ONE] | Annotated[tuple[Machine, ...], Field(min_length=1), LIST], ONE_OR_LIST
]


class Stage(Named):
    """A stage. `transport` is the time to reach it: one number, or one for each job."""

    machines: _Machines = 1
    setups: _Matrix | None = None
    initial_setups: tuple[Time, ...] | None = None
    transport: Annotated[Annotated[Time, ONE] | Annotated[tuple[Time, ...], LIST], ONE_OR_LIST] = 0
    setup_costs: _Matrix | None = None
    initial_setup_costs: tuple[Weight, ...] | None = None
    shared: Flag = False
    buffer: Places | None = None

    @property
    def count(self) -> int:
        """How many machines it lists."""
        return self.machines if isinstance(self.machines, int) else len(self.machines)

    @property
    def listed(self) -> tuple[Machine, ...]:
        """Its machines, also where only their count is given."""
        return (Machine(),) * self.machines if isinstance(self.machines, int) else self.machines


class Job(Named):
    """A job, a part or a product.

    In a flow shop, `times` has an entry for each stage: one time for all its machines, 0 to skip
    it, or a list with a time for each machine and None where the job may not run. In a job shop,
    each of its `operations` maps the names of the machines that can do it to their times.
    """

    times: tuple[_StageTime, ...] = ()
    operations: tuple[_Operation, ...] = ()
    family: Name | None = None
    release: Time = 0
    due: Time | None = None
    due_from: Time | None = None
    weight: Weight = 1
    earliness_weight: Weight = 1
    after: tuple[Name, ...] = ()
    parts: tuple[Name, ...] = ()
    deadline: Time | None = None
    powers: tuple[_Power, ...] | None = None

    def __hash__(self) -> int:
        return hash((self.name, self.times))  # Pydantic's own fails on the operations


class ShopKeys(Instance):
    """Each value is valid by itself. `faults` checks that they fit together."""

    objectives: tuple[str, ...] = ("makespan", "tardiness")
    buffers: Literal["unlimited", "blocking", "no-wait"] = "unlimited"
    anticipatory: Flag = False
    families: tuple[Name, ...] | None = Field(default=None, min_length=1)
    time_unit: Name | None = None
    factories: Count = 1
    speeds: tuple[Speed, ...] | None = Field(default=None, min_length=1)
    speed_per: Literal["operation", "job"] = "operation"
    idle: Literal["makespan", "factory", "last", "between"] = "makespan"
    tariff: tuple[tuple[Time, ...], ...] | None = Field(default=None, min_length=1)
    if TYPE_CHECKING:  # each problem declares it last, so that it ends the file
        jobs: tuple[Job, ...]

    @property
    def centres(self) -> dict[Path, Stage]:
        """Its groups of machines, by their place in the file."""
        raise NotImplementedError

    def _named(self) -> Iterator[tuple[Path, Named, str]]:
        return ((("jobs", j), job, f"J{j + 1}") for j, job in enumerate(self.jobs))


class FlowShopKeys(ShopKeys):
    problem: Literal["flow-shop"] = "flow-shop"
    permutation: Flag = False
    stages: tuple[Stage, ...] = Field(min_length=1)
    jobs: tuple[Job, ...] = Field(min_length=1)

    @property
    def centres(self) -> dict[Path, Stage]:
        return {("stages", s): stage for s, stage in enumerate(self.stages)}


class JobShopKeys(ShopKeys):
    problem: Literal["job-shop"] = "job-shop"
    machines: _Machines = 1
    setups: _Matrix | None = None
    initial_setups: tuple[Time, ...] | None = None
    setup_costs: _Matrix | None = None
    initial_setup_costs: tuple[Weight, ...] | None = None
    transport: _Matrix | None = None
    jobs: tuple[Job, ...] = Field(min_length=1)

    @property
    def centres(self) -> dict[Path, Stage]:
        """All its machines form one."""
        keys = "machines", "setups", "initial_setups", "setup_costs", "initial_setup_costs"
        return {(): Stage.model_construct(**{key: getattr(self, key) for key in keys})}

    @property
    def machine_names(self) -> list[str]:
        """As the operations call them."""
        machines = self.centres[()].listed
        return [machine.name or f"M{k + 1}" for k, machine in enumerate(machines)]
