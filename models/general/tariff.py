"""The price of what each machine draws, as `machine_energy_cost[c, k]`.

Time falls into periods of one price each. A *moment* is an event of an operation or of a machine,
such as `(j, s, "start")`, and `elapsed[moment, t]` is how much of period t lies before it. The part
of period t between two moments is then the difference of their `elapsed`. So the model grows with
the number of periods, and not with that of time steps.
"""

from itertools import pairwise

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model, Node
from milp_sched.models.general.operations import redefine
from milp_sched.shop.rules import Rule


def periods(data: Data) -> list[tuple[int, int]]:
    """The length and the price of each that begins within the horizon, which the last includes."""
    assert data.shop.tariff is not None
    begins, prices = data.shop.tariff[data.shop.tariff[:, 0] <= data.horizon].T.tolist()
    lengths = [end - begin for begin, end in pairwise([*begins, data.horizon + 1])]
    return list(zip(lengths, prices, strict=True))


def add_tariff(m: Model, data: Data) -> None:
    tariff = dict(enumerate(periods(data), 1))
    m.PERIODS = pyo.Set(initialize=list(tariff))
    m.period_length = pyo.Param(m.PERIODS, initialize=lambda m, t: tariff[t][0])
    m.price = pyo.Param(m.PERIODS, initialize=lambda m, t: tariff[t][1])
    if len(tariff) == 1:
        m.machine_energy_cost = pyo.Expression(
            m.MACHINES, rule=lambda m, c, k: m.price[1] * m.machine_energy[c, k]
        )
        return
    _add_moments(m, data)
    _add_processing_by_period(m)
    _add_costs(m)
    if Rule.SETUP_POWER in data.shop.rules:
        _add_setups_by_period(m)
    if Rule.RESTARTS in data.shop.rules:
        _add_restarts_by_period(m)


def _add_moments(m: Model, data: Data) -> None:
    """`passed[moment, t]`: period t is over by then. Period 0 always is, and the last never.

    A moment on a boundary belongs to the later period. That loses nothing, since starts are whole.
    """
    events = ["start", "end"]
    if data.shop.rules & {Rule.SETUP_POWER, Rule.RESTARTS}:
        events.append("setup")
    moments = [(j, s, e) for j, s in m.OPERATIONS for e in events]
    if Rule.RESTARTS in data.shop.rules:
        moments += [(j, s, "sleep") for j, s in m.AFTER_GAP]
    moments += [(c, k, e) for c, k in m.IDLING for e in ("on", "off")]
    m.MOMENTS = pyo.Set(dimen=3, initialize=moments)
    m.BOUNDARIES = pyo.Set(initialize=[0, *m.PERIODS])

    @m.Expression(m.MOMENTS)
    def time_of(m: Model, j: Node, s: int, e: str) -> Formula:
        if e == "start":
            return m.start[j, s]
        if e == "end":
            return m.C[j, s]
        if e == "setup":
            return m.start[j, s] - m.setup[j, s]
        if e == "sleep":
            return m.falls_asleep[j, s]
        return m.switched_on[j, s] if e == "on" else m.switched_off[j, s]

    def known_ends(m: Model, j: Node, s: int, e: str, t: int) -> tuple[int, int]:
        return int(t == 0), int(t < len(m.PERIODS))

    m.passed = pyo.Var(m.MOMENTS, m.BOUNDARIES, domain=pyo.Binary, bounds=known_ends)
    m.elapsed = pyo.Var(m.MOMENTS, m.PERIODS, domain=pyo.NonNegativeReals)

    @m.Constraint(m.MOMENTS)
    def periods_add_up(m: Model, j: Node, s: int, e: str) -> Formula:
        """A moment's time is all that has elapsed of the periods."""
        return sum(m.elapsed[j, s, e, t] for t in m.PERIODS) == m.time_of[j, s, e]

    @m.Constraint(m.MOMENTS, m.PERIODS)
    def periods_in_order(m: Model, j: Node, s: int, e: str, t: int) -> Formula:
        """A period is over only if the one before it is."""
        return m.passed[j, s, e, t] <= m.passed[j, s, e, t - 1]

    @m.Constraint(m.MOMENTS, m.PERIODS)
    def passed_in_full(m: Model, j: Node, s: int, e: str, t: int) -> Formula:
        """All of a period that is over has elapsed."""
        return m.elapsed[j, s, e, t] >= m.period_length[t] * m.passed[j, s, e, t]

    @m.Constraint(m.MOMENTS, m.PERIODS)
    def elapsed_once_begun(m: Model, j: Node, s: int, e: str, t: int) -> Formula:
        """Nothing of a period has elapsed before it begins, and not all before it is over."""
        return m.elapsed[j, s, e, t] <= (
            (m.period_length[t] - 1) * m.passed[j, s, e, t - 1] + m.passed[j, s, e, t]
        )


