"""A shop as the arrays that the kernels read."""

from fractions import Fraction
from itertools import combinations

import numpy as np

from milp_sched.engines.base import Task
from milp_sched.engines.permutation import arrays
from milp_sched.engines.permutation.arrays import LANES, Data, Relaxation, padded
from milp_sched.problems import Instance
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.earliest import earliest
from milp_sched.shop.grid import Grid
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import FRESH
from milp_sched.shop.timing import curve

KINDS = {
    "makespan": arrays.GREATEST,
    "max_tardiness": arrays.GREATEST,
    "flow_time": arrays.LINEAR,
    "tardiness": arrays.TARDINESS,
    "earliness_tardiness": arrays.TARDINESS,
    "earliness": arrays.TARDINESS,
    "tardy_jobs": arrays.COUNT,
    "workload": arrays.CONSTANT,
    "max_workload": arrays.CONSTANT,
}
_BUFFERS = {"unlimited": arrays.UNLIMITED, "blocking": arrays.BLOCKING, "no-wait": arrays.NO_WAIT}
_LEVELS = 4
_STRETCHES = 5
"""Into so many are the machines cut. A run of machines begins and ends at those cuts."""
_OFFERED_AT_ONCE = 16


def last_early_time(shop: Grid) -> int:
    """After this, no job gains by waiting."""
    return int(shop.due_from[shop.earliness > 0].max(initial=0))


def horizon_of(shop: Grid) -> int:
    setups = np.maximum(shop.setups.max(axis=1), shop.initial_setups)[:, shop.family]
    begin = max(shop.release.max(), last_early_time(shop))
    return int(begin + shop.times.sum() + shop.transport.sum() + setups.sum())


def largest_value(shop: Grid) -> float:
    """No time, objective, bound or idle time is further from 0 than this."""
    weights = max(shop.weight.sum(), (shop.tardiness + shop.earliness).sum(), len(shop.machines))
    return float(weights) * horizon_of(shop)


def data_of(shop: Grid) -> Data:
    # The kernels add up to three such values at a time. Those for earliness know only 64 bits.
    number = np.int32 if largest_value(shop) < 2**29 and not shop.waiting_pays else np.int64
    horizon = horizon_of(shop)
    dated = shop.has_due & (shop.due < horizon)
    due, ones = np.where(dated, shop.due, horizon), np.ones(len(dated))  # none ends after that
    late_weight, zeros = np.where(dated, shop.tardiness, 0), np.zeros(len(dated))
    terms = {
        "makespan": (ones, zeros),
        "max_tardiness": (dated, due),
        "flow_time": (shop.weight, shop.release),
        "tardiness": (late_weight, due),
        "earliness_tardiness": (late_weight, due),
        "earliness": (zeros, due),
        "tardy_jobs": (late_weight, due),
        "workload": (zeros, zeros),
        "max_workload": (zeros, zeros),
    }
    constants = {"workload": shop.times.sum(), "max_workload": shop.times.sum(axis=0).max()}
    weights, dues = np.array([terms[formula] for formula in shop.formulas], number).swapaxes(0, 1)
    kind = np.array([KINDS[formula] for formula in shop.formulas], np.int64)
    if shop.waiting_pays:  # a bend for each distinct date of a job, and one to end the list
        bends = len(due) + int(np.count_nonzero(shop.due_from != due)) + 1
    else:
        bends, always_late = 0, ((dues <= shop.release) | (weights == 0)).all(axis=1)
        kind[(kind == arrays.TARDINESS) & always_late] = arrays.LINEAR
        kind[~weights.any(axis=1)] = arrays.CONSTANT
    used, family = np.unique(shop.family, return_inverse=True)
    previous = np.append(used, FRESH)[:, None, None]
    setups = shop.setup(np.arange(len(shop.machines)), 0, previous, shop.family[:, None])
    lead = shop.transport - (setups if shop.anticipatory else np.zeros_like(setups))
    return Data(
        times=np.array(shop.times, number, order="C"),
        work=shop.times.sum(axis=1, dtype=np.int64),
        lead=np.array(lead, number, order="C"),
        span=np.array(shop.times + setups, number, order="C"),
        release=shop.release.astype(number),
        family=family.astype(np.int64),
        buffers=_BUFFERS[shop.buffers],
        kind=kind,
        initial=np.array([constants.get(formula, 0) for formula in shop.formulas], number),
        weight=weights.copy(),
        due=dues.copy(),
        makespan=shop.formulas.index("makespan") if "makespan" in shop.formulas else -1,
        bends=bends,
        horizon=horizon,
        largest=int(np.iinfo(number).max),
    )


