"""The boxes of a Gantt chart, and the names in them."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.text import Text
from numpy.typing import ArrayLike

BAR = 0.8
"""A bar's height, where machines lie 1 apart."""
MOST_LABELS = 2000


class Label(Text):
    """A name that lies, stands or hides, as its box allows at whatever size it is drawn."""

    looks: tuple[tuple[int, int], ...] = ((8, 0), (6, 0), (6, 90))
    """The sizes and rotations to try."""

    def __init__(
        self, left: float, width: float, y: float, height: float, name: str, **style: Any
    ) -> None:
        super().__init__(left + width / 2, y, name, ha="center", va="center", **style)
        self.corners = [(left, y - height / 2), (left + width, y + height / 2)]
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        width, height = np.ptp(self.get_transform().transform(self.corners), axis=0)
        for size, rotation in self.looks:
            if width < renderer.points_to_pixels(size):
                continue
            self.set(fontsize=size, rotation=rotation)
            box = self.get_window_extent(renderer)
            if box.width <= width and box.height <= height:
                super().draw(renderer)
                return


def boxes(
    left: ArrayLike, width: ArrayLike, y: ArrayLike, height: ArrayLike = BAR, **style: Any
) -> PolyCollection:
    x, w, middle, h = (values[:, None] for values in np.broadcast_arrays(left, width, y, height))
    corners = x + w * [0, 1, 1, 0], middle + np.array([-1, -1, 1, 1]) * h / 2
    return PolyCollection(list(np.stack(corners, axis=-1)), **style)
