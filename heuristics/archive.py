"""Every non-dominated point that a run has seen, and the schedules behind them.

With three objectives or more, it is thinned beyond 40,000 points, or sooner in a large shop.
Thinning keeps the best value of each objective.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from numpy.typing import NDArray

from milp_sched.fronts.front import NO_SCHEDULE
from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.decoders.layout import Layout, is_wider
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import Shop

Genes = NDArray[Any]

MOST_POINTS = 20_000
MOST_CELLS = 25_000_000
"""By default a front keeps within both, since each schedule takes 12 bytes a cell."""
SECONDS_A_SCHEDULE, SECONDS_A_CELL = 4e-4, 3e-7
"""About what it takes to make and check a schedule. They are not measured during a run, so that a
front is thinned alike anywhere."""


class Archive(ABC):
    """The best points so far, and their genes. Objectives are in steps, as a `Layout` orders them.

    Kernels write to its `store`. It changes only within a kernel or by one assignment, so Ctrl-C
    cannot leave it half done. A member's place in the store is the *owner* of its points.
    """

    store: Any
    overflowed = False
    """Whether it has had to drop non-dominated points."""

    def __init__(self, sample: Genes) -> None:
        """All genes are like the `sample`."""
        self._shape, self._type = sample.shape, sample.dtype

    def genes(self, owner: float) -> Genes:
        genes: Genes = self.store.genes[int(owner)]
        return genes.view(self._type).reshape(self._shape).copy()

    def members(self) -> list[Genes]:
        return [self.genes(owner) for owner in self.owners()]

    @abstractmethod
    def __len__(self) -> int:
        """Its points or straight pieces, which are quicker to count than all points on those."""

    @abstractmethod
    def extend(self, genes: Genes, corners: Floats, counts: Ints) -> None:
        """Offer a batch of chromosomes, with what `Encoding.score` gave for them."""

    @abstractmethod
    def grow(self) -> None:
        """Make room, after a kernel has said that the store is full."""

    @abstractmethod
    def owners(self) -> Sequence[float]: ...

    @abstractmethod
    def count(self) -> int:
        """How many points the front has."""

    @abstractmethod
    def points(self, most: int) -> tuple[Floats, NDArray[Any]]:
        """The front as [point, objective], thinned evenly to `most` points, and their owners."""

    @abstractmethod
    def snapshot(self) -> Any:
        """What `gain` needs to know of the front as it is now."""

    @abstractmethod
    def gain(self, before: Any) -> float:
        """How much better the front has become since that `snapshot`, from 0 to 1."""


def default_points(shop: Shop, time_limit: float | None = None) -> int:
    """As many as fit in memory, and can be checked in half a second and a tenth of the limit."""
    seconds = math.inf if time_limit is None else 0.5 + time_limit / 10
    a_cell = SECONDS_A_CELL * (5 if is_wider(shop) else 1)  # the wider rules take longer to check
    checked = seconds / (SECONDS_A_SCHEDULE + a_cell * math.prod(shop.shape))
    return int(max(10, min(MOST_POINTS, max(100, MOST_CELLS // math.prod(shop.shape)), checked)))


def front_of(
    archive: Archive,
    layout: Layout,
    grids: Callable[[Genes], tuple[Ints, Ints]],
    most: int,
    curves: bool = True,
) -> tuple[list[Schedule], list[str]]:
    """The checked front, thinned evenly to `most` points, and a note if it had more.

    `grids` decodes a member. `curves` says whether members came with their optimal timing.
    """
    timings = cache(lambda owner: layout.timings(*grids(archive.genes(owner)), curves))
    values, owners = archive.points(most)
    best = best_schedules(timings(k)(x) for k, x in zip(owners, values[:, 0], strict=True))
    return best, notes_on(archive, most, len(best))


def notes_on(archive: Archive, most: int, kept: int) -> list[str]:
    """What a user must know of a front that was limited to `most` points."""
    if not (total := archive.count()):
        return [NO_SCHEDULE]
    note = f"the front has {total:,} points, thinned evenly to {kept:,}; see max_points"
    notes = [note] if total > most else []
    if archive.overflowed:
        notes.append("the front outgrew the archive, which was thinned evenly during the run")
    return notes
