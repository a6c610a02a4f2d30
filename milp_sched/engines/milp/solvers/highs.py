"""HiGHS, through Pyomo's persistent interface."""

import io
import logging
import math
import threading
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import highspy
from pyomo.contrib.solver.solvers import highs
from pyomo.core import Var

from milp_sched.engines.milp.solvers.base import SolverResult
from milp_sched.proof.oracle import Ending
from milp_sched.runtime.clock import Clock

ENDINGS: dict[str, Ending] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
}

OPTIONS = {
    "mip_rel_gap": 0.0,
    "threads": 1,  # cores are better spent on separate pieces of the front
    # Presolve has returned false optima and false infeasibility (HiGHS issues 3094 and 3296).
    "presolve": "off",
    # A front takes many small proofs, and on those the extras below cost more than they save.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}

_ONE_AT_A_TIME = threading.Lock()  # handing over a model still captures the output

# Pyomo does not know the status of a solve that we interrupt, and would say so on standard output.
logging.getLogger(highs.__name__).addFilter(lambda record: "kInterrupt" not in record.getMessage())


class _Uncaptured(highs.Highs):
    """Pyomo captures the process's output around each solve, so two at once would deadlock.

    HiGHS is silenced instead. This also leaves Ctrl-C to the caller.
    """

    def _solve(self) -> Any:
        for name, value in self._active_config.solver_options.items():
            if self._solver_model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS does not take the option {name} = {value}")
        self._solver_model.run()
        return self._postsolve(io.StringIO())


class Highs:
    name = "highs"

    def __init__(self) -> None:
        self.versions: Mapping[str, str] = {name: version(name) for name in ("pyomo", "highspy")}
        self._solver = _Uncaptured()
        self._clock = Clock()

    def prepare(self, model: Any) -> None:
        self._model = model
        with _ONE_AT_A_TIME:
            self._solver.set_instance(model)
        self._highs = self._solver._solver_model
        self._highs.setOptionValue("output_flag", False)
        self._linear = not any(v.is_integer() for v in model.component_data_objects(Var))
        for callback in (self._highs.cbMipInterrupt, self._highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._clock.expired))
        # Only values change between solves, so Pyomo need not search the model for new parts.
        updates = self._solver.config.auto_updates
        updates.check_for_new_or_removed_params = updates.update_named_expressions = False
        updates.update_constraints = False

    @property
    def nodes(self) -> int:
        """Of the last solve's branch and bound."""
        return max(0, int(self._highs.getInfo().mip_node_count))

    def solve(self, clock: Clock, gap: float, second_try: bool) -> SolverResult:
        self._clock = clock
        self._highs.clearSolver()  # or a stopped solve would report the one before
        # On a linear programme, HiGHS counts all its solves against the limit.
        spent = self._highs.getRunTime() if self._linear else 0
        result = self._solver.solve(
            self._model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={
                **OPTIONS,
                "time_limit": float(clock.left + spent),
                "mip_abs_gap": float(gap),
                "random_seed": int(second_try),
                "mip_feasibility_tolerance": 1e-8 if second_try else 1e-6,
                "primal_feasibility_tolerance": 1e-9 if second_try and self._linear else 1e-7,
            },
        )
        ending = ENDINGS.get(self._highs.getModelStatus().name, "failed")
        solved = ending in ("optimal", "stopped") and result.incumbent_objective is not None
        if solved:
            result.solution_loader.load_vars()
        bound = result.objective_bound
        return SolverResult(ending, -math.inf if bound is None else bound, solved)
