"""What all instance types share: names, the time step, and the conversion to a Shop."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from milp_sched.errors import InputError
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.grid import Grid
from milp_sched.shop.objectives import plain
from milp_sched.shop.record import FieldError, Path, Record, spell
from milp_sched.shop.rules import Rule
from milp_sched.shop.shop import Shop

_NO_TIMES = "weight", "due_sd", "power", "powers", "costs", "speeds", "energy"
"""How the keys end whose numbers need not lie on the time step."""


class Named(Record):
    name: str | None = Field(default=None, min_length=1)


class Instance(Record):
    """An instance of any of the problems. It is validated when made, and never changes."""

    problem: str

    def _named(self) -> Iterator[tuple[Path, Named, str]]:
        """Everything that bears a name: its place, itself, and its name by number."""
        raise NotImplementedError

    def _to_shop(self) -> Shop:
        """Check the shapes, and lay the instance out."""
        raise NotImplementedError

    @cached_property
    def shop(self) -> Shop:
        """The instance as operations, modes and arcs, in whole time steps."""
        return self._to_shop()

    @property
    def grid(self) -> Grid:
        """The same as jobs by stages, for code whose `Scope` admits no routes."""
        if not isinstance(self.shop, Grid):
            raise InputError(f"this is for flow shops, and does not know the rule {Rule.ROUTES}")
        return self.shop

    @model_validator(mode="after")
    def _validate(self) -> Self:
        _ = self.shop
        return self

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON file holds it."""
        return {"problem": self.problem, **_tidy(self.model_dump(exclude_defaults=True))}

    @cached_property
    def fingerprint(self) -> str:
        """A digest that is equal for equal data, however the file spelt it."""
        digest = hashlib.sha256(self.problem.encode())
        for value in self._identity():
            if isinstance(value, np.ndarray):
                digest.update(repr(value.shape).encode() + (value + 0.0).astype("<f8").tobytes())
            else:
                digest.update(json.dumps(value).encode())
        return digest.hexdigest()[:16]

    def _identity(self) -> list[Any]:
        """What the fingerprint is made of. Study folders are keyed by it, so it never changes."""
        shop = self.grid
        cost = shop.formulas[-1].removeprefix("earliness_")
        return [
            *(shop.names, shop.steps_per_unit, str(shop.objectives[-1].step), cost),
            *(shop.anticipatory, shop.permutation, shop.product_order),
            *(shop.times, shop.machines, shop.parent, shop.family, shop.setups),
            *(shop.initial_setups, shop.due, shop.due_sd, shop.earliness, shop.tardiness),
        ]

    def model_copy(self, *, update: Any = None, deep: bool = False) -> Self:
        """A changed copy, validated afresh. Pydantic's own would keep the old `shop`."""
        return type(self)(**{**self.model_dump(), **(update or {})})

    def _require_data(self) -> None:
        """Refuse to search for a front if an objective lacks its data. Such a file still opens."""

    def _with_makespan_first(self) -> "Instance":
        """The same shop with its objectives exchanged, if the makespan is the second."""
        return self

    def _names(self) -> dict[Path, str]:
        """The name at each place: the given one, or else the numbered one."""
        given: dict[str, Path] = {}
        for path, item, _ in self._named():
            if item.name is not None and given.setdefault(item.name, path) != path:
                cause = f"{item.name!r} is already the name of {spell(given[item.name])}"
                raise FieldError((*path, "name"), cause)
        names = {}
        for path, item, numbered in self._named():
            while numbered in given:
                numbered += "'"
            names[path] = item.name or numbered
        return names

    def _steps_per_unit(self, *arrays: Floats) -> int:
        """The coarsest time step on which all these times lie."""
        for steps in (1, 10, 100, 1000):
            if all(_on_grid(array, steps).all() for array in arrays):
                return steps
        path, value = next(
            (path, value)
            for path, value in _numbers(self.model_dump())
            if not any(str(key).endswith(_NO_TIMES) for key in path)
            and not (path[0] == "tariff" and path[-1] == 1)
            and not _on_grid(value, 1000)
        )
        advice = "change the unit, or read the file with --round 3"
        raise FieldError(path, f"{value!r} has more than three decimals; {advice}")


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        kind = type(instance).__name__
        raise InputError(f"expected an instance, not a {kind}; `read` and `generate` give one")


def require_length(path: Path, values: Sequence[Any], length: int, of: str) -> None:
    if len(values) != length:
        raise FieldError(path, f"has {len(values)} entries but needs {length}, one for each {of}")


def require_distinct(path: Path, names: Iterable[str | float | None], *key: str) -> None:
    first: dict[str | float, int] = {}
    for k, name in enumerate(names):
        if name is not None and first.setdefault(name, k) != k:
            cause = f"{name!r} is already given at {spell((*path, first[name]))}"
            raise FieldError((*path, k, *key), cause)


def _on_grid(values: Any, steps: int) -> Any:
    # The allowance forgives floating-point noise such as 0.1 + 0.2, and no real digit.
    noise = np.minimum(values * 1e-12, np.maximum(1e-6, np.spacing(values)))
    return np.abs(values - np.rint(values * steps) / steps) <= noise


def _numbers(value: Any, path: Path = ()) -> Iterator[tuple[Path, float]]:
    if isinstance(value, float):
        yield path, value
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _numbers(item, (*path, key))


def _tidy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_tidy(item) for item in value]
    return plain(value) if isinstance(value, float) else value
