"""What the encodings share whose decoders read the grid of jobs and stages."""

from collections.abc import Callable

import numpy as np

from milp_sched.heuristics.archive import Archive, Genes, front_of
from milp_sched.heuristics.curve_archive import CurveArchive, breakpoints
from milp_sched.heuristics.decoders import scoring, tables
from milp_sched.heuristics.decoders.costs import FORMULAS
from milp_sched.heuristics.decoders.data import BY_CURVES, NO_WAITING, empty_curve
from milp_sched.heuristics.decoders.layout import Layout
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.point_archive import PointArchive
from milp_sched.heuristics.settings import Decoding, Size
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid
from milp_sched.shop.schedule import Schedule

_NO_GRID = np.zeros((0, 0), dtype=np.int64)


class GridEncoding(Encoding):
    """What it knows is the scope of its `Kind`."""

    decode: Callable[[Genes, Ints, Ints, Ints], None]
    """A kernel of `list_scheduling`, with the instance's tables filled in."""

    def __init__(self, layout: Layout, decoding: Decoding, item: Ints) -> None:
        """`item[row]` is the item that the row belongs to."""
        self.layout, self.instance, shop = layout, layout.instance, layout.shop
        self.times = np.ascontiguousarray(shop.times.T)
        self.machines = np.minimum(shop.machines, len(item))  # spare ones would only cost time
        self.operations = max(1, int(np.count_nonzero(shop.times)))
        self.timed = decoding.optimal_timing and layout.waiting == BY_CURVES
        self.most_breakpoints = breakpoints(shop) if self.timed else 0
        if layout.waiting != NO_WAITING:
            self.uses |= {"optimal_timing"}

        rows = shop.parent < 0
        self._terms = np.ascontiguousarray(tables.terms_of(shop)[:, rows])
        self._formula = FORMULAS.index(shop.formulas[-1])
        self._last_times = shop.times[rows, -1].copy()

        items = int(item.max()) + 1
        parts = int((~rows).sum()) if items < len(item) else 0
        self.size = Size(items, parts or len(item), self.kind == "keys")
        self.work = np.zeros((self.size.items, len(shop.machines)), dtype=np.int64)
        np.add.at(self.work, item, shop.times)
        dates = np.where(shop.has_due, shop.due, np.inf)
        while (dates != (inherited := np.where(rows, dates, dates[shop.parent]))).any():
            dates = inherited  # a part is due with its product
        self.due = np.bincount(item, dates) / np.bincount(item)

    def score(self, genes: Genes) -> tuple[Floats, Ints]:
        items, counts = len(self._last_times), np.ones(len(genes), dtype=np.int64)
        done = np.empty((len(genes), items), dtype=np.int64)
        corners = np.empty((len(genes), self.most_breakpoints + 1, 2))
        self.decode(genes, done, _NO_GRID, _NO_GRID)
        if self.timed:
            room = empty_curve(items)
            scoring.curves(genes, self._terms, self._last_times, done, room, corners, counts)
        else:
            scoring.points(self._formula, self._terms, done, corners)
        return corners, counts

    def grids(self, chromosome: Genes) -> tuple[Ints, Ints]:
        """The [row, column] ends and machines. If it is `timed`, nothing waits on purpose yet."""
        start, machine = np.zeros_like(self.times), np.zeros_like(self.times)
        done = np.empty((1, len(self._last_times)), dtype=np.int64)
        self.decode(chromosome.reshape(1, -1).copy(), done, start, machine)
        return (start + self.times).T, machine.T

    def new_archive(self) -> Archive:
        sample = self.random(np.random.default_rng(0), 1)[0]
        if (count := len(self.layout.shop.objectives)) != 2:
            return PointArchive(sample, count)
        return CurveArchive(sample, self.most_breakpoints)

    def front(self, archive: Archive, most: int) -> tuple[list[Schedule], list[str]]:
        return front_of(archive, self.layout, self.grids, most, self.timed)

    def in_users_order(self, values: Floats) -> Floats:
        return self.layout.in_users_order(values)

    def schedule(self, chromosome: Genes) -> Schedule:
        least = self.score(chromosome[None])[0][0, 0, 0]
        return self.layout.timings(*self.grids(chromosome), self.timed)(least)


def compact_setups(shop: Grid) -> Ints:
    """`tables.setups_by_next`, in 16 bits if they fit: a small table stays in the cache."""
    setups = tables.setups_by_next(shop)
    return setups.astype(np.uint16) if setups.max() < 2**16 else setups
