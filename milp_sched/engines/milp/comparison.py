"""The formulations of one instance side by side: their sizes, LP bounds and searches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
import pyomo.environ as pyo

from milp_sched.engines.milp.engine import doubt_of_rates
from milp_sched.engines.milp.oracle import DEAREST, LONGEST
from milp_sched.engines.milp.solvers.base import SolverResult
from milp_sched.engines.milp.solvers.highs import Highs
from milp_sched.models import MODELS
from milp_sched.models.catalogue import Formulation, refusal
from milp_sched.models.data import Model
from milp_sched.models.magnitudes import magnitude
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import thread_pool
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.objectives import Objective


class Trial(NamedTuple):
    """One objective, minimised in one formulation."""

    objective: str
    model: str
    variables: int | None = None
    integers: int | None = None
    rows: int | None = None
    lp_bound: float | None = None
    bound: float | None = None
    best: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    status: str = "too large"


def compare_formulations(instance: Instance, *, time_limit: float | None = 60) -> pd.DataFrame:
    """Minimise each objective alone in each MILP of the instance, with HiGHS on one thread.

    The table has a row for each objective and model. `variables`, `integers` and `rows` are the
    model's size, without presolve. `lp_bound` is the optimum of its linear relaxation. `bound`,
    `best`, `nodes` and `seconds` are those of branch and bound. The `status` is `optimal`,
    `infeasible`, `stopped`, `failed`, `too large` to build, or `doubtful` if the numbers are beyond
    the solver's precision. These are the solver's claims: `exact_front` gives checked ones.

    Args:
        time_limit: in seconds, for each solve.
    """
    return pd.DataFrame(trials(instance, time_limit))


def trials(instance: Instance, time_limit: float | None) -> Iterator[Trial]:
    require_instance(instance)
    instance._require_data()
    Clock(time_limit)  # it refuses a bad limit
    fitting = [name for name in MODELS if not refusal(instance, name)]
    # If none fits, making the first says why.
    formulations = {name: Formulation(instance, name) for name in fitting or MODELS}
    for objective in instance.shop.objectives:
        for name in sorted(MODELS):
            if name in formulations:
                yield _trial(formulations[name], name, objective, time_limit)
            else:
                yield Trial(objective.name, name)


def _trial(formulation: Formulation, name: str, objective: Objective, limit: float | None) -> Trial:
    m = formulation.build()
    for other in m.component_data_objects(pyo.Objective):
        other.deactivate()
    goal = m.component(objective.name)
    goal.activate()
    variables = list(m.component_data_objects(pyo.Var))
    integers = [x for x in variables if x.is_integer()]

    def in_units(steps: float) -> float | None:
        return round(steps * float(objective.step), 6) + 0.0 if math.isfinite(steps) else None

    result, nodes, seconds = _solve(m, limit)
    best = pyo.value(goal) if result.solved else math.inf
    bound, status = result.bound, str(result.ending)
    if status == "unbounded":  # HiGHS may not tell the two apart, but every objective has a floor
        status = "infeasible"
    too_long = magnitude(formulation.data) > LONGEST or doubt_of_rates(formulation.instance.shop)
    if too_long or (result.solved and abs(best) > DEAREST[objective.whole]):
        status = "doubtful"
    elif status == "optimal":
        bound = best = round(best) if objective.whole else best

    for x in integers:
        x.bounds, x.domain = x.bounds, pyo.Reals
    relaxed, _, _ = _solve(m, limit)
    return Trial(
        objective.name,
        name,
        variables=len(variables),
        integers=len(integers),
        rows=sum(1 for _ in m.component_data_objects(pyo.Constraint, active=True)),
        lp_bound=in_units(pyo.value(goal)) if relaxed.ending == "optimal" else None,
        bound=None if status == "infeasible" else in_units(bound),
        best=in_units(best),
        nodes=nodes,
        seconds=round(seconds, 3),
        status=status,
    )


def _solve(m: Model, limit: float | None) -> tuple[SolverResult, int, float]:
    """The result, the nodes and the seconds. The solver has a thread, so that Ctrl-C stops it."""
    solver = Highs()
    solver.prepare(m)
    clock = Clock(limit)
    with thread_pool(1, clock) as pool:
        result = pool.submit(solver.solve, clock, 1e-6, False).result()
    return result, solver.nodes, clock.elapsed
