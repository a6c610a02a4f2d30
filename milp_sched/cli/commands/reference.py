from typing import TYPE_CHECKING, Annotated

import typer

from milp_sched.cli.instance_options import takes_instance
from milp_sched.cli.output import AllFlag, CsvFlag, print_front, say

if TYPE_CHECKING:
    from milp_sched.problems import Instance


@takes_instance
def reference(
    instance: "Instance",
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="RESULT.json", help="Save the result.")
    ] = None,
    every: AllFlag = False,
    csv: CsvFlag = False,
) -> None:
    """Find the library's proven front for your own copy of an instance.

    It goes by the fingerprint, so the file's name and layout do not matter.

    Examples:
        milp-sched reference Mk04.fjs --objectives makespan,workload,max_workload -o front.json
    """
    from milp_sched.io.references import reference_front
    from milp_sched.io.results import save

    front = reference_front(instance)
    if output is not None:
        save(front, output)
    print_front(front, csv, every)
    if output is not None:
        say(f"wrote {output}")
