"""A result: the front of a shop, or of a user's model."""

import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, overload

import numpy as np
from typing_extensions import TypeVar

from milp_sched.fronts.choosing import index_of
from milp_sched.fronts.distance import multiplicative_epsilon
from milp_sched.fronts.point import Point, Scheduled
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.instance import Instance
from milp_sched.shop.objectives import MINIMISE, TOLERANCE
from milp_sched.shop.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["complete", "supported", "partial", "heuristic", "infeasible"]
Subject = TypeVar("Subject", bound=Instance | None, default=Instance, covariant=True)
"""A plain `Front` is a shop's, and always has an instance. A model's may have none."""
NO_SCHEDULE = (
    "no schedule that meets all deadlines was found, but it is not proved that none exists"
)


class Round(NamedTuple):
    """One subproblem of an exact run: what was asked, what came back, and how long it took.

    Its fields are named for the papers' problems. `makespan` stands for whichever objective the
    run bounded, and `cost` for the other. With another number of objectives than two, they stand
    for the first and the last, and `caps` and `values` have them all.
    """

    engine: str
    minimise: str
    makespan_from: float | None
    makespan_to: float | None
    answer: str
    makespan: float | None
    cost: float | None
    seconds: float
    caps: tuple[float | None, ...] = ()
    values: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Front(Sequence[Point[Scheduled]], Generic[Subject, Scheduled]):
    """A result: non-dominated points in lexicographic order, and how they were found."""

    instance: Subject
    """For a model, what `build_model` was given. The front is then not this instance's own."""
    points: tuple[Point[Scheduled], ...]
    status: Status
    solver: str
    """The engine that proved the front, or the heuristic that found it."""
    options: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    """Why the run ended early, and anything else that its user should know."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""
    lower: tuple[tuple[float, ...], ...] = ()
    """The lower front: every schedule is weakly dominated by one of these points."""
    verified_by: str | None = None
    """The second engine that proved the same front."""
    trace: tuple[Round, ...] = ()
    evaluations: int | None = None
    history: tuple[tuple[int, float], ...] = ()
    """A heuristic's hypervolume against its evaluations, if that was recorded."""
    of_model: bool = False
    """Whether it is the front of a user's model, which then gives the `names` and `senses`."""
    names: tuple[str, ...] = ()
    senses: tuple[int, ...] = ()
    """For each objective, 1 if it is minimised and -1 if it is maximised."""
    _search: Mapping[str, Any] = field(default_factory=dict)
    """By engine, how far its search has come, for a run that resumes this one."""

    def __post_init__(self) -> None:
        if self.instance is not None and not self.of_model:
            object.__setattr__(self, "names", self.instance.shop.objective_names)
            object.__setattr__(self, "senses", (MINIMISE,) * len(self.names))

    @overload
    def __getitem__(self, index: int) -> Point[Scheduled]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Point[Scheduled]]: ...
    def __getitem__(self, index: int | slice) -> Point[Scheduled] | Sequence[Point[Scheduled]]:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """`makespan` and `cost` for the papers' problems, and otherwise the user's own."""
        return self.names

    @property
    def time_step(self) -> str | None:
        """What every start is a multiple of, such as `1/12`, where that bears on the front.

        With a tariff or restarts, a finer step could give other points. Speeds refine the step.
        """
        if self.instance is None:
            return None
        shop = self.instance.shop
        matters = shop.tariff is not None or shop.restart_energy is not None or shop.speeds
        return shop.step_in_words if matters else None

    @property
    def shop_objectives(self) -> tuple[int | None, ...]:
        """For each objective, which of the instance's it is, by name and by every value."""
        own = self.instance.shop.objective_names if self.instance is not None else ()

        def place(k: int) -> int | None:
            if self.names[k] not in own or self.senses[k] != MINIMISE:
                return None
            j = own.index(self.names[k])
            checked = ((p, p.schedule) for p in self if p.schedule is not None)
            same = (agree(p.objectives[k], schedule.objectives[j]) for p, schedule in checked)
            return j if all(same) else None

        return tuple(map(place, range(len(self.names))))

    def _minimised(self) -> tuple[Floats, Floats]:
        """The points and the lower front as rows, with each maximised objective negated."""
        found, lower = (
            np.array(rows, dtype=float).reshape(-1, len(self.names)) * self.senses
            for rows in ([point.objectives for point in self], self.lower)
        )
        return found, lower

    @property
    def ends(self) -> dict[str, tuple[float, float | None]]:
        """For each objective, the best value found and a bound on it, or None for none."""
        ends = {}
        for k, name in enumerate(self.names if self.points else ()):
            best = min if self.senses[k] == MINIMISE else max
            bound = best((corner[k] for corner in self.lower), default=None)
            ends[name] = best(point.objectives[k] for point in self), bound
        return ends

    @property
    def epsilon(self) -> float | None:
        """A factor such that, for any schedule, some point is within it in every objective.

        It is the multiplicative ε between the points and the lower front, and 1 for a complete
        front. None if there is no lower front, or if a bound is not positive.
        """
        return 1.0 if self.status == "complete" else multiplicative_epsilon(*self._minimised())

    @property
    def gap(self) -> float | None:
        """The share of the lower front's hypervolume that the points do not cover.

        The reference point is the worst values of both fronts, plus a tenth of their
        range (at least one step). None if there is no lower front.
        """
        if self.status in ("complete", "infeasible"):
            return 0.0
        if not self.lower:
            return None
        if not self.points:
            return 1.0
        import moocore

        found, lower = self._minimised()
        both, step = np.vstack([found, lower]), [TOLERANCE]
        if self.instance is not None and not self.of_model:
            step = [o.tolerance or float(o.step) for o in self.instance.shop.objectives]
        reference = both.max(axis=0) + np.maximum(np.ptp(both, axis=0) / 10, step)
        covered, possible = (moocore.hypervolume(x, ref=reference) for x in (found, lower))
        return max(0.0, 1 - covered / possible)

    def choose(
        self, point: str | None = None, *, at_most: Mapping[str, float] | None = None
    ) -> Point[Scheduled]:
        """The `first` point, the `last` or the `knee`, or else the best within some bounds.

        `at_most={"makespan": 480}` gives the point within that makespan that is best in the other
        objectives, in their order. The knee is the best compromise, with each objective scaled to
        [0, 1].
        """
        return self[index_of(self, point, at_most)]

    def to_frame(self) -> "pd.DataFrame":
        """A column for each objective, and `proven`."""
        import pandas as pd

        rows = [(*point.objectives, point.proven) for point in self]
        frame = pd.DataFrame(rows, columns=[*self.names, "proven"])
        if self.of_model:
            frame.attrs["senses"] = dict(zip(self.names, self.senses, strict=True))  # for `compare`
        return frame

    def _as_front_of(self: "Front", instance: Instance) -> "Front":
        """For an instance that differs at most in the order of its objectives."""
        if instance is self.instance:
            return self
        order = [self.names.index(name) for name in instance.shop.objective_names]
        points = [Point(p.schedule._as_schedule_of(instance, order), p.proven) for p in self]
        points.sort(key=lambda point: point.schedule.score)
        lower = sorted(tuple(corner[k] for k in order) for corner in self.lower)
        return replace(self, instance=instance, points=tuple(points), lower=tuple(lower))

    def __repr__(self) -> str:
        by = f", by {self.solver}" if self.solver else ""
        return f"<Front of {len(self)} points, {self.status}{by}>"

    def _repr_html_(self) -> str:
        from milp_sched.report.notebook import front_html

        return front_html(self)


AnyFront = Front[Instance | None, Schedule | None]


def without_claims(front: AnyFront) -> AnyFront:
    points = tuple(replace(point, proven=False) for point in front)
    return replace(front, points=points, status="partial", lower=(), verified_by=None)


def shop_front(value: object) -> Front | None:
    """The value, if it is the front of a shop."""
    return value if isinstance(value, Front) and not value.of_model else None


def agree(value: float, other: float) -> bool:
    """Whether a model's value of an objective is the checker's."""
    return math.isclose(value, other, rel_tol=1e-12, abs_tol=TOLERANCE)


def versions(*libraries: str) -> dict[str, str]:
    """The versions of Python, this package and `libraries`, for a result's record."""
    found = {name: version(name) for name in ("milp-sched", *libraries)}
    return {"python": platform.python_version(), **found}
