"""A study's throughput on one worker and on two, and its overhead at 100 and 1,000 runs.

Every time is that of a whole `run_study`: starting workers, saving runs, tables, plots and page.
"""

import argparse
import tempfile
import time

import milp_sched as ms

SHARED = {"instances": ["boga/M1"], "reference": {"time_limit": 0}}


def nothing(instance, seed):
    return [(10 + seed % 7, 20), (30, 5 + seed % 3)]


def timed(study: dict, folder: str, workers: int) -> tuple[float, float]:
    """The seconds of a whole study, and the sum of those that its searches took."""
    began = time.perf_counter()
    runs = ms.run_study(SHARED | study, folder, workers=workers).runs
    assert (runs["status"] == "done").all()
    return time.perf_counter() - began, runs["seconds"].sum()


def throughput(scratch: str, seeds: int) -> None:
    study = {"algorithms": ["nsga2"], "seeds": seeds, "evaluations": 200_000}
    timed(study | {"seeds": 1, "evaluations": 500}, f"{scratch}/warm", 0)  # compiles the kernels
    walls = []
    for workers in (1, 2):
        wall, searching = timed(study, f"{scratch}/workers-{workers}", workers)
        print(f"{seeds} runs on {workers}: {wall:.1f} s; the searches add up to {searching:.1f} s")
        walls.append(wall)
    print(f"two workers give {walls[0] / walls[1]:.2f} times the throughput of one")


def overhead(scratch: str) -> None:
    for count in (1, 100, 300, 1000):  # the first only loads libraries
        study = {"algorithms": [nothing], "seeds": count}
        first, again = (timed(study, f"{scratch}/runs-{count}", 2)[0] for _ in range(2))
        print(f"{count} runs that do nothing: {first:.2f} s, and {again:.2f} s when all are kept")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="30 runs for throughput, not 200")
    parser.add_argument("--only", choices=["throughput", "overhead"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only != "overhead":
            throughput(scratch, 30 if arguments.quick else 200)
        if arguments.only != "throughput":
            overhead(scratch)


if __name__ == "__main__":
    main()
