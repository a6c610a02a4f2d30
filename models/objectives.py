"""A function for each objective, which adds what it needs and returns its rule, in steps.

Equation numbers are those of the N-WBGA paper.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Goal, Model
from milp_sched.models.disjunctive import add_next_on
from milp_sched.models.uncertain import UNCERTAIN, cost_corners

Finish = Mapping[str, Any]
"""The completion of each job that is not a part."""


def add_objectives(m: Model, data: Data, finish: Finish, **own: Callable[..., Goal]) -> None:
    """Add `m.Cmax` unless it is there, and an Objective under each of the shop's names.

    `own` has a model's own function for an objective, in the place of the one here.
    """
    if m.component("Cmax") is None:
        m.Cmax = pyo.Var(bounds=(0, m.horizon))
    m.DATED = pyo.Set(initialize=data.dated)
    m.FINAL = pyo.Set(initialize=list(finish))

    @m.Constraint(m.FINAL)
    def last_completion(m: Model, j: str) -> Formula:
        """(13) No job ends after the makespan."""
        return m.Cmax >= finish[j]

    functions = OBJECTIVES | dict.fromkeys(UNCERTAIN, uncertain_cost) | own
    for objective in data.shop.objectives:
        state = functions[objective.formula]
        m.add_component(objective.name, pyo.Objective(rule=state(m, data, finish)))


def makespan(m: Model, data: Data, finish: Finish) -> Goal:
    """(2)"""
    return lambda m: m.Cmax


def flow_time(m: Model, data: Data, finish: Finish) -> Goal:
    return lambda m: sum(data.weight[j] * (finish[j] - data.release[j]) for j in m.FINAL)


def tardiness(m: Model, data: Data, finish: Finish) -> Goal:
    _add_deviations(m, data, finish)
    return lambda m: sum(data.beta[j] * m.T[j] for j in m.T)


def earliness(m: Model, data: Data, finish: Finish) -> Goal:
    _add_deviations(m, data, finish)
    return lambda m: sum(data.alpha[j] * m.E[j] for j in m.E)


def earliness_tardiness(m: Model, data: Data, finish: Finish) -> Goal:
    """(3) and (16), with weights."""
    early, late = earliness(m, data, finish), tardiness(m, data, finish)
    return lambda m: early(m) + late(m)


def _add_deviations(m: Model, data: Data, finish: Finish) -> None:
    """Each job's earliness `E[j]` and tardiness `T[j]`, which several objectives may need."""
    if m.component("T") is not None:
        return
    m.EARLY = pyo.Set(initialize=[j for j in finish if data.alpha[j]])
    m.E = pyo.Var(m.EARLY, domain=pyo.NonNegativeReals)
    m.T = pyo.Var(m.DATED, domain=pyo.NonNegativeReals)

    def early(m: Model, j: str) -> Formula:
        """(14) Earliness is the time by which a job ends too soon."""
        return m.E[j] >= data.due_from[j] - finish[j]

    def late(m: Model, j: str) -> Formula:
        """(15) Tardiness is the time by which it ends too late."""
        return m.T[j] >= finish[j] - data.due[j]

    for name, jobs, rule in ("earliness", m.EARLY, early), ("tardiness", m.DATED, late):
        taken = name in data.shop.objective_names
        m.add_component(f"job_{name}" if taken else name, pyo.Constraint(jobs, rule=rule))


def max_tardiness(m: Model, data: Data, finish: Finish) -> Goal:
    m.Tmax = pyo.Var(domain=pyo.NonNegativeReals)

    @m.Constraint(m.DATED)
    def greatest_tardiness(m: Model, j: str) -> Formula:
        """No job is later than the maximum."""
        return m.Tmax >= finish[j] - data.due[j]

    return lambda m: m.Tmax


def tardy_jobs(m: Model, data: Data, finish: Finish) -> Goal:
    """`U[j]` = 1 lets job j be late."""
    m.U = pyo.Var(m.DATED, domain=pyo.Binary)

    @m.Constraint(m.DATED)
    def on_time_unless_counted(m: Model, j: str) -> Formula:
        """A job that is not counted ends by its due date."""
        return finish[j] <= data.due[j] * (1 - m.U[j]) + m.horizon * m.U[j]

    return lambda m: sum(data.beta[j] * m.U[j] for j in m.DATED)


def setup_time(m: Model, data: Data, finish: Finish) -> Goal:
    return lambda m: sum(m.setup[j, s] for j, s in m.OPERATIONS)


