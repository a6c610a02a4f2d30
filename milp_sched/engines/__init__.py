"""The registry of exact engines. Each is imported on first use, since solvers are slow to load."""

from importlib import import_module

from milp_sched.engines.base import CompiledEngine, Engine, Task
from milp_sched.errors import InputError, listed

BOUNDS_ONLY = "relaxation"
"""The engine that raises the lower front, and does not search for schedules."""
COMPILED = {
    "dp": "recursion",
    "permutation": "permutation",
    "nogoods": "checks.nogoods",
    "bottleneck": "branch.bottleneck",
    "branch": "branch",
    "tariff": "tariff",
    BOUNDS_ONLY: "relaxation",
}
"""Each name with the module that holds its `ENGINE`. Of two that fit alike, the first wins."""
BUILT_IN = {**COMPILED, "cpsat": "cpsat"}
"""Any other name is that of a MILP solver."""
CHECKS = {name: f"checks.{name}" for name in ("subsets", "benders", "enumeration", "orders")}
"""Compiled engines that only `--verify` runs."""


def find_engine(name: str, model: str | None = None) -> Engine:
    """`model` is the formulation that a MILP solver is to solve."""
    if module := (BUILT_IN | CHECKS).get(name):
        engine: Engine = import_module(f"{__name__}.{module}").ENGINE
        return engine
    from milp_sched.engines.milp.engine import MilpEngine

    return MilpEngine(name, model or "strong")


def compiled_engines(registry: dict[str, str] = COMPILED) -> list[CompiledEngine]:
    return [import_module(f"{__name__}.{module}").ENGINE for module in registry.values()]


def require_taken(engine: Engine, task: Task) -> None:
    """Refuse a task that the engine does not take, and name the engines that take its instance."""
    instance = task.instance
    if refusal := engine.refusal(instance):
        provers = (name for name in (*BUILT_IN, "highs") if name != BOUNDS_ONLY)
        others = [name for name in provers if not find_engine(name).refusal(instance)]
        advice = f"use the solver {listed(others, 'or')}" if others else _NO_ENGINE
        raise InputError(f"{engine.title} {refusal}; {advice}")
    if engine.whole_front_only and not task.wants_whole_front:
        raise InputError(f"{engine.title} gives only the whole front: no step or weights")


_NO_ENGINE = (
    "no exact engine takes it, so use `milp-sched heuristic` for an approximate front, "
    "to which the solver auto adds bounds"
)
