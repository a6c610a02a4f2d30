"""Compiling kernels with Numba, and caching them wherever that is possible."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_thread = threading.local()
_scratch: list[tempfile.TemporaryDirectory[str]] = []


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached and free of the GIL.

    The cache does not notice a change to a callee in another file, so kernels that call each
    other belong in one file.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(cache=_cache_for_this_run(), nogil=True, **options)(function)


def _cache_for_this_run() -> bool:
    """Cache in a temporary folder, through which another process can compile for this one."""
    try:
        _scratch.append(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    except OSError:
        return False
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _scratch[-1].name
    return True


def announce(what: str) -> None:
    later = "to keep the result, set NUMBA_CACHE_DIR" if _scratch else "later runs reuse the result"
    logging.getLogger("milp_sched").warning(f"Compiling {what}; {later}.")


class NotCached(BaseException):
    """A kernel would have to be compiled, inside `cached_only`."""


@contextmanager
def cached_only() -> Iterator[None]:
    """In this thread, raise NotCached rather than compile: compiling cannot keep a time limit."""
    _thread.cached_only = True
    try:
        yield
    finally:
        _thread.cached_only = False


class _Watch(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith("milp_sched."):
            return
        if getattr(_thread, "cached_only", False):
            raise NotCached
        if not self.announced:
            self.announced = True
            announce("kernels")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Watch())
