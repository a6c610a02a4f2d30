"""`build_model`: a formulation for its user to read, to change and to solve.

It adds an integer for each whole objective, such as `makespan_steps` and `cost_steps`, tied to it
by `whole_makespan` and `whole_cost`. They tell `pareto_front` the objectives' steps.
`step_of["time"]`, `step_of["energy"]` and so on are those steps in the instance's units.
"""

import math
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.io.mathematics.document import mathematics
from milp_sched.models import glossary, windows
from milp_sched.models.catalogue import Formulation
from milp_sched.models.data import Formula, Model
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.objectives import Objective, plain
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
            _state_in_units(m, objective)
        for name in shop.objective_names[:-1]:
            m.component(name).deactivate()
        return m


def _state_in_units(m: Model, objective: Objective) -> None:
    name = objective.name
    in_steps = m.component(name).rule._fcn  # Pyomo wraps the function that it was given
    m.del_component(name)
    if not objective.whole:
        m.add_component(name, pyo.Objective(rule=lambda m: m.step_of[name] * in_steps(m)))
        return
    steps = pyo.Var(domain=pyo.NonNegativeIntegers, doc="The objective, in whole steps.")

    def tie(m: Model) -> Formula:
        return steps == in_steps(m) if objective.formula == "makespan" else steps >= in_steps(m)

    m.add_component(f"{name}_steps", steps)  # an integer variable lets a driver see the steps
    m.add_component(name, pyo.Objective(rule=lambda m: m.step_of[name] * steps))
    m.add_component(f"whole_{name}", pyo.Constraint(rule=tie))


def build_model(
    instance: Instance, model: str = "paper", *, horizon: float | None = None
) -> pyo.ConcreteModel:
    """The instance's MILP, to read, to change, or to hand to `pareto_front`.

    It has an Objective for each of the instance's own, such as `makespan` and `cost`, in the
    instance's units. Only the last is active. Every time inside the model is in whole steps.
    A notebook shows the model as `mathematics`.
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
    glossary.explain(m, instance.problem)
    m._repr_markdown_ = partial(_for_a_notebook, m)
    return m


def _for_a_notebook(m: Model) -> str:
    return mathematics(m).markdown()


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
