"""The encoding of the wider shops: a list of jobs or operations, and choices of modes and waits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.archive import Archive, Genes, notes_on
from milp_sched.heuristics.decoders.tables import pointer
from milp_sched.heuristics.encodings import operators
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.encodings.permutations import TWO_POINT_SHARE, as_permutations
from milp_sched.heuristics.operations.decoder import decode
from milp_sched.heuristics.operations.genes import (
    FACTORY,
    MACHINE,
    PRICE,
    SPEED,
    Reading,
    decode_chromosomes,
)
from milp_sched.heuristics.operations.records import NO_DELAYS, NONE, Plan, Records, Tables, Work
from milp_sched.heuristics.operations.starts import latest_ends
from milp_sched.heuristics.operations.tables import (
    empty_plan,
    empty_timing,
    schedule_of,
    serial_time,
    tables_of,
    work_for,
)
from milp_sched.heuristics.point_archive import PointArchive
from milp_sched.heuristics.settings import Decoding, Genetic, Size
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.assignment import options
from milp_sched.shop.instance import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import NEVER, Shop

_LEVELS = 6
"""The most choices of a horizon, or of a price."""
_OF_MACHINES = {"setup_time", "setup_cost", "workload", "max_workload", "energy", "energy_cost"}


class OperationList(Encoding):
    """`operations.genes` describes a chromosome. Users see a key for each gene, unless there is
    nothing to choose but the order.

    A chromosome that misses deadlines is worse in every objective than any that does not, and the
    worse the more it is overdue. It enters no archive.
    """

    def __init__(self, instance: Instance, decoding: Decoding) -> None:
        self.instance, shop = instance, instance.shop
        self._tables = tables = tables_of(shop)
        self._job = shop.operations.job if shop.is_job_shop else np.arange(len(shop.names))
        """[item]"""
        items, self.operations = len(self._job), len(shop.centre)
        self._reading, self._choices, chosen = _reading(
            shop, tables, items, decoding.optimal_timing
        )
        self._bounds = np.array([0, items])
        self.size = Size(items, len(shop.names), random_keys=False)
        self.description = f"a permutation of the {'operations' if shop.is_job_shop else 'jobs'}"
        self.kind, self.lower = "permutation", np.zeros(items + len(self._choices))
        self.upper = self.lower + items - 1
        if chosen:
            self.description += f", and choices of {' and '.join(chosen)}"
            self.kind, self.upper = "keys", np.r_[np.ones(items), self._choices]
        self.uses = frozenset({"crossover_operator", "mutation_operator"})
        if shop.waiting_pays:
            self.uses |= {"optimal_timing"}
        self.work = shop.table(shop.shortest)[self._job]
        dates = np.minimum(tables.jobs["due"], tables.jobs["deadline"])
        self.due = latest_ends(shop, np.where(dates < NEVER, dates, np.inf))[self._job]
        self._latest, self._ceilings = _ceilings(shop, tables)
        self._decode = pointer(decode, (tables, *self._space(), True))

    def _space(self) -> tuple[Plan, Records, Work]:
        """New for each call, since threads share an encoding."""
        return empty_plan(self._tables), empty_timing(self._tables), work_for(self._tables)

    def _decoded(self, genes: Genes) -> tuple[Floats, Floats, Plan, Records]:
        values, overdue = np.empty((len(genes), len(self._ceilings))), np.empty(len(genes))
        plan, timed, work = self._space()
        genes = np.ascontiguousarray(genes)
        decode_chromosomes(
            self._decode, self._tables, self._reading, genes, plan, timed, work, values, overdue
        )
        return values, overdue, plan, timed

    def score(self, genes: Genes) -> tuple[Floats, Ints]:
        values, overdue, *_ = self._decoded(genes)
        late = overdue > 0
        values[late] = np.outer(1 + overdue[late] / self._latest, self._ceilings)
        return values[:, None], np.where(late, 0, 1)

    def values(self, genes: Genes) -> Floats:
        return self._decoded(genes)[0]

    def schedule(self, chromosome: Genes) -> Schedule:
        return schedule_of(self.instance, self._tables, *self._decoded(chromosome[None])[2:])

    def new_archive(self) -> Archive:
        return PointArchive(np.zeros(len(self.lower), dtype=np.uint32), len(self._ceilings))

    def front(self, archive: Archive, most: int) -> tuple[list[Schedule], list[str]]:
        owners = archive.points(most)[1]
        best = best_schedules(self.schedule(archive.genes(owner)) for owner in owners)
        return best, notes_on(archive, most, len(best))

    def random(self, rng: Generator, count: int) -> Genes:
        """Choices that are all drawn alike would give only the middle of the front. So each
        chromosome leans to its own end of their ranges."""
        orders = rng.permuted(np.tile(np.arange(self.size.items), (count, 1)), axis=1)
        draws = rng.random((count, len(self._choices)))
        leaning = draws ** np.exp(rng.uniform(-2, 2, (count, 1)))
        draws = np.where(self._are_factories(), draws, leaning)
        choices = np.minimum(draws * self._choices, self._choices - 1)
        return np.hstack([orders, choices]).astype(np.uint32)

    def _are_factories(self) -> Any:
        places = self.size.items + np.arange(len(self._choices))
        return places <= self._reading.gene[FACTORY].max()

    def cross(
        self,
        rng: Generator,
        genes: Genes,
        pairs: Ints,
        fitness: Floats,
        rate: float,
        settings: Genetic,
    ) -> Genes:
        """The order is crossed like any permutation, and each choice comes from either parent."""
        items, draws = self.size.items, rng.random((pairs.shape[1], 1, 4))
        two_point = TWO_POINT_SHARE[settings.crossover_operator]
        children = operators.cross(
            genes, pairs[0], pairs[1], self._bounds, draws, rate, 0.0, two_point
        )
        fathers = (rng.random((len(children), len(self._choices))) < 0.5) & (draws[:, :, 0] < rate)
        np.copyto(children[:, items:], genes[pairs[1], items:], where=fathers)
        return children

    def mutate(self, rng: Generator, genes: Genes, rate: float, settings: Genetic) -> Genes:
        """A mutant has one move in its order, one choice drawn anew, or both."""
        draws, kind = rng.random((len(genes), 1, 3)), operators.MOVES[settings.mutation_operator]
        if len(self._choices):
            rows = np.flatnonzero((rate / 3 <= draws[:, 0, 0]) & (draws[:, 0, 0] < rate))
            places = rng.integers(len(self._choices), size=len(rows))
            genes[rows, self.size.items + places] = rng.integers(self._choices[places])
            rate *= 2 / 3
        operators.mutate(genes, self._bounds, draws, rate, 0.0, kind)
        return genes

    def count(self) -> int:
        return self._orders() * math.prod(self._choices.tolist())

    def _orders(self) -> int:
        """The items of one job are interchangeable."""
        alike = math.prod(map(math.factorial, np.bincount(self._job).tolist()))
        return math.factorial(self.size.items) // alike

    def everything(self, batch: int) -> Iterator[Genes]:
        orders, choices = self._orders(), math.prod(self._choices.tolist())
        current, at_once = self._job.astype(np.uint32), max(1, batch // choices)
        for listed in range(0, orders, at_once):
            jobs = operators.successors(current, self._bounds, min(at_once, orders - listed))
            items = np.argsort(np.argsort(jobs, axis=1, kind="stable"), axis=1)
            for first in range(0, choices, batch):
                numbers = np.arange(first, min(first + batch, choices))
                digits = numbers[:, None] // (self._choices.cumprod() // self._choices)
                chosen = np.tile(digits % self._choices, (len(items), 1))
                yield np.hstack([items.repeat(len(numbers), axis=0), chosen]).astype(np.uint32)

    def accept(self, chromosomes: Genes) -> Genes:
        items = self.size.items
        if self.kind == "permutation":
            return as_permutations(chromosomes, items)
        orders = np.argsort(chromosomes[:, :items], axis=1, kind="stable")
        choices = np.minimum(chromosomes[:, items:], self._choices - 1)
        return np.hstack([orders, choices]).astype(np.uint32, order="C")

    def publish(self, genes: Genes) -> Genes:
        if self.kind == "permutation":
            return genes
        items = self.size.items
        return np.hstack([(np.argsort(genes[:, :items]) + 0.5) / items, genes[:, items:] + 0.5])


def _reading(
    shop: Shop, tables: Tables, items: int, waits: bool
) -> tuple[Reading, Ints, list[str]]:
    """With the number of values that each choice has, and the names of what is chosen."""
    job, each = shop.operations.job, np.arange(len(shop.centre))
    possible, count = options(shop), max(1, len(shop.speeds))
    able = possible.any(axis=2)
    speeds = np.broadcast_to(np.arange(count), (*able.shape, count))
    if shop.speed_per_job:
        distance = np.abs(np.arange(count)[:, None] - np.arange(possible.shape[2]))
        speeds = np.where(possible[:, :, None], distance, count).argmin(axis=3)
    modes = tables.modes
    peers = np.maximum.reduceat(
        modes["end_peer"] - modes["first_peer"], tables.operations["first_mode"]
    )
    machines_matter = shop.is_job_shop or Rule.UNRELATED in shop.rules
    machines_matter = machines_matter or bool(_OF_MACHINES & set(shop.formulas))
    thrifts, horizons = np.zeros(1, dtype=np.int64), np.array([NO_DELAYS])
    if waits and shop.waiting_pays:
        thrifts = np.unique(np.linspace(0, len(tables.prices) - 1, _LEVELS).round().astype(int))
        ticks = np.linspace(0, tables.last_date // tables.tick, _LEVELS - 1).round().astype(int)
        horizons = np.unique([NO_DELAYS, *ticks])

    # For each kind of choice: who makes it for each operation, and among how many values.
    kinds = {
        FACTORY: ("factories", shop.tied_to[job], able.sum(axis=1)[job]),
        SPEED: ("speeds", job if shop.speed_per_job else each, np.full(len(job), count)),
        MACHINE: ("machines", each, np.where(machines_matter & (peers > 1), peers + 1, 1)),
        PRICE: ("prices", job, np.full(len(job), len(thrifts))),
    }
    gene, choices, names = np.full((len(kinds), len(job)), NONE), list[int](), []
    for kind, (name, chooser, values) in kinds.items():
        if len(choosing := np.flatnonzero(values > 1)):
            _, first, place = np.unique(chooser[choosing], return_index=True, return_inverse=True)
            gene[kind, choosing] = items + len(choices) + place
            choices += values[choosing[first]].tolist()
            names.append(name)
    if len(horizons) > 1:
        choices, names = [*choices, len(horizons)], [*names, "a horizon"]
    factories = np.ascontiguousarray(np.argsort(~able, axis=1, kind="stable"))
    reading = Reading(items, gene, factories, np.array(speeds, order="C"), horizons, thrifts)
    return reading, np.array(choices, dtype=np.int64), names


def _ceilings(shop: Shop, tables: Tables) -> tuple[float, Floats]:
    """A time by which every decoded schedule is over, and [objective] a value that none reaches."""
    latest = float(tables.last_date + serial_time(tables))
    machines = tables.machines
    power = max(tables.modes["power"].max(), *machines["idle_power"], *machines["setup_power"])
    weights = shop.weight.sum() + shop.tardiness.sum() + shop.earliness.sum()
    ceilings = {
        "setup_cost": tables.setup_costs.max() * len(shop.centre),
        "tardy_jobs": weights,
        "energy": latest * power * len(machines),
        "energy_cost": latest * power * len(machines) * tables.prices[0],
    } | dict.fromkeys(
        ("flow_time", "tardiness", "earliness", "earliness_tardiness"), latest * weights
    )
    return latest, np.array([ceilings.get(formula, latest) + 1 for formula in shop.formulas])
