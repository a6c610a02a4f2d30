"""The rules on when an operation may run, with a function for each."""

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.disjunctive import add_next_on
from milp_sched.models.general.operations import grouped, redefine
from milp_sched.shop.shop import NEVER


def add_release_dates(m: Model, data: Data) -> None:
    m.RELEASED = pyo.Set(initialize=[j for j in data.jobs if data.release[j]])
    m.release_date = pyo.Param(m.RELEASED, initialize=lambda m, j: data.release[j])

    @m.Constraint(m.RELEASED)
    def after_release(m: Model, j: str) -> Formula:
        """A job is not there before its release date."""
        return m.ready[j, m.first[j]] >= m.release_date[j]


def add_deadlines(m: Model, data: Data) -> None:
    assert data.shop.deadline is not None
    deadline = dict(zip(data.jobs, data.shop.deadline.tolist(), strict=True))
    m.URGENT = pyo.Set(initialize=[j for j in data.jobs if deadline[j] != NEVER])
    m.deadline = pyo.Param(m.URGENT, initialize=lambda m, j: deadline[j])

    @m.Constraint(m.URGENT)
    def meets_deadline(m: Model, j: str) -> Formula:
        """A job is complete by its deadline."""
        return m.completion[j] <= m.deadline[j]


def add_transport(m: Model, data: Data) -> None:
    m.TRIPS = pyo.Set(dimen=2, initialize=list(data.trips))
    m.transport_time = pyo.Param(m.TRIPS, initialize=lambda m, j, s: data.trips[j, s][1])

    @redefine(m.trip, m.TRIPS)
    def trip(m: Model, j: str, s: int) -> Formula:
        return m.transport_time[j, s]


def add_machine_transport(m: Model, data: Data) -> None:
    """`goes[j, s, k, q]`: the trip leads from machine k to machine q. It is whole once `on` is."""
    matrix = data.shop.machine_transport
    assert matrix is not None
    goal = {key: later for key, (later, _) in data.trips.items()}
    ways = [(*key, k, q) for key in goal for k in m.HOSTS[key] for q in m.HOSTS[goal[key]]]
    m.WAYS = pyo.Set(dimen=4, initialize=ways)
    m.WAYS_OF = grouped(m.TRIPS, (((j, s), (k, q)) for j, s, k, q in ways), 2)
    departures = [(*key, *goal[key], k) for key in goal for k in m.HOSTS[key]]
    landings = [(*key, *goal[key], q) for key in goal for q in m.HOSTS[goal[key]]]
    m.DEPARTURES = pyo.Set(dimen=5, initialize=departures)
    m.LANDINGS = pyo.Set(dimen=5, initialize=landings)
    m.distance = pyo.Param(m.WAYS, initialize=lambda m, j, s, k, q: int(matrix[k - 1, q - 1]))
    m.goes = pyo.Var(m.WAYS, bounds=(0, 1))

    @redefine(m.trip, m.TRIPS)
    def trip(m: Model, j: str, s: int) -> Formula:
        return sum(m.distance[j, s, k, q] * m.goes[j, s, k, q] for k, q in m.WAYS_OF[j, s])

    @m.Constraint(m.DEPARTURES)
    def trip_from_machine(m: Model, j: str, s: int, h: str, r: int, k: int) -> Formula:
        """A trip begins at the machine of the operation before it."""
        return sum(m.goes[j, s, k, q] for q in m.HOSTS[h, r]) == m.on[j, s, k]

    @m.Constraint(m.LANDINGS)
    def trip_to_machine(m: Model, j: str, s: int, h: str, r: int, q: int) -> Formula:
        """A trip ends at the machine of the operation after it."""
        return sum(m.goes[j, s, k, q] for k in m.HOSTS[j, s]) == m.on[h, r, q]


def add_precedence(m: Model, data: Data) -> None:
    pairs = [(data.jobs[i], data.jobs[j]) for i, j in data.shop.after.tolist()]
    m.PRECEDENCES = pyo.Set(dimen=2, initialize=pairs)

    @m.Constraint(m.PRECEDENCES)
    def after_predecessor(m: Model, i: str, j: str) -> Formula:
        """A job waits for those that it comes after."""
        return m.ready[j, m.first[j]] >= m.completion[i]


