"""The choice of modes alone, for CP-SAT. It bounds the objectives of every schedule.

Workloads and processing energy depend on nothing else, and no machine ends before it has done its
load. Operations with the same modes are interchangeable here, so a whole variable counts how many
of them take each mode. That leaves little symmetry, and such a model is solved in milliseconds.

It leaves out the order of work and the rules that link modes, which can only restrict.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from milp_sched.models.data import Data, Operation
from milp_sched.models.limits import interval_pools, modes_matter

Term = Any
"""A CP-SAT variable, literal or linear expression, or a plain number. 1 is a true literal."""
_BOUNDED = frozenset({"makespan", "workload", "max_workload", "energy", "energy_cost"})


class Way(NamedTuple):
    """A mode on a pool, which is given by its place in the stage's list."""

    pool: int
    speed: int
    duration: int
    power: int


class Choices:
    """What each operation may choose from. All models of one shop can share this."""

    def __init__(self, data: Data) -> None:
        self.data, self.matter = data, modes_matter(data.shop)
        is_close = data.shop.is_job_shop or set(data.shop.formulas) <= _BOUNDED
        self.guide = self.matter and is_close
        """Whether the relaxation is worth following in a search, besides giving a bound."""
        self.pools = {s: interval_pools(data, s) for s in data.stages}
        self.ways = {o: self._ways(o) for o in data.operations}
        self.kinds: dict[tuple[int, tuple[Way, ...]], list[Operation]] = defaultdict(list)
        """The operations, by their stage and their ways."""
        for o, ways in self.ways.items():
            self.kinds[data.visit[o][0], ways].append(o)

    def _ways(self, o: Operation) -> tuple[Way, ...]:
        data = self.data
        return tuple(
            Way(k, speed, *mode)
            for k, pool in enumerate(self.pools[data.visit[o][0]])
            for speed in range(len(data.shop.speeds) or 1)
            if (mode := data.modes.get((*o, pool.machines[0], speed + 1)))
        )

    def margin(self, s: int, k: int) -> int:
        """The least time before the first operation on a machine of the pool, and after its last.

        It is within the makespan even if the machine stays empty, since any one operation's is.
        """
        data = self.data
        operations = [data.operation[s, name] for name in self.pools[s][k].times]
        return min(data.head[o] for o in operations) + min(data.tail[o] for o in operations)


class Counts:
    """How many operations of each kind take each way, within a model that has a makespan."""

    def __init__(
        self,
        model: cp_model.CpModel,
        choices: Choices,
        makespan: Term,
        chosen: Mapping[Operation, Sequence[Term]] | None = None,
    ) -> None:
        """`chosen` has each operation's literals for its ways, if the model has such."""
        self.ways: list[tuple[int, Way]] = []
        self.counts: list[Term] = []
        """For each kind of operation and each of its ways, the stage and the way, and the count."""
        for (s, ways), operations in choices.kinds.items():
            size = len(operations)
            counts: Sequence[Term]
            if len(ways) == 1:
                counts = [size]
            elif chosen and size == 1:
                counts = chosen[operations[0]]
            else:
                counts = [model.new_int_var(0, size, "") for _ in ways]
                model.add(sum(counts) == size)
                if chosen:
                    for k, count in enumerate(counts):
                        model.add(count == sum(chosen[o][k] for o in operations))
            self.ways += [(s, way) for way in ways]
            self.counts += counts
        work = defaultdict(list)
        for (s, way), count in zip(self.ways, self.counts, strict=True):
            work[s, way.pool].append(way.duration * count)
        self.loads = {pool: sum(terms) for pool, terms in work.items()}
        """By stage and pool."""
        for (s, k), load in self.loads.items():
            machines = len(choices.pools[s][k].machines)
            model.add(load <= machines * (makespan - choices.margin(s, k)))


class AssignmentModel:
    """Each of the `objectives` can be as low as in any schedule with the same counts."""

    def __init__(
        self, choices: Choices, shortest: int, least: Sequence[int], most: Sequence[int]
    ) -> None:
        """No makespan is below `shortest`, and the objectives lie between `least` and `most`."""
        self.choices, self.model = choices, cp_model.CpModel()
        m, data = self.model, choices.data
        self.makespan = m.new_int_var(shortest, max(shortest, data.horizon), "makespan")
        self.counted = Counts(m, choices, self.makespan)
        self.objectives = []
        for formula, low, high in zip(data.shop.formulas, least, most, strict=True):
            self.objectives.append(value := m.new_int_var(low, max(low, high), formula))
            for bound in self._bounds(formula):
                m.add(value >= bound)

    def _bounds(self, formula: str) -> list[Term]:
        shop, loads = self.choices.data.shop, self.counted.loads
        if formula == "makespan":
            return [self.makespan]
        if formula == "workload":
            return [sum(loads.values())]
        if formula == "max_workload":  # with this objective, each pool is one machine
            return list(loads.values())
        if formula == "energy":
            return [self._energy()]
        if formula == "energy_cost":
            assert shop.tariff is not None
            return [int(shop.tariff[:, 1].min()) * self._energy()]
        return []

    def _energy(self) -> Term:
        """Idle time counts only if it is all the time that a machine does not process."""
        shop, counted = self.choices.data.shop, self.counted
        assert shop.idle_power is not None
        pairs = zip(counted.ways, counted.counts, strict=True)
        terms = [way.power * way.duration * count for (_, way), count in pairs]
        if shop.idles_throughout:
            terms.append(sum(map(int, shop.idle_power.flat)) * self.makespan)
            for (s, k), load in counted.loads.items():
                machine = self.choices.pools[s][k].machines[0]
                terms.append(-int(shop.idle_power[s - 1, machine - 1]) * load)
        return sum(terms)
