"""Compiled engines under a time limit.

Compiling cannot be interrupted, so kernels that are not yet cached are compiled by another
process, which can be ended. Whatever it has finished stays in the cache for the next run.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from typing import NamedTuple

from milp_sched.clock import Clock
from milp_sched.exact import branch, recursion
from milp_sched.exact.processes import run_until
from milp_sched.exact.task import Task
from milp_sched.heuristics.memetic import search
from milp_sched.jit import NotCached, announce, cached_only
from milp_sched.problems import Instance, from_dict


class Prover(NamedTuple):
    takes: Callable[[Instance], bool]
    solve: Callable[[Task], None]


PROVERS = {
    "dp": Prover(
        lambda instance: instance.problem in recursion.ENGINES,
        lambda task: recursion.ENGINES[task.instance.problem](task),
    ),
    "branch": Prover(branch.takes, branch.solve),
}

_LOADERS: dict[str, Callable[[Instance], object]] = {
    "branch": lambda instance: branch.compile_kernels(),
    "dp": lambda instance: recursion.compile_kernels(instance.problem),
    "memetic": lambda instance: search(instance, seed=0, clock=Clock(), evaluations=1),
}


def prover_for(instance: Instance) -> str | None:
    return next((name for name, prover in PROVERS.items() if prover.takes(instance)), None)


def cached(engine: str, instance: Instance) -> bool:
    """Load the engine's kernels if that needs no compiling, and say whether it did not."""
    try:
        with cached_only():
            _LOADERS[engine](instance)
    except NotCached:
        return False
    return True


def compiled(engine: str, instance: Instance, clock: Clock) -> bool:
    """Wait for the engine's kernels. False if the clock expires first."""
    if cached(engine, instance):
        return True
    if clock.expired:
        return False
    announce(engine)
    with tempfile.TemporaryFile("w+") as file:
        json.dump(instance.to_dict(), file)
        file.seek(0)
        # Should the process fail, the engine compiles when it is called.
        return run_until(clock, [sys.executable, "-P", "-m", __name__, engine], file) is not None


if __name__ == "__main__":
    _LOADERS[sys.argv[1]](from_dict(json.load(sys.stdin)))
