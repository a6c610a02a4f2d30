"""The episodes of a search for two objectives.

Once the search can afford them, up to one episode in three follows a restart, and until then up to
half of the work goes to long runs from the archive. `tafsp` and `hfs-assembly` have no restarts,
and long runs only at first.
"""

from collections.abc import Generator, Iterator

import numpy as np

from milp_sched.heuristics.curve_archive import CurveArchive, breakpoints
from milp_sched.heuristics.decoders.assembly import decode_components, decode_parts
from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    FIRST,
    LISTED,
    SECOND,
    Indices,
)
from milp_sched.heuristics.memetic import goals
from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.island import OPENING, Island, series_for
from milp_sched.heuristics.memetic.series.builder import Builder
from milp_sched.heuristics.memetic.strategies import selectors
from milp_sched.shop.grid import Grid

_FIRST_LONG = 8
"""The batches before the first long run. It gains nothing until it has cooled, except in a large
shop, whose first schedules are far from any local optimum."""
_RESTARTS = 0.33
"""The share of episodes that follow a long run for one end: a restart, if that is affordable."""


class TwoObjectiveIsland(Island[Goal]):
    archive: CurveArchive

    def __init__(
        self,
        shop: Grid,
        encoding: Encoding,
        rng: np.random.Generator,
        budget: int,
        given: list[Indices],
        place: tuple[int, int],
    ) -> None:
        archive = CurveArchive(encoding.blank(), breakpoints(shop))
        model = series_for(shop, shop.formulas)
        super().__init__(
            shop, encoding, archive, [model] if model else [], rng, budget, given, place
        )
        self._rate = goals.exchange_rate(shop)
        self._selectors = selectors(shop, model, self._annealer, self._evaluator, rng)
        self._restarts = encoding.decode not in (decode_components, decode_parts)
        self._confirmed = [1, 1]  # for each end, 1 + the long runs in a row that only matched it

    def _run(self, age: float) -> Iterator[int]:
        rng, at_length = self._rng, 0.0
        while True:
            yield from self._breed_what_is_due()
            age += yield from self._build_what_is_due()
            if age > 4 * self._enough:
                if self._restarts and rng.random() < _RESTARTS:
                    age += yield from self._restart()
            elif self._long_run_is_due(age, at_length):
                # In a series it is shorter, so that the beams need not wait for it.
                batches = age / 4 if self._exact else max(0.75 * age, 2 * min(age, _FIRST_LONG))
                yield from self._anneal_at_length(batches)
                age, at_length = age + batches, at_length + batches
            diversity, batches = self._diversity(age), self._episode_length(age)
            before = self.archive.snapshot()
            goal, anchor = goals.random_target(before, self._rate, rng)
            selector = self._selectors[goal.weight > 0]
            strategy, temperature = selector.draw(rng, exploration=diversity / 2)
            genes = self.archive.member(anchor)
            if rng.random() < 0.7 * diversity:
                genes = self._child(genes)
            self._recent.append(
                (yield from self._improve(genes, strategy, goal, temperature, batches))
            )
            if self.archive.pieces[0, FIRST] < before[0, FIRST]:
                yield self._relink()
            selector.credit(self.archive.gain(before) / batches)
            age += batches

    def _build_what_is_due(self) -> Generator[int, None, float]:
        batches = 0.0
        for builder in self._due_builders():
            batches += yield from self._build(builder)
        return batches

    def _build(self, builder: Builder) -> Generator[int, None, float]:
        """Build a schedule, and improve it for up to half as long. Returns the batches taken."""
        before, batches = self.archive.snapshot(), builder.batches
        improving = min(batches / 2, self._enough)
        genes = yield from builder.run(before[:, FIRST])
        if genes is not None:
            goal = builder.goal(self._rate)
            strategy = self._selectors[goal.weight > 0].strategies[0]
            genes = yield from self._improve(genes, strategy, goal, 0.15, improving)
            self._recent.append(genes)
        builder.credit(self.archive.gain(before))
        return batches + improving

    def _confirm(self, end: int, unchanged: bool) -> None:
        self._confirmed[end] = self._confirmed[end] + 1 if unchanged else 1

    def _long_run_is_due(self, age: float, at_length: float) -> bool:
        """They get half of the work, and less the more often they have merely confirmed an end."""
        if age < _FIRST_LONG and (self._exact or not self._large):
            return False
        if age > 2 * OPENING and not self._restarts:
            return False
        return at_length * self._confirmed[1] <= age / 2

    def _anneal_at_length(self, batches: float) -> Iterator[int]:
        """One long run from the archive, while the search is too young for restarts.

        Beams and insertion soon find the rest of a series' front, so there it seeks the cheap end.
        Elsewhere it seeks mostly a weighted sum, and else the first end.
        """
        rng, pieces = self._rng, self.archive.snapshot()
        (goal, anchor), temperature = goals.Target(goals.LEAST_FIRST, 0.0), 1.0
        if self._rate and self._exact:
            goal, anchor = goals.LEAST_SECOND, np.inf
        elif self._rate and (batches < 2 * OPENING or rng.random() < 0.7):
            price = (goals.chord(pieces) or self._rate / 3) * goals.between(rng, 0.1, 0.8)
            (goal, anchor), temperature = goals.blend(pieces, price), 0.6
        strategies = self._selectors[goal.weight > 0].strategies
        strategy = strategies[self._justifies and not goal.weight]
        genes = self.archive.member(anchor)
        self._recent.append((yield from self._improve(genes, strategy, goal, temperature, batches)))
        if self._exact:
            self._confirm(1, unchanged=self.archive.pieces[-1, SECOND] == pieces[-1, SECOND])

    def _restart(self) -> Generator[int, None, float]:
        """Anneal a random schedule in full, for one end of the front. Returns the batches taken.

        The selector favours short, cool episodes, which gain steadily but stay near the archive.
        In a series, an end gets fewer restarts the more often they have merely confirmed it.
        """
        # Where waiting pays, the cheapest schedule brings a whole stretch of the front with it.
        rng, share = self._rng, 0.75 if self._encoding.waiting else 0.4
        second = bool(self._rate and rng.random() < share)
        if self._confirmed[second] * rng.random() > 1:
            return 0
        strategies = [s for s in self._selectors[second].strategies if s[0].rule != ASSIGNED]
        drawn = rng.integers(len(strategies))
        strategy = strategies[drawn if rng.random() < 0.4 else 0]
        genes = self._encoding.shaken(self.archive.member(np.inf if second else 0), 1, rng)
        goal = goals.LEAST_SECOND if second else goals.LEAST_FIRST
        batches = self._enough * goals.between(rng, 0.7, 3)
        best = self.archive.pieces[(-1, SECOND) if second else (0, FIRST)]
        genes = yield from self._improve(genes, strategy, goal, 1.2, batches)
        self._recent.append(genes)
        reached = self._evaluator.offer(genes, ASSIGNED, goal)
        if self._exact and reached <= best:
            self._confirm(second, unchanged=reached == best)
        return batches

    def _compromise(self) -> tuple[Goal, Indices]:
        pieces = self.archive.pieces
        goal, anchor = goals.blend(pieces, self._rate / 3 or goals.chord(pieces))
        return goal, self.archive.member(anchor)

    def _should_wait(self, goal: Goal) -> bool:
        return bool(goal.weight) and (not goal.price or self._rng.random() < 0.5)

    def _relink(self) -> int:
        """Path relinking: put ever longer heads of the front's first schedule on a later one.

        A new first schedule is often poor in the second objective, and owes its place to its first
        few blocks. Returns the evaluations.
        """
        shortest, longest = self.archive.pieces[[0, -1], FIRST]
        mother = self.archive.member(shortest)
        father = self.archive.member(shortest + (longest - shortest) // 20 + 1)
        size = len(self._encoding.last(mother))
        cuts = [2**k for k in range(size.bit_length())][: self.budget - self.spent]
        for cut in cuts:
            self._evaluator.offer(self._encoding.crossed(mother, father, cut), LISTED)
        return len(cuts)
