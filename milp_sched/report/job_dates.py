"""The lower part of a Gantt chart: a line for each job, with its dates and its completion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from milp_sched.report.figures import literal
from milp_sched.report.gantt_size import JOBS_ON_AXIS, NAMED_JOBS
from milp_sched.report.shapes import COLOURS
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.timeline import dates, shortened

_EARLY, _LATE, _WINDOW = *COLOURS[:2], "#b5e3cf"


class _Name(Annotation):
    """A job's name beside its marks. It hides at any size at which the lines are too close."""

    def __init__(self, name: str, x: float, y: float, pitch: float, side: int) -> None:
        place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center_baseline"}
        style = {"textcoords": "offset points", "fontsize": 7, **place, **literal(name)}
        super().__init__(name, (x, y), (4 * side, 0), **style)
        self.pitch = pitch
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        apart = np.ptp(self.axes.transData.transform([(0, 0), (0, self.pitch)])[:, 1])
        if apart >= renderer.points_to_pixels(7):
            super().draw(renderer)


def draw(
    ax: Axes, schedule: Schedule, names: Sequence[str], top: float, band: float
) -> tuple[dict[float, str], list[Artist]]:
    """Draw the jobs in order of completion. Give their ticks, and the keys for the legend."""
    shop = schedule.instance.shop
    rows, *times = dates(schedule.instance)
    done = schedule.end.max(axis=1)[rows]
    order = np.argsort(done, kind="stable")
    release, due_from, due, deadline, end = np.array([*times, done])[:, order] / shop.steps_per_unit
    y = top + (np.arange(len(rows)) + 0.5) * band / len(rows)
    inches = ax.bbox.height / ax.figure.dpi * band / abs(np.diff(ax.get_ylim())[0])
    scale = min(1, inches / len(rows) / 0.13)
    reach = ax.get_xlim()[1]
    closes = np.where(np.isnan(due), np.fmax(reach, due_from), due)
    keys: list[Artist] = []
    for label, colour, weight, since, until, chosen in (
        ("due window", _WINDOW, 7, due_from, closes, due_from < closes),
        ("early", _EARLY, 1.2, due_from, end, end < due_from),
        ("late", _LATE, 3.5, due, end, end > due),
    ):
        if chosen.any():
            lines = list(np.stack([np.c_[since, y], np.c_[until, y]], axis=1)[chosen])
            ax.add_collection(
                LineCollection(lines, color=colour, lw=weight * max(scale, 1 / 4), gid=label)
            )
            style: dict[str, Any] = {"color": colour, "lw": weight, "solid_capstyle": "butt"}
            keys.append(Line2D([], [], label=label, **style))
    for label, x, marker, size, fill in (
        ("release", release, ">", 4.5, "white"),
        ("due", due, "|", 8, "black"),
        ("deadline", np.where(deadline <= reach, deadline, np.nan), "x", 5, "black"),
        ("done", end, "o", 3.5, "black"),
    ):
        if (has := ~np.isnan(x)).any():
            style = {"color": "black", "linestyle": "none", "marker": marker, "mfc": fill}
            ax.plot(x[has], y[has], markersize=size * max(scale, 0.3), gid=label, **style)
            keys.append(Line2D([], [], markersize=size, label=label, **style))
    short = [shortened(names[row], 24) for row in rows[order].tolist()]
    if len(rows) > JOBS_ON_AXIS:
        first, last = np.nanmin([release, due_from, due, end], axis=0), np.fmax(due, end)
        last = np.where(deadline <= reach, np.fmax(last, deadline), last)
        for k in range(len(rows) if len(rows) <= NAMED_JOBS else 0):
            side = -1 if first[k] > reach - last[k] else 1
            x = first[k] if side < 0 else last[k]
            ax.add_artist(_Name(short[k], x, y[k], band / len(rows), side))
        return {top + band / 2: f"{len(rows)} jobs,\nin order of\ncompletion"}, keys
    ax.hlines(y, 0, np.fmin(due_from, end), color="0.85", linewidth=0.5, zorder=0)
    return dict(zip(y.tolist(), short, strict=True)), keys
