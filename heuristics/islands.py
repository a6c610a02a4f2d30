"""The threads of a memetic run. Each searches on an *island*, with an archive of its own."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from milp_sched.heuristics.archive import MOST_POINTS
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import thread_pool


class AnyIsland(Protocol):
    archive: Any
    budget: int

    @property
    def spent(self) -> int: ...

    def advance(self, batches: int, clock: Clock) -> None: ...

    @staticmethod
    def migrate(islands: Sequence[Any]) -> None: ...


Kind = TypeVar("Kind", bound=AnyIsland)


def evolve(
    settle: Callable[[np.random.Generator, int, tuple[int, int]], Kind],
    seed: int,
    clock: Clock,
    evaluations: int | None,
    threads: int,
    watch: Callable[[int, Floats], None] | None,
) -> tuple[int, bool, Kind | None]:
    """The evaluations, whether Ctrl-C came, and an island that holds all that was found.

    `settle` makes an island from its random numbers, its budget, and its number among so many.
    """
    budget = 2**62 if evaluations is None else min(max(1, evaluations), 2**62)
    threads = min(threads, budget)
    islands: list[Kind] = []
    interrupted = False
    try:
        for k, rng in enumerate(np.random.default_rng(seed).spawn(threads)):
            islands.append(settle(rng, (budget + k) // threads, (k, threads)))
        _advance(islands, clock.slice(), watch)
    except KeyboardInterrupt:
        interrupted = True
    _migrate(islands)
    return max(1, sum(island.spent for island in islands)), interrupted, next(iter(islands), None)


def _advance(
    islands: Sequence[AnyIsland], clock: Clock, watch: Callable[[int, Floats], None] | None
) -> None:
    """Islands meet after a fixed amount of work, so the threads' pace cannot change the result."""
    with thread_pool(len(islands), clock) as pool:
        spread: Callable[..., Iterable[None]] = map
        batches = 1
        if len(islands) > 1:
            spread, batches = pool.map, 12
        watched = 0
        while not clock.expired and any(island.spent < island.budget for island in islands):
            list(spread(lambda island: island.advance(batches, clock), islands))
            _migrate(islands)
            spent = sum(island.spent for island in islands)
            if watch and spent - watched >= min(watched // 10, 10_000):
                watch(spent, islands[0].archive.points(MOST_POINTS)[0])
                watched = spent


def _migrate(islands: Sequence[AnyIsland]) -> None:
    if len(islands) > 1:
        islands[0].migrate(islands)
