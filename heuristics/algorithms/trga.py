"""TRGA: rank by the number of dominators, and a tabu radius around the non-dominated.

Fig. 7 of Fattahi, Hosseini, Jolai and Safi Samghabadi.
"""

from typing import Any

import numpy as np
from pydantic import Field

from milp_sched.heuristics.algorithms import wbga
from milp_sched.heuristics.ranking import crowded_order, dominators, kth_distance, scaled
from milp_sched.heuristics.search import Search
from milp_sched.heuristics.selection import roulette
from milp_sched.heuristics.settings import Genetic, Size
from milp_sched.problems.shop import Floats, Ints


class Settings(Genetic):
    radius: float = Field(
        default=0.02,
        ge=0,
        allow_inf_nan=False,
        description="the tabu radius, on objectives scaled from 0 to 1",
    )

    @classmethod
    def paper(cls, size: Size) -> dict[str, Any]:
        return {**wbga.Settings.paper(size), "population": max(20, size.items)}


def run(search: Search, settings: Settings) -> None:
    size = settings.population
    parents = wbga.seeded_start(search, size)
    for _ in search.generations():
        fitness = 1.0 + dominated_by(parents.values)  # section 3-4
        pairs = roulette(search.rng, 1 / fitness, size)
        pool = search.offspring(parents, pairs, fitness, settings) + parents
        pool = pool[outside_tabu(pool.values, size, settings.radius)]
        parents = pool[crowded_order(pool.values, dominated_by(pool.values))[:size]]  # 3-8


def dominated_by(values: Floats) -> Ints:
    return dominators(values, np.ones(len(values), dtype=np.int64))


def outside_tabu(values: Floats, children: int, radius: float) -> Ints:
    """Section 3-7: all but the dominated children, who come first, near a non-dominated member."""
    dominated, points = dominated_by(values) > 0, scaled(values)
    tabu = dominated & (kth_distance(points, points[~dominated], 1) <= radius)
    tabu[children:] = False
    return np.flatnonzero(~tabu)
