from typing import TYPE_CHECKING, Annotated

from typer import Option

from milp_sched.cli.instance_options import takes_instance
from milp_sched.cli.output import CsvFlag, print_table

if TYPE_CHECKING:
    from milp_sched.problems import Instance


@takes_instance
def formulations(
    instance: "Instance",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each solve.")] = 60,
    csv: CsvFlag = False,
) -> None:
    """Compare the MILPs of an instance.

    HiGHS minimises each objective alone in each model. The table gives the model's size, the bound
    of its linear relaxation, and the bound, best value, nodes and seconds of branch and bound.

    Examples:
        milp-sched formulations paper-tafsp-1
    """
    from milp_sched.engines.milp.comparison import Trial, trials

    done: list[Trial] = []
    try:
        for trial in trials(instance, time_limit):
            done.append(trial)
    finally:  # Ctrl-C keeps the rows so far
        if done:
            print_table(Trial._fields, done, csv)
