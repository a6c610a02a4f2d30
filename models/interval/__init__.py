"""A CP-SAT model of any Shop, on interval variables.

Each operation has an integer start, between the earliest and the latest that its job's route and
the horizon allow. Machines that are alike form one *pool*, and have no index.

    machines            an interval for each visit with its setup, under `no_overlap`, or under
                        `cumulative` in a pool of several machines
    modes               a Boolean for each choice of pool, factory and speed, and an optional
                        interval in each pool that the operation may use
    blocking, buffers   the interval lasts until the job leaves; a buffer is a `cumulative` of waits
    down times          fixed intervals that fill the pool
    load                the makespan leaves room for each stage's work and setups
    setups, restarts    a route through START for each machine, whose arcs give setups and gaps
    tariff              each start and end is split into the parts that have elapsed at each price
    groups              a visit spans its jobs, which do not overlap
    one order           for `permutation` or one assembly machine, a Boolean for each pair's order;
                        for assembly also `parts_of_earlier_products`
    real costs          scaled to integers and rounded down, so that a bound stays a bound
    uncertain due dates lines under each job's cost

Intervals that never overlap more than K deep fit on K machines. With blocking, down times meet only
setups and processing. On two stages of single machines with no setups, groups or parts, one order
serves both, since the first can copy the second at no loss. A shop whose parts come from dedicated
machines is modelled as a `tafsp`.

`operations` has each job's way through the shop, `stages` the machines, `rules` what reaches across
operations, and `energy` and `tariff` the power. Equal factories, and equal machines that must be
told apart, are put to use in order. Where an objective rests on the modes, the model also holds the
counts and loads of the assignment relaxation.

With earliness or fine time steps, `stages` adds literals for who waits for whom, up to 1,000
clauses a stage. Under an uncertain cost, each solution's completions become marks, and the model is
solved again until it is exact at its own optimum.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from ortools.sat.python import cp_model

from milp_sched.models.assignment import Choices
from milp_sched.models.interval.objectives import objective
from milp_sched.models.interval.operations import Operations
from milp_sched.models.interval.orders import add_assembly_order, add_one_order
from milp_sched.models.interval.rules import (
    add_buffers,
    add_deadlines,
    add_factories,
    add_speed_per_job,
)
from milp_sched.models.interval.stages import StageModel
from milp_sched.runtime.arrays import Floats, Ints


class IntervalModel(Operations):
    """Schedules that end by `horizon`, with an expression for each of their `objectives`.

    The last is in units of 1 / `scale`, and its least value for a schedule is never too high. An
    uncertain cost is exact where each job ends at one of its `marks`.
    """

    def __init__(
        self, choices: Choices, horizon: int, scale: float, marks: Mapping[str, set[int]]
    ) -> None:
        super().__init__(choices, horizon)
        data = self.data
        self.stages = [StageModel(self, s) for s in data.stages if data.at[s]]
        shop = data.shop
        factories = add_factories(self) if shop.factories > 1 else {}
        if shop.speed_per_job:
            add_speed_per_job(self)
        if shop.deadline is not None:
            add_deadlines(self)
        if shop.places is not None:
            add_buffers(self, factories)
        if data.keeps_one_order or data.one_order_suffices:
            add_one_order(self)
        if data.ends_in_assembly:
            add_assembly_order(self)
        # The linear relaxation pays for itself where it holds an order's bounds, and where jobs
        # wait for due dates: without it, the search moves them there one step at a time.
        waits = data.shop.waiting_pays
        self.needs_relaxation = data.ends_in_assembly or data.one_order_suffices or waits
        *whole, last = data.shop.formulas
        self.objectives = [objective(self, self.stages, formula, 1, marks) for formula in whole]
        self.objectives.append(objective(self, self.stages, last, scale, marks))

    def fix_counts(self, counts: Sequence[int]) -> None:
        """Allow only schedules with a solution's counts in the assignment relaxation."""
        assert self.counted
        for count, value in zip(self.counted.counts, counts, strict=True):
            self.model.add(count == value)

    def search_backwards(self) -> None:
        """Place the last operations first, each as late as it can be."""
        latest = cp_model.CHOOSE_HIGHEST_MAX, cp_model.SELECT_MAX_VALUE
        self.model.add_decision_strategy(list(self.start.values()), *latest)

    def tables(self, solver: cp_model.CpSolver) -> tuple[Floats, Ints, Ints]:
        """[job, place] the starts, machines and speeds of the solver's schedule."""
        plan = {o: place for stage in self.stages for o, place in stage.plan(solver).items()}
        speeds = [x.speed for modes in self.modes.values() for x in modes if solver.value(x.chosen)]
        return *self.data.grids(plan), self.data.shop.table(np.array(speeds))
