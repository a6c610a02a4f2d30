"""The options and the output that `study` and `tune` share."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from milp_sched.cli.output import CsvFlag, print_table

if TYPE_CHECKING:
    import pandas as pd

Run = Callable[[Callable[..., Any]], Any]
"""Calls `run_study` or `tune` with what the user gave, and returns its result."""

Body = Callable[[str, Run, bool], None]

_WORKERS = "Processes: by default one for each core; 0 stays in this one."


def takes_study(metavar: str, help: str) -> Callable[[Body], Callable[..., None]]:
    """Make a command of a function of the file, a `Run`, and whether to print CSV."""

    def decorate(body: Body) -> Callable[..., None]:
        def command(
            file: Annotated[str, Argument(metavar=metavar, help=help)],
            output: Annotated[
                str,
                Option("--output", "-o", metavar="FOLDER", help="Where runs and tables are kept."),
            ],
            workers: Annotated[int | None, Option(metavar="N", help=_WORKERS)] = None,
            scheduler: Annotated[
                str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
            ] = None,
            quick: Annotated[
                bool, Option("--quick", help="Apply the file's [quick] table.")
            ] = False,
            csv: CsvFlag = False,
        ) -> None:
            def run(work: Callable[..., Any]) -> Any:
                options = {"workers": workers, "scheduler": scheduler, "quick": quick}
                with redirect_stdout(sys.stderr):  # a function of the user may print
                    return work(file, output, progress=True, **options)

            body(file, run, csv)

        command.__name__, command.__doc__ = body.__name__, body.__doc__
        return command

    return decorate


def print_frame(frame: "pd.DataFrame", as_csv: bool) -> None:
    """An undefined value is left blank, as in the folder's own files."""
    cells = frame.astype(object).where(frame.notna(), None)
    print_table(list(frame.columns), cells.itertuples(index=False), as_csv)
