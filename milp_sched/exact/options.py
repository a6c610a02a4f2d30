"""The options of an exact run, checked, and with their defaults filled in."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from milp_sched.engines import BUILT_IN, CHECKS
from milp_sched.engines.choice import default_solver, starts_warm
from milp_sched.engines.milp.solvers import find_solver
from milp_sched.errors import InputError, unknown
from milp_sched.models import MODELS
from milp_sched.proof.drivers.methods import Driver, choose_driver, require_fitting
from milp_sched.runtime.clock import thread_count
from milp_sched.shop.shop import Shop

WITHOUT_MILP = ("auto", *BUILT_IN)


@dataclass(frozen=True)
class Options:
    solver: str
    model: str | None
    method: str
    step: float | None
    weights: list[float] | None
    time_limit: float | None
    threads: int
    memory: float
    warm_start: bool
    verify: bool | str

    @staticmethod
    def settle(
        solver: str = "auto",
        model: str | None = None,
        method: str | None = None,
        step: float | None = None,
        weights: Sequence[float] | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        memory: float | None = None,
        warm_start: bool | None = None,
        verify: bool | str = False,
    ) -> "Options":
        """Refuse whatever is wrong for any instance, before work begins."""
        require_fitting(method, step, weights)
        if model not in (None, *MODELS):
            raise unknown("model", model, MODELS)
        if solver == "auto":
            solver = default_solver(model, method, step, weights)
        if solver in WITHOUT_MILP and model is not None:
            raise InputError(f"a model is for MILP solvers such as highs; {solver} has its own")
        if memory is not None and not 0 < memory < math.inf:
            raise InputError(f"memory must be a number of gigabytes greater than 0, not {memory}")
        if verify == "auto":
            verify = True
        if solver in CHECKS:
            raise InputError(f"{solver} only checks a proved front: give it to --verify-with")
        for name in (solver, verify):
            if isinstance(name, str) and name not in (*WITHOUT_MILP, *CHECKS, "highs"):
                find_solver(name)
        return Options(
            solver,
            None if solver in WITHOUT_MILP else model or "strong",
            method or ("epsilon" if weights is None else "weighted-sum"),
            None if step is None else float(step),
            None if weights is None else [float(w) for w in weights],
            None if time_limit in (None, math.inf) else float(time_limit or 0),
            thread_count(threads),
            memory or _spare_memory(),
            starts_warm(model) if warm_start is None else warm_start,
            verify,
        )

    def driver(self, shop: Shop) -> Driver:
        return choose_driver(self.method, self.step, self.weights, shop.objectives)

    @property
    def bytes(self) -> int:
        return int(self.memory * 1e9)

    def record(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def _spare_memory() -> float:
    """3 GB, or a third of a smaller machine."""
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        return min(3.0, round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 3e9, 2))
    return 2.0
