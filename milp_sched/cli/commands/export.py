from typing import TYPE_CHECKING, Annotated

from typer import Option

from milp_sched.cli.instance_options import takes_instance
from milp_sched.cli.output import say
from milp_sched.errors import InputError

if TYPE_CHECKING:
    from milp_sched.problems import Instance


@takes_instance
def export(
    instance: "Instance",
    output: Annotated[
        str, Option("--output", "-o", metavar="MODEL.lp", help="An .lp, .mps, .mop or .tex file.")
    ],
    model: Annotated[str, Option(metavar="NAME", help="strong or paper.")] = "strong",
    minimise: Annotated[
        str | None, Option(metavar="NAME", help="Write only this objective. cost is the second.")
    ] = None,
    max_makespan: Annotated[
        float | None, Option(metavar="T", help="Bound the makespan, as one subproblem does.")
    ] = None,
    bound: Annotated[
        str | None,
        Option(metavar="VALUE", help="Bound the other objective, or several as A=40,B=7."),
    ] = None,
    multi_objective: Annotated[
        bool, Option("--multi-objective", help="State all objectives as CPLEX and Gurobi do.")
    ] = False,
) -> None:
    """Write the MILP of an instance as LP, MPS, MOP or LaTeX.

    `milp-sched exact` gives the whole front from the first three, and a plain solver minimises the
    last objective. A .tex file states the model in indexed form, for pdflatex.

    Examples:
        milp-sched export paper-tafsp-1 -o model.lp
        milp-sched export paper-tafsp-1 --model paper -o model.tex
    """
    from milp_sched.engines.milp.export import export

    export(
        instance,
        output,
        model=model,
        minimise=minimise,
        max_makespan=max_makespan,
        bound=None if bound is None else _bounds(bound),
        multi_objective=multi_objective,
    )
    say(f"wrote {output}")


def _bounds(text: str) -> float | dict[str, float]:
    try:
        if "=" not in text:
            return float(text)
        pairs = (part.split("=") for part in text.split(","))
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"--bound: expected a number or NAME=NUMBER, not {text!r}") from None
