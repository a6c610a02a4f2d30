"""From the genetic algorithms' chromosomes to plans.

A chromosome is a permutation of the *items*, and then whole numbers, the *choices*. Items are the
operations of a job shop, where the k-th item of a job stands for its k-th operation, or else jobs.
"""

from collections.abc import Callable
from typing import NamedTuple

from milp_sched.heuristics.decoders.data import ENTRY, Indices
from milp_sched.heuristics.operations.modes import nearest_mode
from milp_sched.heuristics.operations.records import (
    LOOSE,
    MODE,
    NONE,
    ORDER,
    OVERDUE,
    THRIFT,
    WAIT,
    Plan,
    Records,
    Tables,
    Work,
)
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.jit import inner, kernel

FACTORY, SPEED, MACHINE, PRICE = range(4)


class Reading(NamedTuple):
    """What the genes mean."""

    items: int
    gene: Ints
    """[FACTORY | SPEED | MACHINE | PRICE, operation] the place of its choice, or NONE."""
    factories: Ints
    """[job, choice]"""
    speeds: Ints
    """[job, factory, choice] the nearest at which the job can run there."""
    horizons: Ints
    """[choice] If there are several, the last gene chooses."""
    thrifts: Ints
    """[choice]"""


@kernel(**ENTRY)
def decode_chromosomes(
    decode: Callable[..., int],
    shop: Tables,
    reading: Reading,
    chromosomes: Indices,
    plan: Plan,
    timed: Records,
    work: Work,
    values: Floats,
    overdue: Floats,
) -> None:
    """The last one's plan and schedule remain."""
    for c in range(len(chromosomes)):
        _list(shop, reading.items, chromosomes[c], plan, work.marks[2])
        _choose(shop, reading, chromosomes[c], plan)
        decode(shop, plan, timed, work, True)
        overdue[c] = work.totals[OVERDUE]
        for objective in range(len(work.values)):
            values[c, objective] = work.values[objective]


@inner
def _list(shop: Tables, items: int, genes: Indices, plan: Plan, upcoming: Ints) -> None:
    for j in range(len(shop.jobs)):
        upcoming[j] = shop.jobs[j].first
    position = 0
    for k in range(items):
        if items == len(shop.operations):
            j = shop.operations[genes[k]].job
            plan[ORDER, k] = upcoming[j]
            upcoming[j] += 1
            continue
        for op in range(shop.jobs[genes[k]].first, shop.jobs[genes[k]].last + 1):
            plan[ORDER, position] = op
            position += 1


@inner
def _choice(genes: Indices, place: int) -> int:
    return 0 if place == NONE else int(genes[place] + 0)


@inner
def _choose(shop: Tables, reading: Reading, genes: Indices, plan: Plan) -> None:
    """Of an operation's machines, the first choice is whichever ends it first."""
    gene = reading.gene
    for op in range(len(shop.operations)):
        operation = shop.operations[op]
        m = operation.first_mode
        if shop.modes[m].end_peer < operation.end_mode:
            factory = reading.factories[operation.job, _choice(genes, gene[FACTORY, op])]
            speed = reading.speeds[operation.job, factory, _choice(genes, gene[SPEED, op])]
            m = nearest_mode(shop.modes, operation, factory, speed, NONE)
        machine, peers = _choice(genes, gene[MACHINE, op]), shop.modes[m].end_peer - m
        plan[MODE, op] = m + (machine - 1) % peers if machine else m
        plan[LOOSE, op] = machine == 0
        plan[THRIFT, op] = reading.thrifts[_choice(genes, gene[PRICE, op])]
    plan[WAIT, -1] = reading.horizons[genes[-1] if len(reading.horizons) > 1 else 0]
