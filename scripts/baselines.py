"""The loops that the exact engines are measured against: one solve for each bound on the makespan.

Each returns its points, whether it finished, and the seconds that it took.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyomo.environ as pyo
from ortools.sat.python import cp_model
from pyomo.contrib.solver.solvers.highs import Highs

import milp_sched as ms
from milp_sched.fronts.dominance import nondominated
from milp_sched.models.assignment import Choices
from milp_sched.models.catalogue import Formulation
from milp_sched.models.data import Data
from milp_sched.models.interval import IntervalModel


class Run(NamedTuple):
    points: Sequence[tuple[float, ...]]
    finished: bool
    seconds: float


Step = Callable[[int, float], tuple[int, float] | None]
"""Given a bound and the seconds left: the optimum in steps, None if there is none, or a timeout."""


def _loop(instance: ms.Instance, make_step: Callable[[], Step], limit: float) -> Run:
    began, shop, found = time.perf_counter(), instance.shop, []
    step, bound, finished = make_step(), Data(shop).horizon, True
    try:
        while point := step(bound, max(0, limit - (time.perf_counter() - began))):
            found.append(point)
            bound = point[0] - 1
    except TimeoutError:
        finished = False
    keep = nondominated([p[0] for p in found], [p[1] for p in found])
    points = [(shop.time(found[k][0]), shop.objectives[1].value(found[k][1])) for k in keep]
    return Run(points, finished, time.perf_counter() - began)


def textbook_loop(instance: ms.Instance, limit: float) -> Run:
    """The paper's model in persistent HiGHS, with its default options but for a zero gap."""

    def make_step() -> Step:
        m, solver = Formulation(instance, "paper").build(), Highs()
        m.makespan.deactivate()
        m.epsilon = pyo.Param(initialize=0, mutable=True)
        m.bounded = pyo.Constraint(expr=m.makespan.expr <= m.epsilon)

        def step(bound: int, seconds: float) -> tuple[int, float] | None:
            m.epsilon = bound
            quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
            result = solver.solve(m, rel_gap=0, time_limit=seconds, **quiet)
            if result.termination_condition.name == "provenInfeasible":
                return None
            if result.solution_status.name != "optimal":
                raise TimeoutError
            result.solution_loader.load_vars()
            return round(m.makespan()), m.cost()

        return step

    return _loop(instance, make_step, limit)


def cpsat_loop(instance: ms.Instance, limit: float) -> Run:
    """Our own interval model, bounds and all, in CP-SAT with its defaults on two workers."""
    data = Data(instance.shop)

    def step(bound: int, seconds: float) -> tuple[int, float] | None:
        built, solver = IntervalModel(Choices(data), bound, 1, {}), cp_model.CpSolver()
        built.model.minimize(built.objectives[1])
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, seconds
        status = solver.solve(built.model)
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.OPTIMAL:
            raise TimeoutError
        return max(map(solver.value, built.end.values())), solver.objective_value

    return _loop(instance, lambda: step, limit)
