"""From a ledger to a result, and back again for a resumed run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from milp_sched.exact.ledger import MOST_POINTS, Ledger
from milp_sched.exact.methods import Driver
from milp_sched.exact.options import Options
from milp_sched.exact.relaxation import lower_front
from milp_sched.exact.staircase import Staircase
from milp_sched.exact.task import Task
from milp_sched.front import Front, Point, best_schedules
from milp_sched.problems.checker import completions, row_costs
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.shop import Shop

RELAXATION = "bounds"
"""The name under which the solver-free lower front is entered."""

_SHOWN = 1_000
_RESOLVED = {True: 2.0**53, False: 1e8}
"""Whole, or real, costs beyond this are too coarse as floats to be compared."""


@dataclass
class Reporter:
    """Turns the state of a run into a Front, as often as asked."""

    task: Task
    driver: Driver
    options: Options
    versions: dict[str, str]
    earlier_seconds: float = 0.0
    verified_by: str | None = None
    finished: bool = False
    interrupted: bool = False
    _checked: dict[Any, Schedule] = field(default_factory=dict)

    @cached_property
    def relaxed(self) -> Staircase:
        return lower_front(self.task.instance.shop)

    def front(self) -> Front:
        shop, ledger = self.task.instance.shop, self.task.ledger.frozen()
        notes = list(dict.fromkeys(self.task.notes))
        notes += [
            f"a schedule refutes {name}, so its proofs are void" for name in ledger.discredited
        ]

        found, chosen = ledger.found(), self.driver.select(ledger)
        sound = True
        if len(chosen) > MOST_POINTS:
            chosen, sound = [chosen[k] for k in _spread(len(chosen))], False
            notes.append(f"the front has over {MOST_POINTS:,} points, so this is a sample of it")
        self._checked = {
            found[k]: self._checked.get(found[k]) or found[k][1].at(found[k][0]) for k in chosen
        }
        scores = np.array([s.score for s in self._checked.values()], dtype=float).reshape(-1, 2)
        # The checker has the last word on every value that the ledger has reasoned with.
        claimed = np.column_stack([ledger.upper.makespans, ledger.upper.costs])[list(chosen)]
        agreed = bool(np.abs(scores - claimed).max(initial=0) <= ledger.slack)
        if not agreed or any(map(_too_coarse, self._checked.values())):
            ledger, sound = Ledger(shop.whole_cost), False
            notes.append("the costs are too large to be compared exactly, so nothing is proven")
        schedules = best_schedules(self._checked.values())
        proven = ledger.proven([s.score[0] for s in schedules], [s.score[1] for s in schedules])

        whole = self.driver.status == "complete"
        done = ledger.complete if whole else self.finished and not ledger.discredited
        status = self.driver.status if done and sound and proven.all() and schedules else "partial"
        return Front(
            self.task.instance,
            tuple(Point(s, bool(p)) for s, p in zip(schedules, proven, strict=True)),
            status,
            self._credit(ledger),
            options=self.options.record(),
            versions=self.versions,
            seconds=round(self.earlier_seconds + self.task.clock.elapsed, 3),
            notes=tuple(notes),
            interrupted=self.interrupted,
            lower=self._lower(ledger, schedules if status == "complete" else None),
            verified_by=self.verified_by if status != "partial" else None,
            trace=tuple(self.task.trace),
        )

    def _credit(self, ledger: Ledger) -> str:
        """The engines that the proof rests on: one, if one is enough."""
        claims = {name: bound for name, bound in ledger.claims.items() if name != RELAXATION}
        base = ledger.claims.get(RELAXATION)
        enough = [n for n, c in claims.items() if ledger.meets(c.highest(base or c))]
        names = {part: None for name in enough[:1] or claims for part in name.split("+")}
        return "+".join(names) or self.options.solver.replace("auto", RELAXATION)

    def _lower(
        self, ledger: Ledger, whole: Sequence[Schedule] | None
    ) -> tuple[tuple[float, float], ...]:
        if whole is not None:
            return tuple(schedule.objectives for schedule in whole)
        shop = self.task.instance.shop
        ledger.claim(RELAXATION, self.relaxed)
        lower = ledger.lower
        if not np.isfinite(lower.costs).all() or (np.abs(lower.costs) >= _RESOLVED[True]).any():
            return ()
        makespans, costs = np.maximum(lower.makespans, 0), lower.costs
        if len(lower) > MOST_POINTS:
            keep = np.array(_spread(len(lower)))
            makespans, costs = makespans[keep], costs[np.append(keep[1:] - 1, -1)]
        return tuple(zip(map(shop.time, makespans), map(shop.cost, costs), strict=True))


def _too_coarse(schedule: Schedule) -> bool:
    shop, cost = schedule.instance.shop, schedule.score[1]
    if shop.objective == "z_score":  # large terms of both signs may hide behind a small sum
        cost = sum(map(abs, row_costs(shop, completions(shop, schedule.start))))
    return cost >= _RESOLVED[shop.whole_cost]


def _spread(count: int) -> list[int]:
    return np.linspace(0, count - 1, _SHOWN).round().astype(int).tolist()


def restore(task: Task, saved: Front) -> None:
    """Enter what an earlier run has found and proved."""
    # Neighbouring points mostly share their order of work, and one of them brings back all.
    for point in saved:
        makespan, cost = point.schedule.score
        if task.ledger.upper(makespan) > cost:
            task.offer([point.schedule])
    if saved.lower:
        task.ledger.claim(saved.solver, _in_steps(task.instance.shop, saved.lower))
    task.trace.extend(saved.trace)


def _in_steps(shop: Shop, points: Sequence[tuple[float, float]]) -> Staircase:
    makespans, costs = np.array(points, dtype=float).T
    if shop.whole_cost:  # the factor keeps the rounding of a huge bound from raising it
        costs = np.rint(costs / float(shop.cost_step) * (1 - 2**-50))
    return Staircase.of(np.rint(makespans * shop.steps_per_unit), costs)
