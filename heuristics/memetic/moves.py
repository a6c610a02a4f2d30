"""The moves of the local search."""

import math

import numpy as np

from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    BLOCK,
    INNER,
    LISTED,
    MACHINE,
    NOT_BEFORE,
    OPTIMAL,
    ORDER,
    UNIT,
    GeneralData,
    Indices,
    PapersData,
    signed,
)
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import kernel

ROW, GROUP, PRODUCT, ASSEMBLY, WAIT = range(5)
"""What moves: a row; a block; a product with its parts; an assembly; a completion time."""
SHIFT, SWAP, RUN, REASSIGN, CROSS = range(5)
"""How: next to another; in exchange; with its neighbours; to another machine; with its tail."""
HERE, SOME, ALL = range(3)
"""How many of the earlier columns, or of the later ones, make the same move. For a WAIT, how many
of the rows that end earlier, or later."""


@kernel(**INNER)
def _move_rows(order: Indices, a: int, b: int, swap: bool, earlier: bool) -> int:
    """Put row `a` just before or after `b`, unless it is on that side already, or swap them.

    Like the other moves, it returns the first position that may have changed.
    """
    low = 0
    while order[low] != a and order[low] != b:
        low += 1
    first, second, high = order[low], a + b - order[low], low
    while order[high] != second:
        high += 1
    if swap:
        order[low], order[high] = second, first
    elif earlier and second == a:
        for k in range(high, low, -1):
            order[k] = order[k - 1]
        order[low] = a
    elif not earlier and first == a:
        for k in range(low, high):
            order[k] = order[k + 1]
        order[high] = a
    return low


@kernel(**INNER)
def _move_blocks(
    order: Indices, block: Indices, a: int, b: int, swap: bool, earlier: bool, spare: Ints
) -> int:
    """The same for all rows of two blocks, which gathers them if they were scattered."""
    low, high = 0, len(order) - 1
    while block[order[np.uint32(low)]] != a and block[order[np.uint32(low)]] != b:
        low += 1
    while block[order[np.uint32(high)]] != a and block[order[np.uint32(high)]] != b:
        high -= 1
    if swap:
        back = signed(block[order[low]])
        front = a + b - back
    else:
        front, back = (a, -1) if earlier else (-1, a)
    fronts = backs = 0
    for k in range(np.uint32(low), np.uint32(high + 1)):
        spare[k] = order[k]
        fronts += block[order[k]] == front
        backs += block[order[k]] == back
    head, middle, tail = low, low + fronts, high + 1 - backs
    for k in range(np.uint32(low), np.uint32(high + 1)):
        row = np.uint32(spare[k])
        if block[row] == front:
            order[head] = row
            head += 1
        elif block[row] == back:
            order[tail] = row
            tail += 1
        else:
            order[np.uint32(middle)] = row
            middle += 1
    return low


@kernel(**INNER)
def _reassign(
    order: Indices,
    machine_of: Indices,
    unit: Indices,
    here: int,
    end: int,
    offset: int,
    machines: int,
) -> int:
    """The machine of the unit at `here` and another exchange their work, up to position `end`."""
    old = machine_of[unit[order[here]]]
    new = (old + offset) % machines
    while here and unit[order[here - 1]] == unit[order[here]]:
        here -= 1
    previous = -1
    for position in range(here, end):
        label = signed(unit[order[position]])
        if label != previous and (machine_of[label] == old or machine_of[label] == new):
            machine_of[label] = old + new - machine_of[label]
        previous = label
    return here


@kernel(**INNER)
def _move_waits(
    times: Indices, ends: Ints, back: int, forth: int, reach: int, random: State
) -> None:
    """Make rows wait not at all, or optimally, or until a little before or after their `ends`."""
    chosen, draw = below(random, len(times)), uniform(random)
    step = int(math.exp(uniform(random) * math.log(reach + 1.0))) * (1 if draw < 0.65 else -1)
    for row in range(len(times)):
        if row != chosen and (back if ends[row] < ends[chosen] else forth) != ALL:
            continue
        if draw < 0.3:
            times[row] = 0 if draw < 0.15 else OPTIMAL
        elif step > 0 or times[row]:
            times[row] = min(max(ends[row] + step, 0), OPTIMAL - 1)


@kernel(**INNER, forceinline=True)
def _how_many(span: int, columns: int, random: State) -> int:
    if span == SOME:
        return below(random, columns + 1)
    return columns if span == ALL else 0


@kernel(**INNER, forceinline=True)
def make_move(
    data: PapersData | GeneralData,
    rule: int,
    move: Ints,
    genes: Indices,
    moved: Ints,
    random: State,
    spare: Ints,
    ends: Ints,
) -> None:
    """Make one random move of the given kind on the genes, and note in `moved` what it touched."""
    what, how, back, forth, reach, bound = move[0], move[1], move[2], move[3], move[4], move[5]
    if what == WAIT:
        _move_waits(genes[NOT_BEFORE, 0], ends, back, forth, reach, random)
        return
    orders, machines_of = genes[ORDER], genes[MACHINE]
    unit, block = data.labels[UNIT], data.labels[BLOCK]
    last = len(orders) - 1
    listed = 1
    if rule >= LISTED:  # assemblies have the last list to themselves
        listed = last if data.columns[0, 0] < len(unit) else last + 1
    pivot = below(random, listed)
    first = pivot - _how_many(back, pivot, random)
    final = pivot + _how_many(forth, listed - 1 - pivot, random)
    if what >= PRODUCT:
        pivot = last
    order, size = orders[pivot], data.columns[pivot, 0]

    here, zone = below(random, size), uniform(random)
    if zone < 0.2:  # the first and last few rows do most to set the makespan
        here = int(math.exp(uniform(random) * math.log(size + 0.5))) - 1
        here = here if zone < 0.1 else size - 1 - here
    if how >= REASSIGN:
        machines = data.columns[pivot, 1]
        offset = 1 + below(random, machines - 1)
        end = size if how == CROSS else here + 1
        moved[pivot] = _reassign(order, machines_of[pivot], unit, here, end, offset, machines)
        return

    low, high = max(0, here - reach), min(size - 1, here + reach)
    while bound and block[order[low]] != block[order[here]]:
        low += 1
    while bound and block[order[high]] != block[order[here]]:
        high -= 1
    there = low + below(random, high - low)
    there = min(there + (there >= here), high)
    earlier, swap = there < here, how == SWAP

    for _ in range(2 + below(random, 3) if how == RUN else 1):  # shifting again moves a run
        a, b = signed(order[here]), signed(order[there])
        unit_a, unit_b = unit[a], unit[b]
        if GROUP <= what <= PRODUCT:
            a, b = signed(block[a]), signed(block[b])
        if a == b:
            return
        if what >= PRODUCT:
            moved[last] = min(moved[last], _move_rows(order, a, b, swap, earlier))
        for column in range(first, first if what == ASSEMBLY else final + 1):
            rows = orders[column, : data.columns[column, 0]]
            if what == ROW:
                touched = _move_rows(rows, a, b, swap, earlier)
            else:
                touched = _move_blocks(rows, block, a, b, swap, earlier, spare)
            moved[column] = min(moved[column], touched)
            if rule == ASSIGNED and what <= GROUP:
                machine_of = machines_of[column]
                machine_of[unit_a], machine_of[unit_b] = (
                    machine_of[unit_b],
                    machine_of[unit_a if swap else unit_b],
                )
