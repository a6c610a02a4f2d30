"""BOGA: a weighted-sum GA that explores around its best member, and ends with a local search.

The numbered steps are those of Fig. 2 of the bi-objective GA for sequence-dependent setups. The
rates are shares of the next generation. `Search` keeps the archive of step 3.
"""

from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from milp_sched.errors import unknown
from milp_sched.heuristics.archive import Genes
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.encodings.operators import MOVES, neighbours
from milp_sched.heuristics.search import Population, Search
from milp_sched.heuristics.selection import apportion, inverse, roulette, uniform, without_negatives
from milp_sched.heuristics.settings import AnyCase, Genetic, Share, Size
from milp_sched.heuristics.starts import first_population
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.record import FieldError

_MOVE_OF = {"inversion": "inversion", "shift": "insertion", "swapping": "swap", "swap": "swap"}
VARIANTS = {  # Table 3
    f"GA{k}": {"rule": rule, "neighbourhood": neighbourhood}
    for k, (rule, neighbourhood) in enumerate(product(("fifo", "at-rpt", "sl"), _MOVE_OF), 1)
}


class Settings(Genetic):
    variant: str | None = Field(default=None, description="GA1 to GA12: a rule and a neighbourhood")
    neighbourhood: Annotated[Literal["inversion", "shift", "swapping", "swap"], AnyCase] = Field(
        default="shift", description="the moves around the best member; swapping tries every swap"
    )
    neighbours: Share = Field(default=0.15, description="the share of the best's neighbours")
    reproduction: Share | None = Field(
        default=None, description="the share of the elite; by default, what the others leave"
    )
    weight: Share = Field(default=0.5, description="λ, the first objective's weight in the fitness")
    rips: bool = Field(default=True, description="whether to end with the local search")

    @classmethod
    def paper(cls, size: Size) -> dict[str, Any]:
        rates = {"crossover": 0.7, "mutation": 0.1}
        operators = {"crossover_operator": "one-point", "mutation_operator": "swap"}
        return {"population": 100, "generations": 80, "start": "hybrid", **rates, **operators}

    def counts(self) -> list[int]:
        shares = self.crossover, self.mutation, self.neighbours
        elite = max(0, 1 - sum(shares)) if self.reproduction is None else self.reproduction
        return apportion(self.population, elite if any(shares) else 1, *shares)

    @model_validator(mode="before")
    @classmethod
    def _spell_out_variant(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("variant") is None:
            return given
        if (name := str(given["variant"]).upper()) not in VARIANTS:
            raise FieldError((), str(unknown("variant", given["variant"], VARIANTS)))
        for key, value in VARIANTS[name].items():
            if str(given.get(key, value)).lower() != value:
                raise FieldError((key,), f"is {value} in {name}; leave out one of the two")
        return {**given, **VARIANTS[name], "variant": name}

    @model_validator(mode="after")
    def _makes_children(self) -> Self:
        if self.counts()[0] == self.population:
            raise FieldError((), "crossover, mutation and neighbours are too low to make any child")
        return self


def run(search: Search, settings: Settings) -> None:
    rng, size, encoding = search.rng, settings.population, search.encoding
    elite, crossed, mutated, explored = settings.counts()
    ends_with_rips = settings.rips and encoding.size.items > 1
    parents = first_population(search, settings)  # step 2
    for _ in search.generations():  # step 12
        if ends_with_rips and search.spent() > 0.75:
            closing = 2 * (encoding.size.items - 1) * len(search.archive.owners())
            if search.spent(ahead=size + closing) > 1:
                break  # leave enough of a limit for step 13
        fitness = total_objective(search, parents, settings)  # step 4
        best = parents[fitness.argsort(kind="stable")[:elite]]  # step 7
        pairs = roulette(rng, inverse(fitness), crossed)  # steps 5 and 6
        children = search.crossed(parents, pairs, fitness, 1.0, settings)  # step 8
        mutants = search.mutants(parents, uniform(rng, size, mutated), settings)  # step 9
        new = search.evaluate(np.concatenate((children, mutants)))
        pool = parents + new
        centre = pool.genes[total_objective(search, pool, settings).argmin()]
        parents = best + new + around(search, centre, explored, settings)  # steps 10 and 11
    while ends_with_rips and len(search.archive):  # step 13
        for member in search.archive.members():
            moves = rips_moves(rng, encoding.size.items)
            for first in range(0, moves.shape[1], size):
                search.evaluate(
                    moved(encoding, member, "insertion", moves[:, first : first + size])
                )
        if search.spent() >= 1:
            break


def total_objective(search: Search, members: Population, settings: Settings) -> Floats:
    """Eq. 3, which adds the objectives in the user's units."""
    shop, weight = search.encoding.instance.shop, settings.weight
    (first, second), (one, two) = without_negatives(members.values).T, shop.objectives
    return (
        weight * one.step.numerator / one.step.denominator * first
        + (1 - weight) * float(two.step) * second
    )


def around(search: Search, centre: Genes, count: int, settings: Settings) -> Population:
    """Eqs. 7 to 10: random moves, or the best of all swaps where there are enough of them."""
    n, move = search.encoding.size.items, _MOVE_OF[settings.neighbourhood]
    if settings.neighbourhood != "swapping" or not 0 < count <= n * (n - 1) // 2:
        source = uniform(search.rng, n, count)
        moves = np.array([source, (source + 1 + uniform(search.rng, n - 1, count)) % n])
        return search.evaluate(moved(search.encoding, centre, move, moves))
    swaps, kept = np.array(np.triu_indices(n, 1)), None
    for moves in np.array_split(swaps, 1 + swaps.shape[1] // 1000, axis=1):
        tried = search.evaluate(moved(search.encoding, centre, move, moves))
        kept = tried if kept is None else kept + tried
        kept = kept[total_objective(search, kept, settings).argsort(kind="stable")[:count]]
    assert kept is not None
    return kept


def rips_moves(rng: Generator, n: int) -> Ints:
    """[from or to, move]: each job goes to a random place on its right, and to one on its left."""
    places = np.arange(n - 1)
    right = places + 1 + uniform(rng, n - 1 - places, n - 1)
    return np.hstack([[places, right], [places + 1, uniform(rng, places + 1, n - 1)]])


def moved(encoding: Encoding, member: Genes, move: str, moves: Ints) -> Genes:
    sources, targets = np.ascontiguousarray(moves)
    orders = neighbours(encoding.order(member), MOVES[move], sources, targets)
    return encoding.reordered(member, orders)
