"""Prove the flexible job shops' fronts of makespan, workload and max_workload.

    python scripts/bench_flexible.py FOLDER small               Kacem 1 to 3; Mk01 to 05, 07, 08
    python scripts/bench_flexible.py FOLDER hard --save OUT     Kacem 4 and Mk09, saving the results
    python scripts/bench_flexible.py FOLDER open                Mk06, Mk10 and Fattahi's shops
    python scripts/bench_flexible.py FOLDER Mk04 --loop 600     one shop, with a longer loop

FOLDER has NAME.fjs, and may have an exact front NAME.front.csv or a heuristic one
NAME.published.csv. Beside `auto` run two nested ε loops on PyJobShop's model, which share no model,
bound or driver with it. If they finish, they are a second proof. The script fails if they or a
published front contradict our claims.
"""

import argparse
import logging
import os
import resource
from pathlib import Path

import numpy as np
from bench_wider_shops import heading, is_proved, read_front, row, timed
from pyjobshop_loop import nested_loops

import milp_sched as ms
from milp_sched.engines.precompile import compile_kernels
from milp_sched.fronts.distance import multiplicative_epsilon

OBJECTIVES = ("makespan", "workload", "max_workload")
SECTIONS = {
    "small": ["Kacem1", "Kacem2", "Kacem3", *(f"Mk0{k}" for k in (1, 2, 3, 4, 5, 7, 8))],
    "hard": ["Kacem4", "Mk09"],
    "open": ["Mk06", "Mk10", "SFJS1", "SFJS5", "SFJS10", *(f"MFJS{k}" for k in range(1, 9))],
}
SECONDS = {"small": 60, "hard": 300, "open": 120}


def run(name: str, limit: float, options: argparse.Namespace) -> None:
    instance = ms.read(options.folder / f"{name}.fjs", objectives=OBJECTIVES)
    output = options.save and options.save / f"{name}.json"
    front, seconds = timed(instance, limit, threads=options.cores, output=output)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    points, lower = np.array([point.objectives for point in front]), np.array(front.lower)
    if (exact := options.folder / f"{name}.front.csv").exists():
        is_proved(front, read_front(exact), name)
    published, others = "", []
    if (pooled := options.folder / f"{name}.published.csv").exists():
        others += read_front(pooled)
        published = f"{sum(point in points.tolist() for point in others)} of {len(others)}"
    beside = ""
    if options.loop:
        loop = nested_loops(instance.shop, options.loop, options.cores)
        others += loop.points
        beside = f"open at {options.loop:g} s"
        if loop.finished:
            beside = f"{loop.seconds:.1f} s" + (
                ", agrees" if is_proved(front, loop.points, name) else ""
            )
    if not all((lower <= point).all(axis=1).any() for point in others):
        raise SystemExit(f"{name}: a point that others have found lies below our lower front")
    found = len(front), sum(point.proven for point in front)
    distance = f"{multiplicative_epsilon(points, lower):.3f}"
    row(
        name,
        front.status,
        *found,
        distance,
        f"{seconds:.1f}",
        f"{gigabytes:.1f}",
        published,
        beside,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("shops", nargs="*", default=list(SECTIONS), help="sections or names")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--time-limit", type=float, help="by default it depends on the section")
    parser.add_argument("--loop", type=float, default=60, help="seconds for the loop, or 0")
    parser.add_argument("--save", type=Path, help="a folder for the results")
    parser.add_argument("--no-compile", action="store_true", help="use the kernels as they are")
    options = parser.parse_args()
    logging.getLogger("milp_sched").setLevel(logging.ERROR)
    if options.save:
        options.save.mkdir(parents=True, exist_ok=True)
    if not options.no_compile:
        compile_kernels()
    columns = "shop", "status", "points", "proven", "ε", "seconds", "GB so far"
    heading(*columns, "published points on our front", "the loop")
    for wanted in options.shops:
        for name in SECTIONS.get(wanted, [wanted]):
            run(name, options.time_limit or SECONDS.get(wanted, 300), options)


if __name__ == "__main__":
    main()
