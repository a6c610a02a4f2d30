"""How schedules and fronts show in a notebook: the report's picture in a frame, and a table."""

from collections.abc import Sequence
from html import escape
from typing import Any

from milp_sched.fronts.front import AnyFront
from milp_sched.report import html
from milp_sched.report.page_data import front_data, gantt_data
from milp_sched.report.shapes import COLOURS
from milp_sched.shop import timeline
from milp_sched.shop.labels import (
    in_unit,
    objective_headings,
    objective_labels,
    place_names,
    values_in_words,
)
from milp_sched.shop.schedule import Schedule, schedule_columns
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import run_of

_EDGE_ROWS = 6
"""A long table keeps so many rows at each end."""


def front_html(front: AnyFront) -> str:
    """A picture and a table of the points."""
    names, picture = front.names, ""
    if front.instance is not None and not front.of_model:
        shop = front.instance.shop
        of_papers = "cost" in shop.objective_names  # it is called what the picture calls it
        names = objective_labels(shop) if of_papers else objective_headings(shop)
    if front.points:
        data = front_data({front.solver or "front": run_of(front)}, Objectives.of_front(front))
        picture = _picture("front", data)
    rows = [(k, *p.objectives, "yes" if p.proven else "no") for k, p in enumerate(front, 1)]
    return _display(repr(front)[1:-1], picture, ["point", *names, "proven"], rows)


def schedule_html(schedule: Schedule) -> str:
    """A Gantt chart, and a table of the operations."""
    shop = schedule.instance.shop
    heading = f"Schedule with {values_in_words(shop, schedule.objectives)}"
    columns = [
        in_unit(name, shop.time_unit) if name in ("start", "end") else name
        for name in schedule_columns(shop)
    ]
    rows = []
    for job, step, number, *rest in schedule:
        stage, machine = place_names(shop, 1 if shop.is_job_shop else step, number)
        rows.append((job, step if shop.is_job_shop else stage, machine, *rest))
    if refusal := timeline.SCOPE.refusal(shop):
        return _display(f"{heading}. The Gantt chart {refusal}.", "", columns, rows)
    shared, (chart,) = gantt_data(schedule.instance, [[schedule]])
    data = {**shared, "colours": COLOURS, "series": [{**chart, "points": [schedule.objectives]}]}
    return _display(heading, _picture("gantt", data), columns, rows)


def _picture(name: str, data: dict[str, Any]) -> str:
    """The frame keeps the page's styles and names apart from the notebook's."""
    body = f'<div id="picture">{html.asset(f"{name}.html")}</div>{html.data_element(data)}'
    scripts = ("gantt", "energy") if name == "gantt" else (name,)
    page = escape(html.document("", body, ("common", *scripts, "notebook")))
    size = 'width="100%" height="440" style="border:0"'
    return f'<iframe title="{name} chart" {size} srcdoc="{page}"></iframe>'


def _display(
    heading: str, picture: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> str:
    if len(rows) > 3 * _EDGE_ROWS:
        rows = [*rows[:_EDGE_ROWS], ["…"] * len(columns), *rows[-_EDGE_ROWS:]]
    cells = [[str(round(v, 6)) if isinstance(v, float) else v for v in row] for row in rows]
    # The classes keep MathJax from reading a name such as $x$ as mathematics.
    plain = 'class="tex2jax_ignore mathjax_ignore"'
    return f"<div {plain}><p>{escape(heading)}</p>{picture}{html.table(columns, cells)}</div>"
