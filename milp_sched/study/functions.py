"""A user's own function, packed so that it runs on a worker that has none of the user's files."""

import hashlib
import inspect
import site
import sys
import types
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import cloudpickle

from milp_sched.errors import InputError, unknown


@dataclass(frozen=True)
class Packed:
    name: str
    payload: bytes
    """The function, pickled."""
    digest: str
    """What tells one version of the function from another."""
    signature: inspect.Signature

    def require_call(self, options: Mapping[str, Any]) -> None:
        try:
            self.signature.bind(None, seed=1, **options)
        except TypeError as error:
            keywords = ", ".join(f"{key}=..." for key in ("seed", *options))
            call = f"{self.name}(instance, {keywords})"
            raise InputError(f"cannot be called as {call}: {error}") from None


def pack(function: str | Callable[..., Any], home: Path) -> Packed:
    """Pack a callable, `file.py:name` or `package.module:name`."""
    if not isinstance(function, str):
        return _pack_callable(function)
    place, _, name = function.rpartition(":")
    path = (home / place).resolve()
    try:
        text = decode_source(path.read_bytes()) if place.endswith(".py") else None
        module = import_module(place) if text is None else _run_source(str(path), text)
    except (Exception, SystemExit) as error:
        raise InputError(f"{place}: cannot be loaded: {type(error).__name__}: {error}") from None
    functions = [key for key, value in vars(module).items() if callable(value)]
    if name not in functions:
        raise unknown(f"function of {place}", name, functions)
    if text is None:
        return _pack_callable(getattr(module, name))
    payload = cloudpickle.dumps(_InFile(str(path), text, name))
    digest = hashlib.sha256(f"{name}\n{text}".encode()).hexdigest()
    return Packed(name, payload, digest, _signature(getattr(module, name)))


def _pack_callable(function: Callable[..., Any]) -> Packed:
    inner = getattr(function, "func", function)  # see through functools.partial
    module, name = inspect.getmodule(inner), getattr(inner, "__name__", type(inner).__name__)
    file = getattr(module, "__file__", None) or ""
    installed = file.startswith((*site.getsitepackages(), site.getusersitepackages()))
    # A worker cannot import the user's own module, so its functions travel by value.
    by_value = bool(file) and not installed and not _registered(module)
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        payload = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}") from None
    finally:
        if by_value and _registered(module):
            cloudpickle.unregister_pickle_by_value(module)
    code = payload + (Path(file).read_bytes() if installed else b"")
    return Packed(name, payload, hashlib.sha256(code).hexdigest(), _signature(function))


def _registered(module: Any) -> bool:
    return module.__name__ in cloudpickle.list_registry_pickle_by_value()


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    with suppress(ValueError):
        return inspect.signature(function)
    return inspect.signature(lambda *anything, **more: None)  # a compiled function may have none


@dataclass(frozen=True)
class _InFile:
    path: str
    text: str
    name: str

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return getattr(_run_source(self.path, self.text), self.name)(*arguments, **options)


@cache
def _run_source(path: str, text: str) -> types.ModuleType:
    """The module that `text` defines. As in a script, the files beside it can be imported."""
    module = types.ModuleType(f"milp_sched_user_{Path(path).stem}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    exec(compile(text, path, "exec"), vars(module))
    return module
