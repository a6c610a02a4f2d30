"""The kernels of the beam search: how promising each child of each node is, and the children.

The guides follow Libralesso, Focke, Secardin and Jost (2022). Early on they mind idle time, and
later what the objective has come to. The lanes hold the jobs that may come next.
"""

from typing import Any, NamedTuple

import numpy as np

from milp_sched.heuristics.decoders.data import ENTRY, INNER
from milp_sched.heuristics.memetic.series.table import (
    DUE,
    FAMILY,
    LANES,
    TIME,
    Series,
    Shorts,
    Singles,
    load,
    spread,
)
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import kernel
from milp_sched.runtime.lanes import real, store, total

FRONT, BACK = range(2)
FREE, IDLE, LEFT = 0, 2, 4
BARRED = 1e30
"""The guide of what is no child."""


class Nodes(NamedTuple):
    """Partial orders, which have jobs at the FRONT and may have some at the BACK."""

    places: Shorts
    """[node, job] its position from 1, or 0 while it has none."""
    times: Singles
    """[node, row, machine] Rows FREE + side and IDLE + side hold how long the machine is taken at
    that side, and how much of that is idle. LEFT holds the work that is still to be placed."""
    cost: Singles
    """[node] the sum over the front of each completion, or the due date if that is later."""
    family: Shorts
    """[node] that of the front's last job."""
    fronts: Shorts
    """[node] how many jobs the front has."""
    side: Shorts
    """[node] where its children add their job."""


@kernel(**ENTRY)
def rank_for_cost(
    series: Series, jobs: Singles, setups: Shorts, nodes: Nodes, prices: Singles, guides: Singles
) -> None:
    """Children grow at the front. A guide is their cost, and each machine's idle time at its price.

    `jobs` is the series' table, and `setups` is [previous family, machine, job].
    """
    for node in range(len(nodes.cost)):
        times, known = nodes.times[node], nodes.cost[node]
        for k in range(series.machines):
            known += prices[k] * times[IDLE, k]
        for job in range(0, guides.shape[1], LANES):
            end = spread(np.float32(0))
            guide = real(load(nodes.places, (node, job))) * BARRED + known
            for k in range(series.machines):
                free = spread(times[FREE, k])
                if not series.plain:
                    setup = real(load(setups, (nodes.family[node], k, job)))
                    end += load(jobs, (TIME + series.machines + k, job))
                    end = max(end + setup * (not series.anticipatory), free + setup)
                start = max(end, free)
                guide += (start - free) * prices[k]
                end = start + load(jobs, (TIME + k, job))
            store(guides, (node, job), guide + max(end, load(jobs, (DUE, job))))


@kernel(**INNER, forceinline=True)
def _children(
    jobs: Singles, times: Singles, side: int, job: int, known: float, guided: bool
) -> tuple[Any, Any, Any]:
    """A bound on their makespans. If `guided`, also two sums over the machines: of the inverse of
    the slack to the `known` makespan, and of the share of idle time at this side."""
    end = bound = tightness = idle = spread(np.float32(0))
    machines, limit = times.shape[1], spread(np.float32(known))
    for step in range(machines):
        k = np.uint32(machines - 1 - step if side else step)
        start = max(end, times[FREE + side, k])
        least = start + (times[LEFT, k] + times[FREE + 1 - side, k])
        bound, end = max(bound, least), start + load(jobs, (TIME + k, job))
        if guided:
            tightness += limit / max(limit - least, 1)
            idle += (start + (times[IDLE + side, k] - times[FREE + side, k])) / max(end, 1)
    return bound, tightness, idle


@kernel(**ENTRY)
def rank_for_makespan(
    jobs: Singles, nodes: Nodes, known: float, price: float, guides: Singles
) -> None:
    """In a plain series, children grow at the side where fewer can beat the `known` makespan."""
    for node in range(len(nodes.cost)):
        times, fewest, chosen = nodes.times[node], (np.inf, 0.0), 0
        for side in range(2):
            count = bounds = spread(np.float32(0))
            for job in range(0, guides.shape[1], LANES):
                bound = _children(jobs, times, side, job, known, False)[0]
                alive = real(bound + real(load(nodes.places, (node, job))) * BARRED < known)
                count, bounds = count + alive, bounds + alive * bound
            choice = np.float64(total(count)), -np.float64(total(bounds))
            if choice < fewest:
                fewest, chosen = choice, side
        nodes.side[node], other = chosen, 0.0
        for k in range(times.shape[1]):
            free = times[FREE + 1 - chosen, k]
            other += times[IDLE + 1 - chosen, k] / free if free else 1.0
        for job in range(0, guides.shape[1], LANES):
            bound, tightness, idle = _children(jobs, times, chosen, job, known, True)
            barred = real(load(nodes.places, (node, job))) + max(bound - known + 1, 0)
            store(guides, (node, job), tightness + (idle + other) * price + barred * BARRED)


@kernel(**ENTRY)
def extend(series: Series, nodes: Nodes, chosen: Ints, left: int) -> None:
    """Add a `chosen` job to each node, in which so many are `left` to place."""
    jobs, machines = series.jobs, series.machines
    for node in range(len(chosen)):
        job, side, times = np.uint32(chosen[node]), np.int64(nodes.side[node]), nodes.times[node]
        end, family = np.float32(0), jobs[FAMILY, job]
        for step in range(machines):
            k = np.uint32(machines - 1 - step if side else step)
            free, time = times[FREE + side, k], np.float32(jobs[TIME + k, job])
            if not series.plain:
                setup = np.float32(series.setups[nodes.family[node], family, k])
                end += np.float32(jobs[TIME + machines + k, job])
                end = max(end if series.anticipatory else end + setup, free + setup)
            start = max(end, free)
            times[IDLE + side, k] += start - free
            times[FREE + side, k] = end = start + time
            times[LEFT, k] -= time
        nodes.places[node, job] = nodes.fronts[node] + (left if side else 1)
        if side == FRONT:
            nodes.cost[node] += max(end, np.float32(jobs[DUE, job]))
            nodes.family[node] = family
            nodes.fronts[node] += 1


@kernel(**ENTRY)
def sift(nodes: Nodes, sets: Ints, tails: Singles, cap: float, listed: Ints) -> int:
    """Bring to the front of `listed` the nodes worth extending, and return how many they are.

    A node is not if it cannot end by the `cap`, or if one with the same jobs has no more cost and
    frees no machine later. They must be listed by their `sets` of jobs, and then by rising cost.
    `tails[machine, job]` is the job's work after that machine.
    """
    times, kept, first = nodes.times, 0, 0
    for node in listed:
        worthy = True
        for k in range(len(tails)):
            tail = np.float32(BARRED)
            for job in range(tails.shape[1]):
                tail = tail if nodes.places[node, job] else min(tail, tails[k, job])
            worthy &= times[node, FREE, k] + times[node, LEFT, k] + tail <= cap
        if kept and sets[listed[kept - 1]] != sets[node]:
            first = kept
        rival = first
        while worthy and rival < kept:
            worthy = False
            for k in range(len(tails)):
                worthy |= times[node, FREE, k] < times[listed[rival], FREE, k]
            rival += 1
        if worthy:
            listed[kept] = node
            kept += 1
    return kept
