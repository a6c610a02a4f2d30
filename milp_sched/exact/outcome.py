"""From a ledger to a result, and back again for a resumed run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.bounds import simple_lower_front
from milp_sched.exact.options import Options
from milp_sched.fronts.front import Front, Status
from milp_sched.fronts.point import Point
from milp_sched.problems import Instance
from milp_sched.proof.ledger import LARGEST, MOST_POINTS, Ledger
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock
from milp_sched.shop.objectives import Objective
from milp_sched.shop.schedule import Schedule

RELAXATION = "bounds"
"""The name under which the solver-free lower front is entered."""

TOO_CLOSE = (
    "neighbouring costs differ by less than the tolerance of 1e-6, so rounding could decide which "
    "points belong to the front; multiply the weights by a large number"
)
_SHOWN = 1_000
_CHECKING = 0.3
"""Seconds for checking schedules, however late an engine has stopped."""


@dataclass
class Reporter:
    """Turns the state of a run into a Front, as often as asked."""

    instance: Instance
    """The user's own. The task's may have its objectives in another order."""
    task: Task
    options: Options
    versions: dict[str, str]
    earlier_seconds: float = 0.0
    verified_by: str | None = None
    finished: bool = False
    interrupted: bool = False
    _checked: dict[tuple[float, ...], Schedule] = field(default_factory=dict)
    """By their values in steps."""
    _pace: float = 0.0
    """The seconds that checking one takes."""

    @cached_property
    def relaxed(self) -> Floats:
        return simple_lower_front(self.task.instance.shop)

    def claim_relaxed(self, ledger: Ledger) -> None:
        ledger.claim_lower_front(RELAXATION, self.relaxed)

    def front(self) -> Front:
        records = dict(self.task.records)  # first, so that the ledger holds all that they rest on
        task, ledger = self.task, self.task.ledger.frozen()
        notes = list(dict.fromkeys(task.notes))
        if ledger.discredited and self.verified_by:  # what was confirmed has been refuted
            notes = [note for note in notes if not note.startswith(_about(self.verified_by))]
        notes += [
            f"a schedule refutes {name}, so its proofs are void" for name in ledger.discredited
        ]
        chosen = np.asarray(task.driver.select(ledger), dtype=np.int64)
        listed = self._check(ledger, chosen[_spread(len(chosen), MOST_POINTS)])
        sound = len(listed) == len(chosen)
        if len(chosen) > MOST_POINTS:
            notes.append(f"the front has over {MOST_POINTS:,} points, so this is a sample of it")
        elif not sound:
            notes.append(f"there was time to check only a sample of the {len(chosen):,} points")

        # The checker has the last word on every value that the ledger has reasoned with.
        schedules = list(listed.values())
        scores = np.array([s.score for s in schedules], dtype=float)
        scores = scores.reshape(-1, len(ledger.objectives))
        agreed = np.abs(scores - ledger.points[list(listed)]).max(initial=0) <= ledger.margin
        if not agreed or any(map(_too_coarse, schedules)):
            ledger, sound = ledger.blank(), False
            notes.append("the costs are too large to be compared exactly, so nothing is proven")
        best, proven, covered = ledger.judge(scores)
        points = tuple(Point(schedules[k], bool(p)) for k, p in zip(best, proven, strict=True))
        if sound and ledger.complete and not proven.all():
            notes.append(TOO_CLOSE)

        status: Status = "partial"
        if sound and covered and not points:
            status = "infeasible"
        elif sound and points and proven.all():
            finished = self.finished and not ledger.discredited
            if covered if task.driver.status == "complete" else finished:
                status = task.driver.status
        front = Front(
            task.instance,
            points,
            status,
            self._credit(ledger),
            options=self.options.record() | self._bounded(),
            versions=self.versions,
            seconds=round(self.earlier_seconds + task.clock.elapsed, 3),
            notes=tuple(notes),
            interrupted=self.interrupted,
            lower=tuple(point.objectives for point in points)
            if status == "complete" and ledger.whole
            else self._lower(ledger, len(listed)),
            verified_by=None if status == "partial" or ledger.discredited else self.verified_by,
            trace=tuple(task.trace),
            _search=records if agreed and not ledger.discredited else {},
        )
        return front._as_front_of(self.instance)

    def _bounded(self) -> dict[str, str]:
        """Which objective the trace's subproblems bound, unless it is the makespan."""
        name = self.task.ledger.objectives[0].name
        return {} if name == "makespan" else {"bounded": name}

    def _check(self, ledger: Ledger, chosen: Ints) -> dict[int, Schedule]:
        """The checked schedules of these points of the ledger, or an even sample if time runs out.

        Time is kept back for saving and printing them, which takes less than checking does.
        """
        listed: dict[int, Schedule] = {}
        found, values = ledger.found(), list(map(tuple, ledger.points.tolist()))
        grace, watch = 0.3 + (self.options.time_limit or 0) / 40, Clock()
        fresh = 0
        for k in _coarse_to_fine(chosen):
            first, solutions = found[k]
            if (schedule := self._checked.get(values[k])) is None:
                if fresh:
                    self._pace = watch.elapsed / fresh
                may_skip = len(listed) >= 2 and watch.elapsed >= _CHECKING
                if may_skip and self.task.clock.overrun + self._pace * len(listed) > grace:
                    continue
                schedule, fresh = solutions.at(first), fresh + 1
            listed[k] = schedule
        self._checked = {values[k]: schedule for k, schedule in listed.items()}
        return listed

    def _credit(self, ledger: Ledger) -> str:
        """The engines that the proof rests on: one, if one is enough."""
        engines = [name for name in ledger.claims if name != RELAXATION]
        free = [name for name in ledger.claims if name == RELAXATION]
        enough = [name for name in engines if ledger.suffice([name, *free])]
        names = {part: None for name in enough[:1] or engines for part in name.split("+")}
        return "+".join(names) or self.options.solver.replace("auto", RELAXATION)

    def _lower(self, ledger: Ledger, points: int) -> tuple[tuple[float, ...], ...]:
        self.claim_relaxed(ledger)
        lower = ledger.lower_front(most=max(10 * _SHOWN, points))
        lower[:, 0] = np.maximum(lower[:, 0], 0)
        if not (np.abs(lower) < LARGEST[True]).all():
            return ()
        return tuple(tuple(map(Objective.value, ledger.objectives, x)) for x in lower.tolist())

    def restore(self, saved: Front) -> None:
        """Enter what an earlier run has found and proved."""
        task, saved = self.task, saved._as_front_of(self.task.instance)
        # Neighbouring points mostly share their order of work, and one of them brings back all.
        for point in saved:
            self._checked[point.schedule.score] = point.schedule
            if not task.ledger.matches(point.schedule.score):
                task.offer([point.schedule])
        if saved.lower or saved.status == "infeasible":
            task.ledger.claim_lower_front(saved.solver, _in_steps(task.ledger, saved.lower))
        task.trace.extend(saved.trace)
        task.records.update(saved._search)
        self.earlier_seconds, self.verified_by = saved.seconds, saved.verified_by
        if name := saved.verified_by:  # what that check covers still holds
            task.notes.extend(note for note in saved.notes if note.startswith(_about(name)))


