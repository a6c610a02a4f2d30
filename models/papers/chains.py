"""Immediate precedence: each machine's work as a chain from the dummy START back to it.

These are eqs. 4–6 of the N-WBGA paper, which the `paper` models of all three shops share.
"""

from collections.abc import Collection, Mapping
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.data import START, Data, Formula, Model, Node


def add_chains(m: Model, data: Data, visitors: Mapping[int, Collection[str]]) -> None:
    """Add x[i, j, k, s] = 1 if j directly follows i on machine k of stage s, and its sum `follows`.

    `visitors` holds the parts, jobs or groups of each stage.
    """
    machines = {s: range(1, min(data.machines[s], len(here)) + 1) for s, here in visitors.items()}

    def others(j: Any, s: int) -> list[Any]:
        return [i for i in (START, *visitors[s]) if i != j]

    m.VISITS = pyo.Set(dimen=2, initialize=[(j, s) for s in visitors for j in visitors[s]])
    m.ARCS = pyo.Set(dimen=3, initialize=[(i, j, s) for j, s in m.VISITS for i in others(j, s)])
    nodes = [(i, k, s) for s in visitors for i in (START, *visitors[s]) for k in machines[s]]
    m.NODES = pyo.Set(dimen=3, initialize=nodes)
    m.LINKS = pyo.Set(dimen=4, initialize=[(i, j, k, s) for i, k, s in nodes for j in others(i, s)])

    # (17)
    m.x = pyo.Var(m.LINKS, domain=pyo.Binary)

    @m.Expression(m.ARCS)
    def follows(m: Model, i: Node, j: str, s: int) -> Formula:
        return sum(m.x[i, j, k, s] for k in machines[s])

    @m.Constraint(m.VISITS)
    def one_predecessor(m: Model, j: str, s: int) -> Formula:
        """(4)"""
        return sum(m.follows[i, j, s] for i in others(j, s)) == 1

    @m.Constraint(m.NODES)
    def at_most_one_successor(m: Model, i: Node, k: int, s: int) -> Formula:
        """(5) For START, this gives each machine one chain."""
        return sum(m.x[i, j, k, s] for j in others(i, s)) <= 1

    @m.Constraint(m.NODES)
    def chain_stays_on_machine(m: Model, h: str, k: int, s: int) -> Formula:
        """(6)"""
        if h == START:
            return pyo.Constraint.Skip
        return sum(m.x[i, h, k, s] - m.x[h, i, k, s] for i in others(h, s)) == 0


def machine_of(m: Model) -> dict[tuple[str, int], int]:
    return {(j, s): k for (_, j, k, s), x in m.x.items() if x.value > 0.5}


def chain_size(data: Data, visitors: Mapping[int, Collection[str]]) -> int:
    return sum((len(here) + 1) ** 2 * (5 * data.machines[s] + 2) for s, here in visitors.items())
