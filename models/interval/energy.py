"""Energy and its cost. A machine idles while it is on, and work adds what it draws beyond that.

Every time here is weighed by the tariff. The model may keep a machine on for longer than need be,
which only raises the objective.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from milp_sched.models.interval.operations import Operations, Term, is_fixed, unfixed
from milp_sched.models.interval.stages import StageModel
from milp_sched.models.interval.tariff import Tariff
from milp_sched.runtime.arrays import Floats, Ints


class Energy:
    def __init__(self, ops: Operations, stages: Sequence[StageModel], prices: Ints | None) -> None:
        self.ops, self.stages, self.tariff = ops, stages, Tariff(ops, prices)
        self.shop = shop = ops.data.shop
        assert shop.idle_power is not None
        self.idle_power: Floats = shop.idle_power
        self.terms: list[Term] = []  # in OR-Tools, `+=` would change a sum that others still use
        self.busy: dict[tuple[int, int], list[Term]] = defaultdict(list)
        """By stage and pool, the times of its operations and setups."""
        self.off: dict[tuple[int, int], list[Term]] = defaultdict(list)
        """And those of the gaps in which it is switched off."""

    def total(self) -> Term:
        for stage in self.stages:
            self._add_processing(stage)
            self._add_setups(stage)
            self._add_restarts(stage)
        self._add_idling()
        return sum(self.terms)

    def _of(self, table: Floats | Ints, stage: StageModel, k: int) -> int:
        """A pool's entry in one of the shop's tables."""
        return int(table[stage.s - 1, stage.pools[k].machines[0] - 1])

    def _shares(self, amount: Term, cases: Sequence[Term]) -> list[Term]:
        """For each literal, the amount if it holds and else 0. Exactly one holds."""
        if is_fixed(amount) or len(cases) == 1:
            return [amount * case for case in cases]
        m, shares = self.ops.model, [self.ops.integer(0, self.tariff.most) for _ in cases]
        m.add(sum(shares) == amount)
        for share, case in zip(shares, cases, strict=True):
            m.add(share == 0).only_enforce_if(~case)
        return shares

    def _add_processing(self, stage: StageModel) -> None:
        ops, tariff, overlaps = self.ops, self.tariff, []
        for o in stage.operations:
            modes = ops.modes[o]
            rates = [x.power - self._of(self.idle_power, stage, x.pool) for x in modes]
            if tariff.is_flat:
                times = [tariff.prices[0] * x.duration * x.chosen for x in modes]
                drawn = [(r * x.duration, x.chosen) for r, x in zip(rates, modes, strict=True)]
                self.terms.append(tariff.prices[0] * ops.one_of(drawn))
            else:
                overlaps.append(tariff.overlaps(ops.start[o], ops.end[o]))
                ops.model.add(sum(overlaps[-1]) == ops.length[o])
                times = self._shares(tariff.worth(overlaps[-1]), [x.chosen for x in modes])
                self.terms.append(sum(rate * time for rate, time in zip(rates, times, strict=True)))
            for x, time in zip(modes, times, strict=True):
                self.busy[stage.s, x.pool].append(time)
                if not tariff.is_flat:  # implied, like the next rows, but it bounds the cost
                    ops.model.add(time >= min(tariff.prices) * x.duration * x.chosen)
        # A cheap period has room for only so much work.
        for period, work in enumerate(zip(*overlaps, strict=True)):
            room = tariff.overlaps(0, ops.makespan)[period]
            ops.model.add(sum(work) <= ops.data.machines[stage.s] * room)

    def _add_setups(self, stage: StageModel) -> None:
        setup_power = self.shop.setup_power
        if setup_power is None or not self.ops.data.has_setups(stage.s):
            return
        for g, visit in stage.visits.items():
            pools = self.ops.on[stage.units[g][0]]
            times = self._shares(self.tariff.span(visit.taken, visit.begin), list(pools.values()))
            for k, time in zip(pools, times, strict=True):
                rate = self._of(setup_power, stage, k) - self._of(self.idle_power, stage, k)
                self.terms.append(rate * time)
                self.busy[stage.s, k].append(time)

    def _add_restarts(self, stage: StageModel) -> None:
        """A machine may be off in the gap before a visit that is not its first."""
        ops, m, shop = self.ops, self.ops.model, self.shop
        if shop.restart_energy is None or shop.restart_time is None:
            return
        for g, visit in stage.visits.items():
            pools = [k for k in ops.on[stage.units[g][0]] if stage.restarts[k]]
            if not pools:
                continue
            stops, cases = ops.integer(0, ops.horizon), ops.choice(len(pools) + 1)
            m.add(stops == visit.taken).only_enforce_if(cases[-1])  # it stays on
            gaps = self._shares(self.tariff.span(stops, visit.taken), cases)
            prices = self._shares(self.tariff.price_at(visit.taken), cases)
            for k, off, gap, price in zip(pools, cases, gaps, prices, strict=False):
                arcs = {f: stage.arcs[k][f, g] for f in stage.members[k] if f != g}
                m.add_bool_or([~off, *arcs.values()])
                for f, arc in arcs.items():
                    m.add(stops == stage.visits[f].end).only_enforce_if(off, arc)
                least = self._of(shop.restart_time, stage, k)
                m.add(visit.taken - stops >= least).only_enforce_if(off)
                self.off[stage.s, k].append(gap)
                self.terms.append(self._of(shop.restart_energy, stage, k) * price)

    def _add_idling(self) -> None:
        ops = self.ops
        others = self.idle_power.copy()  # of the machines that have no term of their own
        for stage in self.stages:
            for k, pool in enumerate(stage.pools):
                power = self._of(self.idle_power, stage, k)
                if power and (self.shop.idle != "makespan" or stage.restarts[k]):
                    others[stage.s - 1, [machine - 1 for machine in pool.machines]] = 0
                    count = len(pool.machines)
                    on = count * self._time_on(stage, k) - sum(self.off[stage.s, k])
                    on = ops.equal_to(on, 0, count * self.tariff.most)
                    ops.model.add(on >= sum(self.busy[stage.s, k]))  # implied
                    self.terms.append(power * on)
        if self.shop.idle == "makespan":
            self.terms.append(sum(map(int, others.flat)) * self.tariff.span(0, ops.makespan))
        elif self.shop.idle == "factory":
            for factory, end in self._factory_ends.items():
                power = sum(map(int, others[self.shop.factory == factory - 1]))
                self.terms.append(power * self.tariff.span(0, end))

    def _time_on(self, stage: StageModel, k: int) -> Term:
        """Of each machine of the pool, were it never switched off in a gap."""
        ops, idle = self.ops, self.shop.idle
        if idle == "makespan":
            return self.tariff.span(0, ops.makespan)
        if idle == "factory":
            factory = ops.data.factory(stage.s, stage.pools[k].machines[0])
            return self.tariff.span(0, self._factory_ends[factory])
        # Under the other two rules, the pool is one machine.
        first = 0 if idle == "last" else ops.integer(0, ops.horizon)
        last = ops.integer(0, ops.horizon)
        ops.model.add(first <= last)
        ops.model.add(last <= ops.makespan)
        for g, on in stage.members[k].items():
            ops.model.add(first <= stage.visits[g].taken).only_enforce_if(unfixed(on))
            ops.model.add(last >= stage.visits[g].end).only_enforce_if(unfixed(on))
        return self.tariff.span(first, last)

    @cached_property
    def _factory_ends(self) -> dict[int, Term]:
        """By factory, from 1. The shared machines have 0."""
        ops = self.ops
        ends = {f + 1: ops.integer(0, ops.horizon) for f in range(self.shop.factories)}
        for o, pools in ops.on.items():
            for k, on in pools.items():
                if factory := ops.factory(o, k):
                    ops.model.add(ends[factory] >= ops.end[o]).only_enforce_if(unfixed(on))
        return ends | {0: ops.makespan}
