"""The one checker: every rule of every problem, and both objectives.

It only tests a finished schedule, and shares no logic with the models or kernels that make one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from milp_sched.problems.shop import Ints, Shop

Index = int | np.intp


@dataclass(frozen=True)
class Violation:
    """A broken rule. Stages and machines count from 1, and times are in the user's units."""

    rule: str
    message: str
    job: str | None = None
    stage: int | None = None
    machine: int | None = None
    time: float | None = None

    def __str__(self) -> str:
        return self.message


def violations(shop: Shop, start: Ints, machine: Ints) -> list[Violation]:
    """Every rule broken by these [row, column] starts and machines."""
    return list(_Audit(shop, start, machine).run())


def completions(shop: Shop, start: Ints) -> Ints:
    """[row] when its last operation ends, or 0 if it has none."""
    return np.where(shop.times > 0, start + shop.times, 0).max(axis=1)


def score(shop: Shop, start: Ints) -> tuple[int, float]:
    """The makespan in time steps and the cost in cost steps."""
    done = completions(shop, start)
    costs = row_costs(shop, done)
    return int(done.max()), sum(costs) if shop.whole_cost else math.fsum(costs)


def row_costs(shop: Shop, done: Ints) -> list[float]:
    """The cost, in cost steps, of each row that has a due date."""
    rows = shop.has_due
    lateness, weights = (done - shop.due)[rows].tolist(), shop.tardiness[rows].tolist()
    if shop.objective != "tardiness":
        cost, deviations = _UNCERTAIN[shop.objective], shop.due_sd[rows].tolist()
        return [
            w * cost(late / sd, sd)
            for late, w, sd in zip(lateness, weights, deviations, strict=True)
        ]
    number = int if shop.whole_cost else float  # Python's integers never round
    return [
        number(w) * late if late > 0 else number(e) * -late
        for late, w, e in zip(lateness, weights, shop.earliness[rows].tolist(), strict=True)
    ]


def _cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


_UNCERTAIN: dict[str, Callable[[float, float], float]] = {
    "tardy_probability": lambda z, sd: _cdf(z),
    "z_score": lambda z, sd: z,
    "expected_tardiness": lambda z, sd: sd * (math.exp(-z * z / 2) / math.tau**0.5 + z * _cdf(z)),
    "early_probability": lambda z, sd: _cdf(-z),
    "negative_z_score": lambda z, sd: -z,
}


