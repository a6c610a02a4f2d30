"""Time `auto` on the public permutation flow shops, compilation aside.

    python scripts/bench_permutation.py 20x5        Taillard 1 to 10, makespan against flow time
    python scripts/bench_permutation.py 20x10       Taillard 11 to 20
    python scripts/bench_permutation.py larger      20x20, 50x5, and its first 25 and 30 jobs
    python scripts/bench_permutation.py makespan    the makespan alone of Taillard 11 to 20
    python scripts/bench_permutation.py objectives  three and four objectives, 12 to 20 jobs
    python scripts/bench_permutation.py due-dates   Liefooghe's 20x5, makespan against tardiness
    python scripts/bench_permutation.py earliness   makespan against earliness and tardiness
    python scripts/bench_permutation.py reach       20x10 and 20x20: VRF, fresh draws and Taillard
    python scripts/bench_permutation.py cut-short   what runs of 15 s and 60 s prove, up to 30 jobs
    python scripts/bench_permutation.py table       the bundled fronts beside the published ones

The names of `objectives` end with the number of objectives and the seed, as in 15x5-3-1, and those
of `earliness` with the kind of due dates and the seed. `due-dates` and the last three need
`--public FOLDER`. Each run has a process of its own, whose peak memory is shown.
It is an error if a front differs from one in `--fronts`, or if a published point lies below what
was proved. `--save FOLDER` keeps the results for `build_library.py --proved FOLDER`.
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

import milp_sched as ms

Named = Iterator[tuple[str, ms.Instance]]
Points = set[tuple[float, ...]]
PARTS = "20x5", "20x10", "larger", "makespan", "objectives", "earliness"
PUBLIC_PARTS = "due-dates", "reach", "cut-short", "table"
DUE_DATES = {"tight": (0.3, 0.9), "close": (0.7, 0.9), "spread": (0.2, 1.4), "loose": (1.0, 1.6)}
ENDS = {"first": 0, "last": -1}
HEADING = """\
| shop | result | seconds | CPU seconds | GB | first point | points | proven | gap | remarks |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |"""


def taillard(number: int) -> ms.Instance:
    return ms.generate(f"taillard/ta{number:03}", objectives="makespan,flow_time")


def with_due_dates(jobs: int, machines: int, objectives: int, seed: int) -> ms.Instance:
    """Times as Taillard draws them, and due dates from a job's own time to about the makespan."""
    random = np.random.default_rng([jobs, machines, seed])
    times = random.integers(1, 100, (jobs, machines))
    dues = random.integers(times.sum(axis=1), 60 * (jobs + machines))
    return ms.FlowShop(
        objectives=["makespan", "flow_time", "tardiness", "max_tardiness"][:objectives],
        permutation=True,
        stages=[ms.Stage()] * machines,
        jobs=[ms.Job(times=t, due=d) for t, d in zip(times.tolist(), dues.tolist(), strict=True)],
    )


def with_earliness(jobs: int, dates: str, seed: int) -> ms.Instance:
    """Five machines, weights from 1 to 5, and due dates as shares of about the makespan."""
    random = np.random.default_rng([jobs, 5, seed])
    times, length = random.integers(1, 100, (jobs, 5)).tolist(), 50 * (jobs + 5)
    low, high = (round(share * length) for share in DUE_DATES[dates])
    dues, weights = random.integers(low, high, jobs), random.integers(1, 6, (jobs, 2))
    return ms.FlowShop(
        objectives=["makespan", "earliness_tardiness"],
        permutation=True,
        stages=[ms.Stage()] * 5,
        jobs=[
            ms.Job(times=row, due=due, weight=late, earliness_weight=early)
            for row, due, (late, early) in zip(times, dues.tolist(), weights.tolist(), strict=True)
        ],
    )


def vrf(public: Path, size: str) -> tuple[str, ms.Instance]:
    path = public / "vrf" / f"VFR{size}_1_Gap.txt"
    return f"VFR{size}_1", ms.read(path, permutation=True, objectives=["makespan", "flow_time"])


