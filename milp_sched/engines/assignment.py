"""Bounds from the choice of modes alone, for objectives such as workloads and energy.

The relaxation has a front of its own, which the usual drivers find, and which is a lower front of
the shop. `cpsat` also puts each of its queries to the relaxation first.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.engines.base import Task
from milp_sched.engines.bounds import least_values
from milp_sched.engines.cpsat_settings import LARGEST, new_solver
from milp_sched.models.assignment import AssignmentModel, Choices
from milp_sched.models.data import Data
from milp_sched.models.magnitudes import largest_value
from milp_sched.proof.drivers.methods import choose_driver, drive
from milp_sched.proof.oracle import Query, Reply
from milp_sched.proof.staircase import FAR
from milp_sched.proof.state import Proof
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import stopping

NAME = "assignment"
_TIE_BREAK = 0.1
"""CP-SAT's deterministic seconds for improving an answer in the objectives that were not asked."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """A solution of the relaxation, in the form that a ledger takes."""

    steps: tuple[int, ...]
    counts: tuple[int, ...]

    @property
    def first(self) -> Ints:
        return np.array(self.steps[:1])

    @property
    def second(self) -> Floats:
        return np.array(self.steps[-1:], dtype=float)

    def at(self, first: int) -> "Assignment":
        return self


class Assignments:
    """An oracle for the relaxation."""

    name, exact = NAME, True

    def __init__(self, choices: Choices) -> None:
        self.versions: Mapping[str, str] = {}
        shop = choices.data.shop
        self._most = [int(largest_value(choices.data, formula)) for formula in shop.formulas]
        self._built = None
        if not self.doubt(0):
            shortest, *least = map(math.ceil, least_values(shop, ["makespan", *shop.formulas]))
            self._built = AssignmentModel(choices, shortest, least, self._most)

    def doubt(self, value: float) -> str | None:
        too_large = max(*self._most, value) > LARGEST
        return "the costs are too large to report exactly" if too_large else None

    def solve(self, query: Query, known: float, clock: Clock, second_try: bool) -> Reply:
        if not self._built or query.value(self._most) > LARGEST:
            return Reply("stopped")
        model, terms = self._built.model.clone(), self._built.objectives
        for term, cap in zip(terms, query.caps, strict=True):
            if cap < FAR:
                model.add(term <= cap)
        first = model.new_int_var(max(query.low, 0), max(query.low, self._most[0]), "")
        model.add(first >= terms[0])
        goal = sum(
            int(w) * term for w, term in zip(query.weights, [first, *terms[1:]], strict=True)
        )
        if known < math.inf:
            model.add(goal < math.ceil(known))
        model.minimize(goal)

        solver = new_solver(seed=int(second_try))
        solver.parameters.linearization_level = 2
        with stopping(clock, solver.stop_search):
            status = solver.solve(model)
            if status == cp_model.INFEASIBLE:
                return Reply("optimal", known) if known < math.inf else Reply("infeasible")
            if status == cp_model.MODEL_INVALID:  # some sum could overflow
                return Reply("stopped")
            bound = min(solver.best_objective_bound, known)
            if status == cp_model.UNKNOWN:
                return Reply("stopped", bound)
            found = [self._read(solver)]
            if status != cp_model.OPTIMAL:
                return Reply("stopped", bound, found)
            model.add(goal <= solver.value(goal))
            model.minimize(sum(terms))
            solver.parameters.max_deterministic_time = _TIE_BREAK
            if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                found.append(self._read(solver))
        return Reply("optimal", bound, found)

    def _read(self, solver: cp_model.CpSolver) -> Assignment:
        assert self._built
        terms = self._built.objectives, self._built.counted.counts
        return Assignment(*(tuple(map(solver.value, some)) for some in terms))


def raise_lower_front(task: Task) -> None:
    """Work on the relaxation's front until the clock expires. A later call goes on from there."""
    shop = task.instance.shop
    relaxed = task.cache.setdefault(NAME, task.ledger.blank())
    if relaxed.complete:
        return
    choices = Choices(Data(shop))
    oracles = [Assignments(choices) for _ in range(task.threads)]
    if not oracles[0].doubt(0):
        driver = choose_driver(None, None, None, shop.objectives)
        drive(Proof(ledger=relaxed, clock=task.clock, notes=task.notes), driver, oracles)
        task.ledger.claim_lower_front(NAME, relaxed.lower_front())
