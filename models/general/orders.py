"""Orders that hold for several stages at once."""

from itertools import combinations

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.general.operations import grouped
from milp_sched.models.papers.assembly_paper import add_product_order
from milp_sched.models.papers.sdst_paper import add_one_order


def add_permutation(m: Model, data: Data) -> None:
    """One order of all jobs agrees with every machine's.

    Two jobs that visit a stage meet there if it is shared, and otherwise if they have one factory.
    """
    meetings = [(i, j, s) for s in data.stages for i, j in m.stage[s].PAIRS]
    m.MEETINGS = pyo.Set(dimen=3, initialize=meetings)
    m.before = pyo.Expression(m.MEETINGS, rule=lambda m, i, j, s: m.stage[s].before[i, j])

    several = data.shop.factories > 1
    shared = {s: not several or data.factory(s, 1) == 0 for s in data.stages}
    last = {(i, j, shared[s]): s for i, j, s in meetings}
    # On a single machine, the order of a pair follows from that of its reverse.
    alike = [(i, j, s, last[i, j, shared[s]]) for i, j, s in meetings if i < j or not shared[s]]
    m.ALIKE = pyo.Set(dimen=4, initialize=[(i, j, s, r) for i, j, s, r in alike if s != r])

    @m.Constraint(m.ALIKE)
    def stages_agree(m: Model, i: str, j: str, s: int, r: int) -> Formula:
        """Two jobs have the same order at two stages that are both shared, or both not."""
        return m.before[i, j, s] == m.before[i, j, r]

    if len(set(shared.values())) > 1:
        both = [(i, j) for i, j, is_shared in last if is_shared and (i, j, False) in last]
        unlike = [(i, j, last[i, j, False], last[i, j, True]) for i, j in both]
        m.UNLIKE = pyo.Set(dimen=4, initialize=unlike)

        @m.Constraint(m.UNLIKE)
        def shared_stage_agrees(m: Model, i: str, j: str, s: int, r: int) -> Formula:
            """Their order in a factory is also their order at a shared stage."""
            return m.before[i, j, s] <= m.before[i, j, r]

    widest = [s for s in data.stages if shared[s]] or data.stages
    if all(len(data.at[s]) < len(data.jobs) for s in widest):
        add_one_order(m, m.before)  # no one stage orders all the jobs that meet anywhere


def add_assembly_order(m: Model, data: Data) -> None:
    """Bounds by which the order on the assembly machine alone tells much of the makespan."""
    *stages, assembly = data.stages
    products, before = data.at[assembly], m.stage[assembly].before
    work = {(h, s): times for h in products for s in stages if (times := data.work_before(h, s))}
    m.TRIPLES = pyo.Set(dimen=3, initialize=list(combinations(products, 3)))
    m.SUPPLIES = pyo.Set(dimen=2, initialize=list(work))
    m.OTHERS = grouped(m.SUPPLIES, (((h, s), g) for h, s in work for g in work[h, s] if g != h))
    m.part_work = pyo.Param(m.SUPPLIES, initialize=lambda m, h, s: work[h, s][h])
    m.margin = pyo.Param(m.SUPPLIES, initialize=lambda m, h, s: data.margin(h, s))
    m.machine_count = pyo.Param(data.stages, initialize=data.machines)

    @m.Constraint(m.TRIPLES)
    def assembly_order_has_no_cycle(m: Model, f: str, g: str, h: str) -> Formula:
        """No three products are each before the next."""
        return (1, before[f, g] + before[g, h] + before[h, f], 2)

    @m.Constraint(m.SUPPLIES)
    def parts_of_earlier_products(m: Model, h: str, s: int) -> Formula:
        """Before h is assembled, stage s has made its parts and those of all earlier products."""
        return m.machine_count[s] * (m.start[h, assembly] - m.margin[h, s]) >= (
            m.part_work[h, s] + sum(m.part_work[g, s] * before[g, h] for g in m.OTHERS[h, s])
        )

    if not data.keeps_one_order:
        m.before = pyo.Reference(before)
    if data.shop.product_order:
        add_product_order(m, data)
