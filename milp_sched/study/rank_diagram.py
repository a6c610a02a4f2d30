"""The critical-difference diagram of Demšar (2006).

Of k algorithms on N blocks, two differ if Friedman's test is significant and their mean ranks are
at least q √(k(k + 1) / 6N) apart. Here q is the 95% point of the studentised range, divided by √2.
"""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from milp_sched.report.figures import literal, visible
from milp_sched.report.style import COLUMN, SMALL, wrap
from milp_sched.study.significance import LEVEL, Ranks

# Everything is placed in points, from the top left corner.
_WIDTH, _MARGIN, _LINE, _BARS = 72 * COLUMN, 4, 10.5, 5
_MOST_FOR_A_NAME = 74


def rank_diagram(ranks: Ranks, measure: str, blocks: str) -> Figure:
    """Each algorithm hangs from its mean rank, and a bar joins those that cannot be told apart."""
    figure = Figure(figsize=(COLUMN, 2))
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set_axis_off()
    pixels, count, alike = figure.dpi / 72, len(ranks.means), ranks.alike()

    def write(
        x: float, y: float, text: str, room: float = _WIDTH - 2 * _MARGIN, **place: Any
    ) -> Text:
        made = ax.text(
            x, y, visible(text), size=SMALL, **literal(text), **{"ha": "center", **place}
        )
        wrap(made, room * pixels)
        return made

    def line(x: list[float], y: list[float], width: float = 0.7, gid: str | None = None) -> None:
        ax.plot(x, y, color="black", linewidth=width, gid=gid, solid_capstyle="butt")

    names = [write(0, 0, str(n), _MOST_FOR_A_NAME, va="center") for n in ranks.means.index]
    left = _MARGIN + 8 + max(name.get_window_extent().width for name in names) / pixels
    step = (_WIDTH - 2 * left) / (count - 1)
    spots = [left + (rank - 1) * step for rank in ranks.means]

    heading = write(
        _WIDTH / 2,
        _MARGIN,
        f"Mean rank by {measure} over {ranks.blocks} {blocks} (1 is best)",
        va="top",
    )
    ruler = _MARGIN + _LINE * _lines(heading) + 15
    end = left + min(ranks.critical, count - 1) * step
    line([left, end], [ruler] * 2, gid="critical difference")
    ruler_fits = ranks.critical <= count - 1  # if not, it is left open at its right end
    for x in (left, end) if ruler_fits else (left,):
        line([x, x], [ruler - 2, ruler + 2])
    write((left + end) / 2, ruler - 3, f"CD = {ranks.critical:.2f}", va="bottom")

    axis = ruler + 20
    line([left, _WIDTH - left], [axis] * 2)
    for k in range(count):
        line([left + k * step] * 2, [axis - 3, axis])
        if k % math.ceil(14 / step) == 0:
            write(left + k * step, axis - 4, str(k + 1), va="bottom")
    for k, (first, last) in enumerate(alike, 1):
        line([spots[first] - 2, spots[last] + 2], [axis + k * _BARS] * 2, 2.5, "alike")

    bottom, half = 0.0, math.ceil(count / 2)
    for side, members in ((-1, range(half)), (1, range(count - 1, half - 1, -1))):
        y, edge = axis + _BARS * (len(alike) + 1), _WIDTH / 2 + side * (_WIDTH / 2 - left + 5)
        for k in members:
            middle, y = y + _LINE * _lines(names[k]) / 2, y + _LINE * _lines(names[k]) + 3
            line([spots[k], spots[k], edge], [axis, middle, middle])
            names[k].set(position=(edge + 3 * side, middle), ha="left" if side > 0 else "right")
        bottom = max(bottom, y)

    test = "Nemenyi" if ranks.differ else "Friedman"
    meaning = f"Bars: no difference by {test}'s test at {LEVEL}"
    key = write(_WIDTH / 2, bottom + 3, meaning, va="top")
    height = bottom + 3 + _LINE * _lines(key) + _MARGIN
    figure.set_figheight(height / 72)
    ax.set(xlim=(0, _WIDTH), ylim=(height, 0))
    return figure


def _lines(text: Text) -> int:
    return text.get_text().count("\n") + 1
