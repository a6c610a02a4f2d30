"""Crossover, moves and enumeration for permutations, and crossover and mutation for random keys.

A chromosome is one or more spans, each a permutation of its own: span `s` lies between
`bounds[s]` and `bounds[s + 1]`. Span 0 orders the items. If the items are products, span `h + 1`
orders the parts of product `h`. Callers draw the random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from milp_sched.heuristics.decoders.data import Indices
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel

_INSERTION, _SWAP, _INVERSION = range(3)
MOVES = {"insertion": _INSERTION, "swap": _SWAP, "inversion": _INVERSION}


@kernel
def cross(
    genes: Indices,
    first: Ints,
    second: Ints,
    bounds: Ints,
    draws: Floats,
    rate: float,
    part_rate: float,
    two_point: float,
) -> Indices:
    """Each child is its first parent, with the genes between two cuts in the second's order.

    One-point crossover has its second cut at the end. `draws[child, span]` are four numbers from
    [0, 1): whether to cross, which operator, and the cuts.
    """
    children = np.empty((len(first), genes.shape[1]), np.uint32)
    inside, taken = np.zeros(genes.shape[1], np.uint8), np.empty(genes.shape[1] + 1, np.uint32)
    for c in range(len(first)):
        child, mother, father = children[c], genes[first[c]], genes[second[c]]
        for k in range(len(child)):
            child[k] = mother[k]
        for span in range(draws.shape[1]):
            begin, size = bounds[span], bounds[span + 1] - bounds[span]
            if size < 2 or draws[c, span, 0] >= (part_rate if span else rate):
                continue
            low, high = 1 + int(draws[c, span, 2] * (size - 1)), size
            if draws[c, span, 1] < two_point:
                low, high = _two_places(size + 1, draws[c, span, 2], draws[c, span, 3])
                low, high = min(low, high), max(low, high)
            for k in range(np.uint64(begin + low), np.uint64(begin + high)):
                inside[mother[k]] = 1
            count = 0
            for k in range(np.uint64(begin), np.uint64(begin + size)):
                child[k] = mother[k]  # these parts may have come from the father, below
                taken[np.uint64(count)] = father[k]
                count += inside[father[k]]
                inside[father[k]] = 0
            for k in range(count):
                child[np.uint64(begin + low + k)] = taken[k]
            if span == 0 and len(bounds) > 2:  # a product brings its parts along
                for k in range(count):
                    h = taken[k]
                    for gene in range(np.uint64(bounds[h + 1]), np.uint64(bounds[h + 2])):
                        child[gene] = father[gene]
    return children


@kernel
def mutate(
    genes: Indices, bounds: Ints, draws: Floats, rate: float, part_rate: float, kind: int
) -> None:
    """In place. `draws[chromosome, span]` say whether to move, from where, and to where."""
    for c in range(len(genes)):
        for span in range(draws.shape[1]):
            begin, size = bounds[span], bounds[span + 1] - bounds[span]
            if size > 1 and draws[c, span, 0] < (part_rate if span else rate):
                source, target = _two_places(size, draws[c, span, 1], draws[c, span, 2])
                _move(genes[c], kind, begin + source, begin + target)


@kernel
def neighbours(order: Indices, kind: int, sources: Ints, targets: Ints) -> Indices:
    """The order after each one of the moves."""
    moved = np.empty((len(sources), len(order)), np.uint32)
    for c in range(len(sources)):
        for k in range(len(order)):
            moved[c, k] = order[k]
        _move(moved[c], kind, sources[c], targets[c])
    return moved


@kernel
def successors(current: Indices, bounds: Ints, count: int) -> Indices:
    """`count` chromosomes from `current` on, which is left at the next one, like an odometer."""
    listed = np.empty((count, len(current)), np.uint32)
    for c in range(count):
        for k in range(len(current)):
            listed[c, k] = current[k]
        for span in range(len(bounds) - 1):
            begin, last = bounds[span], bounds[span + 1] - 1
            pivot = last - 1
            while pivot >= begin and current[pivot] >= current[pivot + 1]:
                pivot -= 1
            _move(current, _INVERSION, pivot + 1, last)
            if pivot >= begin:
                above = pivot + 1
                while current[above] <= current[pivot]:
                    above += 1
                current[pivot], current[above] = current[above], current[pivot]
                break
    return listed


@kernel
def group_parts(parts: Indices, product: Indices, bounds: Ints) -> Indices:
    """Chromosomes from orders of all parts: products go by the first of their parts."""
    genes = np.empty((len(parts), bounds[-1]), np.uint32)
    for c in range(len(parts)):
        filled, placed = bounds.copy(), 0
        for part in parts[c]:
            span = product[part] + 1
            if filled[span] == bounds[span]:
                genes[c, placed] = product[part]
                placed += 1
            genes[c, filled[span]] = part
            filled[span] += 1
    return genes


@kernel
def _two_places(size: int, first: float, second: float) -> tuple[int, int]:
    one, other = int(first * size), int(second * (size - 1))
    return one, other + (other >= one)


@kernel
def _move(order: Indices, kind: int, source: int, target: int) -> None:
    if kind == _INSERTION:
        gene, step = order[source], 1 if target > source else -1
        for k in range(source, target, step):
            order[k] = order[k + step]
        order[target] = gene
        return
    low, high = min(source, target), max(source, target)
    for k in range(1 if kind == _SWAP else (high - low + 1) // 2):
        order[low + k], order[high - k] = order[high - k], order[low + k]


@kernel
def uniform_crossover(
    genes: Floats, first: Ints, second: Ints, mask: NDArray[np.uint16], threshold: int
) -> Floats:
    """The group paper's Fig. 2: where the mask is above the threshold, the second parent's key."""
    children = np.empty((len(mask), genes.shape[1]))
    for c in range(len(mask)):
        mother, father = genes[first[c]], genes[second[c]]
        for k in range(genes.shape[1]):
            one, other = mother[k], father[k]
            children[c, k] = other if mask[c, k] > threshold else one
    return children


@kernel
def exchange_keys(genes: Floats, rows: Ints, draws: Floats, rate: float) -> None:
    """Its section 4.2.2: two groups exchange their keys, and so do two jobs in each of them."""
    groups = len(rows) - 1
    for c in range(len(genes)):
        if draws[c, 0] < rate:
            pair = _swap(genes[c, :groups], draws[c, 1], draws[c, 2])
            for k in range(min(2, groups)):
                jobs = genes[c, groups + rows[pair[k]] : groups + rows[pair[k] + 1]]
                _swap(jobs, draws[c, 3 + 2 * k], draws[c, 4 + 2 * k])


@kernel
def _swap(keys: Floats, first: float, second: float) -> tuple[int, int]:
    one = int(first * len(keys))
    other = (one + 1 + int(second * (len(keys) - 1))) % len(keys)
    keys[one], keys[other] = keys[other], keys[one]
    return one, other
