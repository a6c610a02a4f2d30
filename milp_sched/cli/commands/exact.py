import shlex
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from milp_sched.cli.instance_options import ModelFile, takes_instance_or_model
from milp_sched.cli.output import (
    BAD_INPUT,
    INFEASIBLE,
    INTERRUPTED,
    PARTIAL,
    AllFlag,
    CsvFlag,
    print_front,
    say,
    table_lines,
)
from milp_sched.errors import InputError

if TYPE_CHECKING:
    from milp_sched.fronts.front import AnyFront
    from milp_sched.problems import Instance


@takes_instance_or_model
def exact(
    instance: "Instance | ModelFile",
    source: str,
    solver: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, highs, cbc, cpsat, dp, branch, bottleneck, permutation, tariff, "
            "relaxation, or a Pyomo solver.",
        ),
    ] = "auto",
    model: Annotated[
        str | None, Option(metavar="NAME", help="The MILP: strong (default) or paper.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="epsilon (default) or weighted-sum.")
    ] = None,
    step: Annotated[
        float | None,
        Option(metavar="T", help="Sample the front, this far apart in its first objective."),
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="A,B", help="One point: the least sum, with a weight for each objective."),
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for the whole run.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Cores to use; default all.")] = None,
    memory: Annotated[
        float | None, Option(metavar="GB", help="Memory for the compiled engines; default 3.")
    ] = None,
    warm_start: Annotated[
        bool | None,
        Option(
            "--warm-start/--no-warm-start",
            help="Start from the heuristic's front; the default, except with --model paper.",
        ),
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Prove the front again with a second engine.")
    ] = False,
    verify_with: Annotated[
        str | None, Option(metavar="NAME", help="As --verify, with this solver.")
    ] = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="RESULT.json", help="Save the result.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the file of -o.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Search on this Dask scheduler's workers.")
    ] = None,
    trace: Annotated[bool, Option("--trace", help="List each subproblem.")] = False,
    every: AllFlag = False,
    csv: CsvFlag = False,
) -> None:
    """Prove the Pareto front of an instance, or of a model in an LP, MPS or MOP file.

    Without --time-limit it runs until the front is proven. Ctrl-C ends it, and prints what it has
    found. Without -o, a run of over 10 seconds is saved in the current folder under a new name.

    Examples:
        milp-sched exact paper-tafsp-1 -o front.json
        milp-sched exact orders.xlsx --time-limit 60 -o front.json
        milp-sched exact knapsack.lp --verify
    """
    from milp_sched.cli.advice import Adviser
    from milp_sched.exact.run import exact_front
    from milp_sched.io.options import refuse
    from milp_sched.io.run_file import UNSAVED

    adviser = Adviser(source, output, time_limit)
    options: dict[str, Any] = {
        "solver": solver,
        "method": method,
        "step": step,
        "weights": None if weights is None else _numbers(weights),
        "time_limit": time_limit,
        "threads": threads,
        "verify": verify_with or verify,
        "output": output,
        "resume": resume,
        "scheduler": scheduler,
        "progress": True,
        "watch": adviser,
    }
    front: AnyFront
    if isinstance(instance, ModelFile):
        from milp_sched.own_model.run import pareto_front

        refuse("a model's file", model=model, memory=memory, warm_start=warm_start)
        front = pareto_front(instance.path, instance.objectives, **options)
    else:
        front = exact_front(instance, model=model, memory=memory, warm_start=warm_start, **options)
    kept = adviser.keeper.path if adviser.keeper and adviser.keeper.keep(front) else None
    if trace:
        say("\n".join(_trace_lines(front)) + "\n")
    try:
        print_front(front, csv, every)
    finally:
        if kept:
            name = shlex.quote(str(kept))
            say(f"kept in {name}")
            if front.status == "partial":
                say(f"to go on from there, add: -o {name} --resume")
    if any(note.startswith(UNSAVED) for note in front.notes):
        raise typer.Exit(BAD_INPUT)
    if front.interrupted or front.status == "partial":
        raise typer.Exit(INTERRUPTED if front.interrupted else PARTIAL)
    if front.status == "infeasible":
        raise typer.Exit(INFEASIBLE)


def _trace_lines(front: "AnyFront") -> list[str]:
    names = front.options.get("trace_order", front.objective_names)
    rows: list[tuple[object, ...]]
    if len(names) == 2:
        bounded = names[0] if front.of_model else front.options.get("bounded", "makespan")
        other = names[0] if bounded == names[1] else names[1]
        columns = [f"{bounded}_from", f"{bounded}_to", "answer", bounded, other]
        rows = [step[:8] for step in front.trace]
    else:
        columns, none = [*(f"{name}_to" for name in names), "answer", *names], [None] * len(names)
        rows = [
            (*step[:2], *(step.caps or none), step.answer, *(step.values or none), step.seconds)
            for step in front.trace
        ]
    numbered = [(k, *row) for k, row in enumerate(rows, 1)]
    return table_lines(["round", "engine", "minimise", *columns, "seconds"], numbered)


def _numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"--weights: expected numbers such as 0.7,0.3, not {text!r}") from None
