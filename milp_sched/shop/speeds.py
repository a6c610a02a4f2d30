"""Machine speeds: the time step that they need, and the modes that they give."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.keys import ShopKeys, Speed
from milp_sched.shop.objectives import exactly
from milp_sched.shop.record import FieldError
from milp_sched.shop.shop import Modes
from milp_sched.shop.tables import Plant

MOST_SPEEDS = 100
MOST_MODES = 10_000_000
FINEST_STEP = 10**8
"""Speeds may divide the time step by no more than this."""

_NORMAL = (Speed(speed=1),)


class Speeds(NamedTuple):
    values: tuple[Fraction, ...]
    """All that any machine has, rising. Empty if the instance names none."""
    power_factor: Floats
    """[centre, machine, speed] NaN where the machine does not have that speed."""

    @property
    def divisor(self) -> int:
        """The time step is divided by this, which makes every duration a whole number of steps."""
        return math.lcm(*(speed.numerator for speed in self.values))

    def modes(self, normal: Modes, centre: Ints) -> Modes:
        """Each of these modes at each speed of its machine. `centre` is by operation."""
        if not self.values:
            return normal
        has = ~np.isnan(self.power_factor)
        cells = centre[normal.operation], normal.machine
        if (count := int(has.sum(axis=2)[cells].sum())) > MOST_MODES:
            cause = f"the shop has {count:,} choices of operation, machine and speed"
            raise FieldError((), f"{cause}, against a limit of {MOST_MODES:,}")
        mode, speed = np.nonzero(has[cells])
        numerator, denominator = np.array([v.as_integer_ratio() for v in self.values])[speed].T
        duration = normal.duration[mode] // numerator * denominator
        return Modes(normal.operation[mode], normal.machine[mode], duration, speed)


def speeds_of(instance: ShopKeys, plant: Plant) -> Speeds:
    own = {(c, k): machine.speeds for c, k, _, machine in plant.given if machine.speeds}
    if not (own or instance.speeds):
        return Speeds((), np.ones((*plant.listed.shape, 1)))
    cells = [(c, k) for c, k in np.argwhere(plant.exists).tolist()]
    lists = {cell: own.get(cell) or instance.speeds or _NORMAL for cell in cells}
    written = {each.speed for speeds in lists.values() for each in speeds}
    if len(written) > MOST_SPEEDS:
        raise FieldError(("speeds",), f"a shop may have at most {MOST_SPEEDS} different ones")
    values = sorted({exactly(speed) for speed in written})
    place = {speed: values.index(exactly(speed)) for speed in written}
    found = Speeds(tuple(values), np.full((*plant.listed.shape, len(values)), np.nan))
    if found.divisor > FINEST_STEP:
        worst = float(max(values, key=lambda speed: speed.numerator))
        cause = f"they would divide the time step by more than {FINEST_STEP:,}"
        advice = f"round speeds such as {worst!r} to fewer digits, or use fewer"
        raise FieldError(("speeds",), f"{cause}, to keep every duration exact; {advice}")
    for cell, speeds in lists.items():
        for each in speeds:
            found.power_factor[*cell, place[each.speed]] = each.power_factor
    return found
