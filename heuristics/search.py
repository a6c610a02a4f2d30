"""What every genetic algorithm runs on: a budget, an archive, and the encoding's operators."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from milp_sched.heuristics.archive import Archive, Genes
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.selection import uniform
from milp_sched.heuristics.settings import Genetic
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock

SECONDS_A_THREAD = 0.001
"""With less to decode than this, handing it to another thread costs more than it saves."""


class Spent(Exception):
    """The budget has run out. This ends an algorithm wherever it stands."""


@dataclass(frozen=True)
class Population:
    genes: Genes
    values: Floats
    """[member, objective] the instance's objectives, in steps."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, members: Ints) -> "Population":
        return Population(self.genes.take(members, axis=0), self.values.take(members, axis=0))

    def __add__(self, other: "Population") -> "Population":
        genes = np.concatenate((self.genes, other.genes))
        return Population(genes, np.concatenate((self.values, other.values)))


@dataclass(frozen=True)
class Budget:
    """A run ends at the first of these limits."""

    clock: Clock
    evaluations: float = math.inf
    generations: float = math.inf


class Search:
    """One run. The algorithm decides what to evaluate; the archive keeps the best of it."""

    def __init__(
        self,
        encoding: Encoding,
        budget: Budget,
        seed: int = 0,
        helpers: tuple[Executor, int] | None = None,
        watch: Callable[["Search"], None] | None = None,
    ) -> None:
        """`helpers` are a pool of threads for decoding, and its size."""
        self.encoding, self.budget, self._helpers, self._watch = encoding, budget, helpers, watch
        self.rng = np.random.default_rng(seed)
        self.archive: Archive = encoding.new_archive()
        self.generation = self.evaluations = 0
        self._seconds_each = 0.0  # the seconds that one chromosome takes to decode

    def generations(self, until: float = 1.0) -> Iterator[int]:
        """Count generations until that share of the budget is spent."""
        while self.spent() < until:
            yield self.generation
            self.generation += 1

    def spent(self, ahead: int = 0) -> float:
        """The share of the budget that is gone, or will be after `ahead` more evaluations."""
        budget, done = self.budget, self.evaluations
        elapsed, left = budget.clock.elapsed, budget.clock.left
        return max(
            self.generation / budget.generations if budget.generations else 1,
            (done + ahead) / budget.evaluations,
            elapsed / (elapsed + left) * (1 + ahead / max(1, done)) if left else 1,
        )

    def evaluate(self, genes: Genes) -> Population:
        """Decode and archive as many as the budget allows. The first batch ignores the clock."""
        done = self.evaluations
        room = 0 if done and self.budget.clock.expired else self.budget.evaluations - done
        allowed = genes[: int(min(room, len(genes)))]
        corners, counts = self._score(allowed)
        self.archive.extend(allowed, corners, counts)
        self.evaluations += len(allowed)
        if self._watch:
            self._watch(self)
        if len(allowed) < len(genes):
            raise Spent
        values = corners[:, 0]
        if self.encoding.timed:
            # Selection sees one point of a curve. Either end will do, so that both ends improve.
            ends = uniform(self.rng, 2, len(genes)) * (counts - 1)
            values = corners[np.arange(len(genes)), ends]
        return Population(genes, self.encoding.in_users_order(values))

    def start(self, size: int, orders: Ints | None = None) -> Population:
        """A random population, whose first members have these orders of the items."""
        genes = self.encoding.random(self.rng, size)
        if orders is not None:
            seeds = orders[:size].astype(np.uint32)
            genes[: len(seeds)] = self.encoding.reordered(genes[: len(seeds)], seeds)
        return self.evaluate(genes)

    def crossed(
        self, parents: Population, pairs: Ints, fitness: Floats, rate: float, settings: Genetic
    ) -> Genes:
        return self.encoding.cross(self.rng, parents.genes, pairs, fitness, rate, settings)

    def mutants(self, parents: Population, chosen: Ints, settings: Genetic) -> Genes:
        return self.encoding.mutate(self.rng, parents.genes.take(chosen, axis=0), 1.0, settings)

    def offspring(
        self, parents: Population, pairs: Ints, fitness: Floats, settings: Genetic
    ) -> Population:
        """A child of each pair: crossed and then mutated, each with its own chance."""
        genes = self.crossed(parents, pairs, fitness, settings.crossover, settings)
        return self.evaluate(self.encoding.mutate(self.rng, genes, settings.mutation, settings))

    def _score(self, genes: Genes) -> tuple[Floats, Ints]:
        """Decoding draws no random numbers, so threads cannot change a result."""
        worthwhile = int(len(genes) * self._seconds_each / SECONDS_A_THREAD)
        if self._helpers is None or worthwhile < 2:
            return self._timed_score(genes)
        pool, size = self._helpers
        own, *rest = np.array_split(genes, min(size + 1, worthwhile))
        jobs = [(pool.submit(self.encoding.score, share), share) for share in rest]
        scored = [self._timed_score(own)]
        for job, share in jobs:  # on a busy machine, take back what no helper has begun
            scored.append(self.encoding.score(share) if job.cancel() else job.result())
        corners, counts = zip(*scored, strict=True)
        return np.concatenate(corners), np.concatenate(counts)

    def _timed_score(self, genes: Genes) -> tuple[Floats, Ints]:
        began = time.perf_counter()
        scored = self.encoding.score(genes)
        self._seconds_each = (time.perf_counter() - began) / max(1, len(genes))
        return scored
