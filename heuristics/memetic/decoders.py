"""Kernels that turn lists of work into start times and a curve of cost against makespan.

The three `decode_*` kernels share one signature, so that the annealer can take any of them:

- `genes[0, column]` lists the rows in the order they are placed, and `genes[1, column, unit]` is
  the machine of a row or group. Whatever `rule` leaves to the decoder is written back.
- `done[0, column + 1, row]` is when the row leaves the column. On entry it equals `done[1]`, the
  times before the move, and `moved[column]` is the first position that the move touched. Only
  what follows from there is placed again.
- `curve` receives a makespan, a cost and the slope from there on, for each corner of the curve.
  The number of corners is returned.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.jit import kernel
from milp_sched.problems.shop import Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, so that Numba need not test for a negative index

OBJECTIVES = (
    "tardiness",
    "z_score",
    "negative_z_score",
    "tardy_probability",
    "early_probability",
    "expected_tardiness",
)
DUE, EARLY, TARDY, DEVIATION = range(4)
FAMILY, UNIT, BLOCK = range(3)

SAME_ORDER, BY_ARRIVAL, LISTED, ASSIGNED = range(4)
"""The rules, from compact to full. Later columns copy the first list, or serve rows as they come,
or follow their own lists; and only under the last rule do the genes also fix the machines."""

# Nothing here allocates, and counting references would cost more than a small decoding does.
_entry = kernel(_nrt=False, error_model="numpy")
_inner = kernel(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


class Data(NamedTuple):
    """A Shop as the kernels read it, columns first."""

    times: Ints
    columns: Ints
    """[column] the length of its list, and its number of machines."""
    labels: Indices
    """[FAMILY | UNIT | BLOCK, row]: what shares a setup, a machine, and a move."""
    setups: Ints
    """[column, next family, previous family], where the last "previous" is a fresh machine."""
    terms: Floats
    """[DUE | EARLY | TARDY | DEVIATION, row]"""
    objective: int
    anticipatory: bool
    product_order: bool
    plain: bool
    """Whether there are no setups, no groups and no product order."""


@_inner
def _run_alone(
    data: Data, column: int, rows: Indices, arrival: Ints, end: Ints, free: int, last: int
) -> None:
    """One machine. Its state stays in registers, which is several times faster."""
    times, setups, family = data.times[column], data.setups[column], data.labels[FAMILY]
    waits = 0 if data.anticipatory else 1
    for row in rows:
        ready = arrival[row]
        if times[row]:
            begin = max(free, ready * waits) + setups[family[row], np.uint32(last)]
            ready = free = max(begin, ready) + times[row]
            last = np.int64(family[row])
        end[row] = ready


@_inner
def _run_pooled(
    times: Ints, rows: Indices, arrival: Ints, end: Ints, host: Indices, free: Ints
) -> None:
    """Without setups, each row takes the machine that is free first.

    `free` becomes a sorted queue with the machine in the low bits, kept without branches.
    """
    bits = _bits(len(free))
    mask = (1 << bits) - 1
    for machine in range(len(free)):
        entry = free[machine] << bits | machine
        for k in range(machine):
            free[k], entry = min(free[k], entry), max(free[k], entry)
        free[machine] = entry
    for row in rows:
        ready = arrival[row]
        if times[row]:
            ready = max(free[0] >> bits, ready) + times[row]
            host[row] = free[0] & mask
            entry, k = ready << bits | free[0] & mask, 0
            while (k + 1) & mask != len(free):  # the mask stops LLVM unrolling so short a loop
                free[k], entry = min(free[k + 1], entry), max(free[k + 1], entry)
                k = (k + 1) & mask
            free[k] = entry
        end[row] = ready


@_inner
def _run_any(
    data: Data,
    column: int,
    rows: Indices,
    arrival: Ints,
    end: Ints,
    host: Indices,
    free: Ints,
    last: Ints,
    assigned: bool,
    previous: int,
) -> None:
    """Each unit takes its assigned machine, or else the one on which it can start first."""
    times, setups = data.times[column], data.setups[column]
    family, unit, block = data.labels[FAMILY], data.labels[UNIT], data.labels[BLOCK]
    waits = 0 if data.anticipatory else 1
    bits = _bits(len(free))
    mask = (1 << bits) - 1
    product = release = latest = 0
    for row in rows:
        ready = arrival[row]
        if times[row] == 0:
            end[row] = ready
            continue
        if data.product_order:
            release, product = release if block[row] == product else latest, np.int64(block[row])
            ready = max(ready, release)
        setup, floor = setups[family[row]], ready * waits
        if assigned or unit[row] == previous:
            machine = host[unit[row]]
            start = max(max(free[machine], floor) + setup[np.uint32(last[machine])], ready)
        else:
            least, k = 2**63 - 1, 0
            while k != len(free):
                start = max(max(free[k], floor) + setup[np.uint32(last[k])], ready)
                least, k = min(least, start << bits | k), (k + 1) & mask
            machine, start = np.uint32(least & mask), least >> bits
            host[unit[row]], previous = machine, np.int64(unit[row])
        last[machine] = family[row]
        end[row] = free[machine] = start + times[row]
        latest = max(latest, start)


@_inner
def _bits(number: int) -> int:
    bits = 1
    while number >> bits:
        bits += 1
    return bits


@_inner
def _sort(line: Indices, arrival: Ints, kept: int) -> int:
    """Sort a nearly sorted list from position `kept` on. Returns how much still stands."""
    for position in range(max(kept, 1), len(line)):
        row, k = line[position], np.uint32(position)
        while k and arrival[line[np.uint32(k - 1)]] > arrival[row]:
            line[k] = line[np.uint32(k - 1)]
            k = np.uint32(k - 1)
        line[k], kept = row, min(kept, np.int64(k))
    return kept


@_inner
def _flow(
    data: Data, rule: int, genes: Indices, done: Ints, moved: Ints, scratch: Ints, stages: int
) -> None:
    """Place the rows of the first `stages` columns."""
    size, family, unit = data.columns[0, 0], data.labels[FAMILY], data.labels[UNIT]
    changed = False
    for column in range(stages):
        changed |= moved[column] < size
        if not changed:
            continue
        line, host, times = genes[0, column, :size], genes[1, column], data.times[column]
        arrival, before, end = done[0, column], done[1, column], done[0, column + 1]
        kept = 0
        if rule == SAME_ORDER:
            kept = max(moved[0], 0)
            for position in range(kept, size):
                line[position] = genes[0, 0, position]
        else:
            while kept < moved[column] and arrival[line[kept]] == before[line[kept]]:
                kept += 1
            if rule == BY_ARRIVAL and column:
                kept = _sort(line, arrival, kept)
        if data.product_order:
            kept = 0

        machines = data.columns[column, 1]
        free, last = scratch[0, :machines], scratch[1]
        for machine in range(machines):
            free[machine], last[machine] = 0, data.setups.shape[1]
        position, unseen, previous = kept, machines, -1
        while position and unseen:
            position -= 1
            row = line[position]
            machine = host[unit[row]]
            if times[row] and not free[machine]:
                previous = np.int64(unit[row]) if unseen == machines else previous
                free[machine], last[machine], unseen = end[row], family[row], unseen - 1

        rows, assigned = line[kept:], rule == ASSIGNED
        if machines == 1 and not data.product_order:
            _run_alone(data, column, rows, arrival, end, free[0], last[0])
        elif data.plain and not assigned:
            _run_pooled(times, rows, arrival, end, host, free)
        else:
            _run_any(data, column, rows, arrival, end, host, free, last, assigned, previous)


@_inner
def _assemble(data: Data, line: Indices, ready: Ints, end: Ints, curve: Floats) -> int:
    """Time the assembly machine for every makespan at once.

    In terms of the machine's idle time so far, the least cost of the assemblies so far is convex
    and falling. `kink` and `bend` hold where its slope changes, in rising order, and by how much.
    """
    kink, bend, work = curve[3], curve[4], data.times[-1]
    total = idle = 0
    top = np.uint32(0)  # entry 0 is a sentinel
    kink[0], cost = -math.inf, 0.0
    for position in range(data.columns[-1, 0]):
        row = line[position]
        idle = max(idle, ready[row] - total)
        total += work[row]
        end[row] = idle + total
        wanted = data.terms[DUE, row] - total
        goal = max(wanted, idle)
        left = tardy = data.terms[TARDY, row]
        cost += tardy * (goal - wanted)
        while kink[top] > goal and left > 0:
            taken = min(left, bend[top])
            cost += taken * (kink[top] - goal)
            left -= taken
            bend[top] -= taken
            top = np.uint32(top - (bend[top] <= 0))
        weight = data.terms[EARLY, row] + tardy - left
        if goal > idle and weight > 0:
            k = top = np.uint32(top + 1)
            while kink[np.uint32(k - 1)] > goal:
                kink[k], bend[k] = kink[np.uint32(k - 1)], bend[np.uint32(k - 1)]
                k = np.uint32(k - 1)
            kink[k], bend[k] = goal, weight

    dead = np.int64(top)
    while kink[dead] > idle:
        dead -= 1
    slope, right = 0.0, 0.0
    for corner in range(top - dead, -1, -1):
        here = max(kink[dead + corner], idle)
        cost += slope * (here - right)
        curve[0, corner], curve[1, corner], curve[2, corner] = here + total, cost, slope
        slope, right = slope - bend[dead + corner], here
    return top - dead + 1


@_entry
def decode_components(
    data: Data, rule: int, genes: Indices, done: Ints, moved: Ints, scratch: Ints, curve: Floats
) -> int:
    """Dedicated machines, then assembly. One list serves all: no other order can do better."""
    line, end = genes[0, 0], done[0]
    for position in range(np.uint32(moved[0]), np.uint32(data.columns[-1, 0])):
        row, previous = line[position], line[position - 1]
        ready = 0
        for column in range(len(data.times) - 1):
            time = data.times[column, row]
            load = time + (end[column + 1, previous] if position else data.setups[column, 0, 1])
            end[column + 1, row] = load
            ready = max(ready, load if time else 0)
        end[0, row] = ready
    return _assemble(data, line, end[0], end[-1], curve)


@_entry
def decode_parts(
    data: Data, rule: int, genes: Indices, done: Ints, moved: Ints, scratch: Ints, curve: Floats
) -> int:
    """A hybrid flow shop of parts, then assembly."""
    stages, parts = len(data.times) - 1, data.columns[0, 0]
    _flow(data, rule, genes, done, moved, scratch, stages)
    ready = done[0, stages]
    for product in range(np.uint32(parts), np.uint32(len(ready))):
        ready[product] = 0
    for part in range(parts):
        product = data.labels[BLOCK, part]
        ready[product] = max(ready[product], ready[part])
    return _assemble(data, genes[0, stages], ready, done[0, stages + 1], curve)


@_entry
def decode_jobs(
    data: Data, rule: int, genes: Indices, done: Ints, moved: Ints, scratch: Ints, curve: Floats
) -> int:
    """A hybrid flow shop with setups between jobs or groups. Its curve is a single point."""
    _flow(data, rule, genes, done, moved, scratch, len(data.times))
    end = done[0, -1]
    makespan, cost = 0, 0.0
    for row in range(len(end)):
        makespan = max(makespan, end[row])
        late, deviation = end[row] - data.terms[DUE, row], data.terms[DEVIATION, row]
        if data.objective == 0:
            value = max(late, 0.0)
        elif data.objective <= 2:
            value = (late if data.objective == 1 else -late) / deviation
        else:
            z = (-late if data.objective == 4 else late) / deviation
            value = math.erfc(-z / math.sqrt(2)) / 2
            if data.objective == 5:
                value = deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) + late * value
        cost += data.terms[TARDY, row] * value
    curve[0, 0], curve[1, 0], curve[2, 0] = makespan, cost, 0.0
    return 1
