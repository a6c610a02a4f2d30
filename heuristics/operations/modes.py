"""Changing modes under the two rules that link them: factories, and one speed for each job."""

from milp_sched.heuristics.decoders.data import INNER
from milp_sched.heuristics.operations.records import MODE, Plan, Records, Tables
from milp_sched.runtime.jit import kernel
from milp_sched.shop.energy import SHARED

KEEP = -2
"""In place of a factory or a speed, it leaves each operation its own."""


@kernel(**INNER)
def nearest_mode(modes: Records, operation: Records, factory: int, speed: int, number: int) -> int:
    """The mode in that factory, at the nearest speed, and if possible on that machine."""
    best, least = 0, 2**62
    for m in range(operation.first_mode, operation.end_mode):
        mode = modes[m]
        distance = 2 * abs(mode.speed - speed) + (0 if mode.number == number else 1)
        if mode.factory != factory and mode.factory != SHARED:
            distance += 2**32
        if distance < least:
            best, least = m, distance
    return best


@kernel(**INNER)
def refit_job(shop: Tables, plan: Plan, j: int, factory: int, speed: int) -> None:
    """Move a job to a factory that can do it, or as near to a speed as it can come."""
    job, modes = shop.jobs[j], shop.modes
    leader = job.first
    for op in range(job.first, job.last + 1):
        if modes[plan[MODE, op]].factory != SHARED:
            leader = op
    if factory == KEEP:
        factory = modes[plan[MODE, leader]].factory
    if shop.speed_per_job:
        # The tables hold only modes at which the whole job can run in the mode's factory.
        wanted = modes[plan[MODE, leader]].speed if speed == KEEP else speed
        speed = modes[nearest_mode(modes, shop.operations[leader], factory, wanted, 0)].speed
    for op in range(job.first, job.last + 1):
        mode = modes[plan[MODE, op]]
        wanted = mode.speed if speed == KEEP else speed
        plan[MODE, op] = nearest_mode(modes, shop.operations[op], factory, wanted, mode.number)


@kernel(**INNER)
def change_factory(shop: Tables, plan: Plan, job: int, factory: int) -> None:
    """For a job and all that are tied to it. Nothing changes unless the factory can do them."""
    able = False
    for op in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        for m in range(shop.operations[op].first_mode, shop.operations[op].end_mode):
            able |= shop.modes[m].factory == factory
    tied = job
    while able:
        tied = shop.jobs[tied].next_tied
        refit_job(shop, plan, tied, factory, KEEP)
        if tied == job:
            break
