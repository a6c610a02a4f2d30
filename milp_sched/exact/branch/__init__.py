"""Branch and bound on both objectives at once, for `hfs-sdst` and `hfs-group`.

`plant` is the data, `tables` solves each machine alone for every set of jobs, `search` branches
with those tables as its bound, and `tree` runs one search against the ledger.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from milp_sched.clock import Clock
from milp_sched.exact.branch import tables
from milp_sched.exact.branch.plant import OBJECTIVES, Plant
from milp_sched.exact.branch.tree import Tree
from milp_sched.exact.ledger import Ledger
from milp_sched.exact.relaxation import lower_front
from milp_sched.exact.staircase import EMPTY, Staircase
from milp_sched.exact.task import Task
from milp_sched.exact.warm_start import first_schedule
from milp_sched.front import Round
from milp_sched.problems import Instance, from_dict

_MOST_JOBS = 20
_MOST_OPERATIONS = 1000
_MOST_LOADS = 2**23
_FIRST_CELLS = 2**22
"""The first tables take some hundredths of a second. They grow as the search goes on."""
_MOST_TICKS = 2**12
_SCOUTS = 32
_SCOUTING = 0.2
"""The time for the scouts, as a share of the time for the proof."""


def takes(instance: Instance) -> bool:
    """Whether the engine is made for this instance, and can list all its sets of jobs."""
    shop = instance.shop
    stages, families = shop.initial_setups.shape
    return (
        instance.problem in ("hfs-sdst", "hfs-group")
        and shop.objective in OBJECTIVES
        and len(shop.names) <= _MOST_JOBS
        and shop.times.size <= _MOST_OPERATIONS
        and stages * families << len(shop.names) <= _MOST_LOADS
    )


def solve(task: Task) -> None:
    """Search for the proof, and give a little time to scouts, which raise the lower front."""
    if not takes(task.instance):
        task.notes.append("the instance is too large for branch and bound, or not of its kind")
        return
    if task.done:
        return
    clock, began = task.clock, task.clock.elapsed
    task.offer([first_schedule(task.instance)])
    plant = Plant.of(task.instance.shop)
    loads = tables.list_loads(plant)
    most_ticks = min(_MOST_TICKS, task.memory // 2 // (8 * len(loads)) - 4)
    if most_ticks < 1:
        task.notes.append("branch and bound needs more memory for its tables")
        return

    proof, scouts = Tree(task, plant, EMPTY, task.memory * 3 // 8), _scouts(task, plant)
    scout, scouting = next(scouts, None), 0.0
    table, ticks, rebuild_at = None, 16 + _FIRST_CELLS // len(loads), 0.0
    while not task.done:
        now = clock.elapsed
        if now >= rebuild_at:
            table = None  # frees the old tables first
            horizon = int(task.ledger.upper.makespans[-1])
            table = tables.build(plant, loads, horizon, min(ticks, most_ticks), clock)
            finest = ticks >= min(horizon, most_ticks)
            ticks, rebuild_at = 4 * ticks, np.inf if finest else now + 6 * (clock.elapsed - now)
        if table is None:
            break
        if scout and scouting < _SCOUTING * proof.seconds:
            now = clock.elapsed
            if scout.advance(table):
                scout = None  # likewise
                scout = next(scouts, None)
            scouting += clock.elapsed - now
        elif proof.advance(table):
            break
    answer = "optimal" if task.ledger.complete else "stopped"
    task.trace.append(
        Round("branch", "both", None, None, answer, None, None, clock.elapsed - began)
    )


def _scouts(task: Task, plant: Plant) -> Iterator[Tree]:
    """Searches for schedules below ever higher aims, from an ideal point up to the upper front."""
    ideal = lower_front(task.instance.shop)
    makespan, cost = ideal.makespans[0], ideal.costs[-1]
    for share in np.arange(1, _SCOUTS) / _SCOUTS:
        upper = task.ledger.upper
        aim = Staircase.of(
            np.ceil(makespan + share * (upper.makespans - makespan)),
            cost + share * (upper.costs - cost),
        )
        yield Tree(task, plant, aim, task.memory // 8)


@cache
def compile_kernels() -> None:
    """Compile or load every kernel, by a run that reaches them all."""
    instance = from_dict({"problem": "hfs-sdst", "machines": [1], "jobs": [{"times": [1]}]})
    solve(Task(instance, Ledger(whole_cost=True), Clock()))
