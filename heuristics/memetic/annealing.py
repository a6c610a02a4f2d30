"""The inner loop: move, decode, offer the result to the archive, and accept or undo.

It knows no problem. The decoder comes as a function pointer, so this file is compiled only once
for each type of tables and of archive.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.heuristics.decoders.data import (
    ENTRY,
    FIRST,
    INNER,
    ORDER,
    SECOND,
    SLOPE,
    GeneralData,
    Indices,
    PapersData,
)
from milp_sched.heuristics.draws import below, uniform
from milp_sched.heuristics.envelope import TOLERANCE, Store, admit, copy, improves
from milp_sched.heuristics.memetic.justification import Backward, justify
from milp_sched.heuristics.memetic.moves import make_move
from milp_sched.heuristics.memetic.population import Population, breed, compete
from milp_sched.heuristics.point_archive import PointStore, admit_point
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel

TRIAL, CURRENT, BEST = range(3)
ENERGY, LEAST, SCALE, TEMPERATURE, COOLING = range(5)


class Goal(NamedTuple):
    """Minimise `weight` × the second objective + `price` × the first beyond `cap`."""

    cap: float
    weight: float
    price: float

    @property
    def minded(self) -> Sequence[float]:
        """For each objective, 0 if the goal ignores it."""
        return self.price, self.weight


class CappedSum(NamedTuple):
    """The goal for any other number of objectives.

    Minimise the sum of `weights` × the objectives + `prices` × their excess over `caps`.
    """

    weights: Floats
    caps: Floats
    prices: Floats

    @property
    def minded(self) -> Sequence[float]:
        return (self.weights + self.prices).tolist()


class Walk(NamedTuple):
    """The state of an annealing run. A run cut into several calls takes the same steps."""

    genes: Indices
    """[TRIAL | CURRENT | BEST]"""
    done: Ints
    """[TRIAL | CURRENT]"""
    state: Floats
    """[ENERGY | LEAST | SCALE | TEMPERATURE | COOLING]. The temperature counts in units of SCALE,
    which tracks the lowest tenth of the uphill steps, and so means the same on any instance."""
    random: NDArray[np.uint64]
    moved: Ints
    spare: Ints
    scratch: Ints
    curve: Floats


@kernel(**INNER, forceinline=True)
def _judge_curve(
    goal: Goal, store: Store, curve: Floats, corners: int, genes: Indices
) -> tuple[float, bool]:
    """Offer it to the archive. Returns its energy, and whether the store must grow."""
    curve[FIRST, corners] = math.inf
    full = False
    if len(store.genes) and improves(store.pieces[0], store.used[0], curve, corners):
        full = admit(store, curve, genes)
    x, corner = max(curve[FIRST, 0], goal.cap), 0
    while curve[FIRST, corner + 1] <= x:
        corner += 1
    cost = curve[SECOND, corner] + curve[SLOPE, corner] * (x - curve[FIRST, corner])
    return goal.weight * cost + goal.price * (x - goal.cap), full


@kernel(**INNER, forceinline=True)
def _judge_point(
    goal: CappedSum, store: PointStore, curve: Floats, genes: Indices
) -> tuple[float, bool]:
    """The same for the one corner that any other number of objectives give."""
    point, energy = curve[: len(goal.weights), 0], 0.0
    for k, value in enumerate(point):
        energy += goal.weights[k] * value + goal.prices[k] * max(value - goal.caps[k], 0.0)
    return energy, admit_point(store, point, genes)


@kernel(**ENTRY)
def anneal(
    decode: Callable[..., int],
    data: PapersData | GeneralData,
    rule: int,
    two: tuple[Goal, Store] | None,
    many: tuple[CappedSum, PointStore] | None,
    walk: Walk,
    backward: Backward,
    population: Population,
    moves: Ints,
    roulette: Ints,
    tally: Floats,
    steps: int,
) -> tuple[int, bool]:
    """Take up to `steps` steps. Returns how many, and whether the store must grow to go on.

    The goal and the store come in `two` or `many`, and Numba compiles only the branch for that one.
    `roulette` holds numbers of `moves`, and `tally` gets each move's tries and the energy it
    shifted. With an infinite energy, the first step only decodes the trial genes. Given a
    `population`, each step begins at a child of that, and not at the current genes.
    """
    genes, done, state, curve, moved = walk.genes, walk.done, walk.state, walk.curve, walk.moved
    breeding = len(population.ranks) > 0
    for step in range(steps):
        fresh = state[ENERGY] == math.inf
        for column in range(len(moved)):
            moved[column] = 0 if fresh or breeding else data.columns[column, 0]
        kind, count = 0, 0 if fresh else 1
        if breeding and not fresh:
            count = breed(data, population, genes[TRIAL], walk.random, walk.spare)
        for _ in range(count):
            kind = roulette[below(walk.random, len(roulette))]
            spare, ends = walk.spare, done[CURRENT, -1]
            make_move(data, rule, moves[kind], genes[TRIAL], moved, walk.random, spare, ends)
        corners = decode(data, rule, genes[TRIAL], done, moved, walk.scratch, curve)
        if len(backward.due):
            justify(data, genes[TRIAL, ORDER], done[TRIAL], backward)
            for column in range(len(moved)):
                moved[column] = 0
            corners = decode(data, rule, genes[TRIAL], done, moved, walk.scratch, curve)

        energy, full = 0.0, False
        if two is not None:
            energy, full = _judge_curve(two[0], two[1], curve, corners, genes[TRIAL])
        if many is not None:
            energy, full = _judge_point(many[0], many[1], curve, genes[TRIAL])
        if breeding:  # either end of a curve will do, so that both improve
            end = below(walk.random, 2) * (corners - 1)
            compete(population, genes[TRIAL], curve[:, end], walk.random)
        rise = energy - state[ENERGY]
        accepted = rise <= TOLERANCE
        if not accepted:
            scale = state[SCALE] if state[SCALE] else rise
            state[SCALE] = scale * (1.005 if rise > scale else 0.956)
            odds = rise / (scale * state[TEMPERATURE])
            accepted = odds < 12 and uniform(walk.random) < math.exp(-odds)
        state[TEMPERATURE] *= state[COOLING]
        tally[0, kind] += 1
        if accepted:
            tally[1, kind] += 0.0 if fresh else abs(rise)
            state[ENERGY] = energy
            if energy <= state[LEAST]:
                state[LEAST] = energy
                copy(genes[BEST], genes[TRIAL])
        target, source = (CURRENT, TRIAL) if accepted else (TRIAL, CURRENT)
        copy(genes[target], genes[source])
        copy(done[target], done[source])
        if full:
            return step + 1, True
    return steps, False
