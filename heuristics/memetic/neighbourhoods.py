"""The kinds of move that a shop allows, and how often to try each."""

from itertools import product

import numpy as np

from milp_sched.heuristics.decoders.data import ASSIGNED, BY_GENES, LISTED, SAME_ORDER
from milp_sched.heuristics.decoders.tables import has_one_order
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.moves import (
    ALL,
    ASSEMBLY,
    CROSS,
    GROUP,
    HERE,
    PRODUCT,
    REASSIGN,
    ROW,
    RUN,
    SHIFT,
    SOME,
    SWAP,
    WAIT,
)
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid

Span = tuple[int, int]
Move = tuple[int, int, int, int, int, bool]
"""What moves, how, in which earlier and later columns, how far, and whether within its block."""

_ONE: list[Span] = [(HERE, HERE)]
_EVERY: list[Span] = [(ALL, ALL)]
_PARTIAL: list[Span] = [(HERE, ALL), (ALL, HERE), (SOME, SOME)]
_REORDER = [SHIFT, SWAP, RUN]


class Neighbourhood:
    """A rule for the decoder, and kinds of move that are drawn as often as they pay.

    A kind pays by the energy that its accepted moves shift, up or down. That favours bold moves
    while the search is hot and fine ones as it cools, whatever the instance.
    """

    def __init__(self, rule: int, moves: list[Move]) -> None:
        self.rule = rule
        self.moves = np.array(moves, dtype=np.int64)
        self._record = np.ones((2, len(moves)))

    def roulette(self) -> Ints:
        """Numbers of moves, each as often as it should be drawn."""
        merit = self._record[1] / self._record[0]
        bounds = np.cumsum(merit + merit.mean() / 8)
        return np.searchsorted(bounds, (np.arange(1024) + 0.5) * (bounds[-1] / 1024))

    def learn(self, tally: Floats) -> None:
        """Take in each kind's latest tries, and the energy that it shifted."""
        tries, shifted = tally.sum(axis=1)
        if shifted:
            self._record *= 0.5 ** (tries / (500 * len(self.moves) + tries))
            self._record += tally * [[1], [tries / shifted]]


def of_sequence(size: int) -> list[Move]:
    """For a single list."""
    return _kinds(ROW, _REORDER, _ONE, 1, size)


def of_rows(shop: Grid, encoding: Encoding, rule: int) -> list[Move]:
    """For single jobs, parts and assemblies."""
    size = int(encoding.data.columns[0, 0])
    bound = bool(shop.group_names) or shop.product_order
    reach = _largest_block(encoding) if bound else size
    moves = _kinds(ROW, _REORDER, _spans(encoding, rule), 1, reach, bound)
    if encoding.parts and not bound:
        moves += _kinds(ASSEMBLY, [SHIFT, SWAP], _ONE, 2, 2)
    if rule == ASSIGNED:
        moves += _kinds(ROW, [REASSIGN, CROSS], _ONE, 1, 1)
    if encoding.waiting == BY_GENES:
        reach = int(shop.times.max())
        moves += [(WAIT, SHIFT, *span, reach, False) for span in _ONE + _EVERY + _PARTIAL[:2]]
    return moves


def of_blocks(shop: Grid, encoding: Encoding, rule: int) -> list[Move]:
    """For whole groups and products."""
    size = int(encoding.data.columns[-1, 0])
    if shop.group_names or (_largest_block(encoding) > 1 and not encoding.parts):
        return _kinds(GROUP, _REORDER, _spans(encoding, rule), 2 * _largest_block(encoding), size)
    return _kinds(PRODUCT, _REORDER, _EVERY, 1, size) if encoding.parts else []


def of_first_list(shop: Grid, encoding: Encoding) -> Neighbourhood:
    """All moves on the one list from which the decoder derives the others."""
    in_order = has_one_order(shop) or shop.group_names or shop.product_order
    rule = SAME_ORDER if in_order else encoding.dispatching
    return Neighbourhood(rule, of_rows(shop, encoding, rule) + of_blocks(shop, encoding, rule))


def for_mutation(near: Neighbourhood) -> Neighbourhood:
    """Each kind of move at its longest reach. Crossover makes small changes."""
    longest = {move[:4]: move for move in sorted(map(tuple, near.moves.tolist()))}
    return Neighbourhood(near.rule, list(longest.values()))


def _spans(encoding: Encoding, rule: int) -> list[Span]:
    stages = encoding.lists - 1 if encoding.parts else encoding.lists
    if rule < LISTED or stages < 2:
        return _ONE
    return _ONE + _EVERY if stages == 2 else _ONE + _EVERY + _PARTIAL


def _largest_block(encoding: Encoding) -> int:
    return int(np.bincount(encoding.block).max())


def _kinds(
    what: int, hows: list[int], spans: list[Span], near: int, far: int, bound: bool = False
) -> list[Move]:
    reaches = [far]
    while 2 * near < far:
        reaches.append(near)
        near *= 3
    return [(what, how, *span, reach, bound) for how, span, reach in product(hows, spans, reaches)]
