"""Gantt charts on Matplotlib axes."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from milp_sched.errors import InputError
from milp_sched.fronts.point import AnyPoint, Point, schedule_of
from milp_sched.report import energy_panels, gantt_size, job_dates
from milp_sched.report.figures import label_axes, literal, new_axes, visible, whole_ticks
from milp_sched.report.gantt_shapes import BAR, MOST_LABELS, Label, boxes
from milp_sched.report.style import COLUMN, SMALL
from milp_sched.runtime.arrays import Ints
from milp_sched.shop import timeline
from milp_sched.shop.labels import in_unit, values_in_words
from milp_sched.shop.objectives import plain
from milp_sched.shop.power_curve import PowerCurve, power_curve
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import Shop

_IDLE: dict[str, Any] = {"facecolor": "0.94", "edgecolor": "none"}
_SETUP: dict[str, Any] = {"facecolor": "0.8", "edgecolor": "0.35", "hatch": "//////", "lw": 0}
_DOWN: dict[str, Any] = {"facecolor": "0.3", "edgecolor": "0.75", "hatch": "xxxx", "lw": 0}
_BLOCKED: dict[str, Any] = {"edgecolor": "0.15", "hatch": ".....", "lw": 0.4}
_RESTART: dict[str, Any] = {"color": "0.15", "marker": "D", "markersize": 3.5, "mfc": "white"}
_STRIP = 0.16
"""The height of the strip that shows a bar's speed."""
_MOST_SPEED_KEYS = 6
_LETTER = 0.008
"""About the inches that a letter of the title takes, for each point of its size."""
_SMALLEST = 5


