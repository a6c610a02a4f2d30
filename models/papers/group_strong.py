"""A general-precedence model of `hfs-group`, with time windows and load bounds."""

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model, Plan
from milp_sched.models.disjunctive import (
    Visit,
    add_completions,
    add_stage,
    break_symmetry,
    machine_of,
    stage_size,
)
from milp_sched.models.objectives import add_objectives
from milp_sched.models.papers.group_paper import SCOPE, add_jobs_within_groups
from milp_sched.models.papers.probability import tardy_probability
from milp_sched.models.uncertain import segment_count

__all__ = ["SCOPE", "build", "plan", "size"]


def build(data: Data) -> Model:
    p = data.p
    jobs = {(g, s): here for s in data.stages for g, here in data.groups_at(s).items()}
    head = {(g, s): min(data.head[j, s] for j in jobs[g, s]) for g, s in jobs}
    m = pyo.ConcreteModel("hfs-group, strong")
    add_completions(m, data)
    add_objectives(
        m, data, {j: data.finish(m.C, j) for j in data.jobs}, tardy_probability=tardy_probability
    )

    # Group g's jobs run at stage s between B[g, s] and F[g, s]
    m.GROUPS = pyo.Set(dimen=2, initialize=list(jobs))
    m.B = pyo.Var(m.GROUPS, bounds=lambda m, g, s: (head[g, s], data.horizon))
    m.F = pyo.Var(m.GROUPS, bounds=lambda m, g, s: (head[g, s], data.horizon))

    def visit(g: str, s: int) -> Visit:
        work, tail = sum(p[j, s] for j in jobs[g, s]), min(data.tail[j, s] for j in jobs[g, s])
        return Visit(work, head[g, s], tail)

    m.STAGES = pyo.Set(initialize=data.stages)

    @m.Block(m.STAGES)
    def stage(b: pyo.Block, s: int) -> None:
        add_stage(
            b,
            data,
            {g: visit(g, s) for g in data.groups_at(s)},
            begin=lambda b, j: m.B[j, b.index()],
            end=lambda b, j: m.F[j, b.index()],
        )
        break_symmetry(b, data, s, list(data.groups_at(s)))

    add_jobs_within_groups(m, data, lambda g, s: m.stage[s].setup[g])

    @m.Constraint(m.MEMBERS)
    def group_work_before(m: Model, j: str, g: str, s: int) -> Formula:
        """A job waits for all the work of its group that is ahead of it."""
        earlier = sum(p[i, s] * m.ahead[i, j, s] for i in jobs[g, s] if i != j)
        return m.B[g, s] + earlier + p[j, s] <= m.C[j, s]

    @m.Constraint(m.MEMBERS)
    def group_work_after(m: Model, j: str, g: str, s: int) -> Formula:
        """Its group ends only after all the work that is behind it."""
        later = sum(p[i, s] * m.ahead[j, i, s] for i in jobs[g, s] if i != j)
        return m.C[j, s] + later <= m.F[g, s]

    return m


def plan(m: Model, data: Data) -> Plan:
    machine = {s: machine_of(m.stage[s]) for s in data.stages}
    return {(j, s): (m.C[j, s].value, machine[s][g]) for j, g, s in m.MEMBERS}


def size(data: Data) -> int:
    total = 6 * segment_count(data)
    for s in data.stages:
        groups = data.groups_at(s)
        total += stage_size(len(groups), data.machines[s])
        total += sum(7 * len(jobs) * (len(jobs) + len(groups)) for jobs in groups.values())
    return total
