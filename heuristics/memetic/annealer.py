"""Runs the compiled annealer in short calls, so that a limit or Ctrl-C takes effect at once."""

from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.heuristics.archive import Archive
from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    IDLE,
    ORDER,
    SAME_ORDER,
    Indices,
    empty_curve,
)
from milp_sched.heuristics.decoders.tables import pointer, scratch_for
from milp_sched.heuristics.memetic.annealing import (
    BEST,
    ENERGY,
    TRIAL,
    CappedSum,
    Goal,
    Walk,
    anneal,
)
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.justification import UNJUSTIFIED, Backward
from milp_sched.heuristics.memetic.neighbourhoods import Neighbourhood
from milp_sched.heuristics.memetic.population import NO_POPULATION, Population
from milp_sched.heuristics.point_archive import PointStore
from milp_sched.runtime.arrays import Floats, Ints

Run = Generator[int, None, Indices]
"""Yields the evaluations of each batch, and returns the best genes."""

JUSTIFIED_WORK = 4
"""That of a justified move, in evaluations."""
COOL, WARM, HOT = (1.0, 0.04), (1.2, 0.15), (2.5, 0.2)
"""A factor on the episode's temperature, and the final temperature. Where one move changes many
machines or lists, small uphill steps are rare, and the search must be hotter to move at all."""
_NO_GOAL = Goal(0.0, 0.0, 0.0)
_NO_MOVES = np.zeros((1, 6), dtype=np.int64), np.zeros(1, dtype=np.int64)


class Annealer:
    """Anneals one encoding, and offers every neighbour that it meets to the archive."""

    def __init__(self, encoding: Encoding, archive: Archive, rng: np.random.Generator) -> None:
        columns, rows = encoding.data.times.shape
        self.encoding, self._archive = encoding, archive
        self.batch = max(10, 1_200_000 // (encoding.work + 30))
        """How many steps take about ten milliseconds."""
        self.allowed = self.batch
        """The most evaluations in the next call, which is lower at the end of a budget."""
        self._walk = Walk(
            genes=np.zeros((3, *encoding.blank().shape), dtype=np.uint32),
            done=np.zeros((2, columns + 1, rows), dtype=np.int64),
            state=np.zeros(5),
            random=rng.integers(2**64, size=1, dtype=np.uint64),
            moved=np.zeros(encoding.lists, dtype=np.int64),
            spare=np.zeros(rows, dtype=np.int64),
            scratch=scratch_for(encoding.data),
            curve=empty_curve(rows),
        )
        self._pointer = pointer(encoding.decode, self._arguments(encoding.blank()))

    @property
    def best(self) -> Indices:
        """The genes of least energy in the latest run."""
        genes: Indices = self._walk.genes[BEST].copy()
        return genes

    def run(
        self,
        genes: Indices,
        goal: Goal | CappedSum | None,
        temperature: float,
        steps: int,
        *,
        near: Neighbourhood,
        cooling: tuple[float, float] = COOL,
        backward: Backward = UNJUSTIFIED,
        population: Population = NO_POPULATION,
    ) -> Run:
        """Cool from `temperature` in so many `steps`, of which a justified move takes several."""
        work, (factor, final) = JUSTIFIED_WORK if len(backward.due) else 1, cooling
        steps, temperature = -(-steps // work), factor * temperature
        walk, data, archive = self._walk, self.encoding.data, self._archive
        walk.genes[TRIAL], walk.done[:] = genes, 0
        walk.state[:] = np.inf, np.inf, 0, temperature, (final / temperature) ** (1 / steps)
        while steps:
            tally, batch = np.zeros((2, len(near.moves))), min(steps, -(-self.allowed // work))
            arguments = self._pointer, data, near.rule, *self._aim(goal), walk
            taken, full = anneal(
                *arguments, backward, population, near.moves, near.roulette(), tally, batch
            )
            if full:
                archive.grow()
            near.learn(tally)
            steps -= taken
            yield taken * work
        return self.best

    def offer(self, genes: Indices, rule: int, goal: Goal | CappedSum | None = None) -> float:
        """Decode the genes for the archive, and return their energy. One step makes no move."""
        walk, archive = self._walk, self._archive
        walk.genes[TRIAL], walk.done[:], walk.state[:] = genes, 0, (np.inf, np.inf, 0, 1, 1)
        arguments = self._pointer, self.encoding.data, rule, *self._aim(goal), walk
        if anneal(*arguments, UNJUSTIFIED, NO_POPULATION, *_NO_MOVES, np.zeros((2, 1)), 1)[1]:
            archive.grow()
        return float(walk.state[ENERGY])

    def offer_order(self, order: ArrayLike) -> Indices:
        """Offer one order of the rows for all stages, and return its genes."""
        genes = self.encoding.blank()
        genes[ORDER] = order
        self.offer(genes, SAME_ORDER)
        return self.best

    def decoded(self, genes: Indices) -> tuple[Ints, Floats]:
        """When each row leaves each column, and the decoder's IDLE for each assembly."""
        self._walk.moved[:] = 0
        self.encoding.decode(*self._arguments(genes))
        return self._walk.done[TRIAL, 1:].copy(), self._walk.curve[IDLE].copy()

    def _aim(self, goal: Goal | CappedSum | None) -> tuple[Any, Any]:
        """The kernel's arguments `two` and `many`. Without a goal, all energies are 0."""
        store = self._archive.store
        if isinstance(store, PointStore):
            return None, (goal or CappedSum(*np.zeros((3, store.values.shape[1]))), store)
        return (goal or _NO_GOAL, store), None

    def _arguments(self, genes: Indices) -> tuple[Any, ...]:
        walk = self._walk
        return self.encoding.data, ASSIGNED, genes, walk.done, walk.moved, walk.scratch, walk.curve