def mirror_image(data: Data) -> Data:
    """A shop with no further rule, backwards. Reversed orders have the same makespan in it, which
    is its only objective."""
    return data._replace(
        times=data.times[:, ::-1].copy(),
        span=data.span[..., ::-1].copy(),
        kind=data.kind[[data.makespan]],
        initial=data.initial[[data.makespan]],
        weight=data.weight[[data.makespan]],
        due=data.due[[data.makespan]],
        makespan=0,
        bends=0,
    )


def relaxation_of(data: Data) -> Relaxation:
    """It has no tables yet."""
    (jobs, machines), number = data.times.shape, data.times.dtype
    before, every = data.family, np.arange(jobs)
    spans = data.span[before].astype(np.int64)
    spans[every, every] = spans.max(axis=0)  # no job follows itself
    # An operation's span and its lead plus its span both rise with its setup.
    quickest = before[spans.argmin(axis=0)], every[:, None], np.arange(machines)
    load = data.span[quickest].astype(np.int64)

    # From the beginning on machine k to the end on machine h, if the job never waits.
    end = (data.lead[quickest] + load).cumsum(axis=1)
    delay = end[:, :, None] - (end - load)[:, None, :]
    tail = delay[:, -1].copy()
    h, k = np.indices((machines, machines))
    if data.buffers == arrays.UNLIMITED:  # a machine delays none before it
        delay[:, h < k] = -data.horizon
    elif data.buffers == arrays.BLOCKING:  # a blocked job holds only the one just before
        delay[:, h < k - 1] = -data.horizon

    leaves_by = (data.due[:, :, None] - tail + load).swapaxes(1, 2)
    by_due = np.argsort(leaves_by, axis=2)
    best_order = by_due.copy()  # Jackson's rule
    levels = np.zeros((len(data.kind), _LEVELS + 1), number)
    for o, weights in enumerate(data.weight.tolist()):
        if data.kind[o] != arrays.GREATEST:
            best_order[o] = [_smiths_rule(weights, loads) for loads in load.T.tolist()]
        if positive := sorted(set(weights) - {0}):
            levels[o, 1:] = [positive[i * len(positive) // _LEVELS] for i in range(_LEVELS)]

    cuts = np.unique(np.linspace(0, machines, _STRETCHES + 1).round().astype(np.int64))
    runs = np.array([(a, b) for a, b in combinations(cuts, 2) if b - a > 1], np.int64).reshape(
        -1, 2
    )
    in_run = (runs[:, :1] <= np.arange(machines)) & (np.arange(machines) < runs[:, 1:])
    run_load = in_run @ load.T
    run_order = [
        _smiths_rule(w, loads) for w in data.weight.tolist() for loads in run_load.tolist()
    ]

    def wide(values: Ints) -> Ints:
        padding = [(0, 0)] * (values.ndim - 1) + [(0, padded(machines) - machines)]
        return np.array(np.pad(values, padding), number, order="C")

    return Relaxation(
        delay=wide(delay),
        load=wide(load),
        tail=wide(tail),
        best_order=np.array(best_order, np.int64, order="C"),
        by_load=np.array(np.argsort(load.T, axis=1), np.int64, order="C"),
        by_due=np.array(by_due, np.int64, order="C"),
        runs=runs,
        run_load=run_load,
        run_tail=in_run @ tail.T,
        run_order=np.array(run_order, np.int64).reshape(len(data.kind), len(runs), jobs),
        ending_length=0,
        ending_set=np.zeros(0, np.int64),
        ending_overhang=np.zeros((0, 0), np.int64),
        ending_in_order=np.zeros((0, 0, 0), np.int64),
        levels=levels,
        table=np.zeros((0, 0), number),
        pair_table=np.zeros((0, 0), np.uint16),
        pair_shift=np.zeros(0, np.int64),
        grid=np.zeros((machines, LANES), number),
        timed_table=np.zeros((0, 0), number),
        table_row=np.full(len(data.kind), -1, np.int64),
        timed_row=np.full(len(data.kind), -1, np.int64),
    )


def _smiths_rule(weights: list[int], loads: list[int]) -> list[int]:
    """By falling weight over load, compared exactly."""
    return sorted(range(len(loads)), key=lambda j: -Fraction(weights[j], loads[j]))


def schedule_of(instance: Instance, order: Ints) -> Schedule:
    priority = np.broadcast_to(np.argsort(order)[:, None], instance.grid.times.shape)
    return earliest(instance, priority, np.zeros_like(priority))


def offer_orders(task: Task, orders: Ints) -> None:
    """Until time runs out. If they come in the order of their values, those that are entered
    together lie close, which is quick, and yet all that are entered are well spread."""
    begins = np.random.default_rng(0).permutation(range(0, len(orders), _OFFERED_AT_ONCE))
    for begin in begins:
        if task.clock.expired:
            return
        some = orders[begin : begin + _OFFERED_AT_ONCE]
        task.ledger.offer(curve(schedule_of(task.instance, order)) for order in some)
