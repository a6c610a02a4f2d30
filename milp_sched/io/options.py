"""What a user may say about a file of an instance, and the part of it that any file accepts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.tables.sheets import Source
from milp_sched.problems import PROBLEMS


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class TableOptions:
    """The arguments of `read` that only a table has a use for."""

    sheet: str | None = None
    setups: Sequence[Source] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    decimal: str | None = None


def refuse(what: str, **options: Any) -> None:
    """An option that would have no effect is a mistake."""
    for name, value in options.items():
        if value not in (None, (), [], {}):
            raise InputError(f"{flag(name.replace('columns', 'column'))} does not apply to {what}")


def apply_settings(
    data: dict[str, Any], settings: Mapping[str, Any], stages: int
) -> dict[str, Any]:
    """`data` with the settings, such as `permutation`, in place of its own."""
    problem = data["problem"]
    settings = dict(settings)
    for name in settings.keys() - PROBLEMS[problem].model_fields.keys():
        if settings.pop(name):
            raise InputError(f"{flag(name)} does not apply to the problem {problem}")
    if "machines" in settings:
        given = settings["machines"]
        counts = list(given) if hasattr(given, "__len__") else [given]
        if len(counts) not in (1, stages):
            cause = f"--machines has {len(counts)} entries, but there are {stages} stages"
            raise InputError(cause + " before assembly" * ("products" in data))
        settings["machines"] = counts * (stages // len(counts))
    return data | settings
