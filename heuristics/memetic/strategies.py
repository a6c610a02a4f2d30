"""The ways to improve a schedule of a shop, and the choice among them by their record.

From compact to full, the genes fix one order for all stages; the order at the first stage, after
which waiting rows are dispatched; the order at each stage; or the orders and the machines.
Unless the genes fix it, an operation takes the machine that ends it first. `tafsp` and permutation
shops need only the first encoding. Groups stay unbroken in all, and with `product_order` so do
products. On identical parallel machines with no setups, each move may also be justified.
"""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from milp_sched.heuristics.decoders.assembly import decode_components
from milp_sched.heuristics.decoders.data import ASSIGNED, LISTED, SAME_ORDER, Indices
from milp_sched.heuristics.decoders.tables import has_one_order
from milp_sched.heuristics.memetic.annealer import HOT, WARM, Annealer, Run
from milp_sched.heuristics.memetic.annealing import CappedSum, Goal
from milp_sched.heuristics.memetic.justification import backward_for, can_justify
from milp_sched.heuristics.memetic.neighbourhoods import (
    Neighbourhood,
    of_blocks,
    of_rows,
)
from milp_sched.heuristics.memetic.series.inserter import Inserter
from milp_sched.heuristics.memetic.series.model import Model
from milp_sched.heuristics.memetic.surrogate import SurrogateAnnealer, surrogate_of
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule

_TEMPERATURES = 1.5, 0.5, 0.15
_WORTH_A_SURROGATE = 150
_COMPACT = 0.85
"""On parallel machines, the share of a long run in which the first list decides all."""
_INSERTION = 0.25, 0.9
"""Its share of an episode, in a surrogate series and in an exact one."""


class Phase(NamedTuple):
    """A way to anneal, and its share of an episode's work."""

    run: Callable[[Indices, Any, float, int], Run]
    """It takes the genes, a goal, a temperature and a number of steps."""
    share: float
    rule: int = SAME_ORDER
    settles: bool = True
    """Whether it leaves so good a schedule that later phases should not be hot."""


Strategy = tuple[Phase, ...]


class Selector:
    """Draws a strategy and a temperature by what their work has lately won for the archive."""

    def __init__(self, strategies: list[Strategy]) -> None:
        self.strategies = strategies
        self._merit = np.full((len(strategies), len(_TEMPERATURES)), 0.05)
        self._merit[0] = self._merit[1:2, -1] = 0.5
        self._usual, self._drawn = 0.0, (0, 0)

    def draw(self, rng: np.random.Generator, exploration: float) -> tuple[Strategy, float]:
        """A share `exploration` of the draws ignores the record."""
        odds = self._merit.ravel() ** 2 + 1e-4
        odds = (1 - exploration) * odds / odds.sum() + exploration / len(odds)
        self._drawn = strategy, temperature = divmod(
            int(rng.choice(len(odds), p=odds)), len(_TEMPERATURES)
        )
        return self.strategies[strategy], _TEMPERATURES[temperature]

    def credit(self, gain: float) -> None:
        """Record what the latest draw won."""
        # Gains shrink by orders of magnitude over a run, so each counts against the recent ones.
        self._usual += (gain - self._usual) / 5
        reward = gain / (gain + self._usual) if gain else 0.0
        self._merit[self._drawn] += (reward - self._merit[self._drawn]) / 3


def selectors(
    shop: Grid,
    model: Model | None,
    annealer: Annealer,
    evaluator: Annealer,
    rng: np.random.Generator,
) -> tuple[Selector, Selector]:
    """One for goals that mind only the first objective, and one for all others."""
    strategies = quicker = strategies_of(shop, annealer, evaluator, rng)
    if model:
        quicker = [after_insertion(model, Inserter(model, evaluator, rng).run, strategies[0])]
        if not (model.exact and has_one_order(shop)):
            quicker += strategies[1:] + strategies[:1]
    knows_both = model and model.cost_unit and not model.cost_first
    return Selector(quicker), Selector(quicker if knows_both else strategies)


