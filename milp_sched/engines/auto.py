"""The policy: which engines run on a shop, on which cores, and for how long.

`auto` takes the compiled engine that `choice` ranks first, and goes through these phases until the
front is proved. Within a phase, work runs side by side until the first listed ends.

1. The engine alone, for a moment, and then the heuristic alone: the warm start.
2. If the engine must be compiled first, CP-SAT meanwhile, and a part of the compiling.
3. The engine, with CP-SAT and the relaxations beside it or before it.
4. If there is no such engine, or it has given up, CP-SAT and the relaxations. Where objectives rest
   on the choice of modes, the front of the assignment alone comes first.
5. If the shop is too large for CP-SAT too, the heuristic for the rest of the time.

The heuristic also runs beside phases 2 to 4. Nothing here bears on whether a proof is right.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from milp_sched.engines import BOUNDS_ONLY, find_engine
from milp_sched.engines.base import CompiledEngine, Engine, Task
from milp_sched.engines.choice import (
    Fit,
    best_compiled,
    finds_schedules_sooner,
    fit,
    wins_long_runs,
)
from milp_sched.engines.warm_start import WarmStart
from milp_sched.models.limits import INTERVAL_SCOPE, MOST_MODES, modes_matter
from milp_sched.problems import Instance
from milp_sched.proof.drivers.methods import choose_driver
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import run_together
from milp_sched.shop.rules import Rule

Work = Callable[[Task], object]

HEAD_START = 0.4
"""Seconds for a compiled engine alone. Small runs end in them, and load nothing else."""
QUICK_PROOF = 5.0
"""Seconds in which CP-SAT tries for a proof, before any go to bounds alone."""
_CPSAT_TRY = 2.0
"""CP-SAT's seconds, if they are taken from a compiled engine."""
_SMALL_PROOF = 1.5
"""The seconds in which CP-SAT loads, and proves a small instance."""
_QUICK_ASSIGNMENT, _LONG_ASSIGNMENT = 1.0, 20.0
"""The most seconds for the front of the assignment alone, before and after CP-SAT's quick proof."""
_EARLY_BOUNDS, _LATE_BOUNDS = 1 / 25, 1 / 3
"""The relaxations' share of the cores beside a search, in the two halves of a time limit."""
_WORTH_A_HEURISTIC = 16
"""With fewer operations, a solver is done before the heuristic has loaded."""
_WARM_UP = 10
"""The most seconds for the heuristic alone, summed over the threads."""
_WORTH_A_BURST = 0.01
"""The share by which the heuristic must improve some point, to hold up an engine in pieces."""


class Auto(Engine):
    """No instance is too large for it: what does not fit is left out."""

    name, scope, libraries, whole_front_only = "auto", INTERVAL_SCOPE, ("numba", "ortools"), True

    def refusal(self, instance: Instance) -> str | None:
        unknown = self.scope.refusal(instance.shop)
        return unknown if unknown and not best_compiled(instance) else None

    def solve(self, task: Task) -> bool:
        return run_engine(task, self, warm=False)


def searcher(engine: Engine, instance: Instance) -> CompiledEngine | None:
    """The compiled engine that a run with this engine rests on, if there is one."""
    if isinstance(engine, Auto):
        return best_compiled(instance)
    return engine if isinstance(engine, CompiledEngine) else None


def run_engine(task: Task, engine: Engine, warm: bool) -> bool:
    """Run `auto` or the user's own choice, and say whether the driver finished."""
    compiled = searcher(engine, task.instance)
    heuristic = _warm_start(task, compiled) if warm else None
    beside = [_heuristic_beside(heuristic, compiled, task.threads)] if heuristic else []
    if isinstance(engine, Auto):
        if compiled:
            _search(task, compiled, beside)
        elif _is_beyond_cpsat(task):
            task.note("the instance is too large for every engine that searches for a proof")
        _phase(task, _cpsat_and_bounds, *beside)
        finished = False
    else:  # no `_phase`: a driver may have queries left when the ledger is complete
        finished = bool(run_together(task.clock, task.notes, *_with(task, engine.solve, *beside)))
    if heuristic:
        if engine.name in ("auto", BOUNDS_ONLY) and not task.done and _is_beyond_cpsat(task):
            heuristic.use_the_rest(task, _WORTH_A_BURST)
        heuristic.note_if_missed(task)
    return task.ledger.complete if engine.whole_front_only else finished


def _is_beyond_cpsat(task: Task) -> bool:
    return find_engine("cpsat").refusal(task.instance) is not None


def _warm_start(task: Task, compiled: CompiledEngine | None) -> WarmStart | None:
    """Phase 1. Returns the heuristic, if it is to go on beside the later phases."""
    instance = task.instance
    if len(instance.shop.operations.job) < _WORTH_A_HEURISTIC:
        return None
    if compiled and finds_schedules_sooner(compiled, instance):
        return None
    if compiled and compiled.kernels.are_cached(instance):
        _phase(task, compiled.solve, seconds=HEAD_START)
        if task.done:
            return None
    if not WarmStart.takes(instance):
        return None
    heuristic = WarmStart(instance, seconds=_WARM_UP / task.threads)
    heuristic.warm_up(task, _WORTH_A_BURST if compiled and compiled.in_pieces else 0)
    return heuristic


