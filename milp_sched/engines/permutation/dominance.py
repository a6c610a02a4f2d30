"""Which labels of one set dominate others.

Labels are taken in an order in which none dominates an earlier one, and each is held against those
kept so far. A *signature* packs a label's columns, rounded, into one integer, so that a subtraction
compares them all. Signatures and the order only save time: the columns themselves decide.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from milp_sched.engines.permutation.arrays import LANES, Candidates, load
from milp_sched.runtime.arrays import Numbers
from milp_sched.runtime.jit import inner
from milp_sched.runtime.lanes import store, zeros

_MOST_MOVES = 16


@inner
def arrange(pool: Candidates, count: int, columns: int, skipped: int) -> int:
    """Fill `signature` and `order` from the `columns` but `skipped`. Return the guard bits."""
    rows, varying = pool.rows, 0
    low, high = pool.extremes[0], pool.extremes[1]
    for k in range(0, columns, LANES):
        lowest = highest = load(rows, (0, k))
        for c in range(1, count):
            lowest, highest = (
                min(lowest, load(rows, (c, k))),
                max(highest, load(rows, (c, k))),
            )
        store(low, (k,), lowest)
        store(high, (k,), highest)
    high[skipped] = low[skipped]
    for k in range(columns):
        varying += low[k] < high[k]
    bits = min(max(63 // max(varying, 1), 3), 16)
    for c in range(count):
        pool.key[c] = pool.signature[c] = 0
    guards = position = 0
    for k in range(columns):
        if low[k] == high[k]:
            continue
        least, scale = low[k], 1 / (high[k] - low[k] + 1)
        levels = 1 << bits - 1 if position + bits < 64 else 0  # the signature may be full
        for c in range(count):
            share = min((rows[c, k] - least) * scale, 0.999999)
            pool.key[c] += share
            pool.signature[c] |= np.int64(share * levels) << position
        if levels:
            guards, position = guards | levels << position, position + bits
    _sort(pool, count)
    return guards


@inner
def _sort(pool: Candidates, count: int) -> None:
    """Nearly sort by `key`: into as many buckets as there are labels, and then by insertion."""
    key, order, buckets, top = pool.key, pool.order, pool.buckets, 1e-9
    for c in range(count):
        top, buckets[c] = max(top, key[c]), 0
    scale, begin = (count - 1) / top, 0
    for c in range(count):
        buckets[int(key[c] * scale)] += 1
    for b in range(count):
        buckets[b], begin = begin, begin + buckets[b]
    for c in range(count):
        b = int(key[c] * scale)
        order[buckets[b]] = c
        buckets[b] += 1
    for i in range(1, count):
        c, place = order[i], i
        while place > max(0, i - _MOST_MOVES) and key[order[place - 1]] > key[c]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = c


@inner
def next_no_worse(pool: Candidates, c: int, begin: int, end: int, columns: int, guards: int) -> int:
    """The first place in `pool.kept` whose label is no worse than `c` in any column, or `end`."""
    # A field of the difference keeps its guard bit clear just if the kept label's is no greater.
    rows, above = pool.rows, pool.signature[c] + guards
    for block in range(begin, end, LANES):
        hits = zeros(load(pool.kept_signature, (block,)) - (above + 1) & guards)
        while hits:
            i, hits = block + trailing_zeros(hits), hits & hits - 1
            if i < end and _no_worse(rows, pool.kept[i], c, columns):
                return i
    return end


@inner
def _no_worse(rows: Numbers, a: int, b: int, columns: int) -> bool:
    for k in range(0, columns, LANES):
        fine = zeros(max(load(rows, (a, k)) - load(rows, (b, k)), 0))
        if ~fine & (1 << min(columns - k, LANES)) - 1:
            return False
    return True
