"""Which cap to work on next, and how hard.

All machines idle until the makespan, so a schedule costs `idling[makespan]` plus its starts' costs.
A cap is *open* while a schedule of just that makespan might cost less than the best so far of no
greater makespan. The front is proved once none is.
"""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.milp.engine import doubt_of_rates
from milp_sched.engines.milp.oracle import DEAREST, too_large
from milp_sched.engines.tariff.pricing import Master, Network, Plan, Priced
from milp_sched.engines.tariff.subproblem import Answer, Subproblems
from milp_sched.models.tariffs.counts import Counts
from milp_sched.proof.staircase import UNKNOWN, Staircase
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.threads import thread_pool
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.timing import curve

_FIRST_BOUNDS = 16
"""So many caps are priced before the model is built, so that even a short run has a lower front."""
_SECONDS_PER_VARIABLE = 4e-5
"""Roughly what Pyomo takes to build the model, which cannot be cut short."""
_FIRST_TURN = 4.0
"""Seconds for a cap's first try at a proof. Each further try gets four times as many."""
_QUICKLY: dict[str, Any] = {"presolve": "on", "mip_max_nodes": 50, "mip_allow_restart": False}
_SECOND_TRY: dict[str, Any] = {"random_seed": 1, "mip_feasibility_tolerance": 1e-8}


