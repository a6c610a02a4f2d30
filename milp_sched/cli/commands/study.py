import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from milp_sched.cli.output import INTERRUPTED, CsvFlag, say
from milp_sched.cli.study_options import Output, Quick, Scheduler, Workers, print_frame
from milp_sched.errors import InputError

_SHOWN = ["instance", "algorithm", "reference", "runs", "er", "gd", "hypervolume_ratio", "seconds"]


def study(
    file: Annotated[str, typer.Argument(metavar="STUDY.toml", help="What to run.")],
    output: Output,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quick: Quick = False,
    csv: CsvFlag = False,
) -> None:
    """Run instances × algorithms × seeds, and write tables, tests, plots and a report."""
    from milp_sched.study.run import run_study

    with redirect_stdout(sys.stderr):  # a function of the user may print
        result = run_study(
            file, output, workers=workers, scheduler=scheduler, quick=quick, progress=True
        )
    print_frame(result.summary if csv else result.summary[_SHOWN], csv)
    counts = result.runs["status"].value_counts()
    facts = ", ".join(f"{count} {status}" for status, count in counts.items())
    kept = f" ({result.kept} kept from before)" if result.kept else ""
    say(f"runs: {facts}{kept}; see {result.folder / 'report.html'}")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if "done" not in counts:
        raise InputError(f"{file}: every run failed; {result.folder / 'runs.csv'} says why")
