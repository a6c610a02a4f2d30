"""The immediate-precedence model with sequence-dependent setups.

The BOGA paper prints no model. This is the N-WBGA paper's, whose equation numbers it keeps,
with setups added and no assembly.
"""

import pyomo.environ as pyo

from milp_sched.models.data import START, Data, Formula, Model, Node, Plan
from milp_sched.models.objectives import add_objectives
from milp_sched.models.papers.chains import add_chains, chain_size, machine_of
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

SCOPE = Scope(
    {Rule.PARALLEL, Rule.SKIPS, Rule.SETUPS, Rule.ANTICIPATORY, Rule.PERMUTATION},
    {"makespan"},
    {"tardiness"},
)


def build(data: Data) -> Model:
    p = data.p
    m = pyo.ConcreteModel("hfs-sdst, paper")

    m.JOBS = pyo.Set(initialize=data.jobs)
    m.horizon = M = pyo.Param(initialize=data.horizon, mutable=True)

    add_chains(m, data, data.at)
    # C[j, s] is when job j leaves stage s
    m.C = pyo.Var(m.VISITS, bounds=(0, M))

    @m.Constraint(m.ARCS)
    def jobs_in_turn(m: Model, i: Node, j: str, s: int) -> Formula:
        """(7) with the setup. START leaves every machine at time 0."""
        follows = m.follows[i, j, s]
        free = 0 if i == START else m.C[i, s] + M * (follows - 1)
        return free + (data.setup(s, i, j) + p[j, s]) * follows <= m.C[j, s]

    @m.Constraint(m.VISITS)
    def stages_in_turn(m: Model, j: str, s: int) -> Formula:
        """(8) The setup also waits for the job, unless it is anticipatory."""
        predecessors = [] if data.shop.anticipatory else [START, *data.at[s]]
        setup = sum(data.setup(s, i, j) * m.follows[i, j, s] for i in predecessors if i != j)
        return data.arrival(m.C, j, s) + setup + p[j, s] <= m.C[j, s]

    if data.shop.permutation:
        add_one_order(m, m.follows)
    add_objectives(m, data, {j: data.finish(m.C, j) for j in m.JOBS})
    return m


def add_one_order(m: Model, precedes: pyo.Expression) -> None:
    """Give each job one rank for all stages, which rises wherever `precedes[i, j, s]` is 1.

    Making the stages' variables equal would not do, since jobs may skip stages.
    """
    n = len(m.JOBS)
    m.rank = pyo.Var(m.JOBS, bounds=(1, n))

    @m.Constraint(precedes.index_set())
    def one_order(m: Model, i: str, j: str, s: int) -> Formula:
        """A job's rank is above that of each job that precedes it."""
        if i == START:
            return pyo.Constraint.Skip
        return m.rank[j] >= m.rank[i] + 1 - n * (1 - precedes[i, j, s])


def plan(m: Model, data: Data) -> Plan:
    machine = machine_of(m)
    return {key: (m.C[key].value, machine[key]) for key in m.C}


def size(data: Data) -> int:
    return chain_size(data, data.at) * 3 // 2
