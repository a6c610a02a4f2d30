"""A broken rule, told with the user's own names."""

from dataclasses import dataclass

from milp_sched.shop.labels import machine_name, stage_name
from milp_sched.shop.shop import Shop


@dataclass(frozen=True)
class Violation:
    """A broken rule. Stages and machines count from 1, and times are in the user's units.

    A rule that a key states has its name: `release`, `after`, `deadline`, `transport`, `blocking`,
    `no-wait`, `buffer`, `down`, `permutation`, `product_order` or `speed_per`. These are the
    others:

    - `unknown`, `stage`, `operation`, `machine`, `factory`, `speed`: the instance has no such
      thing, or a job changes its factory.
    - `missing`, `repeated`, `skipped`: an operation is not listed, is listed twice, or does not
      exist.
    - `eligibility`, `duration`: the job may not use that machine, or takes another time on it.
    - `start`, `step`: a start is before 0, or more than 1e-6 off the time step.
    - `precedence`: a job starts before it, or one of its parts, has left its previous operation.
    - `overlap`, `setup`: the machine is still processing, or there is no room for the setup.
    - `group`: a group is split between machines, or interrupted by another.
    """

    rule: str
    message: str
    job: str | None = None
    stage: int | None = None
    machine: int | None = None
    time: float | None = None
    operation: int | None = None
    """In a job shop, which has no stages."""
    factory: int | None = None

    def __str__(self) -> str:
        return self.message


def violation(
    shop: Shop, rule: str, job: str, step: int, machine: int, factory: int, time: float, cause: str
) -> Violation:
    """`step` is a stage or, in a job shop, an operation. All count from 1, and 0 is no factory."""
    where = machine_in_words(shop, 1 if shop.is_job_shop else step, machine)
    site = f" in factory {factory}" if factory else ""
    if shop.is_job_shop:
        message = f"operation {step} of {job} starts at {time} on {where}{site}, {cause}"
        return Violation(rule, message, job, None, machine, time, step, factory or None)
    message = f"{job} starts at {time} on {where} of {step_in_words(shop, step)}{site}, {cause}"
    return Violation(rule, message, job, step, machine, time, None, factory or None)


def step_in_words(shop: Shop, step: int) -> str:
    """`stage 2 (Paint)`, or `operation 2`"""
    if shop.is_job_shop:
        return f"operation {step}"
    name = stage_name(shop, step)
    return f"stage {step} ({name})" if name else f"stage {step}"


def machine_in_words(shop: Shop, stage: int, machine: int) -> str:
    """`machine 1 (Lathe)`"""
    name = machine_name(shop, stage, machine)
    return f"machine {machine} ({name})" if name else f"machine {machine}"
