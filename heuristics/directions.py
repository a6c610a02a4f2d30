"""Evenly spread directions in the space of objectives, for NSGA-III and MOEA/D.

They form the lattice of Das and Dennis, and inner layers fill up to the population.
"""

import math
from itertools import combinations

import numpy as np

from milp_sched.runtime.arrays import Floats


def reference_directions(count: int, objectives: int) -> Floats:
    """[direction, objective] shares that add up to 1, for two or more objectives.

    They are the finest lattice of Das and Dennis that has at most `count` points. Any that are
    missing form an inner layer of half the size, as Deb and Jain propose.
    """
    divisions = 1
    while math.comb(divisions + objectives, objectives - 1) <= count:
        divisions += 1
    # Each way to put walls among the divisions shares them out among the objectives.
    places = divisions + objectives - 1
    walls = np.array(list(combinations(range(places), objectives - 1)))
    outer = (np.diff(walls, prepend=-1, append=places) - 1) / divisions
    if len(outer) >= count:
        return outer[:count]
    inner = reference_directions(count - len(outer), objectives)
    return np.vstack([outer, (inner + 1 / objectives) / 2])
