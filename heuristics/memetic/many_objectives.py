"""The episodes of a search for one objective, or for three and more.

Goals are drawn as for two: one objective alone, a weighted sum, or a sum under caps. The caps lie
around a member of the archive, since a front of many objectives is mostly not convex.
Such a front is also too large for goals to reach every part, so each episode is followed by about
as much Pareto local search.
"""

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from milp_sched.heuristics.decoders.data import ASSIGNED, SAME_ORDER, Indices
from milp_sched.heuristics.decoders.tables import has_one_order
from milp_sched.heuristics.memetic.annealer import Run
from milp_sched.heuristics.memetic.annealing import CappedSum, Goal
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.goals import between
from milp_sched.heuristics.memetic.island import OPENING, Island, series_for
from milp_sched.heuristics.memetic.neighbourhoods import Neighbourhood, of_blocks, of_rows
from milp_sched.heuristics.memetic.series.inserter import Inserter
from milp_sched.heuristics.memetic.strategies import Selector, after_insertion, strategies_of
from milp_sched.heuristics.point_archive import PointArchive
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.grid import Grid

_ALONE, _WEIGHTED = 0.15, 0.25
"""The shares of the goals that have no caps."""
_RESTARTS = 0.1
"""The share of those that begin at a random schedule, once the search can afford it."""
_SWEEP = 10
"""Times the square of the jobs: the moves that miss hardly any neighbour of one order."""
_MOST_DRAWN = 500
"""The members among which Pareto local search looks for new ones."""
_FROZEN, _WARM = 1e-9, (0.35, 1.4)
"""The temperatures of a walk around a new member, and around one that has had its turn."""
_HOTTER = 1.7
"""A factor on the episodes' temperatures. They can stray, since the walks do the fine work."""


