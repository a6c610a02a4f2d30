"""One thread's search: an endless series of episodes, each of which breeds and improves a child.

The first batch of work goes to a population or, in a large shop, to one descent. The population
then has a share that follows its gains. Episodes lengthen as the run goes on. The temperature
follows a low quantile of the uphill steps, so it needs no scale. `two_objectives` and
`many_objectives` choose the episodes' goals and parents.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from milp_sched.heuristics.archive import Archive
from milp_sched.heuristics.decoders.data import ASSIGNED, BY_GENES, BY_PRIORITY, SAME_ORDER, Indices
from milp_sched.heuristics.memetic import goals
from milp_sched.heuristics.memetic.annealer import JUSTIFIED_WORK, Annealer, Run
from milp_sched.heuristics.memetic.annealing import CappedSum, Goal
from milp_sched.heuristics.memetic.breeder import Breeder
from milp_sched.heuristics.memetic.encoding import Encoding, initial_solutions
from milp_sched.heuristics.memetic.justification import can_justify
from milp_sched.heuristics.memetic.neighbourhoods import for_mutation, of_first_list
from milp_sched.heuristics.memetic.series.builder import Builder, aims_of
from milp_sched.heuristics.memetic.series.model import Model, model_of
from milp_sched.heuristics.memetic.strategies import Strategy
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.clock import Clock
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule

AnyGoal = TypeVar("AnyGoal", Goal, CappedSum)

OPENING = 22
"""The batches in which a search finds its first good schedules."""
MATURITY = 300
"""The batches after which the search strays from its best schedules as often as it ever will."""
_EPISODES = 10
"""No episode takes more than one part in so many of the run so far."""
_WITH_SETUPS = 6
"""A factor on the length of annealing in a series, since setups make its local optima deep."""
_LARGE, _LARGE_BY_PRIORITY = 40, 60
"""From so many jobs or products on, one batch is too few generations for a population. Where
waiting jobs are dispatched by priority, crossover keeps its lead over annealing for longer."""
_FIRST_SURROGATE = 8
"""In a smaller shop, the batches for which the population does better than beams in a surrogate."""
_WORTH_A_SERIES = 10
"""With fewer jobs, annealing is done before the kernels for a series have loaded."""


def series_for(shop: Grid, formulas: tuple[str, ...]) -> Model | None:
    return model_of(shop, formulas) if len(shop.names) >= _WORTH_A_SERIES else None


class Island(ABC, Generic[AnyGoal]):
    """Nothing that it does depends on its budget, so a longer run continues a shorter one.

    Work is measured in *batches*, which take about ten milliseconds on any instance. No result
    reaches the archive beyond the budget: the annealer stops at its end, and the other searches
    yield what their work costs before they offer what it found.
    """

    def __init__(
        self,
        shop: Grid,
        encoding: Encoding,
        archive: Archive,
        models: list[Model],
        rng: np.random.Generator,
        budget: int,
        given: list[Indices],
        place: tuple[int, int],
    ) -> None:
        """Its `place` is its number and that of all islands, which divide the beam searches."""
        self.budget, self.archive, self._encoding, self._rng = budget, archive, encoding, rng
        self._annealer = Annealer(encoding, archive, rng)
        self._evaluator = Annealer(encoding, archive, rng)  # free to decode in mid-episode

        beams = [(model, aim) for model in models for aim in aims_of(model, len(shop.formulas))]
        self._sharing = max(1, min(place[1], len(beams)))
        mine = beams[place[0] % self._sharing :: self._sharing]
        self._builders = [Builder(model, aim, self._evaluator, rng) for model, aim in mine]
        self._exact, self._justifies = any(model.exact for model in models), can_justify(shop)

        # About the batches that annealing needs on this size. Beyond, more episodes do better.
        steps = 4 * len(shop.group_names) ** 1.5 or 30 * len(encoding.block) ** 1.5
        steps *= _WITH_SETUPS if self._exact and Rule.SETUPS in shop.rules else 1
        steps *= JUSTIFIED_WORK if self._justifies else 1
        self._enough = steps * encoding.work**0.5 / self._annealer.batch

        self._recent = deque(initial_solutions(shop, encoding)[:budget], maxlen=20)
        for genes in self._recent:
            self._evaluator.offer(genes, SAME_ORDER)
        self.spent = len(self._recent)
        self._first_list = of_first_list(shop, encoding)
        large = _LARGE_BY_PRIORITY if self._first_list.rule == BY_PRIORITY else _LARGE
        self._large = len(encoding.block) - encoding.parts >= large
        near = for_mutation(self._first_list)
        self._breeder = Breeder(self._annealer, near, self._recent, len(shop.formulas), rng)
        before = archive.snapshot()
        self._bred = 0, before
        """The evaluations and the front when the population last had its turn."""
        self.receive(given)
        self._episodes = self._begin(resumed=archive.gain(before) > 0)

    @staticmethod
    def migrate(islands: Sequence[Any]) -> None:
        """Offer every island what the others have found."""
        members = [genes for island in islands for genes in island.archive.members()]
        for island in islands:
            island.receive(members)

    def receive(self, members: Iterable[Indices]) -> None:
        """Offer genes from elsewhere to the archive."""
        known = {genes.tobytes() for genes in self.archive.members()}
        for genes in members:
            if genes.tobytes() not in known:
                self._evaluator.offer(genes, ASSIGNED)

    def advance(self, batches: int, clock: Clock) -> None:
        """Episodes yield unequal amounts, so islands keep pace by their evaluations."""
        until = min(self.budget, self.spent + 1 + (batches - 1) * self._evaluator.batch)
        while self.spent < until and not clock.expired:
            self._annealer.allowed = min(self._annealer.batch, self.budget - self.spent)
            self.spent = min(self.budget, self.spent + next(self._episodes))

    def grids(self, genes: Indices) -> tuple[Ints, Ints]:
        """The [row, column] ends and machines of a member."""
        return self._evaluator.decoded(genes)[0].T, self._encoding.machines(genes)

    def _begin(self, resumed: bool) -> Iterator[int]:
        """Yields the evaluations of each batch. Good given schedules spare it the opening."""
        age = OPENING if resumed else min(1.0, self._enough)
        if self._large and not resumed:
            yield from self._descend()
        yield from self._breed_what_is_due(at_least=0 if resumed else age)
        yield from self._run(age)

    def _descend(self) -> Iterator[int]:
        """Improve the best of the first orders for one batch."""
        goal, genes = self._compromise()
        run = self._annealer.run(genes, goal, 0.3, self._annealer.batch, near=self._first_list)
        self._recent.append((yield from run))

    @abstractmethod
    def _compromise(self) -> tuple[AnyGoal, Indices]:
        """A goal that minds all objectives, and the archive's best genes for it."""

    @abstractmethod
    def _run(self, age: float) -> Iterator[int]:
        """The episodes from this `age` on. It counts batches, but not the population's share."""

    @abstractmethod
    def _should_wait(self, goal: AnyGoal) -> bool:
        """Whether a hot run for this goal begins with all jobs waiting optimally, or with none."""

    def _diversity(self, age: float) -> float:
        """From 0 to 1, how readily a search of so many batches strays from its best."""
        return float(min(1.0, age / min(MATURITY, 10 * self._enough)))

    def _episode_length(self, age: float) -> float:
        longest = min(age / _EPISODES, self._enough * (max(age, OPENING) / 50) ** 0.5)
        return goals.between(self._rng, longest / 8, longest)

    def _breed_what_is_due(self, at_least: float = 0) -> Iterator[int]:
        """Give the population its turn, and go on until the run has had so many batches."""
        (then, front), began = self._bred, self.spent
        if then and not self._breeder.is_due(began - then):
            return
        others, before = self.archive.gain(front) / max(1, began - then), self.archive.snapshot()
        yield from self._breeder.run()
        while self.spent < at_least * self._annealer.batch:
            yield from self._breeder.run()
        self._breeder.credit(self.archive.gain(before) / (self.spent - began), others)
        self._bred = self.spent, self.archive.snapshot()

    def _due_builders(self) -> Iterator[Builder]:
        batches = self.spent / self._evaluator.batch
        if not (self._exact or self._large) and batches < _FIRST_SURROGATE:
            return
        for builder in self._builders:
            while builder.is_due(self._sharing * self.spent / self._evaluator.batch):
                yield builder

    def _child(self, genes: Indices) -> Indices:
        """By crossover with the result of a recent episode, or by a mutation of any strength."""
        rng, size = self._rng, len(self._encoding.last(genes))
        if rng.random() < 0.5:
            return self._encoding.shaken(genes, goals.between(rng, 1.5 / size, 1), rng)
        mate = self._recent[rng.integers(len(self._recent))]
        mother, father = (genes, mate) if rng.random() < 0.5 else (mate, genes)
        return self._encoding.crossed(mother, father, int(rng.integers(size + 1)))

    def _improve(
        self, genes: Indices, strategy: Strategy, goal: AnyGoal, temperature: float, batches: float
    ) -> Run:
        temperature *= goals.between(self._rng, 0.6, 1.7)
        # Fixed times suit only the order that they were found for, and a hot run leaves that.
        if self._encoding.waiting == BY_GENES and self._rng.random() < temperature:
            genes = self._encoding.waiting_optimally(genes, self._should_wait(goal))
        for run, share, _, settles in strategy:
            steps = 1 + int(batches * share * self._evaluator.batch)
            genes = yield from run(genes, goal, temperature, steps)
            if settles:
                temperature = min(temperature, goals.between(self._rng, 0.08, 0.4))
        yield from self._breeder.admit(genes)
        return genes
