"""A formulation as an LP, MPS or MOP file for another solver, or as LaTeX for reading."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import WriterFactory

from milp_sched.errors import InputError, listed
from milp_sched.io.files import PathLike, replacing, require_writable
from milp_sched.io.mathematics.document import mathematics
from milp_sched.io.model_files import commented_objective
from milp_sched.models.editable import build_model
from milp_sched.shop.instance import Instance, require_instance
from milp_sched.shop.objectives import Objective, exactly, plain
from milp_sched.shop.shop import Shop

_COMMENT = {".lp": "\\", ".mps": "*", ".mop": "*"}
_SAFE = re.compile(r"[A-Za-z0-9_.]{1,30}")


def export(
    instance: Instance,
    path: PathLike,
    *,
    model: str = "strong",
    minimise: str | None = None,
    max_makespan: float | None = None,
    bound: float | Mapping[str, float] | None = None,
    multi_objective: bool = False,
) -> None:
    """Write the instance's MILP as LP, MPS, MOP or LaTeX, by the path's suffix.

    A `.tex` file has its `mathematics`.

    `pareto_front` gives the instance's front from the others. A plain solver minimises the last
    objective, since an LP or MPS file states the others in comments. The objectives and the bounds
    are in the instance's units, and the variables are in whole time steps.

    Args:
        minimise: write only the objective of this name; `cost` always means the second.
        max_makespan: a bound on the makespan, whether or not that is an objective.
        bound: on the objective that is not minimised, or on several by name. The file is then one
            ε-constraint subproblem.
        multi_objective: state every objective as CPLEX and Gurobi do. Few others can read that.
    """
    require_instance(instance)
    suffix, shop = Path(path).suffix.lower(), instance.shop
    if suffix not in (*_COMMENT, ".tex"):
        raise InputError(f"{path}: the name must end in .lp, .mps, .mop or .tex")
    single = minimise is not None or bound is not None
    in_full = multi_objective or suffix == ".mop"
    if single and in_full:
        raise InputError("--minimise and --bound leave one objective; write a plain .lp or .mps")
    goal = shop.objectives[-1] if minimise is None else _named(shop, minimise, "minimise")
    others = [objective for objective in shop.objectives if objective != goal]
    bounds = _bounds(shop, others, bound)
    if max_makespan is not None and not 0 <= max_makespan < 2**52:
        raise InputError(f"the bound on the makespan must be 0 or more, not {max_makespan}")
    require_writable(path)
    m = build_model(instance, model)
    _add_limits(m, shop, max_makespan, bounds)
    m.component(shop.objective_names[-1]).deactivate()
    m.component(goal.name).activate()
    if suffix == ".tex":
        for objective in others if single else []:
            m.del_component(objective.name)
        mathematics(m).write(path)
        return

    # These formats allow few characters, so an awkward name is replaced, and listed at the top.
    names = [*shop.names, *shop.group_names]
    aliases = {name: f"n#{k}" for k, name in enumerate(names, 1) if not _SAFE.fullmatch(name)}
    header = [f"{m.name}; one time step is {shop.time(1)}".replace("'", "")]
    header += [f"{alias} stands for {json.dumps(name)[:200]}" for name, alias in aliases.items()]
    if shop.is_job_shop:  # the block of its machines calls the second operation of job a `a.2`
        places = range(1, shop.shape[1] + 1)
        aliases = {f"{j}.{s}": f"{aliases[j]}.{s}" for j in aliases for s in places} | aliases
    if not (single or in_full):
        header += [commented_objective(o.name, plain(o.step), _steps(o)) for o in others]
    with replacing(path) as scratch:
        text = _written(m, scratch, suffix == ".lp", names, aliases)
        if in_full and suffix == ".lp":
            text = _lp_with_all(text, others, goal)
        elif in_full:
            text = _mps_with_all(text, others, goal, priorities=multi_objective)
        scratch.write_text("".join(f"{_COMMENT[suffix]} {line}\n" for line in header) + text)


def _named(shop: Shop, name: str, verb: str) -> Objective:
    for objective in shop.objectives:
        if objective.name == name:
            return objective
    if name == "cost" and len(shop.objectives) > 1:
        return shop.objectives[1]
    raise InputError(f"cannot {verb} {name!r}; choose {listed(shop.objective_names[::-1], 'or')}")


def _bounds(
    shop: Shop, others: list[Objective], bound: float | Mapping[str, float] | None
) -> dict[Objective, float]:
    if bound is None:
        return {}
    if isinstance(bound, Mapping):
        bounds = {_named(shop, name, "bound"): value for name, value in bound.items()}
    elif len(others) == 1:
        bounds = {others[0]: bound}
    else:
        raise InputError(f"name the objective to bound, as in --bound {shop.objective_names[0]}=40")
    for objective, value in bounds.items():
        least = -(2**52) if objective.formula == "z_score" else 0
        if not least <= value < 2**52:
            wanted = "a finite number" if least else "0 or more"
            raise InputError(f"the bound on the {objective.name} must be {wanted}, not {value}")
    return bounds


def _steps(objective: Objective) -> str:
    """The integer in which `build_model` counts a whole objective. All but the last are whole."""
    return f"{objective.name}_steps"


def _add_limits(
    m: Any, shop: Shop, max_makespan: float | None, bounds: Mapping[Objective, float]
) -> None:
    if max_makespan is not None:
        makespan = m.makespan_steps if "makespan" in shop.objective_names else m.Cmax
        most = int(max_makespan * shop.steps_per_unit + 1e-6)
        m.epsilon = pyo.Constraint(expr=makespan <= most)
    for objective, value in bounds.items():
        if objective.whole:
            m.component(_steps(objective)).setub(math.floor(exactly(value) / objective.step))
        else:
            # The limit is a variable, so that its row is not empty if the objective is constant.
            m.other_limit = pyo.Var(bounds=(value, value))
            bounded = m.component(objective.name).expr
            m.other_within_limit = pyo.Constraint(expr=bounded <= m.other_limit)


def _written(m: Any, path: Path, as_lp: bool, names: list[str], aliases: dict[str, str]) -> str:
    """The text of the model with its one active objective."""

    def label(part: Any) -> str:
        block, index = part.parent_block(), part.index()
        index = () if index is None else index if isinstance(index, tuple) else (index,)
        words = [aliases.get(word, str(word)) for word in index]
        words = ["#0" if i == 0 and "0" in names else w for i, w in zip(index, words, strict=True)]
        prefix = "" if block in (m, None) else f"{block.parent_component().name}{block.index()}_"
        name = prefix + part.parent_component().local_name
        return f"{name}({','.join(words)})" if words else name

    if as_lp:
        WriterFactory("lp")(m, str(path), lambda _: True, {"labeler": label})
        return path.read_text()
    # PuLP knows the integers only by their markers, and GLPK rejects the section OBJSENSE.
    options = {"labeler": label, "skip_objective_sense": True}
    WriterFactory("mps", int_marker=True)(m, str(path), lambda _: True, options)
    # Some readers do not know the bounds that are made for integers, or take 10E20 as finite.
    text = re.sub(r"\n UI (BOUND \S+) 10E20", r"\n PL \1", path.read_text())
    return text.replace("\n LI BOUND", "\n LO BOUND").replace("\n UI BOUND", "\n UP BOUND")


def _lp_with_all(text: str, others: list[Objective], last: Objective) -> str:
    lines = ["Minimize multi-objectives"]
    for k, objective in enumerate([*others, last]):
        priority = len(others) + 1 - k
        lines.append(f" {objective.name}: Priority={priority} Weight=1 AbsTol=0 RelTol=0")
        if objective != last:
            lines.append(f"{plain(objective.step)!r} {_steps(objective)}")
    return re.sub(rf"(?m)^min *\n{last.name}:", "\n".join(lines), text, count=1)


def _mps_with_all(text: str, others: list[Objective], last: Objective, priorities: bool) -> str:
    rows = []
    for k, objective in enumerate([*others, last]):
        priority = len(others) + 1 - k
        rows.append(f" N  {objective.name}" + (f" {priority} 1 0 0" if priorities else ""))
    text = text.replace(f"\n N  {last.name}\n", "\n" + "\n".join(rows) + "\n", 1)
    for objective in others:
        column = f"\n     {_steps(objective)} "
        text = text.replace(
            column, f"{column}{objective.name} {plain(objective.step)!r}{column}", 1
        )
    return text
