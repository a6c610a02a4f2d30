"""Models that are not Pyomo's: PuLP problems, and LP, MPS, MOP and MathOptFormat files.

Each reader gives a `Programme`, which becomes the Pyomo model that `pareto_front` solves.

- In LP, the objectives are the labelled expressions before `Subject To`. HiGHS parses the file, so
  a constraint can have no constant on its left, and no coefficient of 1e-12 or less.
- In MPS and MOP, they are the rows of type N, or only those that have a priority, or else the one
  under OBJNAME. An integer with no bounds is binary, and a lone negative upper bound removes the
  lower.
- In MathOptFormat, they are the entries of the vector, named `f1`, `f2` and so on.

As in CPLEX and Gurobi, a bound of 1e20 is no bound. Objectives of equal priority are not blended.
Quadratic terms, semi-continuous variables, special ordered sets, indicators, general constraints
and user cuts are refused. So are a file that is cut off, and names with spaces.
"""

import os
from typing import Any

import pulp

from milp_sched.errors import InputError, located, unknown
from milp_sched.io.files import PathLike
from milp_sched.io.model_files import SUFFIXES, model_suffix
from milp_sched.io.tables.sheets import log, tell
from milp_sched.io.text import decode, read_bytes
from milp_sched.own_model.sources.lp import read_lp
from milp_sched.own_model.sources.mof import read_mof
from milp_sched.own_model.sources.mps import read_mps
from milp_sched.own_model.sources.programme import Goal, Programme
from milp_sched.own_model.sources.pulp_problem import read_pulp
from milp_sched.shop.objectives import MOST_OBJECTIVES

_READERS = {".lp": read_lp, ".mps": read_mps, ".mop": read_mps, ".mof.json": read_mof}


def as_pyomo(model: Any, objectives: Any) -> tuple[Any, Any]:
    """A Pyomo model and its Objectives, from whatever `pareto_front` was given."""
    if isinstance(model, pulp.LpProblem):
        return read_pulp(model, objectives).to_pyomo()
    if not isinstance(model, str | os.PathLike):
        return model, objectives
    with located(os.fspath(model)):
        programme = _read_file(model)
        programme.goals = _chosen(programme.goals, objectives)
        converted = programme.to_pyomo()
    log.info("read %s as %s", os.fspath(model), programme.summary())
    tell(model, programme.notes)
    return converted


def _read_file(path: PathLike) -> Programme:
    if (suffix := model_suffix(path)) is None:
        raise InputError(f"the name of a model's file must end in one of {', '.join(SUFFIXES)}")
    text, _ = decode(read_bytes(path))  # a code page can change only the spelling of names
    programme = _READERS[suffix](text.replace("\r\n", "\n").replace("\r", "\n"))
    if not any(goal.terms for goal in programme.goals):
        raise InputError("it has no objective that depends on a variable")
    return programme


def _chosen(goals: list[Goal], names: Any) -> list[Goal]:
    if names is None:
        if len(goals) > MOST_OBJECTIVES:
            advice = f"choose at most {MOST_OBJECTIVES} by name, with --objectives"
            raise InputError(f"it has {len(goals):,} objectives; {advice}")
        return goals
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    chosen = []
    for name in names:
        named = [goal for goal in goals if isinstance(name, str) and goal.name == name]
        if not named:
            raise unknown("objective", name, [goal.name for goal in goals])
        chosen += named
    return chosen
