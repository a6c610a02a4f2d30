"""`build_model`: a formulation for its user to read, to change and to solve.

It adds an integer for each whole objective, such as `makespan_steps` and `cost_steps`, tied to it
by `whole_makespan` and `whole_cost`. They tell `pareto_front` the objectives' steps.
`step_of["time"]`, `step_of["energy"]` and so on are those steps in the instance's units.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.models import windows
from milp_sched.models.catalogue import Formulation
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.objectives import plain
from milp_sched.shop.shop import Shop


class Origin(NamedTuple):
    """How a model was built, from which `pareto_front` can tell what its user has changed."""

    instance: Instance
    formulation: str
    horizon: int
    chosen: bool
    """Whether the user gave the horizon."""

    def build(self, horizon: int) -> pyo.ConcreteModel:
        shop = self.instance.shop
        m = Formulation(self.instance, self.formulation, horizon).build()
        steps_of = {objective.name: plain(objective.step) for objective in shop.objectives}
        m.step_of = pyo.Param(["time", *steps_of], initialize={"time": shop.time(1), **steps_of})
        for objective in shop.objectives:
            goal = m.component(objective.name)
            if objective.whole:  # an integer variable lets a driver see the steps
                steps = pyo.Var(domain=pyo.NonNegativeIntegers)
                m.add_component(f"{objective.name}_steps", steps)
                tie = steps == goal.expr if objective.formula == "makespan" else steps >= goal.expr
                m.add_component(f"whole_{objective.name}", pyo.Constraint(expr=tie))
                goal.expr = steps
            goal.expr = plain(objective.step) * goal.expr
        for name in shop.objective_names[:-1]:
            m.component(name).deactivate()
        return m


def build_model(
    instance: Instance, model: str = "paper", *, horizon: float | None = None
) -> pyo.ConcreteModel:
    """The instance's MILP, to read, to change, or to hand to `pareto_front`.

    It has an Objective for each of the instance's own, such as `makespan` and `cost`, in the
    instance's units. Only the last is active. Every time inside the model is in whole steps.
    `horizon` is the longest makespan that it allows, by default enough for every Pareto point.
    If you add rules that delay work, `pareto_front` lengthens it or says that it may be too short.
    """
    require_instance(instance)
    instance._require_data()
    shop, enough = instance.shop, windows.horizon(instance.shop)
    if horizon is not None and not shop.time(enough) <= horizon < 2**40:
        raise InputError(f"the horizon must be at least {shop.time(enough)}, not {horizon}")
    steps = math.ceil(horizon * shop.steps_per_unit) if horizon else enough
    origin = Origin(instance, model, steps, chosen=horizon is not None)
    m = origin.build(steps)
    m._milp_sched_origin = origin
    return m


def origin_of(model: Any) -> Origin | None:
    return getattr(model, "_milp_sched_origin", None)


def latest_end(shop: Shop, formula: str, steps: Fraction) -> float:
    """A makespan past which the objective is at least `steps`; infinite if none is known."""
    if formula == "makespan":
        return math.ceil(steps)
    rates = {
        "flow_time": (shop.release, shop.weight),
        "tardiness": (shop.due, shop.tardiness * shop.has_due),
        "earliness_tardiness": (shop.due, shop.tardiness * shop.has_due),
        "max_tardiness": (shop.due, shop.has_due),
    }
    if steps <= 0 and formula in (*rates, "tardy_jobs", "earliness", "setup_time", "setup_cost"):
        return 0
    if formula not in rates:
        return math.inf
    # Any job that is no part of another may be the last, and it alone costs this much by then.
    start, rate = (np.asarray(column, dtype=float)[shop.parent < 0] for column in rates[formula])
    return math.ceil((start + float(steps) / rate).max()) if rate.all() else math.inf