def _heuristic_beside(heuristic: WarmStart, compiled: CompiledEngine | None, threads: int) -> Work:
    if compiled and compiled.in_pieces:
        return partial(heuristic.take_turns, share=1 / 4)
    if threads > 1:
        return partial(heuristic.take_turns, share=1 / 2)
    return heuristic.catch_up  # the engine does not let go of the only core


def _search(task: Task, engine: CompiledEngine, heuristic: list[Work]) -> None:
    """Phases 2 and 3."""
    instance, one_core = task.instance, replace(task, threads=1)
    if task.done:
        return
    if not engine.kernels.are_cached(instance):
        meanwhile = partial(_while_compiling, engine) if task.threads > 1 else _cpsat
        _phase(one_core, engine.wait_for_kernels, meanwhile, *heuristic)
    if fit(engine, instance) == Fit.DECISIVE:
        _phase(task, engine.solve, *heuristic)
    elif engine.in_pieces and (task.threads == 1 or wins_long_runs(engine, instance)):
        _phase(task, engine.solve, _between_pieces, *heuristic)
    elif task.threads == 1:
        _phase(task, _before_the_search, *heuristic)
        _phase(task, engine.solve, *heuristic)
    else:
        _phase(replace(task, threads=task.threads - 1), engine.solve, _on_spare_core, *heuristic)


def _while_compiling(engine: CompiledEngine, task: Task) -> None:
    """A small instance need not wait, so CP-SAT has the second core before the compiler does."""
    if engine.kernels.load_last:
        _cpsat(task, _SMALL_PROOF)
        engine.kernels.compile_last_apart(task.instance, task.clock)
    _cpsat(task)


def _between_pieces(task: Task) -> None:
    """Bounds matter only if the search is cut short, so most are left until that looks likely."""
    task, half = replace(task, threads=1), task.clock.slice(task.clock.left / 2)
    if task.clock.sleep(_CPSAT_TRY / task.cores.count):
        _cpsat(task, min(_CPSAT_TRY, task.clock.left / 5))
        _relax(task, lambda: _LATE_BOUNDS if half.expired else _EARLY_BOUNDS, branching=True)


def _before_the_search(task: Task) -> None:
    """For a search that does not let go of the only core."""
    _cpsat(task, min(_CPSAT_TRY, task.clock.left / 5))
    _relax(replace(task, clock=task.clock.slice(task.clock.left / 3)))


def _on_spare_core(task: Task) -> None:
    if task.clock.sleep(HEAD_START):
        _cpsat_and_bounds(replace(task, threads=1))


def _cpsat_and_bounds(task: Task) -> None:
    _assign(task, min(_QUICK_ASSIGNMENT, task.clock.left / 5))
    _cpsat(task, min(QUICK_PROOF, task.clock.left / 10))
    _assign(task, min(_LONG_ASSIGNMENT, task.clock.left / 5))
    _slots(task, min(_LONG_ASSIGNMENT, task.clock.left / 5))
    _relax(task)
    _cpsat(task)


def _cpsat(task: Task, seconds: float = math.inf) -> None:
    if not (task.done or _is_beyond_cpsat(task)):
        if task.cluster and best_compiled(task.instance):  # the workers are that engine's
            task = replace(task, cluster=None)
        # An earlier call's driver has given up on the queries for which that had no time.
        driver = choose_driver(None, None, None, task.instance.shop.objectives)
        with task.cores.one(task):
            find_engine("cpsat").solve(
                replace(task, clock=task.clock.slice(seconds), driver=driver)
            )


def _assign(task: Task, seconds: float) -> None:
    shop = task.instance.shop
    if not task.done and modes_matter(shop) and len(shop.every_mode.operation) <= MOST_MODES:
        from milp_sched.engines.assignment import raise_lower_front

        with task.cores.one(task):
            raise_lower_front(replace(task, clock=task.clock.slice(seconds)))


def _slots(task: Task, seconds: float) -> None:
    shop = task.instance.shop
    if (
        shop.is_job_shop
        and "makespan" in shop.formulas
        and not (task.done or _is_beyond_cpsat(task))
    ):
        from milp_sched.engines.slots import raise_makespan_bound

        with task.cores.one(task):
            raise_makespan_bound(replace(task, clock=task.clock.slice(seconds)))


def _relax(task: Task, share: Callable[[], float] = lambda: 1, branching: bool = False) -> None:
    """Not for parts that `dp` takes, which has a Lagrangian bound made for them."""
    if task.done:
        return
    from milp_sched.engines.relaxation import Relaxations

    instance, relaxations = task.instance, Relaxations(share, branching)
    has_own_bound = Rule.ASSEMBLY in instance.shop.rules and not find_engine("dp").refusal(instance)
    if not (has_own_bound or relaxations.refusal(instance)):
        relaxations.solve(task)


def _phase(task: Task, *work: Work, seconds: float = math.inf) -> None:
    """Run all at once, until the first listed ends, the front is proved, or `seconds` pass."""
    if not task.done:
        clock = task.clock.slice(seconds)
        run_together(clock, task.notes, *_with(task, *work), until=lambda: task.done)


def _with(task: Task, *work: Work) -> list[Callable[[Clock], object]]:
    """The work in the form that `run_together` takes."""

    def on_clock(run: Work, clock: Clock) -> object:
        return run(replace(task, clock=clock))

    return [partial(on_clock, run) for run in work]
