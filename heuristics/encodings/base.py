"""What a search needs from an encoding, whatever the problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from milp_sched.heuristics.archive import Archive, Genes
from milp_sched.heuristics.decoders.data import Indices
from milp_sched.heuristics.settings import Genetic, Size
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule


class Encoding(ABC):
    """Chromosomes of one instance. Each orders some *items*: jobs, products, groups or operations.

    Batches of them are [chromosome, gene].
    """

    instance: Instance
    kind: str
    description: str
    uses: frozenset[str]
    """Those of `settings.PROBLEM_SPECIFIC` that have an effect here."""
    lower: Floats
    upper: Floats
    """The range of each gene of a chromosome as users see it."""
    size: Size
    operations: int
    work: Ints
    """[item, column] the times of an item's rows, summed."""
    due: Floats
    """[item] the mean due date, which is infinite if there is none."""
    timed = False
    """Whether a chromosome stands for a whole curve."""

    @abstractmethod
    def score(self, genes: Genes) -> tuple[Floats, Ints]:
        """Each chromosome's curve in steps, [chromosome, corner, objective], and its corners.

        Unless it is `timed`, a curve is one point. One that misses a deadline has no corner, and
        its values are a penalty. The objectives go in the decoder's order.
        """

    def in_users_order(self, values: Floats) -> Floats:
        """[point, objective] values of `score`, with the instance's first objective first."""
        return values

    def values(self, genes: Genes) -> Floats:
        """[chromosome, objective] in steps and in the user's order, whatever the deadlines."""
        return self.in_users_order(self.score(genes)[0][:, 0])

    @abstractmethod
    def schedule(self, chromosome: Genes) -> Schedule:
        """Of a curve, the one with the least makespan."""

    @abstractmethod
    def new_archive(self) -> Archive: ...

    @abstractmethod
    def front(self, archive: Archive, most: int) -> tuple[list[Schedule], list[str]]:
        """The checked front, thinned evenly to `most` points, and a note if it had more."""

    @abstractmethod
    def random(self, rng: Generator, count: int) -> Genes: ...

    @abstractmethod
    def cross(
        self,
        rng: Generator,
        genes: Genes,
        pairs: Ints,
        fitness: Floats,
        rate: float,
        settings: Genetic,
    ) -> Genes:
        """A child of each of `pairs[parent, child]`. If not crossed, it copies the first."""

    @abstractmethod
    def mutate(self, rng: Generator, genes: Genes, rate: float, settings: Genetic) -> Genes:
        """Change `genes` in place, and return them."""

    def order(self, chromosome: Genes) -> Indices:
        """The items, from first to last. Unless a subclass differs, they are the first genes."""
        return chromosome[: self.size.items]

    def reordered(self, genes: Genes, orders: Indices) -> Genes:
        """A chromosome for each order of the items, with all else from `genes`: one, or as many."""
        changed = np.empty((len(orders), genes.shape[-1]), dtype=np.uint32)
        changed[:] = genes
        changed[:, : self.size.items] = orders
        return changed

    @abstractmethod
    def count(self) -> int:
        """How many chromosomes `everything` gives."""

    @abstractmethod
    def everything(self, batch: int) -> Iterator[Genes]:
        """Chromosomes for all that the encoding can express, at most `batch` at a time."""

    @abstractmethod
    def accept(self, chromosomes: Genes) -> Genes:
        """A user's chromosomes, which are within range, as the kernels take them."""

    def publish(self, genes: Genes) -> Genes:
        """The reverse of `accept`."""
        return genes
