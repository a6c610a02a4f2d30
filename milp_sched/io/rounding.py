"""`--round`: an instance's times to fewer decimals, before they are checked."""

import math
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from milp_sched.errors import InputError
from milp_sched.shop.record import LARGEST

_PROCESSING = ("times", "assembly", "operations")
_DATES = ("release", "due", "due_from", "down", "deadline", "restart_time", "from")
_TIMES = (*_PROCESSING, *_DATES, "transport", "setups", "initial_setups")
"""The keys that hold times. Weights, powers, costs and deviations may have any decimals."""


def require_decimals(decimals: Any) -> None:
    if isinstance(decimals, bool) or decimals not in (None, 0, 1, 2, 3):
        raise InputError(f"--round takes 0, 1, 2 or 3 decimals, not {decimals!r}")


def rounded(data: Any, decimals: int | None, notes: list[str]) -> Any:
    """A copy of the JSON of an instance, or of parts of one. `notes` is told what changed."""
    if decimals is None:
        return data
    step = Decimal(10) ** -int(decimals)
    changes: list[float] = []
    raised: list[float] = []

    def copy(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            by_machine = key in ("operations", "powers")  # its keys are the user's names
            return {name: copy(entry, key if by_machine else name) for name, entry in value.items()}
        if key == "tariff" and isinstance(value, list | tuple):
            return [copy(period, "period") for period in value]
        if key == "period" and isinstance(value, list | tuple) and len(value) == 2:
            return [copy(value[0], "from"), value[1]]  # its price is no time
        if isinstance(value, list | tuple):
            return [copy(entry, key) for entry in value]
        # Whatever is no valid time stays as it is, for the instance to refuse.
        if key not in _TIMES or not isinstance(value, float) or not 0 < value <= LARGEST:
            return value
        near = float(Decimal(str(value)).quantize(step, ROUND_HALF_UP))
        if near == 0 and key in _PROCESSING:  # a time of 0 would mean that the stage is skipped
            raised.append(value)
            near = float(step)
        if not math.isclose(near, value, rel_tol=1e-13):
            changes.append(abs(near - value))
        return near

    data = copy(data, "")
    to = f"rounded to {decimals} decimal{'' if decimals == 1 else 's'}"
    if changes:
        notes.append(
            f"times are {to}, which changes {len(changes):,}, by at most {max(changes):.3g}"
        )
    else:
        notes.append(f"times are {to}, which changes none")
    if raised:
        notes.append(
            f"a processing time that would round to 0 becomes {step}, so that its stage is not "
            f"skipped; that is so for {len(raised):,}, such as {raised[0]:g}"
        )
    return data
