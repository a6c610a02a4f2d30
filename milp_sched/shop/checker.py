"""The one checker: every rule of every problem. `objectives` has the rest of it.

It only tests a finished schedule, and shares no logic with the models or kernels that make one.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from milp_sched.errors import listed
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.energy import SHARED
from milp_sched.shop.objectives import ANY_COUNT, FORMULAS, Facts, plain
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, UNLIMITED, Shop
from milp_sched.shop.violation import Violation, step_in_words, violation

Index = int | np.intp


class Audit:
    """A schedule's operations in one list, by work centre, machine and start.

    The arguments are [job, place] tables. `length` is for operations that someone has
    listed with other lengths than their own, and is 0 for those left out.
    """

    def __init__(
        self,
        shop: Shop,
        start: Ints,
        machine: Ints,
        speed: Ints | None = None,
        length: Ints | None = None,
    ) -> None:
        SCOPE.require(shop, "the checker")
        self.shop, cells = shop, shop.operations
        start, machine = start[cells], machine[cells]
        host = np.minimum(np.maximum(machine, 0), shop.machines[shop.centre] - 1)  # it exists
        speed = np.zeros_like(host) if speed is None else speed[cells]
        own = shop.durations(host, speed)
        length = np.where(own > 0, own, shop.shortest) if length is None else length[cells]
        end = np.where(length > 0, start + length, 0)

        order = np.lexsort((start, machine, shop.centre))
        self.operation = order = order[length[order] > 0]
        self.job, self.centre = cells.job[order], shop.centre[order]
        self.start, self.end, self.machine = start[order], end[order], machine[order]
        self.host, self.barred = host[order], own[order] == 0
        self.speed, self.power = speed[order], shop.powers(host, speed)[order]
        self.factory = shop.factory_of(self.centre, self.host)
        self.done = np.zeros(len(shop.names), dtype=np.int64)
        np.maximum.at(self.done, self.job, self.end)

        self.follows = np.zeros(len(order), dtype=bool)  # another operation on the same machine
        self.follows[1:] = (self.centre[1:] == self.centre[:-1]) & (
            self.machine[1:] == self.machine[:-1]
        )
        self.prior = np.arange(len(order)) - 1
        family = shop.family[self.job]
        self.families = np.where(self.follows, family[self.prior], FRESH), family
        self.setup = np.zeros_like(self.start)
        if Rule.SETUPS in shop.rules:
            self.setup = shop.setup(self.centre, self.host, *self.families)

        (earlier, later, _), (here, there, _) = shop.arcs, shop.routes
        self._lags = lag = shop.lags(host)
        transport = lag[shop.on_route]
        opens = np.ones(len(start), dtype=bool)  # a first operation of its job
        opens[there] = False
        arrival = np.where(opens, shop.release[cells.job], 0)
        np.maximum.at(arrival, later, np.where(length[earlier] > 0, end[earlier] + lag, 0))
        self.opens, self.arrival, self._ends = opens[order], arrival[order], end

        leaves = end.copy()
        if shop.buffers == "blocking":
            leaves[here] = np.maximum(end[here], start[there] - transport)
        self.leaves = leaves[order]

    def facts(self) -> Facts:
        where = self.centre, self.host
        length = self.end - self.start
        return Facts(self.done, *where, length, self.setup, self.families, self.start, self.power)

    def violations(self) -> list[Violation]:
        """Every rule that is broken."""
        checks = [Audit.machines, Audit.arrivals, Audit.overlaps]
        checks += [check for rule, check in _CHECKS.items() if rule in self.shop.rules]
        return [fault for check in checks for fault in check(self)]

    def name(self, k: Index) -> str:
        return self.shop.names[self.job[k]]

    def fault(self, rule: str, k: Index, cause: str) -> Violation:
        shop, centre = self.shop, self.centre[k]
        step = shop.operations.place[self.operation[k]] if shop.is_job_shop else shop.stage[centre]
        machine = int(shop.number_of(centre, self.host[k]) + self.machine[k] - self.host[k])
        factory = int(self.factory[k]) + 1 if shop.factories > 1 else 0
        time = shop.time(self.start[k])
        return violation(shop, rule, self.name(k), int(step) + 1, machine, factory, time, cause)

    def machines(self) -> Iterator[Violation]:
        missing, modes = self.machine != self.host, self.shop.modes
        for k in np.flatnonzero(missing | self.barred):
            if missing[k]:
                owner = "shop" if self.shop.is_job_shop else "stage"
                yield self.fault("machine", k, f"but the {owner} has no such machine")
            elif self.host[k] in modes.machine[modes.operation == self.operation[k]]:
                yield self.fault("speed", k, "but that machine does not have that speed")
            else:
                yield self.fault("eligibility", k, "but it may not run on that machine")

    def arrivals(self) -> Iterator[Violation]:
        for k in np.flatnonzero(self.start < np.maximum(self.arrival, 0)):
            if self.start[k] < 0:
                yield self.fault("start", k, "before time 0")
            for rule, time, event in self._awaited(k):
                if time > max(self.start[k], 0):
                    yield self.fault(rule, k, f"before {event} at {self.shop.time(time)}")

    def _awaited(self, k: Index) -> Iterator[tuple[str, int, str]]:
        """What an operation waits for: the rule, the time, and the event."""
        shop, job = self.shop, self.job[k]
        if self.opens[k]:
            yield "release", shop.release[job], "its release date"
        into = shop.arcs.later == self.operation[k]
        latest: dict[int, tuple[int, int, int]] = {}  # by job, the operation that ends last
        for i, lag in zip(shop.arcs.earlier[into], self._lags[into], strict=True):
            other, arc = shop.operations.job[i], (self._ends[i], lag, i)
            latest[other] = max(arc, latest.get(other, arc))
        for other, (end, lag, i) in latest.items():
            who = "it" if other == job else f"its part {shop.names[other]}"
            step = shop.operations.place[i] if shop.is_job_shop else shop.stage[shop.centre[i]]
            origin = step_in_words(shop, int(step) + 1)
            if other != job and shop.parent[other] != job:
                yield "after", end, f"its predecessor {shop.names[other]} is complete"
            elif self.start[k] < end:
                yield "precedence", end, f"{who} leaves {origin}"
            elif end:  # it is listed
                yield "transport", end + lag, f"{who} arrives from {origin}"

    def overlaps(self) -> Iterator[Violation]:
        if not (self.follows & (self.start < self.end[self.prior])).any():
            return
        busy = 0  # the operation that holds the machine longest so far
        for k, follows in enumerate(self.follows):
            if follows and self.start[k] < self.end[busy]:
                until = self.shop.time(self.end[busy])
                yield self.fault("overlap", k, f"while {self.name(busy)} runs there until {until}")
            if not follows or self.end[k] > self.end[busy]:
                busy = k

    def blocking(self) -> Iterator[Violation]:
        busy = 0  # the operation that stays on the machine longest so far
        for k, follows in enumerate(self.follows.tolist()):
            if follows and self.end[busy] <= self.start[k] < self.leaves[busy]:
                until = self.shop.time(self.leaves[busy])
                yield self.fault("blocking", k, f"while {self.name(busy)} blocks it until {until}")
            if not follows or self.leaves[k] > self.leaves[busy]:
                busy = k

    def waits(self) -> Iterator[Violation]:
        for k in np.flatnonzero(~self.opens & (self.start > self.arrival)):
            arrival = self.shop.time(self.arrival[k])
            yield self.fault("no-wait", k, f"but it arrives at {arrival} and may not wait")

    def down_times(self) -> Iterator[Violation]:
        time = self.shop.time
        for (centre, machine), windows in self.shop.windows.items():
            there = np.flatnonzero((self.centre == centre) & (self.machine == machine))
            over = np.searchsorted(windows[:, 1], (self.start - self.setup)[there], side="right")
            begun = np.searchsorted(windows[:, 0], self.end[there])
            for i in np.flatnonzero(over < begun):
                k = there[i]
                for begin, end in windows[over[i] : begun[i]].tolist():
                    what = "it" if self.start[k] < end else f"its setup of {time(self.setup[k])}"
                    cause = f"but {what} overlaps the down time from {time(begin)} to {time(end)}"
                    yield self.fault("down", k, cause)

    def deadlines(self) -> Iterator[Violation]:
        time, deadline = self.shop.time, self.shop.deadline
        assert deadline is not None
        for k in np.flatnonzero(
            (self.end == self.done[self.job]) & (self.end > deadline[self.job])
        ):
            late = f"and ends at {time(self.end[k])}"
            yield self.fault(
                "deadline", k, f"{late}, past its deadline {time(deadline[self.job[k]])}"
            )

    def factories(self) -> Iterator[Violation]:
        first: dict[int, Index] = {}  # of the jobs that are tied together
        for k in np.argsort(self.start, kind="stable"):
            if self.factory[k] != SHARED:
                i = first.setdefault(self.shop.tied_to[self.job[k]], k)
                if self.factory[i] != self.factory[k]:
                    who = "it" if self.job[i] == self.job[k] else f"{self.name(i)} of its product"
                    cause = f"but {who} began in factory {self.factory[i] + 1}"
                    yield self.fault("factory", k, cause)

    def speed_per_job(self) -> Iterator[Violation]:
        first: dict[int, int] = {}
        for k in np.argsort(self.operation):
            if not self.barred[k] and first.setdefault(self.job[k], self.speed[k]) != self.speed[k]:
                before, now = (
                    plain(self.shop.speeds[v]) for v in (first[self.job[k]], self.speed[k])
                )
                yield self.fault("speed_per", k, f"at speed {now}, but the job began at {before}")

    def buffers(self) -> Iterator[Violation]:
        """A job stays on its machine until that is needed, and takes a place only from then on."""
        shop, places = self.shop, self.shop.places
        assert places is not None
        line = dict(zip(self.operation.tolist(), range(len(self.operation)), strict=True))
        events = []
        for here, there, transport in zip(*(a.tolist() for a in shop.routes), strict=True):
            if here not in line or there not in line:
                continue
            successor, k = line[here] + 1, line[there]
            if successor < len(line) and self.follows[successor]:
                needed = max(self.start[successor] - self.setup[successor], self.end[successor - 1])
                if needed + transport < self.start[k] and places[self.centre[k]] != UNLIMITED:
                    events += [(needed + transport, True, k), (self.start[k], False, k)]
        waiting: dict[tuple[int, int], list[int]] = {}
        for time, comes, k in sorted(events):
            queue = waiting.setdefault((self.centre[k], self.factory[k]), [])
            if not comes:
                queue.remove(k)
                continue
            if len(queue) >= places[self.centre[k]]:
                others = listed([self.name(i) for i in queue[:5]], "and") if queue else ""
                why = f"that is full with {others}" if queue else "that has no places"
                cause = f"but it must wait from {shop.time(time)} in a buffer {why}"
                yield self.fault("buffer", k, cause)
            queue.append(k)

    def setups(self) -> Iterator[Violation]:
        shop, setup = self.shop, self.setup
        free = np.where(self.follows, self.leaves[self.prior], 0)
        begin = free if shop.anticipatory else np.maximum(free, self.arrival)
        # A start before `begin` has been reported already, as an overlap or out of precedence.
        for k in np.flatnonzero((begin <= self.start) & (self.start < begin + setup)):
            after = f"after {self.name(k - 1)}" if self.follows[k] else "on the fresh machine"
            waits = ", when the job arrives" if begin[k] > free[k] else ""
            cause = f"but its setup {after} takes {shop.time(setup[k])} and cannot begin before"
            yield self.fault("setup", k, f"{cause} {shop.time(begin[k])}{waits}")

    def groups(self) -> Iterator[Violation]:
        family = self.shop.family[self.job]
        opened: dict[tuple[int, int], Index] = {}
        for k in np.flatnonzero(~self.follows | (family != family[self.prior])):
            first = opened.setdefault((self.centre[k], family[k]), k)
            if first == k:
                continue
            group = self.shop.group_names[family[k]]
            if self.machine[first] == self.machine[k]:
                yield self.fault("group", k, f"after {self.name(k - 1)} broke into group {group}")
            else:
                other = self.machine[first] + 1
                yield self.fault("group", k, f"but its group {group} runs on machine {other}")

    def permutation(self) -> Iterator[Violation]:
        # Where jobs skip stages, every two stages can agree and still no one order fit them all.
        order: TopologicalSorter[int] = TopologicalSorter()
        seen: dict[tuple[int, int], int] = {}
        jobs = self.job.tolist()
        for k in np.flatnonzero(self.follows).tolist():
            order.add(jobs[k], jobs[k - 1])
            seen.setdefault((jobs[k - 1], jobs[k]), k)
        try:
            order.prepare()
        except CycleError as error:
            steps = sorted(seen[pair] for pair in pairwise(error.args[1]))
            clauses = ", ".join(
                f"{self.name(k - 1)} before {self.name(k)} at "
                + step_in_words(self.shop, self.centre[k] + 1)
                for k in steps
            )
            yield self.fault("permutation", steps[-1], f"but no one order has {clauses}")

    def product_order(self) -> Iterator[Violation]:
        shop = self.shop
        assembly = len(shop.machines) - 1
        products = self.job[self.centre == assembly]
        rank = np.zeros(len(shop.names), dtype=np.int64)
        rank[products] = range(len(products))
        for centre in range(assembly):
            parts = np.flatnonzero(self.centre == centre)
            parts = parts[np.lexsort((self.start[parts], rank[shop.parent[self.job[parts]]]))]
            latest = np.maximum.accumulate(self.start[parts])
            for position in np.flatnonzero(self.start[parts] < latest):
                i = parts[np.argmax(self.start[parts[:position]])]
                product, time = shop.names[shop.parent[self.job[i]]], shop.time(self.start[i])
                cause = f"before {self.name(i)} does at {time}, though {product} is assembled first"
                yield self.fault("product_order", parts[position], cause)


_CHECKS = {
    Rule.BLOCKING: Audit.blocking,
    Rule.NO_WAIT: Audit.waits,
    Rule.SETUPS: Audit.setups,
    Rule.DOWN: Audit.down_times,
    Rule.GROUPS: Audit.groups,
    Rule.PERMUTATION: Audit.permutation,
    Rule.PRODUCT_ORDER: Audit.product_order,
    Rule.DEADLINES: Audit.deadlines,
    Rule.FACTORIES: Audit.factories,
    Rule.SPEED_PER_JOB: Audit.speed_per_job,
    Rule.FINITE_BUFFERS: Audit.buffers,
}
_ALWAYS_CHECKED = (
    *(Rule.ROUTES, Rule.PARALLEL, Rule.DEDICATED, Rule.SKIPS, Rule.UNRELATED, Rule.INELIGIBLE),
    *(Rule.RELEASE, Rule.TRANSPORT, Rule.ASSEMBLY, Rule.PRECEDENCE, Rule.DUE_WINDOWS),
    *(Rule.ANTICIPATORY, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.MACHINE_TRANSPORT),
    *(Rule.SHARED, Rule.UNLIKE_FACTORIES, Rule.SPEEDS, Rule.MACHINE_SPEEDS, Rule.JOB_POWERS),
    *(Rule.SETUP_POWER, Rule.IDLE_FACTORY, Rule.IDLE_LAST, Rule.IDLE_BETWEEN, Rule.RESTARTS),
)
SCOPE = Scope({*_CHECKS, *_ALWAYS_CHECKED}, FORMULAS, FORMULAS, ANY_COUNT)