def add_assembly(m: Model, data: Data) -> None:
    m.PARTS = pyo.Set(initialize=[j for j in data.product if j in m.WORKED])
    m.product = pyo.Param(m.PARTS, initialize=lambda m, j: data.product[j], within=m.JOBS)

    @m.Constraint(m.PARTS)
    def parts_before_assembly(m: Model, j: str) -> Formula:
        """A product waits for each of its parts to arrive."""
        return (
            m.ready[m.product[j], m.first[m.product[j]]] >= m.completion[j] + m.trip[j, m.last[j]]
        )


def add_anticipatory_setups(m: Model, data: Data) -> None:
    @redefine(m.ready)
    def ready(m: Model, j: str, s: int) -> Formula:
        """The job is not needed for its setup."""
        return m.start[j, s]


def add_machine_setups(m: Model, data: Data) -> None:
    """The stages have so far allowed for each setup's least time on any of their machines."""
    for c in data.stages:
        if data.at[c] and data.has_setups(c):
            _add_setups_of_stage(m, m.stage[c], data, c)


def add_setups_on_machines(b: pyo.Block, data: Data, c: int) -> None:
    """`setup_on[j, k]`: the time of visit j's setup if it is on machine k, and else 0."""
    if b.component("setup_on") is not None:
        return
    add_next_on(b)
    b.setup_time_on = pyo.Param(b.ARCS, b.MACHINES, initialize=lambda b, *arc: data.setup(c, *arc))

    @b.Expression(b.VISITS, b.MACHINES)
    def setup_on(b: pyo.Block, j: str, k: int) -> Formula:
        return sum(b.setup_time_on[i, j, k] * b.next_on[i, j, k] for i in b.PREDECESSORS[j])


def _add_setups_of_stage(m: Model, b: pyo.Block, data: Data, c: int) -> None:
    add_setups_on_machines(b, data, c)
    b.own_setup = pyo.Var(b.VISITS, domain=pyo.NonNegativeReals)

    @redefine(b.setup)
    def setup(b: pyo.Block, j: str) -> Formula:
        return b.own_setup[j]

    @b.Constraint(b.VISITS)
    def setup_of_machine(b: pyo.Block, j: str) -> Formula:
        """A visit's setup is that of its machine."""
        return b.own_setup[j] == sum(b.setup_on[j, k] for k in b.MACHINES)

    @b.Constraint(b.PAIRS)
    def setup_in_turn(b: pyo.Block, i: str, j: str) -> Formula:
        """That setup waits for each visit that is before it."""
        return b.begin[j] - b.setup[j] >= b.end[i] - (m.horizon - b.tail[i]) * (1 - b.before[i, j])


def add_down_times(m: Model, data: Data) -> None:
    """`past[j, s, k, w]`: j runs on machine k after its window w. If not, it runs before it, or
    on another machine."""
    window = {
        (*data.operation[c, name], k, w): times
        for c in data.stages
        for k, pool in data.pool_of[c].items()
        for w, times in enumerate(pool.down, 1)
        for name in pool.times
    }
    m.WINDOWS = pyo.Set(dimen=4, initialize=list(window))
    m.down_from = pyo.Param(m.WINDOWS, initialize={key: window[key][0] for key in window})
    m.down_to = pyo.Param(m.WINDOWS, initialize={key: window[key][1] for key in window})
    m.past = pyo.Var(m.WINDOWS, domain=pyo.Binary)

    @m.Expression(m.WINDOWS)
    def ahead(m: Model, j: str, s: int, k: int, w: int) -> Formula:
        return m.on[j, s, k] - m.past[j, s, k, w]

    @m.Constraint(m.WINDOWS)
    def past_only_on_machine(m: Model, j: str, s: int, k: int, w: int) -> Formula:
        """Only an operation of that machine can come after the window."""
        return m.past[j, s, k, w] <= m.on[j, s, k]

    @m.Constraint(m.WINDOWS)
    def ends_before_down_time(m: Model, j: str, s: int, k: int, w: int) -> Formula:
        """An operation that is ahead of a window ends by its beginning."""
        return m.C[j, s] <= m.horizon - (m.horizon - m.down_from[j, s, k, w]) * m.ahead[j, s, k, w]

    @m.Constraint(m.WINDOWS)
    def begins_after_down_time(m: Model, j: str, s: int, k: int, w: int) -> Formula:
        """One that is past a window begins its setup after its end."""
        return m.start[j, s] - m.setup[j, s] >= m.down_to[j, s, k, w] * m.past[j, s, k, w]
