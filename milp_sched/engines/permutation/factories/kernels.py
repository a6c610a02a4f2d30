"""The three loops that NumPy cannot do. Each returns early once `stop[0]` is set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel
from milp_sched.runtime.lanes import loader, real, spreader, total

Flags = NDArray[np.bool_]
LANES = 16
load, spread = loader(LANES), spreader(LANES)


class Fronts(NamedTuple):
    """A front for each set of jobs. A set is a bit mask, which indexes the first three."""

    size: NDArray[np.int32]
    begin: Ints
    ideal: Floats
    """[set, value] the least in its front, or infinity if that is empty."""
    values: Floats
    """[point, value]"""
    origin: Ints
    """[point, 2] For one factory, its label's depth and place. For several, the first factory's
    point and that of the others."""


@kernel(_nrt=False)
def mark_undominated(
    rows: Floats, times: int, group: Ints, slopes: Floats, kept: Floats, marks: Flags, stop: Flags
) -> None:
    """Mark each label that no marked label before it in its group dominates.

    A label is a column of `rows`, whose first `times` entries are free times. It dominates another
    if its values are no worse, after paying `slopes` for the most that a machine is free later.
    `kept` is room for a group's marked labels, and LANES more.
    """
    size = 0
    for i in range(len(group)):
        if i == 0 or group[i] != group[i - 1]:
            size = 0
        if stop[0]:
            return
        block, dominated = (size - 1) // LANES * LANES, False
        while block >= 0 and not dominated:  # the latest are the most alike, so they come first
            delay = excess = spread(0.0)
            for k in range(times):
                delay = max(delay, load(kept, (k, block)) - rows[k, i])
            for k in range(times, len(rows)):
                paid = load(kept, (k, block)) + delay * slopes[group[i], k - times]
                excess = max(excess, paid - rows[k, i])
            dominated = total(real(excess < 0.5)) > 0
            block -= LANES
        marks[i] = not dominated
        if not dominated:
            if size % LANES == 0:  # the lanes that are not yet used must dominate nothing
                for lane in range(LANES):
                    kept[times, size + lane] = np.inf
            for k in range(len(rows)):
                kept[k, size] = rows[k, i]
            size += 1


@kernel(_nrt=False)
def best_splits(
    first: Floats, others: Floats, is_sum: bool, sets: Ints, fixed: Ints, best: Floats
) -> None:
    """For each set, the least joint value of a part that holds `fixed`, and of the rest."""
    for i in range(len(sets)):
        movable = rest = sets[i] ^ fixed[i]
        least, whole = np.inf, sets[i]
        while True:
            a, b = first[np.uint64(whole ^ rest)], others[np.uint64(rest)]
            least = min(least, a + b if is_sum else max(a, b))
            if rest == 0:
                break
            rest = (rest - 1) & movable
        best[whole] = least


@inner
def _is_news(
    a: Floats, i: int, b: Floats, j: int, is_sum: Flags, front: Floats, begin: int, end: int
) -> bool:
    """Join `a[i]` and `b[j]` in `front[end]`, and say whether no point from `begin` is as good."""
    for k in range(len(is_sum)):
        front[end, k] = a[i, k] + b[j, k] if is_sum[k] else max(a[i, k], b[j, k])
    point = end - 1
    while point >= begin and not _is_no_worse(front, point, end):
        point -= 1
    return point < begin


@inner
def _is_no_worse(front: Floats, one: int, other: int) -> bool:
    excess = 0.0
    for k in range(front.shape[1]):
        excess = max(excess, front[one, k] - front[other, k])
    return excess == 0


@inner
def _enter(front: Floats, origin: Ints, begin: int, end: int) -> int:
    """Keep `front[end]`, drop the points that it dominates, and return the new end."""
    size = begin
    for point in range(begin, end + 1):
        if point == end or not _is_no_worse(front, end, point):
            for k in range(front.shape[1]):
                front[size, k] = front[point, k]
            origin[size, 0], origin[size, 1] = origin[point, 0], origin[point, 1]
            size += 1
    return size


@kernel(_nrt=False)
def join_fronts(
    first: Fronts,
    others: Fronts,
    is_sum: Flags,
    sets: Ints,
    fixed: Ints,
    front: Floats,
    origin: Ints,
    ends: Ints,
    stop: Flags,
) -> bool:
    """The same as `best_splits`, for whole fronts. False if `front` is too short for them."""
    end = 0
    for i in range(len(sets)):
        begin, movable = end, sets[i] ^ fixed[i]
        rest = movable + 1
        while rest and not stop[0]:
            rest = (rest - 1) & movable
            part = sets[i] ^ rest
            if first.size[np.uint64(part)] == 0 or others.size[np.uint64(rest)] == 0:
                continue
            if not _is_news(first.ideal, part, others.ideal, rest, is_sum, front, begin, end):
                continue
            for a in range(first.begin[part], first.begin[part] + first.size[part]):
                if not _is_news(first.values, a, others.ideal, rest, is_sum, front, begin, end):
                    continue
                for b in range(others.begin[rest], others.begin[rest] + others.size[rest]):
                    if _is_news(first.values, a, others.values, b, is_sum, front, begin, end):
                        origin[end, 0], origin[end, 1] = a, b
                        end = _enter(front, origin, begin, end)
                        if end == len(front) or stop[0]:
                            return False
        ends[i] = end
    return True
