"""One thread's search among plans: episodes, each of which improves a parent for a goal."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from milp_sched.fronts.point import best_schedules
from milp_sched.heuristics.archive import notes_on
from milp_sched.heuristics.operations import goals, moves
from milp_sched.heuristics.operations.annealing import GAINED, HIGHEST_PRICE, SHARE, TRIED, anneal
from milp_sched.heuristics.operations.goals import between
from milp_sched.heuristics.operations.records import LOOSE, WAIT, Plan, Tables
from milp_sched.heuristics.operations.shortcuts import shortcut_for
from milp_sched.heuristics.operations.starts import crossed, first_plans, plan_of, reordered
from milp_sched.heuristics.operations.walk import BEST
from milp_sched.heuristics.operations.walker import Walker
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.clock import Clock
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule


class PlanIsland:
    """Nothing that it does depends on its budget, so a longer run continues a shorter one."""

    def __init__(
        self,
        instance: Instance,
        tables: Tables,
        rng: np.random.Generator,
        budget: int,
        given: Sequence[Schedule],
    ) -> None:
        self.budget, self._instance, self._tables, self._rng = budget, instance, tables, rng
        self._walker = walker = Walker(tables, rng, budget)
        self.archive = walker.archive
        self._population: deque[Plan] = deque(maxlen=20)
        kind = shortcut_for(instance.shop)
        self._annealed, self._shortcut = 0, kind(instance.shop, walker, rng) if kind else None
        self._usable = _usable_moves(instance, tables)
        self._record = np.zeros((3, moves.MOVES))

        starts = first_plans(instance.shop, tables)
        walker.begin(next(starts), walker.no_goal())
        for schedule in given:
            walker.status["spent"] -= 1  # someone else has found it
            walker.begin(plan_of(schedule, tables))
        self._episodes = self._run(starts)

    @property
    def spent(self) -> int:
        return min(self.budget, self._walker.spent)

    def advance(self, batches: int, clock: Clock) -> None:
        until = min(self.budget, self.spent + 1 + (batches - 1) * self._walker.batch)
        while self.spent < until and not clock.expired:
            next(self._episodes)

    def rehearse(self) -> None:
        """Call every kernel that the episodes would."""
        self._walker.call(anneal, self._record, 0)
        if self._shortcut:
            self._shortcut.rehearse()

    @staticmethod
    def migrate(islands: Sequence["PlanIsland"]) -> None:
        """Offer every island what the others have found."""
        news = [island.archive.news() for island in islands]
        for island in islands:
            for other, (plans, points) in zip(islands, news, strict=True):
                if other is not island:
                    island.archive.admit(plans, points)

    def front(self, most: int) -> tuple[list[Schedule], list[str]]:
        plans = map(self.archive.genes, self.archive.points(most)[1])
        best = best_schedules(self._walker.schedule(self._instance, plan) for plan in plans)
        return best, notes_on(self.archive, most, len(best))

    def _run(self, starts: Iterator[Plan]) -> Iterator[None]:
        walker = self._walker
        for plan in starts:
            walker.begin(plan)
            yield
        yield from self._meet_deadlines()
        while True:
            if self._shortcut and self._shortcut.is_due():
                before = walker.spent
                yield from self._shortcut.episode()
                self._shortcut.spent += walker.spent - before
            else:
                yield from self._episode()

    def _episode(self) -> Iterator[None]:
        """It begins with the best of a parent and its children with other points of the front."""
        rng, walker, shop = self._rng, self._walker, self._instance.shop
        points, owners = self.archive.points(len(self.archive))
        goal = goals.random_goal(points, rng)
        parent = self.archive.genes(owners[goals.scores(goal, points).argmin()])
        mates = [self.archive.genes(k) for k in rng.choice(owners, min(4, len(owners) - 1))]
        walker.begin(parent, goal)
        for mate in mates:
            by_job = rng.random() < 0.5
            walker.begin(crossed(shop, parent, mate, rng) if by_job else reordered(parent, mate))
        yield
        yield from self._anneal(walker.walk.plans[BEST].copy(), goal)
        self._population.append(walker.walk.plans[BEST].copy())

    def _meet_deadlines(self) -> Iterator[None]:
        """Heed nothing else. Go on from the least overdue plan, or now and then begin again."""
        rng, walker, status = self._rng, self._walker, self._walker.status
        usual = status["overdue_price"], status["uphill"]
        first = best = walker.walk.plans[BEST].copy()
        least, duration = status["least_overdue"], self._tables.modes["duration"].mean()
        while not len(self.archive):
            status["overdue_price"] = HIGHEST_PRICE
            status["uphill"] = HIGHEST_PRICE * duration * between(rng, 0.2, 10)
            yield from self._anneal(
                (first if rng.random() < 0.2 else best).copy(), walker.no_goal()
            )
            if status["least_overdue"] <= least:
                least, best = status["least_overdue"], walker.walk.plans[BEST].copy()
        status["overdue_price"], status["uphill"] = usual

    def _anneal(self, plan: Plan, goal: Floats) -> Iterator[None]:
        """Runs lengthen as the search goes on, but less so if they must cover a long front."""
        rng, walker, shop = self._rng, self._walker, self._instance.shop
        size = len(shop.names) + np.sqrt(len(shop.names) * len(shop.centre))
        enough = 30 * size * (1 + self._annealed / size / 1000) ** 0.5
        share = self._annealed / (6 + min(len(self.archive), 300))
        worth_a_call = min(self._annealed / 40, walker.batch / 2)
        longest = max(20, worth_a_call, min(share, enough))
        steps = int(between(rng, longest / 8, longest)) + 5
        thorough = min(1.0, steps / (100 * size))
        """From 0 to 1, how well the run can recover from straying."""

        if self._population and rng.random() < 0.3 * thorough:
            plan = crossed(shop, plan, self._population[rng.integers(len(self._population))], rng)
        if rng.random() < 0.3:
            plan[LOOSE, :-1] = rng.random() < 0.3
        usable = self._usable.copy()
        if not shop.is_job_shop and rng.random() > thorough / 2:  # jobs move best in one piece
            usable[[moves.SHIFT_OPERATION, moves.SWAP_OPERATIONS]] = 0
        if rng.random() < 0.5:  # fixed times hinder a change of order
            plan[WAIT, :-1], usable[moves.OTHER_START] = 0, 0
        self._share_out(usable)

        walker.status["temperature"] = between(rng, 0.1, 1.5) * thorough**0.5
        walker.status["cooling"] = 0.1 ** (1 / steps)
        self._annealed += steps
        walker.begin(plan, goal)
        yield from walker.run(anneal, steps, self._record)

    def _share_out(self, usable: Floats) -> None:
        """Each move gets a share that grows with its recent gains."""
        record = self._record
        rates = usable * (record[GAINED] + 1) / (record[TRIED] + 20)
        rates += 0.3 * usable * rates.max() / usable.sum()
        shares = np.cumsum(rates * self._rng.uniform(0.2, 1, len(rates)))
        record[SHARE] = shares / shares[-1]
        record[[TRIED, GAINED]] *= 0.9


def _usable_moves(instance: Instance, tables: Tables) -> Floats:
    """[move] 1 if it can change anything in this shop, and otherwise 0."""
    shop, modes = instance.shop, tables.modes
    speeds, routes = len(shop.speeds) > 1, len(shop.centre) > len(shop.names)
    usable = np.ones(moves.MOVES)
    usable[[moves.SHIFT_OPERATION, moves.SWAP_OPERATIONS]] = routes and not shop.permutation
    usable[moves.OTHER_MACHINE] = (modes["end_peer"] - modes["first_peer"]).max() > 1
    usable[[moves.JOB_SPEED, moves.TRADE_SPEEDS]] = speeds
    usable[moves.OTHER_SPEED] = speeds and not shop.speed_per_job
    usable[moves.SLOW_DOWN] = usable[moves.OTHER_SPEED] and shop.idle_power is not None
    usable[[moves.OTHER_START, moves.OTHER_HORIZON]] = shop.waiting_pays
    usable[moves.OTHER_THRIFT] = len(tables.prices) > 1
    usable[moves.REFILL] = shop.is_job_shop and tables.coupled
    return usable
