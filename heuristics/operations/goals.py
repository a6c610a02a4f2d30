"""The part of the front that an episode aims for."""

import numpy as np

from milp_sched.heuristics.operations.records import OVERDUE
from milp_sched.heuristics.operations.walk import CAP, PENALTY, WEIGHT
from milp_sched.runtime.arrays import Floats, Ints

_SLIGHT = 1e-3
"""The weight of an objective that only breaks ties."""


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """A draw that is uniform on a scale of ratios."""
    return float(low * (high / low) ** rng.random())


def scales(points: Floats) -> Floats:
    """[objective] the width of the front, or a likely one while it has hardly any."""
    least = points.min(axis=0)
    return np.maximum(np.maximum(points.max(axis=0) - least, least / 50), 1)


def towards_least(points: Floats, objective: int) -> Floats:
    """A goal is [WEIGHT | CAP | PENALTY, objective]. This one is to beat the best value so far."""
    goal = np.array([[_SLIGHT], [np.inf], [0.0]]).repeat(points.shape[1], axis=1)
    goal[:, objective] = 0.5, points[:, objective].min() - 1, 0.5
    return _scaled(goal, points)


def random_goal(points: Floats, rng: np.random.Generator) -> Floats:
    """An end of the front, a weighted sum, or a point beside one of the front."""
    count, draw = points.shape[1], rng.random()
    if count == 1 or draw < 0.2:
        return towards_least(points, int(rng.integers(count)))
    goal = np.array([rng.dirichlet(np.ones(count)), np.full(count, np.inf), np.zeros(count)])
    if draw > 0.2 + 0.6 * len(points) / (len(points) + 60):  # sums suit a long front best
        free, lowered, *_ = rng.permutation(count)
        goal[CAP], goal[PENALTY] = points[rng.integers(len(points))], between(rng, 1.5, 15)
        if rng.random() < 0.5:  # so that gaps in the front get their share
            goal[CAP] += np.rint(rng.random() * (points[rng.integers(len(points))] - goal[CAP]))
        if rng.random() < 0.7 and goal[CAP, lowered] > points[:, lowered].min():
            goal[CAP, lowered] -= 1
        goal[WEIGHT] *= 0.1
        goal[:, free] = 1, np.inf, 0
    return _scaled(goal, points)


def scores(goal: Floats, points: Floats) -> Floats:
    result: Floats = points @ goal[WEIGHT] + np.maximum(points - goal[CAP], 0) @ goal[PENALTY]
    return result


def by_formula(goal: Floats, formulas: Ints) -> Floats:
    """As the kernels take it."""
    table = np.array([[0.0], [np.inf], [0.0]]).repeat(OVERDUE, axis=1)
    table[:, formulas] = goal
    return table


def _scaled(goal: Floats, points: Floats) -> Floats:
    goal[[WEIGHT, PENALTY]] /= scales(points)
    return goal
