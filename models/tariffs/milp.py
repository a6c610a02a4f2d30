"""The least energy cost, beyond idling, as a flow of machines through time.

`x[a]` jobs use start a, and `idle[k, t]` machines of kind k do nothing from time t to t + 1. Every
schedule gives such counts, and `Counts.tables` turns any such counts into a schedule. A bound on
the makespan is no row: it only drops the starts that end later.
"""

import pyomo.environ as pyo

from milp_sched.models.data import Formula, Model
from milp_sched.models.general.operations import grouped
from milp_sched.models.tariffs.counts import Counts


def build(counts: Counts) -> Model:
    group, kind, _, begin, end, cost = (column.tolist() for column in counts.starts)
    jobs, machines = counts.jobs.tolist(), counts.machines.tolist()
    m = pyo.ConcreteModel("tariffs, counted")

    m.GROUPS = pyo.Set(initialize=range(len(jobs)))
    m.KINDS = pyo.Set(initialize=range(len(machines)))
    m.TIMES = pyo.Set(initialize=range(counts.horizon + 1))
    m.STARTS = pyo.Set(initialize=range(len(cost)))
    m.STARTS_OF = grouped(m.GROUPS, ((group[a], a) for a in m.STARTS))
    m.BEGINNING = grouped(m.KINDS * m.TIMES, (((kind[a], begin[a]), a) for a in m.STARTS))
    m.ENDING = grouped(m.KINDS * m.TIMES, (((kind[a], end[a]), a) for a in m.STARTS))
    m.jobs = pyo.Param(m.GROUPS, initialize=dict(enumerate(jobs)))
    m.machines = pyo.Param(m.KINDS, initialize=dict(enumerate(machines)))
    m.cost = pyo.Param(m.STARTS, initialize=dict(enumerate(cost)))

    def most_uses(m: Model, a: int) -> tuple[int, int]:
        return 0, min(jobs[group[a]], machines[kind[a]])

    m.x = pyo.Var(m.STARTS, domain=pyo.Integers, bounds=most_uses)
    m.idle = pyo.Var(m.KINDS, m.TIMES, bounds=lambda m, k, t: (0, machines[k]))

    @m.Objective()
    def energy_cost(m: Model) -> Formula:
        return sum(m.cost[a] * m.x[a] for a in m.STARTS)

    @m.Constraint(m.GROUPS)
    def every_job_runs(m: Model, g: int) -> Formula:
        """A group has as many starts as jobs."""
        return sum(m.x[a] for a in m.STARTS_OF[g]) == m.jobs[g]

    @m.Expression(m.KINDS, m.TIMES)
    def free(m: Model, k: int, t: int) -> Formula:
        """All machines at time 0, and later those that have just idled or ended a job."""
        return m.idle[k, t - 1] + sum(m.x[a] for a in m.ENDING[k, t]) if t else m.machines[k]

    @m.Constraint(m.KINDS, m.TIMES)
    def machines_go_on(m: Model, k: int, t: int) -> Formula:
        """Each machine that is free begins a job or idles."""
        return sum(m.x[a] for a in m.BEGINNING[k, t]) + m.idle[k, t] - m.free[k, t] == 0

    return m
