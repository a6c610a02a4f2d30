from typing import Annotated

import typer

from milp_sched.cli.output import CsvFlag, print_table


def instances(
    published: Annotated[
        bool,
        typer.Option(
            "--published", help="List the fronts that `reference` finds for published files."
        ),
    ] = False,
    csv: CsvFlag = False,
) -> None:
    """List the bundled instances and reference fronts.

    Examples:
        milp-sched instances
    """
    from milp_sched.io.bundled import bundled

    table = bundled(published=published)
    print_table(list(table.columns), table.itertuples(index=False), csv)
