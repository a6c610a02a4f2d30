"""What each value of `solver` does. An engine fills a Task's ledger."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from milp_sched.errors import InputError
from milp_sched.exact.epsilon import WholeFront
from milp_sched.exact.inquiry import Inquiry
from milp_sched.exact.methods import Driver
from milp_sched.exact.options import WITHOUT_MILP
from milp_sched.exact.oracle import Oracle
from milp_sched.exact.supervision import beside
from milp_sched.exact.task import Task
from milp_sched.exact.warm_start import keep_searching, warm_up
from milp_sched.front import versions
from milp_sched.models.limits import require_interval_model_fits
from milp_sched.problems import Instance
from milp_sched.problems.timing import curve

_SECONDS_PER_NONZERO = 1.5e-5
"""Roughly what Pyomo takes to build a model and hand it over, which cannot be cut short."""
_WORTH_A_HEURISTIC = 16
"""With fewer operations, a solver is done before the heuristic has loaded."""


class Engine(NamedTuple):
    run: Callable[[Task], bool]
    """Returns whether the driver finished."""
    versions: Mapping[str, str] = {}


def prepare(task: Task, solver: str, model: str | None, driver: Driver) -> Engine:
    """Refuse what cannot be done, and build what must be built before any thread starts."""
    instance = task.instance
    if solver not in WITHOUT_MILP:
        return _milp(task, solver, model or "strong", driver)
    if solver == "dp":
        if not has_recursion(instance):
            raise InputError(f"the solver dp does not take {instance.problem}; use auto or cpsat")
        if not isinstance(driver, WholeFront):
            raise InputError("the solver dp gives only the whole front: no step, and no weights")
        return Engine(_recursion, versions("numba"))
    require_interval_model_fits(instance)
    if solver == "cpsat":
        return Engine(lambda task: _cpsat(task, driver), versions("ortools"))
    return Engine(_auto, versions("numba", "ortools"))


def has_recursion(instance: Instance) -> bool:
    from milp_sched.exact.recursion import ENGINES

    return instance.problem in ENGINES


def _milp(task: Task, name: str, model: str, driver: Driver) -> Engine:
    from milp_sched.exact.milp import Milp
    from milp_sched.exact.solvers import find_solver
    from milp_sched.models.catalogue import Formulation

    shop = task.instance.shop
    solver, formulation = find_solver(name, task.threads), Formulation(task.instance, model)
    if formulation.size * _SECONDS_PER_NONZERO > task.clock.left:

        def give_up(task: Task) -> bool:
            task.notes.append("the time limit is too short to build the model")
            return False

        return Engine(give_up, solver.versions)
    m = formulation.build()
    oracle = Milp(
        m,
        (m.makespan.expr, m.cost.expr),
        lambda: curve(formulation.schedule(m)),
        solver,
        whole_cost=shop.whole_cost,
        magnitude=formulation.data.magnitude,
        horizon=m.horizon,
    )
    return Engine(lambda task: _drive(task, driver, oracle), solver.versions)


def _drive(task: Task, driver: Driver, oracle: Oracle) -> bool:
    shop = task.instance.shop
    inquiry = Inquiry(oracle, task.ledger, task.clock, shop.time, shop.cost, task.trace, task.notes)
    return driver.drive(inquiry)


def _cpsat(task: Task, driver: Driver) -> bool:
    """One CP-SAT worker for each thread, each on its own piece of the front."""
    from milp_sched.exact.cpsat import CpSat

    def lane(task: Task) -> bool:
        return _drive(task, driver, CpSat(task.instance))

    with _beside(task, *[lane] * (task.threads - 1) * isinstance(driver, WholeFront)):
        return lane(task)


def _recursion(task: Task) -> bool:
    from milp_sched.exact.kernels import compiled
    from milp_sched.exact.recursion import ENGINES

    if not task.done and compiled("dp", task.instance, task.clock):
        ENGINES[task.instance.problem](task)
    return task.ledger.complete


def _auto(task: Task) -> bool:
    """The recursion where there is one, and CP-SAT for whatever that leaves open."""
    from milp_sched.exact.kernels import cached, compiled

    if has_recursion(task.instance):
        if not cached("dp", task.instance):
            # Small instances need not wait for the compiler.
            meanwhile = task.clock.slice()

            def compile_recursion(task: Task) -> None:
                compiled("dp", task.instance, task.clock)
                meanwhile.stop()

            with _beside(task, compile_recursion):
                _cpsat(replace(task, clock=meanwhile, threads=1), WholeFront())
        _recursion(task)
    return task.ledger.complete or _cpsat(task, WholeFront())


def warmly(task: Task, engine: Engine) -> bool:
    """Run the engine from the heuristic's front, and keep the heuristic going beside it."""
    if len(task.instance.shop.operations[0]) < _WORTH_A_HEURISTIC:
        return engine.run(task)
    from milp_sched.exact.kernels import cached, compiled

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
