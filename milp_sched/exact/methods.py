"""Choosing a driver. Drivers know no problem: only queries and the ledger."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Protocol

from milp_sched.errors import InputError, unknown
from milp_sched.exact.epsilon import Sample, WholeFront
from milp_sched.exact.inquiry import Inquiry
from milp_sched.exact.ledger import Ledger
from milp_sched.exact.supervision import beside
from milp_sched.exact.weighted_sum import Hull, OnePoint
from milp_sched.front import Status

METHODS = ("epsilon", "weighted-sum")


class Driver(Protocol):
    status: Status
    """What a result is called if the driver finishes and all its points are proven."""

    def drive(self, inquiry: Inquiry) -> bool:
        """Pose queries, and say whether all were settled."""

    def select(self, ledger: Ledger) -> Sequence[int]:
        """Which corners of `ledger.upper` make the result."""


def drive_together(driver: Driver, inquiries: Sequence[Inquiry]) -> bool:
    """A thread for each inquiry, and whether the driver finished beyond doubt.

    The inquiries share a clock of their own, which is stopped once the first is done.
    """
    first, *others = inquiries
    with beside(first.clock, first.notes, [partial(driver.drive, other) for other in others]):
        finished = driver.drive(first)
    return finished and not any(inquiry.doubted for inquiry in inquiries)


def choose_driver(
    method: str | None,
    step: float | None,
    weights: Sequence[float] | None,
    steps: tuple[Fraction, Fraction],
) -> Driver:
    """`step` and `weights` are in the user's units, and `steps` are those of both objectives."""
    if method not in (None, *METHODS):
        raise unknown("method", method, METHODS)
    if weights is not None and method == "epsilon":
        raise InputError("weights belong to the method weighted-sum, not to epsilon")
    if step is not None and (method == "weighted-sum" or weights is not None):
        raise InputError("a step belongs to the method epsilon, not to weighted-sum")
    if weights is not None:
        if len(weights) != 2 or not all(0 <= w < math.inf for w in weights) or not any(weights):
            raise InputError("weights must be two numbers, neither negative and not both 0")
        first, second = (exactly(w) * unit for w, unit in zip(weights, steps, strict=True))
        return OnePoint(first / second if second else None)
    if method == "weighted-sum":
        return Hull()
    if step is None:
        return WholeFront()
    if not 0 < step < 2**52:
        raise InputError(f"the step must be a number greater than 0, not {step}")
    stride = math.ceil(exactly(step) / steps[0])
    return Sample(stride) if stride > 1 else WholeFront()


def exactly(value: float) -> Fraction:
    """The simple fraction that a float stands for: 1/10 for 0.1, and 1/3 for 1 / 3."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if math.isclose(simple, value, rel_tol=1e-13) else Fraction(repr(float(value)))