def plot_gantt(
    schedule: Schedule | AnyPoint,
    ax: Axes | None = None,
    *,
    due_dates: bool = True,
    size: tuple[float, float] | None = None,
) -> Axes:
    """Draw a schedule, or the schedule of a point, on `ax` or on a new figure that suits it.

    Each machine shows its jobs with their speeds, and its setups, restarts, and blocked, down and
    idle time. If an objective counts energy, the power and the tariff follow. Below, a line for
    each job shows its release, due date or window, deadline and completion, unless `due_dates` is
    false. A new figure is large enough to name every job, or else has the `size` in inches.
    """
    schedule = schedule_of(schedule) if isinstance(schedule, Point) else schedule
    if not isinstance(schedule, Schedule):
        raise InputError("a Gantt chart shows one schedule; give a point, such as front[0]")
    shop = schedule.instance.shop
    bars = timeline.bars(shop, *schedule.tables)
    curve = power_curve(schedule)
    panels = energy_panels.panels_of(schedule.instance, curve)
    machines = timeline.machine_labels(schedule.instance, bars.machine.tolist())
    names, unit = [visible(name) for name in shop.names], shop.steps_per_unit
    horizon = (
        timeline.horizon(schedule.instance, schedule.end.max()) if due_dates else schedule.end.max()
    )
    crowded = np.unique(bars.machine, return_counts=True)[1].max(initial=0)
    dated = len(timeline.dates(schedule.instance).row) if due_dates else 0
    natural, band, panel_height = gantt_size.naming_jobs(
        shop, bars, horizon, list(machines.values()), dated, len(panels)
    )
    if ax or size:
        band, panel_height = gantt_size.compact_band(dated), max(2.5, len(machines) / 4)
    foot = len(machines) + len(panels) * panel_height
    is_own = ax is None
    ax = ax or new_axes(*(size or natural))
    ax.set_xlim(0, horizon / unit * 1.01)
    ax.set_ylim(foot + (band + 0.2 if band else -0.4), -0.6)

    ticks: dict[float, str] = {
        y: timeline.shortened(visible(label), 40) for y, label in enumerate(machines.values())
    }
    font = literal("".join([*names, *ticks.values()]))
    lines = {machine: y for y, machine in enumerate(machines)}
    keys = _draw_idle_time(ax, shop, bars, lines, curve) + _draw_lost_time(ax, shop, bars, lines)
    for line in timeline.factory_breaks(shop, machines):
        ax.axhline(line - 0.5, color="0.2", linewidth=0.9, gid="factory")
    rows, y = shop.operations.job, _lines_of(lines, bars.machine)
    left, width = bars.start / unit, bars.length / unit
    edge: dict[str, Any] = {"edgecolor": "0.15", "linewidth": 0.5 if crowded < 60 else 0.15}
    ax.add_collection(boxes(left, width, y, facecolor=_fills(shop), gid="operations", **edge))
    strip = 0.0
    if shades := timeline.speed_shades(shop):
        strip, fills = _STRIP, np.array(shades)[schedule.speed[shop.operations]]
        below = y + (BAR - strip) / 2
        ax.add_collection(boxes(left, width, below, strip, facecolor=fills, gid="speeds", **edge))
        keys += _speed_keys(shop, shades)
    for k in np.argsort(-width, kind="stable")[:MOST_LABELS]:
        middle = y[k] - strip / 2
        ax.add_artist(Label(left[k], width[k], middle, BAR - strip, names[rows[k]], **font))
    if band:
        job_ticks, job_keys = job_dates.draw(ax, schedule, names, foot, band)
        ticks, keys = ticks | job_ticks, keys + job_keys
    named_lines = len(ticks)
    for k, panel in enumerate(panels):
        ticks |= energy_panels.draw(ax, panel, len(machines) - 0.5 + k * panel_height, panel_height)

    ax.axvline(schedule.makespan, color="0.3", linewidth=0.7, linestyle="--")
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=8, **font)
    ax.tick_params(axis="y", length=0)
    label_axes(ax, in_unit("Time", shop.time_unit), "")
    if unit == 1:
        whole_ticks(ax.xaxis)
    ax.spines[["top", "right", "left"]].set_visible(False)
    if narrow := is_own and ax.figure.bbox.width < 1.3 * COLUMN * ax.figure.dpi:
        ax.tick_params(axis="x", labelsize=SMALL)
        ax.xaxis.label.set_fontsize(SMALL)
    names_width = max(label.get_window_extent().width for label in ax.get_yticklabels())
    pixels = ax.figure.bbox.width - names_width if is_own else ax.bbox.width
    title = values_in_words(shop, schedule.objectives)
    _head(ax, title, keys, pixels / ax.figure.dpi - 0.2, SMALL if narrow else 10)
    figure: Any = ax.figure
    if is_own and size:
        figure.get_layout_engine().execute(figure)
    if size or not is_own:
        labels = ax.get_yticklabels()
        _fit_names(ax, labels[: len(machines)])
        _fit_names(ax, labels[len(machines) : named_lines])
        _fit_names(ax, labels[named_lines:], lines=2)
    return ax


def _fit_names(ax: Axes, labels: list[Text], lines: int = 1) -> None:
    """Evenly spaced names shrink so as not to overlap, and at the smallest size only some stay."""
    if len(labels) > 1:
        ends = ax.transData.transform([(0, label.get_position()[1]) for label in labels[:2]])
        apart = max(np.ptp(ends[:, 1]) * 72 / ax.figure.dpi / 1.1 / lines, 0.01)
        for k, label in enumerate(labels):
            label.set_fontsize(np.clip(apart, _SMALLEST, SMALL))
            label.set_visible(k % math.ceil(_SMALLEST / apart) == 0)


def _fills(shop: Shop) -> Any:
    return np.array(timeline.FILLS)[timeline.colour_index(shop)[shop.operations.job]]


def _lines_of(lines: dict[int, int], machines: Ints) -> Ints:
    return np.array([lines[machine] for machine in machines.tolist()], dtype=np.int64)


def _speed_keys(shop: Shop, shades: list[str]) -> list[Artist]:
    """Of many speeds, a few from the slowest to the fastest."""
    chosen = np.linspace(0, len(shades) - 1, min(len(shades), _MOST_SPEED_KEYS)).round()
    return [
        Patch(label=f"speed {plain(shop.speeds[v])}", facecolor=shades[v], edgecolor="0.15", lw=0.5)
        for v in chosen.astype(int)
    ]


