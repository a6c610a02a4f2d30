"""Validated, frozen records whose faults are reported as one InputError."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
)

from milp_sched.errors import InputError, unknown

LARGEST = 10**12


def _not_a_word(value: Any) -> Any:
    # Strict integers would also turn down 2.0 and NumPy's.
    if isinstance(value, bool | str):
        raise ValueError("must be a whole number")
    return value


Time = Annotated[float, Field(strict=True, ge=0, le=LARGEST, allow_inf_nan=False)]
PositiveTime = Annotated[float, Field(strict=True, gt=0, le=LARGEST, allow_inf_nan=False)]
Weight = Time
Times = Annotated[tuple[Time, ...], Field(min_length=1)]
Count = Annotated[int, Field(ge=1, le=10**6), BeforeValidator(_not_a_word)]
Places = Annotated[int, Field(ge=0, le=10**6), BeforeValidator(_not_a_word)]
Machines = Annotated[tuple[Count, ...], Field(min_length=1)]
Name = Annotated[str, Field(min_length=1)]
Flag = Annotated[bool, Field(strict=True)]

Path = tuple[str | int, ...]

_FORMS = "(one)", "(list)", "(by name)"
ONE, LIST, BY_NAME = map(Tag, _FORMS)
ONE_OR_LIST = Discriminator(lambda value: _FORMS[_is_list(value)])
"""For a key that takes either form, so that a fault is reported for the form that was meant."""
ONE_LIST_OR_BY_NAME = Discriminator(
    lambda value: _FORMS[2 if isinstance(value, dict) else _is_list(value)]
)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


class FieldError(InputError):
    """A fault at a known place of a record, such as `("jobs", 2, "times", 0)`."""

    def __init__(self, path: Iterable[str | int], cause: str) -> None:
        self.path, self.cause = tuple(path), cause
        super().__init__(f"{spell(self.path)}: {cause}" if self.path else cause)

    def __reduce__(self) -> tuple[Any, ...]:
        return FieldError, (self.path, self.cause)


def spell(path: Path) -> str:
    """`jobs[2].times[0]`"""
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _first_fault(type(self), error) from None

    # Without this mark Pydantic would call __init__ on nested records too, and lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


_CAUSES = {
    "greater_than_equal": "must be at least {ge:g}",
    "greater_than": "must be greater than {gt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "tuple_type": "must be a list",
    "model_type": "must be an object with keys",
    "dict_type": "must be an object that maps machines' names to numbers",
    "bool_type": "must be true or false",
}


def _first_fault(record: type[BaseModel], error: ValidationError) -> FieldError:
    faults = error.errors(include_url=False)
    # A misspelt key is also reported as a missing one, and the misspelling says more.
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    path = tuple(part for part in fault["loc"] if part not in _FORMS)
    kind, context = fault["type"], fault.get("ctx", {})
    if isinstance(inner := context.get("error"), FieldError):
        return FieldError((*path, *inner.path), inner.cause)
    if kind == "extra_forbidden":
        return FieldError(path[:-1], str(unknown("key", path[-1], _keys(record, path[:-1]))))
    if kind == "missing":
        return FieldError(path, "is missing")
    if kind in ("too_short", "string_too_short"):
        return FieldError(path, "must not be empty")
    value = fault["input"]
    if isinstance(value, float) and value != value:
        kind = "finite_number"
    cause = _CAUSES[kind].format(**context) if kind in _CAUSES else fault["msg"]
    cause = cause.replace("Input should", "must").removeprefix("Value error, ")
    return FieldError(path, f"{cause}, not {'null' if value is None else repr(value)[:40]}")


def _keys(record: type[BaseModel], path: Path) -> list[str]:
    """The keys of the record that `path` leads to."""
    for key in path:
        if isinstance(key, str):
            record = next(_records(record.model_fields[key].annotation))
    return list(record.model_fields)


def _records(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _records(inner)
