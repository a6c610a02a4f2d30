"""A study's throughput on one worker and on two, and its overhead at 100 and 1,000 runs.

Every time is that of a whole `run_study`: starting workers, saving runs, tables, plots and page.
"""

import argparse
import tempfile
import time

import milp_sched as ms


def nothing(instance, seed):
    return [(10 + seed % 7, 20), (30, 5 + seed % 3)]


def timed(study: dict, workers: int) -> tuple[float, float]:
    """The seconds of a study in a new folder, and of running it again there."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            began = time.perf_counter()
            runs = ms.run_study(study, folder, workers=workers).runs
            seconds.append(time.perf_counter() - began)
            assert (runs["status"] == "done").all()
    return seconds[0], seconds[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50 runs for throughput, not 200")
    seeds = 25 if parser.parse_args().quick else 100
    shared = {"instances": ["boga/M1"], "reference": {"time_limit": 0}}
    work = {**shared, "algorithms": ["nsga2", "spea2"], "seeds": seeds, "evaluations": 150_000}
    timed({**work, "seeds": 2, "evaluations": 500}, 0)  # compiles the kernels
    one, two = (timed(work, workers)[0] for workers in (1, 2))
    print(f"{2 * seeds} runs: one worker {one:.1f} s, two {two:.1f} s, ratio {one / two:.2f}")
    for count in (100, 300, 1000):
        first, again = timed({**shared, "algorithms": [nothing], "seeds": count}, 2)
        print(f"{count} runs that do nothing: {first:.2f} s, and {again:.2f} s when all are kept")


if __name__ == "__main__":
    main()
