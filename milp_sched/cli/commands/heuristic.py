import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from milp_sched.cli.instance_options import takes_instance
from milp_sched.cli.output import (
    BAD_INPUT,
    INTERRUPTED,
    PARTIAL,
    AllFlag,
    CsvFlag,
    print_front,
    print_table,
    say,
)
from milp_sched.errors import InputError

if TYPE_CHECKING:
    from milp_sched.problems import Instance


def _list_settings(asked: bool) -> None:
    if asked:
        from milp_sched.heuristics.catalogue import described_settings

        print_table(["setting", "of", "meaning"], described_settings(), False)
        raise typer.Exit


@takes_instance
def heuristic(
    instance: "Instance",
    source: str,
    algorithm: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="memetic; a GA: nsga2, nsga3, moead, spea2, or for two objectives only wbga, "
            "n-wbga, trga, boga, moga or mpga; or enumerate, to try all the GAs' chromosomes.",
        ),
    ] = "memetic",
    seed: Annotated[int, typer.Option(metavar="N", help="Of the random numbers.")] = 1,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after S seconds.")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N evaluations.")
    ] = None,
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N generations.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a setting; may be repeated."),
    ] = None,
    list_settings: Annotated[
        bool,
        typer.Option(
            "--list-settings", callback=_list_settings, is_eager=True, help="List the settings."
        ),
    ] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="The most to use.")] = None,
    max_points: Annotated[
        int | None, typer.Option(metavar="N", help="Thin a longer front evenly to N points.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Record hypervolume against evaluations.")
    ] = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="RESULT", help="Save it as JSON.")
    ] = None,
    every: AllFlag = False,
    csv: CsvFlag = False,
) -> None:
    """Find an approximate front, for a shop of any size.

    Any limit given replaces the algorithm's own count. Without -o, a run of over 10 seconds is
    saved in the current folder under a new name.

    Examples:
        milp-sched heuristic orders.xlsx --time-limit 60 -o front.json
        milp-sched heuristic paper-tafsp-1 --algorithm nsga2 --seed 2
    """
    from milp_sched.cli.keeping import Keeper
    from milp_sched.heuristics.catalogue import resolve
    from milp_sched.heuristics.run import heuristic_front
    from milp_sched.io.run_file import UNSAVED

    settings = _settings(changes or [])
    resolve(instance, algorithm, settings, generations)  # refuses `--set seed=2` and the like
    front = heuristic_front(
        instance,
        algorithm,
        seed=seed,
        time_limit=time_limit,
        evaluations=evaluations,
        generations=generations,
        threads=threads,
        max_points=max_points,
        history=history,
        output=output,
        progress=True,
        **settings,
    )
    keeper = Keeper(source)
    kept = output is None and keeper.keep(front)
    try:
        print_front(front, csv, every)
    finally:
        if kept:
            say(f"kept in {shlex.quote(str(keeper.path))}")
    if any(note.startswith(UNSAVED) for note in front.notes):
        raise typer.Exit(BAD_INPUT)
    if output is not None:
        say(f"wrote {output}")
    if front.interrupted:
        raise typer.Exit(INTERRUPTED)
    if not front.points:
        raise typer.Exit(PARTIAL)


def _settings(changes: list[str]) -> dict[str, str]:
    settings = {}
    for change in changes:
        name, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {change!r}")
        settings[name.strip().replace("-", "_")] = value.strip()
    return settings
