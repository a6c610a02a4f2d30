"""The plainest shop, and the named expressions that rules and objectives are written in.

An operation (j, s) is job j's work at stage s or, in a job shop, its s-th operation. A machine
(c, k) is number k of stage c, counted factory by factory. A job shop has just stage 1.

    C[j, s]                 when its processing ends; the only variable among these
    length[j, s]            how long that takes
    start[j, s]             when it begins
    setup[j, s]             the time of the setup before it
    arrival[j, s]           when the job comes from its previous operation, or 0 if it has none
    ready[j, s]             when the job is needed: at the beginning of its setup
    leaves[j, s]            when it frees the machine
    trip[j, s]              how long it then travels, to its next operation or to its product
    on[j, s, k]             1 if it runs on machine k
    mode[j, s, k, v]        1 if it runs there at the v-th speed
    completion[j]           when job j is complete
    machine_workload[c, k]  the machine's processing time
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from milp_sched.models.data import Data, Formula, Model
from milp_sched.models.disjunctive import Visit, add_completions, add_stage, break_symmetry


def redefine(expression: Any, where: Any = None) -> Callable[[Callable[..., Formula]], None]:
    """Give a named expression a new rule, which changes every constraint that mentions it.

    The rule is kept in `redefinitions`, from which the model's mathematics is written.
    """
    members = expression.index_set() if where is None else where

    def assign(rule: Callable[..., Formula]) -> None:
        expression.redefinitions = [*getattr(expression, "redefinitions", []), (members, rule)]
        for index in members:
            words = index if isinstance(index, tuple) else (index,)
            expression[index] = rule(expression.parent_block(), *words)

    return assign


def grouped(keys: Any, members: Iterable[tuple[Any, Any]], dimen: int = 1) -> pyo.Set:
    """A Set for each key, from pairs of a key and a member."""
    groups: dict[Any, list[Any]] = {key: [] for key in keys}
    for key, member in members:
        groups[key].append(member)
    return pyo.Set(keys, dimen=dimen, initialize=groups)


def add_operations(m: Model, data: Data, numbered: bool) -> None:
    m.JOBS = pyo.Set(initialize=data.jobs)
    add_completions(m, data)
    m.Cmax = pyo.Var(bounds=(0, m.horizon))
    _add_routes(m, data)
    _add_times(m, data)
    _add_stages(m, data, numbered)
    _add_modes(m, data)

    @m.Expression(m.OPERATIONS)
    def ready(m: Model, j: str, s: int) -> Formula:
        return m.start[j, s] - m.setup[j, s]

    @m.Constraint(m.OPERATIONS)
    def stages_in_turn(m: Model, j: str, s: int) -> Formula:
        """An operation waits for its job."""
        return m.ready[j, s] >= m.arrival[j, s]


def _add_routes(m: Model, data: Data) -> None:
    """`LATER` holds all operations but each job's `first`, and `EARLIER` all but its `last`."""
    moves = [(j, s, r) for j, route in data.route.items() for s, r in pairwise(route)]
    m.EARLIER = pyo.Set(dimen=2, initialize=[(j, s) for j, s, _ in moves])
    m.LATER = pyo.Set(dimen=2, initialize=[(j, r) for j, _, r in moves])
    m.following = pyo.Param(m.EARLIER, initialize={(j, s): r for j, s, r in moves})
    m.previous = pyo.Param(m.LATER, initialize={(j, r): s for j, s, r in moves})
    m.WORKED = pyo.Set(initialize=[j for j in data.jobs if data.route[j]])  # a part may be bought
    m.first = pyo.Param(m.WORKED, initialize=lambda m, j: data.route[j][0])
    m.last = pyo.Param(m.WORKED, initialize=lambda m, j: data.route[j][-1])


def _add_times(m: Model, data: Data) -> None:
    m.p = pyo.Param(m.OPERATIONS, initialize=lambda m, j, s: data.p[j, s])
    m.length = pyo.Expression(m.OPERATIONS, rule=lambda m, j, s: m.p[j, s])
    m.start = pyo.Expression(m.OPERATIONS, rule=lambda m, j, s: m.C[j, s] - m.length[j, s])
    m.leaves = pyo.Expression(m.OPERATIONS, rule=lambda m, j, s: m.C[j, s])
    m.trip = pyo.Expression(m.OPERATIONS, initialize=0)
    m.arrival = pyo.Expression(m.OPERATIONS, initialize=0)
    m.completion = pyo.Expression(m.JOBS, initialize=0)

    @redefine(m.arrival, m.LATER)
    def arrival(m: Model, j: str, s: int) -> Formula:
        return m.C[j, m.previous[j, s]] + m.trip[j, m.previous[j, s]]

    @redefine(m.completion, m.WORKED)
    def completion(m: Model, j: str) -> Formula:
        return m.C[j, m.last[j]]


