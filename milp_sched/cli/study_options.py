"""The options and the output that `study` and `tune` share."""

from typing import TYPE_CHECKING, Annotated

import typer

from milp_sched.cli.output import print_table

if TYPE_CHECKING:
    import pandas as pd

Output = Annotated[
    str, typer.Option("--output", "-o", metavar="FOLDER", help="Where runs and tables are kept.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes: by default one for each core; 0 stays in this one."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Apply the file's [quick] table.")]


def print_frame(frame: "pd.DataFrame", as_csv: bool) -> None:
    """An undefined value is left blank, as in the folder's own files."""
    cells = frame.astype(object).where(frame.notna(), None)
    print_table(list(frame.columns), cells.itertuples(index=False), as_csv)
