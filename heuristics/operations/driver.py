"""A whole run among plans. `memetic.search` says what it promises."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from milp_sched.fronts.front import NO_SCHEDULE
from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.archive import MOST_POINTS, default_points
from milp_sched.heuristics.operations.island import PlanIsland
from milp_sched.heuristics.operations.shortcuts import shortcut_for
from milp_sched.heuristics.operations.tables import tables_of
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import thread_pool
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
    """More of them where many are a shortcut's, which are quick."""
    jobs, operations, shortcut = len(shop.names), len(shop.centre), shortcut_for(shop)
    most = 150_000_000 // (operations + 25)
    if shortcut:
        most = 50_000_000 if shortcut.serves_all(shop) else 5 * most
    return 1000 + min(5 * jobs * operations**2 + 200 * jobs**2 * operations, most)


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
    tables, budget = tables_of(instance.shop), 2**62 if evaluations is None else max(1, evaluations)
    threads = min(threads, budget)
    islands: list[PlanIsland] = []
    interrupted = False
    try:
        for k, rng in enumerate(np.random.default_rng(seed).spawn(threads)):
            islands.append(
                PlanIsland(instance, tables, rng, min(2**62, (budget + k) // threads), given)
            )
        _evolve(islands, clock.slice(), watch)
    except KeyboardInterrupt:
        interrupted = True
    PlanIsland.migrate(islands)
    spent = max(1, sum(island.spent for island in islands))
    return PlanResult(spent, interrupted, instance, next(iter(islands), None), given)


def _evolve(islands: list[PlanIsland], clock: Clock, watch: Callable[..., None] | None) -> None:
    """Islands meet after a fixed amount of work, so the threads' pace cannot change the result."""
    with thread_pool(len(islands), clock) as pool:
        spread: Callable[..., Iterable[None]] = map
        batches = 0.01
        if len(islands) > 1:
            spread, batches = pool.map, 12
        watched = 0
        while not clock.expired and any(island.spent < island.budget for island in islands):
            list(spread(lambda island: island.advance(batches, clock), islands))
            PlanIsland.migrate(islands)
            spent = sum(island.spent for island in islands)
            if watch and spent - watched >= min(watched // 10, 10_000):
                watch(spent, *islands[0].archive.points(MOST_POINTS)[0].T)
                watched = spent
