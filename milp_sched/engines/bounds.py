"""A lower front that needs no solver."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from milp_sched.models import windows
from milp_sched.models.uncertain import UNCERTAIN
from milp_sched.proof.staircase import FAR, UNKNOWN, Staircase
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import PAPERS_RULES, Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop
from milp_sched.shop.timing import has_curves

_MOST_POSITIONS = 200
"""With more jobs than this, the assignment below takes too long, and each job stands alone."""

_CERTAIN = (
    *("makespan", "flow_time", "tardiness", "earliness_tardiness", "max_tardiness"),
    *("tardy_jobs", "setup_time", "energy", "earliness", "workload", "max_workload"),
    *("setup_cost", "energy_cost"),
)
SCOPE = Scope(
    PAPERS_RULES
    | {Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.RELEASE, Rule.TRANSPORT, Rule.UNRELATED}
    | {Rule.INELIGIBLE, Rule.BLOCKING, Rule.NO_WAIT, Rule.DOWN, Rule.PRECEDENCE, Rule.DUE_WINDOWS}
    | {Rule.ROUTES, Rule.MACHINE_TRANSPORT, Rule.FACTORIES, Rule.SHARED, Rule.UNLIKE_FACTORIES}
    | {Rule.SPEEDS, Rule.MACHINE_SPEEDS, Rule.SPEED_PER_JOB, Rule.FINITE_BUFFERS, Rule.DEADLINES}
    | {Rule.JOB_POWERS, Rule.SETUP_POWER, Rule.IDLE_FACTORY, Rule.IDLE_LAST, Rule.IDLE_BETWEEN}
    | {Rule.RESTARTS},
    _CERTAIN,
    {*_CERTAIN, *UNCERTAIN},
    ANY_COUNT,
)
"""Some of these rules it only leaves out, which is sound because they only restrict."""


def simple_lower_front(shop: Shop) -> Floats:
    """[point, objective] in steps. One of them is as good as any schedule."""
    if not SCOPE.knows(shop):
        return np.full((1, len(shop.objectives)), -np.inf)
    if len(shop.objectives) == 2:
        bound = lower_front(shop)
        return np.column_stack([bound.first, bound.second])
    return np.array([least_values(shop, shop.formulas)], dtype=float)


def least_values(shop: Shop, formulas: Sequence[str]) -> list[float]:
    """A bound on each objective by itself."""
    relaxation = _Relaxation(shop)
    return [relaxation.least(formula, FAR) for formula in formulas]


def lower_front(shop: Shop) -> Staircase:
    """Bound the makespan by loads, and other objectives by the best assignment of jobs to ranks.

    The job that finishes k-th cannot do so before each stage has done the k least amounts of work.
    On a single last machine, it must also leave time for those that follow it.
    """
    if not SCOPE.knows(shop):
        return UNKNOWN
    relaxation = _Relaxation(shop)
    first, second = (relaxation.least(formula, FAR) for formula in shop.formulas)
    bound = Staircase.of([min(math.ceil(first), FAR)], [second])
    if has_curves(shop):
        for deadline in set(
            np.linspace(first, max(first, shop.due.max()), 24).astype(int).tolist()
        ):
            least = relaxation.least(shop.formulas[1], deadline)
            bound = bound.highest(Staircase.floor(deadline, least))
    return bound


def final_products(shop: Shop) -> Ints:
    """[job] the product that it ends up in, or else itself."""
    owner = np.arange(len(shop.names))
    while (shop.parent[owner] >= 0).any():
        owner = np.where(shop.parent[owner] >= 0, shop.parent[owner], owner)
    return owner


def _crowds(shop: Shop) -> Iterator[tuple[Ints, int]]:
    """Sets of operations, each with the number of machines that they must share.

    They are those of a work centre or, in a job shop, also those that only one machine can do.
    """
    for centre in np.unique(shop.centre):
        yield np.flatnonzero(shop.centre == centre), int(shop.machines[centre])
    if shop.is_job_shop:
        operation, machine, _, _ = shop.every_mode
        firsts = np.flatnonzero(np.diff(operation, prepend=-1))
        only = np.where(
            machine[firsts] == np.maximum.reduceat(machine, firsts), machine[firsts], -1
        )
        for k in np.unique(only[only >= 0]):
            yield np.flatnonzero(only == k), 1


class _Relaxation:
    def __init__(self, shop: Shop) -> None:
        self.shop, cells = shop, shop.operations
        heads, setups = windows.heads(shop)[cells], windows.shortest_setups(shop)[cells]
        tails, own_tails = windows.tails(shop)[cells], windows.tails(shop, successors=False)[cells]
        work, opening = shop.shortest + setups, heads - setups
        self.setups = int(setups.sum())
        self.own = shop.table(heads + shop.shortest).max(axis=1)
        self.jobs = np.flatnonzero(shop.has_due | (shop.weight > 0))
        owner = final_products(shop)

        self.makespan, self.ranks = int(self.own.max()), np.zeros(len(self.jobs), dtype=np.int64)
        for here, machines in _crowds(shop):
            # If k machines are in use, each has a head and a tail, and they share the work.
            before, after = (np.sort(side[here])[:machines] for side in (opening, tails))
            spans = (before + after).cumsum() + work[here].sum()
            self.makespan = max(
                self.makespan, int((-(-spans // np.arange(1, len(spans) + 1))).min())
            )

            amounts = np.zeros(len(owner), dtype=np.int64)
            np.add.at(amounts, owner[cells.job[here]], work[here])
            loads = np.sort(amounts[self.jobs]).cumsum()
            ends = before[0] - (-loads // machines) + own_tails[here].min()
            self.ranks = np.maximum(self.ranks, np.where(loads > 0, ends, 0))

    def least(self, formula: str, deadline: int) -> float:
        """A bound on an objective, over the schedules that end by `deadline`."""
        shop, jobs = self.shop, self.jobs
        if formula in ("makespan", "setup_time"):
            return self.makespan if formula == "makespan" else self.setups
        if formula in ("earliness", "setup_cost"):
            return 0
        if formula == "workload":
            return int(shop.shortest.sum())
        if formula == "max_workload":  # the longest operation, or an even share of some machines'
            shares = (-(-shop.shortest[here].sum() // count) for here, count in _crowds(shop))
            return int(max(shop.shortest.max(), *shares))
        if formula == "energy_cost":
            assert shop.tariff is not None
            return int(self._energy()) * int(shop.tariff[:, 1].min())
        if formula == "energy":
            return self._energy()
        if formula == "max_tardiness":
            dues = np.where(shop.has_due, shop.due, FAR)
            late = [*(self.own - dues), *(self.ranks - np.sort(dues[jobs]))]
            return max(0, *late)
        ranks = self.ranks
        following = np.append(0, np.sort(shop.table(shop.shortest)[jobs, -1]).cumsum())[
            : len(jobs)
        ][::-1]
        if len(jobs) > _MOST_POSITIONS:
            ranks, following = ranks[:1], following[-1:]
        earliest = np.maximum(self.own[jobs, None], ranks)
        return least_total(job_costs(shop, formula, jobs, earliest, deadline - following))

    def _energy(self) -> float:
        """Each operation in its thriftiest mode. Idle time counts in full, or not at all."""
        shop, (operation, machine, duration, _) = self.shop, self.shop.every_mode
        assert shop.idle_power is not None
        firsts = np.flatnonzero(np.diff(operation, prepend=-1))

        def least(rates: Floats) -> float:
            return float(np.minimum.reduceat(duration * rates, firsts).sum())

        working, idling = least(shop.every_power), shop.idle_power.sum() * self.makespan
        is_exact = shop.idle_power.max() * duration.sum() + idling < 2**52
        if not (is_exact and shop.idles_throughout):
            return working
        idle_power = shop.idle_power[shop.centre[operation], machine]
        return max(working, least(shop.every_power - idle_power) + idling)


def job_costs(shop: Shop, formula: str, rows: Ints, earliest: Ints, latest: Ints | int) -> Floats:
    """[row, window] the least that each row adds to a sum over jobs, if it ends in the window."""
    jobs = rows[:, None]
    late, weight = earliest - shop.due[jobs], shop.tardiness[jobs]
    if formula in UNCERTAIN:
        from scipy.special import ndtr

        z = late / (deviation := shop.due_sd[jobs])
        if formula == "expected_tardiness":
            return weight * (deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) + late * ndtr(z))
        return weight * {"z_score": z, "tardy_probability": ndtr(z)}[formula]
    if formula == "flow_time":
        return shop.weight[jobs] * (earliest - shop.release[jobs])
    if formula == "tardy_jobs":
        return np.where(late > 0, weight, 0.0)
    costs: Floats = weight * np.maximum(late, 0)
    if formula == "earliness_tardiness":
        return costs + shop.earliness[jobs] * np.maximum(shop.due_from[jobs] - latest, 0)
    return costs


def least_total(costs: Floats) -> float:
    """The cheapest assignment of rows to columns. A single column serves every row."""
    # Sums of whole numbers are exact while they are small. Others may err at every addition, and
    # that may also mislead the search for the assignment.
    size = float(np.abs(costs).max(axis=1, initial=0, where=np.isfinite(costs)).sum())
    exact = size < 2**52 and (costs == np.rint(costs)).all()
    rounding = 0 if exact else size * (len(costs) + 4) * 2.0**-52
    if costs.shape[1] <= 1:
        return float(costs.sum()) - rounding
    from scipy.optimize import linear_sum_assignment

    return float(costs[linear_sum_assignment(costs)].sum()) - rounding
