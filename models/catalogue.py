"""The Pyomo formulations by problem and name."""

import math
from importlib import import_module
from typing import Any

import pyomo.environ as pyo

from milp_sched.errors import InputError, unknown
from milp_sched.models import MODELS, windows
from milp_sched.models.data import Data
from milp_sched.models.limits import MOST_NONZEROS, require_finite_front, require_size
from milp_sched.problems import Instance
from milp_sched.problems.instance import require_instance
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.timing import earliest

FILES = {"tafsp": "tafsp", "hfs-assembly": "assembly", "hfs-sdst": "sdst", "hfs-group": "group"}


class Formulation:
    """One formulation of one instance, known to be small enough to build."""

    def __init__(self, instance: Instance, name: str, horizon: int | None = None) -> None:
        if name not in MODELS:
            raise unknown("model", name, MODELS)
        require_finite_front(instance)
        self.instance, self.data = instance, Data(instance.shop, horizon)
        self._module: Any = import_module(f"milp_sched.models.{FILES[instance.problem]}_{name}")
        self.size: int = self._module.size(self.data)
        require_size(f"the {name} model", self.size, "nonzeros", MOST_NONZEROS)

    def build(self) -> pyo.ConcreteModel:
        return self._module.build(self.data)

    def schedule(self, model: pyo.ConcreteModel) -> Schedule:
        """Take only the order of work from a solved model. Its times are inexact."""
        return earliest(self.instance, *self.data.grids(self._module.plan(model, self.data)))


def build_model(
    instance: Instance, model: str = "paper", *, horizon: float | None = None
) -> pyo.ConcreteModel:
    """The instance's MILP, to read, to change, or to hand to `pareto_front`.

    The objectives `makespan` and `cost` are in the instance's units, and only `cost` is active.
    Every time inside the model is in whole steps. `horizon` is the longest makespan that it
    allows, by default enough for every Pareto point; give more if you add rules that delay work.
    """
    require_instance(instance)
    shop, enough = instance.shop, windows.horizon(instance.shop)
    if horizon is not None and not shop.time(enough) <= horizon < 2**40:
        raise InputError(f"the horizon must be at least {shop.time(enough)}, not {horizon}")
    m = Formulation(
        instance, model, math.ceil(horizon * shop.steps_per_unit) if horizon else enough
    ).build()
    # Integer variables let a driver see that the objectives move in whole steps.
    m.makespan_steps = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.whole_makespan = pyo.Constraint(expr=m.makespan_steps == m.makespan.expr)
    m.makespan.expr = shop.time(1) * m.makespan_steps
    if shop.whole_cost:
        m.cost_steps = pyo.Var(domain=pyo.NonNegativeIntegers)
        m.whole_cost = pyo.Constraint(expr=m.cost_steps >= m.cost.expr)
        m.cost.expr = shop.cost(1) * m.cost_steps
    m.makespan.deactivate()
    return m
