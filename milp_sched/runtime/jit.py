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
from numba.core.types import unliteral

from milp_sched.runtime.kernel_cache import KernelCache
from milp_sched.runtime.pipeline import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_thread = threading.local()
_scratch: list[tempfile.TemporaryDirectory[str]] = []


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached and free of the GIL."""
    if function is None:
        return lambda function: kernel(function, **options)
    # Few kernels are called through a C pointer, and its wrapper takes time to compile.
    options = {"nogil": True, "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(pipeline_class=Compiler, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    # Numba would compile it again for each constant that another kernel passes to it.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    try:
        compiled._cache = KernelCache(function)
    except RuntimeError:  # no cache folder is writable
        if _cache_for_this_run():
            compiled._cache = KernelCache(function)
    return compiled


inner = kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True, error_model="numpy")
"""For a kernel that only kernels call. It allocates nothing, so it need count no references."""


def _cache_for_this_run() -> bool:
    """Cache in a temporary folder, through which another process can compile for this one."""
    try:
        _scratch.append(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    except OSError:
        return False
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _scratch[-1].name
    return True


def cache_is_temporary() -> bool:
    return bool(_scratch)


def announce(what: str, may_be_cut_short: bool = False) -> None:
    later = "later runs reuse the result"
    if cache_is_temporary():
        later = "to keep the result, set NUMBA_CACHE_DIR"
    elif may_be_cut_short:
        later = "this stops when the run ends, and `milp-sched compile` finishes it for good"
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
        module = started.data["dispatcher"].py_func.__module__  # None for a generated function
        if not str(module).startswith("milp_sched."):
            return
        if getattr(_thread, "cached_only", False):
            raise NotCached
        if not self.announced:
            self.announced = True
            announce("kernels")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Watch())