class _Audit:
    """All operations in one list, by column, machine and start."""

    def __init__(self, shop: Shop, start: Ints, machine: Ints) -> None:
        self.shop = shop
        rows, columns = shop.operations
        order = np.lexsort((start[rows, columns], machine[rows, columns], columns))
        self.row, self.column = rows[order], columns[order]
        self.start, self.machine = start[self.row, self.column], machine[self.row, self.column]
        self.end = self.start + shop.times[self.row, self.column]
        self.follows = np.zeros(len(order), dtype=bool)  # another operation on the same machine
        self.follows[1:] = (np.diff(self.column) == 0) & (np.diff(self.machine) == 0)

        ends = np.zeros((len(shop.names), shop.stage[-1] + 2), dtype=np.int64)
        stage = shop.stage[self.column]
        np.maximum.at(ends, (self.row, stage + 1), self.end)
        parts = shop.parent[self.row] >= 0
        np.maximum.at(ends[:, 0], shop.parent[self.row[parts]], self.end[parts])
        self.arrival = np.maximum.accumulate(ends, axis=1)[self.row, stage]

    def run(self) -> Iterator[Violation]:
        shop = self.shop
        missing = (self.machine < 0) | (self.machine >= shop.machines[self.column])
        for k in np.flatnonzero(missing):
            yield self.fault("machine", k, "but the stage has no such machine")
        for k in np.flatnonzero(self.start < 0):
            yield self.fault("start", k, "before time 0")
        yield from self.precedence()
        yield from self.overlaps()
        yield from self.setups()
        if shop.group_names:
            yield from self.groups()
        if shop.permutation:
            yield from self.permutation()
        if shop.product_order:
            yield from self.product_order()

    def name(self, k: Index) -> str:
        return self.shop.names[self.row[k]]

    def fault(self, rule: str, k: Index, cause: str) -> Violation:
        shop, column = self.shop, self.column[k]
        stage = int(shop.stage[column]) + 1
        machine = int(shop.first_machine[column] + self.machine[k])
        time = shop.time(self.start[k])
        message = f"{self.name(k)} starts at {time} on machine {machine} of stage {stage}, {cause}"
        return Violation(rule, message, self.name(k), stage, machine, time)

    def precedence(self) -> Iterator[Violation]:
        shop = self.shop
        for k in np.flatnonzero((self.start < self.arrival) & (self.arrival > 0)):
            feeds = (self.row == self.row[k]) | (shop.parent[self.row] == self.row[k])
            earlier = shop.stage[self.column] < shop.stage[self.column[k]]
            i = np.flatnonzero(feeds & earlier & (self.end == self.arrival[k]))[0]
            who = "it" if self.row[i] == self.row[k] else f"its part {self.name(i)}"
            stage, time = shop.stage[self.column[i]] + 1, shop.time(self.end[i])
            yield self.fault("precedence", k, f"before {who} leaves stage {stage} at {time}")

    def overlaps(self) -> Iterator[Violation]:
        if not (self.follows & (self.start < np.roll(self.end, 1))).any():
            return
        busy = 0  # the operation that holds the machine longest so far
        for k, follows in enumerate(self.follows):
            if follows and self.start[k] < self.end[busy]:
                until = self.shop.time(self.end[busy])
                yield self.fault("overlap", k, f"while {self.name(busy)} runs there until {until}")
            if not follows or self.end[k] > self.end[busy]:
                busy = k

    def setups(self) -> Iterator[Violation]:
        shop = self.shop
        family = shop.family[self.row]
        setup = np.where(
            self.follows,
            shop.setups[self.column, np.roll(family, 1), family],
            shop.initial_setups[self.column, family],
        )
        free = np.where(self.follows, np.roll(self.end, 1), 0)
        begin = free if shop.anticipatory else np.maximum(free, self.arrival)
        # A start before `begin` has been reported already, as an overlap or out of precedence.
        for k in np.flatnonzero((begin <= self.start) & (self.start < begin + setup)):
            after = f"after {self.name(k - 1)}" if self.follows[k] else "on the fresh machine"
            waits = ", when the job arrives" if begin[k] > free[k] else ""
            cause = f"but its setup {after} takes {shop.time(setup[k])} and cannot begin before"
            yield self.fault("setup", k, f"{cause} {shop.time(begin[k])}{waits}")

    def groups(self) -> Iterator[Violation]:
        family = self.shop.family[self.row]
        opened: dict[tuple[int, int], Index] = {}
        for k in np.flatnonzero(~self.follows | (family != np.roll(family, 1))):
            first = opened.setdefault((self.column[k], family[k]), k)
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
        rows = self.row.tolist()
        for k in np.flatnonzero(self.follows).tolist():
            order.add(rows[k], rows[k - 1])
            seen.setdefault((rows[k - 1], rows[k]), k)
        try:
            order.prepare()
        except CycleError as error:
            steps = sorted(seen[pair] for pair in pairwise(error.args[1]))
            clauses = ", ".join(
                f"{self.name(k - 1)} before {self.name(k)} at stage {self.column[k] + 1}"
                for k in steps
            )
            yield self.fault("permutation", steps[-1], f"but no one order has {clauses}")

    def product_order(self) -> Iterator[Violation]:
        shop = self.shop
        assembly = len(shop.machines) - 1
        products = self.row[self.column == assembly]
        rank = np.zeros(len(shop.names), dtype=np.int64)
        rank[products] = range(len(products))
        for column in range(assembly):
            parts = np.flatnonzero(self.column == column)
            parts = parts[np.lexsort((self.start[parts], rank[shop.parent[self.row[parts]]]))]
            latest = np.maximum.accumulate(self.start[parts])
            for position in np.flatnonzero(self.start[parts] < latest):
                i = parts[np.argmax(self.start[parts[:position]])]
                product, time = shop.names[shop.parent[self.row[i]]], shop.time(self.start[i])
                cause = f"before {self.name(i)} does at {time}, though {product} is assembled first"
                yield self.fault("product_order", parts[position], cause)
