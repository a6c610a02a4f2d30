"""Hypervolume against evaluations.

All runs on an instance use the same reference point, so that their histories can be compared. With
four or five objectives, it measures an even sample of 2,000 or 300 points.
"""

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.heuristics.encodings import encoding_of
from milp_sched.heuristics.point_archive import evenly_spread
from milp_sched.heuristics.settings import Decoding
from milp_sched.shop.instance import Instance

GROWTH = 1.05
"""Each entry has this many times the evaluations of the one before, so a history stays short."""
_MOST_MEASURED = {4: 2000, 5: 300}
"""By the number of objectives. The hypervolume of more points would slow the search."""


class History:
    """The reference point depends on the instance alone, so that all its runs can be compared."""

    def __init__(self, instance: Instance) -> None:
        shop, encoding = instance.shop, encoding_of(instance, Decoding())
        self._units = np.array([float(objective.step) for objective in shop.objectives])
        worst = encoding.values(encoding.random(np.random.default_rng(0), 100)).max(axis=0)
        if shop.earliness.any():
            # Waiting can pay until the last due date at which earliness costs.
            until = shop.due_from[shop.earliness > 0].max()
            idle_power = 0 if shop.idle_power is None else shop.idle_power.sum()
            for k, formula in enumerate(shop.formulas):
                late = {
                    "makespan": until,
                    "flow_time": worst[k]
                    + shop.weight @ np.maximum(shop.due_from - shop.release, 0),
                    "energy": worst[k] + until * idle_power,
                }
                worst[k] = max(worst[k], late.get(formula, 0))
        self.reference = (worst + np.maximum(np.abs(worst) / 10, 1)) * self._units
        self.entries: dict[int, float] = {}

    def is_due(self, evaluations: int) -> bool:
        return evaluations > GROWTH * next(reversed(self.entries), 0)

    def record(self, evaluations: int, values: ArrayLike) -> None:
        """The [point, objective] `values` are in steps."""
        import moocore

        points = np.array(values, dtype=float) * self._units
        points = points[evenly_spread(points, _MOST_MEASURED.get(len(self._units), len(points)))]
        volume = float(moocore.hypervolume(points, ref=self.reference))
        # An archive never loses ground, though thinning a long front may make it seem to.
        self.entries[evaluations] = max([volume, *self.entries.values()])
