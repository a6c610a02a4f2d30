"""A general-precedence model of `hfs-sdst`, with time windows and load bounds."""

import pyomo.environ as pyo

from milp_sched.models.costs import add_objectives
from milp_sched.models.data import Data, Formula, Model, Plan
from milp_sched.models.disjunctive import (
    add_completions,
    add_stage,
    job_visits,
    machine_of,
    stage_size,
)
from milp_sched.models.sdst_paper import add_one_order


def build(data: Data) -> Model:
    m = pyo.ConcreteModel("hfs-sdst, strong")
    m.JOBS = pyo.Set(initialize=data.jobs)
    add_completions(m, data)
    add_objectives(m, data, {j: data.finish(m.C, j) for j in m.JOBS})

    @m.Block(data.stages)
    def stage(b: pyo.Block, s: int) -> None:
        add_stage(b, data, s, job_visits(m, data, s))

    @m.Constraint(data.operations)
    def stages_in_turn(m: Model, j: str, s: int) -> Formula:
        setup = 0 if data.shop.anticipatory else m.stage[s].setup[j]
        return data.arrival(m.C, j, s) + setup + data.p[j, s] <= m.C[j, s]

    if data.shop.permutation:
        _add_permutation(m, data)
    return m


def _add_permutation(m: Model, data: Data) -> None:
    @m.Expression([(i, j, s) for s in data.stages for i, j in m.stage[s].PAIRS])
    def before(m: Model, i: str, j: str, s: int) -> Formula:
        return m.stage[s].before[i, j]

    shared = {(i, j): s for i, j, s in m.before if i < j}

    @m.Constraint([(i, j, s) for i, j, s in m.before if shared.get((i, j), s) != s])
    def stages_agree(m: Model, i: str, j: str, s: int) -> Formula:
        return m.before[i, j, s] == m.before[i, j, shared[i, j]]

    if all(len(here) < len(data.jobs) for here in data.at.values()):
        add_one_order(m, m.before)  # no one stage orders all the jobs


def plan(m: Model, data: Data) -> Plan:
    machine = {s: machine_of(m.stage[s]) for s in data.stages}
    return {(j, s): (m.C[j, s].value, machine[s][j]) for j, s in m.C}


def size(data: Data) -> int:
    return sum(stage_size(len(data.at[s]), data.machines[s]) for s in data.stages)
