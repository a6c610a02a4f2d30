"""The compiled decoders of the genetic algorithms, for a search of one's own."""

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.errors import InputError
from milp_sched.fronts.front import Front, versions
from milp_sched.fronts.point import Point
from milp_sched.heuristics.archive import Genes, default_points
from milp_sched.heuristics.catalogue import checked
from milp_sched.heuristics.decoders.layout import waits_by_default
from milp_sched.heuristics.encodings import encoding_of
from milp_sched.heuristics.settings import Decoding
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.schedule import Schedule


class Decoder:
    """Call it on chromosomes to get their objectives.

    If `kind` is `permutation`, a chromosome is a permutation of `range(length)`: the jobs, parts or
    operations. If it is `keys`, a chromosome is `length` numbers from `lower` to `upper`.
    """

    def __init__(self, instance: Instance, decoding: Decoding) -> None:
        self._encoding = encoding = encoding_of(instance, decoding)
        self._decoding, self._instance = decoding, instance
        self.kind, self.length = encoding.kind, len(encoding.lower)
        self.lower, self.upper = encoding.lower.copy(), encoding.upper.copy()

    def __call__(self, chromosomes: ArrayLike) -> Floats:
        """[chromosome, objective] in the user's units, or one row for one chromosome.

        With optimal timing, a chromosome that has a curve gives its point of least makespan. One
        that misses a deadline gets values above those of every schedule, and more if it is later.
        """
        corners, _ = self._encoding.score(self._genes(chromosomes))
        steps = [objective.step for objective in self._instance.shop.objectives]
        values = self._encoding.in_users_order(corners[:, 0])
        values = values * [float(step.numerator) for step in steps]
        values /= [float(step.denominator) for step in steps]
        return values[0] if np.ndim(chromosomes) == 1 else values

    def random(self, count: int, seed: int | np.random.Generator | None = None) -> Genes:
        """`count` chromosomes, one a row."""
        genes = self._encoding.publish(self._encoding.random(np.random.default_rng(seed), count))
        return genes.astype(np.int64) if self.kind == "permutation" else genes

    def schedule(self, chromosome: ArrayLike) -> Schedule:
        """The checked schedule of one chromosome. It is an error if that misses a deadline."""
        genes = self._genes(chromosome)
        if len(genes) != 1:
            raise InputError(f"expected one chromosome, not {len(genes)}")
        return self._encoding.schedule(genes[0])

    def front(self, chromosomes: ArrayLike, *, name: str = "decoder") -> Front:
        """The non-dominated among them as a result, which can be saved, drawn and compared.

        With optimal timing, each chromosome adds its whole curve of cost against makespan.
        """
        encoding, genes = self._encoding, self._genes(chromosomes)
        archive = encoding.new_archive()
        archive.extend(genes, *encoding.score(genes))
        schedules, notes = encoding.front(archive, default_points(self._instance.shop))
        return Front(
            self._instance,
            tuple(map(Point, schedules)),
            "heuristic",
            name,
            options={**self._decoding.model_dump(), "encoding": encoding.description},
            versions=versions("numba", "numpy"),
            notes=tuple(notes),
        )

    def _genes(self, chromosomes: ArrayLike) -> Genes:
        try:
            given = np.atleast_2d(np.asarray(chromosomes, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"chromosomes must be rows of {self.length} numbers") from None
        if given.ndim != 2 or given.shape[1] != self.length:
            shape = np.shape(chromosomes)
            raise InputError(f"a chromosome has {self.length} genes here, but the shape is {shape}")
        lower, upper = self._encoding.lower, self._encoding.upper
        within = (given >= lower) & (given <= upper)  # kernels do not check their indices
        if not within.all():
            row, k = np.argwhere(~within)[0]
            bounds = f"must be from {lower[k]:g} to {upper[k]:g}"
            raise InputError(f"chromosome {row}, gene {k}: {bounds}, not {given[row, k]:g}")
        return self._encoding.accept(given)

    def __repr__(self) -> str:
        return f"<Decoder of {self.length} genes: {self._encoding.description}>"


def decoder(
    instance: Instance, *, rule: str = "fifo", optimal_timing: bool | None = None
) -> Decoder:
    """A function from chromosomes to their objectives, for use in a search of your own.

    `rule` orders the jobs at the later stages of an `hfs-sdst`, and is `fifo`, `at-rpt` or `sl`.
    `optimal_timing` lets jobs wait where finishing early has a cost; its default is the genetic
    algorithms'. The result also has the methods `random`, `schedule` and `front`, which
    docs/heuristics.md describes.
    """
    require_instance(instance)
    if optimal_timing is None:
        optimal_timing = waits_by_default(instance)
    return Decoder(instance, checked(Decoding, {"rule": rule, "optimal_timing": optimal_timing}))
