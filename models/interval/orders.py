"""Orders that hold for several stages at once."""

from collections.abc import Sequence
from itertools import combinations, permutations

from milp_sched.models.interval.operations import Operations, Term, unfixed
from milp_sched.shop.rules import Rule


def _order(ops: Operations, names: Sequence[str]) -> dict[tuple[str, str], Term]:
    before = {pair: ops.model.new_bool_var("") for pair in combinations(names, 2)}
    return before | {(j, i): ~literal for (i, j), literal in before.items()}


def add_one_order(ops: Operations) -> None:
    m, data = ops.model, ops.data
    before = _order(ops, data.jobs)
    for s, here in data.at.items():
        for j in here:
            others = [i for i in here if i != j]
            if len(ops.pools[s]) == 1:
                m.add(ops.start[j, s] >= sum(data.p[i, s] * before[i, j] for i in others))
            for i in others:
                for k in ops.on[i, s].keys() & ops.on[j, s].keys():
                    both = unfixed(before[i, j], ops.on[i, s][k], ops.on[j, s][k])
                    m.add(ops.start[j, s] >= ops.leaves[i, s]).only_enforce_if(both)
    # A stage that all jobs visit rules out a cycle, unless they also meet outside its factories.
    visited_by_all = any(len(here) == len(data.jobs) for here in data.at.values())
    if Rule.SHARED in data.shop.rules or not visited_by_all:
        rank = {j: ops.integer(0, len(data.jobs)) for j in data.jobs}
        for (i, j), literal in before.items():
            m.add(rank[i] < rank[j]).only_enforce_if(literal)


def add_assembly_order(ops: Operations) -> None:
    """An assembly waits for the parts of all earlier products, which bounds it well."""
    m, data, product = ops.model, ops.data, ops.data.product
    *stages, assembly = data.stages
    before = _order(ops, data.at[assembly])
    for (g, h), literal in before.items():
        m.add(ops.start[h, assembly] >= ops.end[g, assembly]).only_enforce_if(literal)
    for s in stages:
        for h in data.at[assembly]:
            if work := data.work_before(h, s):
                earlier = sum(time * before.get((g, h), 1) for g, time in work.items())
                room = ops.start[h, assembly] - data.margin(h, s)
                m.add(data.machines[s] * room >= earlier)
        for i, j in permutations(data.at[s], 2) if data.shop.product_order else ():
            if product[i] != product[j]:
                in_order = ops.start[i, s] <= ops.start[j, s]
                m.add(in_order).only_enforce_if(before[product[i], product[j]])
