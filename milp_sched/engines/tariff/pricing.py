"""Lower bounds from a price on each group of jobs.

Drop the rule that every job runs once. Instead, pay a machine the group's price for each job that
it runs, and charge all jobs' prices to the total. No schedule's cost changes, and each machine can
now follow its own cheapest *plan*, which is a shortest path through time. So any prices give a
lower bound, for every cap at once, and it is worked out in whole numbers. HiGHS only suggests the
prices, by column generation, and the best give the bound of the model's linear relaxation.
"""

from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from milp_sched.models.tariffs.counts import Counts
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.jit import kernel

_SMOOTHING = 0.7
"""The weight of the best prices so far in the next to try. The LP's own swing widely."""
_CLOSE = 1e-3
"""The bound is near enough to the LP's value, in steps of cost."""


class Plan(NamedTuple):
    """The work of one machine."""

    kind: int
    starts: Ints
    """The latest first."""


@kernel
def _cheapest(
    tail: Ints, head: Ints, weight: Ints, width: int, least: Ints, last_start: Ints
) -> None:
    """Fill in the least weight of a plan that ends by each node, and its last start or -1.

    A node is kind × `width` + time. Each start leads from `tail`, which rises, to `head`.
    """
    a = 0
    for node in range(len(least)):
        if node % width and least[node - 1] <= least[node]:  # the machine may idle
            least[node], last_start[node] = least[node - 1], last_start[node - 1]
        while a < len(tail) and tail[a] == node:
            if least[node] + weight[a] < least[head[a]]:
                least[head[a]], last_start[head[a]] = least[node] + weight[a], a
            a += 1


class Network:
    """The starts as arcs between the times of their kind, forwards and backwards."""

    def __init__(self, counts: Counts) -> None:
        self.counts, starts = counts, counts.starts
        self.width = counts.horizon + 1
        origin = starts.kind * self.width
        self.tail, self.head = origin + starts.begin, origin + starts.end
        self.backwards = np.lexsort((-starts.end, starts.kind))
        self.back_tail = (origin + counts.horizon - starts.end)[self.backwards]
        self.back_head = (origin + counts.horizon - starts.begin)[self.backwards]

    def cheapest(self, tail: Ints, head: Ints, weight: Ints) -> tuple[Ints, Ints]:
        """[kind, time] the least weight by then, and [node] the last start of that plan."""
        least = np.zeros(len(self.counts.kinds) * self.width, dtype=np.int64)
        last_start = np.full_like(least, -1)
        _cheapest(tail, head, weight, self.width, least, last_start)
        return least.reshape(-1, self.width), last_start


class Priced:
    """All that follows from one set of prices. Whole numbers here count 1 / `scale` of a step."""

    def __init__(self, network: Network, prices: Floats) -> None:
        counts, starts = network.counts, network.counts.starts
        self.prices, self._network = prices, network
        terms = counts.horizon * int(counts.machines.sum()) + int(counts.jobs.sum())
        largest = int(np.abs(prices).max()) + counts.dearest + 1
        self._scale = scale = 2**61 // (largest * terms)  # so that no sum overflows
        whole = np.rint(prices * scale).astype(np.int64)
        self._weight = starts.cost * scale - whole[starts.group]
        self._least, self._last_start = network.cheapest(network.tail, network.head, self._weight)
        self._bounds = whole @ counts.jobs + counts.machines @ self._least

    def value(self, cap: int) -> float:
        return int(self._bounds[cap]) / self._scale

    @property
    def bounds(self) -> Floats:
        """[cap] the least cost of any schedule's starts, or infinity if there is no schedule."""
        rounded_up = -(-self._bounds // self._scale)
        return np.where(rounded_up > self._network.counts.dearest, np.inf, rounded_up)

    def plan(self, kind: int, cap: int) -> Plan:
        starts, node = [], kind * self._network.width + cap
        while (start := self._last_start[node]) >= 0:
            starts.append(start)
            node = self._network.tail[start]
        return Plan(kind, np.array(starts, dtype=np.int64))

    def cost_with_each_start(self, cap: int) -> Floats:
        """[start] a lower bound on the cost of any solution within the cap that uses it.

        One machine must then give up its cheapest plan for the cheapest through that start.
        """
        network, starts = self._network, self._network.counts.starts
        weight = np.where(starts.end <= cap, self._weight, 0)  # which is no better than idling
        after = network.cheapest(network.back_tail, network.back_head, weight[network.backwards])[0]
        through = self._least[starts.kind, starts.begin] + weight
        through += after[starts.kind, network.counts.horizon - starts.end]
        scaled = self._bounds[cap] + through - self._least[starts.kind, cap]
        return np.where(starts.end <= cap, -(-scaled // self._scale), np.inf)


class Master:
    """The linear programme that mixes the plans found so far, so that every job runs once."""

    def __init__(self, network: Network, cap: int, plans: Iterable[Plan]) -> None:
        counts = network.counts
        self._network, self._cap, self._groups = network, cap, len(counts.jobs)
        self._plans: dict[bytes, Plan] = {}
        self._lp = lp = highspy.Highs()
        for name, value in ("output_flag", False), ("presolve", "off"), ("threads", 1):
            lp.setOptionValue(name, value)
        # A job too few, or too many, costs more than any schedule.
        self._penalty = 4 * counts.dearest + 1
        for group, jobs in enumerate(counts.jobs.tolist()):
            lp.addRow(jobs, jobs, 0, [], [])
            for sign in (1, -1):
                lp.addCol(self._penalty, 0, highspy.kHighsInf, 1, [group], [sign])
        for machines in counts.machines.tolist():
            lp.addRow(0, machines, 0, [], [])
        for plan in plans:
            self._add(plan)

    def best_prices(self, best: Priced, enough: float, clock: Clock) -> Priced:
        """Improve on `best`, until nothing can or the bound rounds up to `enough`."""
        cap, kinds = self._cap, range(len(self._network.counts.kinds))
        for kind in kinds:
            self._add(best.plan(kind, cap))
        smoothing = _SMOOTHING
        while best.bounds[cap] < enough and not clock.expired:
            self._lp.run()
            if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            if self._lp.getObjectiveValue() - best.value(cap) < _CLOSE:
                break
            duals = np.array(self._lp.getSolution().row_dual[: self._groups])
            duals = duals.clip(-self._penalty, self._penalty)
            tried = Priced(self._network, smoothing * best.prices + (1 - smoothing) * duals)
            best = max(best, tried, key=lambda priced: priced.value(cap))
            if sum(self._add(tried.plan(kind, cap)) for kind in kinds):
                smoothing = _SMOOTHING
            elif smoothing:
                smoothing = 0
            else:
                break
        return best

    @property
    def plans_in_use(self) -> list[Plan]:
        shares = self._lp.getSolution().col_value[2 * self._groups :]
        return [plan for plan, share in zip(self._plans.values(), shares, strict=False) if share]

    def _add(self, plan: Plan) -> bool:
        """Say whether it is new. Its starts that end after the cap are left out."""
        starts = self._network.counts.starts
        used = plan.starts[starts.end[plan.starts] <= self._cap]
        if not len(used) or used.tobytes() in self._plans:
            return False
        self._plans[used.tobytes()] = Plan(plan.kind, used)
        column = np.bincount(starts.group[used], minlength=self._groups + plan.kind + 1)
        column[-1] = 1
        rows, cost = np.flatnonzero(column), float(starts.cost[used].sum())
        self._lp.addCol(cost, 0, highspy.kHighsInf, len(rows), rows, column[rows])
        return True
