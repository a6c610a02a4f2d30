"""A whole run among plans. `memetic.search` says what it promises."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from milp_sched.fronts.front import NO_SCHEDULE
from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.archive import default_points
from milp_sched.heuristics.islands import evolve
from milp_sched.heuristics.operations.island import PlanIsland
from milp_sched.heuristics.operations.tables import tables_of
from milp_sched.runtime.clock import Clock
from milp_sched.shop.dispatch import first_schedule
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import Shop


@dataclass(frozen=True, eq=False)
class PlanResult:
    evaluations: int
    interrupted: bool
    _instance: Instance
    _island: PlanIsland | None
    _given: list[Schedule]

    def front(self, most: int) -> tuple[list[Schedule], list[str]]:
        """The front, thinned evenly to `most` points, and notes on it."""
        if self._island is None:  # Ctrl-C came while the kernels were being compiled
            best = best_schedules([*self._given, *filter(None, [first_schedule(self._instance)])])
            return best, [] if best else [NO_SCHEDULE]
        return self._island.front(most)

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The front, as far as it can be checked in about half a second."""
        found, _ = self.front(default_points(self._instance.shop, time_limit=0))
        return best_schedules([*found, *self._given])


def default_evaluations(shop: Shop) -> int:
    jobs, operations = len(shop.names), len(shop.centre)
    return 1000 + min(200 * jobs**2 * operations, 150_000_000 // (operations + 25))


def load_kernels(instance: Instance) -> None:
    island = PlanIsland(instance, tables_of(instance.shop), np.random.default_rng(0), 2**62, [])
    island.rehearse()
    island.archive.admit(*island.archive.news())


def search(
    instance: Instance,
    seed: int,
    clock: Clock,
    evaluations: int | None,
    threads: int,
    given: list[Schedule],
    watch: Callable[..., None] | None,
) -> PlanResult:
    tables = tables_of(instance.shop)
    spent, interrupted, island = evolve(
        lambda rng, budget, _: PlanIsland(instance, tables, rng, budget, given),
        seed,
        clock,
        evaluations,
        threads,
        (lambda spent, points: watch(spent, *points.T)) if watch else None,
    )
    return PlanResult(spent, interrupted, instance, island, given)
