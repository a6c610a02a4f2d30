"""The last stage alone, with every job there as early as a set of orders allows.

Every schedule with those orders also fits this relaxation. It loses little if a single machine
comes just before that stage. CP-SAT bounds sums over jobs weakly, and can need a minute for a
stage that `branch` solves in a moment.
"""

from typing import NamedTuple

import numpy as np

from milp_sched.engines import branch
from milp_sched.engines.base import Task
from milp_sched.errors import InputError
from milp_sched.problems import Instance, from_dict
from milp_sched.proof.state import new_ledger
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.clock import Clock
from milp_sched.shop.grid import Grid
from milp_sched.shop.objectives import Facts, evaluate
from milp_sched.shop.schedule import Schedule


class Ending(NamedTuple):
    """One point of the relaxation's front."""

    first: int
    second: float
    """Both objectives of the whole shop, in steps."""
    choices: Ints
    """[job] its predecessor at the last stage as a set of one, or 0 if it skips that stage."""


def is_useful(shop: Grid) -> bool:
    """Whether a single machine feeds a last stage at which there is a choice to make."""
    machines, visitors = shop.machines.tolist(), np.count_nonzero(shop.times[:, -1])
    return machines[-2:-1] == [1] and machines[-1] > 1 and bool(visitors > 1)


def best_endings(task: Task, end: Ints, clock: Clock) -> list[Ending]:
    """A schedule with these earliest ends, by job and stage, is no better than one of them.

    There are none if the relaxation is of no use to this shop, or if the clock expires first.
    """
    shop = task.instance.grid
    if not is_useful(shop):
        return []
    visitors = np.flatnonzero(shop.times[:, -1])
    try:
        instance = _alone(shop, visitors, end)
    except InputError:  # in steps, its numbers may be larger than an instance can hold
        return []
    ledger = new_ledger(instance.shop.objectives)
    alone = Task(instance=instance, ledger=ledger, clock=clock, memory=task.memory // 8)
    if branch.ENGINE.refusal(instance) or not (ledger.whole and branch.ENGINE.solve(alone)):
        return []
    return [_ending(shop, visitors, end, found.tight) for found in ledger.solutions()]


def _alone(shop: Grid, visitors: Ints, end: Ints) -> Instance:
    """Each of its objectives rises with the shop's own, though it may differ in value."""
    came = end[:, :-1].max(axis=1)
    arrival = np.where(came > 0, came + shop.transport[:, -1], shop.release)
    # A job has one weight, which the two arrays hold in the steps of their objectives.
    weight = shop.weight if "flow_time" in shop.formulas else shop.tardiness
    family = shop.family[visitors]
    stage = {
        "machines": int(shop.machines[-1]),
        "setups": shop.setups[-1][np.ix_(family, family)].tolist(),
        "initial_setups": shop.initial_setups[-1, family].tolist(),
    }
    jobs = [
        {"times": [int(shop.times[j, -1])], "release": int(arrival[j]), "weight": int(weight[j])}
        | ({"due": int(shop.due[j])} if shop.has_due[j] else {})
        for j in visitors
    ]
    rules = {"objectives": list(shop.formulas), "anticipatory": bool(shop.anticipatory)}
    return from_dict({"problem": "flow-shop", "stages": [stage], "jobs": jobs, **rules})


def _ending(shop: Grid, visitors: Ints, end: Ints, schedule: Schedule) -> Ending:
    done, choices = end.max(axis=1), np.zeros(len(end), dtype=np.int64)
    done[visitors] = schedule.end[:, 0]
    latest: dict[int, int] = {}
    for k in np.argsort(schedule.start[:, 0]):
        machine, job = schedule.machine[k, 0], visitors[k]
        choices[job], latest[machine] = 1 << latest.get(machine, len(end)), job
    none = np.zeros(0, dtype=np.int64)  # these objectives read only the completions
    facts = Facts(done, none, none, none, none, (none, none), none, np.zeros(0))
    first, second = (evaluate(objective, shop, facts) for objective in shop.objectives)
    return Ending(int(first), second, choices)
