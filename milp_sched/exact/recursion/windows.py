"""The front of a line: passes of the recursion over windows of makespans, wider each round."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp_sched.clock import Clock
from milp_sched.exact.recursion.line import MOST_JOBS, Line, horizon, least_makespan, worst_cost
from milp_sched.exact.recursion.prices import Prices
from milp_sched.exact.recursion.sweep import Sweep, staircase, sweep
from milp_sched.exact.staircase import EMPTY, FAR, Staircase
from milp_sched.exact.task import Task
from milp_sched.front import Round
from milp_sched.problems.shop import Floats, Ints

NAME = "dp"
MOST_WINDOWS = 32
LAST_ROUND = 12


class Window(NamedTuple):
    first: int
    last: int


class Goals:
    """Turns costs to beat into goals for a pass, and what a pass found into a claim."""

    def __init__(self, task: Task, line: Line) -> None:
        self.task, self.horizon, self.worst = task, horizon(line), worst_cost(line)
        whole = task.ledger.whole_cost
        self.tick = 1.0 if whole else task.ledger.slack / 2
        """How much cheaper a solution must be to count."""
        exact = whole and self.worst < 2**52
        self.rounding = 0.0 if exact else self.worst * len(line.length) * 2.0**-51
        """More than floating point can add to the cost of a solution."""

    def to_beat(self, upper: Staircase, window: Window) -> Staircase:
        """The greatest cost that improves on `upper`. Left of the window it stays level."""
        inside = (upper.makespans > window.first) & (upper.makespans <= window.last)
        costs = np.minimum(upper([window.first, *upper.makespans[inside]]) - self.tick, self.worst)
        return Staircase.of([-FAR, *upper.makespans[inside]], costs)

    def claim(self, bound: Staircase, last: int) -> None:
        """Enter a bound that holds up to the makespan `last`."""
        inside = bound.makespans <= last
        x, y = bound.makespans[inside], bound.costs[inside]
        y = np.where(y > self.worst + self.rounding, np.inf, np.maximum(y - self.rounding, 0))
        if last < self.horizon:
            x, y = np.append(x, last + 1), np.append(y, 0)
        self.task.ledger.claim(NAME, Staircase.of(x, y))

    def conclude(self, goal: Staircase, last: int, result: Sweep) -> None:
        unseen = Staircase(goal.makespans, goal.costs + min(result.excess, self.tick))
        self.claim(lowest(unseen, staircase(result.runs)), last)


def lowest(*staircases: Staircase) -> Staircase:
    makespans = np.concatenate([s.makespans for s in staircases])
    return Staircase.of(makespans, np.concatenate([s.costs for s in staircases]))


class Windows:
    """Solves a line. `realise` is handed the orders of jobs that are found on the way.

    Multipliers that suit one makespan suit its neighbours, hence the windows. Every round covers
    all open makespans, so that a run that is stopped early still has a bound for each.
    """

    def __init__(self, task: Task, line: Line, realise: Callable[[list[Ints]], object]) -> None:
        self.task, self.line, self.realise = task, line, realise
        self.goals, self.prices = Goals(task, line), Prices(line, task.memory)
        self.found = EMPTY
        """The line's own solutions, which in a relaxation may be no schedules."""
        self.settled: list[Window] = []
        self.multipliers: dict[int, Floats] = {0: self.prices.zero}
        self.out_of_memory = False

    def solve(self) -> bool:
        """Work until the line's front is known, or no more can be done. Say if it is known."""
        task, n = self.task, len(self.line.length)
        self.goals.claim(Staircase.of([least_makespan(self.line)], [0]), FAR)
        self.realise([np.argsort(self.line.due), *self.line.johnson])
        for level in range(LAST_ROUND + 1):
            for window in self._open(min(2**level, MOST_WINDOWS)):
                if task.done:
                    return False
                self._work(window, level)
            if not self._open(1):
                return True
            if self.out_of_memory or (n > MOST_JOBS and 2**level >= 2 * MOST_WINDOWS):
                break
        task.notes.append(
            f"{NAME} only bounds the front of more than {MOST_JOBS} jobs or products"
            if n > MOST_JOBS
            else f"{NAME} stopped: its tables would not fit in {task.memory / 2**20:,.0f} MiB"
        )
        return False

    def _open(self, count: int) -> list[Window]:
        """About so many windows that cover the open steps of the front, widest gap first."""
        upper, lower = lowest(self.task.ledger.upper, self.found), self.task.ledger.lower
        firsts = np.append(
            lower.makespans[0], upper.makespans[upper.makespans > lower.makespans[0]]
        )
        firsts = firsts[firsts <= self.goals.horizon]
        lasts = np.append(firsts[1:] - 1, self.goals.horizon)
        gaps = upper(firsts) - lower(lasts)
        for first, last in self.settled:
            gaps[(firsts >= first) & (lasts <= last)] = 0
        steps = np.flatnonzero(gaps > self.task.ledger.slack)
        # Where no solution is known yet, any will do: that would spoil the bound for the others.
        bare = np.isinf(gaps[steps])
        groups = [steps[bare], *np.array_split(steps[~bare], count)]
        groups = sorted((g for g in groups if len(g)), key=lambda group: -gaps[group].sum())
        return [Window(int(firsts[group[0]]), int(lasts[group[-1]])) for group in groups]

    def _work(self, window: Window, level: int) -> None:
        task, prices, watch = self.task, self.prices, Clock()
        goal = self.goals.to_beat(lowest(task.ledger.upper, self.found), window)
        nearest = self.multipliers[min(self.multipliers, key=lambda t: abs(t - window.last))]
        steps = min(100 * 2**level, 1600)
        multipliers = prices.tune(nearest, goal, window.last, steps, task.clock)
        self.multipliers[window.last] = multipliers
        if len(self.multipliers) > 2 * MOST_WINDOWS:
            del self.multipliers[next(iter(self.multipliers))]
        self._claim_paths(multipliers, window)
        excess, outlook = prices.outlook(multipliers, goal, window.last)
        result = Sweep(np.inf if excess > 0 else excess)
        if excess <= 0 and len(self.line.length) <= MOST_JOBS:
            result = sweep(self.line, outlook, 16 * 4**level, task.memory * 7 // 8, task.clock)
            result.excess = max(result.excess, excess)
        self.goals.conclude(goal, window.last, result)
        self.found = lowest(self.found, staircase(result.runs))
        self.realise(result.orders)
        self.out_of_memory |= result.out_of_memory
        if result.excess > 0:
            self.settled.append(window)
            ends = map(task.instance.shop.time, window)
            answer = f"solved with {result.sets:,} sets"
            task.trace.append(Round(NAME, "cost", *ends, answer, None, None, watch.elapsed))

    def _claim_paths(self, multipliers: Floats, window: Window) -> None:
        """Claim the Lagrangian bound itself at some makespans: it does not depend on a goal."""
        nothing = Staircase.floor(FAR, 0)
        upper = self.task.ledger.upper.makespans
        end = min(window.last, upper.max(initial=window.first))
        for last in {*np.linspace(window.first, end, 8).astype(int).tolist(), window.last}:
            if not self.task.clock.expired:
                bound, _ = self.prices.outlook(multipliers, nothing, last)
                self.goals.claim(Staircase.floor(FAR, bound), last)
