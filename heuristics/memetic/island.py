"""One thread's search: an endless series of episodes, each aimed at a part of the front."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from milp_sched.clock import Clock
from milp_sched.heuristics.memetic import moves
from milp_sched.heuristics.memetic.annealing import COST, MAKESPAN, Goal
from milp_sched.heuristics.memetic.archive import Archive
from milp_sched.heuristics.memetic.decoders import (
    ASSIGNED,
    BY_ARRIVAL,
    LISTED,
    SAME_ORDER,
    Indices,
    decode_components,
    decode_parts,
)
from milp_sched.heuristics.memetic.encoding import Encoding, outline
from milp_sched.heuristics.memetic.walker import Walker
from milp_sched.problems.shop import Ints, Shop

OUTLINE = -1
P = dict(
    grow=0.15,
    first=2,
    cap=300,
    span=8,
    cross=0.3,
    floor=0.1,
    heats=(0.15, 0.5, 1.5),
    cold=0.04,
    ends=(0.15, 0.15, 0.15, 0.15),
)
LOG = []


class Recipe(NamedTuple):
    """The rules that an episode anneals under, one after another, and how hot it starts."""

    rules: tuple[int, ...]
    heat: float


class Island:
    def __init__(self, shop: Shop, encoding: Encoding, rng: np.random.Generator, budget: int):
        self.shop, self.encoding, self.rng, self.budget = shop, encoding, rng, budget
        self.archive = Archive(encoding.blank().shape)
        self._walker = Walker(encoding, self.archive, rng)
        self._porter = Walker(encoding, self.archive, rng)
        self.stride = self._walker.stride
        self._near = {}
        if encoding.decode is decode_components or shop.permutation:
            self._near[SAME_ORDER] = moves.sequence(len(encoding.block))
            ladders = [(SAME_ORDER,)]
        else:
            compact = [SAME_ORDER] + [BY_ARRIVAL] * (
                not shop.group_names and not shop.product_order
            )
            for rule in (*compact, LISTED, ASSIGNED):
                self._near[rule] = moves.neighbourhood(shop, encoding, rule)
            ladders = [(rule, LISTED) for rule in compact] + [(rule,) for rule in compact]
            ladders += [(LISTED,), (LISTED, ASSIGNED), (ASSIGNED,)]
            if encoding.decode is decode_parts:
                sketch = outline(encoding)
                self._sketcher = Walker(sketch, Archive(sketch.blank().shape, 0), rng)
                self._near[OUTLINE] = moves.sequence(len(sketch.block))
                ladders.insert(0, (OUTLINE, compact[-1]))
        self._recipes = [Recipe(rules, heat) for rules in ladders for heat in P["heats"]]
        self._merit = np.ones(len(self._recipes))
        self._elders: deque[Indices] = deque(maxlen=20)
        self._compact = BY_ARRIVAL if BY_ARRIVAL in self._near else SAME_ORDER
        self.spent = 0
        for genes in _founders(shop, encoding)[:budget]:
            self._porter.offer(genes, self._compact)
            self._elders.append(genes)
            self.spent += 1
        self._life = self._episodes()

    def welcome(self, members: Iterable[Indices]) -> None:
        own = {genes.tobytes() for genes in self.archive.members()}
        for genes in members:
            if genes.tobytes() not in own:
                self._porter.offer(genes, ASSIGNED)

    def front(self) -> list[tuple[Ints, Ints]]:
        return [self._porter.decoded(genes, ASSIGNED) for genes in self.archive.members()]

    def advance(self, strides: int, clock: Clock) -> None:
        until = min(self.budget, self.spent + strides * self.stride)
        while self.spent < until and not clock.expired:
            self.spent += next(self._life)

    def _between(self, low: float, high: float) -> float:
        return low * (high / low) ** self.rng.random()

    def _aim(self) -> tuple[float, Goal]:
        rng, shop, pieces = self.rng, self.shop, self.archive.pieces
        shortest, longest = pieces[[0, -1], MAKESPAN]
        weights = shop.tardiness + shop.earliness
        if shop.objective not in ("tardiness", "expected_tardiness"):
            weights = weights / shop.due_sd
        slope = weights.sum() / 4
        if longest > shortest and rng.random() < 0.7:
            slope = (pieces[0, COST] - pieces[-1, COST]) / (longest - shortest)
        draw = rng.random()
        a, b, c, d = np.cumsum(P["ends"])
        if draw < a or not slope:
            return shortest, Goal(0.0, 0.0, 1.0, 1.0)
        if draw < b:
            return longest, Goal(2.0**53, 1.0, 0.0, 1.0)
        if draw < c:
            cap = shortest - (rng.random() < 0.5)
            return cap, Goal(cap, 1.0, slope * self._between(2, 50), 1.0)
        if draw < d:
            price = slope * self._between(0.3, 3)
            best = np.argmin(pieces[:, COST] + price * pieces[:, MAKESPAN])
            return pieces[best, MAKESPAN], Goal(0.0, 1.0, price, 1.0)
        if rng.random() < 0.5:
            cap = np.floor(rng.uniform(shortest, longest + 1))
        else:
            cap = pieces[rng.integers(len(pieces)), MAKESPAN] - (rng.random() < 0.5)
        return cap, Goal(cap, 1.0, slope * self._between(1, 20), 1.0)

    def _episodes(self) -> Iterator[int]:
        rng, encoding = self.rng, self.encoding
        usual = 0.0
        most = P["cap"] * len(encoding.block) * encoding.work**0.5 * len(encoding.block) ** 0.5
        while True:
            odds = self._merit + P["floor"] * self._merit.mean() + 1e-3
            k = rng.choice(len(odds), p=odds / odds.sum()) if self.spent > 10 else 1
            recipe = self._recipes[k]
            anchor, goal = self._aim()
            genes = self.archive.member(anchor)
            crossed = rng.random() < P["cross"]
            if crossed:
                mates = genes, self._elders[rng.integers(len(self._elders))]
                genes = encoding.crossed(*mates[:: rng.choice([1, -1])], rng.random())
            longest = min(most, max(P["first"] * self.stride, P["grow"] * self.spent))
            steps = int(self._between(longest / P["span"], longest) / len(recipe.rules)) + 1
            before = self.archive.pieces.copy()
            heat = recipe.heat * self._between(0.6, 1.7)
            for rule in recipe.rules:
                cooling = (P["cold"] / heat) ** (1 / steps)
                left, near = self.budget - self.spent, self._near[rule]
                if rule == OUTLINE:
                    sketcher, parts = self._sketcher, encoding.data.columns[0, 0]
                    sketch = sketcher.encoding.blank()
                    sketch[0, 0] = genes[0, -1, : sketch.shape[-1]] - parts
                    many = steps * sketcher.stride // self.stride
                    cooling = (P["cold"] / heat) ** (1 / many)
                    yield from sketcher.run(
                        sketch, near, goal._replace(cooling=cooling), heat, many, left
                    )
                    rank = np.argsort(sketcher.best[0, 0])
                    genes = encoding.ordered(genes, rank[encoding.block - parts])
                else:
                    yield from self._walker.run(
                        genes, near, goal._replace(cooling=cooling), heat, steps, left
                    )
                    genes = self._walker.best
                heat = min(heat, self._between(0.1, 0.5))
            self._elders.append(genes)
            gain = self.archive.gain(before) / (steps * len(recipe.rules))
            usual += (gain - usual) / 5
            self._merit[k] += ((gain / (gain + usual) if gain > 0 else 0) - self._merit[k]) / 3
            LOG.append((self.spent, recipe, crossed, goal, steps, gain))


def _founders(shop: Shop, encoding: Encoding) -> list[Indices]:
    """Rules of thumb: earliest due date, most weight for the work, and short start, long finish."""
    block, work = encoding.block, shop.times.sum(axis=1)
    due = np.where(shop.has_due, shop.due, shop.due.max() + 1)
    lean = shop.times @ np.linspace(1, -1, shop.times.shape[1])
    urgency = -shop.tardiness / np.maximum(work, 1)

    def mean(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        return (np.bincount(block, values * counted)[block]) / np.maximum(
            1, np.bincount(block, counted)[block]
        )

    founders = []
    for key, counted in ((due, shop.parent < 0), (urgency, shop.parent < 0), (lean, work >= 0)):
        genes = encoding.ordered(encoding.ordered(encoding.blank(), key), block)
        founders.append(encoding.ordered(genes, mean(key, counted)))
    return founders
