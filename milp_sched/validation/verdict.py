"""A verdict on anyone's list of operations.

The checker judges complete grids. This module fills those grids, and reports what they cannot
express: operations that are unknown, missing, repeated, of the wrong length or off the time step.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from milp_sched.io.summary import counted
from milp_sched.shop import checker
from milp_sched.shop.grid import Grid
from milp_sched.shop.instance import Instance
from milp_sched.shop.objectives import plain
from milp_sched.shop.schedule import Operation, Schedule
from milp_sched.shop.violation import Violation

_NOISE = 1e-6
"""How far a time may lie from a whole step: solvers print 2.9999999 for 3."""
_LATEST = 2**53


@dataclass(frozen=True)
class Verdict:
    """Either violations, or a checked schedule. True if the schedule is feasible."""

    violations: tuple[Violation, ...]
    schedule: Schedule | None = None

    @property
    def feasible(self) -> bool:
        return self.schedule is not None

    @property
    def objectives(self) -> tuple[float, ...] | None:
        """Both objectives. An infeasible schedule has none."""
        return self.schedule.objectives if self.schedule else None

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        if self.schedule:
            return f"feasible: {self.schedule.summary}"
        lines = [f"  {fault.rule}: {fault}" for fault in self.violations]
        return "\n".join([f"not feasible: {counted(len(self.violations), 'violation')}", *lines])


def judge(instance: Instance, operations: Iterable[Operation]) -> Verdict:
    """Every violation in `operations`, or else their schedule."""
    grids = _Grids(instance.grid)
    faults = [fault for operation in operations for fault in grids.enter(operation)]
    faults += [*grids.missing(), *grids.broken_rules()]
    if faults:
        return Verdict(tuple(faults))
    return Verdict((), Schedule(instance, grids.start, grids.machine))


class _Grids:
    """The operations entered so far. `length` is 0 where none could be placed."""

    def __init__(self, shop: Grid) -> None:
        self.shop = shop
        self.rows = {name: row for row, name in enumerate(shop.names)}
        self.start, self.machine, self.length = (np.zeros_like(shop.times) for _ in range(3))
        self.listed: dict[tuple[int, int], Operation] = {}
        self.hints: dict[str, str] = {}

    def enter(self, operation: Operation) -> Iterator[Violation]:
        job, stage, machine, start, _ = operation
        for rule, cause in self._place(operation):
            where = f"{job} starts at {plain(start)} on machine {machine} of stage {stage}"
            yield Violation(rule, f"{where}, but {cause}", job, stage, machine, plain(start))

    def _place(self, operation: Operation) -> Iterator[tuple[str, str]]:
        """Put an operation into the grids if it can stand there, and name what is wrong with it."""
        shop, (job, stage, machine, start, end) = self.shop, operation
        if job not in self.rows:
            yield "unknown", f"the instance has no such job{self._likely(job)}"
            return
        row, columns = self.rows[job], np.flatnonzero(shop.stage == stage - 1)
        if not len(columns):
            yield "stage", f"the stages are numbered 1 to {shop.stage[-1] + 1}"
            return
        count = int(shop.machines[columns].sum())
        exists = 1 <= machine <= count
        if not exists:
            numbers = f"machines 1 to {count}" if count > 1 else "only machine 1"
            yield "machine", f"the stage has {numbers}"
            if len(columns) > 1:
                return
        column = int(columns[machine - 1] if len(columns) > 1 else columns[0])
        if not shop.times[row, column]:
            yield "skipped", self._absence(row, column)
            return
        if first := self.listed.get((row, column)):
            other = f"at {plain(first.start)} on machine {first.machine}"
            yield "repeated", f"this operation is already listed, {other}"
            return
        self.listed[row, column] = operation
        begin, finish = self._steps(start), self._steps(end)
        length = shop.times[row, column]
        if exists and shop.machine_times is not None:
            length = shop.machine_times[row, column, machine - 1]
        needed = shop.time(length)
        if begin is None:
            far = not abs(start) * shop.steps_per_unit < _LATEST
            step = f"time moves in steps of {shop.time(1)}"
            yield "step", "that time is too large to be exact" if far else step
        # Measured from the whole step, so that the errors of start and end do not add up.
        due_end = (start if begin is None else begin / shop.steps_per_unit) + needed
        if length and not math.isclose(due_end, end, rel_tol=1e-15, abs_tol=_NOISE):
            yield "duration", f"it ends at {plain(end)}, and its processing time is {needed}"
        if exists and begin is not None:
            # The rest is judged by the ends as listed, so that one slip makes one violation.
            listed = finish - begin if finish is not None and finish > begin else 0
            self.length[row, column] = listed or length or shop.times[row, column]
            self.start[row, column] = begin
            self.machine[row, column] = machine - shop.first_machine[column]

    def _steps(self, time: float) -> int | None:
        per_unit = self.shop.steps_per_unit
        if not abs(time) * per_unit < _LATEST:
            return None
        steps = round(time * per_unit)
        on_step = math.isclose(time, steps / per_unit, rel_tol=1e-15, abs_tol=_NOISE)
        return steps if on_step else None

    def _likely(self, job: str) -> str:
        """A correction, for the first few unknown names only: each costs a search of all names."""
        if job not in self.hints:
            close = get_close_matches(job, self.shop.names, n=1) if len(self.hints) < 20 else []
            self.hints[job] = f"; did you mean {close[0]!r}?" if close else ""
        return self.hints[job]

    def _absence(self, row: int, column: int) -> str:
        shop = self.shop
        if shop.times[row, shop.stage == shop.stage[column]].any():
            return "it has no component on that machine"
        if shop.parent[row] >= 0 and column == shop.first_column[shop.parent[row]]:
            return f"it is a part: assembly is listed as {shop.names[shop.parent[row]]}"
        if row in shop.parent and column < shop.first_column[row]:
            return "it is a product: before assembly, its parts are listed"
        return "it skips that stage: an operation of time 0 is not listed"

    def missing(self) -> Iterator[Violation]:
        shop = self.shop
        for row, column in np.argwhere(shop.times).tolist():
            if (row, column) not in self.listed:
                job, stage = shop.names[row], int(shop.stage[column]) + 1
                machine = int(shop.first_machine[column]) if shop.machines[column] == 1 else None
                where = f"machine {machine} of stage {stage}" if machine else f"stage {stage}"
                time = str(shop.time(shop.times[row, column]))
                times = shop.machine_times
                if times is not None and times[row, column].max() > shop.times[row, column]:
                    time += " or more"
                message = f"{job} is missing from {where}, where its processing time is {time}"
                yield Violation("missing", message, job, stage, machine)

    def broken_rules(self) -> Iterator[Violation]:
        """What the checker finds among the placed operations, unless a gap might be the cause."""
        shop = self.shop
        gaps = (shop.times > 0) & (self.length == 0)
        audit = checker.Audit(shop, self.start, self.machine, length=self.length)
        # Where a stage has a gap, an operation's predecessor is unknown, and so is its setup.
        # Where a job has one, it is unknown when that job leaves a machine, or reaches the next.
        unsure_stage = np.isin(shop.stage, shop.stage[gaps.any(axis=0)])
        audit.setup = np.where(unsure_stage[audit.centre], 0, audit.setup)
        before_gap, after_gap = np.zeros_like(gaps), np.zeros_like(gaps)
        for row in np.flatnonzero(gaps.any(axis=1)):
            route = np.flatnonzero(shop.times[row])
            before_gap[row, route[:-1]] = gaps[row, route[1:]]
            after_gap[row, route[1:]] = gaps[row, route[:-1]]
        audit.leaves = np.where(before_gap[audit.job, audit.centre], audit.end, audit.leaves)
        unsure = {(shop.names[row], shop.stage[c] + 1) for row, c in np.argwhere(after_gap)}
        for fault in audit.violations():
            order_unknown = fault.rule == "product_order" and gaps[:, -1].any()
            arrival_unknown = fault.rule == "no-wait" and (fault.job, fault.stage) in unsure
            if not (order_unknown or arrival_unknown):
                yield fault