class Search:
    def __init__(self, task: Task, name: str) -> None:
        self._task, self._name = task, name
        self._counts = counts = Counts(task.instance.shop)
        self._network, self._caps = Network(counts), np.arange(counts.horizon + 1)
        self._least = task.ledger.claims.get(name, UNKNOWN)(self._caps)
        """[makespan] no schedule of just that makespan costs less. A resumed run has some."""
        self._relaxed: dict[int, tuple[Floats, list[Plan]]] = {}
        """By cap, its best prices and the plans that its relaxation mixes."""
        self._found: dict[int, Ints] = {}
        """By makespan, the starts of the best schedule that it has found, one for each job."""
        self._lock = threading.Lock()
        self._doubt = doubt_of_rates(counts.shop)
        if counts.dearest > DEAREST[True]:
            self._doubt = too_large("highs")

    def run(self) -> None:
        task, counts = self._task, self._counts
        self._price(counts.horizon)
        self._sweep(self._price, most=_FIRST_BOUNDS)
        if task.done:
            return
        if counts.size * _SECONDS_PER_VARIABLE > task.clock.left:
            self._sweep(self._price)
            return
        self._model = Subproblems(counts)
        self._sweep(self._round)
        seconds = _FIRST_TURN
        while not task.done and any(self._sweep(partial(self._prove, seconds=seconds))):
            seconds *= 4
        if self._doubt and not task.done:
            task.note(f"the engine {self._name} proves only what its prices show: {self._doubt}")

    def _sweep(self, work: Callable[[int], object], most: float = math.inf) -> list[object]:
        """Work once on each cap that is open when its turn comes, on all cores."""
        task, untried = self._task, np.ones(len(self._caps), dtype=bool)
        results: list[object] = []

        def take_caps() -> None:
            while (
                not task.done and len(results) < most and (cap := self._next(untried)) is not None
            ):
                results.append(work(cap))

        with thread_pool(task.threads) as pool:
            for worker in [pool.submit(take_caps) for _ in range(task.threads)]:
                worker.result()
        return results

    def _next(self, untried: np.ndarray) -> int | None:
        """The middle of the run of open caps with most room, so that a partial front is even."""
        with self._lock:
            best = self._task.staircases.upper(self._caps)
            caps = np.flatnonzero(untried & (self._least < best))
            if not len(caps):
                return None
            runs = np.split(caps, np.flatnonzero(np.diff(caps) > 1) + 1)
            run = max(runs, key=lambda run: (best[run] - self._least[run]).sum())
            untried[cap := int(run[len(run) // 2])] = False
            return cap

    def _is_open(self, cap: int) -> bool:
        return bool(self._least[cap] < self._task.staircases.upper(cap))

    def _to_beat(self, cap: int) -> float:
        """The starts of a new point of this makespan must cost less."""
        return float(self._task.staircases.upper(cap) - self._counts.idling[cap])

    def _claim(self, bounds: Floats) -> None:
        """Enter [cap] lower bounds on the cost of the starts."""
        with self._lock:
            self._least = least = np.maximum(self._least, bounds + self._counts.idling)
        self._task.ledger.claim(self._name, Staircase.of(self._caps, least))

    def _price(self, cap: int) -> Priced:
        """Solve the relaxation, beginning with what the nearest cap on either side has found."""
        with self._lock:
            below = max((c for c in self._relaxed if c <= cap), default=None)
            above = min((c for c in self._relaxed if c > cap), default=None)
            known = [self._relaxed[c] for c in (below, above) if c is not None]
        tried = [prices for prices, _ in known] or [np.zeros(len(self._counts.jobs))]
        best = max((Priced(self._network, p) for p in tried), key=lambda p: p.value(cap))
        master = Master(self._network, cap, [plan for _, plans in known for plan in plans])
        best = master.best_prices(best, self._to_beat(cap), self._task.clock)
        with self._lock:
            self._relaxed[cap] = best.prices, master.plans_in_use or (known[0][1] if known else [])
        self._claim(best.bounds)
        return best

    def _round(self, cap: int) -> None:
        """Keep the whole part of the relaxation's solution, and place the few jobs that are left.

        That most often meets the bound. Nothing is proved here, so HiGHS may presolve.
        """
        priced, clock = self._price(cap), self._task.clock.slice(_FIRST_TURN)
        if not self._is_open(cap):
            return
        mixed = np.zeros(len(self._counts.starts.cost), dtype=bool)
        for plan in self._relaxed[cap][1]:
            mixed[plan.starts] = True
        answer = self._model.solve(mixed, clock, whole=False)
        if answer.uses is not None and not np.allclose(answer.uses, answer.uses.round()):
            allowed = mixed | (priced.cost_with_each_start(cap) <= priced.bounds[cap])
            kept = np.floor(answer.uses + 1e-6)
            answer = self._model.solve(allowed, clock, at_least=kept, **_QUICKLY)
        self._offer(answer)

    def _prove(self, cap: int, seconds: float) -> bool:
        """Solve the model with ever more starts, until no other can help. Say if time ran out."""
        costs, clock = self._price(cap).cost_with_each_start(cap), self._task.clock.slice(seconds)
        most, widening = self._least[cap] - self._counts.idling[cap], 1
        while self._is_open(cap):
            # The best solution stays in, so a solver that calls it infeasible gives itself away.
            allowed, known = costs <= most, self._best_uses(cap)
            left_out = costs[~allowed].min(initial=math.inf)
            if known is not None:
                allowed |= known > 0
            answer = self._model.solve(allowed, clock, known=known)
            if answer.ending == "infeasible":  # as everywhere, that is believed only a second time
                answer = self._model.solve(allowed, clock, **_SECOND_TRY)
            self._offer(answer)
            impossible = answer.ending == "infeasible" and known is None
            bound = min(math.inf if impossible else np.ceil(answer.bound - 0.2), left_out)
            if not self._doubt:
                self._claim(np.where(self._caps <= cap, bound, -np.inf))
            if not (impossible or answer.ending == "optimal") or left_out >= self._to_beat(cap):
                return answer.ending == "stopped"
            most, widening = min(left_out + widening, self._to_beat(cap)) - 1, 2 * widening
        return False

    def _best_uses(self, cap: int) -> Ints | None:
        """[start] in the solution whose starts cost least, of those found within the cap."""
        cost = self._counts.starts.cost
        with self._lock:
            found = [used for makespan, used in self._found.items() if makespan <= cap]
        if not found:
            return None
        return np.bincount(min(found, key=lambda used: cost[used].sum()), minlength=len(cost))

    def _offer(self, answer: Answer) -> None:
        if answer.uses is None:
            return
        used = np.repeat(np.arange(len(answer.uses)), np.rint(answer.uses).astype(np.int64))
        schedule = Schedule(self._task.instance, *self._counts.tables(used))
        if self._task.ledger.offer([curve(schedule)]):
            with self._lock:
                self._found[int(schedule.score[0])] = used
