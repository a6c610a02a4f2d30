"""Raising the bound on a short makespan one step at a time, with the time-indexed relaxation."""

from ortools.sat.python import cp_model

from milp_sched.engines.base import Task
from milp_sched.engines.cpsat_settings import new_solver
from milp_sched.models.assignment import Choices
from milp_sched.models.data import Data
from milp_sched.models.slots import slot_model, slot_model_size
from milp_sched.proof.staircase import FAR
from milp_sched.runtime.threads import stopping

NAME = "slots"
_MOST_ENTRIES = 50_000
"""With more, the linear relaxation takes longer than the interval model's search."""


def raise_makespan_bound(task: Task) -> None:
    """Until the relaxation has a solution, a schedule meets the bound, or the clock expires."""
    shop, ledger = task.instance.shop, task.ledger
    choices, objective = Choices(Data(shop)), shop.formulas.index("makespan")
    makespan = int(max(0, ledger.lower_front()[:, objective].min(initial=FAR)))
    while makespan < ledger.points[:, objective].min(initial=FAR) and not task.done:
        if makespan > _MOST_ENTRIES or slot_model_size(choices, makespan) > _MOST_ENTRIES:
            return
        solver = new_solver(seed=0)
        settings = solver.parameters
        settings.linearization_level, settings.cut_level = 2, 0
        settings.add_lp_constraints_lazily, settings.stop_after_first_solution = False, True
        with stopping(task.clock, solver.stop_search):
            if solver.solve(slot_model(choices, makespan)) != cp_model.INFEASIBLE:
                return
        makespan += 1
        ledger.claim_least(NAME, [FAR] * len(shop.objectives), objective, makespan)
