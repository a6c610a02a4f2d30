"""The rules that reach across operations: deadlines, factories, one speed a job, and buffers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from milp_sched.models.data import Operation
from milp_sched.models.interval.operations import Operations, Term


def add_deadlines(ops: Operations) -> None:
    deadlines = ops.data.shop.deadline
    assert deadlines is not None
    for j, deadline in zip(ops.data.jobs, deadlines.tolist(), strict=True):
        if deadline < ops.horizon:
            ops.model.add(ops.finish(j) <= deadline)


def add_speed_per_job(ops: Operations) -> None:
    for j, route in ops.data.route.items():
        _agree(ops, [[(x.speed, x.chosen) for x in ops.modes[j, s]] for s in route])


def add_factories(ops: Operations) -> dict[Operation, dict[int, Term]]:
    """Tied jobs use one factory. Returns its literals, for each operation outside shared stages."""
    data = ops.data
    tied_to = dict(zip(data.jobs, data.shop.tied_to.tolist(), strict=True))
    tied = defaultdict(list)
    for o, pools in ops.on.items():
        if ops.factory(o, next(iter(pools))):
            tied[tied_to[o[0]]].append(o)
    factories: dict[Operation, dict[int, Term]] = {}
    choices = []
    for operations in tied.values():
        options = [[(ops.factory(o, k), on) for k, on in ops.on[o].items()] for o in operations]
        choices.append(_agree(ops, options))
        factories |= dict.fromkeys(operations, choices[-1])
    for equal in _equal_factories(ops):
        open_in_order(ops, [[x[f] for f in equal] for x in choices if equal[0] in x])
    return factories


def _agree(ops: Operations, options: Sequence[Sequence[tuple[int, Term]]]) -> dict[int, Term]:
    """Each operation chooses one of its (value, literal) pairs, and all choose the same value."""
    m, values = ops.model, sorted({value for pairs in options for value, _ in pairs})
    agreed = dict(zip(values, ops.choice(len(values)), strict=True))
    if len(values) > 1:
        for pairs in options:
            for value, literal in agreed.items():
                m.add_exactly_one([~literal, *(chosen for own, chosen in pairs if own == value)])
    return agreed


def _equal_factories(ops: Operations) -> list[list[int]]:
    """Sets of factories, from 1, that have copies of the same machines."""
    shop, kinds = ops.data.shop, defaultdict(list)
    assert shop.listed is not None and shop.factory is not None
    centres = list(zip(shop.listed, shop.factory, shop.machines, strict=True))
    for f in range(shop.factories):
        machines = tuple(tuple(listed[:n][factory[:n] == f]) for listed, factory, n in centres)
        kinds[machines].append(f + 1)
    return [equal for equal in kinds.values() if len(equal) > 1]


def open_in_order(ops: Operations, uses: Sequence[Sequence[Term]]) -> None:
    """`uses[i][k]` says that item i goes to the k-th of some equal factories or machines.

    Those can be renumbered by their first items. So an item goes to one only if an earlier item
    has gone to the one before.
    """
    for before, column in pairwise(zip(*uses, strict=True)):
        for i, literal in enumerate(column):
            ops.model.add_bool_or([~literal, *before[:i]])


def add_buffers(ops: Operations, factories: Mapping[Operation, Mapping[int, Term]]) -> None:
    """No more jobs wait before a stage of a factory than it has places."""
    m, places = ops.model, ops.data.shop.places
    assert places is not None
    stays = defaultdict(list)
    for o, enters in ops.waits.items():
        wait = ops.equal_to(ops.start[o] - enters, 0, ops.horizon)
        for factory, there in factories.get(o, {0: 1}).items():
            stay = m.new_optional_interval_var(enters, wait, ops.start[o], there, "")
            stays[o[1], factory].append(stay)
    for (s, _), intervals in stays.items():
        m.add_cumulative(intervals, [1] * len(intervals), int(places[s - 1]))
