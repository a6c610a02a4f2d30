"""The immediate-precedence model of Hosseini's N-WBGA paper, eqs. 2–20, for any number of stages.

Every equation is written out here, in the paper's order. The models for setups and for groups
take the same eqs. 4–6 and 13–16 from chains.py and objectives.py.
"""

from itertools import combinations, permutations

import pyomo.environ as pyo

from milp_sched.models.data import START, Data, Formula, Model, Node, Plan
from milp_sched.models.papers.chains import chain_size, machine_of
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

SCOPE = Scope(
    {Rule.PARALLEL, Rule.SKIPS, Rule.ASSEMBLY, Rule.PRODUCT_ORDER},
    {"makespan"},
    {"tardiness", "earliness_tardiness"},
)


def build(data: Data) -> Model:
    *stages, assembly = data.stages
    p, A = data.p, {h: data.p[h, assembly] for h in data.at[assembly]}
    machines = {s: range(1, data.machines[s] + 1) for s in stages}
    # Each machine's work is a chain of parts, from START, the paper's dummy part 0, back to it.
    nodes = [(i, k, s) for s in stages for i in (START, *data.at[s]) for k in machines[s]]

    def others(j: Node, s: int) -> list[Node]:
        """Whatever can stand next to j in a chain of stage s."""
        return [i for i in (START, *data.at[s]) if i != j]

    m = pyo.ConcreteModel("hfs-assembly, paper")

    m.PARTS = pyo.Set(initialize=list(data.product))
    m.PRODUCTS = pyo.Set(initialize=data.at[assembly])
    m.DATED = pyo.Set(initialize=data.dated)  # the products that have a due date
    m.VISITS = pyo.Set(dimen=2, initialize=[(j, s) for s in stages for j in data.at[s]])
    m.ARCS = pyo.Set(dimen=3, initialize=[(i, j, s) for j, s in m.VISITS for i in others(j, s)])
    m.NODES = pyo.Set(dimen=3, initialize=nodes)
    m.LINKS = pyo.Set(dimen=4, initialize=[(i, j, k, s) for i, k, s in nodes for j in others(i, s)])
    m.OPERATIONS = pyo.Set(dimen=2, initialize=data.operations)
    m.EARLY = pyo.Set(initialize=[h for h in m.PRODUCTS if data.alpha[h]])
    m.UNORDERED = pyo.Set(dimen=2, initialize=list(combinations(m.PRODUCTS, 2)))
    m.ORDERED = pyo.Set(dimen=2, initialize=list(permutations(m.PRODUCTS, 2)))
    m.horizon = M = pyo.Param(initialize=data.horizon, mutable=True)

    # (17) x[i, j, k, s] = 1 if part j directly follows i on machine k of stage s
    m.x = pyo.Var(m.LINKS, domain=pyo.Binary)
    # (18) C[j, s] is when part j leaves stage s; C[h, assembly] is the paper's C_h
    m.C = pyo.Var(m.OPERATIONS, bounds=(0, M))
    # F[h] is when all parts of product h are done
    m.F = pyo.Var(m.PRODUCTS, domain=pyo.NonNegativeReals)
    # y[g, h] = 1 if product g is assembled before h. It replaces (12), which as printed is not
    # linear, and lets two assemblies overlap on a tie.
    m.y = pyo.Var(m.UNORDERED, domain=pyo.Binary)
    m.Cmax = pyo.Var(bounds=(0, M))
    m.E = pyo.Var(m.EARLY, domain=pyo.NonNegativeReals)
    m.T = pyo.Var(m.DATED, domain=pyo.NonNegativeReals)

    @m.Expression(m.ARCS)
    def follows(m: Model, i: Node, j: str, s: int) -> Formula:
        """1 if j directly follows i on any machine of stage s."""
        return sum(m.x[i, j, k, s] for k in machines[s])

    @m.Expression(m.ORDERED)
    def before(m: Model, g: str, h: str) -> Formula:
        """1 if g is assembled before h, whichever of the two comes first in y."""
        return m.y[g, h] if (g, h) in m.y else 1 - m.y[h, g]

    def left_stage_before(j: str, s: int) -> Formula:
        """C[j, s - 1], but that a part may skip stages, and reaches its first at time 0."""
        earlier = [r for r in stages if r < s and p[j, r]]
        return m.C[j, earlier[-1]] if earlier else 0

    @m.Objective()
    def makespan(m: Model) -> Formula:
        """(2)"""
        return m.Cmax

    @m.Objective()
    def cost(m: Model) -> Formula:
        """(3) and (16), with weights, which in the paper are all 1."""
        early = sum(data.alpha[h] * m.E[h] for h in m.E)
        return early + sum(data.beta[h] * m.T[h] for h in m.T)

    @m.Constraint(m.VISITS)
    def one_predecessor(m: Model, j: str, s: int) -> Formula:
        """(4)"""
        return sum(m.follows[i, j, s] for i in others(j, s)) == 1

    @m.Constraint(m.NODES)
    def at_most_one_successor(m: Model, i: Node, k: int, s: int) -> Formula:
        """(5) For START, this gives each machine one chain."""
        return sum(m.x[i, j, k, s] for j in others(i, s)) <= 1

    @m.Constraint(m.NODES)
    def chain_stays_on_machine(m: Model, j: str, k: int, s: int) -> Formula:
        """(6)"""
        if j == START:
            return pyo.Constraint.Skip
        return sum(m.x[i, j, k, s] - m.x[j, i, k, s] for i in others(j, s)) == 0

    @m.Constraint(m.ARCS)
    def parts_in_turn(m: Model, i: str, j: str, s: int) -> Formula:
        """(7)"""
        if i == START:
            return pyo.Constraint.Skip
        follows = m.follows[i, j, s]
        return m.C[i, s] + p[j, s] * follows + M * (follows - 1) <= m.C[j, s]

    @m.Constraint(m.VISITS)
    def stages_in_turn(m: Model, j: str, s: int) -> Formula:
        """(8) Also at a part's first stage, where the paper leaves it unbounded."""
        return left_stage_before(j, s) + p[j, s] <= m.C[j, s]

    @m.Constraint(m.PARTS)
    def parts_before_assembly(m: Model, j: str) -> Formula:
        """(9) For every product: the paper leaves out the first."""
        return left_stage_before(j, assembly) <= m.F[data.product[j]]

    @m.Constraint(m.PRODUCTS)
    def assembly_takes_time(m: Model, h: str) -> Formula:
        """(10)"""
        return m.F[h] + A[h] <= m.C[h, assembly]

    @m.Constraint(m.ORDERED)
    def assemblies_in_turn(m: Model, g: str, h: str) -> Formula:
        """(11)"""
        return m.C[g, assembly] + A[h] * m.before[g, h] - M * m.before[h, g] <= m.C[h, assembly]

    if data.shop.product_order:
        add_product_order(m, data)

    @m.Constraint(m.PRODUCTS)
    def last_completion(m: Model, h: str) -> Formula:
        """(13)"""
        return m.Cmax >= m.C[h, assembly]

    @m.Constraint(m.EARLY)
    def earliness(m: Model, h: str) -> Formula:
        """(14)"""
        return m.E[h] >= data.due[h] - m.C[h, assembly]

    @m.Constraint(m.DATED)
    def tardiness(m: Model, h: str) -> Formula:
        """(15)"""
        return m.T[h] >= m.C[h, assembly] - data.due[h]

    return m


def add_product_order(m: Model, data: Data) -> None:
    """The paper's assumption 4, which its model omits: parts start in their products' order."""
    product, p = data.product, data.p
    pairs = [(i, j, s) for s in data.stages[:-1] for i, j in permutations(data.at[s], 2)]
    m.STRANGERS = pyo.Set(
        dimen=3, initialize=[(i, j, s) for i, j, s in pairs if product[i] != product[j]]
    )

    @m.Constraint(m.STRANGERS)
    def parts_in_product_order(m: Model, i: str, j: str, s: int) -> Formula:
        """A part starts no later than those of later products."""
        excused = m.horizon * m.before[product[j], product[i]]
        return m.C[i, s] - p[i, s] <= m.C[j, s] - p[j, s] + excused


def plan(m: Model, data: Data) -> Plan:
    machine = machine_of(m)
    return {key: (m.C[key].value - data.p[key], machine.get(key, 1)) for key in m.C}


def size(data: Data) -> int:
    return chain_size(data, data.at)
