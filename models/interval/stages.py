"""The machines of one stage. A pool of like machines is one resource, so none need be numbered."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, permutations
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from milp_sched.models.data import START, Node, Operation, Plan
from milp_sched.models.interval.operations import Operations, Term, is_fixed
from milp_sched.models.interval.rules import open_in_order
from milp_sched.models.limits import may_restart
from milp_sched.shop.timing import needs_own_times

_MOST_CLAUSES = 1_000
_FINE_STEPS = 200
"""With an operation of so many time steps, a search that moves a start step by step stalls."""


class Visit(NamedTuple):
    """An operation or a group at the stage. Its setup runs from `taken` to `begin`."""

    taken: Term
    begin: Term
    end: Term
    leaves: Term
    working: Term
    holding: Term
    """The times from `taken` to `end`, and to `leaves`."""


class StageModel:
    def __init__(self, ops: Operations, s: int) -> None:
        self.ops, self.s = ops, s
        self.m, self.data = ops.model, ops.data
        data = ops.data
        self.pools = ops.pools[s]
        self.operations = [data.operation[s, name] for name in data.at[s]]
        units = data.groups_at(s) if data.shop.group_names else {g: [g] for g in data.at[s]}
        self.units = {g: [data.operation[s, name] for name in units[g]] for g in units}
        """What takes a machine, each with its operations: groups, or single operations."""
        self.members = [
            {g: ops.on[o][k] for g, (o, *_) in self.units.items() if k in ops.on[o]}
            for k in range(len(self.pools))
        ]
        """For each pool, the units that may run there, each with the literal that says it does."""
        self.restarts = [may_restart(data, s, pool) for pool in self.pools]
        self.has_setups = data.has_setups(s)
        self.arcs = [self._add_routes(k) for k in range(len(self.pools))]
        self.setups = {g: self._before(g, data.setup) for g in self.units}
        self.setup_costs = []
        if data.has_setup_costs(s):
            self.setup_costs = [self._before(g, data.setup_cost) for g in self.units]
        self.visits = {g: self._visit(self.units[g], self.setups[g]) for g in self.units}

        for k in range(len(self.pools)):
            self._add_pool(k)
        self._number_equal_machines()
        fine_steps = data.shop.shortest.max() >= _FINE_STEPS
        if (needs_own_times(data.shop) or fine_steps) and not data.keeps_one_order:
            self._add_pairs()
        self._add_capacity()

    def _add_capacity(self) -> None:
        """The rest implies this, but it holds before any machine is chosen."""
        m, ops, data, s = self.m, self.ops, self.data, self.s
        if len(self.pools) > 1 and not data.shop.is_job_shop:
            held = [
                m.new_interval_var(v.taken, v.holding, v.leaves, "") for v in self.visits.values()
            ]
            self._share(held, [], sum(len(pool.machines) for pool in self.pools))
        work = sum(self.setups.values()) + sum(ops.length[o] for o in self.operations)
        closing = min(data.tail[o] for o in self.operations)
        m.add(data.machines[s] * (ops.makespan - closing) >= work)

    def _number_equal_machines(self) -> None:
        """For a pool that had to be split into its machines."""
        place = {pool.machines[0]: k for k, pool in enumerate(self.pools)}
        for pool in self.data.pools[self.s]:
            equal = [self.members[place[k]] for k in pool.machines if k in place]
            if len(equal) > 1:
                open_in_order(self.ops, [[members[g] for members in equal] for g in pool.times])

    def _add_routes(self, k: int) -> dict[tuple[Any, Any], Term]:
        """With setups or restarts, each machine is a route from START and back. Return its arcs."""
        m, pool, members = self.m, self.pools[k], self.members[k]
        nodes = [START, *members]
        if not (self.has_setups or self.restarts[k]):
            return {}
        arcs = {(f, g): m.new_bool_var("") for f in nodes for g in nodes if f != g}
        number = {node: n for n, node in enumerate(nodes)}
        graph = [(number[f], number[g], arc) for (f, g), arc in arcs.items()]
        absent = [(number[g], number[g], ~on) for g, on in members.items() if not is_fixed(on)]
        if len(pool.machines) == 1:
            unused = [(0, 0, m.new_bool_var(""))] if len(absent) == len(members) else []
            m.add_circuit(graph + absent + unused)
            return arcs
        if absent:  # the start times rule out a cycle that misses START
            for g, on in members.items():
                m.add(sum(arcs[f, g] for f in nodes if f != g) == on)
                m.add(sum(arcs[g, f] for f in nodes if f != g) == on)
        else:
            m.add_multiple_circuit(graph)
        m.add(sum(arcs[START, g] for g in members) <= len(pool.machines))
        return arcs

    def _before(self, g: str, table: Callable[[int, Node, str, int], int]) -> Term:
        """The time or the cost of the setup before g."""
        if not self.has_setups:
            return 0
        cases = [
            (table(self.s, f, g, pool.machines[0]), arcs[f, g])
            for pool, members, arcs in zip(self.pools, self.members, self.arcs, strict=True)
            for f in (START, *members)
            if (f, g) in arcs
        ]
        return self.ops.one_of(cases)

    def _visit(self, operations: Sequence[Operation], setup: Term) -> Visit:
        m, ops, data = self.m, self.ops, self.data
        least = sum(data.p[o] for o in operations)
        if len(operations) > 1:
            begin, end = self._add_group(operations, setup)
            leaves, working = end, ops.integer(least, ops.horizon)
            m.add(working >= setup + least)
        else:
            (o,) = operations
            begin, end, leaves = ops.start[o], ops.end[o], ops.leaves[o]
            working = setup + ops.length[o] if self.has_setups else ops.length[o]
            if not (is_fixed(setup) or is_fixed(ops.length[o])):
                working = ops.equal_to(working, least, ops.horizon)
            if self.has_setups and not data.shop.anticipatory:
                for time in ops.awaited[o]:
                    m.add(begin >= time + setup)
        taken, holding = begin, working
        if self.has_setups:
            taken = ops.equal_to(begin - setup, 0, ops.horizon)
        if leaves is not end:
            holding = ops.integer(least, ops.horizon)
            m.add(holding >= working)
        return Visit(taken, begin, end, leaves, working, holding)

    def _add_group(self, operations: Sequence[Operation], setup: Term) -> tuple[Term, Term]:
        m, ops, data = self.m, self.ops, self.data
        begin, end = ops.integer(0, ops.horizon), ops.integer(0, ops.horizon)
        m.add_min_equality(begin, [ops.start[o] for o in operations])
        m.add_max_equality(end, [ops.end[o] for o in operations])
        m.add_no_overlap(
            m.new_fixed_size_interval_var(ops.start[o], data.p[o], "") for o in operations
        )
        if not data.shop.anticipatory:
            first = {o: m.new_bool_var("") for o in operations}
            m.add_exactly_one(first.values())
            for o in operations:
                m.add(begin == ops.start[o]).only_enforce_if(first[o])
                m.add(begin >= data.arrival(ops.end, *o) + setup).only_enforce_if(first[o])
        return begin, end

    def _add_pool(self, k: int) -> None:
        m, ops, visits = self.m, self.ops, self.visits
        pool, members, count = self.pools[k], self.members[k], len(self.pools[k].machines)
        for (f, g), arc in self.arcs[k].items():
            if START not in (f, g):
                setup = self.data.setup(self.s, f, g, pool.machines[0])
                m.add(visits[g].begin >= visits[f].leaves + setup).only_enforce_if(arc)

        def interval(g: str, size: Term, end: Term) -> cp_model.IntervalVar:
            if is_fixed(members[g]):
                return m.new_interval_var(visits[g].taken, size, end, "")
            (o,) = self.units[g]
            if size is ops.length[o] and sum(x.pool == k for x in ops.modes[o]) == 1:
                return m.new_optional_fixed_size_interval_var(
                    visits[g].taken, pool.times[g], members[g], ""
                )
            return m.new_optional_interval_var(visits[g].taken, size, end, members[g], "")

        held = [interval(g, visits[g].holding, visits[g].leaves) for g in members]
        may_stay = any(visits[g].leaves is not visits[g].end for g in members)
        if pool.down and may_stay:  # a job may stay through a window
            self._share(held, [], count)
            held = [interval(g, visits[g].working, visits[g].end) for g in members]
        self._share(held, pool.down, count)

    def _add_pairs(self) -> None:
        """Say again who waits for whom, in literals on which the search can branch.

        Of any visits that outnumber a pool's machines, one leaves before another begins. Once
        these literals are set, the jobs are easily timed, however small a step is.
        """
        m, visits = self.m, self.visits
        sizes = [len(pool.machines) + 1 for pool in self.pools]
        clauses = sum(map(math.comb, map(len, self.members), sizes))
        if max(clauses, len(visits) ** 2) > _MOST_CLAUSES:
            return
        before = {pair: m.new_bool_var("") for pair in permutations(visits, 2)}
        for (f, g), literal in before.items():
            m.add(visits[g].taken >= visits[f].leaves).only_enforce_if(literal)
            m.add(visits[g].taken < visits[f].leaves).only_enforce_if(~literal)
        for members, size in zip(self.members, sizes, strict=True):
            for crowd in combinations(members, size):
                absent = [~members[g] for g in crowd if not is_fixed(members[g])]
                m.add_bool_or(absent + [before[pair] for pair in permutations(crowd, 2)])

    def _share(
        self, intervals: list[cp_model.IntervalVar], down: Sequence[tuple[int, int]], count: int
    ) -> None:
        """At most `count` of the intervals run at once, and none in a `down` window."""
        m = self.m
        closed = [m.new_fixed_size_interval_var(begin, end - begin, "") for begin, end in down]
        if count == 1:
            m.add_no_overlap(intervals + closed)
        else:
            m.add_cumulative(intervals + closed, [1] * len(intervals) + [count] * len(down), count)

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        """Number the machines: a unit goes after its predecessor, or to the first that is free."""
        plan: Plan = {}
        for pool, members, arcs in zip(self.pools, self.members, self.arcs, strict=True):
            previous = {g: f for (f, g), arc in arcs.items() if solver.value(arc)}
            last: list[tuple[str, int]] = []  # each machine's latest unit, and when that leaves
            here = [g for g, on in members.items() if solver.value(on)]
            for begin, g in sorted((solver.value(self.visits[g].begin), g) for g in here):
                fits = [f == previous[g] if arcs else free <= begin for f, free in last]
                k = [*fits, True].index(True)
                last[k : k + 1] = [(g, solver.value(self.visits[g].leaves))]
                for o in self.units[g]:
                    plan[o] = solver.value(self.ops.start[o]), pool.machines[k]
        return plan
