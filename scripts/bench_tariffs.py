"""Prove the fronts of Anghinolfi, Paolucci and Ronco's parallel machines under a tariff.

    python scripts/bench_tariffs.py FOLDER exact            those with published exact fronts
    python scripts/bench_tariffs.py FOLDER medium           up to 200 jobs
    python scripts/bench_tariffs.py FOLDER large --save OUT up to 500 jobs, keeping the results
    python scripts/bench_tariffs.py FOLDER 55 --second      one instance, with a second proof

FOLDER has the files Data_c1.txt, Data_p1.txt and Data_e1.txt of each instance, and its front as
1.front.csv if that is exact, or else as 1.published.csv. Beside `auto` runs a plain ε loop on
CP-SAT's model. The script fails if a published point or a second proof contradicts our claims.
"""

import argparse
import logging
import resource
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from baselines import cpsat_loop
from ortools.linear_solver import pywraplp

import milp_sched as ms
from milp_sched.engines import find_engine
from milp_sched.io.results import write_result

SECTIONS = ("exact", "medium", "large")
COLUMNS = ["instance", "jobs", "machines", "slots", "status", "points", "proven", "ε", "seconds"]
COLUMNS += ["GB", "published points", "of them on our front", "CP-SAT loop", "second proof"]
SECOND_PROOF = "verified by scip: a separately written model, which also counts equal jobs together"
Points = set[tuple[int, int]]


def raw(folder: Path, number: int) -> list[list[int]]:
    """The prices, times and powers, read without the package."""
    texts = ((folder / f"Data_{letter}{number}.txt").read_text() for letter in "cpe")
    return [[round(float(word)) for word in text.split()] for text in texts]


def section_of(folder: Path, number: int) -> str:
    if (folder / f"{number}.front.csv").exists():
        return "exact"
    return "medium" if len(raw(folder, number)[1]) <= 200 else "large"


def published(folder: Path, number: int) -> Points:
    (path,) = folder.glob(f"{number}.*.csv")
    return {(round(x), round(y)) for x, y in np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)}


def least_cost(folder: Path, number: int, cap: int, seconds: float) -> float:
    """By SCIP, on a model that shares no code with the engine, and uses none of its bounds."""
    prices, times, powers = raw(folder, number)
    jobs, machines = Counter(times), Counter(powers)
    solver = pywraplp.Solver.CreateSolver("SCIP")
    all_run = {p: solver.Constraint(count, count) for p, count in jobs.items()}
    for power, count in machines.items():
        room = [solver.Constraint(0, count) for _ in range(cap)]
        for p in jobs:
            for t in range(cap - p + 1):
                starts = solver.IntVar(0, count, "")
                solver.Objective().SetCoefficient(starts, power * sum(prices[t : t + p]))
                for row in (all_run[p], *room[t : t + p]):
                    row.SetCoefficient(starts, 1)
    solver.SetTimeLimit(max(1, int(1000 * seconds)))
    exactly = pywraplp.MPSolverParameters()
    exactly.SetDoubleParam(exactly.RELATIVE_MIP_GAP, 0)
    status = solver.Solve(exactly)
    if status not in (solver.OPTIMAL, solver.INFEASIBLE):
        raise TimeoutError
    return round(solver.Objective().Value()) if status == solver.OPTIMAL else np.inf


def second_proof(folder: Path, number: int, ours: Points, limit: float) -> str:
    """Our schedules are checked, so it is left to show that nothing is cheaper before each next."""
    began, points = time.perf_counter(), sorted(ours)
    caps = [makespan - 1 for makespan, _ in points] + [len(raw(folder, number)[0])]
    for cap, cost in zip(caps, [np.inf, *(cost for _, cost in points)], strict=True):
        try:
            if least_cost(folder, number, cap, limit - (time.perf_counter() - began)) != cost:
                return f"WRONG by {cap}"
        except TimeoutError:
            return f"agrees below {cap}"
    return f"{time.perf_counter() - began:.1f} s"


def baseline(instance: ms.Instance, limit: float) -> str:
    if not limit:
        return "not run"
    if find_engine("cpsat").refusal(instance):
        return "too large"
    run = cpsat_loop(instance, limit)
    return f"{run.seconds:.1f} s" if run.finished else f"{len(run.points)} points in {limit:g} s"


def measure(number: int, options: argparse.Namespace) -> list[object]:
    folder = options.folder
    instance = ms.read(folder / f"Data_c{number}.txt")
    output = options.save / f"tariffs-{number}.json" if options.save else None
    front = ms.exact_front(instance, time_limit=options.limit, threads=2, output=output)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    ours, theirs = {point.objectives for point in front}, published(folder, number)

    complete, status = front.status == "complete", front.status
    refuted = any(not any(a <= x and b <= y for a, b in front.lower) for x, y in theirs)
    if refuted or (complete and section_of(folder, number) == "exact" and ours != theirs):
        status = "WRONG"
    second = "not run"
    if options.second and complete:
        second = second_proof(folder, number, ours, options.second)
        if output and second.endswith(" s"):
            confirmed = replace(front, verified_by="scip", notes=(*front.notes, SECOND_PROOF))
            write_result(confirmed, output, keep=False)
    prices, times, powers = raw(folder, number)
    return [
        *(number, len(times), len(powers), len(prices), status, len(front)),
        sum(point.proven for point in front),
        "none" if front.epsilon is None else f"{front.epsilon:.4f}",
        *(f"{front.seconds:.1f}", f"{peak:.2f}", len(theirs), len(ours & theirs)),
        *(baseline(instance, options.baseline), second),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("which", nargs="*", default=SECTIONS, help="sections or instances' numbers")
    parser.add_argument("--limit", type=float, default=600, help="seconds for each front")
    parser.add_argument("--baseline", type=float, default=30, help="seconds for CP-SAT, or 0")
    parser.add_argument("--second", type=float, nargs="?", const=600, help="seconds for SCIP")
    parser.add_argument("--save", type=Path, help="a folder for the results")
    options = parser.parse_args()
    logging.getLogger("milp_sched").setLevel(logging.ERROR)
    if options.save:
        options.save.mkdir(parents=True, exist_ok=True)
    engine = find_engine("tariff")
    engine.load_kernels(ms.from_dict(engine.samples[0]))  # compiling is not timed

    print("|", " | ".join(COLUMNS), "|\n|" + " --- |" * len(COLUMNS))
    wrong = False
    for number in sorted(
        int(p.stem.removeprefix("Data_c")) for p in options.folder.glob("Data_c*")
    ):
        if {str(number), section_of(options.folder, number)} & set(options.which):
            line = " | ".join(map(str, measure(number, options)))
            print("|", line, "|", flush=True)
            wrong |= "WRONG" in line
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
