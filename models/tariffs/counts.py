"""Jobs of one operation each, on parallel machines, with equal jobs and machines counted together.

A *group* is the jobs with the same release date, deadline and modes. A *kind* is the machines that
are the same in every respect. A *start* is a way to run one job of a group: on some machine of a
kind, at one speed, from one time step. A solution says only how often each start is used.
"""

import heapq
from functools import cached_property
from typing import NamedTuple

import numpy as np

from milp_sched.models.data import Data
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.shop import Shop


class Starts(NamedTuple):
    """Every start that fits its dates and misses the down times, by kind and beginning."""

    group: Ints
    kind: Ints
    speed: Ints
    begin: Ints
    end: Ints
    cost: Ints
    """What it costs beyond the machine's idling for that time. It may be negative."""


class Counts:
    """Everything counts from 0, and times are in steps."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.data = shop, Data(shop)
        self.horizon, self._pools = self.data.horizon, self.data.pools[1]
        self.kinds = [[k - 1 for k in pool.machines] for pool in self._pools]
        self.machines = np.array([len(kind) for kind in self.kinds])
        """[kind] how many there are."""

        modes: list[list[tuple[int, ...]]] = [[] for _ in shop.names]
        for kind, (k, *_) in enumerate(self.kinds):
            for job, duration, speed, power in self.data.work_of(1, k + 1).tolist():
                modes[job].append((kind, speed, duration, power))
        deadline = np.full(len(modes), self.horizon) if shop.deadline is None else shop.deadline
        dates = zip(shop.release.tolist(), deadline.clip(max=self.horizon).tolist(), strict=True)
        groups: dict[tuple[int, int, tuple[tuple[int, ...], ...]], list[int]] = {}
        for job, (release, latest) in enumerate(dates):
            groups.setdefault((release, latest, tuple(modes[job])), []).append(job)
        self._descriptions, self.groups = list(groups), list(groups.values())
        self.jobs = np.array([len(group) for group in self.groups])
        """[group] how many there are."""

    @property
    def size(self) -> int:
        """At least as many as the model has variables. It takes no memory to ask."""
        starts = (len(modes) * max(0, end - begin) for begin, end, modes in self._descriptions)
        return sum(starts) + len(self.kinds) * (self.horizon + 1)

    @cached_property
    def accrued(self) -> Ints:
        """[time] the price of drawing one unit of power from 0 until then."""
        assert self.shop.tariff is not None
        begins, prices = self.shop.tariff.T
        period = np.searchsorted(begins, np.arange(self.horizon), side="right") - 1
        return np.append(0, prices[period].cumsum())

    @cached_property
    def idling(self) -> Ints:
        """[makespan] the cost of all machines' idling until then, were they never to work."""
        assert self.shop.idle_power is not None
        return int(self.shop.idle_power.sum()) * self.accrued

    @cached_property
    def starts(self) -> Starts:
        assert self.shop.idle_power is not None
        down_so_far = [self._down_so_far(pool.down) for pool in self._pools]
        tables = []
        for group, (release, latest, modes) in enumerate(self._descriptions):
            for kind, speed, duration, power in modes:
                begin, down = np.arange(release, latest - duration + 1), down_so_far[kind]
                begin = begin[down[begin] == down[begin + duration]]
                extra = power - int(self.shop.idle_power[0, self.kinds[kind][0]])
                cost = extra * (self.accrued[begin + duration] - self.accrued[begin])
                tables.append(
                    np.broadcast_arrays(group, kind, speed, begin, begin + duration, cost)
                )
        starts = Starts(*np.hstack(tables))
        order = np.lexsort((starts.begin, starts.kind))
        return Starts(*(column[order] for column in starts))

    def _down_so_far(self, windows: list[tuple[int, int]]) -> Ints:
        """[time] how many steps before it lie in these windows."""
        is_down = np.zeros(self.horizon + 1, dtype=np.int64)
        for begin, end in windows:
            is_down[begin + 1 : end + 1] = 1
        return is_down.cumsum()

    @cached_property
    def dearest(self) -> int:
        """The starts of no schedule cost more than this together, nor less than its negative."""
        most = np.zeros_like(self.jobs)
        np.maximum.at(most, self.starts.group, np.abs(self.starts.cost))
        return int(most @ self.jobs)

    def tables(self, used: Ints) -> tuple[Ints, Ints, Ints]:
        """The [job, place] starts, machines and speeds of a schedule with these `starts`, in order.

        Go through a kind's starts by time, and give each the machine that is free the soonest. If
        that one were still busy, so would all be, and one job more than there are machines would
        run in that step, which the model forbids. Any job of the group will do for the start.
        """
        waiting = [list(group) for group in self.groups]
        free_from = [[(0, k) for k in kind] for kind in self.kinds]
        tables = np.zeros((3, *self.shop.shape), dtype=np.int64)
        columns = (column[used].tolist() for column in self.starts)
        for group, kind, speed, begin, end, _ in zip(*columns, strict=True):
            machine = free_from[kind][0][1]
            heapq.heapreplace(free_from[kind], (end, machine))
            tables[:, waiting[group].pop(0), 0] = begin, machine, speed
        return tables[0], tables[1], tables[2]
