"""The hybrid flow shop with assembly: solve its line, ask the parts, add cuts, and again."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from milp_sched.exact.recursion.feeding import Feeding
from milp_sched.exact.recursion.line import Line, fed, horizon
from milp_sched.exact.recursion.master import Cut, Master, Plan, TooFine, TooLarge, delay
from milp_sched.exact.recursion.ready import relaxed_line
from milp_sched.exact.recursion.sweep import Sweep, staircase
from milp_sched.exact.recursion.windows import NARROWEST, Window, Windows, lowest, raised
from milp_sched.exact.staircase import Staircase
from milp_sched.exact.task import Task
from milp_sched.problems.shop import Ints

FIRST_NODES = 250
MOST_DOUBTS = 3
"""After so many plans with one order are left undecided, its others wait for the next round."""


def solve(task: Task) -> None:
    line = relaxed_line(task.instance.shop, task.clock)
    feeding, cuts = Feeding(task, line), list[Cut]()
    line.release[:] = [feeding.soonest(h, ready) for h, ready in enumerate(line.release)]
    while True:
        try:
            return Tightening(task, line, feeding, cuts).solve()
        except HorizonPassed:
            continue


class HorizonPassed(Exception):
    """A cut can make products wait beyond the horizon, so the rounds must start again."""


class Tightening(Windows):
    """After each pass, Benders' decomposition on the sets that it visited."""

    def __init__(self, task: Task, line: Line, feeding: Feeding, cuts: list[Cut]) -> None:
        needed = max([horizon(line), *(_horizon(line, cut) for cut in cuts)])
        super().__init__(task, line, needed + needed // 8)
        self.feeding, self.cuts = feeding, cuts
        self.visits = min(300_000, task.memory // (32 * len(line.length) + 1000))
        self.efforts: dict[bytes, int] = {}
        """The nodes that each question has been given."""

    def realise(self, orders: Iterable[Ints]) -> None:
        line = self.line
        for order in orders:
            before = line.length[order].cumsum() - line.length[order]
            ready = fed(line, line.load.T[order].cumsum(axis=0)).max(axis=1)
            idle = np.maximum.accumulate(np.maximum(ready, line.release[order]) - before)
            self.feeding.fit(order, idle + before, 1000)
            if self.task.done:
                return

    def follow(self, window: Window, goal: Staircase, result: Sweep, level: int) -> bool:
        exact = result.excess > 0
        some = result.orders[:: 1 + len(result.orders) // 8]
        if not exact:
            self.realise(some)
        try:
            return (not result.orders or self._tighten(window, goal, result, level)) and exact
        except TooLarge as reason:
            if exact:
                self.realise(some)
            return exact and (level > NARROWEST or isinstance(reason, TooFine))

    def _tighten(self, window: Window, goal: Staircase, result: Sweep, level: int) -> bool:
        """Add cuts and schedules for a while, and say whether no plan is left."""
        task, line, relaxed = self.task, self.line, staircase(result.runs)
        # What the pass dropped is not among its sets, so nothing beyond that can be proven.
        ticks = 0 if result.excess > 0 else np.ceil(result.excess / self.tick) - 1
        provable = raised(goal, ticks * self.tick)
        if (relaxed.costs > provable(relaxed.makespans)).all():
            return True
        master = Master(line, result.visits, window.last, task.memory // 2, task.clock)
        # Far above the relaxed front there are too many labels, so look there only when need be.
        reach = math.ceil(((line.earliness + line.tardiness) * line.length).mean() / 4)
        for _ in range(8 * 2**level):
            wanted = lowest(self.goal(window), provable)
            goal = lowest(wanted, raised(relaxed, reach))
            front, plans = master.solve(goal, self.cuts)
            self.conclude(goal, window.last, np.inf, front)
            if self._ask(plans, max(FIRST_NODES, 50 * 3**level)):
                continue
            at = np.append(goal.makespans, window.first).clip(window.first)
            if not ((goal(at) < wanted(at)) & (goal(at) < front(at))).any():
                return not plans
            reach *= 2
            master.reopen()
        return False

    def _ask(self, plans: list[Plan], most_nodes: int) -> bool:
        """Put the plans to the parts, and say whether that gave a cut or a schedule.

        One answer often settles many plans, so they are taken in random order, as in a bisection.
        """
        task, fresh, news = self.task, list[Cut](), False
        doubts: Counter[bytes] = Counter()
        for i in self.feeding.rng.permutation(len(plans)):
            plan = plans[i]
            if (
                task.ledger.upper(plan.makespan) < plan.cost + self.tick
                or doubts[plan.order.tobytes()] >= MOST_DOUBTS
                or any(cut.forbids(plan.start_of) for cut in fresh)
            ):
                continue
            limits = latest_starts(self.line, plan)
            question = plan.order.tobytes() + limits.tobytes()
            answer: Cut | bool = False
            while not (answer or task.done) and self.efforts.get(question, 0) < most_nodes:
                nodes = min(max(3 * self.efforts.get(question, 0), FIRST_NODES), most_nodes)
                self.efforts[question] = nodes
                answer = self.feeding.check(plan.order, limits, nodes)
            if isinstance(answer, Cut):
                fresh.append(answer)
                self._add(answer)
            doubts[plan.order.tobytes()] += not answer
            news |= bool(answer)
        return news

    def _add(self, cut: Cut) -> None:
        self.cuts[:] = [*(old for old in self.cuts if not cut.implies(old)), cut]
        if not cut.ordered:
            delay(self.line.sets, self.line.ready, (1 << cut.products).sum(), cut.limits[0])
        if _horizon(self.line, cut) > self.horizon:
            raise HorizonPassed


def _horizon(line: Line, cut: Cut) -> int:
    return int(cut.limits[-1] + 1 + line.length.sum())


def latest_starts(line: Line, plan: Plan) -> Ints:
    """Put off a plan's assemblies for as long as neither its cost nor its makespan rises."""
    length, starts = line.length[plan.order], plan.starts.copy()
    due = line.due[plan.order] - length
    early, tardy = line.earliness[plan.order], line.tardiness[plan.order]
    first = len(starts) - 2
    while first >= 0:
        gaps = starts[first + 1 :] - (starts + length)[first:-1]
        if gaps.any():
            end = first + 1 + np.flatnonzero(gaps)[0]
            ahead = (due - starts)[first:end]
            if np.where(ahead > 0, -early[first:end], tardy[first:end]).sum() <= 0:
                starts[first:end] += ahead[ahead > 0].min(initial=gaps[end - first - 1])
                continue
        first -= 1
    return starts
