"""Compiling under a time limit.

Compiling cannot be interrupted, so kernels that are not yet cached are compiled by another
process, which can be ended. Each kernel that it has finished stays in the cache.
"""

import gc
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from milp_sched.runtime.clock import Clock, thread_count
from milp_sched.runtime.jit import NotCached, announce, cached_only
from milp_sched.runtime.processes import run_until
from milp_sched.runtime.threads import thread_pool


class Kernels(NamedTuple):
    """The compiled part of an engine or a heuristic."""

    name: str
    load: Callable[[Any], object]
    """A function of a module, which calls every kernel that a run on the instance would call."""
    samples: Sequence[dict[str, Any]]
    """Tiny instances, as JSON, that between them need all the kernels."""
    load_last: Callable[[Any], object] | None = None
    """Like `load`, for the kernels that it comes to last. A second core can compile those."""

    def are_cached(self, instance: Any) -> bool:
        """Load them if that needs no compiling, and say whether it did not."""
        try:
            with cached_only():
                self.load(instance)
        except NotCached:
            return False
        return True

    def compile_apart(self, instance: Any, clock: Clock) -> int | None:
        """The exit code of the compiling process, or None if the clock expired first."""
        with tempfile.TemporaryFile() as file:
            pickle.dump((self.load, instance), file)
            file.seek(0)
            return run_until(clock, [sys.executable, "-P", "-m", __name__], file)

    def compile_last_apart(self, instance: Any, clock: Clock) -> None:
        """For a second core, while `load` compiles on the first."""
        if self.load_last and not clock.expired:
            self._replace(load=self.load_last).compile_apart(instance, clock)

    def load_here(self, instance: Any, threads: int | None) -> None:
        """However long compiling takes, and on a second core too unless `threads` forbids it."""
        if self.are_cached(instance):
            return
        clock = Clock()
        with thread_pool(1, clock) as pool:
            if thread_count(threads) > 1:
                pool.submit(self.compile_last_apart, instance, clock)
            self.load(instance)

    def wait_for(self, instance: Any, clock: Clock) -> bool:
        """Have them compiled if need be. False if the clock expires first."""
        if self.are_cached(instance):
            return True
        if clock.expired:
            return False
        announce(f"the kernels of {self.name}", may_be_cut_short=True)
        # Should the process fail, the kernels compile when they are called.
        return self.compile_apart(instance, clock) is not None


def not_compiled(what: str) -> str:
    """The note of a run that had to do without."""
    return f"ran without {what}, which was not compiled yet; `milp-sched compile` does that once"


def only_compile() -> None:
    """Set up a process that compiles for another, and then ends."""
    gc.disable()
    logging.disable()


if __name__ == "__main__":
    only_compile()
    load, instance = pickle.load(sys.stdin.buffer)
    load(instance)
    os._exit(0)  # a run is waiting, and taking the compiler's objects apart is slow
