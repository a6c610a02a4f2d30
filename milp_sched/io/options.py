"""What a user may say about a file of an instance, and the part of it that any file accepts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.shop_options import SHOP_SETTINGS, with_buffer, with_power
from milp_sched.io.tables.sheets import Source
from milp_sched.papers.general_form import general_form
from milp_sched.problems import PROBLEMS, Instance, from_dict
from milp_sched.shop.record import FieldError

Ask = Callable[[list[str]], list[str] | None]
"""Which of these unclear columns are stages. The others are left out, and None refuses all."""
_GENERAL = ("flow-shop", "job-shop")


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
    hidden: str | None = None
    encoding: str | None = None
    orientation: str | None = None
    ask: Ask | None = None

    def refuse_for(self, what: str) -> None:
        """Those that would have no effect on any other file."""
        if "time" in self.columns.values():
            raise InputError(f"--times and --column do not apply to {what}")
        names = ("sheet", "setups", "columns", "ignore", "decimal", "hidden")
        refuse(what, **{name: getattr(self, name) for name in names})


def refuse(what: str, **options: Any) -> None:
    """An option that would have no effect is a mistake."""
    for name, value in options.items():
        if value not in (None, (), [], {}):
            raise InputError(f"{flag(name.replace('columns', 'column'))} does not apply to {what}")


def makes_general(problem: str | None, settings: Mapping[str, Any]) -> bool:
    return problem == "flow-shop" or bool(
        settings.keys() & {"objectives", "buffers", *SHOP_SETTINGS}
    )


def settle(
    instance: Instance, problem: str | None, settings: Mapping[str, Any], notes: list[str]
) -> Instance:
    """The instance as `problem`, with the settings, such as `permutation`, in place of its own."""
    converts = problem == "flow-shop" and instance.problem != "job-shop"
    if problem not in (None, instance.problem) and not converts:
        raise InputError(f"it holds the problem {instance.problem}, not {problem}")
    if not settings and problem in (None, instance.problem):
        return instance
    return build(instance.to_dict(), problem, settings, notes)


def build(
    data: dict[str, Any], problem: str | None, settings: Mapping[str, Any], notes: list[str]
) -> Instance:
    """As `settle`, from the JSON of an instance."""
    settings = dict(settings)
    if makes_general(problem, settings) and data["problem"] not in _GENERAL:
        own = {"product_order", "objective"}
        if "products" in data and len(settings.get("machines", ())) <= len(data["machines"]):
            own.add("machines")  # those before assembly, as without the conversion
        before = {name: settings.pop(name) for name in own & settings.keys()}
        data = general_form(build(data, None, before, notes), notes, settings.get("buffers"))
    places = settings.pop("buffer", None)
    powers = {key: settings.pop(key) for key in ("power", "idle_power") if key in settings}
    data = _with_settings(data, settings)
    if places is not None:
        data = with_buffer(data, places)
    for key, values in powers.items():
        data = with_power(data, key, values)
    try:
        return from_dict(data)
    except FieldError as error:
        if error.path != ("anticipatory",) or "buffer" not in error.cause:
            raise
        rule = "blocking or no-wait" if "buffers is" in error.cause else "finite buffers"
        cause = f"with {rule}, setups must be able to run before their job arrives"
        raise InputError(f"{cause}; give --anticipatory") from None


def _with_settings(data: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    problem = data["problem"]
    if problem == "job-shop":
        refuse(
            "a job-shop, whose operations name their machines", machines=settings.get("machines")
        )
    counts = settings.pop("machines", None) if problem != "tafsp" else None
    for name in sorted(settings.keys() - PROBLEMS[problem].model_fields.keys()):
        if settings.pop(name):
            mistaken = name == "objective" and problem in _GENERAL
            hint = "; give --objectives A,B" if mistaken else ""
            raise InputError(f"{flag(name)} does not apply to the problem {problem}{hint}")
    if counts is None:
        return data | settings
    stages = len(data["stages" if problem == "flow-shop" else "machines"])
    if len(counts) not in (1, stages):
        cause = f"--machines has {len(counts)} entries, but there are {stages} stages"
        raise InputError(f"{cause} before assembly" if "products" in data else cause)
    counts = counts * (stages // len(counts))
    if data.get("permutation") and any(count != 1 for count in counts):
        settings.setdefault("permutation", False)
    if problem != "flow-shop":
        pairs = zip(data.get("machine_names", ()), counts, strict=False)
        names: list[Any] = [own if len(own) == count else [] for own, count in pairs]
        return data | settings | {"machines": counts, "machine_names": names * any(names)}
    return data | settings | {"stages": [_recounted(data, *pair) for pair in enumerate(counts)]}


def _recounted(data: dict[str, Any], s: int, count: int) -> dict[str, Any]:
    """A stage of a flow-shop with so many machines. Only identical ones can be added or removed."""
    stage = data["stages"][s]
    machines = stage.get("machines", 1)
    listed = isinstance(machines, list)
    if count == (len(machines) if listed else machines):
        return stage
    if (listed and any(machines)) or any(isinstance(j["times"][s], list) for j in data["jobs"]):
        cause = f"--machines cannot change stage {s + 1}, whose machines are given one by one"
        raise InputError(cause)
    return stage | {"machines": count}
