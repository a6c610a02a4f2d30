"""Instances of named classes. A class, a seed and the options name one instance for good."""

import logging
import re
from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from milp_sched.errors import InputError, located, require_whole
from milp_sched.generators.classes import CLASSES, RECIPES
from milp_sched.generators.draws import Draws
from milp_sched.generators.shops import general_shop
from milp_sched.generators.taillard import taillard
from milp_sched.papers.general_form import general_form, general_settings, split_names
from milp_sched.problems import Instance, from_dict

_ANY_SIZE = {
    "tafsp": ("jobs", "machines"),
    "flow-shop": ("jobs", "stages"),
    "job-shop": ("jobs", "machines"),
}
_GENERAL = ("flow-shop", "job-shop")
_LARGEST_SIZE = 10**6


def instance_classes() -> dict[str, dict[str, Any]]:
    """The name of each class, with its values of the options that `generate` can replace."""
    return {name: _public(arguments) for name, arguments in CLASSES.items()}


def generate(
    name: str,
    seed: int = 1,
    *,
    jobs: int | None = None,
    products: int | None = None,
    parts: int | None = None,
    groups: int | None = None,
    stages: int | None = None,
    machines: int | Sequence[int] | None = None,
    factories: int | None = None,
    objective: str | None = None,
    rules: str | Sequence[str] | None = None,
    objectives: str | Sequence[str] | None = None,
    buffers: str | None = None,
    product_order: bool = False,
) -> Instance:
    """An instance of a class such as `n-wbga/S1`, `job-shop/6x4` or `taillard/ta001`.

    Sizes replace the class's own, and keep its distributions. `rules` are those of a
    `flow-shop/NxS` or a `job-shop/NxM`. `objectives`, `buffers` and `factories` make a `flow-shop`
    of any other class, as in `read`.
    `product_order` adds that assumption of both assembly papers to an `n-wbga` or `trga` class,
    and an `objective` such as `z_score` makes a `group` class use its uncertain due dates. Neither
    changes the numbers drawn.
    """
    arguments, family = _arguments(name), name.partition("/")[0]
    changes = {"jobs": jobs, "products": products, "parts": parts, "groups": groups}
    given = {**changes, "stages": stages, "machines": machines, "objective": objective}
    with located(name):
        require_whole("the seed", seed, 0)
        general = general_settings(objectives, buffers)
        if factories is not None:
            general["factories"] = _like(1, "factories", factories)
        _require_product_order(product_order, family, bool(general))
        if family in _GENERAL:
            arguments.setdefault("machines", None if machines is None else (1,))
            named = [*split_names(rules or ()), *{buffers} - {None, "unlimited"}]
            arguments |= {"rules": named, "objectives": general.get("objectives")}
        elif rules is not None:
            raise InputError("has no rules to set; those are for flow-shop/NxS and job-shop/NxM")
        for key, value in given.items():
            if value is not None and key not in arguments:
                has = ", ".join(_public(arguments)) or "none, being a published instance"
                raise InputError(f"has no {key} to set; it has {has}")
            if key in arguments:
                arguments[key] = _like(arguments[key], key, value)
        if family in _GENERAL:
            arguments["factories"] = general.get("factories")
            return from_dict(general_shop(f"{name}/{int(seed)}", **arguments))
        if family != "taillard":
            drawn = RECIPES[family](Draws(f"{name}/{int(seed)}"), **arguments)
            instance = from_dict(drawn | {"product_order": True} if product_order else drawn)
        else:
            instance = from_dict(taillard(name))
            if seed != 1:
                logging.getLogger("milp_sched").warning("note: %s: every seed gives it", name)
        if not general:
            return instance
        data = general_form(instance, []) | general
        if data.get("buffers", "unlimited") != "unlimited":  # as with the rules of flow-shop/NxS
            data["anticipatory"] = any("setups" in stage for stage in data["stages"])
        return from_dict(data)


def _require_product_order(wanted: Any, family: str, as_flow_shop: bool) -> None:
    if not isinstance(wanted, bool):
        raise InputError(f"product_order must be true or false, not {wanted!r}")
    if wanted and family not in ("n-wbga", "trga"):
        raise InputError("has no product_order to set; that is for the n-wbga and trga classes")
    if wanted and as_flow_shop:
        raise InputError("these options make a flow-shop, which has no product_order")


def _arguments(name: str) -> dict[str, Any]:
    if name in CLASSES:
        return dict(CLASSES[name])
    sizes = re.fullmatch(r"(.+)/([1-9][0-9]{0,8})x([1-9][0-9]{0,8})", str(name))
    if sizes and sizes[1] in _ANY_SIZE:
        return dict(zip(_ANY_SIZE[sizes[1]], map(int, sizes.groups()[1:]), strict=True))
    spellings = {known.lower(): known for known in CLASSES}
    close = get_close_matches(str(name).lower(), spellings, n=1)
    hint = f"did you mean {spellings[close[0]]!r}? " if close else ""
    raise InputError(f"unknown class {name!r}; {hint}`milp-sched generate --list` shows them all")


def _public(arguments: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if not key.startswith("_")}


def _like(own: Any, key: str, value: Any) -> Any:
    """`value`, checked and in the form of the class's `own` value, which it replaces."""
    if value is None or isinstance(own, str):
        return own if value is None else value
    if isinstance(own, tuple):
        counts = value if isinstance(value, Sequence) and value else [value] * len(own)
        return tuple(_like(1, key, count) for count in counts)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{key} must be one whole number, not {value!r}")
    if not 1 <= int(value) <= _LARGEST_SIZE:
        raise InputError(f"{key} must be from 1 to {_LARGEST_SIZE:,}, not {value}")
    return int(value)
