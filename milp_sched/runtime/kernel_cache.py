"""Numba's cache, made safe against upgrades and damage.

Numba stamps an entry with the source of the kernel's own file alone. But a kernel also has built
into it the kernels, constants and NamedTuples that its file imports, and the order of the fields
of its arguments. An entry here counts only if all of that is as it was, and its checksum holds.
"""

import hashlib
import pickle
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numba import types
from numba.core import caching

from milp_sched.runtime.pipeline import Intermediate, replaced

_IMPORT = re.compile(
    r"^ *(?:import (milp_sched[\w.]*)|from (milp_sched[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)


@cache
def _source(module: str) -> bytes | None:
    """The text of one of our modules, found without importing it. None if there is none."""
    parts = module.split(".")
    try:
        spec = find_spec(".".join(parts[:2]))
    except (ImportError, ValueError):
        return None
    if spec is None or spec.origin is None:
        return None
    files = [Path(spec.origin)]
    if parts[2:]:
        stem = files[0].with_name(parts[2]).joinpath(*parts[3:])
        is_package = bool(spec.submodule_search_locations)
        files = [stem.with_suffix(".py"), stem / "__init__.py"] if is_package else []
    return next((file.read_bytes() for file in files if file.is_file()), None)


@cache
def _imports(module: str) -> list[str]:
    found = []
    for whole, parent, names in _IMPORT.findall((_source(module) or b"").decode()):
        found += [whole or parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return [name for name in found if _source(name) is not None]


@cache
def source_stamp(module: str) -> str:
    """A digest of a module, and of all of ours that it imports, directly or not."""
    reached, waiting = {module}, [module]
    while waiting:
        new = set(_imports(waiting.pop())) - reached
        reached |= new
        waiting += new
    digest = hashlib.sha256()
    for name in sorted(reached):
        digest.update(name.encode() + hashlib.sha256(_source(name) or b"").digest())
    return digest.hexdigest()


def _fields(kinds: Any) -> Iterator[Any]:
    """The names of the fields of the NamedTuples among these Numba types."""
    for kind in getattr(kinds, "args", kinds):
        if isinstance(kind, types.BaseTuple):
            yield getattr(kind, "fields", ()), list(_fields(kind))


class _Files(caching.IndexDataCacheFile):
    """An entry's checksum covers its key too, since the index and the data are written apart."""

    def _checksum(self, key: Any, data: bytes) -> bytes:
        identity = repr((self._source_stamp, self._version, list(_fields(key[0])), str(key)))
        return hashlib.sha256(identity.encode() + data).digest()

    def save(self, key: Any, data: Any) -> None:
        dumped = self._dump(data)
        super().save(key, (self._checksum(key, dumped), dumped))

    def load(self, key: Any) -> Any:
        checksum, dumped = super().load(key) or (None, b"")
        return pickle.loads(dumped) if checksum == self._checksum(key, dumped) else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling can raise anything
            return {}


class _Entries(caching.CompileResultCacheImpl):
    def rebuild(self, context: Any, payload: Any) -> Any:
        _, kind, _ = payload[0]
        if kind != Intermediate.KIND:
            return super().rebuild(context, payload)
        with replaced(context.codegen(), "_library_class", Intermediate):
            return super().rebuild(context, payload)


class KernelCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    _impl_class = _Entries

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), source_stamp(function.__module__)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)
