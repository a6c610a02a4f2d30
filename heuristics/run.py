"""One run of any heuristic, from its arguments to a Front."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.fronts.front import Front, versions
from milp_sched.fronts.point import Point
from milp_sched.heuristics import enumeration
from milp_sched.heuristics.algorithms import GENETIC
from milp_sched.heuristics.archive import MOST_POINTS, default_points
from milp_sched.heuristics.catalogue import resolve, whole
from milp_sched.heuristics.encodings import encoding_of
from milp_sched.heuristics.history import History
from milp_sched.heuristics.search import Budget, Search, Spent
from milp_sched.heuristics.settings import PROBLEM_SPECIFIC
from milp_sched.io.files import PathLike, require_no_input
from milp_sched.io.run_file import reserved
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.clock import Clock, cores
from milp_sched.runtime.progress import ticker
from milp_sched.runtime.signals import on_first_interrupt, stopped_by
from milp_sched.runtime.threads import thread_pool
from milp_sched.shop.instance import Instance
from milp_sched.shop.schedule import Schedule


def heuristic_front(
    instance: Instance,
    algorithm: str = "memetic",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    generations: int | None = None,
    threads: int | None = None,
    max_points: int | None = None,
    history: bool = False,
    output: PathLike | None = None,
    progress: bool = False,
    **settings: Any,
) -> Front:
    """Search for a good front without proving it, for a shop of any size.

    The run ends at the first of the limits given, and with none at the algorithm's own count.
    After Ctrl-C it returns what it has, with `interrupted` set.

    Args:
        algorithm: `memetic`, or a genetic algorithm such as `nsga2`.
        seed: the same seed and number of evaluations give the same front.
        time_limit, evaluations, generations: limits on the search, the first in seconds.
        threads: how many cores to use.
        max_points: thin a longer front evenly. The default is as many as fit in about 300 MB,
            and under a time limit as many as can be checked soon after it.
        history: record hypervolume against evaluations.
        output: save the result here, at the end or before SIGTERM ends the program.
        progress: report on standard error during a long run.
        **settings: values to use in place of those of the algorithm's paper.
    """
    if seed is None:
        raise InputError("give a seed, so that the run can be repeated")
    run = _Run(
        instance,
        algorithm,
        seed=whole("the seed", seed, 0),
        time_limit=_seconds(time_limit),
        evaluations=whole("evaluations", evaluations, 1),
        generations=whole("generations", generations, 0),
        threads=whole("threads", threads, 1, 1024),
    )
    chosen, paper_generations = resolve(instance, algorithm, settings, run.generations)
    if run.time_limit is None and run.evaluations is None and run.generations is None:
        run.generations = paper_generations
    most = whole("max_points", max_points, 2) or default_points(instance.shop, run.time_limit)
    run.history = History(instance) if history else None
    if output is not None:
        require_no_input(output)
    with reserved(output) as file:
        front = _search(run, chosen, most, progress)
        return file.finish(front) if file else front


def _search(run: "_Run", chosen: Any, most: int, progress: bool) -> Front:
    with ticker(run.describe, progress), on_first_interrupt(run.interrupt):
        schedules, notes = (
            run.memetic(most) if run.algorithm == "memetic" else run.genetic(chosen, most)
        )
    if run.interrupted:
        run.notes.append(stopped_by())
    limits = {
        key: getattr(run, key) for key in ("seed", "time_limit", "evaluations", "generations")
    }
    if run.history and schedules:
        run.history.record(run.done, [schedule.score for schedule in schedules])
        run.facts["reference_point"] = run.history.reference.tolist()
    return Front(
        run.instance,
        tuple(map(Point, schedules)),
        "heuristic",
        run.algorithm,
        options={**limits, **chosen.model_dump(), **run.facts},
        versions=versions("numba", "numpy"),
        seconds=run.clock.elapsed,
        notes=(*run.notes, *notes),
        interrupted=run.interrupted,
        evaluations=run.done,
        history=tuple(run.history.entries.items()) if run.history else (),
    )


@dataclass
class _Run:
    instance: Instance
    algorithm: str
    seed: Any
    time_limit: float | None
    evaluations: int | None
    generations: int | None
    threads: int | None
    history: History | None = None
    stopper: Clock = field(default_factory=Clock)
    clock: Clock = field(default_factory=Clock)
    done: int = 0
    points: int = 0
    interrupted: bool = False
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def interrupt(self) -> None:
        self.interrupted = True
        self.stopper.stop()

    def describe(self) -> str:
        of = f" of {self.evaluations:,}" if self.evaluations else ""
        return f"{self.algorithm}, {self.done:,}{of} evaluations, {self.points:,} on the front"

    def memetic(self, most: int) -> tuple[list[Schedule], list[str]]:
        from milp_sched.heuristics import memetic
        from milp_sched.heuristics.kernels import MEMETIC

        def watch(evaluations: int, *objectives: Floats) -> None:
            self.done, self.points = evaluations, len(objectives[0])
            if self.history and self.points and self.history.is_due(evaluations):
                self.history.record(evaluations, np.column_stack(objectives))

        if self.time_limit is None and self.evaluations is None:
            self.evaluations = memetic.default_evaluations(self.instance)
        self.facts["threads"] = threads = self.threads or 1
        MEMETIC.load_here(self.instance, self.threads)
        self.clock = self.stopper.slice(self.time_limit)
        outcome = memetic.search(
            self.instance,
            seed=self.seed,
            clock=self.clock,
            evaluations=self.evaluations,
            threads=threads,
            watch=watch,
        )
        self.done = outcome.evaluations
        self.interrupted |= outcome.interrupted
        return outcome.front(most)

    def genetic(self, settings: Any, most: int) -> tuple[list[Schedule], list[str]]:
        """Run a genetic algorithm, or enumerate their chromosomes."""
        encoding = encoding_of(self.instance, settings)
        method = GENETIC.get(self.algorithm, enumeration)
        usual, _ = resolve(self.instance, self.algorithm, {}, None)
        for key, value in settings:
            if key in PROBLEM_SPECIFIC - encoding.uses and value != getattr(usual, key):
                self.notes.append(f"{key} has no effect on this instance")
        if method is enumeration:
            self.evaluations = enumeration.chromosomes(encoding, self.evaluations)
        # A rehearsal compiles or loads the kernels, which would otherwise eat a short time limit.
        with suppress(Spent):
            small = settings.model_copy(update={"population": 20})
            method.run(Search(encoding, Budget(Clock(), 60, 1)), small)

        self.clock = self.stopper.slice(self.time_limit)
        limits = (math.inf if n is None else n for n in (self.evaluations, self.generations))
        helpers = (self.threads or cores()) - 1
        with thread_pool(helpers) as pool:
            budget, team = Budget(self.clock, *limits), (pool, helpers) if helpers else None
            search = Search(encoding, budget, self.seed, team, self._watch)
            try:
                method.run(search, settings)
            except Spent:
                pass
            except KeyboardInterrupt:
                self.interrupted = True
        self.done = search.evaluations
        self.facts["encoding"] = encoding.description
        if method is enumeration:
            self.facts["exhausted"] = self.done == self.evaluations
            if self.done != self.evaluations:
                self.notes.append(f"only {self.done:,} of {self.evaluations:,} chromosomes tried")
        return encoding.front(search.archive, most)

    def _watch(self, search: Search) -> None:
        self.done, self.points = search.evaluations, len(search.archive)
        if self.history and self.points and self.history.is_due(self.done):
            values, _ = search.archive.points(MOST_POINTS)
            self.history.record(self.done, search.encoding.in_users_order(values))


def _seconds(limit: Any) -> float | None:
    if limit is None:
        return None
    if isinstance(limit, bool) or not isinstance(limit, Real) or not 0 <= float(limit) < math.inf:
        raise InputError(f"the time limit must be 0 or more seconds, and finite, not {limit!r}")
    return float(limit)
