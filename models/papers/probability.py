"""`tardy_probability` with few variables, for the `strong` model of `hfs-group`.

`objectives.uncertain_cost` has a segment for each time step near the due date, and a binary for
each past it. Here the convex half of a job's cost is a set of lines. The n steps of the concave
half fall into about √n segments, whose chords lie below the cost, and √n further binaries, which
the segments share, add the difference.

The costs of the convex half and of that difference are held in units of 1e-4, so that a solver's
tolerance on a row does not show in the cost. The far tails are left out, which lowers the cost by
at most a twentieth of the tolerance for real costs.
"""

import math
from itertools import pairwise
from statistics import NormalDist

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Goal, Model, positive_part
from milp_sched.models.objectives import Finish, add_segments
from milp_sched.models.uncertain import completion_range, uncertain_cost

UNIT = 1e-4
"""Of the costs in rows. In whole units they would hardly stand out from a solver's tolerance."""
NEGLIGIBLE = 5e-8
"""By how much the model's cost may fall short, for leaving out the far tails of all jobs."""


def tardy_probability(m: Model, data: Data, finish: Finish) -> Goal:
    cost = {j: uncertain_cost(data, j) for j in m.DATED}
    deviations = -NormalDist().inv_cdf(NEGLIGIBLE / max(1, sum(data.beta.values())))
    reach = {j: math.ceil(deviations * data.due_sd[j]) if data.beta[j] else 0 for j in m.DATED}

    # The segments count only what a job costs beyond the time at which its cost turns concave.
    turn, corners, bent, convex = {}, {}, {}, {}
    for j in m.DATED:
        first, last = completion_range(data, j)
        turn[j], stride = min(max(first, data.due[j]), last), 1 + math.isqrt(reach[j])
        grid = range(turn[j], data.due[j] + reach[j] + stride, stride)
        marks = sorted({min(t, last) for t in (turn[j], *grid)})
        times = sorted({first, *marks, last})
        corners[j] = [(t, cost[j](max(t, turn[j])) - cost[j](turn[j])) for t in times]
        bent[j] = {t: u - t for t, u in pairwise(marks) if u > t + 1}
        convex[j] = range(max(first, data.due[j] - reach[j]), turn[j])
    chords = add_segments(m, data, finish, corners)
    steps = {j: range(1, 1 + max(bent[j].values())) for j in m.DATED if bent[j]}

    first_end = {j: corners[j][0][0] for j in m.DATED}
    span = {(j, t): length for j in steps for t, length in bent[j].items()}
    excess_at: dict[tuple[str, int, int], float] = {}
    most_excess = {}
    for (j, t), length in span.items():
        rise = [cost[j](t + b) - cost[j](t) for b in range(length + 1)]
        gap = [(rise[b] - rise[-1] * b / length) / UNIT for b in range(length + 1)]
        excess_at |= {(j, t, b): gap[b] for b in range(length + 1)}
        most_excess[j, t] = max(gap)

    m.BENDING = pyo.Set(initialize=list(steps))
    m.BENT = pyo.Set(dimen=2, initialize=list(span))
    m.STEPS = pyo.Set(dimen=2, initialize=[(j, b) for j in steps for b in steps[j]])
    m.CONVEX = pyo.Set(dimen=2, initialize=[(j, t) for j in m.DATED for t in convex[j]])
    # early_cost[j] is job j's cost at its completion or at the turn, whichever is sooner
    m.early_cost = pyo.Var(m.DATED, bounds=lambda m, j: (cost[j](first_end[j]) / UNIT, None))
    # reached_step[j, b] = 1 if it ends at least b steps into its segment
    m.reached_step = pyo.Var(m.STEPS, domain=pyo.Binary)
    m.excess = pyo.Var(m.BENDING, domain=pyo.NonNegativeReals)

    def reached(j: str, t: int) -> Formula:
        """Every job reaches its first corner, and none goes beyond its last."""
        if (j, t) in m.GATES:
            return m.reached[j, t]
        return 1 if t == first_end[j] else 0

    @m.Constraint(m.CONVEX)
    def convex_half(m: Model, j: str, t: int) -> Formula:
        """The line through the costs at t and t + 1. The first segment ends at the turn."""
        first, slope = first_end[j], cost[j](t + 1) - cost[j](t)
        return m.early_cost[j] >= (cost[j](t) + slope * (first + m.used[j, first] - t)) / UNIT

    @m.Constraint(m.GATES)
    def reached_if_passed(m: Model, j: str, t: int) -> Formula:
        """Once a branch puts the job past t, this alone fixes the binary."""
        return finish[j] <= t + positive_part(m.horizon - t) * m.reached[j, t]

    @m.Constraint(m.STEPS)
    def steps_in_order(m: Model, j: str, b: int) -> Formula:
        """A step is reached only after the one before it."""
        return m.reached_step[j, b] <= m.reached_step[j, b - 1] if b > 1 else pyo.Constraint.Skip

    @m.Constraint(m.BENDING)
    def steps_into_segment(m: Model, j: str) -> Formula:
        """Segments that the job has left behind are full, and count for nothing here."""
        into = sum(m.used[j, t] - span[j, t] * reached(j, t + span[j, t]) for t in bent[j])
        return sum(m.reached_step[j, b] for b in steps[j]) == into

    @m.Constraint(m.BENT)
    def excess_over_chord(m: Model, j: str, t: int) -> Formula:
        """The segment in which the job ends adds what its chord leaves out."""
        own = sum(
            (excess_at[j, t, b] - excess_at[j, t, b - 1]) * m.reached_step[j, b]
            for b in range(1, span[j, t] + 1)
        )
        ends_here = reached(j, t) - reached(j, t + span[j, t])
        return m.excess[j] >= own - most_excess[j, t] * (1 - ends_here)

    return lambda m: (
        chords(m)
        + UNIT * (sum(m.early_cost[j] for j in m.DATED) + sum(m.excess[j] for j in m.BENDING))
    )