def _add_stages(m: Model, data: Data, numbered: bool) -> None:
    m.STAGES = pyo.Set(initialize=data.stages)

    def begin(b: pyo.Block, j: str) -> Formula:
        job, number = data.operation[b.index(), j]
        return m.start[job, number]

    def end(b: pyo.Block, j: str) -> Formula:
        job, number = data.operation[b.index(), j]
        return m.leaves[job, number]

    @m.Block(m.STAGES)
    def stage(b: pyo.Block, c: int) -> None:
        here = {name: data.operation[c, name] for name in data.at[c]}
        longest_first = sorted(here.items(), key=lambda item: -data.p[item[1]])
        visits = {name: Visit(data.p[o], data.head[o], data.tail[o]) for name, o in longest_first}
        add_stage(b, data, visits, begin, end)
        if numbered:
            break_symmetry(b, data, c, list(visits))

    @m.Expression(m.OPERATIONS)
    def setup(m: Model, j: str, s: int) -> Formula:
        c, visit = data.visit[j, s]
        return m.stage[c].setup[visit]


def _add_modes(m: Model, data: Data) -> None:
    """A mode is a machine and a speed. Without speeds, each machine has just the first."""
    stage = {key: c for key, (c, _) in data.visit.items()}
    machines = [(c, k + 1) for c in data.stages for k in range(data.shop.machines[c - 1])]
    modes, choices = list(data.modes), list(dict.fromkeys(mode[:3] for mode in data.modes))
    m.MACHINES = pyo.Set(dimen=2, initialize=machines)
    m.CHOICES = pyo.Set(dimen=3, initialize=choices)
    m.HOSTS = grouped(m.OPERATIONS, (((j, s), k) for j, s, k in choices))
    m.WORK_OF = grouped(m.MACHINES, (((stage[j, s], k), (j, s)) for j, s, k in choices), 2)
    m.MODES = pyo.Set(dimen=4, initialize=modes)
    m.MODES_OF = grouped(m.OPERATIONS, (((j, s), (k, v)) for j, s, k, v in modes), 2)
    m.MODES_ON = grouped(m.MACHINES, (((stage[j, s], k), (j, s, v)) for j, s, k, v in modes), 3)
    m.stage_of = pyo.Param(m.OPERATIONS, initialize=stage)
    m.duration = pyo.Param(m.MODES, initialize={key: data.modes[key].duration for key in modes})

    @m.Expression(m.CHOICES)
    def on(m: Model, j: str, s: int, k: int) -> Formula:
        c, visit = data.visit[j, s]
        return m.stage[c].on[visit, k]

    @m.Expression(m.MODES)
    def mode(m: Model, j: str, s: int, k: int, v: int) -> Formula:
        return m.on[j, s, k]

    @m.Expression(m.MACHINES)
    def machine_workload(m: Model, c: int, k: int) -> Formula:
        return sum(m.duration[j, s, k, v] * m.mode[j, s, k, v] for j, s, v in m.MODES_ON[c, k])


def add_sites(m: Model, data: Data) -> None:
    """`made_in[j, s, f]` is 1 if the operation runs in factory f. A shared stage is factory 0."""
    if m.component("made_in") is not None:
        return
    m.factory = pyo.Param(m.MACHINES, initialize=lambda m, c, k: data.factory(c, k))
    shared = {c for c in data.stages if m.factory[c, 1] == 0}
    m.FACTORIES = pyo.Set(initialize=range(1, data.shop.factories + 1))
    sites = [
        (j, s, f)
        for j, s in m.OPERATIONS
        for f in ([0] if m.stage_of[j, s] in shared else m.FACTORIES)
    ]
    m.SITES = pyo.Set(dimen=3, initialize=sites)
    m.OWN_SITES = pyo.Set(dimen=3, initialize=[(j, s, f) for j, s, f in sites if f])
    hosts = (((j, s, m.factory[m.stage_of[j, s], k]), k) for j, s, k in m.CHOICES)
    m.HOSTS_IN = grouped(m.SITES, hosts)

    @m.Expression(m.SITES)
    def made_in(m: Model, j: str, s: int, f: int) -> Formula:
        return sum(m.on[j, s, k] for k in m.HOSTS_IN[j, s, f])
