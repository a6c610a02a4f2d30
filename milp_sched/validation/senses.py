"""Which objectives are maximised, and whose values were saved with the opposite sign.

`negated` applies to the candidates' bare points, except under a heading that states the sense, and
to a bare reference whose values have the same sign as theirs.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from milp_sched.errors import InputError
from milp_sched.io.point_columns import ORDINALS, objective_of, same_objective
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.objectives import FORMULAS, MAXIMISE, MINIMISE

log = logging.getLogger("milp_sched")

Chosen = int | str | Iterable[int | str] | None
"""Objectives by name or by number from 1: one, a list, or a text with commas between."""


@dataclass(frozen=True)
class Signs:
    """What the user has said. `negated` is None if nothing, and empty if none is negated."""

    maximise: Chosen = None
    negated: Chosen = None


class Values(NamedTuple):
    """All points of one front, table or array, as they were given."""

    name: str
    points: Floats
    senses: Sequence[int | None]
    """Those that it states itself. Its values of such an objective are never negated."""
    headings: Sequence[str]
    is_reference: bool


def settle_signs(
    sources: Sequence[Values], names: Sequence[str], senses: list[int | None], signs: Signs | None
) -> tuple[list[int], Floats]:
    """Each objective's sense, and the [source, objective] factors that undo any negation.

    `senses` are those that are known already. Without `signs`, all values stand as they are.
    """
    for source in sources:
        for k, sense in enumerate(source.senses):
            if sense and senses[k] not in (None, sense):
                cause = f"its {ORDINALS[k]} objective has the opposite sense"
                raise InputError(f"{source.name}: {cause} to what it is compared with")
            senses[k] = sense or senses[k]
    factors = np.ones((len(sources), len(senses)))
    if signs is not None:
        spellings = [[name, *(s.headings[k] for s in sources)] for k, name in enumerate(names)]
        for k, by_name in _places("maximise", signs.maximise, spellings).items():
            # A number is easily that of another column, as a makespan goes first.
            if senses[k] == MINIMISE or (not senses[k] and not by_name and _of_a_shop(names[k])):
                advice = "if its values have the opposite sign, use `negated`"
                raise InputError(f"maximise: {_called(k, names)} is minimised; {advice}")
            senses[k] = MAXIMISE
        negated = _places("negated", signs.negated, spellings)
        for k, name in enumerate(names):
            if k in negated:
                senses[k] = senses[k] or (MINIMISE if _of_a_shop(name) else MAXIMISE)
                factors[:, k] = _undone(sources, k, names)
            if k in negated or signs.negated is None:
                _require_like_signs(sources, factors[:, k], k, names, senses[k])
    return [sense or MINIMISE for sense in senses], factors


def _places(option: str, chosen: Chosen, spellings: Sequence[Sequence[str]]) -> dict[int, bool]:
    """The index of each chosen objective, and whether it was given by name."""
    if chosen is None:
        return {}
    if isinstance(chosen, str) and not any(chosen in names for names in spellings):
        chosen = [] if chosen == "none" else chosen.split(",")
    places = {}
    is_one = isinstance(chosen, str | Integral) or not isinstance(chosen, Iterable)
    for given in [chosen] if is_one else chosen:  # type: ignore[union-attr]
        word = str(given).strip()
        exact = [k for k, names in enumerate(spellings) if word and word in names]
        alike = [k for k, names in enumerate(spellings) if word and same_objective(word, names[0])]
        numbers = [str(k + 1) for k in range(len(spellings))]
        if word in numbers:
            places[numbers.index(word)] = False
        elif len(named := exact or alike) == 1:
            places[named[0]] = True
        else:
            choices = ", ".join([*numbers, *(names[0] for names in spellings if names[0])])
            raise InputError(f"{option}: there is no objective {word!r}; choose from {choices}")
    return places


def _undone(sources: Sequence[Values], k: int, names: Sequence[str]) -> list[int]:
    """-1 for each source that holds this objective negated.

    The candidates do. So does a reference whose values all have the same sign as theirs.
    """
    factors = [1 if s.senses[k] or s.is_reference else -1 for s in sources]
    theirs = {_sign(s, k) for s, factor in zip(sources, factors, strict=True) if factor < 0} - {0}
    for j, source in enumerate(sources):
        if source.is_reference and not source.senses[k] and theirs == {_sign(source, k)}:
            factors[j] = -1
            log.warning("note: %s: %s is read as negated here too", source.name, _called(k, names))
    return factors


def _require_like_signs(
    sources: Sequence[Values], factors: Floats, k: int, names: Sequence[str], sense: int | None
) -> None:
    """Libraries that only minimise save a maximised objective negated, and others the reverse."""
    signs = [_sign(source, k) * factor for source, factor in zip(sources, factors, strict=True)]
    for source, sign, factor in zip(sources, signs, factors, strict=True):
        if source.senses[k]:
            continue
        others = [other for other, theirs in zip(sources, signs, strict=True) if theirs * sign < 0]
        if sign < 0 and sense != MAXIMISE and _of_a_shop(names[k]):
            rival = "and no schedule has such values"
        elif sense == MAXIMISE and others and (sign < 0 or others[0].senses[k]):
            rival = f"unlike those of {others[0].name}"
        elif sense is None and sign < 0 and any(_mirrors(source, other, k) for other in others):
            rival = f"and mirror those of {others[0].name}"
        else:
            continue
        word = "negative" if sign < 0 else "positive"
        if factor < 0:
            cause = f"once negated, its values of {_called(k, names)} are all {word}, {rival}"
            advice = "to read a column as it stands, end its heading with (maximise) or (minimise)"
        else:
            cause = f"its values of {_called(k, names)} are all {word}, {rival}"
            advice = (
                f"if they were saved negated, give --negated {k + 1}, and otherwise --negated none "
                f"(in Python or a study, negated = [{k + 1}] or [])"
            )
        raise InputError(f"{source.name}: {cause}; {advice}")


def _mirrors(source: Values, other: Values, k: int) -> bool:
    """Whether, of an objective with a name, its negated values overlap the other's range."""
    mine, theirs = -source.points[:, k], other.points[:, k]
    return bool(other.headings[k]) and mine.min() <= theirs.max() and theirs.min() <= mine.max()


def _sign(source: Values, k: int) -> int:
    """1 or -1 if all values but any zeros have that sign, and otherwise 0."""
    values = source.points[:, k]
    return int((values > 0).any()) - int((values < 0).any())


def _of_a_shop(name: str) -> bool:
    """Whether this is a shop's objective that is always minimised, and never negative."""
    return objective_of(name) in FORMULAS


def _called(k: int, names: Sequence[str]) -> str:
    return f"objective {k + 1} ({names[k]})" if names[k] else f"objective {k + 1}"
