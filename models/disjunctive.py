"""General precedence on parallel machines, which the `strong` models of the shops share.

Branching on "i is somewhere before j" moves start times on both branches, whereas "j does not
directly follow i" says almost nothing. Setups do depend on direct neighbours, but once the order
is fixed those follow from it, so their variables can be continuous.
"""

from collections.abc import Callable, Mapping
from itertools import combinations, permutations
from typing import NamedTuple

import pyomo.environ as pyo

from milp_sched.models.data import START, Data, Formula, Model, Node, positive_part
from milp_sched.shop.timing import needs_own_times

VisitTime = Callable[[pyo.Block, str], Formula]


class Visit(NamedTuple):
    """A part, job or group at one stage, or an operation of a job shop."""

    work: int
    """In the quickest mode."""
    head: int
    """It cannot begin before this."""
    tail: int
    """The schedule goes on for at least so long after its end."""


def add_stage(
    b: pyo.Block, data: Data, visits: Mapping[str, Visit], begin: VisitTime, end: VisitTime
) -> None:
    """Share the stage's machines among the visits. This defines `b.before` and `b.setup`.

    `begin` and `end` give the times at which a visit's processing begins and it frees the machine.
    """
    stage = b.index()
    _add_sets(b, data, stage, list(visits))
    b.begin = pyo.Expression(b.VISITS, rule=begin)
    b.end = pyo.Expression(b.VISITS, rule=end)
    b.work = pyo.Param(b.VISITS, initialize={j: visits[j].work for j in visits})
    b.head = pyo.Param(b.VISITS, initialize={j: visits[j].head for j in visits})
    b.tail = pyo.Param(b.VISITS, initialize={j: visits[j].tail for j in visits})
    _add_order(b, data, stage)
    _add_setups(b, data, stage)
    _add_turns(b, data, stage)
    _add_load_bounds(b, data, stage)


def _add_sets(b: pyo.Block, data: Data, stage: int, names: list[str]) -> None:
    """`RIVALS[j]`: the visits that may share j's machine. In a job shop, most may not."""
    machines = [k for pool in data.pools[stage] for k in pool.machines[: len(names)]]
    b.VISITS, b.MACHINES = pyo.Set(initialize=names), pyo.Set(initialize=machines)
    pairs = list(permutations(names, 2))
    if data.shop.is_job_shop:
        hosts = {j: data.times_of(j, stage).keys() for j in names}
        pairs = [(i, j) for i, j in pairs if hosts[i] & hosts[j]]
    b.PAIRS = pyo.Set(dimen=2, initialize=pairs)
    b.RIVALS = pyo.Set(
        names, initialize={j: [i for i in names if (i, j) in b.PAIRS] for j in names}
    )
    b.PREDECESSORS = pyo.Set(names, initialize={j: [START, *b.RIVALS[j]] for j in names})


def _add_turns(b: pyo.Block, data: Data, stage: int) -> None:
    """Setups may break the triangle inequality, so only direct neighbours pay their own in full."""
    m = b.model()

    @b.Param(b.VISITS)
    def least_setup(b: pyo.Block, j: str) -> int:
        return min(data.setup(stage, i, j) for i in b.PREDECESSORS[j])

    @b.Param(b.PAIRS)
    def gap(b: pyo.Block, i: str, j: str) -> int:
        """The least time between i and a later j, for which a detour can beat their own setup."""
        if not (direct := data.setup(stage, i, j)):
            return 0
        detours = (data.setup(stage, i, h) + b.work[h] for h in b.RIVALS[i] if h != j)
        return int(min(direct, min(detours, default=direct) + b.least_setup[j]))

    @b.Expression(b.PAIRS)
    def wait(b: pyo.Block, i: str, j: str) -> Formula:
        """The time that must pass between i and j."""
        least = b.least_setup[j] + (b.gap[i, j] - b.least_setup[j]) * b.before[i, j]
        if b.component("next") is None:
            return least
        return least + (b.setup_time[i, j] - b.gap[i, j]) * b.next[i, j]

    @b.Expression(b.PAIRS)
    def M(b: pyo.Block, i: str, j: str) -> Formula:
        return positive_part(m.horizon - b.tail[i] - b.head[j] + b.least_setup[j])

    @b.Constraint(b.PAIRS)
    def in_turn(b: pyo.Block, i: str, j: str) -> Formula:
        """A visit waits for each that is before it on its machine."""
        return b.begin[j] >= b.end[i] + b.wait[i, j] - b.M[i, j] * (1 - b.before[i, j])


