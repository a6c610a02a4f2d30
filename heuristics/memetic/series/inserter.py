"""Runs the compiled insertion in short calls, and has what it finds decoded in the real shop.

Where the series is the shop itself, Pareto local search follows: each new point of the front has
its neighbours tried.
"""

import math
from collections.abc import Iterator

import numpy as np

from milp_sched.heuristics.decoders.data import ORDER, Indices
from milp_sched.heuristics.memetic.annealer import Annealer, Run
from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.goals import LEAST_SECOND
from milp_sched.heuristics.memetic.series.insertion import LEAST, TEMPERATURE, Walk, reinsert
from milp_sched.heuristics.memetic.series.model import Model
from milp_sched.heuristics.memetic.series.table import FAMILY, LANES, LONGEST, TIME, Series, Shorts

_PARETO = 0.3
"""The most work on Pareto local search after a run, as a share of the run's."""
_LONGEST_RUN = 6, 24
"""Without setups and with them. A run must fit in the lanes."""
_FOR_MAKESPAN, _FOR_COST = (0.45, 0.1), (1.5, 0.4)
"""A factor on the episode's temperature, and the final temperature."""


class Inserter:
    """Anneals like an Annealer of the shop, but keeps one order for all stages."""

    def __init__(self, model: Model, evaluator: Annealer, rng: np.random.Generator) -> None:
        self.batch, self._model, self._evaluator = evaluator.batch, model, evaluator
        series = model.series
        size, machines = series.jobs.shape[1], series.machines
        self._work = int(1e7 / (6 + machines * (0.9 if series.plain else 1.4)))
        """What takes about ten milliseconds."""
        self._longest = min(size, _LONGEST_RUN[len(series.setups) > 1])
        self._rng, self._sweep = rng, 4 * size * (40 + size)
        """The work in which a walk that stays put tries each job about four times."""
        self._walk = new_walk(series, rng)

    def run(self, genes: Indices, goal: Goal, temperature: float, steps: int) -> Run:
        model, walk = self._model, self._walk
        self._lay_out(genes[ORDER, 0])
        work = max(1, steps * self._work // self.batch)
        goal = LEAST_SECOND if model.cost_first else goal  # the kernel's second is the cost
        cost_weight = goal.weight * model.cost_unit
        factor, final = _FOR_COST if cost_weight else _FOR_MAKESPAN
        temperature *= factor
        cooling = math.log(min(1.0, final / temperature)) / work
        cap = goal.cap / model.unit if model.exact else 0  # a surrogate's makespans are off
        walk.state[:] = cap, cost_weight, goal.price * model.unit, np.inf, 0, temperature, cooling
        fresh: dict[int, Shorts] = {}
        spare = int(work * _PARETO) if model.exact else 0
        yield from self._spend(work, fresh)
        genes = self._evaluator.offer_order(walk.best)
        walk.state[TEMPERATURE] = 0
        while fresh and spare > 0:  # Pareto local search: the neighbours of each new point
            self._lay_out(fresh.pop(list(fresh)[self._rng.integers(len(fresh))]))
            yield from self._spend(min(self._sweep, spare), fresh)
            spare -= self._sweep + self._work // 50
        return genes

    def _spend(self, work: int, fresh: dict[int, Shorts]) -> Iterator[int]:
        """Walk on, and keep in `fresh` the new orders on the front, by their makespans."""
        walk = self._walk
        while work > 0:
            least = walk.state[LEAST]
            done, count = reinsert(self._model.series, walk, self._longest, min(work, self._work))
            found = dict(zip(walk.points[:count].tolist(), walk.found[:count].copy(), strict=True))
            fresh |= found
            for beaten in [x for x in fresh if x and walk.front[x] == walk.front[x - 1]]:
                del fresh[beaten]
            orders = [fresh[x] for x in found if x in fresh]
            if walk.state[LEAST] < least:
                orders.append(walk.best)
            work -= done
            yield 1 + len(orders) + done * self.batch // self._work
            for order in orders:
                self._evaluator.offer_order(order)

    def _lay_out(self, order: Indices | Shorts) -> None:
        series, table = self._model.series, self._walk.table
        jobs = table[:, 1 : len(order) + 1]
        jobs[:], self._walk.best[:] = series.jobs[:, order], order
        if not series.plain:
            previous = table[FAMILY, : len(order)]
            jobs[TIME + 2 * series.machines :] = series.setups[previous, jobs[FAMILY]].T


def new_walk(series: Series, rng: np.random.Generator) -> Walk:
    (rows, size), machines = series.jobs.shape, series.machines
    width = size + 3 * LANES
    walk = Walk(
        table=np.zeros((rows, width), np.uint16),
        run=_aligned(rows),
        step=_aligned(rows),
        free=_aligned(machines).ravel(),
        heads=np.zeros((machines, width), np.uint16),
        tails=np.zeros((machines + 1, width), np.uint16),
        values=np.zeros((4, width), np.float32),
        best=np.zeros(size, np.uint16),
        front=np.full(LONGEST + 1, np.inf, np.float32),
        found=np.zeros((256, size), np.uint16),
        points=np.zeros(256, np.int64),
        state=np.zeros(7),
        random=rng.integers(2**64, size=1, dtype=np.uint64),
    )
    reinsert(series, walk, 1, 0)  # compiles or loads it
    return walk


def _aligned(rows: int) -> Shorts:
    """[row, lane] with each row in one cache line, which makes writing it much quicker."""
    room = np.zeros((rows + 1) * LANES, np.uint16)
    skipped = -room.ctypes.data // room.itemsize % LANES
    return room[skipped : skipped + rows * LANES].reshape(rows, LANES)
