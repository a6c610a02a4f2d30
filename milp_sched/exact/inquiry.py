"""Posing a query, and believing the reply only as far as the numbers allow."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from milp_sched.clock import Clock
from milp_sched.exact.ledger import Ledger
from milp_sched.exact.oracle import Oracle, Query, Reply
from milp_sched.exact.staircase import FAR, Staircase
from milp_sched.front import Round

_SAMPLES = 2_000
"""A sloping bound over a longer range is entered only at so many makespans, and at known points."""


@dataclass
class Inquiry:
    """A driver's dealings with one oracle. `time` and `cost` turn steps into the user's units."""

    oracle: Oracle
    ledger: Ledger
    clock: Clock
    time: Callable[[int], float]
    cost: Callable[[float], float]
    trace: list[Round] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: int = 0
    """How many queries in a row have come to nothing, though time was not short."""
    doubted: bool = False
    """Whether an answer has been followed that could not be trusted."""

    @property
    def over(self) -> bool:
        lost = self.failures >= 3 or self.oracle.name in self.ledger.discredited
        return lost or self.clock.expired

    def best(self, query: Query) -> tuple[float, int, float]:
        """The least known value of the query, and the first point to have it."""
        return _best(query, self.ledger.upper)

    def ask(self, query: Query, seconds: float | None = None) -> bool:
        """Solve the query, and enter what it shows. Say whether the oracle finished it."""
        clock = self.clock.slice(seconds)
        answer = self._attempt(query, clock, second_try=False)
        if answer not in ("optimal", "infeasible", "stopped", "untrusted") and not clock.expired:
            first, answer = answer, self._attempt(query, clock, second_try=True)
            if answer == "unconfirmed":
                answer = "infeasible" if first == answer else "contradicted"
            if answer == "infeasible":
                self._claim(query, math.inf)
        settled = answer in ("optimal", "infeasible", "untrusted")
        if settled:
            self.failures = 0
        elif not (clock.expired or (answer == "stopped" and clock.left < math.inf)):
            self.failures += 1
            self.note(f"{self.oracle.name} did not settle a subproblem: {answer}")
        return settled

    def shorten(self, last: int) -> bool:
        """Having the least cost by `last`, find the least makespan at that cost."""
        while not self.over:
            _, makespan, cost = self.best(Query(last=last))
            if not self.ask(Query(last=makespan - 1)):
                break
            if self.ledger.upper(makespan - 1) > cost + self.ledger.slack:
                return True
            last = makespan - 1
        return False

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _attempt(self, query: Query, clock: Clock, second_try: bool) -> str:
        began = clock.elapsed
        try:
            reply = self.oracle.solve(query, self.best(query)[0], clock, second_try)
        except Exception as error:  # whatever a solver does, the run must end honestly
            reply, answer = Reply("failed"), f"failed ({type(error).__name__}: {error})"
        else:
            self.ledger.offer(reply.found, query.last)
            answer = self._judge(query, reply)
        self._record(query, answer, clock.elapsed - began)
        return answer

    def _judge(self, query: Query, reply: Reply) -> str:
        value = self.best(query)[0]
        if reply.ending in ("failed", "unbounded"):
            return reply.ending
        if doubt := self.oracle.doubt(value if value < math.inf else 0):
            self.doubted = True
            self.note(f"nothing is proven by {self.oracle.name}: {doubt}")
            return "stopped" if reply.ending == "stopped" else "untrusted"
        if reply.ending == "infeasible":
            if value < math.inf:
                return "contradicted"
            if not self.oracle.exact:
                return "unconfirmed"
            self._claim(query, math.inf)
            return "infeasible"
        # A whole objective rounds its bound up, after a wide allowance for floating point.
        bound, slack = reply.bound, self.ledger.slack
        if (self.ledger.whole_cost or not query.weight) and math.isfinite(bound):
            bound = math.ceil(bound - 0.2)
        if not bound <= value + slack or bound == math.inf:
            return "contradicted"
        if reply.ending == "optimal" and not (reply.found or self.oracle.exact):
            return "contradicted"
        self._claim(query, min(bound, value))
        return "optimal" if bound >= value - slack else reply.ending.replace("optimal", "inexact")

    def _claim(self, query: Query, bound: float) -> None:
        """Enter that slope × T + weight × g(T) >= bound on the query's range."""
        first, last, slope, weight = query
        if bound == -math.inf:
            return
        if bound == math.inf or not slope:
            claim = Staircase.floor(last, bound / (weight or 1))
        elif not weight:
            claim = Staircase.floor(math.ceil(bound / slope) - 1, math.inf)
        elif not len(known := self.ledger.upper.makespans):
            return
        else:
            first = max(first, known[0] - 1) if first == -FAR else first
            last = known[-1] if last == FAR else last
            ends = np.linspace(first, last, min(last - first + 1, _SAMPLES)).round().astype(int)
            ends = np.union1d(ends, np.clip([*known, *known - 1], first, last))
            costs = (bound - slope * ends) / weight
            claim = Staircase.of([-FAR, *ends + 1], [*costs, -math.inf])
        self.ledger.claim(self.oracle.name, claim)

    def _record(self, query: Query, answer: str, seconds: float) -> None:
        value, makespan, cost = self.best(query)
        goal = "makespan" if not query.weight else "cost"
        if query.slope and query.weight:
            rate = (self.cost(1) - self.cost(0)) / (self.time(1) - self.time(0))
            goal += f" + {query.slope / query.weight * rate:g} * makespan"
        self.trace.append(
            Round(
                self.oracle.name,
                goal,
                None if query.first == -FAR else self.time(query.first),
                None if query.last == FAR else self.time(query.last),
                answer.replace("unconfirmed", "infeasible"),
                self.time(makespan) if value < math.inf else None,
                self.cost(cost) if value < math.inf else None,
                round(seconds, 3),
            )
        )


def _best(query: Query, upper: Staircase) -> tuple[float, int, float]:
    within = upper.makespans <= query.last
    makespans, costs = upper.makespans[within], upper.costs[within]
    if not within.any():
        return math.inf, FAR, math.inf
    values = query.slope * np.maximum(makespans, query.first) + query.weight * costs
    k = np.argmin(values)
    return float(values[k]), int(makespans[k]), float(costs[k])
