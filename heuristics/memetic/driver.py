"""A whole run: its budget, its threads and its result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.archive import default_points, front_of
from milp_sched.heuristics.decoders.layout import Kind, Layout, layout_of, needs_operations
from milp_sched.heuristics.islands import evolve
from milp_sched.heuristics.memetic.encoding import encode
from milp_sched.heuristics.memetic.island import Island, series_for
from milp_sched.heuristics.memetic.many_objectives import ManyObjectiveIsland
from milp_sched.heuristics.memetic.series.inserter import new_walk
from milp_sched.heuristics.memetic.two_objectives import TwoObjectiveIsland
from milp_sched.heuristics.operations import driver as wider
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.clock import Clock
from milp_sched.shop.dispatch import first_schedule
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.timing import has_curves

Watch = Callable[..., None]


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What a search found. Schedules are made, and checked, only when they are asked for."""

    evaluations: int
    interrupted: bool
    _layout: Layout
    _island: Island[Any] | None
    _given: list[Schedule]

    def front(self, most: int) -> tuple[list[Schedule], list[str]]:
        """The front, thinned evenly to `most` points, and a note if it had more."""
        if self._island is None:  # Ctrl-C came while the kernels were being compiled
            return best_schedules(
                [*self._given, *filter(None, [first_schedule(self._layout.instance)])]
            ), []
        return front_of(self._island.archive, self._layout, self._island.grids, most)

    @cached_property
    def schedules(self) -> list[Schedule]:
        """Where `timing.has_curves`, one for each order of work on the front, with no needless
        waiting. Elsewhere the front itself, as far as it can be checked in about half a second."""
        layout, island = self._layout, self._island
        if island and has_curves(layout.instance.grid):
            grids = (layout.original(*island.grids(genes)) for genes in island.archive.members())
            return [Schedule(layout.instance, *pair) for pair in grids]
        found, _ = self.front(default_points(layout.instance.grid, time_limit=0))
        return best_schedules([*found, *self._given])


def default_evaluations(instance: Instance) -> int:
    """A budget that takes from a blink on the smallest instances to some seconds on the largest."""
    if needs_operations(instance):
        return wider.default_evaluations(instance.shop)
    rows, operations = len(instance.shop.names), int(np.count_nonzero(instance.grid.times))
    work = 200_000_000 if layout_of(instance).kind is Kind.GENERAL else 600_000_000
    return 1000 + min(200 * rows**2 * operations, work // (operations + 50))


def load_kernels(instance: Instance) -> None:
    """Compile or load all that a search of the instance calls, which would eat a short limit."""
    if needs_operations(instance):
        return wider.load_kernels(instance)
    search(instance, seed=0, clock=Clock(), evaluations=1).front(1)


def load_insertion(instance: Instance) -> None:
    """The last kernel that `load_kernels` comes to, in a shop with a series and two objectives."""
    if not needs_operations(instance) and len(instance.shop.objectives) == 2:
        shop = layout_of(instance).shop
        if model := series_for(shop, shop.formulas):
            new_walk(model.series, np.random.default_rng(0))


def search(
    instance: Instance,
    *,
    seed: int,
    clock: Clock,
    evaluations: int | None = None,
    threads: int = 1,
    start_from: Iterable[Schedule] = (),
    watch: Watch | None = None,
) -> SearchResult | wider.PlanResult:
    """Search until the clock expires, the evaluations are spent, or Ctrl-C.

    The seed, the threads and the evaluations fix the result. Its `schedules` are never worse
    than `start_from`, and none only if all miss deadlines. Now and then `watch` gets the
    evaluations so far, and then the front's values in steps, as an array for each objective.
    """
    if needs_operations(instance, "memetic"):
        return wider.search(instance, seed, clock, evaluations, threads, list(start_from), watch)
    layout, start_from = layout_of(instance, "memetic"), list(start_from)
    shop, encoding = layout.shop, encode(layout)
    given = [encoding.genes(shop, *layout.grids(schedule)) for schedule in start_from]
    kind = TwoObjectiveIsland if len(shop.objectives) == 2 else ManyObjectiveIsland

    def settle(rng: np.random.Generator, budget: int, place: tuple[int, int]) -> Island[Any]:
        return kind(shop, encoding, rng, budget, given, place)

    def report(spent: int, points: Floats) -> None:
        if watch:
            watch(spent, *layout.in_users_order(points).T)

    watcher = report if watch else None
    spent, interrupted, island = evolve(settle, seed, clock, evaluations, threads, watcher)
    return SearchResult(spent, interrupted, layout, island, start_from)
