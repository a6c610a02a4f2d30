"""A second proof of fronts of makespan, workload and max_workload, in flexible job shops.

    python scripts/confirm_flexible.py RESULT.json...

The points have checked schedules, so it is left to show that no schedule escapes them all. Such a
schedule would lie within one of a few sets of caps. Each is refuted by SCIP, on a MILP that is
written here, or else by PyJobShop's model. Neither shares a model, bound or driver with `auto`. A
result that is confirmed is saved again with its `verified_by`.
"""

import argparse
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

from ortools.linear_solver import pywraplp
from pyjobshop_loop import Statement

import milp_sched as ms
from milp_sched.io.results import write_result

OBJECTIVES = ("makespan", "workload", "max_workload")
RULES = {"job routes", "parallel machines", "unrelated machines", "ineligible machines"}
FEW_STEPS = 20
"""Up to this makespan, the MILP has a variable for each start."""
Caps = tuple[int, ...]


def escapes(points: list[Caps], far: int) -> list[Caps]:
    """The loosest caps that admit no value which one of the points matches or beats."""
    values = [{far, *(point[k] - 1 for point in points)} for k in range(3)]
    free = [caps for caps in product(*values) if not any(within(p, caps) for p in points)]
    loosest: list[Caps] = []
    for caps in sorted(free, reverse=True):
        if not any(within(caps, other) for other in loosest):
            loosest.append(caps)
    return loosest


def within(values: Caps, caps: Caps) -> bool:
    return all(value <= cap for value, cap in zip(values, caps, strict=True))


def milp_refutes(shop: ms.JobShop, caps: Caps, seconds: float) -> bool:
    """No job and no machine can have more work than the makespan, whatever the order."""
    makespan, workload, max_workload = caps
    solver, timed = pywraplp.Solver.CreateSolver("SCIP"), makespan <= FEW_STEPS
    loads, running = {name: [] for name in shop.machine_names}, {}
    for job in shop.jobs:
        free = 0
        for operation in job.operations:
            ways = [
                (machine, int(length), start, solver.BoolVar(""))
                for machine, length in operation.items()
                for start in (range(makespan - int(length) + 1) if timed else [0])
            ]
            solver.Add(solver.Sum(x for *_, x in ways) == 1)
            if timed:
                begin = solver.Sum(start * x for *_, start, x in ways)
                solver.Add(begin >= free)
                free = begin
            free = free + solver.Sum(length * x for _, length, _, x in ways)
            for machine, length, start, x in ways:
                loads[machine].append(length * x)
                for moment in range(start, start + length) if timed else ():
                    running.setdefault((machine, moment), []).append(x)
        solver.Add(free <= makespan)
    for choices in running.values():
        solver.Add(solver.Sum(choices) <= 1)
    for terms in filter(None, loads.values()):
        solver.Add(solver.Sum(terms) <= min(makespan, max_workload))
    solver.Add(solver.Sum(term for terms in loads.values() for term in terms) <= workload)
    solver.SetTimeLimit(int(1000 * seconds))
    return solver.Solve() == solver.INFEASIBLE


def confirm(path: Path, seconds: float, cores: int) -> str:
    front = ms.load(path)
    shop = front.instance
    is_plain = shop.shop.rules <= RULES and shop.shop.steps_per_unit == 1
    if front.status != "complete" or front.objective_names != OBJECTIVES or not is_plain:
        return "is no complete front of a plain flexible job shop with whole times"
    far = sum(int(max(operation.values())) for job in shop.jobs for operation in job.operations)
    provers = {"scip": None}
    for caps in escapes([point.objectives for point in front], far):
        if not milp_refutes(shop, caps, seconds):
            provers["pyjobshop"] = None
            try:
                found = Statement(shop.shop).least(0, dict(enumerate(caps)), seconds, cores)
            except TimeoutError:
                return f"is not confirmed within the caps {caps}"
            if found:
                raise SystemExit(f"{path}: a schedule with the values {found} refutes the front")
    name = "+".join(provers)
    note = f"verified by {name}: separately written models admit no schedule that escapes the front"
    write_result(replace(front, verified_by=name, notes=(*front.notes, note)), path, keep=False)
    return f"is confirmed by {name}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each set of caps")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    for path in options.results:
        began = time.perf_counter()
        outcome = confirm(path, options.limit, options.cores)
        print(f"{path.stem} {outcome}, after {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
