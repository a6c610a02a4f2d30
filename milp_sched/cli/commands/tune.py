import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from milp_sched.cli.output import CsvFlag, say
from milp_sched.cli.study_options import Output, Quick, Scheduler, Workers, print_frame


def tune(
    file: Annotated[str, typer.Argument(metavar="TUNING.toml", help="The factors and levels.")],
    output: Output,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quick: Quick = False,
    csv: CsvFlag = False,
) -> None:
    """Tune an algorithm's settings by a Taguchi array, and print each level's effect."""
    from milp_sched.study.taguchi import tune

    with redirect_stdout(sys.stderr):  # a function of the user may print
        result = tune(
            file, output, workers=workers, scheduler=scheduler, quick=quick, progress=True
        )
    print_frame(result.effects, csv)
    best = ", ".join(f"{factor} = {value}" for factor, value in result.best.items())
    say(f"best: {best}; see {result.folder / 'report.html'}")
