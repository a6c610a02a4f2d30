"""An instance as the kernels' data, and its schedules as genes and back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.heuristics.decoders import tables
from milp_sched.heuristics.decoders.assembly import decode_components, decode_parts, decode_planned
from milp_sched.heuristics.decoders.data import (
    BLOCK,
    BY_ARRIVAL,
    BY_GENES,
    BY_PRIORITY,
    MACHINE,
    NO_WAITING,
    NOT_BEFORE,
    OPTIMAL,
    ORDER,
    SAME_ORDER,
    UNIT,
    UNLIMITED,
    GeneralData,
    Indices,
    PapersData,
)
from milp_sched.heuristics.decoders.general import decode_general
from milp_sched.heuristics.decoders.hybrid import decode_jobs
from milp_sched.heuristics.decoders.layout import Kind, Layout
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid

_DECODERS = {
    Kind.JOBS: decode_jobs,
    Kind.GROUPS: decode_jobs,
    Kind.PARTS: decode_parts,
    Kind.COMPONENTS: decode_components,
}


@dataclass(frozen=True, eq=False)
class Encoding:
    """One list of rows for each of the first `lists` columns, and a machine for each entry.

    A *block* is what moves as one: a product with its parts, a group, or else a single job.
    """

    data: PapersData | GeneralData
    decode: Callable[..., int]
    lists: int
    waiting: int = NO_WAITING

    @property
    def block(self) -> Indices:
        return self.data.labels[BLOCK]

    @property
    def work(self) -> int:
        """A measure of the time that one decoding takes, in operations on parallel machines."""
        sizes, machines = self.data.columns.T
        if self.decode is decode_planned:
            return int(sizes.sum() // 8)
        if isinstance(self.data, GeneralData):
            if self.data.series and self.data.permutation:
                return 30 + int(sizes.sum() // 3)
            passes = 1 if self.data.buffers == UNLIMITED else 2
            if self.waiting == BY_GENES:
                passes += 1
            each = np.full(len(sizes), 1.5) if self.data.plain else 1 + machines
            timing = 0 if self.waiting == NO_WAITING else 4 * sizes[-1]
            return int(passes * sizes @ each + timing)
        timing = 0 if self.decode is decode_jobs else 2 * sizes[-1]
        return 1 + int(sizes @ np.where(machines > 1, 1, 0.35) + timing)

    @property
    def dispatching(self) -> int:
        """The rule by which no machine idles while a row waits. Under BY_PRIORITY a small move
        changes less of the schedule than under BY_ARRIVAL, so searches get further.

        Under precedence, blocking and no-wait, the general decoder knows neither."""
        if not isinstance(self.data, GeneralData):
            return BY_ARRIVAL
        return SAME_ORDER if len(self.data.arcs) or self.data.buffers != UNLIMITED else BY_PRIORITY

    @property
    def parts(self) -> int:
        """How many rows are parts. They come first, and are not in the last list."""
        return len(self.block) - int(self.data.columns[-1, 0])

    def blank(self) -> Indices:
        """All rows by number, on the first machine, with no waiting."""
        rows, layers = len(self.block), 3 if self.waiting == BY_GENES else 2
        genes = np.zeros((layers, self.lists, rows), dtype=np.uint32)
        genes[ORDER] = np.arange(rows)
        genes[ORDER, -1] = np.roll(genes[ORDER, -1], -self.parts)
        return genes

    def last(self, genes: Indices) -> Indices:
        """The list of the last column."""
        return genes[ORDER, -1, : len(self.block) - self.parts]

    def ordered(self, genes: Indices, key: ArrayLike) -> Indices:
        """A copy with each list sorted by `key`, a [row] or [list, row] array. Ties stay put."""
        genes = genes.copy()
        keys = np.broadcast_to(key, genes[ORDER].shape)
        for order, values, size in zip(genes[ORDER], keys, self.data.columns[:, 0], strict=False):
            order[:size] = order[np.argsort(values[order[:size]], kind="stable")]
        return genes

    def waiting_optimally(self, genes: Indices, optimally: bool = True) -> Indices:
        """A copy in which all rows wait optimally, or else none waits, if the genes decide that."""
        genes = genes.copy()
        genes[NOT_BEFORE:] = OPTIMAL if optimally else 0
        return genes

    def shaken(self, genes: Indices, share: float, rng: np.random.Generator) -> Indices:
        """A copy with about this share of the blocks put at random places."""
        rows, order = len(self.block), self.last(genes)
        place = np.zeros(rows)
        place[self.block[order]] = np.arange(len(order))
        place = np.where(rng.random(rows) < share, rng.uniform(-1, len(order), rows), place)
        return self.ordered(genes, place[self.block])

    def crossed(self, mother: Indices, father: Indices, cut: int) -> Indices:
        """The mother's first blocks as she runs them, and then the others as the father does."""
        hers = np.isin(self.block, self.block[self.last(mother)[:cut]])
        child = mother.copy()
        for column, size in enumerate(self.data.columns[: self.lists, 0]):
            head, tail = mother[ORDER, column, :size], father[ORDER, column, :size]
            child[ORDER, column, :size] = np.concatenate([head[hers[head]], tail[~hers[tail]]])
        units = self.data.labels[UNIT, ~hers]
        child[MACHINE][:, units] = father[MACHINE][:, units]
        return child

    def genes(self, shop: Grid, given: Ints, machine: Ints) -> Indices:
        """Genes for these [row, column] starts and machines. No operation starts later."""
        real, lengths = shop.times.T > 0, shop.lengths(machine)
        ends = np.maximum.accumulate(given + lengths, axis=1).T
        start = np.where(real, given.T, ends)
        if self.decode is decode_components:
            return self.ordered(self.blank(), start[-1])
        genes = self.ordered(self.blank(), _one_order(shop, given) if shop.permutation else start)
        if shop.product_order:
            genes = self.ordered(genes, start[-1, self.block])
        if shop.group_names:
            opens = np.full(start.shape, start.max())
            columns, rows = np.nonzero(real)
            np.minimum.at(opens, (columns, self.block[rows]), start[real])
            genes = self.ordered(self.ordered(genes, self.block), opens[:, self.block])
        for column, rows in enumerate(real):
            used = machine[rows, column]
            if tables.interchangeable(shop):  # spare ones may have been left out
                used = np.unique(used, return_inverse=True)[1]
            genes[MACHINE, column, self.data.labels[UNIT, rows]] = used
        if self.waiting == BY_GENES:
            genes[NOT_BEFORE, 0] = np.minimum(ends[-1], OPTIMAL - 1)
        return genes

    def machines(self, genes: Indices) -> Ints:
        """[row, column] the machines of decoded genes."""
        machine = genes[MACHINE][:, self.data.labels[UNIT]]
        return np.broadcast_to(machine, self.data.times.shape).T.astype(np.int64)