def _add_load_bounds(b: pyo.Block, data: Data, stage: int) -> None:
    """These rows have no big-M, and give the relaxation its strength."""
    m = b.model()
    b.held = pyo.Param(b.VISITS, initialize={j: b.least_setup[j] + b.work[j] for j in b.VISITS})
    soonest = {j: max(0, b.head[j] - b.least_setup[j]) for j in b.VISITS}
    times = {k: _times_on(b, data, stage, k) for k in b.MACHINES}

    @b.Param(b.VISITS)
    def opening(b: pyo.Block, j: str) -> int:
        """No machine that may run j begins any work before this."""
        return int(min(soonest[i] for i in (j, *b.RIVALS[j])))

    @b.Param(b.VISITS)
    def closing(b: pyo.Block, j: str) -> int:
        """The schedule goes on for at least so long after such a machine's last visit."""
        return int(min(b.tail[i] for i in (j, *b.RIVALS[j])))

    @b.Param(b.MACHINES)
    def unusable(b: pyo.Block, k: int) -> int:
        """The two together, for one machine."""
        return int(min(soonest[j] for j in times[k]) + min(b.tail[j] for j in times[k]))

    @b.Param(b.VISITS, b.MACHINES)
    def held_on(b: pyo.Block, j: str, k: int) -> int:
        return int(b.least_setup[j] + times[k].get(j, b.work[j]))

    @b.Constraint(b.VISITS)
    def work_before(b: pyo.Block, j: str) -> Formula:
        """A visit begins after all the work that is before it."""
        return b.begin[j] >= b.opening[j] + b.least_setup[j] + sum(
            b.held[i] * b.before[i, j] for i in b.RIVALS[j]
        )

    @b.Constraint(b.VISITS)
    def work_after(b: pyo.Block, i: str) -> Formula:
        """The makespan leaves room for all the work that is after a visit."""
        return m.Cmax >= b.end[i] + b.closing[i] + sum(
            b.held[j] * b.before[i, j] for j in b.RIVALS[i]
        )

    @b.Constraint(b.VISITS)
    def initial_setup(b: pyo.Block, j: str) -> Formula:
        """No setup begins before time 0."""
        return b.begin[j] >= b.setup[j]

    @b.Constraint(b.MACHINES)
    def machine_load(b: pyo.Block, k: int) -> Formula:
        """The makespan leaves room for all the work of a machine."""
        return m.Cmax >= b.unusable[k] + sum(b.held_on[j, k] * b.on[j, k] for j in b.VISITS)


def _times_on(b: pyo.Block, data: Data, stage: int, machine: int) -> Mapping[str, int]:
    """Of the visits that the machine may run. Pools list jobs, and know nothing of groups."""
    if data.shop.group_names:
        return {j: b.work[j] for j in b.VISITS}
    return data.pool_of[stage][machine].times


def break_symmetry(b: pyo.Block, data: Data, stage: int, names: list[str]) -> None:
    """Number the machines of each pool in the order of their first name."""
    for pool in data.pools[stage]:
        takers = [j for j in names if data.shop.group_names or j in pool.times]
        for place, j in enumerate(takers, 1):
            for k in pool.machines[place : len(takers)]:
                b.on[j, k].setub(0)


def _add_order(b: pyo.Block, data: Data, stage: int) -> None:
    """`on[j, k]`: j uses machine k. `before[i, j]`: i is earlier than j on the same machine."""
    pairs = [pair for pair in combinations(b.VISITS, 2) if pair in b.PAIRS]
    if len(b.MACHINES) == 1:
        b.UNORDERED = pyo.Set(dimen=2, initialize=pairs)
        b.y = pyo.Var(b.UNORDERED, domain=pyo.Binary)
        b.on = pyo.Expression(b.VISITS, b.MACHINES, initialize=1)
        b.before = pyo.Expression(
            b.PAIRS, rule=lambda b, i, j: b.y[i, j] if (i, j) in b.y else 1 - b.y[j, i]
        )
        return
    b.on = pyo.Var(b.VISITS, b.MACHINES, domain=pyo.Binary)
    b.before = pyo.Var(b.PAIRS, domain=pyo.Binary)
    takers = {k: _times_on(b, data, stage, k).keys() for k in b.MACHINES}
    meetings = [(i, j, k) for i, j in pairs for k in b.MACHINES if {i, j} & takers[k]]
    b.OPEN_TO_EITHER = pyo.Set(dimen=3, initialize=meetings)
    b.OPEN_TO_BOTH = pyo.Set(
        dimen=3, initialize=[(i, j, k) for i, j, k in meetings if {i, j} <= takers[k]]
    )

    @b.Constraint(b.VISITS)
    def one_machine(b: pyo.Block, j: str) -> Formula:
        """Each visit takes one machine."""
        return sum(b.on[j, k] for k in b.MACHINES) == 1

    @b.Constraint(b.OPEN_TO_BOTH)
    def ordered_if_together(b: pyo.Block, i: str, j: str, k: int) -> Formula:
        """Of two visits on one machine, one is before the other."""
        return b.before[i, j] + b.before[j, i] >= b.on[i, k] + b.on[j, k] - 1

    @b.Constraint(b.OPEN_TO_EITHER)
    def unordered_if_apart(b: pyo.Block, i: str, j: str, k: int) -> Formula:
        """Of two visits on different machines, neither is."""
        return b.before[i, j] + b.before[j, i] <= 1 + b.on[i, k] - b.on[j, k]


