from typing import Annotated

import typer

from milp_sched.cli.output import CsvFlag, print_table, say
from milp_sched.errors import InputError


def schedule(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result.")],
    point: Annotated[int, typer.Option(metavar="K", help="Which point, from 1.")] = 1,
    csv: CsvFlag = False,
) -> None:
    """Print the schedule of one point of a result."""
    from milp_sched.io.results import load
    from milp_sched.problems.schedule import Operation

    front = load(result)
    if not 1 <= point <= len(front):
        raise InputError(f"{result}: there is no point {point}; it has {len(front)}, from 1")
    chosen = front[point - 1]
    print_table(Operation._fields, chosen.schedule, csv)
    say(f"point {point} of {len(front)}: makespan {chosen.makespan}, cost {chosen.cost}")
