"""The variables of each operation, and the rules that bind a job's own way through the shop."""

from collections.abc import Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model

from milp_sched.models.assignment import Choices, Counts, Term, Way
from milp_sched.models.data import Operation, Pool
from milp_sched.shop.shop import UNLIMITED


class Mode(NamedTuple):
    """One way to do an operation, with the literal that says it is `chosen`."""

    pool: int
    speed: int
    duration: int
    power: int
    chosen: Term


def is_fixed(term: Term) -> bool:
    return isinstance(term, int)


def unfixed(*literals: Term) -> list[Term]:
    """Those that are not simply true."""
    return [literal for literal in literals if not is_fixed(literal)]


class Operations:
    """Each table is by operation: a job, and a stage or a place on its route."""

    def __init__(self, choices: Choices, horizon: int) -> None:
        self.data = data = choices.data
        self.pools, self.horizon = choices.pools, horizon
        self.model = m = cp_model.CpModel()
        self.makespan = m.new_int_var(0, horizon, "makespan")
        self.start: dict[Operation, Term] = {}
        self.length: dict[Operation, Term] = {}
        self.end: dict[Operation, Term] = {}
        self.modes: dict[Operation, list[Mode]] = {}
        self.on: dict[Operation, dict[int, Term]] = {}
        """A literal for each pool, by its place in the stage's list."""
        for o in data.operations:
            self._add_operation(o, choices.ways[o])
        self.counted: Counts | None = None
        """The rest implies it, but it gives the search the machines' loads to reason with."""
        if choices.guide or data.shop.is_job_shop:
            chosen = {o: [x.chosen for x in modes] for o, modes in self.modes.items()}
            self.counted = Counts(m, choices, self.makespan, chosen)
        self.awaited: dict[Operation, list[Term]] = {o: [] for o in data.operations}
        """Times of which the latest is the job's arrival."""
        self.leaves = dict(self.end)
        """When the job frees its machine."""
        self.waits: dict[Operation, Term] = {}
        """When the job enters a finite buffer, by the operation that it waits for."""
        self._add_arcs()

    def integer(self, low: int, high: int) -> Term:
        # An empty window is a fault to CP-SAT; the makespan's own bound makes it infeasible.
        return self.model.new_int_var(low, max(low, high), "")

    def equal_to(self, expression: Term, low: int, high: int) -> Term:
        variable = self.integer(low, high)
        self.model.add(variable == expression)
        return variable

    def choice(self, count: int) -> list[Term]:
        """So many literals, of which exactly one holds."""
        if count == 1:
            return [1]
        literals = [self.model.new_bool_var("") for _ in range(count)]
        self.model.add_exactly_one(literals)
        return literals

    def one_of(self, cases: Sequence[tuple[int, Term]]) -> Term:
        """The value of the one case whose literal holds."""
        values = sorted({value for value, _ in cases})
        if len(values) == 1:
            return values[0]
        chosen = self.model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")
        self.model.add(chosen == sum(value * literal for value, literal in cases))
        return chosen

    def pool(self, o: Operation, k: int) -> Pool:
        return self.pools[self.data.visit[o][0]][k]

    def factory(self, o: Operation, k: int) -> int:
        """That of one of the operation's pools, from 1, or 0 if it serves all."""
        return self.data.factory(self.data.visit[o][0], self.pool(o, k).machines[0])

    def load(self, s: int, k: int) -> Term:
        """The processing time on a pool of the stage."""
        if self.counted:
            return self.counted.loads[s, k]
        visits = (self.data.operation[s, name] for name in self.pools[s][k].times)
        return sum(x.duration * x.chosen for o in visits for x in self.modes[o] if x.pool == k)

    def finish(self, j: str) -> Term:
        return self.data.finish(self.end, j)

    def _add_operation(self, o: Operation, ways: Sequence[Way]) -> None:
        m, data = self.model, self.data
        literals = self.choice(len(ways))
        self.modes[o] = modes = [Mode(*way, x) for way, x in zip(ways, literals, strict=True)]
        self.on[o] = {k: self._on_pool(modes, k) for k in dict.fromkeys(x.pool for x in modes)}
        latest = self.horizon - data.tail[o]
        self.start[o] = start = self.integer(data.head[o], latest - data.p[o])
        self.length[o] = length = self.one_of([(x.duration, x.chosen) for x in modes])
        self.end[o] = start + length
        if not is_fixed(length):
            self.end[o] = self.equal_to(start + length, data.head[o] + data.p[o], latest)
        m.add(self.makespan >= self.end[o] + data.tail[o])

    def _on_pool(self, modes: list[Mode], k: int) -> Term:
        speeds = [x.chosen for x in modes if x.pool == k]
        if len(speeds) == len(modes):
            return 1
        if len(speeds) == 1:
            return speeds[0]
        on = self.model.new_bool_var("")
        self.model.add_exactly_one([~on, *speeds])
        return on

    def _add_arcs(self) -> None:
        m, data, shop = self.model, self.data, self.data.shop
        has_begun = set()
        columns = (column.tolist() for column in (*shop.arcs, shop.carries, shop.on_route))
        for first, second, lag, carries, on_route in zip(*columns, strict=True):
            earlier, later = data.operations[first], data.operations[second]
            if carries and shop.machine_transport is not None:
                lag = self._transport_by_machine(earlier, later)
            self.awaited[later].append(self.end[earlier] + lag)
            if on_route:
                has_begun.add(later)
                self._add_move(earlier, later, lag)
        for o, times in self.awaited.items():
            if o not in has_begun:
                times.append(data.release[o[0]])
            for time in times:
                m.add(self.start[o] >= time)

    def _transport_by_machine(self, earlier: Operation, later: Operation) -> Term:
        table = self.data.shop.machine_transport
        assert table is not None
        origins, ends = (
            {self.pool(o, k).machines[0] - 1: on for k, on in self.on[o].items()}
            for o in (earlier, later)
        )
        times = {int(table[a, b]) for a in origins for b in ends}
        if len(times) == 1:
            return times.pop()
        lag = self.integer(min(times), max(times))
        for a, on in origins.items():
            from_there = sum(int(table[a, b]) * there for b, there in ends.items())
            self.model.add(lag == from_there).only_enforce_if(unfixed(on))
        return lag

    def _add_move(self, earlier: Operation, later: Operation, transport: Term) -> None:
        """Where a job may be between two of its operations."""
        m, shop = self.model, self.data.shop
        last_moment = self.start[later] - transport
        places = UNLIMITED if shop.places is None else shop.places[later[1] - 1]
        if shop.buffers == "no-wait":
            m.add(self.end[earlier] >= last_moment)
        elif shop.buffers == "blocking" or places == 0:
            self.leaves[earlier] = last_moment
            if not is_fixed(transport):  # the end of an interval may have only one variable
                self.leaves[earlier] = self.equal_to(last_moment, 0, self.horizon)
        elif places != UNLIMITED:
            self.leaves[earlier] = leaves = self.integer(0, self.horizon)
            m.add(leaves >= self.end[earlier])
            m.add(leaves <= last_moment)
            self.waits[later] = leaves + transport
