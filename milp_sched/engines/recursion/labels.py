"""Kernels of the recursion with cuts. A state is a *cell*: a set, and a time by which it is done.

A cut says that some products cannot all be ready by their limits. It is *alive* for a partial
solution in which those assembled so far started by their limits, and the others still can. A
*label* is a cost with its live cuts. A cell keeps the labels that no other beats in both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.engines.recursion.machine_problem import MachineProblem
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel

PARENT, JOB, START, ALIVE = range(4)
MOST_WORK = 400_000_000
"""A set whose labels take longer is given up, because a kernel cannot be stopped."""


class Cells(NamedTuple):
    """Set i has the times from `first[i]` to `last[i]`, and time t is cell `base[i] + t`.

    Both kernels narrow these times to those that a solution within the goal may pass.
    """

    sets: Ints
    """Rising masks, from the empty set to the full one."""
    toggled: NDArray[np.int32]
    """[set, job] the index of the set with this job added or taken away, or -1."""
    ready: Ints
    spent: Floats
    """[set] a lower bound on the cost so far."""
    first: Ints
    last: Ints
    base: Ints
    onward: Floats
    """[cell] the least of (cost to come − goal) if there were no cuts."""


class Cuts(NamedTuple):
    products: Ints
    """[cut, position] in the order that leaves them the most time, and then -1."""
    limits: Ints
    ordered: NDArray[np.bool_]
    """[cut] whether it only holds if its products are assembled in that order."""


class Labels(NamedTuple):
    """Cell c has the labels from `begin[c]` to `begin[c + 1]`."""

    begin: Ints
    cost: Floats
    rows: Ints
    """The label extended, the job added and its start, and from ALIVE on a bit for each cut."""


@inner
def _cost(problem: MachineProblem, job: int, start: int) -> float:
    late = start + problem.length[job] - problem.due[job]
    cost = max(problem.tardiness[job] * late, -problem.earliness[job] * late)
    return cost + problem.penalty[job] if late > 0 else cost


@kernel
def look_back(problem: MachineProblem, cells: Cells, i: int, used: int) -> tuple[int, int]:
    """Fill `onward` for some sets from i down. Return the next, and the cells used or -1."""
    work = 0
    while i >= 0 and work < 20_000_000:
        first, last = cells.first[i], -1
        for j in range(len(problem.length)):
            more = cells.toggled[i, j]
            if more > i and cells.first[more] <= cells.last[more]:
                last = max(last, min(cells.last[i], cells.last[more] - problem.length[j]))
        count = max(last + 1 - first, 0)
        if used + count >= len(cells.onward):
            return i, -1
        onward = cells.onward[used:]
        for t in range(count):
            onward[t] = np.inf
        for j in range(len(problem.length) if count else 0):
            more, length = cells.toggled[i, j], problem.length[j]
            if more > i:
                low = max(first, cells.first[more] - length, cells.ready[more], problem.release[j])
                here, there = onward[low - first :], cells.onward[cells.base[more] + low + length :]
                for t in range(min(last, cells.last[more] - length) + 1 - low):
                    cost = _cost(problem, j, low + t) + there[t]
                    here[t] = cost if cost < here[t] else here[t]
        work += (count + 8) * len(problem.length)
        for t in range(count - 2, -1, -1):
            onward[t] = min(onward[t], onward[t + 1])
        while count and cells.spent[i] + onward[count - 1] > 0:
            count -= 1
        cells.base[i], cells.last[i] = used - first, first + count - 1
        used += count + (count > 0)  # a spare cell marks where the labels of the last one end
        i -= 1
    return i, used


@inner
def _survey(problem: MachineProblem, cuts: Cuts, jobs: int, expiry: Ints, closed: Ints) -> None:
    """For each cut, the last time at which it can be alive, and a bit if `jobs` completes it."""
    for w in range(len(closed)):
        closed[w] = 0
    for cut in range(len(expiry)):
        time, placed, waiting = 2**60, False, False
        for position in range(cuts.products.shape[1] - 1, -1, -1):
            j = cuts.products[cut, position]
            if j >= 0 and jobs >> j & 1:
                placed = True
            elif j >= 0:
                time, waiting = min(time - problem.length[j], cuts.limits[cut, position]), True
                if placed and cuts.ordered[cut]:
                    time = -1
        expiry[cut] = time
        if not waiting:
            closed[cut >> 6] |= 1 << (cut & 63)


@inner
def _admit(cost: Floats, rows: Ints, begin: int, end: int) -> int:
    """Enter the label at `end` among those from `begin`, and return where they end now."""
    kept = begin
    for old in range(begin, end):
        only_old = only_new = 0
        for w in range(ALIVE, rows.shape[1]):
            only_old |= rows[old, w] & ~rows[end, w]
            only_new |= rows[end, w] & ~rows[old, w]
        if only_old == 0 and cost[old] <= cost[end] and kept == old:
            return end
        if only_new or cost[old] < cost[end]:
            if kept < old:
                cost[kept] = cost[old]
                for w in range(rows.shape[1]):
                    rows[kept, w] = rows[old, w]
            kept += 1
    cost[kept] = cost[end]
    for w in range(rows.shape[1]):
        rows[kept, w] = rows[end, w]
    return kept + 1


@inner
def _renew(expiry: Ints, time: int, alive: Ints) -> int:
    """Set the bits of the cuts that can be alive at `time`, and return until when they hold."""
    until = 2**60
    for w in range(len(alive)):
        alive[w] = 0
    for cut in range(len(expiry)):
        if expiry[cut] >= time:
            alive[cut >> 6] |= 1 << (cut & 63)
            until = min(until, expiry[cut])
    return until


@kernel
def look_ahead(
    problem: MachineProblem, cells: Cells, cuts: Cuts, labels: Labels, i: int, used: int
) -> tuple[int, int]:
    """Label some sets from i up. Return the next, and the labels used or -1."""
    n, words = len(problem.length), labels.rows.shape[1] - ALIVE
    begins, cost, rows = labels
    expiry = np.empty(len(cuts.products), dtype=np.int64)
    closed, alive = np.empty(words, dtype=np.int64), np.empty(words, dtype=np.int64)
    work = 0
    while i < len(cells.sets) and work < 10_000_000:
        low, high = (0, 0) if i == 0 else (2**60, -1)  # when a job can end here
        for j in range(n):
            fewer = cells.toggled[i, j]
            if 0 <= fewer < i and cells.first[fewer] <= cells.last[fewer]:
                low = min(low, cells.first[fewer] + problem.length[j])
                high = max(high, cells.last[fewer] + problem.length[j])
        first, last, renewal = 2**60, -1, -1
        for t in range(max(low, cells.first[i]), cells.last[i] + 1):
            if t > high and last < t - 1:
                break
            cell = cells.base[i] + t
            begins[cell] = begin = used
            # Labels come from the moment before (j = -1), or from a job that ends now.
            for j in range(-1, n):
                start, added, olds = t, 0.0, range(int(i == t == 0))
                if j >= 0:
                    start, fewer = t - problem.length[j], cells.toggled[i, j]
                    if not (0 <= fewer < i and cells.first[fewer] <= start <= cells.last[fewer]):
                        continue
                    if start < max(cells.ready[i], problem.release[j]):
                        continue
                    added, source = _cost(problem, j, start), cells.base[fewer] + start
                    olds = range(begins[source], begins[source + 1])
                elif last == t - 1 >= 0:
                    olds = range(begins[cell - 1], begin)
                for old in olds:
                    if cost[old] + added + cells.onward[cell] > 0:
                        continue
                    if used == len(cost) or work > MOST_WORK:
                        return i, -1
                    if t > renewal:
                        if renewal < 0:
                            _survey(problem, cuts, cells.sets[i], expiry, closed)
                        renewal = _renew(expiry, t, alive)
                        work += len(expiry) * 4
                    broken = 0
                    for w in range(words):
                        broken |= rows[old, ALIVE + w] & closed[w]
                        rows[used, ALIVE + w] = rows[old, ALIVE + w] & alive[w]
                    if not broken:
                        cost[used] = cost[old] + added
                        rows[used, PARENT] = old if j >= 0 else rows[old, PARENT]
                        rows[used, JOB] = j if j >= 0 else rows[old, JOB]
                        rows[used, START] = start if j >= 0 else rows[old, START]
                        work += (used - begin + 4) * (words + 2)
                        used = _admit(cost, rows, begin, used)
            begins[cell + 1] = used
            if used > begin:
                first, last = min(first, t), t
            work += n
        cells.first[i], cells.last[i] = first, last
        work += n
        i += 1
    return i, used
