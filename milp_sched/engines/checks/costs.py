"""Objectives that are a sum over the jobs, as a table of each job's cost at each whole time.

The checks refuse a table of more than 10⁷ entries. `subsets` and `benders` also take earliness, but
need whole costs below 2³¹ steps.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.grid import Grid

MOST_ENTRIES = 10**7
TOO_LONG = "tabulates each job's cost at every time step, and there are too many"


def cost_table(shop: Grid, rows: Ints, times: Ints) -> Floats:
    """[row, time] what these rows cost if they are complete at these times."""

    def of(values: np.ndarray) -> Floats:
        return np.asarray(values[rows, None], dtype=float)

    weight, late = of(np.where(shop.has_due, shop.tardiness, 0)), times - of(shop.due)
    sd = of(np.where(shop.due_sd > 0, shop.due_sd, 1))
    z = late / sd
    formulas: dict[str, Callable[[], Floats]] = {
        "flow_time": lambda: of(shop.weight) * (times - of(shop.release)),
        "tardiness": lambda: weight * late.clip(0),
        "earliness_tardiness": lambda: (
            weight * late.clip(0) + of(shop.earliness) * (of(shop.due_from) - times).clip(0)
        ),
        "tardy_jobs": lambda: np.where(late > 0, weight, 0),
        "tardy_probability": lambda: weight * ndtr(z),
        "z_score": lambda: weight * z,
        "expected_tardiness": lambda: (
            weight * (late * ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        ),
    }
    return formulas[shop.formulas[1]]()


def largest_sum(shop: Grid, rows: Ints, horizon: int) -> float:
    """No sum of their costs is further from 0. Each cost is monotone or convex in time."""
    return float(np.abs(cost_table(shop, rows, np.array([0, horizon]))).max(axis=1).sum())