def _add_processing_by_period(m: Model) -> None:
    """`working[j, s, k, v, t]`: how long the operation runs in that mode in period t."""
    m.working = pyo.Var(m.MODES, m.PERIODS, domain=pyo.NonNegativeReals)

    @m.Constraint(m.OPERATIONS, m.PERIODS)
    def work_in_period(m: Model, j: str, s: int, t: int) -> Formula:
        """An operation takes up the part of a period between its start and its end."""
        return sum(m.working[j, s, k, v, t] for k, v in m.MODES_OF[j, s]) == (
            m.elapsed[j, s, "end", t] - m.elapsed[j, s, "start", t]
        )

    @m.Constraint(m.MODES)
    def work_in_mode(m: Model, j: str, s: int, k: int, v: int) -> Formula:
        """All of that is in its own mode."""
        return sum(m.working[j, s, k, v, t] for t in m.PERIODS) == (
            m.duration[j, s, k, v] * m.mode[j, s, k, v]
        )


def _add_costs(m: Model) -> None:
    """The terms of `machine_energy` again, but for each period."""
    m.time_on_in = pyo.Expression(m.MACHINES, m.PERIODS, rule=lambda m, c, k, t: m.period_length[t])
    m.setup_time_in = pyo.Expression(m.MACHINES, m.PERIODS, initialize=0)
    m.sleep_time_in = pyo.Expression(m.MACHINES, m.PERIODS, initialize=0)
    m.restart_count_in = pyo.Expression(m.MACHINES, m.PERIODS, initialize=0)

    @redefine(m.time_on_in, m.IDLING * m.PERIODS)
    def time_on_in(m: Model, c: int, k: int, t: int) -> Formula:
        return m.elapsed[c, k, "off", t] - m.elapsed[c, k, "on", t]

    @m.Expression(m.MACHINES, m.PERIODS)
    def idle_time_in(m: Model, c: int, k: int, t: int) -> Formula:
        return (m.time_on_in[c, k, t] - m.setup_time_in[c, k, t] - m.sleep_time_in[c, k, t]) - sum(
            m.working[j, s, k, v, t] for j, s, v in m.MODES_ON[c, k]
        )

    @m.Expression(m.MACHINES, m.PERIODS)
    def energy_in(m: Model, c: int, k: int, t: int) -> Formula:
        return (
            sum(m.power[j, s, k, v] * m.working[j, s, k, v, t] for j, s, v in m.MODES_ON[c, k])
            + m.setup_power[c, k] * m.setup_time_in[c, k, t]
            + m.idle_power[c, k] * m.idle_time_in[c, k, t]
            + m.restart_energy[c, k] * m.restart_count_in[c, k, t]
        )

    @m.Expression(m.MACHINES)
    def machine_energy_cost(m: Model, c: int, k: int) -> Formula:
        return sum(m.price[t] * m.energy_in[c, k, t] for t in m.PERIODS)

    m.DRAWING = pyo.Set(
        dimen=2, initialize=[x for x in m.MACHINES if m.WORK_OF[x] or x in m.IDLING]
    )

    @m.Constraint(m.DRAWING, m.PERIODS)
    def work_fits_in_period(m: Model, c: int, k: int, t: int) -> Formula:
        """In no period does a machine work for longer than it is on."""
        return m.idle_time_in[c, k, t] >= 0


