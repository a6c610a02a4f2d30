"""An instance as the kernels' data, and its schedules as genes and back."""

from collections.abc import Callable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from milp_sched.heuristics.memetic import decoders
from milp_sched.heuristics.memetic.decoders import Data, Indices
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.shop import Floats, Ints, Shop


@dataclass(frozen=True, eq=False)
class Encoding:
    """One list of rows for each of the first `lists` columns, and a machine for each entry.

    A *block* is what moves as one: a product with its parts, a group, or else a single job.
    """

    data: Data
    decode: Callable[..., int]
    lists: int

    @property
    def block(self) -> Indices:
        return self.data.labels[2]

    @property
    def work(self) -> int:
        """The number of operations, as a measure of the time that one decoding takes."""
        return int(self.data.columns[:, 0].sum())

    def blank(self) -> Indices:
        """All rows by number, on the first machine."""
        rows = len(self.block)
        genes = np.zeros((2, self.lists, rows), dtype=np.uint32)
        genes[0] = np.arange(rows)
        genes[0, -1] = np.roll(genes[0, -1], self.data.columns[-1, 0])  # products follow parts
        return genes

    def ordered(self, genes: Indices, key: Floats | Ints) -> Indices:
        """A copy with each list sorted by `key`, a [row] or [list, row] array. Ties stay put."""
        genes = genes.copy()
        keys = np.broadcast_to(key, genes[0].shape)
        for line, values, size in zip(genes[0], keys, self.data.columns[:, 0], strict=False):
            line[:size] = line[np.argsort(values[line[:size]], kind="stable")]
        return genes

    def crossed(self, mother: Indices, father: Indices, share: float) -> Indices:
        """The mother's first blocks as she runs them, and then the others as the father does."""
        size = self.data.columns[-1, 0]
        hers = np.isin(self.block, self.block[mother[0, -1, : int(share * size)]])
        child = mother.copy()
        for column, size in enumerate(self.data.columns[: self.lists, 0]):
            head, tail = mother[0, column, :size], father[0, column, :size]
            child[0, column, :size] = np.concatenate([head[hers[head]], tail[~hers[tail]]])
        units = self.data.labels[1, ~hers]
        child[1][:, units] = father[1][:, units]
        return child

    def genes(self, schedule: Schedule) -> Indices:
        """Genes that start no operation later than the schedule does."""
        shop = schedule.instance.shop
        real = shop.times.T > 0
        ends = np.maximum.accumulate(schedule.start + shop.times, axis=1).T
        start = ends - shop.times.T
        if self.decode is decoders.decode_components:
            return self.ordered(self.blank(), start[-1])
        start = np.where(real, schedule.start.T, start)
        genes = self.ordered(self.blank(), _one_order(schedule) if shop.permutation else start)
        if shop.product_order:
            genes = self.ordered(genes, start[-1, self.block])
        if shop.group_names:
            opens = np.full(start.shape, start.max())
            columns, rows = np.nonzero(real)
            np.minimum.at(opens, (columns, self.block[rows]), start[real])
            genes = self.ordered(self.ordered(genes, self.block), opens[:, self.block])
        for column, rows in enumerate(real):
            used = np.unique(schedule.machine[rows, column], return_inverse=True)[1]
            genes[1, column, self.data.labels[1, rows]] = used
        return genes

    def grids(self, genes: Indices, done: Ints) -> tuple[Ints, Ints]:
        """The [row, column] starts and machines of decoded genes."""
        times = self.data.times
        machine = np.broadcast_to(genes[1][:, self.data.labels[1]], times.shape)
        return (done[1:] - times).T, machine.T.astype(np.int64)


def encode(shop: Shop) -> Encoding:
    rows, columns = shop.times.shape
    parts = np.count_nonzero(shop.parent >= 0)
    sizes = [parts] * (columns - 1) + [rows - parts] if parts else [rows] * columns
    unit = shop.family if shop.group_names else np.arange(rows)
    setups = np.concatenate([shop.setups, shop.initial_setups[:, None]], axis=1)
    data = Data(
        times=np.array(shop.times.T, order="C"),
        columns=np.column_stack([sizes, np.minimum(shop.machines, sizes)]),
        labels=np.array([shop.family, unit, np.where(shop.parent < 0, unit, shop.parent)], "u4"),
        setups=np.array(setups.transpose(0, 2, 1), order="C"),
        terms=np.array([shop.due, shop.earliness, shop.tardiness, shop.due_sd], dtype=float),
        objective=decoders.OBJECTIVES.index(shop.objective),
        anticipatory=shop.anticipatory,
        product_order=shop.product_order,
        plain=not (setups.any() or shop.group_names or shop.product_order),
    )
    if parts:
        return Encoding(data, decoders.decode_parts, columns)
    if shop.stage[-1] < columns - 1 or shop.earliness.any():
        return Encoding(data, decoders.decode_components, 1)
    return Encoding(data, decoders.decode_jobs, columns)


def outline(encoding: Encoding) -> Encoding:
    """A quick stand-in for a shop of parts, in which only the order of the products matters.

    Each stage becomes one machine, as fast as all of its own together, that starts late by about
    the time a part spends outside it.
    """
    data = encoding.data
    parts, products = data.columns[0, 0], data.columns[-1, 0]
    machines, times = data.columns[:-1, 1], data.times[:-1, :parts]
    loads = [np.bincount(encoding.block[:parts] - parts, stage, products) for stage in times]
    mean = times.mean(axis=1)
    setups = np.zeros_like(data.setups)
    setups[:-1, 0, 1] = mean.sum() - mean * (machines + 1) / (2 * machines)
    pooled = np.vstack([np.rint(loads / machines[:, None]), data.times[-1, parts:]])
    data = data._replace(
        times=pooled.astype(np.int64),
        columns=np.tile([products, 1], (len(pooled), 1)),
        labels=np.tile(np.arange(products, dtype=np.uint32), (3, 1)),
        setups=setups,
        terms=data.terms[:, parts:].copy(),
    )
    return Encoding(data, decoders.decode_components, 1)


def _one_order(schedule: Schedule) -> Ints:
    """[row] its place in an order that all stages follow, even if jobs skip some."""
    times = schedule.instance.shop.times
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(times)), ()))
    for start, time in zip(schedule.start.T, times.T, strict=True):
        for earlier, later in pairwise(row for row in np.argsort(start) if time[row]):
            order.add(later, earlier)
    return np.argsort(list(order.static_order()))
