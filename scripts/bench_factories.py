"""Time `auto` on permutation shops with factories or speeds, beside a plain ε loop on CP-SAT.

    python scripts/bench_factories.py cases --cases FOLDER     its large-factories*, large-speeds*
    python scripts/bench_factories.py small --public FOLDER    Naderi and Ruiz, up to 16 jobs
    python scripts/bench_factories.py ta001 --public FOLDER    Ta001 in 3 and in 4 factories
    python scripts/bench_factories.py twenty --public FOLDER   their other shops of 20 jobs
    python scripts/bench_factories.py large --public FOLDER    their shops of 50 jobs
    python scripts/bench_factories.py speeds --public FOLDER   the published shops with speeds

Naderi and Ruiz's shops have makespan against flow time. Compilation is left aside. Each run has a
process of its own, whose peak memory is shown. It is an error if a proved front differs from a
known one, from the loop's, or from a published least makespan. `--save FOLDER` keeps the results.
"""

import argparse
import csv
import logging
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

import milp_sched as ms
from milp_sched.fronts.dominance import nondominated
from milp_sched.models.assignment import Choices
from milp_sched.models.data import Data
from milp_sched.models.interval import IntervalModel

PARTS = {
    "cases": (["large-factories*.json", "large-speeds*.json"], 60),
    "small": (["distributed/I_*.txt"], 60),
    "ta001": (["distributed/Ta001_[34].txt"], 300),
    "twenty": (["distributed/Ta001_[27].txt", "distributed/Ta0[12]1_*.txt"], 300),
    "large": (["distributed/Ta0[345]1_*.txt"], 60),
    "speeds": (["speeds/ps*.txt", "speeds/I_*.txt"], 60),
}
"""Each part's files, and the seconds for a run."""
HEADINGS = "shop", "status", "points", "ends", "ε", "seconds", "CPU", "GB", "second proof", "loop"

Points = list[tuple[float, ...]]


def read(path: Path) -> ms.Instance:
    logging.disable(logging.WARNING)  # what the readers assume
    if path.parent.name == "distributed":
        return ms.read(path, objectives="makespan,flow_time")
    return ms.read(path)


def epsilon_loop(instance: ms.Instance, limit: float) -> tuple[Points, bool]:
    """Our own interval model in CP-SAT, with its defaults on two workers. Also says if it ended."""
    data, found, deadline = Data(instance.shop), [], time.perf_counter() + limit
    status = cp_model.OPTIMAL
    while status == cp_model.OPTIMAL:
        built, solver = IntervalModel(Choices(data), data.horizon, 1, {}), cp_model.CpSolver()
        first, second = built.objectives
        if found:
            built.model.add(first < found[-1][0])
        built.model.minimize(second)
        solver.parameters.num_workers = 2
        solver.parameters.max_time_in_seconds = max(0, deadline - time.perf_counter())
        if (status := solver.solve(built.model)) == cp_model.OPTIMAL:
            found.append((solver.value(first), solver.value(second)))
    a, b = instance.shop.objectives
    best = nondominated(*np.reshape(found, (-1, 2)).T)
    points = [(a.value(found[k][0]), b.value(found[k][1])) for k in best]
    return points, status == cp_model.INFEASIBLE


def require_same(points: Points, others: Points, path: Path, whose: str) -> None:
    if len(points) != len(others) or not np.allclose(points, others, rtol=0, atol=1e-6):
        sys.exit(f"{path.stem}: the front differs from {whose}")


def hold_against_known(front: ms.Front, path: Path) -> None:
    if front.status == "complete" and (known := path.with_suffix(".front.csv")).exists():
        rows = np.loadtxt(known, delimiter=",", skiprows=1, ndmin=2).tolist()
        require_same([point.objectives for point in front], rows, path, "the known one")
    if (values := path.with_name("values.csv")).exists():
        rows = csv.DictReader(values.read_text(encoding="utf-8").splitlines())
        row = next(row for row in rows if row["instance"] == path.stem)
        (best, bound), theirs = front.ends["makespan"], float(row["makespan"])
        if (bound or 0) > theirs or (row["status"] == "optimal" and best < theirs):
            sys.exit(f"{path.stem}: the published makespan {theirs} contradicts the result")


def run(path: Path, options: argparse.Namespace) -> list[object]:
    instance = read(path)
    ms.exact_front(ms.generate("flow-shop/4x2", rules="permutation"))  # pays for the imports
    settings = {"threads": options.threads, "memory": options.memory}
    settings["output"] = options.save and options.save / f"{path.stem}.json"
    began = time.process_time()
    front = ms.exact_front(instance, time_limit=options.limit, **settings)
    cpu, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    hold_against_known(front, path)
    points = [point.objectives for point in front]

    second = loop = ""
    if options.verify and front.status == "complete":
        began, settings["resume"] = time.perf_counter(), bool(options.save)
        again = ms.exact_front(instance, time_limit=options.verify, verify=True, **settings)
        require_same(points, [point.objectives for point in again], path, "the second proof's")
        second = f"{again.verified_by or 'none'}, {time.perf_counter() - began:.0f} s"
    if options.loop:
        began = time.perf_counter()
        theirs, finished = epsilon_loop(instance, options.loop)
        loop = f"open at {options.loop:g} s, with {len(theirs)} points"
        if finished:
            loop = f"{time.perf_counter() - began:.1f} s"
        if finished and front.status == "complete":
            require_same(points, theirs, path, "the loop's")
    ends = " to ".join(f"({a:.7g}, {b:.7g})" for a, b in (points[0], points[-1]))
    epsilon = "" if front.epsilon is None else f"{front.epsilon:.3f}"
    figures = (f"{value:.1f}" for value in (front.seconds, cpu, peak / 1e6))
    return [path.stem, front.status, len(points), ends, epsilon, *figures, second, loop]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--cases", type=Path, help="holds shops as JSON, and their .front.csv")
    parser.add_argument("--public", type=Path, help="holds distributed/ and speeds/")
    parser.add_argument("--only", nargs="+", default=[""], help="text that a name must hold")
    parser.add_argument("--save", type=Path, help="a folder for the results")
    parser.add_argument("--limit", type=float, help="seconds a run; 300 for 20 jobs, or else 60")
    parser.add_argument("--loop", type=float, default=30, help="seconds for the loop, or 0")
    parser.add_argument("--verify", type=float, default=0, help="seconds for a second proof")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--memory", type=float, default=3.5, help="gigabytes")
    options = parser.parse_args()
    patterns, limit = PARTS[options.part]
    options.limit = options.limit or limit
    source = "cases" if options.part == "cases" else "public"
    if (folder := getattr(options, source)) is None:
        parser.error(f"{options.part} needs --{source}")
    if options.save:
        options.save.mkdir(parents=True, exist_ok=True)
    ms.compile_kernels()
    print("|", " | ".join(HEADINGS), "|\n" + "| --- " * len(HEADINGS) + "|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for path in (path for pattern in patterns for path in sorted(folder.glob(pattern))):
            if any(text in path.stem for text in options.only):
                cells = pool.submit(run, path, options).result()
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
