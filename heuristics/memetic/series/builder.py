"""Iterative beam search for one part of the front: each search is twice as wide as the last.

The beam for the least cost appends jobs, and weighs their completions against idle time. That for
the middle gives idle time far more weight. That for the least makespan adds jobs at both ends.
"""

from collections.abc import Generator
from enum import Enum

import numpy as np

from milp_sched.heuristics.decoders.data import Indices
from milp_sched.heuristics.memetic.annealer import Annealer
from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.goals import LEAST_FIRST, LEAST_SECOND, between
from milp_sched.heuristics.memetic.series.beam import Beam
from milp_sched.heuristics.memetic.series.model import Model

_LEAST_SHARE, _MOST_SHARE = 0.02, 0.2
_GROWTH, _DECAY = 1.3, 0.8
_MARGIN = 1.003
"""A beam need only come this near the least makespan, since insertion improves its order."""


class Aim(Enum):
    """The part of the front that a beam seeks, and the range of its weight on idle time."""

    COST = 0.75, 1.35
    MAKESPAN = 0.5, 2.0
    BALANCE = 1.5, 8.0


def aims_of(model: Model) -> list[Aim]:
    """Only a plain series has a beam for the makespan alone. Others use that for a balance."""
    if model.cost_first:
        return [Aim.COST]
    aims = [Aim.COST, Aim.BALANCE] if model.cost_unit else []
    if model.series.plain:
        return [*aims, Aim.MAKESPAN]
    return aims or [Aim.BALANCE]


class Builder:
    """Gets a share of the run that grows while its schedules improve the front."""

    def __init__(
        self, model: Model, aim: Aim, evaluator: Annealer, rng: np.random.Generator
    ) -> None:
        self._aim, self._model, self._beam = aim, model, Beam(model.series, aim is Aim.MAKESPAN)
        self._evaluator, self._rng = evaluator, rng
        self._width, self._share, self._spent = self._beam.narrowest, _MOST_SHARE, 0.0

    @property
    def batches(self) -> float:
        """What the next search takes."""
        return self._beam.seconds(self._width) * 100

    def is_due(self, batches: float) -> bool:
        """Whether the next search fits its share of a run of so many batches.

        The first one need not, and only leaves the first batch to searches that decode each step.
        """
        if not self._spent:
            return batches >= 1
        return self._spent + self.batches <= self._share * batches

    def run(self, least_makespan: float) -> Generator[int, None, Indices | None]:
        """Offers what it finds to the archive, and returns the best for its aim, if any.

        Each search weighs idle time a little differently, since no one weight suits all shops.
        """
        rng, evaluator, beam = self._rng, self._evaluator, self._beam
        idle = between(rng, *self._aim.value)
        price = beam.size * between(rng, 0.2, 3)
        if self._aim is not Aim.BALANCE:
            price = 0.0
        known = np.ceil(least_makespan * _MARGIN / self._model.unit)
        each, owed = self.batches * evaluator.batch / beam.size, 1.0
        for level in beam.search(self._width, idle, price, known):
            nodes, owed = level, owed + each
            if owed >= evaluator.batch:
                yield int(owed)
                owed %= 1
        orders = beam.orders(nodes)
        yield 1 + int(owed) + len(orders)
        found = [evaluator.offer_order(order) for order in orders]
        return found[-1 if self._aim is Aim.COST else 0] if found else None

    def goal(self, rate: float) -> Goal:
        """For improving what it has built, given the shop's exchange `rate`."""
        if self._aim is Aim.BALANCE and self._model.cost_unit:
            return Goal(0.0, 1.0, rate * between(self._rng, 0.5, 2.5))
        second = self._aim is Aim.COST and not self._model.cost_first
        return LEAST_SECOND if second else LEAST_FIRST

    def credit(self, gain: float) -> None:
        """Record what the latest search won."""
        self._spent += self.batches
        self._share *= _GROWTH if gain else _DECAY
        self._share = min(max(self._share, _LEAST_SHARE), _MOST_SHARE)
        self._width = min(2 * self._width, self._beam.widest)