def setup_cost(m: Model, data: Data, finish: Finish) -> Goal:
    m.COSTLY = pyo.Set(
        initialize=[c for c in data.stages if data.at[c] and data.has_setup_costs(c)]
    )
    for c in m.COSTLY:
        add_next_on(m.stage[c])
    return lambda m: sum(
        data.setup_cost(c, i, j, k) * m.stage[c].next_on[i, j, k]
        for c in m.COSTLY
        for i, j in m.stage[c].ARCS
        for k in m.stage[c].MACHINES
    )


def workload(m: Model, data: Data, finish: Finish) -> Goal:
    return lambda m: sum(m.length[j, s] for j, s in m.OPERATIONS)


def max_workload(m: Model, data: Data, finish: Finish) -> Goal:
    m.Wmax = pyo.Var(domain=pyo.NonNegativeReals)

    @m.Constraint(m.MACHINES)
    def greatest_workload(m: Model, c: int, k: int) -> Formula:
        """No machine has more work than the maximum."""
        return m.Wmax >= m.machine_workload[c, k]

    return lambda m: m.Wmax


def energy(m: Model, data: Data, finish: Finish) -> Goal:
    return lambda m: sum(m.machine_energy[c, k] for c, k in m.MACHINES)


def energy_cost(m: Model, data: Data, finish: Finish) -> Goal:
    return lambda m: sum(m.machine_energy_cost[c, k] for c, k in m.MACHINES)


OBJECTIVES = {
    state.__name__: state
    for state in (
        *(makespan, flow_time, tardiness, earliness, earliness_tardiness),
        *(max_tardiness, tardy_jobs, setup_time, energy, energy_cost),
        *(setup_cost, workload, max_workload),
    )
}


def uncertain_cost(m: Model, data: Data, finish: Finish) -> Goal:
    return add_segments(m, data, finish, {j: cost_corners(data, j) for j in m.DATED})


def add_segments(
    m: Model, data: Data, finish: Finish, corners: Mapping[str, list[tuple[int, float]]]
) -> Goal:
    """Cut each job's time into segments, each with its own cost per step.

    A convex cost fills its cheap early segments first, unasked. A probability flattens after the
    due date, and there a binary makes each segment wait until all earlier ones are full.
    """
    length, slope, opening = {}, {}, {}
    for j, points in corners.items():
        opening[j] = [t for t, _ in points[:-1]]
        for (t, low), (u, high) in pairwise(points):
            length[j, t], slope[j, t] = u - t, (high - low) / (u - t)
    flattens = data.shop.formulas[-1] == "tardy_probability"
    before = {(j, t): s for j in m.DATED for s, t in pairwise(opening[j]) if t >= data.due[j]}
    first = {j: points[0][0] for j, points in corners.items()}

    m.SEGMENTED = pyo.Set(initialize=[j for j in m.DATED if opening[j]])
    m.SEGMENTS = pyo.Set(initialize=list(length), dimen=2)
    m.GATES = pyo.Set(initialize=list(before) if flattens else [], dimen=2)
    m.used = pyo.Var(m.SEGMENTS, bounds=lambda m, j, t: (0, length[j, t]))
    m.reached = pyo.Var(m.GATES, domain=pyo.Binary)

    @m.Constraint(m.SEGMENTED)
    def segments_cover_completion(m: Model, j: str) -> Formula:
        """The segments that a job uses reach to its end."""
        return first[j] + sum(m.used[j, t] for t in opening[j]) >= finish[j]

    @m.Constraint(m.GATES)
    def used_once_reached(m: Model, j: str, t: int) -> Formula:
        """A segment is used only once it is reached."""
        return m.used[j, t] <= length[j, t] * m.reached[j, t]

    filled = {
        (j, t): [before[j, t]] if (j, before[j, t]) in m.GATES else [s for s in opening[j] if s < t]
        for j, t in m.GATES
    }

    @m.Constraint(m.GATES)
    def reached_in_order(m: Model, j: str, t: int) -> Formula:
        """It is reached only once the earlier ones are full."""
        full = sum(length[j, s] for s in filled[j, t])
        return sum(m.used[j, s] for s in filled[j, t]) >= full * m.reached[j, t]

    least = sum(points[0][1] for points in corners.values())
    return lambda m: least + sum(slope[j, t] * m.used[j, t] for j, t in m.SEGMENTS)
