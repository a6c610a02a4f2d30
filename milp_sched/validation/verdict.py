"""A verdict on anyone's list of operations.

The checker judges complete tables. This module fills those tables, and reports what they cannot
express: operations that are unknown, missing, repeated, of the wrong length or off the time step.
"""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from milp_sched.errors import listed
from milp_sched.io.summary import counted
from milp_sched.runtime.arrays import Ints
from milp_sched.shop import checker
from milp_sched.shop.energy import SHARED
from milp_sched.shop.instance import Instance
from milp_sched.shop.objectives import plain
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import ANY, Shop
from milp_sched.shop.violation import Violation, machine_in_words, step_in_words, violation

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
        """A value for each objective. An infeasible schedule has none."""
        return self.schedule.objectives if self.schedule else None

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        if self.schedule:
            return f"feasible: {self.schedule.summary}"
        lines = [f"  {fault.rule}: {fault}" for fault in self.violations]
        return "\n".join([f"not feasible: {counted(len(self.violations), 'violation')}", *lines])


def judge(instance: Instance, lines: Iterable[Any]) -> Verdict:
    """Every violation in these lines of a schedule, or else that schedule."""
    entries = _Entries(instance.shop)
    faults = [fault for line in lines for fault in entries.enter(_Line.of(line))]
    faults += [*entries.missing(), *entries.broken_rules()]
    if faults:
        return Verdict(tuple(faults))
    return Verdict((), Schedule(instance, *entries.tables))


class _Line(NamedTuple):
    job: str
    step: int
    """Its stage or, in a job shop, its operation."""
    machine: int
    start: float
    end: float
    factory: int | None
    speed: float

    @staticmethod
    def of(line: Any) -> "_Line":
        further = getattr(line, "factory", None), getattr(line, "speed", 1)
        return _Line._make([*line[:5], *further])


