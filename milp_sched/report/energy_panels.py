"""Under the machines of a Gantt chart: the power that they draw, and the tariff."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from milp_sched.report.gantt_shapes import MOST_LABELS, Label
from milp_sched.report.shapes import COLOURS
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.instance import Instance
from milp_sched.shop.power_curve import PowerCurve, power_unit, prices

_HEADROOM = 0.25
"""The share of a panel that lies above its greatest value, for that number."""


class Panel(NamedTuple):
    """A value that holds from each time to the next, in the user's units."""

    name: str
    colour: str
    since: Floats
    value: Floats


def panels_of(instance: Instance, curve: PowerCurve | None) -> list[Panel]:
    if curve is None:
        return []
    unit, (since, price) = instance.shop.steps_per_unit, prices(instance)
    power = Panel("Power", COLOURS[0], curve.since / unit, curve.power * power_unit(instance))
    return [power, Panel("Price", COLOURS[4], since / unit, price)] if len(price) else [power]


def draw(ax: Axes, panel: Panel, top: float, height: float) -> dict[float, str]:
    """Draw it from 0 up, with each value written where there is room. Give its tick."""
    reach = ax.get_xlim()[1]
    shown = (np.diff(panel.value, prepend=np.nan) != 0) & (panel.since < reach)
    edges, value = np.append(panel.since[shown], reach), panel.value[shown]
    foot, room = top + height, _HEADROOM * height
    y = foot - value / (value.max() or 1) * (height - room)
    ax.stairs(y, edges, baseline=foot, fill=True, color=panel.colour, alpha=0.25, lw=0)
    ax.stairs(y, edges, baseline=None, color=panel.colour, lw=0.9, gid=panel.name.lower())
    ax.axhline(foot, color="0.6", linewidth=0.5)
    for k in np.flatnonzero(value)[:MOST_LABELS]:
        width, text = edges[k + 1] - edges[k], f"{value[k]:.6g}"
        label = Label(edges[k] + width / 10, 0.8 * width, y[k] - room / 2, room, text, color="0.25")
        label.looks = ((6, 0),)
        ax.add_artist(label)
    return {foot - (height - room) / 2: f"{panel.name}\n0 to {value.max():.6g}"}
