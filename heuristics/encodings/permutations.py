"""The encodings that are permutations: of jobs, or of products and then of their parts."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from milp_sched.errors import InputError
from milp_sched.heuristics.archive import Genes
from milp_sched.heuristics.decoders import list_scheduling
from milp_sched.heuristics.decoders.data import Indices
from milp_sched.heuristics.decoders.layout import Layout
from milp_sched.heuristics.encodings import operators
from milp_sched.heuristics.encodings.grid import GridEncoding, compact_setups
from milp_sched.heuristics.settings import Decoding, Genetic
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid

TWO_POINT_SHARE = {"one-point": 0.0, "mixed": 0.5, "two-point": 1.0}


class Spans:
    """Permutations side by side, as `operators` describes: the items, then each item's parts."""

    def __init__(self, items: int, parts: Ints | None = None) -> None:
        sizes = [items, *([] if parts is None else parts)]
        self.bounds = np.cumsum([0, *sizes])
        self.first = np.r_[:items, : self.bounds[-1] - items].astype(np.uint32)

    def count(self) -> int:
        return math.prod(map(math.factorial, np.diff(self.bounds).tolist()))

    def everything(self, batch: int) -> Iterator[Indices]:
        current, total = self.first.copy(), self.count()
        for listed in range(0, total, batch):
            yield operators.successors(current, self.bounds, min(batch, total - listed))


class Permutation(GridEncoding):
    kind = "permutation"
    uses = frozenset({"crossover_operator", "mutation_operator"})

    def __init__(
        self, layout: Layout, decoding: Decoding, item: Ints, parts: Ints | None = None
    ) -> None:
        super().__init__(layout, decoding, item)
        self.spans = Spans(self.size.items, parts)
        self.lower = np.zeros(self.size.jobs)
        self.upper = self.lower + self.size.jobs - 1

    def random(self, rng: Generator, count: int) -> Genes:
        bounds = self.spans.bounds
        genes = np.tile(self.spans.first, (count, 1))
        for begin, end in pairwise(bounds):
            rng.permuted(genes[:, begin:end], axis=1, out=genes[:, begin:end])
        return genes

    def cross(
        self,
        rng: Generator,
        genes: Genes,
        pairs: Ints,
        fitness: Floats,
        rate: float,
        settings: Genetic,
    ) -> Genes:
        bounds, part_rate = self.spans.bounds, settings.part_crossover
        draws = rng.random((pairs.shape[1], len(bounds) - 1 if part_rate else 1, 4))
        two_point = TWO_POINT_SHARE[settings.crossover_operator]
        return operators.cross(genes, pairs[0], pairs[1], bounds, draws, rate, part_rate, two_point)

    def mutate(self, rng: Generator, genes: Genes, rate: float, settings: Genetic) -> Genes:
        bounds, kind = self.spans.bounds, operators.MOVES[settings.mutation_operator]
        draws = rng.random((len(genes), len(bounds) - 1, 3))
        operators.mutate(genes, bounds, draws, rate, settings.part_mutation, kind)
        return genes

    def count(self) -> int:
        return self.spans.count()

    def everything(self, batch: int) -> Iterator[Genes]:
        return self.spans.everything(batch)

    def accept(self, chromosomes: Genes) -> Genes:
        return as_permutations(chromosomes, self.size.jobs)


def as_permutations(chromosomes: Genes, length: int) -> Indices:
    genes = np.array(chromosomes, dtype=np.uint32, order="C")
    wrong = (np.sort(genes) != np.arange(length)) | (genes != chromosomes)
    if wrong.any():
        row = wrong.any(axis=1).argmax()
        raise InputError(f"chromosome {row} is not a permutation of 0..{length - 1}")
    return genes


class JobOrder(Permutation):
    description = "a permutation of the jobs"

    def __init__(self, layout: Layout, decoding: Decoding) -> None:
        super().__init__(layout, decoding, np.arange(len(layout.shop.names)))
        self.decode = partial(list_scheduling.dedicated, self.times)


class ProductsThenParts(Permutation):
    """Users see the second row of the papers' chromosome: the parts, in order of work."""

    description = "the order of the products, then of the parts within each"
    uses = Permutation.uses | {"part_crossover", "part_mutation"}

    def __init__(self, layout: Layout, decoding: Decoding) -> None:
        shop = layout.shop
        product = shop.parent[shop.parent >= 0] - np.count_nonzero(shop.parent >= 0)
        parts = np.bincount(product)
        super().__init__(layout, decoding, np.r_[product, : len(parts)], parts)
        self._product = product.astype(np.uint32)
        tables = self.times, self.machines, self.spans.bounds, self._product, shop.product_order
        self.decode = partial(list_scheduling.assembly, *tables)

    def accept(self, chromosomes: Genes) -> Genes:
        return operators.group_parts(super().accept(chromosomes), self._product, self.spans.bounds)

    def publish(self, genes: Genes) -> Genes:
        products, parts = np.hsplit(genes, [self.size.items])
        places = np.argsort(products)[:, self._product]
        return np.take_along_axis(parts, np.argsort(places, kind="stable"), axis=1)


class FirstStageOrder(Permutation):
    description = "a permutation of the jobs for stage 1, and a rule for later stages"

    def __init__(self, layout: Layout, decoding: Decoding) -> None:
        shop = layout.shop
        super().__init__(layout, decoding, np.arange(len(shop.names)))
        setups, urgency = compact_setups(shop), np.zeros((0, 0), dtype=np.int64)
        if not shop.permutation:
            self.uses |= {"rule"}
            if decoding.rule != "fifo":
                urgency = _urgency(shop, decoding.rule)
        tables = self.times, self.machines, shop.family.astype(np.uint32), setups
        self.decode = partial(
            list_scheduling.flow, *tables, shop.anticipatory, shop.permutation, urgency
        )


def _urgency(shop: Grid, rule: str) -> Ints:
    """[stage, job], least first. The current time is common to all waiting jobs, and drops out."""
    families = np.arange(shop.setups.shape[1])
    setups = shop.setups.copy()
    setups[:, families, families] = shop.initial_setups
    least = np.where(shop.times.T > 0, shop.times.T + setups.min(axis=1)[:, shop.family], 0)  # (1)
    remaining = least[::-1].cumsum(axis=0)[::-1]  # (2)
    due = np.where(shop.has_due, shop.due, list_scheduling.NEVER) if rule == "sl" else 0
    return np.ascontiguousarray(due - remaining)
