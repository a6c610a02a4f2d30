"""A steady-state genetic algorithm: each step breeds one child, which may replace the worst member.

Members are ranked by how many others dominate them, after Fonseca and Fleming, which needs neither
a goal nor a scale. No two have the same values, so the population cannot fill up with copies.
"""

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.decoders.data import (
    BLOCK,
    INNER,
    ORDER,
    GeneralData,
    Indices,
    PapersData,
)
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.envelope import copy
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel

MEMBERS, LIMIT, MUTATIONS = range(3)
_TO_THE_END, _FROM_THE_START = 0.5, 0.2
"""The shares of the crossovers whose stretch reaches that end of the order."""
_MUTATION = 0.5
"""The share of the children that are mutated, of those that are not copies."""


class Population(NamedTuple):
    genes: Indices
    """[member]"""
    values: Floats
    """[member, objective]"""
    ranks: Ints
    """[member] how many others dominate it."""
    size: Ints
    """[MEMBERS | LIMIT | MUTATIONS] how many it has, how many it may have for now, and how many
    moves make up a mutation."""


def empty_population(room: int, sample: Indices, objectives: int) -> Population:
    genes = np.zeros((room, *sample.shape), dtype=np.uint32)
    ranks, size = np.zeros(room, dtype=np.int64), np.array([0, room, 1], dtype=np.int64)
    return Population(genes, np.zeros((room, objectives)), ranks, size)


NO_POPULATION = empty_population(0, np.zeros((0, 0, 0), dtype=np.uint32), 0)


@kernel(**INNER)
def _tournament(population: Population, random: State) -> int:
    one, other = below(random, population.size[MEMBERS]), below(random, population.size[MEMBERS])
    return one if population.ranks[one] <= population.ranks[other] else other


@kernel(**INNER)
def breed(
    data: PapersData | GeneralData,
    population: Population,
    child: Indices,
    random: State,
    chosen: Ints,
) -> int:
    """Make a `child` like its mother, but with a stretch of her blocks in its father's order.

    Returns how many moves mutate it. A copy of a parent always gets some, as it would be no news.
    """
    mother = population.genes[_tournament(population, random)]
    father = population.genes[_tournament(population, random)]
    copy(child, mother)
    block, size = data.labels[BLOCK], data.columns[0, 0]
    one, other, draw = below(random, size), below(random, size), uniform(random)
    if draw < _TO_THE_END + _FROM_THE_START:
        other = size - 1 if draw < _TO_THE_END else 0
    for label in range(len(chosen)):
        chosen[label] = 0
    for position in range(min(one, other), max(one, other) + 1):
        chosen[block[mother[ORDER, 0, position]]] = 1
    like_mother = like_father = True
    last = child.shape[1] - 1
    for column in range(last + 1):
        # The decoder derives all lists from the first, but for that of the assemblies.
        if column > 0 and not (column == last and size < len(block)):
            continue
        order, his, taken = child[ORDER, column], father[ORDER, column], 0
        for position in range(data.columns[column, 0]):
            if chosen[block[order[position]]]:
                while not chosen[block[his[taken]]]:
                    taken += 1
                like_mother &= order[position] == his[taken]
                order[position] = his[taken]
                taken += 1
            like_father &= order[position] == his[position]
    moves: int = population.size[MUTATIONS]
    if moves > 1 or like_mother or like_father or uniform(random) < _MUTATION:
        return moves
    return 0


@kernel(**INNER)
def _compare(values: Floats, member: int, point: Floats) -> tuple[bool, bool]:
    """Whether the member is nowhere worse than the point, and whether it is nowhere better."""
    no_worse = no_better = True
    for k in range(values.shape[1]):
        no_worse &= values[member, k] <= point[k]
        no_better &= values[member, k] >= point[k]
    return no_worse, no_better


@kernel(**INNER)
def compete(population: Population, child: Indices, point: Floats, random: State) -> None:
    """Let a child with these values join, in place of the worst member if there is no room."""
    values, ranks, members = population.values, population.ranks, population.size[MEMBERS]
    rank, place = 0, below(random, members)
    for member in range(members):
        no_worse, no_better = _compare(values, member, point)
        if no_worse and no_better:  # it replaces its equal, so the search drifts over plateaus
            copy(population.genes[member], child)
            return
        rank += no_worse
        if ranks[member] > ranks[place]:
            place = member
    if members < population.size[LIMIT]:
        place, population.size[MEMBERS] = members, members + 1
    elif rank > ranks[place]:
        return
    else:
        for member in range(members):
            ranks[member] -= _compare(values, member, values[place])[1]
    for k in range(values.shape[1]):
        values[place, k] = point[k]
    copy(population.genes[place], child)
    ranks[place] = 0
    for member in range(population.size[MEMBERS]):
        if member != place:
            no_worse, no_better = _compare(values, member, point)
            ranks[place] += no_worse
            ranks[member] += no_better
