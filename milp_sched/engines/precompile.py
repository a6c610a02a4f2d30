"""`compile_kernels`: every kernel, ahead of its first use."""

import sys
from contextlib import closing

from milp_sched.engines import CHECKS, compiled_engines
from milp_sched.errors import InputError
from milp_sched.heuristics.kernels import KERNELS
from milp_sched.problems import from_dict
from milp_sched.runtime.clock import thread_count
from milp_sched.runtime.compiling import Kernels, only_compile
from milp_sched.runtime.jit import cache_is_temporary
from milp_sched.runtime.pool import call_each
from milp_sched.runtime.progress import ticker


def compile_kernels(*, threads: int | None = None, progress: bool = False) -> list[str]:
    """Compile and cache the kernels of all engines and heuristics, so that no run waits for them.

    Returns the names of those that were not cached yet. `threads` is how many to compile at once,
    by default one for each core.
    """
    workers = thread_count(threads)
    engines = [*compiled_engines(), *compiled_engines(CHECKS)]
    every = [*KERNELS, *{engine.kernels.name: engine.kernels for engine in engines}.values()]
    if cache_is_temporary():
        raise InputError("no cache folder can be written; set NUMBA_CACHE_DIR to one that can")
    missing = [k for k in every if not all(k.are_cached(from_dict(s)) for s in k.samples)]
    done: list[str] = []
    with (
        ticker(lambda: f"compiled {len(done)} of {len(missing)} sets of kernels", progress),
        closing(call_each(_build_apart, missing, workers, sys.path)) as outcomes,
    ):
        for kernels, built in outcomes:
            if built is not True:
                _build(kernels)  # in this process, the cause of the failure shows
            done.append(kernels.name)
    return [kernels.name for kernels in missing]


def _build(kernels: Kernels) -> None:
    for sample in kernels.samples:
        kernels.load(from_dict(sample))


def _build_apart(kernels: Kernels) -> bool:
    only_compile()
    try:
        _build(kernels)
    except Exception:
        return False
    return True
