"""The memetic heuristic on job shops, factories, tariffs and the other wider rules.

python scripts/bench_memetic_wider.py [--seconds 10] [--seed 1] [--public FOLDER] [SECTION...]
"""

import argparse
import csv
import inspect
import re
import resource
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import moocore
import numpy as np
from bench_memetic_small import run_until, share_missed

import milp_sched as ms

Points = np.ndarray
Row = tuple[object, ...]
WORKLOADS = ["makespan", "workload", "max_workload"]
GENETIC = ("nsga2", "spea2", "nsga3", "moead")
LARGE = {
    "speeds": ("flow-shop/100x10", "permutation,speeds", "makespan,energy"),
    "speeds, factories": (
        "flow-shop/60x5",
        "permutation,factories,speeds,idle-between",
        "flow_time,energy",
    ),
    "buffers": ("flow-shop/80x6", "finite-buffers", "makespan,flow_time"),
    "deadlines": ("flow-shop/80x5", "deadlines", "makespan,tardiness"),
    "restarts": ("job-shop/30x10", "flexible,restarts", "makespan,energy"),
    "tariff": ("flow-shop/50x5", "tariff", "makespan,energy_cost"),
}
HUGE = {
    "job shop": ("job-shop/250x20", "flexible", "makespan,workload,max_workload"),
    "factories": ("flow-shop/500x10", "permutation,factories,speeds", "makespan,energy"),
    "buffers": ("flow-shop/500x10", "finite-buffers,deadlines", "makespan,tardiness"),
    "tariff": ("flow-shop/1000x5", "tariff,restarts", "makespan,energy_cost"),
}


def drawn(size: str, rules: str, objectives: str) -> ms.Instance:
    return ms.generate(size, seed=101, rules=rules.split(","), objectives=objectives.split(","))


def points_of(
    instance: ms.Instance, given: argparse.Namespace, algorithm: str = "memetic", **limit: int
) -> Points:
    """Fronts may be longer than a time limit would allow by default."""
    limits = limit or {"time_limit": given.seconds}
    front = ms.heuristic_front(
        instance, algorithm, seed=given.seed, threads=1, max_points=1000, **limits
    )
    return np.array([point.objectives for point in front]).reshape(-1, len(front.objective_names))


def published(path: Path) -> Points:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def volumes(*fronts: Points) -> list[float]:
    """Up to a tenth of the pooled front's range beyond its worst values."""
    pool = moocore.filter_dominated(np.vstack(fronts))
    corner = pool.max(axis=0) + np.maximum(np.ptp(pool, axis=0) / 10, 1)
    return [moocore.hypervolume(front, ref=corner) if len(front) else 0.0 for front in fronts]


def chosen(paths: Iterable[Path], given: argparse.Namespace) -> list[Path]:
    return sorted(path for path in paths if re.search(given.only, path.name))


def makespans(folder: Path, pattern: str, given: argparse.Namespace) -> Iterator[Row]:
    with open(folder / "values.csv") as file:
        known = {row["instance"]: float(row["makespan"]) for row in csv.DictReader(file)}
    yield "instance", "best known", "found", "above"
    gaps = []
    for path in chosen(folder.glob(pattern), given):
        found = points_of(ms.read(path, objectives=["makespan"]), given)[0, 0]
        gaps.append(found / known[path.stem] - 1)
        yield path.stem, f"{known[path.stem]:g}", f"{found:g}", f"{gaps[-1]:.2%}"
    yield "mean", "", "", f"{np.mean(gaps):.2%}"


def brandimarte(given: argparse.Namespace) -> Iterator[Row]:
    """The makespan over the best known, on Brandimarte's ten. Target: 1%."""
    return makespans(given.public / "flexible-job-shop", "Mk*.fjs", given)


def proved(given: argparse.Namespace) -> Iterator[Row]:
    """The true points of flexible job shops, for the makespan and both workloads. Target: 95%.

    It takes each file whose front the library holds. A run ends once it has found all points.
    """
    yield "instance", "true points", "found", "seconds"
    shares = []
    for path in chosen((given.public / "flexible-job-shop").glob("*.fjs"), given):
        instance = ms.read(path, objectives=WORKLOADS)
        try:
            true = np.array([point.objectives for point in ms.reference_front(instance)])
        except ms.InputError:
            continue
        miss = partial(share_missed, true)
        missed, seconds = run_until(instance, given.seed, given.seconds, miss)
        shares.append(1 - missed)
        yield path.stem, len(true), f"{shares[-1]:.0%}", f"{seconds:.1f}"
    yield "mean", "", f"{np.mean(shares):.1%}", ""