def _draw_idle_time(
    ax: Axes, shop: Shop, bars: timeline.Bars, lines: dict[int, int], curve: PowerCurve | None
) -> list[Artist]:
    """A machine's line is grey while it is on, and white while it is off."""
    unit, y = shop.steps_per_unit, np.arange(len(lines))
    since, until = np.zeros_like(y), np.full_like(y, (bars.start + bars.length).max(initial=0))
    if curve is not None:
        since, until = curve.on_from[list(lines)], curve.on_until[list(lines)]
    ax.add_collection(boxes(since / unit, (until - since) / unit, y, gid="idle", **_IDLE))
    keys: list[Artist] = [Patch(label="idle", facecolor="0.94", edgecolor="0.7", lw=0.5)]
    if curve is not None and (has := curve.off > 0).any():
        restart, y = (bars.start - bars.setup)[has] / unit, _lines_of(lines, bars.machine[has])
        ax.add_collection(boxes(restart, -curve.off[has] / unit, y, facecolor="white", gid="off"))
        ax.hlines(y, restart - curve.off[has] / unit, restart, color="0.3", lw=0.7, ls=":")
        ax.plot(restart, y, linestyle="none", gid="restarts", **_RESTART)
        keys.append(Line2D([], [], label="off, restart", ls=":", lw=0.7, **_RESTART))
    return keys


def _draw_lost_time(
    ax: Axes, shop: Shop, bars: timeline.Bars, lines: dict[int, int]
) -> list[Artist]:
    """Draw setups, down times and blocked time, and give the legend's keys for those there are."""
    unit, y = shop.steps_per_unit, _lines_of(lines, bars.machine)
    keys: list[Artist] = []
    if (has := bars.setup > 0).any():
        left, width = bars.start[has] / unit, -bars.setup[has] / unit
        ax.add_collection(boxes(left, width, y[has], gid="setups", **_SETUP))
        keys.append(Patch(label="setup", **_SETUP))
    machine, since, until = timeline.down_times(shop).T
    if (since / unit < ax.get_xlim()[1]).any():
        where = _lines_of(lines, machine)
        ax.add_collection(boxes(since / unit, (until - since) / unit, where, gid="down", **_DOWN))
        keys.append(Patch(label="down", **_DOWN))
    if (has := bars.blocked > 0).any():  # narrower, since a job may stay through a down time
        left, width = (bars.start + bars.length)[has] / unit, bars.blocked[has] / unit
        style = {"facecolor": _fills(shop)[has], "gid": "blocked", **_BLOCKED}
        ax.add_collection(boxes(left, width, y[has], BAR / 2, **style))
        keys.append(Patch(label="blocked", facecolor="white", **_BLOCKED))
    return keys


def _head(ax: Axes, values: str, keys: list[Artist], room: float, points: float) -> None:
    """The title and the legend: side by side if both fit in `room` inches, or else stacked."""
    first, *others = visible(values[0].upper() + values[1:]).split(", ")
    lines = [first]
    for value in others:
        if len(f"{lines[-1]}, {value}") * _LETTER * points <= room:
            lines[-1] += f", {value}"
        else:
            lines.append(value)
    title = ",\n".join(lines)
    style: dict[str, Any] = {"frameon": False, "borderpad": 0, "borderaxespad": 0.4, "fontsize": 8}
    style |= {"columnspacing": 1, "handlelength": 1.4, "handletextpad": 0.5}
    for rows in range(1, len(keys) + 1):
        style["ncols"] = math.ceil(len(keys) / rows)
        width = (
            ax.legend(handles=keys, loc="upper left", **style).get_window_extent().width
            / ax.figure.dpi
        )
        if width <= room:
            break
    beside = rows == 1 and width + len(title) * _LETTER * points <= room
    ax.set_title(
        title, loc="left", fontsize=points, pad=6 if beside else 8 + 12 * rows, **literal(title)
    )
    corner: Any = "lower right" if beside else "lower left"
    ax.legend(handles=keys, loc=corner, bbox_to_anchor=(int(beside), 1), **style)