def instances(part: str, public: Path) -> Named:
    for number in {"20x5": range(1, 11), "20x10": range(11, 21)}.get(part, ()):
        yield f"taillard-ta{number:03}", taillard(number)
    if part == "larger":
        for jobs in (25, 30):
            whole = taillard(31).to_dict()
            yield f"{jobs}x5", ms.FlowShop(**{**whole, "jobs": whole["jobs"][:jobs]})
        yield from ((f"taillard-ta{number:03}", taillard(number)) for number in (21, 31))
    if part == "makespan":
        yield from (
            (f"makespan-ta{k:03}", ms.generate(f"taillard/ta{k:03}")) for k in range(11, 21)
        )
    if part == "objectives":
        for jobs, machines, count, seed in product((12, 15, 18, 20), (5, 10), (3, 4), (1, 2)):
            yield f"{jobs}x{machines}-{count}-{seed}", with_due_dates(jobs, machines, count, seed)
    if part == "earliness":
        for jobs, dates, seed in product((10, 15, 18), DUE_DATES, (1, 2)):
            yield f"{jobs}x5-{dates}-{seed}", with_earliness(jobs, dates, seed)
    if part == "reach":
        yield from (vrf(public, size) for size in ("20_5", "20_10", "20_15", "20_20"))
        for machines, seed in product((10, 20), (1, 2, 3)):
            yield f"20x{machines}-2-{seed}", with_due_dates(20, machines, 2, seed)
        yield from ((f"taillard-ta{number:03}", taillard(number)) for number in range(21, 31))
    if part == "cut-short":
        yield from (vrf(public, size) for size in ("20_10", "20_20", "30_5"))
        yield from ((f"30x5-2-{seed}", with_due_dates(30, 5, 2, seed)) for seed in (1, 2, 3))
    if part == "due-dates":
        for path in sorted((public / "due-date-flow-shop").glob("020_05_*.txt")):
            yield path.stem, ms.read(path, permutation=True)


def listed(folder: Path | None, name: str) -> Points:
    """The points of the instance's CSV file in that folder, if there is one."""
    if folder is None or not (path := folder / f"{name.removeprefix('taillard-')}.csv").exists():
        return set()
    return set(map(tuple, np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).tolist()))


def published(options: argparse.Namespace, name: str, front: ms.Front) -> Points:
    points = listed(options.public and options.public / "flow-time-fronts", name)
    for first, second in points:
        if not any(x <= first and y <= second for x, y in front.lower):
            sys.exit(f"{name}: the published point {first}, {second} lies below the lower front")
    return points


def run(name: str, instance: ms.Instance, limit: float, options: argparse.Namespace) -> str:
    objectives = ",".join(instance.shop.formulas)
    first = ms.generate("flow-shop/4x2", rules="permutation", objectives=objectives)
    ms.exact_front(first, solver=options.solver)  # pays for the imports
    began = time.process_time()
    front = ms.exact_front(
        instance,
        solver=options.solver,
        time_limit=limit,
        threads=options.threads,
        memory=options.memory,
        output=options.save and options.save / f"{name}.json",
    )
    points, theirs = {point.objectives for point in front}, published(options, name, front)
    if front.status == "complete" and (known := listed(options.fronts, name)) and known != points:
        sys.exit(f"{name}: the front differs from the known one")
    cpu, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    remarks = [f"{len(points & theirs)} of {len(theirs)} published"] if theirs else []
    if listed(options.fronts, name) == points:
        remarks.append("as known")
    costs = (f"{value:.1f}" for value in (front.seconds, cpu, peak / 1e6))
    proven = sum(point.proven for point in front)
    if front.status != "complete":
        remarks += [f"{end} point proven" for end, k in ENDS.items() if front[k].proven]
    found = front[0].objectives, len(front), proven, f"{front.gap:.1%}", "; ".join(remarks)
    return f"| {' | '.join(map(str, (name, front.status, *costs, *found)))} |"


def table(options: argparse.Namespace) -> None:
    """The rows of the table in docs/benchmarks.md."""
    for name in (name for name in ms.bundled()["name"] if name.startswith("taillard-")):
        front = ms.load(name)
        points, theirs = {point.objectives for point in front}, published(options, name, front)
        ends = (f"{first}, {second}" for first, second in (min(points), max(points)))
        cells = f"`{name}`", *ends, len(points), len(theirs), len(points & theirs)
        print("|", " | ".join(map(str, cells)), "|")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=PARTS + PUBLIC_PARTS)
    parser.add_argument("--only", nargs="+", default=[""], help="text that a name must hold")
    parser.add_argument("--public", type=Path, help="has flow-time-fronts, due-date-flow-shop, vrf")
    parser.add_argument("--fronts", type=Path, help="holds known fronts, such as ta001.csv")
    parser.add_argument("--save", type=Path, help="a folder for the results")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--limit", type=float, default=300, help="seconds a run")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--memory", type=float, help="gigabytes, if not as many as by default")
    options = parser.parse_args()
    if options.part in PUBLIC_PARTS and options.public is None:
        parser.error(f"{options.part} needs --public")
    if options.part == "table":
        return table(options)
    if options.save:
        options.save.mkdir(parents=True, exist_ok=True)
    ms.compile_kernels()
    limits = (15, 60) if options.part == "cut-short" else (options.limit,)
    print(HEADING)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for (name, instance), limit in product(instances(options.part, options.public), limits):
            if any(text in name for text in options.only):
                print(pool.submit(run, name, instance, limit, options).result(), flush=True)


if __name__ == "__main__":
    main()
