"""What each machine draws. `add_energy` names these, and each rule redefines some:

    switched_on[c, k]     when the machine is switched on, at first 0
    switched_off[c, k]    and off, at first the makespan
    setup_time_of[c, k]   how long it draws its setup power
    sleep_time[c, k]      how long it is off in gaps
    restart_count[c, k]   how often it is restarted
    idle_time[c, k]       how long it draws its idle power
    machine_energy[c, k]  all that it draws

A solution may leave a machine on for longer than it must, so an energy is exact only where an
objective pushes it down.
"""

import math

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.general.operations import add_sites, grouped, redefine
from milp_sched.models.general.rules import add_setups_on_machines
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.rules import Rule


def add_energy(m: Model, data: Data) -> None:
    shop = data.shop
    m.power = pyo.Param(m.MODES, initialize={key: mode.power for key, mode in data.modes.items()})
    m.idle_power = _by_machine(m, shop.idle_power)
    m.setup_power = _by_machine(m, shop.setup_power)
    m.restart_energy = _by_machine(m, shop.restart_energy)
    m.IDLING = pyo.Set(dimen=2, initialize=[key for key in m.MACHINES if m.idle_power[key]])

    m.switched_on = pyo.Expression(m.MACHINES, initialize=0)
    m.switched_off = pyo.Expression(m.MACHINES, rule=lambda m, c, k: m.Cmax)
    m.setup_time_of = pyo.Expression(m.MACHINES, initialize=0)
    m.sleep_time = pyo.Expression(m.MACHINES, initialize=0)
    m.restart_count = pyo.Expression(m.MACHINES, initialize=0)

    @m.Expression(m.MACHINES)
    def idle_time(m: Model, c: int, k: int) -> Formula:
        return (m.switched_off[c, k] - m.switched_on[c, k]) - (
            m.machine_workload[c, k] + m.setup_time_of[c, k] + m.sleep_time[c, k]
        )

    @m.Expression(m.MACHINES)
    def machine_energy(m: Model, c: int, k: int) -> Formula:
        return (
            sum(
                m.power[j, s, k, v] * m.duration[j, s, k, v] * m.mode[j, s, k, v]
                for j, s, v in m.MODES_ON[c, k]
            )
            + m.setup_power[c, k] * m.setup_time_of[c, k]
            + m.idle_power[c, k] * m.idle_time[c, k]
            + m.restart_energy[c, k] * m.restart_count[c, k]
        )

    if shop.idle != "makespan" or Rule.RESTARTS in shop.rules:

        @m.Constraint(m.IDLING)
        def on_for_its_work(m: Model, c: int, k: int) -> Formula:
            """A machine is on for at least as long as it works."""
            return m.idle_time[c, k] >= 0


def _by_machine(m: Model, table: Floats | Ints | None) -> pyo.Param:
    """It is 0 wherever the shop gives nothing."""

    def value(m: Model, c: int, k: int) -> int:
        return 0 if table is None or math.isinf(table[c - 1, k - 1]) else int(table[c - 1, k - 1])

    return pyo.Param(m.MACHINES, initialize=value)


def add_setup_power(m: Model, data: Data) -> None:
    """Without this rule, a setup counts as idle time."""
    stages = [c for c in data.stages if m.stage[c].component("next") is not None]
    for c in stages:
        add_setups_on_machines(m.stage[c], data, c)
    m.SETUPS = pyo.Set(dimen=3, initialize=[x for x in m.CHOICES if m.stage_of[x[:2]] in stages])
    m.SET_UP = pyo.Set(dimen=2, initialize=[(c, k) for c, k in m.MACHINES if c in stages])

    @m.Expression(m.SETUPS)
    def setup_on(m: Model, j: str, s: int, k: int) -> Formula:
        c, visit = data.visit[j, s]
        return m.stage[c].setup_on[visit, k]

    @redefine(m.setup_time_of, m.SET_UP)
    def setup_time_of(m: Model, c: int, k: int) -> Formula:
        return sum(m.setup_on[j, s, k] for j, s in m.WORK_OF[c, k])


def add_idle_by_factory(m: Model, data: Data) -> None:
    """A shared machine stays on until the makespan."""
    add_sites(m, data)
    m.UNSHARED = pyo.Set(dimen=2, initialize=[key for key in m.MACHINES if m.factory[key]])
    m.factory_end = pyo.Var(m.FACTORIES, bounds=(0, data.horizon))

    @redefine(m.switched_off, m.UNSHARED)
    def switched_off(m: Model, c: int, k: int) -> Formula:
        return m.factory_end[m.factory[c, k]]

    @m.Constraint(m.OWN_SITES)
    def factory_on_until_done(m: Model, j: str, s: int, f: int) -> Formula:
        """A factory is on until each of its operations has ended."""
        return m.factory_end[f] >= m.C[j, s] - m.horizon * (1 - m.made_in[j, s, f])


def add_idle_until_last_end(m: Model, data: Data) -> None:
    work = [(j, s, c, k) for c, k in m.IDLING for j, s in m.WORK_OF[c, k]]
    m.IDLING_WORK = pyo.Set(dimen=4, initialize=work)
    m.last_end = pyo.Var(m.IDLING, bounds=(0, data.horizon))

    @redefine(m.switched_off, m.IDLING)
    def switched_off(m: Model, c: int, k: int) -> Formula:
        return m.last_end[c, k]

    @m.Constraint(m.IDLING_WORK)
    def on_until_done(m: Model, j: str, s: int, c: int, k: int) -> Formula:
        """A machine is on until each of its operations has ended."""
        return m.last_end[c, k] >= m.C[j, s] - m.horizon * (1 - m.on[j, s, k])


