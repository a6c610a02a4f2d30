"""The random keys of the group-scheduling paper: one for each group, then one for each job.

A group's key lies in [1, m + 1]. Its whole part is the group's machine at stage 1, and its
fraction gives the order there. Jobs go by rising key within their group.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from milp_sched.heuristics.archive import Genes
from milp_sched.heuristics.decoders import list_scheduling
from milp_sched.heuristics.decoders.data import Indices
from milp_sched.heuristics.decoders.layout import Layout
from milp_sched.heuristics.encodings import operators
from milp_sched.heuristics.encodings.grid import GridEncoding, compact_setups
from milp_sched.heuristics.encodings.permutations import Spans
from milp_sched.heuristics.settings import Decoding, Genetic
from milp_sched.runtime.arrays import Floats, Ints


class RandomKeys(GridEncoding):
    kind = "keys"
    description = "random keys for each group's machine and order at stage 1, and for its jobs"
    uses = frozenset({"mask"})

    def __init__(self, layout: Layout, decoding: Decoding) -> None:
        shop = layout.shop
        super().__init__(layout, decoding, shop.family)
        self._spans = Spans(self.size.items, np.bincount(shop.family))
        self._rows = self._spans.bounds[1:] - self.size.items
        self.lower = np.r_[np.ones(self.size.items), np.zeros(self.size.jobs)]
        self.upper = self.lower * self.machines[0] + 1
        tables = self.times, self.machines, self._rows, compact_setups(shop), shop.anticipatory
        self.decode = partial(list_scheduling.groups, *tables)

    def random(self, rng: Generator, count: int) -> Genes:
        return rng.uniform(self.lower, self.upper, (count, len(self.lower)))

    def cross(
        self,
        rng: Generator,
        genes: Genes,
        pairs: Ints,
        fitness: Floats,
        rate: float,
        settings: Genetic,
    ) -> Genes:
        first, second = pairs
        second = np.where(rng.random(len(first)) < rate, second, first)
        swap = fitness[second] < fitness[first]
        fitter, other = np.where(swap, second, first), np.where(swap, first, second)
        # Four 16-bit numbers from each draw: a float for each key would cost as much as decoding.
        mask = rng.bit_generator.random_raw((len(first), genes.shape[1] // 4 + 1)).view(np.uint16)
        threshold = round(settings.mask * 2**16) - 1
        return operators.uniform_crossover(genes, fitter, other, mask, threshold)

    def mutate(self, rng: Generator, genes: Genes, rate: float, settings: Genetic) -> Genes:
        operators.exchange_keys(genes, self._rows, rng.random((len(genes), 7)), rate)
        return genes

    def order(self, chromosome: Genes) -> Indices:
        return np.argsort(chromosome[: self.size.items] % 1, kind="stable").astype(np.uint32)

    def reordered(self, genes: Genes, orders: Indices) -> Genes:
        """The k-th group of the new order takes over the key of the k-th of the old."""
        changed = np.empty((len(orders), genes.shape[-1]))
        changed[:] = genes
        keys = changed[:, : self.size.items]
        rising = np.take_along_axis(keys, np.argsort(keys % 1, kind="stable"), axis=1)
        np.put_along_axis(keys, orders, rising, axis=1)
        return changed

    def count(self) -> int:
        ways = [1] + [0] * min(self.size.items, int(self.machines[0]))  # by machines in use
        for _ in range(self.size.items):
            ways = [0] + [ways[k - 1] + k * ways[k] for k in range(1, len(ways))]
        return sum(ways) * self._spans.count()

    def everything(self, batch: int) -> Iterator[Genes]:
        """Machines are identical, so only the ways to share the groups among them differ."""
        for machines in self._shares([1]):
            for ranks in self._spans.everything(batch):
                keys = ranks / len(self.lower)
                keys[:, : self.size.items] += machines
                yield keys

    def _shares(self, machines: list[int]) -> Iterator[list[int]]:
        if len(machines) == self.size.items:
            yield machines
            return
        for machine in range(1, min(max(machines) + 1, self.machines[0]) + 1):
            yield from self._shares([*machines, machine])

    def accept(self, chromosomes: Genes) -> Genes:
        return np.array(chromosomes, dtype=float, order="C")
