"""Why a shop has no schedule: a small set of deadlines that cannot all be met."""

from collections.abc import Collection
from dataclasses import replace

from milp_sched.engines import find_engine
from milp_sched.engines.base import Task
from milp_sched.errors import listed
from milp_sched.proof.drivers.zones import Zones
from milp_sched.proof.state import new_ledger
from milp_sched.shop.general import GeneralShop
from milp_sched.shop.instance import Instance

_LEAST_SECONDS = 2.0
"""For one try. A try may also take twice as long as the proof did."""
_MOST_TRIES_IN_VAIN = 5
_MOST_NAMED = 20


def conflict_note(task: Task) -> str:
    """For a task whose shop is proved to have no schedule.

    Deadlines are dropped, the latest first and in ever smaller batches, wherever CP-SAT proves
    that those which are left still conflict. So the note is true whenever the search ends.
    """
    instance = task.instance
    assert isinstance(instance, GeneralShop)
    deadline = {j: job.deadline for j, job in enumerate(instance.jobs) if job.deadline is not None}
    conflict = sorted(deadline, key=deadline.__getitem__, reverse=True)
    seconds, in_vain, size = max(_LEAST_SECONDS, 2 * task.clock.elapsed), 0, len(conflict)
    while size > 1 and len(conflict) > 1:
        size, tried = (size + 1) // 2, list(conflict)
        for first in range(0, len(tried), size):
            rest = [j for j in conflict if j not in tried[first : first + size]]
            gives_up = in_vain >= _MOST_TRIES_IN_VAIN or task.clock.expired
            can_be_met = None if gives_up else _can_be_met(task, _only(instance, rest), seconds)
            if can_be_met is None:
                in_vain += 1
            elif not can_be_met:
                conflict = rest

    names = [f"{instance.shop.names[j]} ({deadline[j]:.15g})" for j in sorted(conflict)]
    if len(names) == 1:
        return f"the deadline of {names[0]} cannot be met, even without any other"
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} more jobs"]
    least = "fewer may conflict too" if in_vain else "without any one of them, the others can"
    return f"the deadlines of {listed(names)} cannot all be met; {least}"


def _only(instance: GeneralShop, kept: Collection[int]) -> Instance:
    """The shop with only these jobs' deadlines, and an objective that is 0 in every schedule."""
    jobs = [
        job.model_dump() | {"due": None, "deadline": job.deadline if j in kept else None}
        for j, job in enumerate(instance.jobs)
    ]
    return instance.model_copy(update={"objectives": ["max_tardiness"], "jobs": jobs})


def _can_be_met(task: Task, instance: Instance, seconds: float) -> bool | None:
    """None if that stays open."""
    ledger, engine = new_ledger(instance.shop.objectives), find_engine("cpsat")
    trial = Task(instance=instance, ledger=ledger, driver=Zones(), threads=task.threads)
    trial.seed()
    if not len(ledger.points) and not engine.refusal(instance):
        engine.solve(replace(trial, clock=task.clock.slice(seconds)))
    if len(ledger.points):
        return True
    return False if ledger.complete else None
