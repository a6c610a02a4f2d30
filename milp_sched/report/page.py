"""One self-contained page on which to pick a point of a front and see its schedule."""

import logging
from collections.abc import Iterable
from html import escape
from typing import Any

from milp_sched.errors import InputError
from milp_sched.fronts.distance import in_words
from milp_sched.fronts.front import AnyFront
from milp_sched.io.citation import cite
from milp_sched.io.files import PathLike, require_writable, suffix_among, write_text
from milp_sched.io.summary import summary
from milp_sched.problems import Instance
from milp_sched.report import html
from milp_sched.report.page_data import front_data, gantt_data, variable_data
from milp_sched.shop.labels import (
    objective_labels,
    objective_units,
    objective_words,
)
from milp_sched.shop.schedule import Schedule
from milp_sched.validation.candidates import Comparison, read_comparison
from milp_sched.validation.compare import by_candidate, compare_runs
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import Run

_OF_A_MODEL = (
    "From a Pyomo model, which may differ from this instance: {}. What is proven of a model's "
    "front holds for that model alone."
)


def write_report(results: Any, path: PathLike, *, title: str = "Pareto front") -> None:
    """Write an HTML page that works offline.

    `results` is a Front or a saved result, or a list of them, or a mapping from names to them,
    all of one instance. Points without schedules, as `compare` takes them, may stand beside them.
    Several add the table of indicators, against a complete front or else their pooled one.
    The front of a model from `build_model` may be among them, and then there is no such table.
    A point of a model that has no schedule shows its variables.
    """
    suffix_among(path, (".html", ".htm"))
    require_writable(path)
    comparison = read_comparison(results)
    comparison.require_one_instance()
    if len(comparison.instances) > 1:
        raise InputError(f"a report shows one instance, not {len(comparison.instances)}")
    runs = {
        name if len(group) == 1 else f"{name}, run {k}": run
        for name, group in comparison.candidates.items()
        for k, run in enumerate(group, 1)
    }
    fronts = {name: run.front for name, run in runs.items() if run.front is not None}
    models = [name for name, run in runs.items() if run.of_model and run.problem]
    if not fronts:
        raise InputError("a report needs a result, which has schedules; `plot` draws bare points")
    instance = next((run.problem for run in runs.values() if run.problem), None)
    scripts = ["gantt", "energy", "jobs", "download"] if instance else []
    pictures = {name: html.asset(f"{name}.html") for name in ("front", "gantt")}
    body = [
        f"<p>{escape(summary(instance))}</p>" if instance else "",
        _paragraphs([_OF_A_MODEL.format(", ".join(models))], "distance") if models else "",
        _distances(fronts),
        html.asset("page.html").format(**pictures),
        _indicators(comparison) if len(runs) > 1 and not models else "",
        _runs(fronts),
        _statements(fronts),
        html.data_element(_data(instance, runs, comparison.objectives)),
    ]
    page = html.document(title, "\n".join(body), ["common", "front", *scripts, "page"])
    write_text(path, page, keep=True)


def _paragraphs(lines: Iterable[str], kind: str) -> str:
    return "".join(f'<p class="{kind}">{escape(line)}</p>' for line in lines)


def _distances(fronts: dict[str, AnyFront]) -> str:
    """How far off each partial result may be."""
    lines = [
        f"{name} is partial: {in_words(front.ends, front.epsilon)}."
        for name, front in fronts.items()
        if front.status == "partial" and front.points
    ]
    meaning = (
        "Each objective has its best value found, and a bound that no solution beats. For any "
        "solution, some point is within the factor epsilon of it in every objective."
    )
    return _paragraphs(lines, "distance") + _paragraphs([meaning] if lines else [], "hint")


def _indicators(comparison: Comparison) -> str:
    runs = (run for each in comparison.candidates.values() for run in each)
    complete = [run for run in runs if run.status == "complete"]
    table = by_candidate(compare_runs(comparison._replace(reference=complete[:1])))
    for warning in table.attrs["warnings"]:
        logging.getLogger("milp_sched").warning("warning: %s", warning)
    rows = html.table(["name", *table.columns], table.itertuples())
    notes = _paragraphs(table.attrs["warnings"], "warning") + _paragraphs(
        table.attrs["terms"], "hint"
    )
    return f'<section id="indicators"><h2>Indicators</h2>{rows}{notes}</section>'


def _runs(fronts: dict[str, AnyFront]) -> str:
    columns = ["name", "status", "solver", "points", "proven", "gap (%)", "seconds"]
    rows = [
        [
            *(name, front.status, front.solver, len(front), sum(p.proven for p in front)),
            None if front.gap is None else round(100 * front.gap, 2),
            round(front.seconds, 2),
        ]
        for name, front in fronts.items()
    ]
    notes = (f"{name}: {note}" for name, front in fronts.items() for note in front.notes)
    content = html.table(columns, rows) + _paragraphs(notes, "hint")
    return f'<section id="runs"><h2>Runs</h2>{content}</section>'


def _statements(fronts: dict[str, AnyFront]) -> str:
    lines = (f"{name}: {cite(f)}" if len(fronts) > 1 else cite(f) for name, f in fronts.items())
    return f'<section id="statements"><h2>To cite</h2>{_paragraphs(lines, "hint")}</section>'


def _data(
    instance: Instance | None, runs: dict[str, Run], objectives: Objectives
) -> dict[str, Any]:
    data, units, words = front_data(runs, objectives), {}, {}
    groups = [_schedules(run) for run in runs.values()]
    for series, run, group in zip(data["series"], runs.values(), groups, strict=True):
        if run.front is not None and group is None:
            series |= variable_data(run.front)
    if instance is not None:
        shared, charts = gantt_data(instance, (group or [] for group in groups))
        data |= shared
        for series, group, chart in zip(data["series"], groups, charts, strict=True):
            if group:
                series |= chart
        shop = instance.shop
        units = dict(zip(objective_labels(shop), objective_units(shop), strict=True))
        words = dict(zip(objective_labels(shop), objective_words(shop), strict=True))
    named = zip(objectives.names or (), objectives.labels, strict=False)
    data["objectives"] = [words.get(label, name.replace("_", " ")) for name, label in named]
    data["units"] = [units.get(label) for label in objectives.labels]
    return data


def _schedules(run: Run) -> list[Schedule] | None:
    """One for each point, unless some point has none."""
    if run.front is None or run.problem is None:
        return None
    schedules = [point.schedule for point in run.front if point.schedule]
    return schedules if len(schedules) == len(run.front) else None
