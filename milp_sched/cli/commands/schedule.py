import sys
from typing import TYPE_CHECKING, Annotated

import typer

from milp_sched.cli.output import CsvFlag, print_table, say
from milp_sched.cli.point_options import AtMostOption, PointOption, load_chosen

if TYPE_CHECKING:
    from milp_sched.shop.schedule import Schedule


def schedule(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result.")],
    point: PointOption = None,
    at_most: AtMostOption = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it as .xlsx or .csv."),
    ] = None,
    csv: CsvFlag = False,
) -> None:
    """Print or write the schedule of one point of a result.

    It takes the first point unless told otherwise. A file has your names of stages and machines,
    the setups, due dates and lateness, and a list for each machine.

    Examples:
        milp-sched schedule front.json --point 2
        milp-sched schedule front.json --point knee -o schedule.xlsx
        milp-sched schedule front.json --at-most makespan=480 -o schedule.csv
    """
    from milp_sched.fronts.point import schedule_of
    from milp_sched.io.schedule_writer import write_schedule

    front, k = load_chosen(result, point, at_most)
    chosen = schedule_of(front[k])
    if output is not None:
        write_schedule(front[k], output)
    if output is None or csv:
        _print(chosen, csv)
    unit = chosen.instance.shop.time_unit
    values = zip(front.objective_names, front[k].objectives, strict=True)  # a model has its own
    summary = ", ".join(f"{name} {value}" for name, value in values)
    if unit:
        summary += f"; times in {unit}"
    say(f"point {k + 1} of {len(front)}: {summary}")
    if output is not None:
        say(f"wrote {output}")


def _print(schedule: "Schedule", as_csv: bool) -> None:
    """A person at a terminal gets the names of stages and machines, and a program their numbers."""
    from milp_sched.shop.labels import machine_name, place_names
    from milp_sched.shop.schedule import schedule_columns

    shop, by_name = schedule.instance.shop, sys.stdout.isatty() and not as_csv
    rows = [list(line) for line in schedule]
    for row in rows if by_name else ():
        if shop.is_job_shop:
            row[2] = machine_name(shop, 1, row[2]) or row[2]
        else:
            row[1:3] = place_names(shop, *row[1:3])
    print_table(schedule_columns(shop), rows, as_csv)
