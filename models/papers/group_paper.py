"""The immediate-precedence model on groups, with the jobs ordered within each.

The group-scheduling paper prints no model. This is the N-WBGA paper's, whose equation numbers it
keeps, with groups in the place of parts. The cost is in objectives.py.
"""

from collections.abc import Callable
from itertools import combinations, permutations
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.data import START, Data, Formula, Model, Node, Plan
from milp_sched.models.objectives import add_objectives
from milp_sched.models.papers.chains import add_chains, chain_size, machine_of
from milp_sched.models.uncertain import UNCERTAIN, segment_count
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

SCOPE = Scope(
    {Rule.PARALLEL, Rule.SKIPS, Rule.SETUPS, Rule.ANTICIPATORY, Rule.GROUPS},
    {"makespan"},
    {"tardiness", *UNCERTAIN},
)


def build(data: Data) -> Model:
    groups = {s: data.groups_at(s) for s in data.stages}
    m = pyo.ConcreteModel("hfs-group, paper")
    m.horizon = M = pyo.Param(initialize=data.horizon, mutable=True)

    add_chains(m, data, groups)
    # C[j, s] is when job j leaves stage s
    m.OPERATIONS = pyo.Set(dimen=2, initialize=data.operations)
    m.C = pyo.Var(m.OPERATIONS, bounds=(0, M))
    # Group g's jobs run at stage s between B[g, s] and F[g, s]
    m.B = pyo.Var(m.VISITS, bounds=(0, M))
    m.F = pyo.Var(m.VISITS, bounds=(0, M))

    @m.Constraint(m.ARCS)
    def groups_in_turn(m: Model, f: Node, g: str, s: int) -> Formula:
        """(7) with the setup. START leaves every machine at time 0."""
        follows = m.follows[f, g, s]
        free = 0 if f == START else m.F[f, s] + M * (follows - 1)
        return free + data.setup(s, f, g) * follows <= m.B[g, s]

    def setup(g: str, s: int) -> Any:
        return sum(data.setup(s, f, g) * m.follows[f, g, s] for f in (START, *groups[s]) if f != g)

    add_jobs_within_groups(m, data, setup)
    add_objectives(m, data, {j: data.finish(m.C, j) for j in data.jobs})
    return m


def add_jobs_within_groups(m: Model, data: Data, setup: Callable[[str, int], Any]) -> None:
    """Fit each group's jobs between its `m.B` and `m.F`, one after another."""
    p, M, groups = data.p, m.horizon, {s: data.groups_at(s) for s in data.stages}
    jobs = {(g, s): here for s in data.stages for g, here in groups[s].items()}
    m.MEMBERS = pyo.Set(dimen=3, initialize=[(j, g, s) for g, s in jobs for j in jobs[g, s]])

    # w[i, j, s] = 1 if job i comes before job j of the same group at stage s
    pairs = [(i, j, s) for g, s in jobs for i, j in combinations(jobs[g, s], 2)]
    m.UNORDERED = pyo.Set(dimen=3, initialize=pairs)
    both_ways = [(i, j, s) for g, s in jobs for i, j in permutations(jobs[g, s], 2)]
    m.ORDERED = pyo.Set(dimen=3, initialize=both_ways)
    m.w = pyo.Var(m.UNORDERED, domain=pyo.Binary)

    @m.Expression(m.ORDERED)
    def ahead(m: Model, i: str, j: str, s: int) -> Formula:
        return m.w[i, j, s] if (i, j, s) in m.w else 1 - m.w[j, i, s]

    @m.Constraint(m.ORDERED)
    def jobs_in_turn(m: Model, i: str, j: str, s: int) -> Formula:
        """A job waits for each of its group that is ahead of it."""
        return m.C[i, s] + p[j, s] * m.ahead[i, j, s] - M * m.ahead[j, i, s] <= m.C[j, s]

    @m.Constraint(m.MEMBERS)
    def job_after_group_begins(m: Model, j: str, g: str, s: int) -> Formula:
        """A job starts no sooner than its group."""
        return m.B[g, s] + p[j, s] <= m.C[j, s]

    @m.Constraint(m.MEMBERS)
    def job_before_group_ends(m: Model, j: str, g: str, s: int) -> Formula:
        """It ends no later than its group."""
        return m.C[j, s] <= m.F[g, s]

    @m.Constraint(m.MEMBERS)
    def stages_in_turn(m: Model, j: str, g: str, s: int) -> Formula:
        """(8)"""
        return data.arrival(m.C, j, s) + p[j, s] <= m.C[j, s]

    @m.Constraint([] if data.shop.anticipatory else m.MEMBERS)
    def setup_waits_for_first_job(m: Model, j: str, g: str, s: int) -> Formula:
        """A job with another ahead of it is excused."""
        longest = max(data.setup(s, f, g) for f in (START, *groups[s]))
        excused = longest * sum(m.ahead[i, j, s] for i in jobs[g, s] if i != j)
        return data.arrival(m.C, j, s) + setup(g, s) - excused + p[j, s] <= m.C[j, s]


def plan(m: Model, data: Data) -> Plan:
    machine = machine_of(m)
    return {(j, s): (m.C[j, s].value, machine[g, s]) for j, g, s in m.MEMBERS}


def size(data: Data) -> int:
    groups = {s: data.groups_at(s) for s in data.stages}
    within = sum(
        len(jobs) * (len(jobs) + len(at)) for at in groups.values() for jobs in at.values()
    )
    return chain_size(data, groups) + 5 * within + 6 * segment_count(data)
