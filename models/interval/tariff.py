"""Spans of time, with each moment weighed by its price."""

from itertools import pairwise

from milp_sched.models.interval.operations import Operations, Term, is_fixed
from milp_sched.runtime.arrays import Ints


class Tariff:
    """A time is split into the parts of it that have elapsed in each period."""

    def __init__(self, ops: Operations, rows: Ints | None) -> None:
        """With no rows of (from, price), the price is 1 throughout."""
        periods = [[0, 1]] if rows is None else rows[rows[:, 0] <= ops.horizon].tolist()
        self.ops, self.prices = ops, [price for _, price in periods]
        times = [begin for begin, _ in periods]
        self.lengths = [end - begin for begin, end in pairwise([*times, ops.horizon + 1])]
        self.most = sum(p * length for p, length in zip(self.prices, self.lengths, strict=True))
        """No span is worth more."""
        self._parts: dict[int, tuple[Term, list[Term], list[Term]]] = {}

    @property
    def is_flat(self) -> bool:
        return len(self.prices) == 1

    def overlaps(self, begin: Term, end: Term) -> list[Term]:
        """How much of the span lies in each period."""
        if self.is_flat:
            return [end - begin]
        if is_fixed(begin):  # it is time 0
            return self._split(end)[0]
        parts = zip(self._split(begin)[0], self._split(end)[0], self.lengths, strict=True)
        return [self.ops.equal_to(last - first, 0, length) for first, last, length in parts]

    def worth(self, overlaps: list[Term]) -> Term:
        return sum(price * part for price, part in zip(self.prices, overlaps, strict=True))

    def span(self, begin: Term, end: Term) -> Term:
        return self.worth(self.overlaps(begin, end))

    def price_at(self, time: Term) -> Term:
        if self.is_flat:
            return self.prices[0]
        changes = zip(pairwise(self.prices), self._split(time)[1], strict=True)
        return self.prices[0] + sum((new - old) * reached for (old, new), reached in changes)

    def _split(self, time: Term) -> tuple[list[Term], list[Term]]:
        """The parts of the time, and for each period but the first whether it has been reached."""
        if id(time) not in self._parts:
            m = self.ops.model
            parts = [self.ops.integer(0, length) for length in self.lengths]
            m.add(sum(parts) == time)
            reached = [m.new_bool_var("") for _ in parts[1:]]
            begin = 0
            for k, literal in enumerate(reached):
                begin += self.lengths[k]
                m.add(time >= begin).only_enforce_if(literal)
                m.add(time < begin).only_enforce_if(~literal)
                m.add(parts[k] >= self.lengths[k] * literal)
                m.add(parts[k + 1] <= self.lengths[k + 1] * literal)
            self._parts[id(time)] = time, parts, reached  # while it is kept, its id is its own
        return self._parts[id(time)][1:]
