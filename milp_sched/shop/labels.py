"""What pictures and tables call a shop's objectives, stages and machines."""

from milp_sched.shop.objectives import FORMULAS
from milp_sched.shop.shop import Shop


def in_unit(text: str, unit: str | None) -> str:
    """`Time (min)`"""
    return f"{text} ({unit})" if unit else text


def objective_units(shop: Shop) -> tuple[str | None, ...]:
    return tuple(shop.time_unit if FORMULAS[f].is_a_time else None for f in shop.formulas)


def objective_headings(shop: Shop) -> tuple[str, ...]:
    """For a table: `flow_time (min)`."""
    return tuple(map(in_unit, shop.objective_names, objective_units(shop)))


def objective_labels(shop: Shop) -> tuple[str, ...]:
    """For an axis: `Weighted flow time (min)`."""
    return tuple(map(in_unit, (o.label for o in shop.objectives), objective_units(shop)))


def objective_words(shop: Shop) -> tuple[str, ...]:
    """For a picture: `flow time`. The papers' `cost` is called what its axis calls it."""
    return tuple(
        objective.label.lower() if objective.name == "cost" else objective.name.replace("_", " ")
        for objective in shop.objectives
    )


def values_in_words(shop: Shop, values: tuple[float, ...]) -> str:
    """`flow time 31 min, energy 40`"""
    facts = zip(objective_words(shop), values, objective_units(shop), strict=True)
    return ", ".join(f"{name} {round(x, 6)} {unit or ''}".rstrip() for name, x, unit in facts)


def stage_name(shop: Shop, stage: int) -> str | None:
    """The user's own name, if there is one. Stages count from 1, as in a schedule."""
    return shop.stage_names[stage - 1] if 0 < stage <= len(shop.stage_names) else None


def machine_name(shop: Shop, stage: int, machine: int) -> str | None:
    names = shop.machine_names[stage - 1] if 0 < stage <= len(shop.machine_names) else ()
    return names[machine - 1] if 0 < machine <= len(names) else None


def place_names(shop: Shop, stage: int, machine: int) -> tuple[str | int, str | int]:
    """A stage and its machine, each by its name, or by its number if it has none."""
    return stage_name(shop, stage) or stage, machine_name(shop, stage, machine) or machine
