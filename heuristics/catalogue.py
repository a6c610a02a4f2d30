"""The algorithms by name, and their settings."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from milp_sched.errors import InputError, listed, located, require_whole, unknown
from milp_sched.heuristics.algorithms import GENETIC
from milp_sched.heuristics.decoders.layout import waits_by_default
from milp_sched.heuristics.encodings import encoding_of
from milp_sched.heuristics.settings import TWO, Decoding, Genetic
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.record import Record

Settings = TypeVar("Settings", bound=Record)

ALGORITHMS: dict[str, type[Record]] = {
    "memetic": Record,
    **{name: module.Settings for name, module in GENETIC.items()},
    "enumerate": Decoding,
}


def algorithm_settings(instance: Instance, algorithm: str, **changes: Any) -> dict[str, Any]:
    """The settings that the algorithm would use on this instance, after the given changes.

    For a genetic algorithm they include `generations`. Nothing is run, so this is also a quick way
    to check that the changes are valid.
    """
    generations = whole("generations", changes.pop("generations", None), 0)
    settings, paper_generations = resolve(instance, algorithm, changes, generations)
    counted = {"generations": paper_generations if generations is None else generations}
    return {**settings.model_dump(), **(counted if algorithm in GENETIC else {})}


def resolve(
    instance: Instance, algorithm: str, changes: Mapping[str, Any], generations: int | None
) -> tuple[Record, int | None]:
    """The paper's settings with the user's changes, and the paper's count of generations."""
    require_instance(instance)
    instance._require_data()
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    waits = waits_by_default(instance, algorithm)  # refuses a shop that it does not know
    _require_count(algorithm, len(instance.shop.objectives))
    model, paper = ALGORITHMS[algorithm], {}
    with located(algorithm):
        if issubclass(model, Genetic):
            source = model if changes.get("like") is None else _settings_of(changes["like"])
            paper = source.paper(encoding_of(instance, Decoding()).size)
        elif generations is not None:
            raise InputError("has no generations; limit its evaluations or its time")
        if issubclass(model, Decoding):
            paper["optimal_timing"] = waits
        count = paper.pop("generations", None)
        return checked(model, {**paper, **changes}), count


def _require_count(algorithm: str, count: int) -> None:
    def takes(name: str) -> bool:
        return name not in GENETIC or count in GENETIC[name].Settings.objective_counts

    if not takes(algorithm):
        least = "" if GENETIC[algorithm].Settings.objective_counts == TWO else "or more "
        others = listed([name for name in ("memetic", *GENETIC) if takes(name)], "or")
        raise InputError(
            f"{algorithm} is defined only for two {least}objectives, and this shop has {count}; "
            f"use {others}"
        )


def _settings_of(algorithm: Any) -> type[Genetic]:
    with located("like"):
        if not isinstance(algorithm, str) or algorithm.lower() not in GENETIC:
            raise unknown("genetic algorithm", algorithm, GENETIC)
    return GENETIC[algorithm.lower()].Settings


def checked(model: type[Settings], values: Mapping[str, Any]) -> Settings:
    for key, value in values.items():
        if not model.model_fields:
            raise InputError(f"has no settings, but was given {key!r}")
        if key not in model.model_fields:
            raise unknown("setting", key, model.model_fields)
        if isinstance(value, bool) and model.model_fields[key].annotation is not bool:
            raise InputError(f"{key}: is not a switch, and cannot be {value}")
    return model(**values)


def whole(name: str, value: Any, least: int, most: int = 2**128) -> int | None:
    """None, or a whole number such as 5 or 1e6."""
    if value is None:
        return None
    integral = isinstance(value, float) and value.is_integer()
    require_whole(name, int(value) if integral else value, least)
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value!r}")
    return int(value)


def described_settings() -> Iterator[tuple[str, str, str]]:
    """Each setting, the algorithms that have it, and what it means."""
    users: dict[tuple[str, str], list[str]] = {}
    for algorithm, model in ALGORITHMS.items():
        for key, field in model.model_fields.items():
            meaning = str(field.description)
            if get_origin(field.annotation) is Literal:
                meaning += f" ({', '.join(get_args(field.annotation))})"
            users.setdefault((key, meaning), []).append(algorithm)
    for (key, meaning), names in users.items():
        yield key, ", ".join(names).replace(", ".join(GENETIC), "every GA"), meaning
