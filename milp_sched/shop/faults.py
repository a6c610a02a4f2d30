"""What can be wrong with a flow shop or a job shop whose single values are all in order."""

from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from milp_sched.errors import unknown
from milp_sched.shop.instance import require_distinct, require_length
from milp_sched.shop.keys import FlowShopKeys, Job, JobShopKeys, Machine, ShopKeys, Speed, Stage
from milp_sched.shop.objectives import ANY_COUNT, CERTAIN, MOST_OBJECTIVES, plain
from milp_sched.shop.record import FieldError, Path, spell

MOST_MACHINES = 1_000
"""At one stage, or in a job shop, with the copies of all factories."""
MOST_CELLS = 50_000_000
"""In the table of times by machine, and in that of setups."""


def require_sound(instance: ShopKeys, names: Sequence[str]) -> None:
    """Raise the first fault, with its place."""
    _check_objectives(instance.objectives)
    _check_tariff(instance)
    _check_speeds((), instance.speeds)
    require_distinct(("families",), instance.families or ())
    require_distinct(("stages",), (stage.name for stage in instance.centres.values()), "name")
    for path, stage in instance.centres.items():
        _check_stage(instance, path, stage)
    if isinstance(instance, JobShopKeys):
        _check_routes(instance)
    for j, job in enumerate(instance.jobs):
        if isinstance(instance, FlowShopKeys):
            _check_times(instance, ("jobs", j), job)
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


def _check_tariff(instance: ShopKeys) -> None:
    tariff = instance.tariff or ()
    if not tariff and "energy_cost" in instance.objectives:
        raise FieldError(("tariff",), "is missing, and the objective energy_cost needs it")
    for k, period in enumerate(tariff):
        if len(period) != 2:
            raise FieldError(("tariff", k), "must be a pair [from, price]")
    if tariff and tariff[0][0] != 0:
        raise FieldError(("tariff", 0), "must be from time 0")
    for k, (earlier, later) in enumerate(pairwise(tariff), 1):
        if later[0] <= earlier[0]:
            raise FieldError(("tariff", k), f"must begin after the one before, at {earlier[0]:g}")


def _check_speeds(path: Path, speeds: Sequence[Speed] | None) -> None:
    require_distinct((*path, "speeds"), (plain(each.speed) for each in speeds or ()), "speed")


def _check_stage(instance: ShopKeys, path: Path, stage: Stage) -> None:
    machines = stage.machines if isinstance(stage.machines, tuple) else ()
    for k, machine in enumerate(machines):
        _check_machine(instance, (*path, "machines", k), machine, stage.shared)
    require_distinct((*path, "machines"), (machine.name for machine in machines), "name")
    factories = 1 if stage.shared else instance.factories
    own = Counter(machine.factory for machine in machines if machine.factory)
    common = stage.count - own.total()
    if common * factories + own.total() > MOST_MACHINES:
        whose = "a stage" if path else "a job shop"
        copies = ", over all factories" if factories > 1 else ""
        raise FieldError((*path, "machines"), f"{whose} may have at most {MOST_MACHINES:,}{copies}")
    in_one_order = isinstance(instance, FlowShopKeys) and instance.permutation
    if in_one_order and any(common + own[f + 1] != 1 for f in range(factories)):
        each = " in each factory" if factories > 1 else ""
        raise FieldError((*path, "machines"), f"permutation needs one machine at every stage{each}")
    if isinstance(stage.transport, tuple):
        require_length((*path, "transport"), stage.transport, len(instance.jobs), "job")
    if stage.buffer is not None and instance.buffers != "unlimited":
        raise FieldError((*path, "buffer"), f"cannot be given, since buffers is {instance.buffers}")
    _check_setups(instance, path, stage)


