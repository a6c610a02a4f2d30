"""The weighted-sum method. It reaches only the corners of the front's convex hull."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from milp_sched.exact.inquiry import Inquiry
from milp_sched.exact.ledger import Ledger
from milp_sched.exact.oracle import SHORTEST, Query
from milp_sched.exact.staircase import FAR
from milp_sched.front import Status


class Hull:
    """Dichotomic search: look below each edge of the known hull, until nothing lies below any."""

    status: Status = "supported"

    def drive(self, inquiry: Inquiry) -> bool:
        settled: set[Query] = set()
        while True:
            queries = [Query(), SHORTEST, *self._edges(inquiry.ledger)]
            query = next((query for query in queries if query not in settled), None)
            if query is None:
                return True
            if inquiry.over or not inquiry.ask(query):
                return False
            settled.add(query)

    def _edges(self, ledger: Ledger) -> list[Query]:
        x, y = ledger.upper.makespans.tolist(), ledger.upper.costs.tolist()
        whole = ledger.whole_cost
        return [
            _query(x[i], x[j], Fraction(y[i] - y[j]) / (x[j] - x[i]), whole)
            for i, j in pairwise(self.select(ledger))
        ]

    def select(self, ledger: Ledger) -> Sequence[int]:
        x, y = ledger.upper.makespans.tolist(), list(map(Fraction, ledger.upper.costs.tolist()))
        hull: list[int] = []
        for k in range(len(x)):
            while len(hull) > 1:
                i, j = hull[-2:]
                chord = y[i] + (y[k] - y[i]) * (x[j] - x[i]) / (x[k] - x[i])
                if y[j] < chord - Fraction(ledger.slack):
                    break
                hull.pop()
            hull.append(k)
        return hull


class OnePoint:
    """The Pareto point of least `ratio` × makespan + cost, in steps. None: the least makespan."""

    status: Status = "supported"

    def __init__(self, ratio: Fraction | None) -> None:
        self._ratio = ratio

    def drive(self, inquiry: Inquiry) -> bool:
        query = self._query(inquiry.ledger)
        if not inquiry.ask(query):
            return False
        if not len(inquiry.ledger.upper):
            return True
        # A weight of zero leaves ties in the other objective, which a second solve breaks.
        if not query.weight:
            return inquiry.ask(Query(last=inquiry.best(query)[1]))
        return bool(query.slope) or inquiry.shorten(FAR)

    def _query(self, ledger: Ledger) -> Query:
        if self._ratio is None:
            return SHORTEST
        return _query(-FAR, FAR, self._ratio, ledger.whole_cost)

    def select(self, ledger: Ledger) -> Sequence[int]:
        query, upper = self._query(ledger), ledger.upper
        values = query.slope * upper.makespans + query.weight * upper.costs
        return [int(values.argmin())] if len(upper) else []


def _query(first: int, last: int, slope: Fraction, whole: bool) -> Query:
    """Whole weights keep a whole objective whole, so that its bound can be rounded up."""
    if whole:
        return Query(first, last, slope.numerator, slope.denominator)
    return Query(first, last, float(slope))
