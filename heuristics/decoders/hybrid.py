"""The decoder of the papers' hybrid flow shops, with setups between jobs or groups."""

from milp_sched.heuristics.decoders.costs import job_cost, latest
from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    BLOCK,
    BY_ARRIVAL,
    DECODER,
    FAMILY,
    FIRST,
    INNER,
    MACHINE,
    ORDER,
    SAME_ORDER,
    SECOND,
    UNIT,
    Indices,
    PapersData,
    at,
    signed,
)
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel


@kernel(**INNER)
def _run_alone(
    data: PapersData, column: int, rows: Indices, arrival: Ints, end: Ints, free: int, last: int
) -> None:
    """One machine. Its state stays in registers, which is several times faster."""
    times, setups, family = data.times[column], data.setups[column], data.labels[FAMILY]
    waits = 0 if data.anticipatory else 1
    for row in rows:
        ready = arrival[row]
        if times[row]:
            begin = max(free, ready * waits) + setups[family[row], at(last)]
            ready = free = max(begin, ready) + times[row]
            last = signed(family[row])
        end[row] = ready


@kernel(**INNER, forceinline=True)
def dispatch(rows: Indices, position: int, arrival: Ints, soonest: Ints, now: int) -> None:
    """Bring to `position` the first later row that has arrived by `now`, or else the next to come.

    `soonest` holds for each position the least arrival from there on, and is kept so.
    """
    now, chosen = max(now, soonest[at(position)]), position
    while arrival[rows[at(chosen)]] > now:
        chosen += 1
    row, least = rows[at(chosen)], soonest[at(chosen + 1)] if chosen + 1 < len(rows) else 2**62
    for k in range(chosen, position, -1):
        rows[at(k)] = rows[at(k - 1)]
        soonest[at(k)] = least = min(least, arrival[rows[at(k)]])
    rows[at(position)] = row


@kernel(**INNER)
def run_pooled(
    times: Ints,
    rows: Indices,
    arrival: Ints,
    end: Ints,
    machine_of: Indices,
    free: Ints,
    soonest: Ints,
) -> None:
    """Without setups, each row takes the machine that is free first.

    `free` becomes a sorted queue with the machine in the low bits, kept without branches. The rows
    keep their order if `soonest` is empty, and else each is chosen by `dispatch`.
    """
    bits = _bits(len(free))
    mask = (1 << bits) - 1
    for machine in range(len(free)):
        entry = free[machine] << bits | machine
        for k in range(machine):
            free[k], entry = min(free[k], entry), max(free[k], entry)
        free[machine] = entry
    for position in range(len(rows)):
        if len(soonest):
            dispatch(rows, position, arrival, soonest, free[0] >> bits)
        row = rows[position]
        ready = arrival[row]
        if times[row]:
            ready = max(free[0] >> bits, ready) + times[row]
            machine_of[row] = free[0] & mask
            entry, k = ready << bits | free[0] & mask, 0
            while (k + 1) & mask != len(free):  # the mask stops LLVM unrolling so short a loop
                free[k], entry = min(free[k + 1], entry), max(free[k + 1], entry)
                k = (k + 1) & mask
            free[k] = entry
        end[row] = ready


@kernel(**INNER)
def _run_any(
    data: PapersData,
    column: int,
    rows: Indices,
    arrival: Ints,
    end: Ints,
    machine_of: Indices,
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
            release, product = release if block[row] == product else latest, signed(block[row])
            ready = max(ready, release)
        setup, floor = setups[family[row]], ready * waits
        if assigned or unit[row] == previous:
            machine = machine_of[unit[row]]
            start = max(max(free[machine], floor) + setup[at(last[machine])], ready)
        else:
            least, k = 2**63 - 1, 0
            while k != len(free):
                start = max(max(free[k], floor) + setup[at(last[k])], ready)
                least, k = min(least, start << bits | k), (k + 1) & mask
            machine, start = at(least & mask), least >> bits
            machine_of[unit[row]], previous = machine, signed(unit[row])
        last[machine] = family[row]
        end[row] = free[machine] = start + times[row]
        latest = max(latest, start)


@kernel(**INNER)
def _bits(number: int) -> int:
    bits = 1
    while number >> bits:
        bits += 1
    return bits


@kernel(**INNER)
def sort_by_arrival(order: Indices, arrival: Ints, kept: int) -> int:
    """Sort a nearly sorted list from position `kept` on. Returns how much still stands."""
    for position in range(max(kept, 1), len(order)):
        row, k = order[position], at(position)
        while k and arrival[order[at(k - 1)]] > arrival[row]:
            order[k] = order[at(k - 1)]
            k = at(k - 1)
        order[k], kept = row, min(kept, signed(k))
    return kept


@kernel(**INNER)
def place_stages(
    data: PapersData, rule: int, genes: Indices, done: Ints, moved: Ints, scratch: Ints, stages: int
) -> None:
    """Place the rows of the first `stages` columns."""
    size, family, unit = data.columns[0, 0], data.labels[FAMILY], data.labels[UNIT]
    changed = False
    for column in range(stages):
        changed |= moved[column] < size
        if not changed:
            continue
        order, machine_of, times = (
            genes[ORDER, column, :size],
            genes[MACHINE, column],
            data.times[column],
        )
        arrival, before, end = done[0, column], done[1, column], done[0, column + 1]
        kept = 0
        if rule == SAME_ORDER:
            kept = max(moved[0], 0)
            for position in range(kept, size):
                order[position] = genes[ORDER, 0, position]
        else:
            while kept < moved[column] and arrival[order[kept]] == before[order[kept]]:
                kept += 1
            if rule == BY_ARRIVAL and column:
                kept = sort_by_arrival(order, arrival, kept)
        if data.product_order:
            kept = 0

        machines = data.columns[column, 1]
        free, last = scratch[0, :machines], scratch[1]
        for machine in range(machines):
            free[machine], last[machine] = 0, data.setups.shape[1]
        position, unseen, previous = kept, machines, -1
        while position and unseen:
            position -= 1
            row = order[position]
            machine = machine_of[unit[row]]
            if times[row] and not free[machine]:
                previous = signed(unit[row]) if unseen == machines else previous
                free[machine], last[machine], unseen = end[row], family[row], unseen - 1

        rows, assigned = order[kept:], rule == ASSIGNED
        if machines == 1 and not data.product_order:
            _run_alone(data, column, rows, arrival, end, free[0], last[0])
        elif data.plain and not assigned:
            run_pooled(times, rows, arrival, end, machine_of, free, free[:0])
        else:
            _run_any(data, column, rows, arrival, end, machine_of, free, last, assigned, previous)


@kernel(**DECODER)
def decode_jobs(
    data: PapersData,
    rule: int,
    genes: Indices,
    done: Ints,
    moved: Ints,
    scratch: Ints,
    curve: Floats,
) -> int:
    """Its curve is a single point."""
    place_stages(data, rule, genes, done, moved, scratch, len(data.times))
    end = done[0, -1]
    curve[FIRST, 0], curve[SECOND, 0] = latest(end), job_cost(data.formula, data.terms, end)
    return 1
