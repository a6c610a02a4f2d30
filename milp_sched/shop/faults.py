"""What can be wrong with a general flow shop whose single values are all in order."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from milp_sched.errors import unknown
from milp_sched.shop.instance import require_distinct, require_length
from milp_sched.shop.keys import FlowShopKeys, Job, Machine, Stage
from milp_sched.shop.objectives import ANY_COUNT, CERTAIN, MOST_OBJECTIVES
from milp_sched.shop.record import FieldError, Path, spell

MOST_MACHINES = 1_000
"""At one stage."""
MOST_CELLS = 50_000_000
"""In the table of times by machine, and in that of setups."""


def require_sound(instance: FlowShopKeys, names: Sequence[str]) -> None:
    """Raise the first fault, with its place."""
    _check_objectives(instance.objectives)
    require_distinct(("families",), instance.families or ())
    require_distinct(("stages",), (stage.name for stage in instance.stages), "name")
    for s, stage in enumerate(instance.stages):
        _check_stage(instance, ("stages", s), stage)
    for j, job in enumerate(instance.jobs):
        _check_job(instance, ("jobs", j), job)
    _check_precedence(instance.jobs, names)


def require_few_cells(cells: int, what: str) -> None:
    if cells > MOST_CELLS:
        raise FieldError((), f"the shop has {cells:,} {what}, against a limit of {MOST_CELLS:,}")


def _check_objectives(names: Sequence[str]) -> None:
    for k, name in enumerate(names):
        if name not in CERTAIN:
            raise FieldError(("objectives", k), str(unknown("objective", name, CERTAIN)))
    if len(names) not in ANY_COUNT or len(set(names)) < len(names):
        cause = f"must be from one to {MOST_OBJECTIVES} different objectives"
        raise FieldError(("objectives",), cause)


def _check_stage(instance: FlowShopKeys, path: Path, stage: Stage) -> None:
    if stage.count > MOST_MACHINES:
        raise FieldError((*path, "machines"), f"a stage may have at most {MOST_MACHINES:,}")
    if instance.permutation and stage.count > 1:
        raise FieldError((*path, "machines"), "permutation needs one machine at every stage")
    if isinstance(stage.transport, tuple):
        require_length((*path, "transport"), stage.transport, len(instance.jobs), "job")
    _check_setups(instance, path, stage)
    machines = stage.machines if isinstance(stage.machines, tuple) else ()
    require_distinct((*path, "machines"), (machine.name for machine in machines), "name")
    for k, machine in enumerate(machines):
        _check_setups(instance, (*path, "machines", k), machine)
        for w, window in enumerate(machine.down):
            if len(window) != 2 or window[0] >= window[1]:
                cause = "must be a window [from, to] that ends after it begins"
                raise FieldError((*path, "machines", k, "down", w), cause)


def _check_setups(instance: FlowShopKeys, path: Path, owner: Stage | Machine) -> None:
    count, of = len(instance.families or instance.jobs), "family" if instance.families else "job"
    for key in ("setups", "setup_costs"):
        if (initial := getattr(owner, f"initial_{key}")) is not None:
            require_length((*path, f"initial_{key}"), initial, count, of)
        if (matrix := getattr(owner, key)) is not None:
            require_length((*path, key), matrix, count, of)
            for i, row in enumerate(matrix):
                require_length((*path, key, i), row, count, of)
    if instance.buffers != "unlimited" and not instance.anticipatory:
        between = (any(row[:i] + row[i + 1 :]) for i, row in enumerate(owner.setups or ()))
        if any(owner.initial_setups or ()) or any(between):
            cause = (
                f"must be true, since {spell(path)} has setups and buffers is {instance.buffers}"
            )
            raise FieldError(("anticipatory",), cause)


def _check_job(instance: FlowShopKeys, path: Path, job: Job) -> None:
    require_length((*path, "times"), job.times, len(instance.stages), "stage")
    for s, (entry, stage) in enumerate(zip(job.times, instance.stages, strict=True)):
        if isinstance(entry, tuple):
            require_length((*path, "times", s), entry, stage.count, "machine of the stage")
            if not any(entry):
                cause = "leaves the job no machine; give one a time, or write 0 to skip the stage"
                raise FieldError((*path, "times", s), cause)
    if not any(job.times):
        raise FieldError((*path, "times"), "are all 0, but a job needs at least one operation")
    if job.due is not None and job.due_from is not None and job.due_from > job.due:
        raise FieldError((*path, "due_from"), f"must not be after the due date, {job.due:g}")
    if job.family is None and instance.families:
        raise FieldError((*path, "family"), "is missing; with `families`, every job needs one")
    if job.family is not None and not instance.families:
        raise FieldError((*path, "family"), "needs the shop's list of `families`")
    if instance.families and job.family not in instance.families:
        raise FieldError((*path, "family"), str(unknown("family", job.family, instance.families)))


def _check_precedence(jobs: Sequence[Job], names: Sequence[str]) -> None:
    row = {name: j for j, name in enumerate(names)}
    product: dict[str, str] = {}
    for j, job in enumerate(jobs):
        for key in ("after", "parts"):
            require_distinct(("jobs", j, key), getattr(job, key))
            for k, name in enumerate(getattr(job, key)):
                if name not in row:
                    few = names if len(names) <= 2000 else names[:20]
                    raise FieldError(("jobs", j, key, k), str(unknown("job", name, few)))
        for k, name in enumerate(job.parts):
            if product.setdefault(name, names[j]) != names[j]:
                cause = f"{name!r} is already a part of {product[name]!r}"
                raise FieldError(("jobs", j, "parts", k), cause)
    try:
        graph = {name: (*job.after, *job.parts) for name, job in zip(names, jobs, strict=True)}
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1]
        last = row[cycle[-1]]
        key = "after" if cycle[-2] in jobs[last].after else "parts"
        shown = cycle if len(cycle) <= 12 else [*cycle[:6], "...", *cycle[-5:]]
        raise FieldError(("jobs", last, key), f"forms a cycle: {' before '.join(shown)}") from None
    for name, whole in product.items():
        for key in ("due", "due_from"):
            if getattr(jobs[row[name]], key) is not None:
                cause = f"a part has no due date; give it to its product, {whole!r}"
                raise FieldError(("jobs", row[name], key), cause)
