from typing import TYPE_CHECKING, Annotated

import typer

from milp_sched.cli.instance_options import takes_instance
from milp_sched.cli.output import VIOLATION, CsvFlag, print_table, printable, say

if TYPE_CHECKING:
    from milp_sched.problems import Instance


@takes_instance
def check(
    instance: "Instance",
    schedule: Annotated[
        str, typer.Argument(metavar="SCHEDULE", help="A table as `schedule` prints one.")
    ],
    csv: CsvFlag = False,
) -> None:
    """Check anyone's schedule against an instance.

    It prints the objectives, or lists each violation and exits with 1.

    Examples:
        milp-sched check orders.xlsx schedule.csv
    """
    from milp_sched.validation.check import check

    verdict = check(instance, schedule)
    if csv:
        print_table(
            instance.shop.objective_names, [verdict.objectives] if verdict.objectives else [], True
        )
    for line in str(verdict).split("\n"):
        say(line) if csv else print(printable(line))
    if not verdict:
        raise typer.Exit(VIOLATION)