def add_idle_between_operations(m: Model, data: Data) -> None:
    add_idle_until_last_end(m, data)
    m.first_begin = pyo.Var(m.IDLING, bounds=(0, data.horizon))

    @redefine(m.switched_on, m.IDLING)
    def switched_on(m: Model, c: int, k: int) -> Formula:
        return m.first_begin[c, k]

    @m.Constraint(m.IDLING_WORK)
    def on_in_time(m: Model, j: str, s: int, c: int, k: int) -> Formula:
        """A machine is on by the beginning of each of its setups."""
        return m.first_begin[c, k] <= m.start[j, s] - m.setup[j, s] + m.horizon * (
            1 - m.on[j, s, k]
        )


def add_restarts(m: Model, data: Data) -> None:
    """`restart[j, s, k]`: machine k is off in the gap before the operation, for the time `asleep`.

    A machine may be off for only the end of a gap, but that never costs less than for all of it.
    """
    restart_energy = data.shop.restart_energy
    assert restart_energy is not None
    m.restart_time = _by_machine(m, data.shop.restart_time)
    machines = [(c, k) for c, k in m.MACHINES if math.isfinite(restart_energy[c - 1, k - 1])]
    machines = [key for key in machines if m.restart_time[key] <= data.horizon]
    gaps = [(j, s, k) for c, k in machines for j, s in m.WORK_OF[c, k]]
    m.SWITCHABLE = pyo.Set(dimen=2, initialize=machines)
    m.GAPS = pyo.Set(dimen=3, initialize=gaps)
    m.AFTER_GAP = pyo.Set(dimen=2, initialize=list(dict.fromkeys(gap[:2] for gap in gaps)))
    m.GAPS_BEFORE = grouped(m.AFTER_GAP, (((j, s), k) for j, s, k in gaps))
    _add_order_of_operations(m, data)
    m.restart = pyo.Var(m.GAPS, domain=pyo.Binary)
    m.asleep = pyo.Var(m.GAPS, domain=pyo.NonNegativeReals)

    @m.Expression(m.AFTER_GAP)
    def falls_asleep(m: Model, j: str, s: int) -> Formula:
        return m.start[j, s] - m.setup[j, s] - sum(m.asleep[j, s, k] for k in m.GAPS_BEFORE[j, s])

    @redefine(m.sleep_time, m.SWITCHABLE)
    def sleep_time(m: Model, c: int, k: int) -> Formula:
        return sum(m.asleep[j, s, k] for j, s in m.WORK_OF[c, k])

    @redefine(m.restart_count, m.SWITCHABLE)
    def restart_count(m: Model, c: int, k: int) -> Formula:
        return sum(m.restart[j, s, k] for j, s in m.WORK_OF[c, k])

    @m.Constraint(m.GAPS)
    def restart_on_own_machine(m: Model, j: str, s: int, k: int) -> Formula:
        """An operation has a gap only on its own machine."""
        return m.restart[j, s, k] <= m.on[j, s, k]

    @m.Constraint(m.AFTER_GAP)
    def restart_after_work(m: Model, j: str, s: int) -> Formula:
        """There is no gap before a machine's first operation."""
        return sum(m.restart[j, s, k] for k in m.GAPS_BEFORE[j, s]) <= sum(
            m.earlier[i, r, j, s] for i, r in m.RIVALS_OF[j, s]
        )

    @m.Constraint(m.GAPS)
    def asleep_needs_restart(m: Model, j: str, s: int, k: int) -> Formula:
        """A machine that is off must be restarted."""
        return m.asleep[j, s, k] <= m.horizon * m.restart[j, s, k]

    @m.Constraint(m.GAPS)
    def asleep_long_enough(m: Model, j: str, s: int, k: int) -> Formula:
        """It is then off for at least its restart time."""
        return m.asleep[j, s, k] >= m.restart_time[m.stage_of[j, s], k] * m.restart[j, s, k]

    @m.Constraint(m.RIVALS)
    def asleep_after_work(m: Model, i: str, r: int, j: str, s: int) -> Formula:
        """It is switched off only once its earlier operations have ended."""
        return m.falls_asleep[j, s] >= m.C[i, r] - m.horizon * (1 - m.earlier[i, r, j, s])


def _add_order_of_operations(m: Model, data: Data) -> None:
    """`earlier[i, r, j, s]`: operation (i, r) is before (j, s) on their machine."""
    visit = {operation: name for operation, (_, name) in data.visit.items()}
    before = [
        (*data.operation[c, first], *data.operation[c, second])
        for c in data.stages
        for first, second in m.stage[c].PAIRS
        if data.operation[c, second] in m.AFTER_GAP
    ]
    m.RIVALS = pyo.Set(dimen=4, initialize=before)
    m.RIVALS_OF = grouped(m.AFTER_GAP, (((j, s), (i, r)) for i, r, j, s in before), 2)

    @m.Expression(m.RIVALS)
    def earlier(m: Model, i: str, r: int, j: str, s: int) -> Formula:
        return m.stage[m.stage_of[j, s]].before[visit[i, r], visit[j, s]]
