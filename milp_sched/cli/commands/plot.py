from typing import Annotated, Literal

import typer

from milp_sched.cli.output import say
from milp_sched.errors import InputError


def plot(
    results: Annotated[
        list[str], typer.Argument(metavar="RESULT...", help="Saved results, or files of points.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf.")
    ],
    kind: Annotated[
        Literal["front", "gantt", "convergence"] | None,
        typer.Option(help="What to draw.  [default: front, or gantt with --point]"),
    ] = None,
    point: Annotated[
        int | None, typer.Option(metavar="K", help="Draw the Gantt chart of this point, from 1.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="A title above the picture.")] = None,
    size: Annotated[
        tuple[float, float] | None, typer.Option(metavar="WIDTH HEIGHT", help="In inches.")
    ] = None,
) -> None:
    """Draw fronts, a Gantt chart or convergence curves."""
    from matplotlib import pyplot

    from milp_sched.io.files import require_writable
    from milp_sched.io.results import load_point
    from milp_sched.report import figures, plots

    figures.picture_format(output)
    require_writable(output)
    if size and not all(1 <= inches <= 40 for inches in size):
        raise InputError("--size must be from 1 to 40 inches each way")
    if point is not None and kind not in (None, "gantt"):
        raise InputError("--point applies only to a Gantt chart")
    pyplot.switch_backend("agg")
    if kind == "gantt" or point is not None:
        if len(results) > 1:
            raise InputError("a Gantt chart shows one schedule, so give one result")
        chosen, _ = load_point(results[0], 1 if point is None else point)
        plots.plot_gantt(chosen)
    else:
        (plots.plot_convergence if kind == "convergence" else plots.plot_front)(results)
    figure = pyplot.gcf()
    if title:
        figure.suptitle(figures.visible(title), **figures.literal(title))
    if size:
        figure.set_size_inches(size)
    figures.save_figure(figure, output)
    pyplot.close(figure)
    say(f"wrote {output}")
