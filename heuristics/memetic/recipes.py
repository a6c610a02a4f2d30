"""The ways to improve a schedule of a shop, and the choice among them by their record."""

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.memetic import insertion, moves
from milp_sched.heuristics.memetic.decoders import (
    ASSIGNED,
    BY_ARRIVAL,
    LISTED,
    SAME_ORDER,
    decode_components,
    decode_jobs,
)
from milp_sched.heuristics.memetic.insertion import Inserter
from milp_sched.heuristics.memetic.moves import Neighbourhood
from milp_sched.heuristics.memetic.outline import Sketcher, outline_of
from milp_sched.heuristics.memetic.walker import Walker
from milp_sched.problems.shop import Shop

_HEATS = 1.5, 0.5, 0.15
_WORTH_SKETCHING = 150


class Step(NamedTuple):
    """Anneal in a neighbourhood, for a share of the episode's work."""

    walker: Walker | Sketcher | Inserter
    near: Neighbourhood
    share: float
    settles: bool = True
    """Whether it leaves so good a schedule that later steps should not be hot."""


Ladder = tuple[Step, ...]


class Cookbook:
    """Draws a ladder and a heat by the hypervolume that they have lately won for their work."""

    def __init__(self, ladders: list[Ladder]) -> None:
        self.ladders = ladders
        self._merit = np.full((len(ladders), len(_HEATS)), 0.05)
        self._merit[0] = self._merit[1:2, -1] = 0.5
        self._usual, self._drawn = 0.0, (0, 0)

    def draw(self, rng: np.random.Generator, curiosity: float) -> tuple[Ladder, float]:
        """A share `curiosity` of the draws ignores the record."""
        odds = self._merit.ravel() ** 2 + 1e-4
        odds = (1 - curiosity) * odds / odds.sum() + curiosity / len(odds)
        self._drawn = ladder, heat = divmod(int(rng.choice(len(odds), p=odds)), len(_HEATS))
        return self.ladders[ladder], _HEATS[heat]

    def credit(self, gain: float) -> None:
        """Record what the latest draw won."""
        # Gains shrink by orders of magnitude over a run, so each counts against the recent ones.
        self._usual += (gain - self._usual) / 5
        reward = gain / (gain + self._usual) if gain else 0.0
        self._merit[self._drawn] += (reward - self._merit[self._drawn]) / 3


def cookbooks(
    shop: Shop, walker: Walker, porter: Walker, rng: np.random.Generator
) -> tuple[Cookbook, Cookbook]:
    """One for goals that mind only the makespan, and one for all others."""
    ladders = _ladders(shop, walker, porter, rng)
    quicker: list[Ladder] = []
    if walker.encoding.decode is decode_jobs and not shop.group_names:
        inserter = Inserter(porter, rng)  # made in any case, so that any instance compiles it
        if insertion.suits(shop):
            near = ladders[0][-1].near
            quicker = [(Step(inserter, near, 0.9), Step(walker, near, 0.1))]
    return Cookbook(quicker + ladders), Cookbook(ladders)


def _ladders(shop: Shop, walker: Walker, porter: Walker, rng: np.random.Generator) -> list[Ladder]:
    """Each climbs from a compact encoding to a fuller one.

    The first is the best for a poor schedule, and the second, when cool, for a good one.
    """
    encoding = walker.encoding

    def near(rule: int) -> Neighbourhood:
        kinds = moves.of_rows(shop, encoding, rule) + moves.of_blocks(shop, encoding, rule)
        return Neighbourhood(rule, kinds)

    def ladder(*steps: tuple[Neighbourhood, float]) -> Ladder:
        return tuple(Step(walker, *step) for step in steps)

    same = after_outline = near(SAME_ORDER)
    found = [ladder((same, 1))]
    if not (shop.permutation or encoding.decode is decode_components):
        listed = after_outline = near(LISTED)
        assigned = near(ASSIGNED)
        found = [
            ladder((same, 0.6), (listed, 0.4)),
            ladder((listed, 1)),
            ladder((listed, 0.6), (assigned, 0.4)),
            ladder((assigned, 1)),
        ]
        if shop.group_names:  # groups freeze in place long before their jobs do
            coarse = Neighbourhood(SAME_ORDER, moves.of_blocks(shop, encoding, SAME_ORDER))
            found.append(found[0])
            found[0] = Step(walker, coarse, 0.15, False), *ladder((same, 0.5), (listed, 0.35))
        elif not shop.product_order:
            arriving = near(BY_ARRIVAL)
            found.append(ladder((arriving, 0.6), (listed, 0.4)))
            after_outline = arriving if encoding.parts else listed
    if outline := outline_of(shop, encoding):
        order = Neighbourhood(SAME_ORDER, moves.of_sequence(len(outline.block)))
        share = 0.9 if outline.decode is not encoding.decode else 0.5
        sketch = Step(Sketcher(outline, porter, rng), order, share)
        if encoding.work >= _WORTH_SKETCHING:  # asked late, so that any instance compiles it
            found.append(found[0])
            found[0] = sketch, *ladder((after_outline, 1 - share))
    return found
