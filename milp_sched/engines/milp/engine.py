"""A Pyomo formulation, solved by HiGHS, CBC or any solver that Pyomo knows.

Each core works on its own part of the front, except on the paper's model.
"""

from collections.abc import Mapping
from functools import partial

from milp_sched.engines.base import Engine, Task
from milp_sched.engines.milp.near_equal import are_nearly_equal
from milp_sched.engines.milp.oracle import LONGEST, Milp, too_large
from milp_sched.engines.milp.solvers import copies_allowed, find_solver
from milp_sched.models.catalogue import Formulation, refusal
from milp_sched.models.magnitudes import magnitude, rates
from milp_sched.problems import Instance
from milp_sched.proof.drivers.methods import drive
from milp_sched.proof.oracle import Oracle
from milp_sched.shop.earliest import Deadlock
from milp_sched.shop.objectives import exactly
from milp_sched.shop.schedule import InfeasibleSchedule
from milp_sched.shop.shop import Shop
from milp_sched.shop.timing import Curve

_SECONDS_PER_NONZERO = 1.5e-5
"""Roughly what Pyomo takes to build a model and hand it over, which cannot be cut short."""


class MilpEngine(Engine):
    def __init__(self, name: str, model: str) -> None:
        self.name, self._model = name, model
        self._oracles: list[Oracle] = []

    @property
    def title(self) -> str:
        return f"the {self._model} model"

    @property
    def versions(self) -> Mapping[str, str]:
        return find_solver(self.name).versions

    def refusal(self, instance: Instance) -> str | None:
        return refusal(instance, self._model)

    def prepare(self, task: Task) -> None:
        formulation = Formulation(task.instance, self._model)
        seconds = formulation.size * _SECONDS_PER_NONZERO
        # The paper's model is for reading, and its rounds should come in the paper's order.
        shared = task.driver.status == "complete" and self._model != "paper" and seconds < 0.5
        count = copies_allowed(self.name, task.threads) if shared else 1
        if seconds <= task.clock.left:
            make = partial(_oracle, task.instance, self._model, self.name)
            cluster = task.cluster
            self._oracles = (
                cluster.oracles(make, task) if cluster else [make() for _ in range(count)]
            )

    def solve(self, task: Task) -> bool:
        if not self._oracles:
            task.notes.append("the time limit is too short to build the model")
            return False
        return drive(task, task.driver, self._oracles)


def _oracle(instance: Instance, model: str, solver: str) -> Milp:
    formulation = Formulation(instance, model)
    m, shop = formulation.build(), formulation.instance.shop
    largest = magnitude(formulation.data)

    def read() -> list[Curve]:
        try:
            return formulation.timings(m)
        except (InfeasibleSchedule, Deadlock):
            if largest <= LONGEST:
                raise
            return []  # the big-Ms have given way, and the oracle says that nothing is proven

    return Milp(
        m,
        [m.component(name).expr for name in shop.objective_names],
        read,
        find_solver(solver),
        whole=shop.objectives[-1].whole,
        doubt=too_large(solver) if largest > LONGEST else doubt_of_rates(shop),
        horizon=m.horizon if shop.formulas[0] == "makespan" else None,
    )


def doubt_of_rates(shop: Shop) -> str | None:
    for objective in shop.objectives:
        if are_nearly_equal(map(exactly, rates(shop, objective.formula))):
            return f"the weights of {objective.name} are too nearly equal for their size"
    return None