def encode(layout: Layout) -> Encoding:
    shop, waiting = layout.shop, layout.waiting
    lists = 1 if layout.kind is Kind.COMPONENTS else len(shop.machines)
    if layout.kind is Kind.GENERAL:
        return Encoding(tables.general_data(shop, waiting), decode_general, lists, waiting)
    return Encoding(tables.papers_data(shop), _DECODERS[layout.kind], lists, waiting)


def initial_solutions(shop: Grid, encoding: Encoding) -> list[Indices]:
    """Orders by rule of thumb: earliest due date; most weight for the work at the busiest stage;
    and, after Palmer, short first and long last. Where it matters, also by release date, and each
    with optimal waiting."""
    block, dated = encoding.block, shop.parent < 0
    busiest = np.argmax(shop.times.sum(axis=0) / shop.machines)

    def total(values: ArrayLike) -> Floats:
        return np.bincount(block, np.asarray(values, dtype=float))[block].astype(float)

    due = np.where(dated, np.where(shop.has_due, shop.due, shop.due.max() + 1), 0)
    work, weight = shop.times[:, busiest] + 1.0, shop.tardiness + shop.weight
    lean = shop.times @ np.linspace(1, -1, shop.times.shape[1])
    keys = [
        (due, total(due) / total(dated)),
        (-weight / work, -total(weight) / total(work)),
        (lean, total(lean)),
    ]
    if shop.release.any():
        keys.append((shop.release, total(shop.release) / total(np.ones(len(block)))))
    blanks = [encoding.blank()]
    if encoding.waiting == BY_GENES:
        blanks.append(encoding.waiting_optimally(blanks[0]))
    return [
        reduce(encoding.ordered, (within, block, among), blank)
        for blank in blanks
        for within, among in keys
    ]


def _one_order(shop: Grid, starts: Ints) -> Ints:
    """[row] its place in an order that all stages follow, even if jobs skip some."""
    times = shop.times
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(times)), ()))
    for start, time in zip(starts.T, times.T, strict=True):
        for earlier, later in pairwise(row for row in np.argsort(start) if time[row]):
            order.add(later, earlier)
    return np.argsort(list(order.static_order()))
