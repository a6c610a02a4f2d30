"""`exact_front`: one run from its options to its result, however it ends."""

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial

from milp_sched.engines import find_engine, require_taken
from milp_sched.engines.auto import Auto, run_engine, searcher
from milp_sched.engines.base import Engine, Task
from milp_sched.engines.cores import Cores
from milp_sched.errors import InputError
from milp_sched.exact.checkpoints import checkpoints, earlier_result, joined_versions
from milp_sched.exact.conflict import conflict_note
from milp_sched.exact.options import Options
from milp_sched.exact.outcome import Reporter
from milp_sched.exact.verification import verify_front
from milp_sched.fronts.front import NO_SCHEDULE, AnyFront, Front, versions
from milp_sched.io.files import PathLike
from milp_sched.io.model_results import NOT_OF_THE_INSTANCE
from milp_sched.io.run_file import RunFile, reserved
from milp_sched.models.limits import require_finite_front
from milp_sched.proof.state import new_ledger
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.progress import ticker
from milp_sched.runtime.signals import stopped_by
from milp_sched.runtime.threads import run_together
from milp_sched.shop.instance import Instance, require_instance

_IN_PIECES = "dp, branch, bottleneck, cpsat and the MILP solvers"


def exact_front(
    instance: Instance,
    *,
    solver: str = "auto",
    model: str | None = None,
    method: str | None = None,
    step: float | None = None,
    weights: Sequence[float] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    memory: float | None = None,
    warm_start: bool | None = None,
    verify: bool | str = False,
    output: PathLike | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
    watch: Callable[[Front], object] | None = None,
) -> Front:
    """The Pareto front of the instance's objectives, with a schedule for each point.

    A time limit, Ctrl-C or a failing solver raises nothing: the result is then `partial`, and
    each point says whether it is proven. If the deadlines leave no schedule, it is `infeasible`.

    Args:
        solver: `auto`, `highs`, `cbc`, `cpsat`, a compiled engine (`dp`, `branch`, `bottleneck`,
            `permutation`, `tariff`, `nogoods` or `relaxation`), or another Pyomo solver. `auto`
            means HiGHS once a model, method, step or weights are given.
        model: the MILP formulation, `strong` (the default) or `paper`.
        method: `epsilon` (the default) for every point, or `weighted-sum` for the hull's corners.
        step: sample a front of two objectives, at least this far apart in the first objective.
        weights: one for each objective; gives the one point with the least weighted sum.
        time_limit: seconds, for the whole run.
        threads: how many cores to use; by default all.
        memory: gigabytes for the tables of the compiled engines.
        warm_start: start from the heuristic's front; by default yes, except with the paper's model.
        verify: prove the front again with a second engine, of your naming or ours.
        output: save the result here, as it grows, at the end, and before SIGTERM ends the program.
        resume: go on from what `output` holds.
        scheduler: the address of a Dask scheduler, to run the pieces of a proof on its workers.
        progress: report on standard error during a long run.
        watch: is called with the result so far, about every 10 seconds.
    """
    clock = Clock(time_limit)
    require_instance(instance)
    instance._require_data()
    require_finite_front(instance)
    options = Options.settle(
        solver, model, method, step, weights, time_limit, threads, memory, warm_start, verify
    )
    with reserved(output) as file:
        saved = earlier_result(file, resume, options.record(), partial(_misfit, instance))
        front = _run(instance, options, clock, saved, file, scheduler, progress, watch)
        return file.finish(front) if file else front


def _run(
    instance: Instance,
    options: Options,
    clock: Clock,
    saved: Front | None,
    file: RunFile | None,
    scheduler: str | None,
    progress: bool,
    watch: Callable[[Front], object] | None,
) -> Front:
    driver = options.driver(instance.shop)
    # The whole front is the same either way round, and engines do best to bound the makespan.
    solved = instance._with_makespan_first() if driver.status == "complete" else instance
    task = Task(
        instance=solved,
        ledger=new_ledger(solved.shop.objectives),
        clock=clock,
        driver=driver,
        threads=options.threads,
        cores=Cores(options.threads),
        memory=options.bytes,
    )
    engine = Auto() if options.solver == "auto" else find_engine(options.solver, options.model)
    require_taken(engine, task)
    if scheduler is not None:
        task = _on_cluster(task, engine, scheduler)
    reporter = Reporter(instance, task, options, versions())
    if saved is not None:
        reporter.restore(saved)
        reporter.versions = dict(saved.versions)
        if saved.status != "complete":
            reporter.versions = joined_versions(saved.versions, versions())
    checkpoint = checkpoints(task, reporter.front, file, watch, task.records)
    with ticker(task.describe, progress), closing(task.cluster) if task.cluster else nullcontext():
        try:
            if options.warm_start:
                _start(reporter)
            _prove(reporter, engine, options.warm_start, checkpoint)
            if options.verify:
                verify_front(reporter, lambda check, other: _prove(check, other, False, checkpoint))
            if not len(task.ledger.points):
                task.seed()  # a solver that has found nothing may be wrong
            if task.ledger.complete and not len(task.ledger.points):
                task.note(conflict_note(task))
        except KeyboardInterrupt:
            reporter.interrupted = True
        cause = stopped_by() if reporter.interrupted else task.early_end(False)
        _start(reporter)
        front = reporter.front()
    if front.status == "partial":
        if saved is not None and saved.status == "supported" and not task.ledger.discredited:
            # The search for corners began again, and has not caught up with the earlier one.
            return replace(saved, seconds=front.seconds, interrupted=front.interrupted)
        proved = task.ledger.complete and all(point.proven for point in front)
        if not cause and proved and task.wants_whole_front:
            cause = "the front is proved, but cannot be given whole"
        if not cause:
            sampled = reporter.finished and options.step
            cause = "a step may pass over points" if sampled else "the front could not be proved"
        empty = () if front.points else (NO_SCHEDULE,)
        front = replace(front, notes=(cause, *empty, *front.notes))
    return front


def _misfit(instance: Instance, saved: AnyFront) -> str | None:
    if saved.of_model or saved.instance is None:
        return NOT_OF_THE_INSTANCE
    if saved.instance.fingerprint != instance.fingerprint:
        return "holds a result of another instance, so it cannot be resumed"
    return None


def _start(reporter: Reporter) -> None:
    """The schedule and the lower front that cost nothing. A bare run adds them only at its end."""
    reporter.task.seed()
    reporter.claim_relaxed(reporter.task.ledger)


def _on_cluster(task: Task, engine: Engine, address: str) -> Task:
    from milp_sched.engines.remote import Cluster

    compiled = searcher(engine, task.instance)
    if compiled is engine and not engine.in_pieces:
        raise InputError(f"{engine.title} runs on one machine; a scheduler is for {_IN_PIECES}")
    cluster = Cluster(address, task.memory)
    if compiled and not compiled.in_pieces:
        task.note(f"the scheduler was not used: it is for {_IN_PIECES}, and none suits this shop")
    return replace(task, cluster=cluster)


def _prove(reporter: Reporter, engine: Engine, warm: bool, checkpoint: Callable[[], None]) -> None:
    task = reporter.task
    engine.prepare(task)

    def work(clock: Clock) -> bool:
        return run_engine(replace(task, clock=clock), engine, warm)

    if not (task.wants_whole_front and task.ledger.complete):
        reporter.versions.update(
            joined_versions(reporter.versions, versions() | {**engine.versions})
        )
        reporter.finished = bool(run_together(task.clock, task.notes, work, until=checkpoint))
