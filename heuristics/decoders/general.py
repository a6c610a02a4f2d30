"""The decoder of the general flow shop, under any mix of rules and any objectives.

Every list holds all rows, whether they visit its stage or not. Any genes give a schedule: lists
that deadlock all become the first, put in an order that respects precedence.
"""

from collections.abc import Callable

from milp_sched.heuristics.decoders.by_job import by_job, in_series
from milp_sched.heuristics.decoders.by_stage import by_stage
from milp_sched.heuristics.decoders.costs import (
    ENERGY,
    MAKESPAN,
    MAX_WORKLOAD,
    SETUP_COST,
    SETUP_TIME,
    TARDINESS,
    job_cost,
    latest,
)
from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    BY_ARRIVAL,
    BY_CURVES,
    BY_GENES,
    BY_PRIORITY,
    DECODER,
    ENTRY,
    FAMILY,
    INNER,
    LISTED,
    MACHINE,
    NOT_BEFORE,
    OPTIMAL,
    ORDER,
    SAME_ORDER,
    SPARE,
    UNLIMITED,
    GeneralData,
    Indices,
    at,
)
from milp_sched.heuristics.decoders.placing import (
    family_before,
    length_on,
    link,
    respect_precedence,
    setup_on,
)
from milp_sched.heuristics.decoders.timing import keep_corners
from milp_sched.heuristics.decoders.waiting import read_waits, time_machines
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel


@kernel(**DECODER)
def decode_general(
    data: GeneralData,
    rule: int,
    genes: Indices,
    done: Ints,
    moved: Ints,
    scratch: Ints,
    curve: Floats,
) -> int:
    columns, rows = data.times.shape
    end, linked, staged = done[0], len(data.arcs) > 0, data.buffers == UNLIMITED
    if data.permutation or (rule in (BY_ARRIVAL, BY_PRIORITY) and (linked or not staged)):
        rule = SAME_ORDER
    elif rule == LISTED and not staged:
        rule = ASSIGNED
    first = 0
    if staged and not linked and data.waiting != BY_GENES:
        while first < columns and moved[first] >= rows:
            first += 1
    # One order for all stages can be feasible without respecting precedence, so it gets a try.
    assigned = rule == ASSIGNED or (data.permutation and linked)
    repair = linked and rule == SAME_ORDER and not data.permutation
    if assigned and data.lengths.shape[2] > 1:
        _make_eligible(data, genes[MACHINE])

    timed = False
    while True:
        if repair:
            respect_precedence(data, genes[ORDER, 0], scratch)
        for column in range(1, columns if rule == SAME_ORDER else 0):
            for position in range(rows):
                genes[ORDER, column, position] = genes[ORDER, 0, position]
        optimal = data.waiting == BY_GENES and not timed and read_waits(data, genes, scratch)
        placed = True
        if data.series and rule == SAME_ORDER:
            in_series(data, genes[ORDER, 0], end, max(moved[0], 0))
        elif staged:
            placed = by_stage(data, genes, end, scratch, first, rule, assigned)
        else:
            placed = by_job(data, genes, end, scratch, assigned)
        if not placed:
            rule, repair, timed = SAME_ORDER, linked, False
            continue
        if optimal or data.waiting == BY_CURVES:
            count = time_machines(data, genes, end, scratch, curve)
            if data.waiting == BY_CURVES:
                return count
        if not optimal:
            break
        rule, assigned, repair, timed = ASSIGNED, True, False, True
    for objective, formula in enumerate(data.formulas):
        curve[objective, 0] = _value(data, formula, genes, end[-1], scratch)
    return 1


@kernel(**INNER)
def _make_eligible(data: GeneralData, machine_of: Indices) -> None:
    for column in range(len(data.times)):
        for row in range(data.times.shape[1]):
            while (
                data.times[column, row] and not data.lengths[column, row, machine_of[column, row]]
            ):
                machine_of[column, row] = (machine_of[column, row] + 1) % data.columns[column, 1]


@kernel(**INNER)
def _value(data: GeneralData, formula: int, genes: Indices, end: Ints, scratch: Ints) -> float:
    if formula == MAKESPAN:
        return latest(end)
    if formula >= TARDINESS:
        return job_cost(formula, data.terms, end)
    if formula in (SETUP_TIME, SETUP_COST):
        return _setups(data, formula, genes, scratch)
    total = data.idle_power * latest(end) if formula == ENERGY else 0.0
    loads = scratch[SPARE, 0]
    for column in range(len(data.times)):
        machines = data.columns[column, 1]
        for k in range(machines):
            loads[k] = 0
        for row in range(len(end)):
            if data.times[column, row]:
                k = genes[MACHINE, column, row]
                loads[k] += length_on(data, column, row, k)
        for k in range(machines):
            if formula == MAX_WORKLOAD:
                total = max(total, loads[k])
            elif formula == ENERGY:
                total += data.extra_power[column, k] * loads[k]
            else:
                total += loads[k]
    return total


@kernel(**INNER)
def _setups(data: GeneralData, formula: int, genes: Indices, scratch: Ints) -> float:
    """The time or the cost of all setups."""
    link(data, genes, scratch)
    total = 0.0
    for column in range(len(data.times)):
        for row in range(data.times.shape[1]):
            if data.times[column, row] == 0:
                continue
            k, before = genes[MACHINE, column, row], family_before(data, scratch, column, row)
            if formula == SETUP_TIME:
                total += setup_on(data, column, row, k, before)
            else:
                table = at(k if data.setup_costs.shape[1] > 1 else 0)
                total += data.setup_costs[column, table, data.labels[FAMILY, row], at(before)]
    return total


@kernel(**ENTRY)
def decode_permutations(
    decode: Callable[..., int],
    orders: Indices,
    kept: Floats,
    counts: Ints,
    data: GeneralData,
    rule: int,
    genes: Indices,
    done: Ints,
    moved: Ints,
    scratch: Ints,
    curve: Floats,
) -> None:
    """Decode each of `orders` as the first list, and keep its [corner, objective] values.

    An order may hold one more number than there are rows. Only the rows after that then wait.
    """
    rows = data.times.shape[1]
    for c in range(len(orders)):
        position, wait = 0, OPTIMAL if orders.shape[1] == rows else 0
        for row in orders[c]:
            if row == rows:
                wait = OPTIMAL
            else:
                genes[ORDER, 0, at(position)], genes[NOT_BEFORE, 0, row] = row, wait
                position += 1
        count = decode(data, rule, genes, done, moved, scratch, curve)
        counts[c] = keep_corners(curve, count, kept[c])
