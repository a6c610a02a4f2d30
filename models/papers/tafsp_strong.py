"""A positional model of `tafsp` with no big-M on its costs.

Earliness and tardiness are split by job and position, and each share is held to the window that
the position allows the job. This is the convex hull of each job's choice of position, and its
linear relaxation is far above the paper's.

The windows hold for every schedule, and so also under a constraint that a user adds.
"""

from itertools import accumulate

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model, positive_part
from milp_sched.models.papers.tafsp_paper import SCOPE, plan

__all__ = ["SCOPE", "build", "plan", "size"]

FEW_JOBS = 15
"""Up to so many, the earliest completions are computed exactly, over all sets of jobs."""


def build(data: Data) -> Model:
    *machines, assembly = data.stages
    n, p, due = len(data.jobs), data.p, data.due
    earliest, after = _windows(data)
    m = pyo.ConcreteModel("tafsp, strong")

    m.JOBS = pyo.Set(initialize=data.jobs)
    m.POSITIONS = pyo.RangeSet(n)
    m.horizon = pyo.Param(initialize=data.horizon, mutable=True)

    # x[j, i] = 1 if job j takes position i; only then can E[j, i] or T[j, i] be positive
    m.x = pyo.Var(m.JOBS, m.POSITIONS, domain=pyo.Binary)
    m.E = pyo.Var(m.JOBS, m.POSITIONS, domain=pyo.NonNegativeReals)
    m.T = pyo.Var(m.JOBS, m.POSITIONS, domain=pyo.NonNegativeReals)
    # C[i] is when the assembly in position i ends
    m.C = pyo.Var(m.POSITIONS, bounds=(0, m.horizon))

    m.makespan = pyo.Objective(rule=lambda m: m.C[n])
    m.cost = pyo.Objective(
        rule=lambda m: sum(
            data.alpha[j] * m.E[j, i] + data.beta[j] * m.T[j, i]
            for j in m.JOBS
            for i in m.POSITIONS
        )
    )

    @m.Expression(m.POSITIONS, data.stages)
    def time(m: Model, i: int, k: int) -> Formula:
        return sum(p[j, k] * m.x[j, i] for j in m.JOBS)

    @m.Constraint(m.POSITIONS)
    def one_job_per_position(m: Model, i: int) -> Formula:
        """(3)"""
        return sum(m.x[j, i] for j in m.JOBS) == 1

    @m.Constraint(m.JOBS)
    def one_position_per_job(m: Model, j: str) -> Formula:
        """(4)"""
        return sum(m.x[j, i] for i in m.POSITIONS) == 1

    @m.Constraint(range(2, n + 1))
    def assemblies_in_turn(m: Model, i: int) -> Formula:
        """An assembly waits for the one before it."""
        return m.C[i] >= m.C[i - 1] + m.time[i, assembly]

    @m.Constraint(m.POSITIONS, machines)
    def assembly_after_components(m: Model, i: int, k: int) -> Formula:
        """It also waits until each machine has made the components so far."""
        return m.C[i] >= sum(m.time[h, k] for h in range(1, i + 1)) + m.time[i, assembly]

    @m.Constraint(m.POSITIONS)
    def completion(m: Model, i: int) -> Formula:
        """A position ends at its job's due date, less its earliness, plus its tardiness."""
        return m.C[i] == sum(due[j] * m.x[j, i] - m.E[j, i] + m.T[j, i] for j in m.JOBS)

    @m.Constraint(m.JOBS, m.POSITIONS)
    def most_earliness(m: Model, j: str, i: int) -> Formula:
        """A job is early only in its own position, and no more than that allows."""
        return m.E[j, i] <= max(0, due[j] - earliest[j, i]) * m.x[j, i]

    @m.Constraint(m.JOBS, m.POSITIONS)
    def most_tardiness(m: Model, j: str, i: int) -> Formula:
        """The same holds for its tardiness."""
        return m.T[j, i] <= positive_part(m.horizon - after[j, i] - due[j]) * m.x[j, i]

    @m.Constraint(m.JOBS, m.POSITIONS)
    def least_earliness(m: Model, j: str, i: int) -> Formula:
        """A position that must end before the due date makes the job early."""
        return m.E[j, i] >= (due[j] - m.horizon + after[j, i]) * m.x[j, i]

    @m.Constraint(m.JOBS, m.POSITIONS)
    def least_tardiness(m: Model, j: str, i: int) -> Formula:
        """One that must end after it makes the job late."""
        if earliest[j, i] <= due[j]:
            return pyo.Constraint.Skip
        return m.T[j, i] >= (earliest[j, i] - due[j]) * m.x[j, i]

    return m


def _windows(data: Data) -> tuple[dict[tuple[str, int], int], dict[tuple[str, int], int]]:
    """For job j in position i: its earliest completion, and the least assembly time after it."""
    *machines, assembly = data.stages
    p, n = data.p, len(data.jobs)
    opening = min(data.head[j, assembly] for j in data.jobs)
    earliest, after = {}, {}
    for j in data.jobs:
        # least[k][c] is the least work on machine k of c jobs other than j
        least = {
            k: [0, *accumulate(sorted(p[h, k] for h in data.jobs if h != j))] for k in data.stages
        }
        for i in range(1, n + 1):
            ready = max(least[k][i - 1] + p[j, k] for k in machines)
            earliest[j, i] = max(ready, opening + least[assembly][i - 1]) + p[j, assembly]
            after[j, i] = least[assembly][n - i]
    return (_earliest_over_sets(data) if n <= FEW_JOBS else earliest), after


def _earliest_over_sets(data: Data) -> dict[tuple[str, int], int]:
    """The shortest times on each machine may belong to different jobs. Here they cannot.

    A set of jobs is a binary number. Its last assembly starts once the set's components are made,
    and the rest of the set is assembled.
    """
    times, n = data.grid.times, len(data.jobs)
    sets = np.arange(2**n)
    members = sets[:, None] >> np.arange(n) & 1
    ready, size = (members @ times[:, :-1]).max(axis=1), members.sum(axis=1)
    done, earliest = np.where(size > 0, times.sum(), 0), {}
    for i in range(1, n + 1):
        for j, name in enumerate(data.jobs):
            own = sets[(size == i) & (members[:, j] == 1)]
            ends = np.maximum(ready[own], done[own - 2**j]) + times[j, -1]
            done[own], earliest[name, i] = np.minimum(done[own], ends), int(ends.min())
    return earliest


def size(data: Data) -> int:
    n = len(data.jobs)
    return n**2 * (n * (len(data.stages) - 1) // 2 + len(data.stages) + 16)
