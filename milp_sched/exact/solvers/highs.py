"""HiGHS, through Pyomo's persistent interface."""

import logging
import math
import threading
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import highspy
from pyomo.contrib.solver.solvers import highs

from milp_sched.clock import Clock
from milp_sched.exact.solvers import Ending, Outcome

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
}

_OPTIONS = {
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

_ONE_AT_A_TIME = threading.Lock()  # Pyomo's capture of the output deadlocks across threads

# Pyomo does not know the status of a solve that we interrupt, and would say so on standard output.
logging.getLogger(highs.__name__).addFilter(lambda record: "kInterrupt" not in record.getMessage())


class Highs:
    name = "highs"

    def __init__(self, threads: int) -> None:
        self.versions: Mapping[str, str] = {name: version(name) for name in ("pyomo", "highspy")}
        self._threads = threads
        self._solver = highs.Highs()
        self._clock = Clock()

    def prepare(self, model: Any) -> None:
        self._model = model
        with _ONE_AT_A_TIME:
            self._solver.set_instance(model)
        self._highs = self._solver._solver_model
        self._highs.setOptionValue("output_flag", False)
        for callback in (self._highs.cbMipInterrupt, self._highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._clock.expired))
        # Only values change between solves, so Pyomo need not search the model for new parts.
        updates = self._solver.config.auto_updates
        updates.check_for_new_or_removed_params = updates.update_named_expressions = False
        updates.update_constraints = False

    def solve(self, clock: Clock, gap: float, second_try: bool) -> Outcome:
        self._clock = clock
        with _ONE_AT_A_TIME:
            highspy.Highs.resetGlobalScheduler(True)  # or an earlier count of threads would stay
            self._highs.clearSolver()  # or a stopped solve would report the one before
            result = self._solver.solve(
                self._model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                threads=self._threads,
                rel_gap=0,
                abs_gap=gap,
                solver_options={
                    **_OPTIONS,
                    "time_limit": clock.left,
                    "random_seed": int(second_try),
                    "mip_feasibility_tolerance": 1e-8 if second_try else 1e-6,
                },
            )
        ending = _ENDINGS.get(self._highs.getModelStatus().name, "failed")
        solved = ending in ("optimal", "stopped") and result.incumbent_objective is not None
        if solved:
            result.solution_loader.load_vars()
        bound = result.objective_bound
        return Outcome(ending, -math.inf if bound is None else bound, solved)