def _add_setups(b: pyo.Block, data: Data, stage: int) -> None:
    """`next[i, j]`: j directly follows i. `setup[j]`: the setup that j then needs.

    `next` is whole once `before` is. A machine's first visit can follow only START. The second can
    follow only the first, which then has its one successor, and so on.
    """
    m, names = b.model(), list(b.VISITS)
    arcs = [*((START, j) for j in names), *b.PAIRS]
    by_machine = data.shop.machine_setups is not None and data.has_setups(stage)
    unseen = names and (by_machine or data.has_setup_costs(stage))  # in the least setup times
    if not (unseen or any(data.setup(stage, i, j) for i, j in arcs)):
        b.setup = pyo.Expression(b.VISITS, initialize=0)
        return
    b.ARCS = pyo.Set(dimen=2, initialize=arcs)
    b.setup_time = pyo.Param(b.ARCS, initialize=lambda b, i, j: data.setup(stage, i, j))
    b.next = pyo.Var(b.ARCS, bounds=(0, 1))

    followed = [START, *(i for i in names if b.RIVALS[i])] if b.PAIRS else []
    b.FOLLOWED = pyo.Set(dimen=1, initialize=followed)
    b.SUCCESSORS = pyo.Set(b.FOLLOWED, initialize=lambda b, i: names if i == START else b.RIVALS[i])
    b.machines = pyo.Param(initialize=min(len(b.MACHINES), len(names)))
    b.most_successors = pyo.Param(
        b.FOLLOWED, initialize=lambda b, i: b.machines if i == START else 1
    )
    b.least_tail = pyo.Param(initialize=min(b.tail.values()))

    @b.Param(b.VISITS)
    def first_wait(b: pyo.Block, j: str) -> int:
        """How long a machine idles if j is its first. Its setup may run while j is on the way."""
        longest = max(data.setup(stage, START, j, k) for k in data.pool_of[stage])
        return int(max(0, b.head[j] - longest))

    @b.Expression(b.VISITS)
    def setup(b: pyo.Block, j: str) -> Formula:
        return sum(b.setup_time[i, j] * b.next[i, j] for i in b.PREDECESSORS[j])

    @b.Constraint(b.VISITS)
    def one_predecessor(b: pyo.Block, j: str) -> Formula:
        """Each visit directly follows one other, or START."""
        return sum(b.next[i, j] for i in b.PREDECESSORS[j]) == 1

    @b.Constraint(b.FOLLOWED)
    def few_successors(b: pyo.Block, i: Node) -> Formula:
        """A visit has at most one successor, and START one for each machine."""
        return sum(b.next[i, j] for j in b.SUCCESSORS[i]) <= b.most_successors[i]

    @b.Constraint(b.PAIRS)
    def next_is_before(b: pyo.Block, i: str, j: str) -> Formula:
        """A visit's predecessor is before it on its machine."""
        return b.next[i, j] <= b.before[i, j]

    @b.Constraint(b.PAIRS)
    def first_has_none_before(b: pyo.Block, i: str, j: str) -> Formula:
        """Only a machine's first visit follows START."""
        return b.next[START, j] + b.before[i, j] <= 1

    @b.Constraint()
    def stage_load(b: pyo.Block) -> Formula:
        """The makespan leaves the machines room for all the work and setups of the stage."""
        return b.machines * (m.Cmax - b.least_tail) >= sum(
            b.first_wait[j] * b.next[START, j] + b.work[j] + b.setup[j] for j in b.VISITS
        )


def add_next_on(b: pyo.Block) -> None:
    """`next_on[i, j, k]`: j directly follows i on machine k. It is whole once its sums are."""
    if b.component("next_on") is not None:
        return
    b.next_on = pyo.Var(b.ARCS, b.MACHINES, bounds=(0, 1))

    @b.Constraint(b.ARCS)
    def next_on_some_machine(b: pyo.Block, i: Node, j: str) -> Formula:
        """Two neighbours are so on one machine."""
        return sum(b.next_on[i, j, k] for k in b.MACHINES) == b.next[i, j]

    @b.Constraint(b.VISITS, b.MACHINES)
    def next_on_own_machine(b: pyo.Block, j: str, k: int) -> Formula:
        """That machine is the visit's own."""
        return sum(b.next_on[i, j, k] for i in b.PREDECESSORS[j]) == b.on[j, k]


def machine_of(b: pyo.Block) -> dict[str, int]:
    return {j: k for (j, k), on in b.on.items() if pyo.value(on) > 0.5}


def stage_size(visits: int, machines: int) -> int:
    return visits**2 * (4 * machines + 14 + visits // 8)


def add_completions(m: Model, data: Data) -> None:
    """Add the horizon, and `C[j, s]`, when j's processing ends at stage s, within its window.

    Under a bound on a sum, the best times for an order of work need not be whole of themselves.
    """
    m.horizon = pyo.Param(initialize=data.horizon, mutable=True)
    m.OPERATIONS = pyo.Set(dimen=2, initialize=data.operations)
    m.C = pyo.Var(
        m.OPERATIONS,
        domain=pyo.Integers if needs_own_times(data.shop) else pyo.Reals,
        bounds=lambda m, j, s: (data.head[j, s] + data.p[j, s], data.horizon),
    )
