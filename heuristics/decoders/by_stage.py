"""The earliest times of a general flow shop with unlimited buffers."""

from milp_sched.heuristics.decoders.data import (
    BY_ARRIVAL,
    BY_CURVES,
    BY_PRIORITY,
    FAMILY,
    FREE,
    INNER,
    LAST,
    MACHINE,
    ORDER,
    POSITION,
    READY,
    SPARE,
    TARGET,
    UNPLACED,
    GeneralData,
    Indices,
    at,
)
from milp_sched.heuristics.decoders.hybrid import dispatch, run_pooled, sort_by_arrival
from milp_sched.heuristics.decoders.placing import count_predecessors, place, reset
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import kernel


@kernel(**INNER, forceinline=True)
def by_stage(
    data: GeneralData,
    genes: Indices,
    end: Ints,
    scratch: Ints,
    first: int,
    rule: int,
    assigned: bool,
) -> bool:
    """Work off each list from column `first` on. False on a deadlock.

    Under precedence, a list whose next row is not ready is taken up again after the others.
    """
    columns, rows = data.times.shape
    unplaced, target, linked = scratch[UNPLACED, 0], scratch[TARGET, 0], len(data.arcs) > 0
    reset(data, end, scratch)
    if linked:
        count_predecessors(data, unplaced)
        for column in range(columns):
            for row in range(rows):
                end[column + 1, row] = -1
    left, advanced = (columns - first) * rows, True
    while left and advanced:
        advanced = False
        for column in range(first, columns):
            order, machine_of = genes[ORDER, column], genes[MACHINE, column]
            free, last, route = scratch[FREE, column], scratch[LAST, column], data.routes[column]
            times, finish = data.times[column], end[column + 1]
            # The first free machine is best, unless an objective minds which, or jobs wait there.
            matters = not data.first_free or (data.waiting == BY_CURVES and column == columns - 1)
            pooled, arrivals = data.pooled and not (assigned and matters), scratch[READY, 0]
            by_arrival, by_priority = rule == BY_ARRIVAL, rule == BY_PRIORITY and column > 0
            for row in range(rows if pooled or by_arrival or by_priority else 0):
                arrivals[row] = end[at(route[row, 0]), row] + route[row, 1]
            if by_arrival and column:
                for row in range(rows):
                    order[row] = genes[ORDER, column - 1, row]
                sort_by_arrival(order, arrivals, 0)
            free = free[: data.columns[column, 1]]
            soonest = scratch[SPARE, 0, : rows if by_priority else 0]  # empty unless it dispatches
            least = 2**62
            for position in range(len(soonest) - 1, -1, -1):
                order[at(position)] = row = genes[ORDER, 0, at(position)]
                soonest[at(position)] = least = min(least, arrivals[row])
            if pooled:
                run_pooled(times, order, arrivals, finish, machine_of, free, soonest)
                left -= rows
                continue
            position = begun = scratch[POSITION, column, 0]
            while position < rows:
                if by_priority:
                    now = free[0]
                    for time in free:
                        now = min(now, time)
                    dispatch(order, position, arrivals, soonest, now)
                job = order[at(position)]
                if times[job]:
                    arrival, final = end[at(route[job, 0]), job], route[job, 2]
                    if linked and (arrival < 0 or unplaced[job]):
                        break
                    arrival, given = arrival + route[job, 1], machine_of[job] if assigned else -1
                    k, _, time = place(
                        data, column, job, arrival, target[job] * final, given, free, last
                    )
                    machine_of[job], last[at(k)] = k, data.labels[FAMILY, job]
                    finish[job] = free[at(k)] = time
                    if final:
                        end[at(columns), job] = time
                        for arc in range(data.first_arc[job], data.first_arc[job + 1]):
                            later = data.arcs[arc, 0]
                            end[0, later] = max(end[0, later], time + data.arcs[arc, 1])
                            unplaced[later] -= 1
                position += 1
            scratch[POSITION, column, 0] = position
            left, advanced = left - (position - begun), advanced or position > begun
    return left == 0