def _check_machine(instance: ShopKeys, path: Path, machine: Machine, shared: bool) -> None:
    _check_setups(instance, path, machine)
    _check_speeds(path, machine.speeds)
    for w, window in enumerate(machine.down):
        if len(window) != 2 or window[0] >= window[1]:
            cause = "must be a window [from, to] that ends after it begins"
            raise FieldError((*path, "down", w), cause)
    if machine.factory and shared:
        raise FieldError((*path, "factory"), "cannot be given, since the stage is shared")
    if machine.factory and machine.factory > instance.factories:
        cause = f"must be at most the number of factories, {instance.factories}"
        raise FieldError((*path, "factory"), cause)
    if machine.restart_energy is not None and {"energy", "energy_cost"} <= {*instance.objectives}:
        cause = "energy and energy_cost may differ on when to restart; keep only one of the two"
        raise FieldError((*path, "restart_energy"), cause)


def _check_setups(instance: ShopKeys, path: Path, owner: Stage | Machine) -> None:
    count, of = len(instance.families or instance.jobs), "family" if instance.families else "job"
    for key in ("setups", "setup_costs"):
        if (initial := getattr(owner, f"initial_{key}")) is not None:
            require_length((*path, f"initial_{key}"), initial, count, of)
        if (matrix := getattr(owner, key)) is not None:
            require_length((*path, key), matrix, count, of)
            for i, row in enumerate(matrix):
                require_length((*path, key, i), row, count, of)
    between = (any(row[:i] + row[i + 1 :]) for i, row in enumerate(owner.setups or ()))
    if not instance.anticipatory and (any(owner.initial_setups or ()) or any(between)):
        cause = f"must be true, since {spell(path) or 'the shop'} has setups and"
        if instance.buffers != "unlimited":
            raise FieldError(("anticipatory",), f"{cause} buffers is {instance.buffers}")
        for place, stage in instance.centres.items():
            if stage.buffer is not None:
                raise FieldError(("anticipatory",), f"{cause} {spell(place)} has a buffer")


def _check_routes(instance: JobShopKeys) -> None:
    names = instance.machine_names
    require_distinct(("machines",), names, "name")
    if instance.transport is not None:
        require_length(("transport",), instance.transport, len(names), "machine")
        for k, row in enumerate(instance.transport):
            require_length(("transport", k), row, len(names), "machine")
    known = set(names)
    for j, job in enumerate(instance.jobs):
        if job.times:
            raise FieldError(("jobs", j, "times"), "is for a flow-shop; give `operations`")
        if not job.operations:
            raise FieldError(("jobs", j, "operations"), "is missing; a job needs at least one")
        if job.powers is not None:
            require_length(("jobs", j, "powers"), job.powers, len(job.operations), "operation")
        for key in ("operations", "powers"):
            for o, entry in enumerate(getattr(job, key) or ()):
                if isinstance(entry, tuple):
                    cause = "must be a number, or map machines' names to numbers"
                    raise FieldError(("jobs", j, key, o), cause)
                for name in entry if isinstance(entry, dict) else ():
                    if name not in known:
                        raise FieldError(("jobs", j, key, o), str(unknown("machine", name, names)))


def _check_times(instance: FlowShopKeys, path: Path, job: Job) -> None:
    if job.operations:
        raise FieldError((*path, "operations"), "is for a job-shop; give `times`")
    if not job.times:
        given = "times" in job.model_fields_set
        raise FieldError((*path, "times"), "must not be empty" if given else "is missing")
    require_length((*path, "times"), job.times, len(instance.stages), "stage")
    if job.powers is not None:
        require_length((*path, "powers"), job.powers, len(instance.stages), "stage")
    for s, (entry, stage) in enumerate(zip(job.times, instance.stages, strict=True)):
        power = job.powers[s] if job.powers and entry else None
        if isinstance(power, dict):
            raise FieldError((*path, "powers", s), "must be a number, or a list like the times")
        if isinstance(power, tuple):
            require_length((*path, "powers", s), power, stage.count, "machine of the stage")
        if isinstance(entry, tuple):
            require_length((*path, "times", s), entry, stage.count, "machine of the stage")
            if not any(entry):
                cause = "leaves the job no machine; give one a time, or write 0 to skip the stage"
                raise FieldError((*path, "times", s), cause)
    if not any(job.times):
        raise FieldError((*path, "times"), "are all 0, but a job needs at least one operation")


def _check_job(instance: ShopKeys, path: Path, job: Job) -> None:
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
