from milp_sched.cli.output import say
from milp_sched.cli.study_options import Run, print_frame, takes_study


@takes_study("TUNING.toml", "The factors and levels.")
def tune(file: str, run: Run, csv: bool) -> None:
    """Tune an algorithm's settings by a Taguchi array.

    It prints the effect of each level, and names the best. docs/studies.md shows the file.

    Examples:
        milp-sched tune tuning.toml -o tuned
    """
    from milp_sched.study.taguchi import tune

    result = run(tune)
    print_frame(result.effects, csv)
    best = ", ".join(f"{factor} = {value}" for factor, value in result.best.items())
    say(f"best: {best}; see {result.folder / 'report.html'}")