def _about(verifier: str) -> tuple[str, str]:
    """How the notes on a second proof begin."""
    return f"verified by {verifier}:", f"{verifier} is no independent check"


def _too_coarse(schedule: Schedule) -> bool:
    shop, sizes = schedule.instance.shop, list(schedule.score)
    if shop.formulas[-1] == "z_score":  # large terms of both signs may hide behind a small sum
        sizes[-1] = sum(map(abs, schedule.terms()))
    return any(x >= LARGEST[o.whole] for x, o in zip(sizes, shop.objectives, strict=True))


def _spread(count: int, most: int) -> Ints:
    """All of `range(count)`, or if that is more than `most`, an even sample."""
    if count <= most:
        return np.arange(count)
    return np.linspace(0, count - 1, _SHOWN).round().astype(np.int64)


def _coarse_to_fine(values: Ints) -> Iterator[int]:
    """Both ends, and then the others in an order in which every beginning is an even sample."""
    inner = np.arange(1, len(values) - 1)
    yield from dict.fromkeys([*values[:1].tolist(), *values[-1:].tolist()])
    yield from values[inner[np.argsort(-(inner & -inner), kind="stable")]].tolist()


def _in_steps(ledger: Ledger, points: Sequence[Sequence[float]]) -> Floats:
    steps = np.array(points, dtype=float).reshape(-1, len(ledger.objectives))
    for k, objective in enumerate(ledger.objectives):
        if objective.whole:  # the factor keeps the rounding of a huge bound from raising it
            steps[:, k] = np.rint(steps[:, k] / float(objective.step) * (1 - 2**-50))
    return steps
