"""Strict JSON in, and readable JSON out."""

import json
from pathlib import Path
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.files import PathLike, write_text
from milp_sched.problems.record import FieldError


class _Repeated(dict[str, Any]):
    """An object in which `key` stood twice."""

    key: str


def read_json(path: PathLike) -> Any:
    """Parse a file. The caller puts the file's name in front of any error."""
    repeated = False

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeated
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                repeated, found = True, _Repeated(found)
                found.key = key
            found[key] = value
        return found

    try:
        data = json.loads(Path(path).read_bytes(), object_pairs_hook=to_object)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start}: not UTF-8 text; save the file as UTF-8") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    if repeated:
        _report_repeat(data, ())
    return data


def _report_repeat(value: Any, path: tuple[str | int, ...]) -> None:
    if isinstance(value, _Repeated):
        raise FieldError(path, f"the key {value.key!r} is repeated")
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _report_repeat(item, (*path, key))


def to_json(value: Any, indent: str = "") -> str:
    """JSON with a line for each job, point or row of a table."""
    inner = indent + " "
    if isinstance(value, dict) and any(map(_is_table, value.values())):
        lines = [f"{inner}{json.dumps(k)}: {to_json(v, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if _is_table(value) and not isinstance(value, dict):
        return "[\n" + ",\n".join(inner + to_json(v, inner) for v in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _is_table(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], dict | list | tuple)
    return isinstance(value, dict)


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, to_json(value) + "\n")
