"""How large a Gantt chart must be to name its jobs. Lengths are in inches."""

from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len

from milp_sched.shop.shop import Shop
from milp_sched.shop.timeline import Bars

JOBS_ON_AXIS, NAMED_JOBS = 30, 150
"""In the panel of dates: up to how many jobs are named on the axis, and beside their marks."""

_LETTER, _UPRIGHT = 0.056, 0.1
"""In the smallest type: the room for one letter, and the width of a name that stands upright."""
_ROW, _TALLEST_ROW, _JOB_LINE, _CLOSE_JOB_LINE = 0.3, 1.5, 0.165, 0.11
_ENERGY_PANEL = 0.85
_NARROWEST, _WIDEST, _TALLEST = 7.5, 30, 24


def compact_band(dated: int) -> float:
    """The height of the panel of dates, in machines' rows, in a figure whose size is given."""
    return (dated if dated <= JOBS_ON_AXIS else JOBS_ON_AXIS / 2) * _JOB_LINE / _ROW


def naming_jobs(
    shop: Shop, bars: Bars, horizon: float, machines: Sequence[str], dated: int, panels: int
) -> tuple[tuple[float, float], float, float]:
    """A size at which each job's longest bar holds its name, and two heights in rows: that of the
    panel of dates, and that of each of the `panels` of energy.

    Where no size would name even most of the jobs, the chart stays small.
    """
    rows, margin = shop.operations.job, 0.3 + 0.07 * min(40, max(map(cell_len, machines)))
    margin = max(margin, 1.0 if dated else 0)
    longest = np.zeros(len(shop.names))
    np.maximum.at(longest, rows, bars.length / (1.01 * max(horizon, 1)))
    text = _LETTER * (np.array([cell_len(name) for name in shop.names]) + 0.5)[longest > 0]
    needed = margin + _UPRIGHT / longest[longest > 0]
    crowded = np.unique(bars.machine, return_counts=True)[1].max(initial=0)
    width, row = float(np.clip(crowded / 7, _NARROWEST, 16)), _ROW
    if len(needed) and np.median(needed) <= _WIDEST:
        width = float(needed[needed <= _WIDEST].max(initial=width))
        if len(shop.names) > JOBS_ON_AXIS:  # then the axis names no job, so most bars should
            most = margin + _UPRIGHT * 1.01 * horizon / np.quantile(bars.length, 0.1)
            width = max(width, min(float(most), 16))
        upright = text > (width - margin) * longest[longest > 0]
        share = 0.62 if len(shop.speeds) > 1 else 0.78  # of a row, that a name may take
        row = float(np.clip(text[upright].max(initial=0) / share, _ROW, _TALLEST_ROW))
    panel = dated * _CLOSE_JOB_LINE if JOBS_ON_AXIS < dated <= NAMED_JOBS else 0
    panel = panel or compact_band(dated) * _ROW
    height = 0.95 + row * (len(machines) + (0.8 if dated else 0.2)) + panel
    height += panels * _ENERGY_PANEL
    return (width, min(height, _TALLEST)), panel / row, _ENERGY_PANEL / row
