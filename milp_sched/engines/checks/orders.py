"""`orders`: the plain recursion over subsets, for permutation shops with factories or speeds.

It lists the undominated orders of every set of jobs in a factory, and then tries every split of the
jobs between the factories. Part of a schedule is dropped for just one other reason: a known point
would be as good even if none of the other jobs had to wait or, where these must share one factory,
if they did as well there as they can. It shares no code with the engine `permutation`.
"""

from collections.abc import Iterator

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.checks import order_steps as steps
from milp_sched.engines.checks.base import Check, Stopped, offer_better
from milp_sched.engines.checks.line import KINDS, Line
from milp_sched.fronts.dominance import lexicographic_front, weakly_dominated
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.threads import stopping
from milp_sched.shop.earliest import earliest
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import Shop

MOST_JOBS, MOST_SPEEDS = 20, 1024
_ROWS_AT_ONCE = 1024

BySet = dict[int, Ints]


class Recursion:
    def __init__(self, task: Task) -> None:
        shop = task.instance.shop
        self.task, self.known, self.jobs = task, task.ledger.points, np.arange(len(shop.names))
        self.lines = [Line(shop, factory) for factory in range(shop.factories)]
        self.kind, self.everything = self.lines[0].moves.kind, 2 ** len(self.jobs) - 1
        self.held, self.stop = 0, np.zeros(1, bool)
        self.alone = np.full((len(self.jobs), len(self.kind)), 2**62)
        for line in self.lines:
            np.minimum.at(self.alone, line.job, line.alone())

    def require_room(self, more: int) -> None:
        if self.held + more > self.task.memory:
            raise Stopped("it needs more memory")

    def joined(self, one: Ints, other: Ints) -> Ints:
        return np.where(self.kind == steps.GREATEST, np.maximum(one, other), one + other)

    def without_waiting(self, jobs: int) -> Ints:
        """The least values of the jobs outside this set."""
        others = self.alone[jobs >> self.jobs & 1 == 0]
        return np.where(self.kind == steps.GREATEST, others.max(0, initial=0), others.sum(0))

    def open_rows(self, jobs: int, rows: Ints) -> Ints:
        """Those that may lead to a new point. Each ends with the values of these jobs."""
        least = self.joined(rows[:, -len(self.kind) :], self.without_waiting(jobs))
        return rows[~weakly_dominated(self.lines[0].objectives(least), self.known)]

    def useless_from(self, rest: Ints) -> Ints:
        """Values that are no lower than one of these make no new point together with `rest`."""
        if self.lines[0].idle_to_the_end:  # then the values are not yet the objectives
            return self.alone[:0]
        known = self.known.astype(np.int64)
        return np.where(self.kind == steps.GREATEST, np.where(rest < known, known, 0), known - rest)

    def undominated(self, rows: Ints, has_family: bool = False) -> Ints:
        rows, kept = rows[np.argsort(rows.sum(axis=1))], 0  # then no later one dominates a row
        for begin in range(0, len(rows), _ROWS_AT_ONCE):
            if self.task.clock.expired:
                raise Stopped
            end = min(begin + _ROWS_AT_ONCE, len(rows))
            kept = steps.keep_undominated(rows, kept, begin, end, has_family)
        return rows[:kept].copy()

    def children(self, line: Line, smaller: BySet, jobs: int) -> tuple[Ints, Ints, Ints]:
        """All labels of the set that are one move from `smaller`: their parents, moves and rows."""
        moves, parents = [], [line.empty[:0]]
        for move, job in enumerate(line.job.tolist()):
            if jobs >> job & 1 and jobs ^ 1 << job in smaller:
                moves.append(move)
                parents.append(smaller[jobs ^ 1 << job])
        counts = [len(rows) for rows in parents[1:]]
        self.require_room(5 * sum(counts) * line.empty.nbytes)
        before = np.concatenate(parents, dtype=np.int64)
        chosen, rows = np.repeat(np.array(moves, np.int64), counts), before.copy()
        in_time = np.empty(len(rows), bool)
        steps.append(rows, chosen, line.moves, in_time)
        if in_time.all():
            return before, chosen, rows
        return before[in_time], chosen[in_time], rows[in_time]

    def layers(self, line: Line, within: int) -> Iterator[BySet]:
        """For each size in turn, the labels of those subsets of `within` that have any."""
        bits, layer, size = [1 << j for j in self.jobs.tolist()], {0: line.empty}, 0
        while layer:
            yield layer
            smaller, layer, before, size = layer, {}, size, 0
            for jobs in {s | bit for s in smaller for bit in bits if bit & within & ~s}:
                rows = self.open_rows(jobs, self.children(line, smaller, jobs)[2])
                if len(rows := self.undominated(rows, has_family=True)):
                    layer[jobs] = rows.astype(np.int32) if np.abs(rows).max() < 2**31 else rows
                    size += layer[jobs].nbytes + 200
                    self.require_room(before + size)

    def table(self, fronts: Iterator[tuple[int, Ints]]) -> steps.Table:
        """Of those values of each set that may lead to a new point."""
        self.held += 8 * (self.everything + 2) * (len(self.kind) + 2)
        self.require_room(0)
        least = np.zeros((self.everything + 1, len(self.kind)), np.int64)
        counts, kept = np.zeros(self.everything + 2, np.int64), {-1: least[:0]}
        for jobs, values in fronts:
            if len(values) and len(values := self.undominated(self.open_rows(jobs, values))):
                kept[jobs], least[jobs], counts[jobs + 1] = values, values.min(axis=0), len(values)
                self.held += values.nbytes
        self.require_room(sum(values.nbytes for values in kept.values()))
        return steps.Table(counts.cumsum(), np.concatenate([kept[s] for s in sorted(kept)]), least)

    def orders(self, line: Line) -> Iterator[tuple[int, Ints]]:
        for layer in self.layers(line, self.everything):
            for jobs, labels in layer.items():
                yield jobs, line.finished(labels.astype(np.int64))

    def splits(
        self, own: list[steps.Table], factory: int, later: steps.Table, alike: bool
    ) -> Iterator[tuple[int, Ints]]:
        """The values of this factory and the later ones, for each set that the earlier can leave.

        Factories that are alike can be numbered so that each has the lowest job that is left.
        """
        room, sets = len(self.known) + 64, range(self.everything + 1)
        for jobs in sets[:: 2**factory if alike else 1] if factory else sets[-1:]:
            if factory == 1 and not len(_rows(own[0], self.everything ^ jobs)):
                continue
            rest = (
                own[0].least[self.everything ^ jobs] if factory == 1 else self.without_waiting(jobs)
            )
            useless, free = self.useless_from(rest), jobs & jobs - 1 if alike else jobs
            while True:
                rows = np.vstack([useless, np.empty((room, len(self.kind)), np.int64)])
                tables = own[factory], later, self.kind
                count = steps.try_splits(jobs, free, *tables, rows, len(useless), self.stop)
                if count < len(rows):
                    break
                room *= 4
                self.require_room(8 * rows.nbytes)
            if self.task.clock.expired:
                raise Stopped
            yield jobs, rows[len(useless) : count]

    def prove(self, name: str) -> None:
        alike = all(map(self.lines[0].is_like, self.lines))
        own = [self.table(self.orders(line)) for line in (self.lines[:1] if alike else self.lines)]
        own *= len(self.lines) // len(own)
        joint = own[-1:]  # for each factory, the table of it and all later ones
        for factory in reversed(range(len(own) - 1)):
            joint.insert(0, self.table(self.splits(own, factory, joint[0], alike)))
        values = _rows(joint[0], self.everything)
        points = self.lines[0].objectives(values)
        self.task.ledger.claim_lower_front(name, np.vstack([points, self.known]))
        for k in lexicographic_front(points):
            if not self.task.ledger.matches(points[k].tolist()):
                offer_better(self.task, self.schedule(own, joint, values[k]))

    # Finding the schedule of a point, which the ledger lacks only if the first proof was wrong

    def schedule(self, own: list[steps.Table], joint: list[steps.Table], values: Ints) -> Schedule:
        place, machine, speed = np.zeros((3, *self.task.instance.shop.shape), np.int64)
        jobs = self.everything
        for factory, line in enumerate(self.lines):
            part, wanted = jobs, values
            if factory + 1 < len(own):
                part, wanted, values = self.split(own[factory], joint[factory + 1], jobs, values)
            for position, move in enumerate(self.order(line, part, wanted)):
                job = line.job[move]
                place[job], machine[job], speed[job] = position, line.machine, line.speeds[move]
            jobs ^= part
        return earliest(self.task.instance, place, machine, speed)

    def split(
        self, one: steps.Table, others: steps.Table, jobs: int, values: Ints
    ) -> tuple[int, Ints, Ints]:
        parts = np.flatnonzero(np.diff(one.edges))
        for part in parts[parts & ~jobs == 0].tolist():
            a, b = _rows(one, part), _rows(others, jobs ^ part)
            for i, j in np.argwhere((self.joined(a[:, None], b) == values).all(axis=2)):
                return part, a[i], b[j]
        raise RuntimeError("no split has the values of its table")

    def order(self, line: Line, jobs: int, values: Ints) -> list[int]:
        """Its moves, by the same recursion over these jobs alone, and then back through it."""
        *smaller, last = self.layers(line, jobs)
        labels, order = last[jobs].astype(np.int64), list[int]()
        label = labels[(line.finished(labels) == values).all(axis=1)][0]
        for layer in reversed(smaller):
            parents, moves, rows = self.children(line, layer, jobs)
            k = np.flatnonzero((rows == label).all(axis=1))[0]
            label, jobs = parents[k], jobs ^ 1 << int(line.job[moves[k]])
            order.insert(0, moves[k])
        return order


