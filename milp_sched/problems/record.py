"""Validated, frozen records whose faults are reported as one InputError."""

from collections.abc import Iterable
from numbers import Integral
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from milp_sched.errors import InputError, unknown

LARGEST = 10**12


def require_whole(name: str, value: Any, least: int) -> None:
    """For an argument that is no field of a record."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


def _not_a_word(value: Any) -> Any:
    # Strict integers would also turn down 2.0 and NumPy's.
    if isinstance(value, bool | str):
        raise ValueError("must be a whole number")
    return value


Time = Annotated[float, Field(strict=True, ge=0, le=LARGEST, allow_inf_nan=False)]
PositiveTime = Annotated[float, Field(strict=True, gt=0, le=LARGEST, allow_inf_nan=False)]
Weight = Time
Times = Annotated[tuple[Time, ...], Field(min_length=1)]
_Count = Annotated[int, Field(ge=1, le=10**6), BeforeValidator(_not_a_word)]
Machines = Annotated[tuple[_Count, ...], Field(min_length=1)]
Flag = Annotated[bool, Field(strict=True)]

Path = tuple[str | int, ...]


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
    "bool_type": "must be true or false",
}


def _first_fault(record: type[BaseModel], error: ValidationError) -> FieldError:
    faults = error.errors(include_url=False)
    # A misspelt key is also reported as a missing one, and the misspelling says more.
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    path, kind, context = fault["loc"], fault["type"], fault.get("ctx", {})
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
            inner: Any = record.model_fields[key].annotation
            while get_args(inner):
                inner = get_args(inner)[0]
            record = inner
    return list(record.model_fields)
