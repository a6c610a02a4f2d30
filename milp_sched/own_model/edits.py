"""What a user has changed in a model from `build_model`, and what that means for its horizon."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.models.editable import Origin
from milp_sched.own_model.linear import Column, Limit, LinearModel, Row
from milp_sched.own_model.reading import read_model
from milp_sched.shop.objectives import Objective

NamedTerms = dict[str, Fraction]
_CHOICE = re.compile(
    r"(stage\[\d+\]\.)?(x|y|w|U|on|before|next|next_on|at_speed|job_speed|in_factory)\["
)
"""The variables that may keep their values when work is moved earlier, in the same order."""
_END = re.compile(r"Cmax$|(C|last_end|factory_end)\[")
"""And those that then only fall."""


class _Parts(NamedTuple):
    """A LinearModel by name, so that two can be compared."""

    columns: dict[str, Column]
    rows: dict[str, tuple[NamedTerms, Limit, Limit, bool]]
    objectives: dict[str, tuple[Objective, NamedTerms]]


def _parts(model: Any, objectives: Iterable[str], horizon: int) -> _Parts:
    model.horizon.value = horizon
    linear = read_model(model, [model.find_component(name) for name in objectives])

    def named(terms: dict[int, Fraction]) -> NamedTerms:
        return {linear.columns[j].name: a for j, a in terms.items()}

    return _Parts(
        {column.name: column for column in linear.columns},
        {row.name: (named(row.terms), row.low, row.high, row.exact) for row in linear.rows},
        {o.name: (o, named(c)) for o, c in zip(linear.objectives, linear.costs, strict=True)},
    )


class Edits:
    def __init__(self, model: Any, names: list[str], origin: Origin) -> None:
        self._origin, self._names, shop = origin, names, origin.instance.shop
        self._built, self._model = origin.build(origin.horizon), model.clone()
        for variable in self._model.component_data_objects(pyo.Var):
            if variable.fixed and variable.value is not None:  # so that it stays in its rows
                variable.bounds, variable.fixed = (variable.value, variable.value), False
        self._own_names = shop.objective_names
        self._base = base = _parts(self._built, self._own_names, origin.horizon)
        self._now = now = _parts(self._model, names, origin.horizon)

        own = dict(zip(self._own_names, shop.objectives, strict=True))
        self.objectives = [
            own[name] if now.objectives[name] == base.objectives.get(name) else None
            for name in names
        ]
        """The shop's objective for each of the user's that is one, unchanged."""
        self._intact = all(now.rows.get(name) == row for name, row in base.rows.items())
        restricted = self._intact and not any(self._loosened())
        raised, touched = self._pushed_up()
        steps = {f"{name}_steps" for name in self._own_names}

        # Work that is moved earlier keeps its order and modes, and no deadline minds that.
        choices = set(filter(_CHOICE.match, base.columns))
        falling = {*filter(_END.match, base.columns), *steps}
        self.delay_nothing = restricted and raised <= choices and touched <= choices | falling
        """Whether the argument for the horizon of the unchanged problem still holds."""

        # The horizon bounds these too, though they may lie above every completion time.
        ends = {n for n, column in base.columns.items() if column.high == origin.horizon}
        ends = {name for name in ends if not name.startswith("C[")}
        ends |= {f"{o.name}_steps" for o in shop.objectives if o.formula == "makespan"}
        self.end_with_a_job = restricted and all(self.objectives) and not raised & ends
        """Whether only a job's late end can pass the horizon, and then costs what it used to."""

    def _loosened(self) -> Iterator[bool]:
        for name, old in self._base.columns.items():
            new = self._now.columns.get(name)
            yield new is None or old.integer != new.integer
            if new is not None:
                yield old.low is not None and (new.low is None or new.low < old.low)
                yield old.high is not None and (new.high is None or new.high > old.high)

    def _pushed_up(self) -> tuple[set[str], set[str]]:
        """The built variables that the changes limit from below, and all that they limit.

        An objective of the user's own counts as a limit from above on its value.
        """
        raised, touched = set(), set()
        for name, old in self._base.columns.items():
            if (new := self._now.columns.get(name, old)) != old:
                touched.add(name)
                raised |= {name} if new.low != old.low else set()
        for key, (terms, low, high, _) in self._now.rows.items():
            if key not in self._base.rows:
                touched |= (built := terms.keys() & self._base.columns.keys())
                raised |= {name for name in built if (low if terms[name] > 0 else high) is not None}
        for name, own in zip(self._names, self.objectives, strict=True):
            if own is None:
                costs = self._now.objectives[name][1]
                touched |= (built := costs.keys() & self._base.columns.keys())
                raised |= {name for name in built if costs[name] < 0}
        return raised, touched

    def lengthened(self, horizon: int) -> LinearModel | None:
        """The same changes, made to the model of a longer horizon, if they carry over."""
        mine = _parts(self._model, self._names, horizon)
        base = _parts(self._built, self._own_names, horizon)
        fresh = _parts(self._origin.build(horizon), self._own_names, horizon)
        if not self._intact and fresh.rows != base.rows:
            return None
        rows = _merged(mine.rows, base.rows, fresh.rows)
        goals = _merged(mine.objectives, base.objectives, fresh.objectives)
        objectives, costs = zip(*(goals[name] for name in self._names), strict=True)
        columns = []
        for name in dict.fromkeys(n for t in (*costs, *(r[0] for r in rows.values())) for n in t):
            versions = [part.columns.get(name) for part in (mine, base, fresh)]
            if versions[1] and not versions[2]:
                return None
            if all(versions):
                fields = zip(*filter(None, versions), strict=True)
                columns.append(Column._make(new if own == old else own for own, old, new in fields))
            else:
                columns.append(next(filter(None, versions)))
        number = {column.name: j for j, column in enumerate(columns)}

        def numbered(terms: NamedTerms) -> dict[int, Fraction]:
            return {number[name]: a for name, a in terms.items()}

        listed = [Row(name, numbered(row[0]), *row[1:]) for name, row in rows.items()]
        return LinearModel(columns, listed, list(objectives), list(map(numbered, costs)))


def _merged(mine: dict[str, Any], base: dict[str, Any], fresh: dict[str, Any]) -> dict[str, Any]:
    """The user's version of whatever they changed, and the fresh version of the rest."""
    chosen = {k: (fresh if mine.get(k) == base.get(k) else mine).get(k) for k in mine | fresh}
    return {key: part for key, part in chosen.items() if part is not None}
