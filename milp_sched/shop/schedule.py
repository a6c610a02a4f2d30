"""A schedule that has passed the checker."""

import copy
from collections import namedtuple
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.runtime.arrays import Ints
from milp_sched.shop import checker
from milp_sched.shop.energy import SHARED
from milp_sched.shop.instance import Instance
from milp_sched.shop.objectives import FORMULAS, Objective, evaluate, plain
from milp_sched.shop.shop import Shop
from milp_sched.shop.violation import Violation

if TYPE_CHECKING:
    import pandas as pd


class Operation(NamedTuple):
    """A line of a schedule. Stages and machines count from 1; `start` follows any setup."""

    job: str
    stage: int
    machine: int
    start: float
    end: float


def schedule_columns(shop: Shop) -> tuple[str, ...]:
    """Those of its schedules."""
    further = {"factory": shop.factories > 1, "speed": bool(shop.speeds)}
    step = "operation" if shop.is_job_shop else "stage"
    return "job", step, "machine", "start", "end", *(name for name in further if further[name])


@cache
def line_type(names: tuple[str, ...]) -> Any:
    """A line has just the columns of its shop, so that it unpacks like a row of the file."""
    return Operation if names == Operation._fields else namedtuple("Operation", names)


class InfeasibleSchedule(ValueError):
    """The checker has turned a schedule down."""

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        return str(self.violations[0])


class Schedule:
    """A feasible schedule: making one runs the checker, which also gives its objectives.

    `start` (in time steps) and `machine` (from 0) are tables with a row for each job and a column
    for each stage, or for each operation of a job shop. Cells that hold no operation are ignored.
    With factories, a stage's machines are counted factory by factory. With speeds, `speed` is such
    a table too, and counts the shop's different speeds from the slowest. Iterating gives the
    operations in the user's units.
    """

    def __init__(
        self,
        instance: Instance,
        start: ArrayLike,
        machine: ArrayLike,
        speed: ArrayLike | None = None,
    ) -> None:
        shop = instance.shop
        if speed is None and len(shop.speeds) > 1:
            raise ValueError("the shop has speeds, so a schedule needs a table of them")
        self.instance = instance
        self.start, self.machine = _table(shop, start, np.int64), _table(shop, machine, np.int32)
        self.speed: Ints = np.broadcast_to(np.int32(0), shop.shape)
        if shop.speeds and speed is not None:
            self.speed = _table(shop, speed, np.int32)
        audit = self.audit()
        if faults := audit.violations():
            raise InfeasibleSchedule(faults)
        facts = audit.facts()
        self.score = tuple(evaluate(objective, shop, facts) for objective in shop.objectives)
        """The objectives, in steps."""
        self.objectives = tuple(map(Objective.value, shop.objectives, self.score))
        self.makespan = shop.time(facts.done.max())

    @property
    def tables(self) -> tuple[Ints, Ints, Ints]:
        """`start`, `machine` and `speed`, from which the schedule can be made again."""
        return self.start, self.machine, self.speed

    def audit(self) -> checker.Audit:
        return checker.Audit(self.instance.shop, *self.tables)

    def _as_schedule_of(self, instance: Instance, order: Sequence[int]) -> "Schedule":
        """For an instance that differs only in having the objectives in that order."""
        twin = copy.copy(self)
        twin.instance = instance
        twin.score, twin.objectives = (
            tuple(values[k] for k in order) for values in (self.score, self.objectives)
        )
        return twin

    @property
    def cost(self) -> float | None:
        """The second objective, if there is one."""
        return self.objectives[1] if len(self.objectives) > 1 else None

    @property
    def end(self) -> Ints:
        """[job, place] when processing ends, in time steps, or 0 where there is no operation."""
        shop = self.instance.shop
        machine, speed = self.machine[shop.operations], self.speed[shop.operations]
        return self.start + shop.table(shop.durations(machine, speed))

    def terms(self, objective: int = -1) -> list[float]:
        """The terms, in steps, whose sum is that objective: by default the last."""
        shop = self.instance.shop
        return FORMULAS[shop.formulas[objective]].terms(shop, self.audit().facts())

    @property
    def summary(self) -> str:
        """`makespan 31, cost 231`"""
        pairs = zip(self.instance.shop.objective_names, self.objectives, strict=True)
        return ", ".join(f"{name} {value}" for name, value in pairs)

    def __iter__(self) -> Iterator[Any]:
        """The operations by stage, machine and start, as named tuples of the shop's columns."""
        shop, names = self.instance.shop, schedule_columns(self.instance.shop)
        start, machine, speed, end = (t[shop.operations] for t in (*self.tables, self.end))
        factories = shop.factory_of(shop.centre, machine).tolist()
        table: dict[str, list[Any]] = {
            "job": [shop.names[j] for j in shop.operations.job],
            "stage": (shop.stage[shop.centre] + 1).tolist(),
            "operation": (shop.operations.place + 1).tolist(),
            "machine": shop.number_of(shop.centre, machine).tolist(),
            "start": list(map(shop.time, start)),
            "end": list(map(shop.time, end)),
            "factory": [None if factory == SHARED else factory + 1 for factory in factories],
            "speed": [plain(shop.speeds[v]) for v in speed] if shop.speeds else [],
        }
        lines = list(map(line_type(names), *(table[name] for name in names)))
        return (lines[k] for k in np.lexsort((start, machine, shop.centre)))

    def to_frame(self) -> "pd.DataFrame":
        """The columns `job`, `stage` or `operation`, `machine`, `start` and `end`, and then
        `factory` and `speed` if the shop has those."""
        import pandas as pd

        frame = pd.DataFrame(list(self), columns=list(schedule_columns(self.instance.shop)))
        return frame.astype({"factory": "Int64"}) if "factory" in frame else frame

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self.instance.fingerprint == other.instance.fingerprint
            and all(map(np.array_equal, self.tables, other.tables))
        )

    def __hash__(self) -> int:
        return hash(self.score)

    def __repr__(self) -> str:
        pairs = zip(self.instance.shop.objective_names, self.objectives, strict=True)
        return f"<Schedule {' '.join(f'{name}={value}' for name, value in pairs)}>"

    def _repr_html_(self) -> str:
        from milp_sched.report.notebook import schedule_html

        return schedule_html(self)


def _table(shop: Shop, values: ArrayLike, kind: type) -> Ints:
    """A read-only copy, so that a schedule cannot change once it is checked."""
    if np.shape(values) != shop.shape:
        raise ValueError(f"expected a grid of shape {shop.shape}, not {np.shape(values)}")
    table = shop.table(np.asarray(values)[shop.operations].astype(kind, casting="same_kind"))
    table.flags.writeable = False
    return table