class _Entries:
    """The operations entered so far. `length` is 0 where none could be placed."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.rows = {name: row for row, name in enumerate(shop.names)}
        self.start, self.machine, self.speed, self.length = np.zeros((4, *shop.shape), np.int64)
        self.tables = self.start, self.machine, self.speed
        self.shortest = shop.table(shop.shortest)
        self.operation = shop.table(np.arange(len(shop.centre)))
        self.first_mode = np.searchsorted(shop.modes.operation, np.arange(len(shop.centre) + 1))
        self.listed: dict[tuple[int, int], _Line] = {}
        self.hints: dict[str, str] = {}

    def enter(self, line: _Line) -> Iterator[Violation]:
        where = line.job, line.step, line.machine, line.factory or 0, plain(line.start)
        for rule, cause in self._place(line):
            yield violation(self.shop, rule, *where, f"but {cause}")

    def _place(self, line: _Line) -> Iterator[tuple[str, str]]:
        """Put an operation into the tables if it can stand there, and name what is wrong."""
        shop = self.shop
        if line.job not in self.rows:
            yield "unknown", f"the instance has no such job{self._likely(line.job)}"
            return
        row, stage = self.rows[line.job], 1 if shop.is_job_shop else line.step
        centres = np.flatnonzero(shop.stage == stage - 1)
        if not len(centres):
            yield "stage", f"the stages are numbered 1 to {shop.stage[-1] + 1}"
            return
        if shop.is_job_shop and not 1 <= line.step <= np.count_nonzero(self.shortest[row]):
            yield "operation", f"its operations are 1 to {np.count_nonzero(self.shortest[row])}"
            return
        centre, machine = yield from self._machine(line, centres)
        if centre is None:
            return
        place = line.step - 1 if shop.is_job_shop else centre
        if not self.shortest[row, place]:
            yield "skipped", self._absence(row, place)
            return
        if first := self.listed.get((row, place)):
            other = f"at {plain(first.start)} on machine {first.machine}"
            yield "repeated", f"this operation is already listed, {other}"
            return
        self.listed[row, place] = line
        speed = self._speed(line.speed)
        if speed is None:
            speeds = listed([str(plain(v)) for v in shop.speeds or [1]])
            yield "speed", f"its speed is {plain(line.speed)}, and the shop has only {speeds}"
            return
        length = self._duration(self.operation[row, place], machine, speed)
        yield from self._times(line, length)
        begin, finish = self._steps(line.start), self._steps(line.end)
        if machine is not None and begin is not None:
            # The rest is judged by the ends as listed, so that one slip makes one violation.
            as_listed = finish - begin if finish is not None and finish > begin else 0
            self.length[row, place] = as_listed or length or self.shortest[row, place]
            self.start[row, place], self.machine[row, place] = begin, machine
            self.speed[row, place] = speed

    def _machine(
        self, line: _Line, centres: Ints
    ) -> Generator[tuple[str, str], None, tuple[int | None, int | None]]:
        """The line's work centre and its machine there, as far as they exist."""
        shop, centre = self.shop, int(centres[0])
        count = int(shop.machines[centres].sum())
        if shop.listed is not None:
            count = int(shop.listed[centre].max()) + 1
        if not 1 <= line.machine <= count:
            numbers = f"machines 1 to {count}" if count > 1 else "only machine 1"
            yield "machine", f"the {'shop' if shop.is_job_shop else 'stage'} has {numbers}"
            return centre if len(centres) == 1 else None, None
        if len(centres) > 1:
            return int(centres[line.machine - 1]), 0
        if shop.listed is None:
            if line.factory not in (None, 1):
                yield "factory", "there is only one factory"
            return centre, line.machine - 1
        copies = np.flatnonzero(shop.listed[centre, : shop.machines[centre]] == line.machine - 1)
        by_factory = dict(zip(shop.factory_of(centre, copies).tolist(), copies, strict=True))
        if SHARED in by_factory:  # it serves whichever factory the line may name
            return centre, int(by_factory[SHARED])
        if line.factory is None:
            yield "factory", "its factory is not given"
        elif not 1 <= line.factory <= shop.factories:
            yield "factory", f"the factories are numbered 1 to {shop.factories}"
        elif line.factory - 1 not in by_factory:
            yield "factory", f"that machine exists only in factory {min(by_factory) + 1}"
        else:
            return centre, int(by_factory[line.factory - 1])
        return centre, None

    def _speed(self, value: float) -> int | None:
        """Its place among the shop's speeds."""
        gaps = [abs(float(speed) - value) for speed in self.shop.speeds or [1]]
        return gaps.index(min(gaps)) if min(gaps) <= _NOISE else None

    def _duration(self, operation: int, machine: int | None, speed: int) -> int:
        """0 if the operation has no such mode. On an unknown machine, it is the least."""
        own = slice(self.first_mode[operation], self.first_mode[operation + 1])
        _, machines, durations, speeds = (values[own] for values in self.shop.modes)
        fits = speeds == speed
        if machine is not None:
            fits &= (machines == ANY) | (machines == machine)
        return int(durations[fits].min()) if fits.any() else 0

    def _times(self, line: _Line, length: int) -> Iterator[tuple[str, str]]:
        shop, begin, needed = self.shop, self._steps(line.start), self.shop.time(length)
        if begin is None:
            far = not abs(line.start) * shop.steps_per_unit < _LATEST
            step = f"time moves in steps of {shop.step_in_words}"
            yield "step", "that time is too large to be exact" if far else step
        # Measured from the whole step, so that the errors of start and end do not add up.
        due_end = (line.start if begin is None else begin / shop.steps_per_unit) + needed
        if length and not math.isclose(due_end, line.end, rel_tol=1e-15, abs_tol=_NOISE):
            yield "duration", f"it ends at {plain(line.end)}, and its processing time is {needed}"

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
        shop, first_column = self.shop, (self.shortest > 0).argmax(axis=1)
        if self.shortest[row, shop.stage == shop.stage[column]].any():
            return "it has no component on that machine"
        if shop.parent[row] >= 0 and column == first_column[shop.parent[row]]:
            return f"it is a part: assembly is listed as {shop.names[shop.parent[row]]}"
        if row in shop.parent and column < first_column[row]:
            return "it is a product: before assembly, its parts are listed"
        return "it skips that stage: an operation of time 0 is not listed"

    def missing(self) -> Iterator[Violation]:
        shop = self.shop
        for operation, (row, place) in enumerate(np.transpose(shop.operations).tolist()):
            if (row, place) in self.listed:
                continue
            job, time = shop.names[row], str(shop.time(shop.shortest[operation]))
            own = slice(self.first_mode[operation], self.first_mode[operation + 1])
            if np.ptp(shop.modes.duration[own]):
                time += " or more"
            if shop.is_job_shop:
                message = (
                    f"operation {place + 1} of {job} is missing; its processing time is {time}"
                )
                yield Violation("missing", message, job, operation=place + 1)
                continue
            stage = int(shop.stage[place]) + 1
            machine = int(shop.first_machine[place]) if shop.machines[place] == 1 else None
            where = step_in_words(shop, stage)
            if machine:
                where = f"{machine_in_words(shop, stage, machine)} of {where}"
            message = f"{job} is missing from {where}, where its processing time is {time}"
            yield Violation("missing", message, job, stage, machine)

    def broken_rules(self) -> Iterator[Violation]:
        """What the checker finds among the placed operations, unless a gap might be the cause."""
        shop = self.shop
        gap = self.length[shop.operations] == 0
        audit = checker.Audit(shop, *self.tables, self.length)
        # Where a stage has a gap, an operation's predecessor is unknown, and so is its setup.
        # Where a job has one, it is unknown when that job leaves a machine, or reaches the next.
        unsure_stage = np.isin(shop.stage, shop.stage[shop.centre[gap]])
        audit.setup = np.where(unsure_stage[audit.centre], 0, audit.setup)
        here, there, _ = shop.routes
        before_gap = np.isin(audit.operation, here[gap[there]])
        audit.leaves = np.where(before_gap, audit.end, audit.leaves)
        audit.opens = audit.opens | np.isin(audit.operation, there[gap[here]])
        order_unknown = gap[shop.centre == len(shop.machines) - 1].any()
        for fault in audit.violations():
            if not (fault.rule == "product_order" and order_unknown):
                yield fault
