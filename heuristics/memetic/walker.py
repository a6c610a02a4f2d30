"""Runs the compiled annealer in short calls, so that a limit or Ctrl-C takes effect at once."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numba import typeof, types

from milp_sched.heuristics.memetic import annealing
from milp_sched.heuristics.memetic.annealing import BEST, CURRENT, LEAST, TRIAL, Goal, Walk
from milp_sched.heuristics.memetic.archive import Archive
from milp_sched.heuristics.memetic.decoders import ASSIGNED, Indices
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.moves import Neighbourhood
from milp_sched.problems.shop import Ints


class Walker:
    """The buffers for annealing one encoding, and the archive that every neighbour is offered to."""

    def __init__(self, encoding: Encoding, archive: Archive, rng: np.random.Generator) -> None:
        columns, rows = encoding.data.times.shape
        self.encoding, self.archive = encoding, archive
        self.walk = walk = Walk(
            genes=np.zeros((3, 2, encoding.lists, rows), dtype=np.uint32),
            done=np.zeros((2, columns + 1, rows), dtype=np.int64),
            gauges=np.zeros(4),
            random=rng.integers(2**64, size=1, dtype=np.uint64),
            moved=np.zeros(encoding.lists, dtype=np.int64),
            scratch=np.zeros((3, rows), dtype=np.int64),
            curve=np.zeros((5, rows + 2)),
        )
        self.stride = max(20, 1_500_000 // (encoding.work + 50))
        example = encoding.data, ASSIGNED, walk.genes[0], walk.done, walk.moved
        arguments = tuple(map(typeof, (*example, walk.scratch, walk.curve)))
        self._decode = _pointer(encoding.decode, arguments)

    @property
    def best(self) -> Indices:
        """The genes of least energy in the last run."""
        return self.walk.genes[BEST].copy()

    @property
    def energy(self) -> float:
        return float(self.walk.gauges[LEAST])

    def run(
        self, genes: Indices, near: Neighbourhood, goal: Goal, heat: float, steps: int, left=2**62
    ) -> Iterator[int]:
        """Anneal from `genes`, and yield the number of steps after each few milliseconds."""
        self.walk.genes[TRIAL] = genes
        self.walk.gauges[:] = np.inf, np.inf, 0, heat
        steps = min(steps, left)
        while steps:
            tally = np.zeros((2, len(near.moves)))
            taken, full = annealing.anneal(
                self._decode,
                self.encoding.data,
                near.rule,
                goal,
                self.walk,
                self.archive.envelope,
                near.moves,
                near.lottery(),
                tally,
                min(steps, self.stride),
            )
            if full:
                self.archive.grow()
            near.learn(tally)
            steps -= taken
            yield taken

    def offer(self, genes: Indices, rule: int) -> None:
        """Decode the genes once, for the archive."""
        still = Neighbourhood(rule, [(0, 0, 0, 0, 0, False)])
        next(self.run(genes, still, Goal(0.0, 0.0, 0.0, 1.0), 1.0, 1))

    def decoded(self, genes: Indices, rule: int) -> tuple[Ints, Ints]:
        """The [row, column] starts and machines."""
        walk = self.walk
        walk.moved[:] = 0
        self.encoding.decode(self.encoding.data, rule, genes, walk.done, *walk[4:])
        return self.encoding.grids(genes, walk.done[TRIAL])


@cache
def _pointer(decode: Callable[..., int], arguments: tuple) -> object:
    """Numba would compile the annealer anew for each kernel passed to it, and never cache it."""
    return types.CompileResultWAP(decode.get_compile_result(types.int64(*arguments)))
