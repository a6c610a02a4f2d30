"""The rules on where a job may wait between its operations."""

from itertools import product

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.general.operations import add_sites, grouped, redefine
from milp_sched.shop.shop import UNLIMITED


def add_blocking(m: Model, data: Data) -> None:
    @redefine(m.leaves, m.EARLIER)
    def leaves(m: Model, j: str, s: int) -> Formula:
        """A job stays on its machine until it must set off for its next."""
        return m.start[j, m.following[j, s]] - m.trip[j, s]


def add_no_wait(m: Model, data: Data) -> None:
    @m.Constraint(m.LATER)
    def starts_on_arrival(m: Model, j: str, s: int) -> Formula:
        """A job does not wait between its operations."""
        return m.start[j, s] <= m.arrival[j, s]


def add_finite_buffers(m: Model, data: Data) -> None:
    """A job is in the buffer of stage s from `enters[j, s]` until it starts there.

    A buffer empties only when a job starts, so it is enough to count its jobs just before each
    start. `gone[i, j, s]`: i starts sooner than j. `waits[i, j, s]`: i is there just before j
    starts, where i may be j.
    """
    assert data.shop.places is not None
    add_sites(m, data)
    places = dict(zip(data.stages, data.shop.places.tolist(), strict=True))
    m.BUFFERED = pyo.Set(dimen=2, initialize=[(j, s) for j, s in m.LATER if places[s] != UNLIMITED])
    m.HELD = pyo.Set(dimen=2, initialize=[(j, m.previous[j, s]) for j, s in m.BUFFERED])
    users = [(i, j, s) for (i, r), (j, s) in product(m.BUFFERED, repeat=2) if r == s]
    m.USERS = pyo.Set(dimen=3, initialize=users)
    m.TWO_USERS = pyo.Set(dimen=3, initialize=[(i, j, s) for i, j, s in users if i != j])
    m.USERS_BESIDE = grouped(m.BUFFERED, (((j, s), i) for i, j, s in users))
    sites = [(i, j, s, f) for i, j, s in users for f in (0, *m.FACTORIES) if (j, s, f) in m.SITES]
    m.USERS_BY_SITE = pyo.Set(dimen=4, initialize=sites)
    m.places = pyo.Param(m.BUFFERED, initialize=lambda m, j, s: places[s])

    m.enters = pyo.Var(m.BUFFERED, bounds=(0, data.horizon))
    m.gone = pyo.Var(m.USERS, domain=pyo.Binary, bounds=lambda m, i, j, s: (0, int(i != j)))
    m.waits = pyo.Var(m.USERS, domain=pyo.Binary)

    @redefine(m.leaves, m.HELD)
    def leaves(m: Model, j: str, s: int) -> Formula:
        return m.enters[j, m.following[j, s]] - m.trip[j, s]

    @m.Constraint(m.BUFFERED)
    def enters_in_time(m: Model, j: str, s: int) -> Formula:
        """A job may stay on its last machine, but not so long that it misses its start."""
        return m.enters[j, s] <= m.start[j, s]

    @m.Constraint(m.BUFFERED)
    def enters_once_done(m: Model, j: str, s: int) -> Formula:
        """It leaves that machine no sooner than its processing ends."""
        return m.enters[j, s] >= m.arrival[j, s]

    @m.Constraint(m.TWO_USERS)
    def gone_has_started(m: Model, i: str, j: str, s: int) -> Formula:
        """A job that is gone has started at least a step sooner."""
        return m.start[i, s] + 1 <= m.start[j, s] + m.horizon * (1 - m.gone[i, j, s])

    @m.Constraint(m.TWO_USERS)
    def gone_if_before(m: Model, i: str, j: str, s: int) -> Formula:
        """A job that is before another on its machine is gone."""
        return m.gone[i, j, s] >= m.stage[s].before[i, j]

    @m.Constraint(m.TWO_USERS)
    def not_both_gone(m: Model, i: str, j: str, s: int) -> Formula:
        """Of two jobs, only one can be the sooner."""
        return m.gone[i, j, s] + m.gone[j, i, s] <= 1

    @m.Constraint(m.USERS_BY_SITE)
    def counted_if_there(m: Model, i: str, j: str, s: int, f: int) -> Formula:
        """A job of the same factory that is not counted is gone, or has yet to come."""
        return m.start[j, s] <= m.enters[i, s] + m.horizon * (
            m.waits[i, j, s] + m.gone[i, j, s] + 2 - m.made_in[i, s, f] - m.made_in[j, s, f]
        )

    @m.Constraint(m.BUFFERED)
    def buffer_has_room(m: Model, j: str, s: int) -> Formula:
        """No more jobs wait than there are places."""
        return sum(m.waits[i, j, s] for i in m.USERS_BESIDE[j, s]) <= m.places[j, s]
