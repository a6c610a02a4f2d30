"""What each value of `solver` does. An engine fills a Task's ledger."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from milp_sched.errors import InputError
from milp_sched.exact.epsilon import WholeFront
from milp_sched.exact.inquiry import Inquiry
from milp_sched.exact.methods import Driver, drive_together
from milp_sched.exact.options import COMPILED, WITHOUT_MILP
from milp_sched.exact.oracle import Oracle
from milp_sched.exact.supervision import beside
from milp_sched.exact.task import Task
from milp_sched.exact.warm_start import keep_searching, warm_up
from milp_sched.front import versions
from milp_sched.models.limits import require_interval_model_fits
from milp_sched.problems.timing import curve

_SECONDS_PER_NONZERO = 1.5e-5
"""Roughly what Pyomo takes to build a model and hand it over, which cannot be cut short."""
_HEAD_START = 0.4
"""Seconds for a compiled engine alone. Small runs end in them, and load nothing else."""
_NO_RACE = ("tafsp",)
"""CP-SAT is never the quicker here. Elsewhere it sometimes is, so it runs beside the other."""
_WORTH_A_HEURISTIC = 16
"""With fewer operations, a solver is done before the heuristic has loaded."""


class Engine(NamedTuple):
    run: Callable[[Task], bool]
    """Returns whether the driver finished."""
    versions: Mapping[str, str] = {}
    is_compiled: bool = False


def prepare(task: Task, solver: str, model: str | None, driver: Driver) -> Engine:
    """Refuse what cannot be done, and build what must be built before any thread starts."""
    instance = task.instance
    if solver not in WITHOUT_MILP:
        return _milp(task, solver, model or "strong", driver)
    if solver in COMPILED:
        from milp_sched.exact.kernels import PROVERS

        if not PROVERS[solver].takes(instance):
            raise InputError(f"the solver {solver} is for {COMPILED[solver]}; use auto or cpsat")
        if not isinstance(driver, WholeFront):
            raise InputError(f"the solver {solver} gives only the whole front: no step or weights")
        return Engine(partial(_compiled, solver), versions("numba"), is_compiled=True)
    require_interval_model_fits(instance)
    if solver == "cpsat":
        return Engine(lambda task: _cpsat(task, driver), versions("ortools"))
    return Engine(_auto, versions("numba", "ortools"), is_compiled=True)


def _milp(task: Task, name: str, model: str, driver: Driver) -> Engine:
    from milp_sched.exact.milp import Milp
    from milp_sched.exact.solvers import find_solver, lane_count
    from milp_sched.models.catalogue import Formulation

    libraries, formulation = find_solver(name).versions, Formulation(task.instance, model)
    seconds = formulation.size * _SECONDS_PER_NONZERO
    if seconds > task.clock.left:

        def give_up(task: Task) -> bool:
            task.notes.append("the time limit is too short to build the model")
            return False

        return Engine(give_up, libraries)

    def oracle() -> Oracle:
        m = formulation.build()
        return Milp(
            m,
            (m.makespan.expr, m.cost.expr),
            lambda: curve(formulation.schedule(m)),
            find_solver(name),
            whole_cost=task.instance.shop.whole_cost,
            magnitude=formulation.data.magnitude,
            horizon=m.horizon,
        )

    # The paper's model is for reading, and its rounds should come in the paper's order.
    shared = isinstance(driver, WholeFront) and model != "paper" and seconds < 0.5
    oracles = [oracle() for _ in range(lane_count(name, task.threads) if shared else 1)]
    return Engine(lambda task: _drive(task, driver, oracles), libraries)


def _drive(task: Task, driver: Driver, oracles: Sequence[Oracle]) -> bool:
    shop, clock = task.instance.shop, task.clock.slice()
    shared = task.ledger, clock, shop.time, shop.cost, task.trace, task.notes
    return drive_together(driver, [Inquiry(oracle, *shared) for oracle in oracles])


def _cpsat(task: Task, driver: Driver) -> bool:
    from milp_sched.exact.cpsat import CpSat

    count = task.threads if isinstance(driver, WholeFront) else 1
    return _drive(task, driver, [CpSat(task.instance) for _ in range(count)])


def _compiled(name: str, task: Task) -> bool:
    from milp_sched.exact.kernels import PROVERS, compiled

    if not task.done and compiled(name, task.instance, task.clock):
        PROVERS[name].solve(task)
    return task.ledger.complete


def _auto(task: Task) -> bool:
    """The compiled engine if there is one, with CP-SAT beside it and for what it leaves open."""
    from milp_sched.exact.kernels import cached, compiled, prover_for

    if (name := prover_for(task.instance)) is None:
        return _cpsat(task, WholeFront())
    alone = replace(task, threads=1)
    if not cached(name, task.instance):
        # Small instances need not wait for the compiler.
        _race(alone, lambda t: compiled(name, t.instance, t.clock), lambda t: _rival(t, 0))
    if task.instance.problem in _NO_RACE:
        _race(task, partial(_compiled, name))
    elif task.threads > 1:
        _race(alone, partial(_compiled, name), lambda t: _rival(t, _HEAD_START))
    else:
        _rival(replace(task, clock=task.clock.slice(min(task.clock.left / 5, 2))), 0)
        _race(task, partial(_compiled, name))
    _rival(task, 0)
    return task.ledger.complete


def _rival(task: Task, delay: float) -> None:
    if task.clock.sleep(delay) and not task.done:
        _cpsat(task, WholeFront())


def _race(task: Task, main: Callable[[Task], object], *others: Callable[[Task], object]) -> None:
    """Run all at once, until `main` ends, however it does, or the front is proved."""
    ended = threading.Event()

    def lane(task: Task) -> None:
        try:
            main(task)
        finally:
            ended.set()

    with _beside(task, lane, *others):
        while not ended.wait(0.05) and not task.done:
            pass


def warmly(task: Task, engine: Engine) -> bool:
    """Run the engine from the heuristic's front, and keep the heuristic going beside it."""
    if len(task.instance.shop.operations[0]) < _WORTH_A_HEURISTIC:
        return engine.run(task)
    from milp_sched.exact.kernels import cached, compiled, prover_for

    name = prover_for(task.instance)
    if engine.is_compiled and name and cached(name, task.instance):
        _race(replace(task, clock=task.clock.slice(_HEAD_START)), partial(_compiled, name))
        if task.done:
            return task.ledger.complete
    ready = cached("memetic", task.instance)
    if ready:
        warm_up(task)

    def search(task: Task) -> None:
        if task.clock.sleep(1) and compiled("memetic", task.instance, task.clock):
            (keep_searching if task.threads > 1 else warm_up)(task)

    with _beside(task, *[search] * (task.threads > 1 or not ready)):
        return engine.run(task)


def _beside(task: Task, *lanes: Callable[[Task], object]) -> AbstractContextManager[None]:
    side = replace(task, clock=task.clock.slice())
    return beside(side.clock, task.notes, [partial(lane, side) for lane in lanes])
