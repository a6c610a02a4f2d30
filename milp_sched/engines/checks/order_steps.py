"""The compiled steps of the plain recursion in `orders`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

SUM, COUNT, GREATEST = range(3)
"""How an objective gathers the times by which jobs end after their dates."""


class Moves(NamedTuple):
    """Each is a job with its speeds, in one factory."""

    length: Ints
    transport: Ints
    """[move, stage]"""
    setup: Ints
    """[previous family, move, stage] The family 0 stands for none."""
    family: Ints
    release: Ints
    deadline: Ints
    kind: Ints
    """[value]"""
    date: Ints
    weight: Ints
    """[value, move]"""
    fixed: Ints
    """[value, previous family, move] what it adds whenever it runs."""
    anticipatory: bool
    blocking: bool
    no_wait: bool


class Table(NamedTuple):
    """The values of the set s are `rows[edges[s] : edges[s + 1]]`, and none is below `least[s]`."""

    edges: Ints
    rows: Ints
    least: Ints


@kernel(_nrt=False)
def append(labels: Ints, chosen: Ints, moves: Moves, in_time: NDArray[np.bool_]) -> None:
    """Let each label do its chosen move next, and say whether that job meets its deadline."""
    stages = moves.length.shape[1]
    for i in range(len(labels)):
        move, previous = chosen[i], labels[i, 0]
        end = moves.release[move]
        for k in range(stages):
            arrival, setup = end + moves.transport[move, k], moves.setup[previous, move, k]
            start = max(labels[i, 1 + k] + setup, arrival)
            if not moves.anticipatory:
                start = max(start, arrival + setup)
            if moves.blocking and k > 0:
                labels[i, k] = start - moves.transport[move, k]
            labels[i, 1 + k] = end = start + moves.length[move, k]
        if moves.no_wait:
            for k in range(stages - 1, 0, -1):
                labels[i, k] = labels[i, 1 + k] - moves.length[move, k] - moves.transport[move, k]
        labels[i, 0], in_time[i] = moves.family[move], end <= moves.deadline[move]
        for v in range(len(moves.kind)):
            column, late = 1 + stages + v, max(end - moves.date[v, move], 0)
            if moves.kind[v] == GREATEST:
                labels[i, column] = max(labels[i, column], late)
            else:
                amount = min(late, 1) if moves.kind[v] == COUNT else late
                labels[i, column] += moves.weight[v, move] * amount + moves.fixed[v, previous, move]


@inner
def _is_dominated(rows: Ints, row: int, count: int, has_family: bool) -> bool:
    """Whether one of the first `count` rows is as good."""
    for other in range(count - 1, -1, -1):
        excess = abs(rows[other, 0] - rows[row, 0]) if has_family else 0
        for k in range(rows.shape[1]):
            excess = max(excess, rows[other, k] - rows[row, k])
        if excess == 0:
            return True
    return False


@kernel(_nrt=False)
def keep_undominated(rows: Ints, kept: int, begin: int, end: int, has_family: bool) -> int:
    """Move those of these rows that no kept row dominates up to the kept ones, and count all."""
    for row in range(begin, end):
        if not _is_dominated(rows, row, kept, has_family):
            for k in range(rows.shape[1]):
                rows[kept, k] = rows[row, k]
            kept += 1
    return kept


@inner
def _join(a: Ints, i: int, b: Ints, j: int, kind: Ints, rows: Ints, row: int) -> None:
    for v in range(len(kind)):
        rows[row, v] = max(a[i, v], b[j, v]) if kind[v] == GREATEST else a[i, v] + b[j, v]


@kernel(_nrt=False)
def try_splits(
    jobs: int,
    free: int,
    one: Table,
    others: Table,
    kind: Ints,
    rows: Ints,
    count: int,
    stop: NDArray[np.bool_],
) -> int:
    """Give the `others` each subset of `free`, and `one` the rest of the jobs.

    After the first `count` rows, list the joint values that no earlier row dominates. Return the
    new count, at once if `rows` is full.
    """
    given = free + 1
    while given:
        given = (given - 1) & free
        own = jobs ^ given
        if one.edges[own] == one.edges[own + 1] or others.edges[given] == others.edges[given + 1]:
            continue
        _join(one.least, own, others.least, given, kind, rows, count)
        if _is_dominated(rows, count, count, False):
            continue
        for i in range(one.edges[own], one.edges[own + 1]):
            for j in range(others.edges[given], others.edges[given + 1]):
                _join(one.rows, i, others.rows, j, kind, rows, count)
                if not _is_dominated(rows, count, count, False):
                    count += 1
                if count == len(rows) or stop[0]:
                    return count
    return count
