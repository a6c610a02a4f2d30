import typer

from milp_sched.cli.output import INTERRUPTED, say
from milp_sched.cli.study_options import Run, print_frame, takes_study
from milp_sched.errors import InputError


@takes_study("STUDY.toml", "What to run.")
def study(file: str, run: Run, csv: bool) -> None:
    """Run and compare algorithms over many instances and seeds.

    It writes tables, significance tests, plots and a report to a folder. Run it again, and it does
    only what is missing or has changed. A STUDY.toml needs only the keys `instances` and
    `algorithms`, which docs/studies.md describes. The exit code
    is 0 unless every run failed or the study was stopped.

    Examples:
        milp-sched study study.toml -o results
    """
    from milp_sched.study.run import run_study

    result = run(run_study)
    shown = ["instance", "algorithm", "reference", "runs", *result.indicators]
    if result.summary["seconds"].notna().any():
        shown.append("seconds")
    print_frame(result.summary if csv else result.summary[shown], csv)
    counts = result.runs["status"].value_counts()
    facts = ", ".join(f"{count} {status}" for status, count in counts.items())
    kept = f" ({result.kept} kept from before)" if result.kept else ""
    say(f"runs: {facts}{kept}; see {result.folder / 'report.html'}")
    for algorithm, runs in result.runs.groupby("algorithm", sort=False):
        if len(errors := runs["error"].dropna()):
            failed = f"{len(errors)} of {len(runs)} runs failed"
            say(f"{algorithm}: {failed}; the first: {errors.iloc[0]}")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if "done" not in counts:
        raise InputError(f"{file}: every run failed; {result.folder / 'runs.csv'} says why")
