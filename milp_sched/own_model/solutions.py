"""Solutions of a user's model, checked against the model as it was written.

A binary that is almost 0, times a big-M, could fake a better point. So the integers are rounded,
and the continuous variables are solved for again. If that makes the solution worse, the search
branches on the integer at fault. No value is proved that a float cannot hold: one past 1e9 that is
also past 2⁵² steps, or has none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from milp_sched.own_model.elimination import restore_continuous
from milp_sched.own_model.linear import LinearModel, largest, total
from milp_sched.own_model.reading import ROUNDING
from milp_sched.runtime.arrays import Floats, Ints

_TOLERANCE = Fraction(1, 10**9)
"""The error allowed in a continuous variable."""
_NOISE = Fraction(2, 10**13)
"""This share of the largest trusted objective, 1e6, is under a quarter of the tolerance."""


@dataclass(frozen=True, eq=False)
class Solution:
    """One point for the ledger."""

    steps: tuple[Fraction, ...]
    values: list[Fraction]
    """Of the user's variables, by column."""

    @property
    def first(self) -> Ints:
        return np.array([round(self.steps[0])], dtype=np.int64)

    @property
    def second(self) -> Floats:
        return np.array([self.steps[-1]], dtype=float)

    def at(self, first: int) -> "Solution":
        return self


def checked(source: LinearModel, form: LinearModel, found: Sequence[float]) -> Solution | None:
    """A solver's values for `form`, with integers rounded, unless they then break `source`."""
    columns = form.columns
    scaled = [
        Fraction(round(x)) if column.integer else _simplest(x)
        for column, x in zip(columns, found, strict=True)
    ]
    restore_continuous(form, scaled)
    values = [
        c.offset + c.unit * x if x else c.offset for c, x in zip(columns, scaled, strict=True)
    ]

    relative = absolute = _TOLERANCE
    if form.is_enumerable:  # then the last is promised to 1e-6, and not just to nine digits
        dearest = largest({j: c for j, c in form.costs[-1].items() if not columns[j].integer})
        relative, absolute = _NOISE, _TOLERANCE / max(Fraction(1), dearest / 50)

    def error(j: int) -> Fraction | int:
        return 0 if columns[j].integer else relative * abs(values[j]) + absolute * columns[j].unit

    for j, (column, x) in enumerate(zip(source.columns, values, strict=True)):
        if (excess := _excess(x, column.low, column.high)) and excess > error(j):
            return None
    for row in source.rows:
        if excess := _excess(total(row.terms, values), row.low, row.high):
            allowed = sum(abs(a) * error(j) for j, a in row.terms.items())
            if not row.exact:
                allowed += ROUNDING * sum(abs(a * values[j]) for j, a in row.terms.items())
            if excess > allowed:
                return None
    return Solution(tuple(total(terms, scaled) for terms in form.costs), values)


def restored(
    source: LinearModel, form: LinearModel, values: Sequence[Fraction | float]
) -> Solution | None:
    """The same for values of the user's own variables."""
    pairs = zip(form.columns, values, strict=True)
    return checked(source, form, [float((Fraction(x) - c.offset) / c.unit) for c, x in pairs])


def _excess(value: Fraction, low: Fraction | None, high: Fraction | None) -> Fraction | int:
    if low is not None and value < low:
        return low - value
    return value - high if high is not None and value > high else 0


def _simplest(value: float) -> Fraction:
    """Solvers give 2.9999999999999996 for 3."""
    if abs(value - round(value)) <= 1e-13:
        return Fraction(round(value))
    simple = Fraction(value).limit_denominator(10**4)
    return simple if abs(simple - value) <= 1e-13 * (1 + abs(value)) else Fraction(value)