def _rows(table: steps.Table, jobs: int) -> Ints:
    return table.rows[table.edges[jobs] : table.edges[jobs + 1]]


class Orders(Check):
    name = "orders"
    samples = ({"problem": "flow-shop", "factories": 2, "stages": [{}], "jobs": [{"times": [1]}]},)
    scope = Scope(
        {Rule.PERMUTATION, Rule.RELEASE, Rule.TRANSPORT, Rule.BLOCKING, Rule.NO_WAIT}
        | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.DEADLINES}
        | {Rule.FACTORIES, Rule.UNLIKE_FACTORIES, Rule.UNRELATED, Rule.INELIGIBLE}
        | {Rule.SPEEDS, Rule.SPEED_PER_JOB, Rule.MACHINE_SPEEDS, Rule.JOB_POWERS}
        | {Rule.SETUP_POWER, Rule.IDLE_FACTORY, Rule.IDLE_LAST},
        KINDS,
        KINDS,
        ANY_COUNT,
    )
    covers = (
        "a plain recursion over the sets of jobs gave the same front; "
        "it assumes that no job gains from waiting"
    )

    def limit(self, shop: Shop) -> str | None:
        stages = len(shop.machines)
        in_one_order = stages == 1 or shop.permutation
        if not (in_one_order and shop.rules & {Rule.FACTORIES, Rule.SPEEDS}):
            return "takes only shops with the rule permutation, and with factories or speeds"
        if {Rule.BLOCKING, Rule.IDLE_LAST} <= shop.rules:
            return f"does not know the rule {Rule.IDLE_LAST} together with {Rule.BLOCKING}"
        speeds = len(shop.speeds) ** (1 if shop.speed_per_job else stages)
        if max(len(shop.names), shop.factories) > MOST_JOBS or speeds > MOST_SPEEDS:
            return f"takes at most {MOST_JOBS} jobs or factories, and {MOST_SPEEDS:,} speeds a job"
        times = [shop.modes.duration, shop.setups, shop.initial_setups, shop.machine_setups]
        times += [shop.release, shop.arcs.lag]
        rates = [shop.weight, shop.tardiness, shop.every_power, shop.idle_power, shop.setup_power]
        longest, rate = (
            sum(float(table.max(initial=1)) for table in tables if table is not None)
            for tables in (times, [*rates, shop.setup_costs])
        )
        if len(shop.centre) * longest * rate * (len(shop.names) + shop.machines.sum()) >= 2**53:
            return "counts in whole numbers, for which these times and weights are too large"
        return None

    def prove(self, task: Task) -> None:
        recursion = Recursion(task)
        with stopping(task.clock, lambda: recursion.stop.fill(True)):
            recursion.prove(self.name)


ENGINE = Orders()
