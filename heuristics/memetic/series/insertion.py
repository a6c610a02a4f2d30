"""Take a run of jobs out of an order, and try it in many places at once, one in each lane.

All places share the *heads*, which are the times of the jobs before them. For a cost, each lane
then runs the jobs that follow. For the makespan alone, Taillard's *tails* stand for those.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from milp_sched.heuristics.decoders.data import ENTRY, INNER, at, signed
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.memetic.series.table import (
    DUE,
    FAMILY,
    JOB,
    LANES,
    LONGEST,
    TIME,
    WEIGHT,
    Series,
    Shorts,
    Singles,
    load,
    spread,
)
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import kernel
from milp_sched.runtime.lanes import real, store

CAP, COST_WEIGHT, PRICE, LEAST, SCALE, TEMPERATURE, COOLING = range(7)
ENERGY, COST, MAKESPAN, PAID = range(4)


class Walk(NamedTuple):
    """The state of a run. Positions count from 1, and place k lies just after position k."""

    table: Shorts
    """[row, position] the jobs in their present order, with zeros before and after."""
    run: Shorts
    """[row, index] the jobs that are taken out."""
    step: Shorts
    """[row, lane] a job for each lane."""
    free: Shorts
    """When each machine is free in each lane. A flat array needs fewer registers."""
    heads: Shorts
    """[machine, position] when the job leaves it."""
    tails: Shorts
    """[1 + machine, position] from when it is free for the job to the end. Row 0 is from 0."""
    values: Singles
    """[ENERGY | COST | MAKESPAN, place] and [PAID, position], the cost up to there."""
    best: Shorts
    """The order of LEAST energy."""
    front: Singles
    """[makespan] the least cost seen within it."""
    found: Shorts
    """Orders that have lowered the `front` in this call."""
    points: Ints
    """Their makespans."""
    state: Floats
    """The goal, and its annealing as in `annealing.Walk`. COOLING is the logarithm, for each unit
    of work."""
    random: State


@kernel(**INNER, forceinline=True)
def _link(series: Series, table: Shorts, column: int, previous: int) -> None:
    """Give the job in a column its setups after the `previous` family."""
    if len(series.setups) > 1:
        family = table[FAMILY, at(column)]
        for k in range(series.machines):
            setup = series.setups[at(previous), family, k]
            table[at(TIME + 2 * series.machines + k), at(column)] = setup


@kernel(**INNER, forceinline=True)
def _delays(series: Series, table: Shorts, k: int, position: int) -> tuple[int, int]:
    """How long after it leaves the machine before, and after this one is free, a job can start."""
    if series.plain:
        return 0, 0
    lag = signed(table[at(TIME + series.machines + k), at(position)])
    setup = signed(table[at(TIME + 2 * series.machines + k), at(position)])
    return lag + (0 if series.anticipatory else setup), setup


@kernel(**INNER, forceinline=True)
def _heads(series: Series, walk: Walk, first: int, last: int) -> None:
    table, heads, paid = walk.table, walk.heads, walk.values[PAID]
    for position in range(max(first, 1), last + 1):
        end, here, before = 0, at(position), at(position - 1)
        for k in range(series.machines):
            lag, setup = _delays(series, table, k, position)
            end = max(end + lag, signed(heads[k, before]) + setup) + signed(table[TIME + k, here])
            heads[k, here] = min(end, LONGEST)
        late = max(end - signed(table[DUE, here]), 0)
        paid[here] = paid[before] + np.float32(late * signed(table[WEIGHT, here]))


@kernel(**INNER, forceinline=True)
def _tails(series: Series, walk: Walk, first: int, last: int, gap: int) -> None:
    """They are kept `gap` positions on, where they will be once the run is back."""
    table, tails = walk.table, walk.tails
    for position in range(last, first - 1, -1):
        path, here, after = 0, at(position + gap), at(position + gap + 1)
        for k in range(series.machines - 1, -1, -1):
            lag, setup = _delays(series, table, k, position)
            path = max(path, signed(tails[at(k + 1), after]))
            path += signed(table[at(TIME + k), at(position)])
            tails[at(k + 1), here] = min(path + setup, LONGEST)
            path += lag
        tails[0, here] = min(max(path, signed(tails[0, after])), LONGEST)


@kernel(**INNER, forceinline=True)
def _advance(series: Series, free: Shorts, table: Shorts, column: int) -> Any:
    """Run in each lane the job that lies so many columns after `column`. Returns their costs."""
    end, machines = spread(np.uint16(0)), series.machines
    if series.plain:
        for k in range(machines):
            end = max(end, load(free, (k * LANES,))) + load(table, (TIME + k, column))
            store(free, (k * LANES,), end)
    else:
        for k in range(machines):
            setup = load(table, (TIME + 2 * machines + k, column))
            end += load(table, (TIME + machines + k, column))
            end += min(setup, 0 if series.anticipatory else LONGEST)
            end = max(end, load(free, (k * LANES,)) + setup) + load(table, (TIME + k, column))
            store(free, (k * LANES,), end)
    return real(end - load(table, (DUE, column))) * real(load(table, (WEIGHT, column)))


@kernel(**INNER, forceinline=True)
def _try_places(series: Series, walk: Walk, length: int, first: int, rest: int) -> None:
    """Fill in the values of the 32 places from `first` on, among the `rest` of the jobs."""
    table, step, free, state = walk.table, walk.step, walk.free, walk.state
    lanes = min(LANES, rest + 1 - first) * (len(series.setups) > 1)
    for k in range(series.machines):
        store(free, (k * LANES,), load(walk.heads, (k, first)))
    cost = load(walk.values, (PAID, first))
    for index in range(length + 1):  # the run, and the job after it: its setups are new
        for row in range(len(step)):
            if index < length:
                store(step, (row, 0), spread(walk.run[row, index]))
            else:
                store(step, (row, 0), load(table, (row, first + 1)))
        for lane in range(lanes if index == 0 or index == length else 0):
            previous = walk.run[FAMILY, index - 1] if index else table[FAMILY, at(first + lane)]
            _link(series, step, lane, previous)
        cost += _advance(series, free, step, 0)
    if state[COST_WEIGHT]:
        for position in range(first + 2, rest + 1):
            cost += _advance(series, free, table, position)
        makespan = load(free, ((series.machines - 1) * LANES,))
    else:
        makespan = load(walk.tails, (0, first + 2 + length))
        for k in range(series.machines):
            path = load(free, (k * LANES,)) + load(walk.tails, (k + 1, first + 2 + length))
            makespan = max(makespan, path)
    excess = max(real(makespan) - state[CAP], 0)
    store(walk.values, (ENERGY, first), cost * state[COST_WEIGHT] + excess * state[PRICE])
    store(walk.values, (COST, first), cost)
    store(walk.values, (MAKESPAN, first), real(makespan))


@kernel(**INNER, forceinline=True)
def _take_out(series: Series, walk: Walk, place: int, length: int) -> None:
    table = walk.table
    for row in range(len(table)):
        store(walk.run, (row, 0), load(table, (row, place + 1)))
        for position in range(place + 1, len(walk.best) + 1, LANES):
            store(table, (row, position), load(table, (row, position + length)))
    _link(series, table, place + 1, table[FAMILY, place])


@kernel(**INNER, forceinline=True)
def _put_back(series: Series, walk: Walk, place: int, length: int) -> None:
    table, last = walk.table, place + 1 + (len(walk.best) - length - place) // LANES * LANES
    for row in range(len(table)):
        following = load(table, (row, place + 1))
        for position in range(last, place + 1, -LANES):
            store(table, (row, position + length), load(table, (row, position)))
        store(table, (row, place + 1), load(walk.run, (row, 0)))
        store(table, (row, place + 1 + length), following)
    for position in (place + 1, place + 1 + length):
        _link(series, table, position, table[FAMILY, position - 1])


@kernel(**INNER, forceinline=True)
def _write(walk: Walk, place: int, length: int, order: Shorts) -> None:
    """The order that has the run in this place."""
    for k in range(len(order) - length):
        order[at(k + length * (k >= place))] = walk.table[JOB, k + 1]
    for k in range(length):
        order[at(place + k)] = walk.run[JOB, k]


@kernel(**INNER, forceinline=True)
def _draw(walk: Walk, low: int, high: int, best: int, present: int) -> int:
    """A place by the Boltzmann law. The scale tracks the least step uphill from the `present`."""
    energy, state = walk.values[ENERGY], walk.state
    least, now, rise, odds = energy[best], energy[present], math.inf, 0.0
    temperature, chosen = state[SCALE] * state[TEMPERATURE], best
    for place in range(max(low, 0), high):
        rise = min(rise, energy[place] - now if energy[place] > now else math.inf)
        if energy[place] - least <= 8 * temperature:
            own = math.exp((least - energy[place]) / temperature) if energy[place] > least else 1.0
            odds += own
            chosen = place if uniform(walk.random) * odds < own else chosen
    if rise < math.inf:
        scale = state[SCALE] if state[SCALE] else rise
        state[SCALE] = scale * (1.005 if rise > scale else 0.985)
    return chosen


@kernel(**ENTRY)
def reinsert(series: Series, walk: Walk, longest: int, work: int) -> tuple[int, int]:
    """Sweep over the order, and move runs of up to `longest` jobs, until the `work` is done.

    Returns the work done, in passes of one job over the machines, and how many orders it `found`.
    """
    state, values, size = walk.state, walk.values, len(walk.best)
    costs = state[COST_WEIGHT] > 0
    done = count = 0
    headed, tailed, taken = 0, size + 1, below(walk.random, size)
    while done < work and count < len(walk.found):
        taken = (taken + 1) % size
        length = int(math.exp(uniform(walk.random) ** 2 * math.log(longest + 1)))
        length = min(length, size - taken)
        rest, reach = size - length, LANES
        while reach <= rest and uniform(walk.random) < 0.4:
            reach *= 2
        low = max(0, min(taken - reach // 4 - below(walk.random, reach // 2), rest + 1 - reach))
        high = min(low + reach, rest + 1)

        _take_out(series, walk, taken, length)
        headed, tailed = min(headed, taken), max(tailed - length, taken + 2)
        _heads(series, walk, headed + 1, high - 1)
        spent = 16 + size // 16 + max(high - headed, 0)
        if not costs:
            _tails(series, walk, low + 2, tailed - 1, length)
            spent += max(tailed - low, 0)
        for first in range(low, high, LANES):
            _try_places(series, walk, length, first, rest)
            spent += 2 * length + (rest - first) * costs + LANES * (len(series.setups) > 1)

        best = low
        for place in range(low, high):
            best = place if values[ENERGY, place] < values[ENERGY, best] else best
            makespan, cost = int(values[MAKESPAN, place]), values[COST, place]
            if costs and cost < walk.front[at(makespan)] and count < len(walk.found):
                _write(walk, place, length, walk.found[count])
                walk.points[count] = makespan
                count += 1
                while makespan <= LONGEST and cost < walk.front[at(makespan)]:
                    walk.front[at(makespan)] = cost
                    makespan += 1
        if values[ENERGY, best] < state[LEAST]:
            state[LEAST] = values[ENERGY, best]
            _write(walk, best, length, walk.best)

        place = _draw(walk, low, high, best, taken) if state[TEMPERATURE] else taken
        _put_back(series, walk, place, length)
        headed = min(max(headed, high - 1), place)
        tailed = max(tailed if costs else min(tailed, low + 2), place + 2) + length
        state[TEMPERATURE] *= math.exp(state[COOLING] * spent)
        done += spent
    return done, count