def after_insertion(model: Model, insert: Callable[..., Run], strategy: Strategy) -> Strategy:
    """The strategy, with a part of its work given to insertion in the shop's series."""
    share = _INSERTION[model.exact]
    after = (phase._replace(share=phase.share * (1 - share)) for phase in strategy)
    return Phase(insert, share), *after


def strategies_of(
    shop: Grid, annealer: Annealer, evaluator: Annealer, rng: np.random.Generator
) -> list[Strategy]:
    """Each goes from a compact encoding to a fuller one.

    The first is the best for a poor schedule, and the second, when cool, for a good one.
    """
    encoding = annealer.encoding

    def near(rule: int) -> Neighbourhood:
        kinds = of_rows(shop, encoding, rule) + of_blocks(shop, encoding, rule)
        return Neighbourhood(rule, kinds)

    def strategy(*phases: tuple[Neighbourhood, float]) -> Strategy:
        return tuple(
            Phase(partial(annealer.run, near=kinds), share, kinds.rule) for kinds, share in phases
        )

    same = after_surrogate = near(SAME_ORDER)
    found = [strategy((same, 1))]
    if has_one_order(shop) or encoding.decode is decode_components:
        pass
    elif shop.buffers != "unlimited":
        assigned = near(ASSIGNED)
        found[:0] = strategy((same, 0.6), (assigned, 0.4)), strategy((assigned, 1))
    else:
        listed = after_surrogate = near(LISTED)
        assigned = near(ASSIGNED)
        found = [
            strategy((same, 0.6), (listed, 0.4)),
            strategy((listed, 1)),
            strategy((listed, 0.6), (assigned, 0.4)),
            strategy((assigned, 1)),
        ]
        if shop.group_names:  # groups freeze in place long before their jobs do
            coarse = Neighbourhood(SAME_ORDER, of_blocks(shop, encoding, SAME_ORDER))
            found.append(found[0])
            found[0] = (
                Phase(partial(annealer.run, near=coarse), 0.15, settles=False),
                *strategy((same, 0.7), (listed, 0.15)),
            )
        elif not shop.product_order and (encoding.parts or not len(shop.precedences)):
            arriving = near(encoding.dispatching)
            found.append(strategy((arriving, 0.7), (listed, 0.3)))
            after_surrogate = arriving
            parallel, rest = Rule.PARALLEL in shop.rules and not encoding.parts, 1 - _COMPACT
            if parallel and Rule.SETUPS in shop.rules:
                warm = Phase(partial(annealer.run, near=same, cooling=WARM), _COMPACT)
                found[0] = warm, *strategy((listed, rest))
            elif parallel:
                # No setup repays keeping the order, so rows are best served without delay.
                hot = Phase(
                    partial(annealer.run, near=arriving, cooling=HOT), _COMPACT, arriving.rule
                )
                found[0], found[-1] = (hot, *strategy((listed, rest))), found[0]
                if can_justify(shop):
                    run = partial(_run_justified, shop, annealer, near(LISTED))
                    start = hot._replace(settles=False)
                    found[:0] = (start, Phase(run, rest, LISTED)), (Phase(run, 1, LISTED),)
    if surrogate := surrogate_of(encoding):
        simplified = Phase(SurrogateAnnealer(surrogate, evaluator, rng).run, 0.9)
        if encoding.work >= _WORTH_A_SURROGATE:  # asked late, so that any instance compiles it
            found.append(found[0])
            found[0] = simplified, *strategy((after_surrogate, 0.1))
    return found


def _run_justified(
    shop: Grid,
    annealer: Annealer,
    near: Neighbourhood,
    genes: Indices,
    goal: Goal | CappedSum,
    temperature: float,
    steps: int,
) -> Run:
    backward = backward_for(shop, compress(shop.formulas, goal.minded))
    return annealer.run(genes, goal, temperature, steps, near=near, cooling=HOT, backward=backward)