def _add_setups_by_period(m: Model) -> None:
    """`setting_up[j, s, k, t]`: how long the operation's setup takes machine k in period t."""
    m.AFTER_SETUP = pyo.Set(dimen=2, initialize=list(dict.fromkeys(x[:2] for x in m.SETUPS)))
    m.setting_up = pyo.Var(m.SETUPS, m.PERIODS, domain=pyo.NonNegativeReals)

    @redefine(m.setup_time_in, m.SET_UP * m.PERIODS)
    def setup_time_in(m: Model, c: int, k: int, t: int) -> Formula:
        return sum(m.setting_up[j, s, k, t] for j, s in m.WORK_OF[c, k])

    @m.Constraint(m.AFTER_SETUP, m.PERIODS)
    def setup_in_period(m: Model, j: str, s: int, t: int) -> Formula:
        """A setup takes up the part of a period between its beginning and the start."""
        return sum(m.setting_up[j, s, k, t] for k in m.HOSTS[j, s]) == (
            m.elapsed[j, s, "start", t] - m.elapsed[j, s, "setup", t]
        )

    @m.Constraint(m.SETUPS)
    def setup_on_machine(m: Model, j: str, s: int, k: int) -> Formula:
        """All of that is on its own machine."""
        return sum(m.setting_up[j, s, k, t] for t in m.PERIODS) == m.setup_on[j, s, k]


def _add_restarts_by_period(m: Model) -> None:
    """`asleep_in` and `restart_in` spread `asleep` and `restart` over the periods."""
    m.asleep_in = pyo.Var(m.GAPS, m.PERIODS, domain=pyo.NonNegativeReals)
    m.restart_in = pyo.Var(m.GAPS, m.PERIODS, domain=pyo.NonNegativeReals)

    @redefine(m.sleep_time_in, m.SWITCHABLE * m.PERIODS)
    def sleep_time_in(m: Model, c: int, k: int, t: int) -> Formula:
        return sum(m.asleep_in[j, s, k, t] for j, s in m.WORK_OF[c, k])

    @redefine(m.restart_count_in, m.SWITCHABLE * m.PERIODS)
    def restart_count_in(m: Model, c: int, k: int, t: int) -> Formula:
        return sum(m.restart_in[j, s, k, t] for j, s in m.WORK_OF[c, k])

    @m.Constraint(m.AFTER_GAP, m.PERIODS)
    def asleep_in_period(m: Model, j: str, s: int, t: int) -> Formula:
        """A machine is off for the part of a period between its falling asleep and the setup."""
        return sum(m.asleep_in[j, s, k, t] for k in m.GAPS_BEFORE[j, s]) == (
            m.elapsed[j, s, "setup", t] - m.elapsed[j, s, "sleep", t]
        )

    @m.Constraint(m.GAPS)
    def asleep_on_machine(m: Model, j: str, s: int, k: int) -> Formula:
        """All of that is on the operation's own machine."""
        return sum(m.asleep_in[j, s, k, t] for t in m.PERIODS) == m.asleep[j, s, k]

    @m.Constraint(m.GAPS)
    def restart_in_some_period(m: Model, j: str, s: int, k: int) -> Formula:
        """A restart is paid for in one period."""
        return sum(m.restart_in[j, s, k, t] for t in m.PERIODS) == m.restart[j, s, k]

    @m.Constraint(m.AFTER_GAP, m.PERIODS)
    def restart_when_gap_ends(m: Model, j: str, s: int, t: int) -> Formula:
        """That is the period in which its gap ends."""
        return sum(m.restart_in[j, s, k, t] for k in m.GAPS_BEFORE[j, s]) <= (
            m.passed[j, s, "setup", t - 1] - m.passed[j, s, "setup", t]
        )
