"""The rules on where an operation runs, and how fast."""

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.general.operations import add_sites, grouped, redefine
from milp_sched.runtime.arrays import Ints


def add_unrelated_machines(m: Model, data: Data) -> None:
    @redefine(m.length)
    def length(m: Model, j: str, s: int) -> Formula:
        return sum(m.duration[j, s, k, v] * m.mode[j, s, k, v] for k, v in m.MODES_OF[j, s])


def add_ineligible_machines(m: Model, data: Data) -> None:
    choices = [(j, c, k) for c in data.stages for j, k in m.stage[c].on]
    barred = [(j, c, k) for j, c, k in choices if j not in data.pool_of[c][k].times]
    m.BARRED = pyo.Set(dimen=3, initialize=barred)

    @m.Constraint(m.BARRED)
    def only_where_eligible(m: Model, j: str, c: int, k: int) -> Formula:
        """A visit does not use a machine that cannot do it."""
        return m.stage[c].on[j, k] == 0


def add_speeds(m: Model, data: Data) -> None:
    """`at_speed[j, s, k, v]`: the operation runs on machine k at the v-th speed."""
    m.SPEEDS_OF = grouped(m.CHOICES, (((j, s, k), v) for j, s, k, v in m.MODES))
    m.at_speed = pyo.Var(m.MODES, domain=pyo.Binary)
    add_unrelated_machines(m, data)  # the length goes by the mode in the same way

    @redefine(m.mode)
    def mode(m: Model, j: str, s: int, k: int, v: int) -> Formula:
        return m.at_speed[j, s, k, v]

    @m.Constraint(m.CHOICES)
    def one_speed(m: Model, j: str, s: int, k: int) -> Formula:
        """An operation has one speed on its machine, and none on any other."""
        return sum(m.at_speed[j, s, k, v] for v in m.SPEEDS_OF[j, s, k]) == m.on[j, s, k]

    @m.Constraint(m.MACHINES)
    def workload_within_makespan(m: Model, c: int, k: int) -> Formula:
        """A machine's work fits in the makespan, which the stages ask only at top speed."""
        return m.Cmax >= m.machine_workload[c, k]


def add_speed_per_job(m: Model, data: Data) -> None:
    """`job_speed[j, v]`: job j runs at the v-th speed."""
    m.SPEEDS = pyo.Set(initialize=range(1, len(data.shop.speeds) + 1))
    m.HOSTS_AT = grouped(m.OPERATIONS * m.SPEEDS, (((j, s, v), k) for j, s, k, v in m.MODES))
    m.job_speed = pyo.Var(m.JOBS, m.SPEEDS, domain=pyo.Binary)

    @m.Constraint(m.OPERATIONS, m.SPEEDS)
    def keeps_job_speed(m: Model, j: str, s: int, v: int) -> Formula:
        """Each operation runs at its job's speed."""
        return sum(m.at_speed[j, s, k, v] for k in m.HOSTS_AT[j, s, v]) == m.job_speed[j, v]


def add_factories(m: Model, data: Data) -> None:
    """`in_factory[j, f]`: job j is made in factory f, outside the shared stages."""
    add_sites(m, data)
    m.PLACED = pyo.Set(initialize=list(dict.fromkeys(j for j, _, _ in m.OWN_SITES)))
    owners = zip(data.jobs, data.shop.tied_to.tolist(), strict=True)
    ties = [(j, data.jobs[h]) for j, h in owners if j in m.PLACED and j != data.jobs[h]]
    m.TIES = pyo.Set(dimen=2, initialize=ties)
    m.in_factory = pyo.Var(m.PLACED, m.FACTORIES, domain=pyo.Binary)

    @m.Constraint(m.OWN_SITES)
    def stays_in_factory(m: Model, j: str, s: int, f: int) -> Formula:
        """Each operation runs in its job's factory."""
        return m.made_in[j, s, f] == m.in_factory[j, f]

    @m.Constraint(m.TIES, m.FACTORIES)
    def part_in_factory_of_product(m: Model, j: str, h: str, f: int) -> Formula:
        """A part is made in its product's factory."""
        return m.in_factory[j, f] == m.in_factory[h, f]


def number_factories(m: Model, data: Data) -> None:
    """Like factories can be renumbered, so the n-th longest job need use only the first n."""
    parts = {j for j, _ in m.TIES}
    work = {j: sum(data.p[j, s] for s in data.route[j]) for j in m.PLACED if j not in parts}
    for place, j in enumerate(sorted(work, key=lambda j: -work[j]), 1):
        for f in range(place + 1, data.shop.factories + 1):
            m.in_factory[j, f].setub(0)


def chosen_speeds(m: Model, data: Data) -> Ints:
    """[job, place] the speeds of a solved model, from 0."""
    speed = {(j, s): v - 1 for (j, s, _, v), x in m.at_speed.items() if x.value > 0.5}
    return data.shop.table(np.array([speed.get(key, 0) for key in data.operations]))
