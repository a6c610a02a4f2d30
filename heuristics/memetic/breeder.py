"""The part of a search that goes to its population.

In the first thousands of evaluations, crossover gains more than annealing does at any temperature.
It stays ahead for longer where a small move changes the whole schedule, as on parallel machines.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from milp_sched.heuristics.decoders.data import Indices
from milp_sched.heuristics.memetic.annealer import Annealer
from milp_sched.heuristics.memetic.neighbourhoods import Neighbourhood
from milp_sched.heuristics.memetic.population import LIMIT, MEMBERS, MUTATIONS, empty_population

_FEWEST, _MOST = 60, 300
"""Members. The population grows with its age, which lets it leave a local optimum."""
_MEMBERS_A_BLOCK = 3
"""At first. Longer orders need more, or the population agrees on one too soon."""
_CHILDREN_A_MEMBER = 400
"""The population gets one more member after so many children."""
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.8
_GROWTH, _DECAY = 1.3, 0.6
_LEAD = 2
"""How many times as much as the rest it must gain to grow. Its steps take up to three times
as long, and it often only polishes what a long run has found."""
_MOST_MOVES = 50
"""The random moves that make a first member of one of the starts."""


class Breeder:
    """Gets a share of the run that grows while it improves the front faster than the rest."""

    def __init__(
        self,
        annealer: Annealer,
        near: Neighbourhood,
        starts: Sequence[Indices],
        objectives: int,
        rng: np.random.Generator,
    ) -> None:
        """The population begins with the `starts` and shuffled copies. It mutates within `near`."""
        self._annealer, self._near, self._starts, self._rng = annealer, near, starts, rng
        self._population = empty_population(_MOST, starts[0], objectives)
        self._share, self._spent = _MOST_SHARE, 0
        blocks = len(np.unique(annealer.encoding.block))
        self._founders = min(max(_MEMBERS_A_BLOCK * blocks, _FEWEST), _MOST // 2)

    def is_due(self, evaluations: int) -> bool:
        """Whether its next run fits its share, after so many `evaluations` of other searches."""
        return self._steps <= self._share * (self._steps + evaluations)

    @property
    def _steps(self) -> int:
        return _FEWEST + self._spent // 8

    def run(self) -> Iterator[int]:
        """Breed for an eighth as long as it has so far."""
        self._population.size[LIMIT] = min(
            _MOST, self._founders + self._spent // _CHILDREN_A_MEMBER
        )
        if not self._population.size[MEMBERS]:
            for genes in self._starts:
                yield from self.admit(genes)
            self._population.size[MUTATIONS] = min(self._starts[0].shape[-1], _MOST_MOVES)
            yield from self._breed(self._starts[-1], self._founders - len(self._starts))
            self._population.size[MUTATIONS] = 1
        yield from self._breed(self._population.genes[0], self._steps)

    def admit(self, genes: Indices) -> Iterator[int]:
        """Decode these genes by the population's rule, and let them compete for a place."""
        return self._breed(genes, 1)

    def credit(self, gain: float, others: float) -> None:
        """Record what it has lately won for each evaluation, and what the other searches have."""
        self._share *= _GROWTH if gain > _LEAD * others else _DECAY
        self._share = min(max(self._share, _LEAST_SHARE), _MOST_SHARE)

    def _breed(self, genes: Indices, steps: int) -> Iterator[int]:
        """The first step offers these genes to the population, and each later one a child."""
        self._spent += steps
        yield from self._annealer.run(
            genes, None, 1.0, steps, near=self._near, population=self._population
        )
