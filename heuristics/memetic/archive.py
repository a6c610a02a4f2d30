"""The best schedules so far, kept as whole curves of cost against makespan."""

import numpy as np

from milp_sched.heuristics.memetic.annealing import COST, MAKESPAN, OWNER, SLOPE, Envelope
from milp_sched.heuristics.memetic.decoders import Indices
from milp_sched.problems.shop import Floats, Ints


class Archive:
    """Holds the envelope that the annealer lowers, and reads it."""

    def __init__(self, shape: tuple[int, ...], members: int = 16) -> None:
        """`shape` is that of one member's genes. With no `members`, nothing is kept."""
        pieces = np.zeros((2, 2 * (members + shape[-1] + 4), 4))
        pieces[0, :2] = (-1, np.inf, 0, -1), (np.inf, 0, 0, -1)
        genes = np.zeros((members, *shape), dtype=np.uint32)
        self.envelope = Envelope(pieces, np.ones(1, dtype=np.int64), genes)

    def grow(self) -> None:
        pieces, count, genes = self.envelope

        if 2 * np.count_nonzero(np.diff(self.pieces[:, OWNER])) + 8 >= len(genes):
            genes = np.concatenate([genes, genes])
        room = max(pieces.shape[1], len(genes), 4 * (count[0] + genes.shape[-1] + 2))
        pieces = np.pad(pieces, ((0, 0), (0, room - pieces.shape[1]), (0, 0)))
        self.envelope = Envelope(pieces, count, genes)

    @property
    def pieces(self) -> Floats:
        return self.envelope.pieces[0, 1 : self.envelope.count[0]]

    def members(self) -> list[Indices]:
        """Their genes, by rising makespan."""
        owners = dict.fromkeys(self.pieces[:, OWNER].astype(int).tolist())
        return [self.envelope.genes[owner].copy() for owner in owners]

    def member(self, makespan: float) -> Indices:
        """The genes of the cheapest schedule that ends by `makespan`, or else of the shortest."""
        pieces = self.pieces
        piece = max(0, np.searchsorted(pieces[:, MAKESPAN], makespan, side="right") - 1)
        return self.envelope.genes[int(pieces[piece, OWNER])].copy()

    def gain(self, before: Floats) -> float:
        """The hypervolume won since the `pieces` were as `before`."""
        now = self.pieces
        both = np.concatenate([before, now])
        right, top = (both[:, k].max() + np.ptp(both[:, k]) / 10 + 1 for k in (MAKESPAN, COST))

        def volume(pieces: Floats) -> float:
            width = np.diff(pieces[:, MAKESPAN], append=right)
            return float(width @ (top - pieces[:, COST] - pieces[:, SLOPE] * (width - 1) / 2))

        return 0.0 if np.array_equal(before, now) else max(0.0, 1 - volume(before) / volume(now))

    def points(self, most: int = 10_000) -> tuple[Ints, Floats]:
        """The front in steps. Its straight runs are thinned evenly to about `most` points."""
        pieces = self.pieces
        first, slope = pieces[:, MAKESPAN], pieces[:, SLOPE]
        length = np.where(slope < 0, np.diff(first, append=first[-1] + 1), 1)
        counts = np.ceil(length / np.ceil(length.sum() / most)).astype(int)
        piece = np.repeat(np.arange(len(pieces)), counts)
        along = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        along = along * np.ceil(length.sum() / most)
        costs = pieces[piece, COST] + slope[piece] * along
        falls = np.diff(costs, prepend=np.inf) < 0
        return (first[piece] + along)[falls].astype(np.int64), costs[falls]