def flexible(given: argparse.Namespace) -> Iterator[Row]:
    """The hypervolume over that of the published fronts of such shops. Target: 1 on each."""
    yield "instance", "published points", "ours", "ratio"
    for path in chosen((given.public / "flexible-job-shop").glob("*.published.csv"), given):
        name, theirs = path.name.split(".")[0], published(path)
        found = points_of(ms.read(path.with_name(f"{name}.fjs"), objectives=WORKLOADS), given)
        yield name, len(theirs), len(found), f"{np.divide(*volumes(found, theirs)):.4f}"


def distributed(given: argparse.Namespace) -> Iterator[Row]:
    """The makespan over the best known, in factories with 20 and 50 jobs. Target: 0.5%."""
    return makespans(given.public / "distributed", "Ta*.txt", given)


def tariffs(given: argparse.Namespace) -> Iterator[Row]:
    """The hypervolume over that of the published fronts with 30 to 500 jobs. Target: 0.999."""
    yield "instance", "jobs", "published points", "ours", "ratio"
    ratios = []
    for path in chosen((given.public / "tariffs").glob("*.published.csv"), given):
        name, theirs = path.name.split(".")[0], published(path)
        instance = ms.read(path.with_name(f"Data_p{name}.txt"))
        found = points_of(instance, given)
        ratios.append(np.divide(*volumes(found, theirs)))
        yield name, len(instance.shop.names), len(theirs), len(found), f"{ratios[-1]:.4f}"
    yield "mean", "", "", "", f"{np.mean(ratios):.4f}"


def against(given: argparse.Namespace, rivals: Iterable[str], **limit: int) -> Iterator[Row]:
    for name, recipe in LARGE.items():
        if re.search(given.only, name):
            instance = drawn(*recipe)
            fronts = [points_of(instance, given, each, **limit) for each in ("memetic", *rivals)]
            *each, pool = volumes(*fronts, np.vstack(fronts))
            yield name, *limit.values(), *(f"{volume / pool:.3f}" for volume in each)


def large(given: argparse.Namespace) -> Iterator[Row]:
    """Each one's share of the pooled hypervolume on large shops. Target: ahead on each."""
    yield "shop", "memetic", *GENETIC
    yield from against(given, GENETIC)


def budgets(given: argparse.Namespace) -> Iterator[Row]:
    """The same at equal evaluations. Target: ahead of NSGA-II from 500 up."""
    yield "shop", "evaluations", "memetic", "nsga2"
    for evaluations in (500, 5000, 50_000):
        yield from against(given, ["nsga2"], evaluations=evaluations)


def huge(given: argparse.Namespace) -> Iterator[Row]:
    """Time and memory with 5,000 operations. The time includes checking the front."""
    yield "shop", "seconds", "peak MB so far, on Linux", "evaluations", "points"
    for name, recipe in HUGE.items():
        instance = drawn(*recipe)
        ms.heuristic_front(instance, evaluations=1)
        began = time.monotonic()
        front = ms.heuristic_front(instance, seed=given.seed, time_limit=given.seconds)
        seconds, peak = time.monotonic() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        yield name, f"{seconds:.1f}", peak // 1024, f"{front.evaluations:,}", len(front)


PUBLIC = brandimarte, proved, flexible, distributed, tariffs
SECTIONS = {section.__name__: section for section in (*PUBLIC, large, budgets, huge)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--public", type=Path, help="the folder of published instances")
    parser.add_argument("--only", default="", help="a pattern for the names of the instances")
    given = parser.parse_args()
    for section in map(SECTIONS.__getitem__, given.sections or SECTIONS):
        print(f"\n{inspect.getdoc(section)}\n")
        if section in PUBLIC and not given.public:
            print("skipped: give --public FOLDER")
            continue
        for number, row in enumerate(section(given)):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("| --- " * len(row) + "|")


if __name__ == "__main__":
    main()
