"""Check job shops, factories, speeds, buffers, deadlines and tariffs against others' answers.

    python scripts/bench_wider_shops.py CASES PUBLIC              all five sections
    python scripts/bench_wider_shops.py CASES PUBLIC named        each shop with a known front
    python scripts/bench_wider_shops.py CASES PUBLIC lists        the shops of the .jsonl files
    python scripts/bench_wider_shops.py CASES PUBLIC ends         both ends, beside PyJobShop's
    python scripts/bench_wider_shops.py CASES PUBLIC makespans    published optimal makespans
    python scripts/bench_wider_shops.py CASES PUBLIC tariffs      published exact fronts

CASES has NAME.json beside NAME.front.csv, and .jsonl files whose lines have an `instance` and its
`front`. PUBLIC has the folders job-shop, flexible-job-shop, distributed and buffers, each with its
values.csv, and the folder tariffs. The script fails at the first claim that is false.
"""

import argparse
import csv
import json
import logging
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyjobshop_loop import can_state, ends

import milp_sched as ms
from milp_sched.engines.precompile import compile_kernels

SOLVERS = ("auto", "cpsat", "highs")
Points = Sequence[Sequence[float]]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def read_front(path: Path) -> Points:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).tolist()


def timed(instance: ms.Instance, limit: float, **options: Any) -> tuple[ms.Front, float]:
    began = time.perf_counter()
    front = ms.exact_front(instance, time_limit=limit, **options)
    return front, time.perf_counter() - began


def is_proved(front: ms.Front, truth: Points, name: str) -> bool:
    """Whether the run finished. All that it claims must be true, even if it did not."""
    true = np.reshape(truth, (-1, len(front.objective_names)))
    lower = np.reshape(front.lower, (-1, true.shape[1]))
    proven = [point.objectives for point in front if point.proven]
    finished = front.status in ("complete", "infeasible")
    if (
        not all((np.abs(true - point) <= 1e-6).all(axis=1).any() for point in proven)
        or (len(lower) and not all((lower <= point + 1e-6).all(axis=1).any() for point in true))
        or (finished and len(proven) != len(true))
    ):
        raise SystemExit(f"{name}: we have {[p.objectives for p in front]}, against {truth}")
    return finished


def cell(instance: ms.Instance, truth: Points, name: str, limit: float, **options: Any) -> str:
    front, seconds = timed(instance, limit, **options)
    return f"{seconds:.1f} s" if is_proved(front, truth, name) else f"open at {limit:g} s"


def named_cases(folder: Path) -> Iterator[tuple[str, ms.Instance, Points]]:
    for path in sorted(folder.glob("*.json")):
        if not path.name.startswith("large-"):
            yield path.stem, ms.read(path), read_front(path.with_suffix(".front.csv"))


def listed_cases(path: Path) -> Iterator[tuple[str, ms.Instance, Points]]:
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        case = json.loads(line)
        yield f"{path.name}:{number}", ms.from_dict(case["instance"]), case["front"]


def named(options: argparse.Namespace) -> None:
    heading("case", "points", *(f"`{solver}`" for solver in SOLVERS))
    for name, instance, truth in named_cases(options.cases):
        runs = (cell(instance, truth, name, 10, solver=s, threads=options.cores) for s in SOLVERS)
        row(name, len(truth), *runs)


def lists(options: argparse.Namespace) -> None:
    heading("file", "solver", "shops", "proved in 5 s", "seconds in all", "longest")
    for path in sorted(options.cases.glob("*.jsonl")):
        for solver in SOLVERS:
            proved, times = 0, []
            for name, instance, truth in listed_cases(path):
                front, seconds = timed(instance, 5, solver=solver, threads=options.cores)
                proved += is_proved(front, truth, name)
                times.append(seconds)
            row(path.name, solver, len(times), proved, f"{sum(times):.1f}", f"{max(times):.1f}")


def both_ends(options: argparse.Namespace) -> None:
    cases = list(named_cases(options.cases))
    cases += [case for path in sorted(options.cases.glob("*.jsonl")) for case in listed_cases(path)]
    stated = [(name, instance) for name, instance, _ in cases if can_state(instance.shop)]
    for name, instance in stated:
        points = [point.objectives for point in ms.exact_front(instance, threads=options.cores)]
        ours = [min(points), min(points, key=lambda point: point[::-1])] if points else []
        theirs = ends(instance.shop, 60, options.cores)
        if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=0, atol=1e-6):
            raise SystemExit(f"{name}: we have {ours}, against PyJobShop's {theirs}")
    heading("shops", "that PyJobShop can state, and whose ends agree")
    row(len(cases), len(stated))


def published_optima(folder: Path) -> Iterator[tuple[str, ms.Instance, float]]:
    with open(folder / "values.csv", encoding="utf-8") as file:
        optima = [line for line in csv.DictReader(file) if line["status"] == "optimal"]
    for line in optima:
        name = line["instance"]
        path = next(p for suffix in (".txt", ".fjs") if (p := folder / (name + suffix)).exists())
        if "buffer" in line:
            places = int(line["buffer"])
            instance = ms.read(path, objectives="makespan", permutation=True, buffer=places)
            yield f"{name}, buffer {places}", instance, float(line["implied_makespan"])
        else:
            yield name, ms.read(path, objectives="makespan"), float(line["makespan"])


def makespans(options: argparse.Namespace) -> None:
    heading("set", "shop", "published", "found", "bound", "seconds")
    for folder in ("job-shop", "flexible-job-shop", "distributed", "buffers"):
        for name, instance, optimum in published_optima(options.public / folder):
            front, seconds = timed(instance, options.time_limit, threads=options.cores)
            is_proved(front, [[optimum]], name)
            row(folder, name, f"{optimum:g}", front[0].makespan, *front.lower[0], f"{seconds:.1f}")


def tariffs(options: argparse.Namespace) -> None:
    heading("tariff instance", "jobs", "points", "`auto`", "`cpsat`")
    folder = options.public / "tariffs"
    for number in sorted(int(path.name.split(".")[0]) for path in folder.glob("*.front.csv")):
        instance = ms.read(folder / f"Data_c{number}.txt")
        truth, limit = read_front(folder / f"{number}.front.csv"), options.time_limit
        runs = (
            cell(instance, truth, str(number), limit, solver=solver, threads=options.cores)
            for solver in ("auto", "cpsat")
        )
        row(number, len(instance.shop.names), len(truth), *runs)


def main() -> None:
    sections = {"named": named, "lists": lists, "ends": both_ends}
    sections |= {"makespans": makespans, "tariffs": tariffs}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", type=Path)
    parser.add_argument("public", type=Path)
    parser.add_argument("section", nargs="?", choices=sections)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--time-limit", type=float, default=30, help="for each published shop")
    parser.add_argument("--no-compile", action="store_true", help="use the kernels as they are")
    options = parser.parse_args()
    logging.getLogger("milp_sched").setLevel(logging.ERROR)
    if not options.no_compile:
        compile_kernels()
    for section in [options.section] if options.section else sections:
        sections[section](options)


if __name__ == "__main__":
    main()
