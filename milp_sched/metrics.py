"""The quality indicators, under their public names. docs/indicators.md gives the formulas.

Each takes fronts, tables or arrays with a row for each point, in the user's own terms. An objective
is minimised unless an argument says otherwise. All take `maximise` and `negated`, like `compare`.

In `fdh`, 0/0 is 1, and a maximised objective has the inverse ratio. Its weights are equal and sum
to 1, unless `weight` sets the first of two. P pools the candidate and its `rivals`. If the
reference has no range, normalising uses the range of all fronts, and failing that 1.

An empty candidate has no error ratio, distances, `mid`, `spacing`, `diversification` or `fdh`, and
its counts, `coverage` and hypervolume are 0. Against an empty reference only `found` is defined.
One point has no `spacing` or `diversification`, a negative value leaves `fdh` undefined, and a
maximised objective leaves `mid` undefined unless it is normalised.
"""

import functools
import inspect
import logging
import math
from collections.abc import Callable
from typing import Any, TypeVar

from milp_sched.io.point_columns import bare_name
from milp_sched.io.points import PointTable
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.objectives import MAXIMISE, TOLERANCE
from milp_sched.validation import indicators
from milp_sched.validation.measures import read_corner
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import Opened, only_run, open_source, read_together
from milp_sched.validation.senses import Chosen, Signs

__all__ = [
    "coverage",
    "diversification",
    "epsilon",
    "er",
    "fdh",
    "found",
    "gd",
    "gd_mean",
    "hypervolume",
    "hypervolume_ratio",
    "igd",
    "igd_plus",
    "mid",
    "nds",
    "onvg",
    "onvgr",
    "pool",
    "spacing",
]

_Value = TypeVar("_Value")


def _read(signs: Signs, **fronts: Any) -> tuple[Objectives, list[Floats]]:
    names = sorted(fronts, key=lambda name: name != "reference")
    opened = [(f"`{name}`", _open(fronts[name])) for name in names]
    objectives, runs = read_together(opened, signs=signs, references=names.count("reference"))
    return objectives, [only_run(runs[names.index(name)]).points for name in fronts]


def _open(front: Any) -> list[Opened]:
    """A DataFrame of just two columns is an array, whose columns may have any names."""
    columns: list[Any] = list(getattr(front, "columns", ()))
    if len(columns) != 2 or "proven" in columns:
        return open_source(front)
    if not all(isinstance(name, str) for name in columns):
        return open_source(front.to_numpy())
    table = PointTable(front)
    table.names = bare_name(columns[0]), bare_name(columns[1])
    return [table]


def _by_senses(indicator: Callable[..., _Value]) -> Callable[..., _Value]:
    """The indicator, on its arguments with each maximised objective negated."""
    signature = inspect.signature(indicator)

    @functools.wraps(indicator)
    def call(
        *arguments: Any, maximise: Chosen = None, negated: Chosen = None, **options: Any
    ) -> _Value:
        given = signature.bind(*arguments, **options).arguments
        fronts = {name: given[name] for name in ("points", "reference", "other") if name in given}
        objectives, points = _read(Signs(maximise, negated), **fronts)
        if "reference_point" in given:
            if any(map(len, points)):  # empty lists do not show how many objectives there are
                given["reference_point"] = read_corner(given["reference_point"], objectives)
            if any(map(indicators.is_estimated, points)):
                logging.getLogger("milp_sched").warning("note: %s", indicators.ESTIMATED)
        return indicator(**given | dict(zip(fronts, points, strict=True)))

    call.__module__ = __name__  # so that it can be pickled
    return call


coverage = _by_senses(indicators.coverage)
diversification = _by_senses(indicators.diversification)
epsilon = _by_senses(indicators.epsilon)
er = _by_senses(indicators.er)
found = _by_senses(indicators.found)
gd = _by_senses(indicators.gd)
gd_mean = _by_senses(indicators.gd_mean)
hypervolume = _by_senses(indicators.hypervolume)
hypervolume_ratio = _by_senses(indicators.hypervolume_ratio)
igd = _by_senses(indicators.igd)
igd_plus = _by_senses(indicators.igd_plus)
onvg = _by_senses(indicators.onvg)
onvgr = _by_senses(indicators.onvgr)
spacing = _by_senses(indicators.spacing)


def pool(*fronts: Any, maximise: Chosen = None, negated: Chosen = None) -> Floats:
    """The distinct non-dominated points of all `fronts`, in lexicographic order, best first."""
    named = {f"fronts[{k}]": front for k, front in enumerate(fronts)}
    objectives, points = _read(Signs(maximise, negated), **named)
    return objectives.signed(indicators.pool(*points))


def mid(points: Any, *, maximise: Chosen = None, negated: Chosen = None) -> float:
    """Mean ideal distance: the mean distance from the origin. Undefined if one is maximised."""
    objectives, (a,) = _read(Signs(maximise, negated), points=points)
    return math.nan if MAXIMISE in objectives.senses else indicators.mid(a)


def nds(
    points: Any,
    rivals: Any,
    *,
    tolerance: float = TOLERANCE,
    maximise: Chosen = None,
    negated: Chosen = None,
) -> int:
    """How many of the points stay non-dominated when pooled with the second argument's."""
    _, fronts = _read(Signs(maximise, negated), points=points, rivals=rivals)
    return indicators.nds(*fronts, tolerance=tolerance)


def fdh(
    points: Any,
    rivals: Any,
    *,
    weight: float | None = None,
    maximise: Chosen = None,
    negated: Chosen = None,
) -> float:
    """Free-disposal-hull efficiency: 1 if no other point dominates one, and less the more they do.

    The objectives weigh the same, unless `weight` gives the first of two its share. Undefined with
    negative values.
    """
    objectives, (a, others) = _read(Signs(maximise, negated), points=points, rivals=rivals)
    return indicators.fdh(a, others, objectives.senses, weight)
