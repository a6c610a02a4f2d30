"""A general-precedence model of `hfs-assembly`, in which the assembly order alone bounds well."""

from itertools import combinations

import pyomo.environ as pyo

from milp_sched.models.assembly_paper import add_product_order
from milp_sched.models.costs import add_objectives
from milp_sched.models.data import Data, Formula, Model, Plan
from milp_sched.models.disjunctive import (
    add_completions,
    add_stage,
    job_visits,
    machine_of,
    stage_size,
)


def build(data: Data) -> Model:
    *stages, assembly = data.stages
    p, products = data.p, data.at[assembly]
    m = pyo.ConcreteModel("hfs-assembly, strong")
    add_completions(m, data)
    add_objectives(m, data, {h: m.C[h, assembly] for h in products})

    @m.Block(data.stages)
    def stage(b: pyo.Block, s: int) -> None:
        add_stage(b, data, s, job_visits(m, data, s))

    m.before = pyo.Reference(m.stage[assembly].before)

    @m.Constraint([(j, s) for j, s in data.operations if s < assembly])
    def stages_in_turn(m: Model, j: str, s: int) -> Formula:
        return data.arrival(m.C, j, s) + p[j, s] <= m.C[j, s]

    @m.Constraint(list(data.product))
    def parts_before_assembly(m: Model, j: str) -> Formula:
        h = data.product[j]
        return data.finish(m.C, j) + p[h, assembly] <= m.C[h, assembly]

    @m.Constraint(list(combinations(products, 3)))
    def assembly_order_has_no_cycle(m: Model, f: str, g: str, h: str) -> Formula:
        return (1, m.before[f, g] + m.before[g, h] + m.before[h, f], 2)

    @m.Constraint(products, [s for s in stages if data.at[s]])
    def parts_of_earlier_products(m: Model, h: str, s: int) -> Formula:
        """Before h is assembled, stage s has made its parts and those of all earlier products."""
        work = data.work_before(h, s)
        if not work:
            return pyo.Constraint.Skip
        earlier = sum(time * (1 if g == h else m.before[g, h]) for g, time in work.items())
        room = m.C[h, assembly] - p[h, assembly] - data.margin(h, s)
        return data.machines[s] * room >= earlier

    if data.shop.product_order:
        add_product_order(m, data)
    return m


def plan(m: Model, data: Data) -> Plan:
    machine = {s: machine_of(m.stage[s]) for s in data.stages}
    return {(j, s): (m.C[j, s].value - data.p[j, s], machine[s][j]) for j, s in m.C}


def size(data: Data) -> int:
    stages = sum(stage_size(len(data.at[s]), data.machines[s]) for s in data.stages)
    return stages + len(data.dated) ** 3 // 2
