"""The Pyomo formulations by problem and name."""

from importlib import import_module
from typing import Any

import pyomo.environ as pyo

from milp_sched.errors import InputError, unknown
from milp_sched.models import MODELS
from milp_sched.models.data import Data, Plan
from milp_sched.models.general.modes import chosen_speeds
from milp_sched.models.limits import MOST_NONZEROS, require_finite_front, too_large
from milp_sched.problems import Instance
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.timing import Curve, solver_timings

FILES = {
    "tafsp": {"paper": "papers.tafsp_paper", "strong": "papers.tafsp_strong"},
    "hfs-assembly": {"paper": "papers.assembly_paper", "strong": "general"},
    "hfs-sdst": {"paper": "papers.sdst_paper", "strong": "general"},
    "hfs-group": {"paper": "papers.group_paper", "strong": "papers.group_strong"},
    "flow-shop": {"paper": "general.unnumbered", "strong": "general"},
    "job-shop": {"paper": "general.unnumbered", "strong": "general"},
}


def _module(instance: Instance, name: str) -> Any:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return import_module(f"milp_sched.models.{FILES[instance.problem][name]}")


def refusal(instance: Instance, name: str) -> str | None:
    """Why the model does not take the instance: the rest of a sentence that begins with it."""
    if instance.problem not in FILES:
        return f"does not know the problem {instance.problem}"
    module = _module(instance, name)
    return module.SCOPE.refusal(instance.shop) or too_large(
        module.size(Data(instance.shop)), "nonzeros", MOST_NONZEROS
    )


class Formulation:
    """One formulation of one instance, known to be small enough to build."""

    def __init__(self, instance: Instance, name: str, horizon: int | None = None) -> None:
        require_finite_front(instance)
        if reason := refusal(instance, name):
            raise InputError(f"the {name} model {reason}; `milp-sched heuristic` needs no model")
        self.instance, self.data = instance, Data(instance.shop, horizon)
        self._module, self._title = _module(instance, name), f"{instance.problem}, {name}"
        self.size: int = self._module.size(self.data)

    def build(self) -> pyo.ConcreteModel:
        model = self._module.build(self.data)
        model.name = self._title
        return model

    def plan(self, model: pyo.ConcreteModel) -> Plan:
        plan: Plan = self._module.plan(model, self.data)
        return plan

    def speeds(self, model: pyo.ConcreteModel) -> Ints | None:
        """[job, place] those of a solved model, if the shop has any."""
        return chosen_speeds(model, self.data) if self.instance.shop.speeds else None

    def timings(self, model: pyo.ConcreteModel) -> list[Curve]:
        """The checked schedules that a solved model stands for."""
        return solver_timings(self.instance, *self.data.grids(self.plan(model)), self.speeds(model))
