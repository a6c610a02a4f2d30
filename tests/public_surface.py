"""What programs may rely on: names, arguments, attributes, commands, flags and columns.

`python tests/public_surface.py > tests/cases/public-surface-N.txt` records it for a release.
"""

import dataclasses
import inspect
import tempfile

import pyomo.environ as pyo
import typer

import milp_sched as ms
from milp_sched.cli import build_app


def _arguments(name, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name.startswith("_"):
            continue
        position = f" at {place}" * (p.kind is p.POSITIONAL_OR_KEYWORD)
        yield f"{name}({p.name}{position})"
        if p.default is not p.empty:
            yield f"{name}({p.name}) is optional"


def _attributes(name, value):
    kind = value if isinstance(value, type) else type(value)
    fields = getattr(kind, "model_fields", {})
    names = {*dir(value), *fields} - {*dir(ms.Instance.__mro__[-2]), *dir(tuple)}
    names |= (
        {f.name for f in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
    )
    return (f"{name}.{attribute}" for attribute in names if not attribute.startswith("_"))


def _python():
    for module, prefix in (ms, "ms"), (ms.metrics, "ms.metrics"):
        for name in module.__all__:
            yield f"{prefix}.{name}"
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield from _arguments(f"{prefix}.{name}", value)
            elif inspect.isclass(value) and value not in (ms.InputError, ms.Schedule):
                yield from _attributes(f"{prefix}.{name}", value)
    yield from _arguments("ms.Front", ms.Front)
    yield from _arguments("ms.Point", ms.Point)
    yield from _arguments("ms.Schedule", ms.Schedule)
    yield from (f"class {name}" for name in ms.instance_classes())
    yield from (f"bundled {name}" for name in ms.bundled()["name"])


def _commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        for parameter in command.params:
            flags = (*parameter.opts, *parameter.secondary_opts)
            yield from (f"milp-sched {name} {flag}" for flag in flags if flag.startswith("-"))


def _results():
    instance = ms.read("paper-tafsp-1")
    front = ms.exact_front(instance, solver="cpsat")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.f, m.g = pyo.Objective(expr=m.x), pyo.Objective(expr=1 - m.x)
    own = ms.pareto_front(m, [m.f, m.g])
    verdict = ms.check(instance, [])
    with tempfile.TemporaryDirectory() as folder:
        plan = {"instances": ["paper-tafsp-1"], "algorithms": ["nsga2", "spea2"], "seeds": 2}
        study = ms.run_study({**plan, "evaluations": 50}, folder, workers=0)
    values = {"schedule": front[0].schedule, "round": front.trace[0], "verdict": verdict}
    values |= {"violation": verdict.violations[0], "operation": next(iter(front[0].schedule))}
    values |= {"own front": own, "own point": own[0], "study": study}
    for name, value in {**values, "decoder": ms.decoder(instance)}.items():
        yield from _attributes(name, value)
    frames = {name: getattr(study, name) for name in ("runs", "summary", "tests", "references")}
    frames |= {"front": front.to_frame(), "schedule": front[0].schedule.to_frame()}
    frames |= {"compare": ms.compare(front, {"a": [front, front]}), "bundled": ms.bundled()}
    for name, frame in frames.items():
        yield from (f"column {column} of {name}" for column in frame.columns)
    for algorithm in (
        "nsga2",
        "spea2",
        "wbga",
        "n-wbga",
        "trga",
        "boga",
        "moga",
        "mpga",
        "enumerate",
    ):
        yield from (
            f"setting {s} of {algorithm}" for s in ms.algorithm_settings(instance, algorithm)
        )


def surface():
    return sorted({*_python(), *_commands(), *_results()})


if __name__ == "__main__":
    print("\n".join(surface()))
