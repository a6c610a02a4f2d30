"""The ε-constraint method for one objective, or for three and more.

A zone of the search region is the part below one local upper bound. Its query minimises the last
objective under the zone's caps on all the others (Dächert, Fleuren and Klamroth, 2023). A known
point is feasible for it (Tamby and Vanderpooten, 2021), and the answer is either a new point or the
proof that the zone is empty. The zone with the loosest caps goes first, since its bound may close
many others too.

A run starts with the best of each objective, and now and then minimises a weighted sum in the
largest zone, so that its points are well spread if it is cut short.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from milp_sched.fronts.front import Status
from milp_sched.proof.ledger import MOST_POINTS, Ledger
from milp_sched.proof.oracle import Query
from milp_sched.proof.region_ledger import RegionLedger
from milp_sched.proof.replies import CheckedOracle
from milp_sched.proof.staircase import FAR
from milp_sched.runtime.arrays import Floats

_WEIGHT = 20
"""About the weight of the widest objective in a sum that weighs them all alike."""


class Zones:
    """Every point of the front. Several threads may drive one of these, each with its oracle."""

    status: Status = "complete"

    def __init__(self) -> None:
        self._tries: dict[Query, int] = {}
        self._busy: set[Query] = set()
        self._spreading = 0
        """How many queries have looked for a point in the middle of a zone."""
        self._turn = threading.Condition()

    def drive(self, oracle: CheckedOracle) -> bool:
        while job := self._take(oracle):
            query, seconds = job
            slot, before = oracle.clock.slice(seconds), oracle.best(query)[0]
            settled = oracle.ask(query, seconds)
            # A query that merely ran out of its share gets one more turn, with all the time left.
            short = not settled and slot.left < seconds / 5
            value, point = oracle.best(query)
            if settled and value < before:
                self._prove(oracle, point, seconds)
            with self._turn:
                self._tries[query] = self._tries.get(query, 0) + (1 if short else 2)
                self._busy.remove(query)
                self._turn.notify_all()
        return oracle.ledger.complete

    def _prove(self, oracle: CheckedOracle, point: Floats, seconds: float) -> None:
        """Of the solutions that tie with the point in its query, find one that none dominates."""
        ledger = oracle.ledger
        if ledger.judge(point[None]).proven.all():
            return
        weights, caps = [1] * len(point), list(map(int, point))
        if not ledger.whole:  # it has just been minimised, and need only stay where it is
            weights[-1], caps[-1] = 0, point[-1] + 1.01 * ledger.margin
        if any(weights):
            oracle.ask(Query(tuple(weights), tuple(caps)), seconds)

    def _take(self, oracle: CheckedOracle) -> tuple[Query, float] | None:
        """The next query, and the seconds that it may have."""
        ledger = oracle.ledger
        assert isinstance(ledger, RegionLedger)
        with self._turn:
            while not (oracle.over or ledger.complete) and len(ledger.points) <= MOST_POINTS:
                query = self._end(ledger) or self._middle(ledger)
                if query := query or self._next(ledger, 1) or self._next(ledger, 2):
                    self._busy.add(query)
                    # Under a time limit, one hard zone must not leave all the others untouched.
                    alone = query in self._tries or len(ledger.objectives) == 1
                    return query, oracle.clock.left / (1 if alone else 8)
                if not self._busy:
                    break
                self._turn.wait(0.05)
        return None

    def _is_new(self, query: Query) -> bool:
        return query not in self._tries and query not in self._busy

    def _end(self, ledger: RegionLedger) -> Query | None:
        """The best of each objective comes first, so that any run has a bound on each."""
        count = len(ledger.objectives)
        best, bound = (x.min(axis=0, initial=np.inf) for x in (ledger.points, ledger.lower))
        ends = (Query.least(k, [FAR] * count) for k in range(count) if bound[k] < best[k])
        return next(filter(self._is_new, ends), None)

    def _next(self, ledger: RegionLedger, tries: int) -> Query | None:
        """The query with the loosest caps, of those that have had fewer tries than this."""
        zones, last = ledger.zones, len(ledger.objectives) - 1
        looseness = np.log(_sides(zones, ledger.points)[:, :last]).sum(axis=1)
        for zone in np.argsort(-looseness, kind="stable"):
            query = Query.least(last, [*_caps(zones[zone, :last]), FAR])
            if query not in self._busy and self._tries.get(query, 0) < tries:
                return query
        return None

    def _middle(self, ledger: RegionLedger) -> Query | None:
        """Now and then, a weighted sum within the largest zone.

        The other queries work inwards from the ends of the front. These spread the points of a run
        that is cut short, and grow rarer as it goes on, since they close no zone.
        """
        zones, points = ledger.zones, ledger.points
        asked = len(self._tries) + len(self._busy)
        if not (self._spreading < 2 * math.sqrt(asked) and len(points) > 1 and len(zones)):
            return None
        self._spreading += 1
        sides = _sides(zones, points)
        zone = int(np.log(sides).sum(axis=1).argmax())
        weights = np.rint(_WEIGHT * sides[zone].max() / sides[zone]).clip(max=_WEIGHT**2)
        caps = _caps(zones[zone])
        if not ledger.whole:
            caps[-1], weights = FAR, weights / weights[-1]
        query = Query(tuple(weights.tolist()), tuple(caps))
        return query if self._is_new(query) else None

    def select(self, ledger: Ledger) -> Sequence[int]:
        return range(len(ledger.points))


def _sides(zones: Floats, points: Floats) -> Floats:
    """[zone, objective] how far it reaches from the best value, but not far past the worst."""
    if not len(points):
        return np.ones_like(zones)
    best, span = points.min(axis=0), np.ptp(points, axis=0)
    return np.clip(zones - best, 0, 1.1 * span + 1) + 1


def _caps(zone: Floats) -> list[int]:
    return [FAR if bound == np.inf else math.ceil(bound) - 1 for bound in zone.tolist()]
