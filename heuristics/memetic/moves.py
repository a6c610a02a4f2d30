"""The neighbourhoods of a shop, from its compact encoding to its full one."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from milp_sched.heuristics.memetic.annealing import (
    ALL,
    ASSEMBLY,
    GROUP,
    CROSS,
    HERE,
    PRODUCT,
    REHOST,
    ROW,
    RUN,
    SHIFT,
    SOME,
    SWAP,
)
from milp_sched.heuristics.memetic.decoders import ASSIGNED, LISTED, SAME_ORDER
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.problems.shop import Floats, Ints, Shop

Move = tuple[int, int, int, int, int, bool]
"""What moves, how, in which earlier and later columns, how far, and whether within its block."""

_SPANS = [(HERE, HERE), (HERE, ALL), (ALL, HERE), (SOME, SOME), (ALL, ALL)]


class Neighbourhood:
    """A rule for the decoder, and kinds of move that are drawn as often as they pay.

    A kind pays by the energy that its accepted moves shift, up or down. That favours bold moves
    while the search is hot and fine ones as it cools, whatever the instance.
    """

    def __init__(self, rule: int, moves: list[Move]) -> None:
        self.rule = rule
        self.moves = np.array(moves, dtype=np.int64)
        self._record = np.ones((2, len(moves)))

    def lottery(self) -> Ints:
        merit = self._record[1] / self._record[0]
        bounds = np.cumsum(merit + merit.mean() / 8)
        return np.searchsorted(bounds, (np.arange(1024) + 0.5) * (bounds[-1] / 1024))

    def learn(self, tally: Floats) -> None:
        tries, shifted = tally.sum(axis=1)
        if shifted:
            self._record *= 0.5 ** (tries / (500 * len(self.moves) + tries))
            self._record += tally * [[1], [tries / shifted]]


def _reaches(least: int, most: int) -> Iterator[int]:
    while least * 2 < most:
        yield least
        least *= 3
    yield most


def _kinds(what: int, hows: list[int], spans: list, least: int, most: int, bound=False) -> list:
    return [
        (what, how, *span, reach, bound)
        for how, span, reach in product(hows, spans, _reaches(least, most))
    ]


def sequence(size: int) -> Neighbourhood:
    """Moves on a single list."""
    return Neighbourhood(SAME_ORDER, _kinds(ROW, [SHIFT, SWAP, RUN], _SPANS[:1], 1, size))


def neighbourhood(shop: Shop, encoding: Encoding, rule: int, fine=True) -> Neighbourhood:
    columns = encoding.data.columns
    size, products = columns[0, 0], columns[-1, 0]
    stages = encoding.lists - (size < len(encoding.block)) if rule >= LISTED else 1
    spans = _SPANS[: 1 if stages == 1 else 5]
    if stages == 2:
        spans = [(HERE, HERE), (ALL, ALL)]
    largest = np.bincount(encoding.block[:size]).max()
    bound = bool(shop.group_names) or shop.product_order
    hows = [SHIFT, SWAP, RUN]
    moves = []
    if fine:
        moves += _kinds(ROW, hows, spans, 1, largest if bound else size, bound)
    if shop.group_names:
        moves += _kinds(GROUP, hows[:2], spans, 2 * largest, size)
    if (shop.parent >= 0).any():
        moves += _kinds(PRODUCT, hows, [(ALL, ALL)], 1, products)
        if not shop.product_order and fine:
            moves += _kinds(ASSEMBLY, hows[:2], spans[:1], 2, 2)
    if rule == ASSIGNED:
        moves += _kinds(ROW, [REHOST, CROSS], spans[:1], 1, 1)
    return Neighbourhood(rule, moves)