class ManyObjectiveIsland(Island[CappedSum]):
    archive: PointArchive

    def __init__(
        self,
        shop: Grid,
        encoding: Encoding,
        rng: np.random.Generator,
        budget: int,
        given: list[Indices],
        place: tuple[int, int],
    ) -> None:
        self._formulas = shop.formulas
        archive = PointArchive(encoding.blank(), len(shop.formulas))
        series = [(pair, series_for(shop, pair)) for pair in _pairs_for_series(shop.formulas)]
        models = {pair: model for pair, model in series if model}
        super().__init__(shop, encoding, archive, [*models.values()], rng, budget, given, place)
        plain, inserting = strategies_of(shop, self._annealer, self._evaluator, rng), []
        for pair, model in models.items():
            insert = partial(self._insert, Inserter(model, self._evaluator, rng), pair)
            inserting.append(after_insertion(model, insert, plain[0]))
        rule = SAME_ORDER if has_one_order(shop) else ASSIGNED
        moves = of_rows(shop, encoding, rule) + of_blocks(shop, encoding, rule)
        self._all_moves = Neighbourhood(rule, moves)
        self._explored: set[bytes] = set()
        self._without_caps, self._with_caps = Selector(inserting + plain), Selector(plain)

    @staticmethod
    def migrate(islands: Sequence["ManyObjectiveIsland"]) -> None:
        """Only new members travel, with their values, since there may be very many."""
        news = [island.archive.news() for island in islands]
        for island, (genes, values) in product(islands, news):
            island.archive.admit(genes, values)

    def _run(self, age: float) -> Iterator[int]:
        rng, count = self._rng, len(self._formulas)
        opening = min(self._enough, OPENING) if age < OPENING else 0.0
        while True:
            yield from self._breed_what_is_due()
            age += yield from self._build_what_is_due()
            if 0 < opening < 3 * age:  # one long run for each objective
                for goal in map(_uncapped, np.eye(count)):
                    strategy = self._without_caps.strategies[0]
                    yield from self._improve(self._best(goal), strategy, goal, 1.0, opening / count)
                age, opening = age + opening, 0.0
            diversity, batches = self._diversity(age), self._episode_length(age)
            before, goal = self.archive.snapshot(), self._random_goal()
            capped = goal.prices.any()
            selector = self._with_caps if capped else self._without_caps
            strategy, temperature = selector.draw(rng, exploration=diversity / 2)
            genes, temperature = self._best(goal), _HOTTER * temperature
            if not capped and age > 4 * self._enough and rng.random() < _RESTARTS:
                genes, temperature = self._encoding.shaken(genes, 1, rng), 1.2
                batches = self._enough * between(rng, 0.7, 3)
            elif rng.random() < 0.5 * diversity:
                genes = self._child(genes)
            self._recent.append(
                (yield from self._improve(genes, strategy, goal, temperature, batches))
            )
            selector.credit(self.archive.gain(before) / batches)
            age += batches
            if count > 1:
                yield from self._pareto_local_search(int(batches * self._annealer.batch))

    def _pareto_local_search(self, steps: int) -> Iterator[int]:
        """Walk around members for about so many steps, and first around the new ones.

        A member's first walk tries only its neighbours. Later ones are warm, since some points of a
        front are several moves from any other.
        """
        rng, (values, owners) = self._rng, self.archive.points(len(self.archive))
        sweep = min(_SWEEP * len(self._encoding.block) ** 2, self._annealer.batch)
        drawn = rng.permutation(len(values))[:_MOST_DRAWN].tolist()
        drawn.sort(key=lambda k: values[k].tobytes() in self._explored)
        # Copied first, since the archive changes as the search goes on.
        members = [(values[k], self.archive.genes(owners[k])) for k in drawn[: 1 + steps // sweep]]
        spans = np.ptp(values, axis=0) + 1
        for point, genes in members:
            heat = between(rng, *_WARM) if point.tobytes() in self._explored else _FROZEN
            self._explored.add(point.tobytes())
            goal = CappedSum(np.zeros(len(point)), point, spans.max() / spans)
            yield from self._annealer.run(
                genes, goal, heat, sweep, near=self._all_moves, cooling=(1, heat / 2)
            )

    def _random_goal(self) -> CappedSum:
        rng, (values, _) = self._rng, self.archive.points(len(self.archive))
        count, draw = values.shape[1], rng.random()
        if draw < _ALONE or count == 1:
            return _uncapped(np.eye(count)[rng.integers(count)])
        least, greatest = values.min(axis=0), values.max(axis=0)
        spans = greatest - least + least / 100 + 1  # not 0, even for a front of one point
        worth = spans.max() / spans
        weights = rng.dirichlet(np.full(count, 0.5)) * worth
        if draw < _ALONE + _WEIGHTED:
            return _uncapped(weights)
        # One objective must fall below the member's, at the cost of another.
        caps = values[rng.integers(len(values))].copy()
        lowered, freed = rng.choice(count, 2, replace=False)
        caps[lowered] -= 1
        caps[freed] += spans[freed] * rng.random() ** 2
        return CappedSum(weights, caps, worth * between(rng, 0.5, 5))

    def _best(self, goal: CappedSum) -> Indices:
        values, owners = self.archive.points(len(self.archive))
        energies = values @ goal.weights + np.maximum(values - goal.caps, 0) @ goal.prices
        return self.archive.genes(owners[energies.argmin()])

    def _compromise(self) -> tuple[CappedSum, Indices]:
        greatest = self.archive.points(len(self.archive))[0].max(axis=0) + 1
        goal = _uncapped(greatest.max() / greatest)
        return goal, self._best(goal)

    def _should_wait(self, goal: CappedSum) -> bool:
        return bool(self._rng.random() < 0.5)

    def _build_what_is_due(self) -> Generator[int, None, float]:
        """Beam searches for the makespan and one cost at a time."""
        total = 0.0
        for builder in self._due_builders():
            before, total = self.archive.snapshot(), total + builder.batches
            columns = self.archive.points(len(self.archive))[0].T
            makespans = dict(zip(self._formulas, columns, strict=True)).get("makespan", np.zeros(1))
            if (genes := (yield from builder.run(makespans))) is not None:
                self._recent.append(genes)
            builder.credit(self.archive.gain(before))
        return total

    def _insert(
        self,
        inserter: Inserter,
        pair: tuple[str, ...],
        genes: Indices,
        goal: CappedSum,
        temperature: float,
        steps: int,
    ) -> Run:
        """Insertion minds only its `pair` of objectives. With no weight on them it does nothing."""
        weights = dict(zip(self._formulas, goal.weights.tolist(), strict=True))
        price = weights.get("makespan", 0.0)
        weight = 0.0 if pair[-1] == "makespan" else weights[pair[-1]]
        if not (price or weight):
            return genes
        return (yield from inserter.run(genes, Goal(0.0, weight, price), temperature, steps))


def _uncapped(weights: Floats) -> CappedSum:
    return CappedSum(weights, np.zeros(len(weights)), np.zeros(len(weights)))


def _pairs_for_series(formulas: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Each cost that a series knows, after the makespan if that counts too."""
    makespan = ("makespan",) if "makespan" in formulas else ()
    pairs = [(*makespan, cost) for cost in ("flow_time", "tardiness") if cost in formulas]
    return pairs or ([makespan] if makespan else [])
