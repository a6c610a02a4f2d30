"""The layouts of published job shops, classic and flexible."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from milp_sched.io.benchmark_lines import MAKESPAN_ALONE, Data, Lines, Mismatch

Route = list[dict[float, float]]
"""For each operation, the times by the file's numbers of the machines."""
_THREE_NUMBERS = re.compile(r"([1-9]\d{0,8})\s+([1-9]\d{0,8})\s+\d[\d.,]*")


def job_shop(lines: Lines) -> list[Data]:
    """For each job, a machine and a time for each operation."""
    lines.title()
    start = replace(lines)
    n, m = lines.size()
    routes = [_route(lines, j, m) for j in range(n)]
    visits = [[machine for operation in route for machine in operation] for route in routes]
    in_order = all(a < b for row in visits for a, b in pairwise(row))
    if in_order and not lines.as_job_shop:  # a flow shop, which may have lost some numbers
        raise start.mismatch("all jobs pass the machines in order; give --problem job-shop")
    each_once = all(len(row) == len(set(row)) == m for row in visits)
    if not each_once and not lines.named and _is_flexible(start):
        raise start.mismatch("the rows count their operations, as in a flexible job shop")
    shop = _shop(lines, routes, m, usual_first=0)
    if short := [j for j, row in enumerate(visits, 1) if len(row) < m]:  # the file may be cut off
        shop["notes"]["routes"] = f"J{short[-1]} has fewer operations than there are machines"
    return [shop]


def flexible_job_shop(lines: Lines) -> list[Data]:
    """For each job its count of operations, and for each a count of machines with their times."""
    lines.title()
    # A third number is the mean count of machines for an operation.
    if lines.width() and (sizes := _THREE_NUMBERS.fullmatch(lines.lines[lines.at][1])):
        n, m = map(int, sizes.groups())
        lines.at += 1
    else:
        n, m = lines.size()
    return [_shop(lines, [_flexible_route(lines, j, m) for j in range(n)], m, usual_first=1)]


def _is_flexible(start: Lines) -> bool:
    with suppress(Mismatch):
        return bool(flexible_job_shop(replace(start)))
    return False


def _route(lines: Lines, j: int, m: int) -> Route:
    row = lines.row(lines.width(), f"the machines and times of job {j + 1}")
    if row[-2:] == [-1, -1]:  # some collections end each route so
        row = row[:-2]
    if len(row) % 2:
        raise lines.mismatch(f"job {j + 1} has a machine without a time", 1)
    return [_operation(lines, row[k : k + 2], m) for k in range(0, len(row), 2)]


def _flexible_route(lines: Lines, j: int, m: int) -> Route:
    count, *row = lines.row(lines.width(), f"the operations of job {j + 1}")
    route: Route = []
    while row:
        choices, *row = row
        if choices not in range(1, len(row) // 2 + 1):
            place = f"operation {len(route) + 1} of job {j + 1}"
            raise lines.mismatch(f"{place} does not list {choices:g} machines with their times", 1)
        route.append(_operation(lines, row[: 2 * int(choices)], m))
        row = row[2 * int(choices) :]
    if len(route) != count:
        raise lines.mismatch(f"job {j + 1} lists {len(route)} operations, not {count:g}", 1)
    return route


def _operation(lines: Lines, pairs: list[float], m: int) -> dict[float, float]:
    times: dict[float, float] = {}
    for machine, time in zip(pairs[::2], pairs[1::2], strict=True):
        if not (machine.is_integer() and 0 <= machine <= m):
            raise lines.mismatch(f"{machine:g} is none of the {m} machines", 1)
        if machine in times:
            raise lines.mismatch(f"an operation lists machine {machine:g} twice", 1)
        times[machine] = time
    return times


def _shop(lines: Lines, routes: list[Route], m: int, usual_first: int) -> Data:
    used = {machine for route in routes for operation in route for machine in operation}
    if 0 in used and m in used:
        raise lines.mismatch(f"there are {m} machines, but both a machine 0 and a machine {m}", 1)
    first = 0 if 0 in used else 1 if m in used else usual_first
    jobs, notes = [], dict(MAKESPAN_ALONE)
    for j, route in enumerate(routes, 1):
        timed = [times for times in route if any(times.values())]
        if len(timed) < len(route):
            notes["jobs"] = f"operations that take no time are left out, such as one of J{j}"
        operations = [{f"M{int(k) - first + 1}": times[k] for k in times} for times in timed]
        jobs.append({"name": f"J{j}", "operations": operations})
    shop = {"problem": "job-shop", "objectives": ["makespan"], "machines": m, "jobs": jobs}
    return shop | {"notes": notes, "how": f"M1 is the file's machine {first}"}
