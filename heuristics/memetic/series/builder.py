"""Iterative beam search for one part of the front: each search is wider than the last.

The beam for the least cost appends jobs, and weighs their completions against idle time. That for
the middle gives idle time far more weight. That for the least makespan adds jobs at both ends.
With few jobs, one more seeks the least cost within a cap on the makespan. It finds the points of a
front whose orders resemble those of no other point, which local search misses.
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
from milp_sched.heuristics.memetic.series.table import LANES
from milp_sched.runtime.arrays import Floats

_LEAST_SHARE, _MOST_SHARE = 0.02, 0.2
_GROWTH, _DECAY = 1.3, 0.8
_DECAY_IN_A_SURROGATE = 0.5
"""Once annealing has passed the beams of a surrogate, wider ones seldom catch up."""
_CAPPED_SHARE, _CAPPED_WIDENING = 0.3, 1.4
"""Its gains are rare, but no other search makes them. It widens slowly, to try more caps."""
_GOLDEN = 0.618
"""Steps of this share of the front spread any number of caps evenly over it."""
_MARGIN = 1.003
"""A beam need only come this near the least makespan, since insertion improves its order."""


class Aim(Enum):
    """The part of the front that a beam seeks, and the range of its weight on idle time."""

    COST = 0.75, 1.35
    MAKESPAN = 0.5, 2.0
    BALANCE = 1.5, 8.0
    CAPPED = 0.7, 2.0


def aims_of(model: Model, objectives: int) -> list[Aim]:
    """Only a plain series has a beam for the makespan alone. Others use that for a balance."""
    if model.cost_first:
        return [Aim.COST]
    aims = [Aim.COST, Aim.BALANCE] if model.cost_unit else []
    if model.series.plain:
        if aims and model.exact and objectives == 2 and model.series.jobs.shape[1] <= LANES:
            aims.append(Aim.CAPPED)
        return [*aims, Aim.MAKESPAN]
    return aims or [Aim.BALANCE]


class Builder:
    """Gets a share of the run that grows while its schedules improve the front."""

    def __init__(
        self, model: Model, aim: Aim, evaluator: Annealer, rng: np.random.Generator
    ) -> None:
        self._aim, self._model = aim, model
        self._beam = Beam(model.series, aim is Aim.MAKESPAN, aim is Aim.CAPPED)
        self._evaluator, self._rng = evaluator, rng
        self._place = 0.0
        """From 0 to 1, where on the front the latest cap lay."""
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

    def run(self, makespans: Floats) -> Generator[int, None, Indices | None]:
        """Offers what it finds to the archive, and returns the best for its aim, if any.

        `makespans` are the front's. Each search weighs idle time a little differently, since no
        one weight suits all shops.
        """
        rng, evaluator, beam = self._rng, self._evaluator, self._beam
        low, high = self._aim.value
        idle = between(rng, low, high)
        price = beam.size * between(rng, 0.2, 3)
        if self._aim is not Aim.BALANCE:
            price = 0.0
        known = np.ceil(makespans.min() * _MARGIN / self._model.unit)
        if self._aim is Aim.CAPPED:  # the lower the cap, the more idle time matters
            self._place = (self._place + _GOLDEN) % 1
            known = np.quantile(makespans, self._place) / self._model.unit + 2
            idle, price = high * (low / high) ** self._place, beam.size * (1 - self._place)
        each, owed = self.batches * evaluator.batch / beam.size, 1.0
        for level in beam.search(self._width, idle, price, known):
            nodes, owed = level, owed + each
            if owed >= evaluator.batch:
                yield int(owed)
                owed %= 1
        orders = beam.orders(nodes)
        yield 1 + int(owed) + len(orders)
        found = [evaluator.offer_order(order) for order in orders]
        return found[-1 if self._aim in (Aim.COST, Aim.CAPPED) else 0] if found else None

    def goal(self, rate: float) -> Goal:
        """For improving what it has built, given the shop's exchange `rate`."""
        if self._aim in (Aim.BALANCE, Aim.CAPPED) and self._model.cost_unit:
            return Goal(0.0, 1.0, rate * between(self._rng, 0.5, 2.5))
        second = self._aim is Aim.COST and not self._model.cost_first
        return LEAST_SECOND if second else LEAST_FIRST

    def credit(self, gain: float) -> None:
        """Record what the latest search won."""
        self._spent += self.batches
        if self._aim is Aim.CAPPED:
            self._share, widening = _CAPPED_SHARE, _CAPPED_WIDENING
        else:
            decay = _DECAY if self._model.exact else _DECAY_IN_A_SURROGATE
            self._share *= _GROWTH if gain else decay
            self._share, widening = min(max(self._share, _LEAST_SHARE), _MOST_SHARE), 2
        self._width = min(int(widening * self._width), self._beam.widest)
