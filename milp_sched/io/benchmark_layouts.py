"""The layouts of published benchmark files. docs/file-reference.md describes each."""

import re
from collections.abc import Callable
from contextlib import suppress

from milp_sched.errors import InputError
from milp_sched.io.benchmark_energy import distributed, distributed_speeds, mansouri
from milp_sched.io.benchmark_lines import NUMERIC, Data, Lines, Mismatch
from milp_sched.io.benchmark_routes import flexible_job_shop, job_shop

NAMED_INSTANCE = r"instance \S+$"
"""The line that begins each shop of OR-Library."""


def _shop(times: list[list[float]], machines: list[int] | None = None) -> Data:
    shop = {"machines": machines} if machines else {"machines": [1] * len(times[0])}
    jobs = [{"name": f"J{j}", "times": row} for j, row in enumerate(times, 1)]
    return {"problem": "hfs-sdst", **shop, "permutation": machines is None, "jobs": jobs}


def _taillard(lines: Lines) -> list[Data]:
    problems: list[Data] = []
    while not problems or lines.width():
        lines.caption()
        if lines.named and lines.width() < 3:
            n, m = lines.size()
        else:
            lines.row(5, "the jobs, machines, seed and two bounds")
            lines.at -= 1
            n, m, *_ = lines.counts(5, "the jobs, machines, seed and two bounds")
        lines.caption()
        problems.append(_shop(lines.by_machine(n, m)))
    return problems


def _machines_by_jobs(lines: Lines) -> list[Data]:
    n, m = lines.size()
    if lines.chosen and lines.width() == m:  # the first line may give the machines first
        n, m = m, n
    return [_shop(lines.by_machine(n, m))]


def _jobs_by_machines(lines: Lines) -> list[Data]:
    n, m = lines.size()
    if lines.chosen and lines.width() == n:
        n, m = m, n
    hybrid = len(lines.lines) - lines.at == n + 1
    machines = lines.counts(m, "the machines of each stage") if hybrid else None
    return [_shop(lines.by_job(n, m), machines)]


def _carlier_neron(lines: Lines) -> list[Data]:
    n, m = lines.size()
    machines = lines.counts(m, "the machines of each stage")
    return [_shop(lines.by_machine(n, m), machines)]


def _ruiz(lines: Lines) -> list[Data]:
    n, m = lines.size()
    times = lines.pairs(n, m) if lines.width() == 2 * m else lines.by_job(n, m)
    return [{**_shop(times), **lines.setups(n, m)}]


def _dd_ta(lines: Lines) -> list[Data]:
    n, m = lines.size()
    data = _shop(lines.pairs(n, m))
    if lines.caption("SSD"):
        data.update(lines.setups(n, m))
    lines.word("Reldue")
    for job in data["jobs"]:
        release, due, earliness, weight = lines.row(4, "-1, a due date, -1 and a weight")
        if release > 0 or earliness > 0:
            raise lines.mismatch("this layout has no release dates or earliness weights", 1)
        job.update(due=None if due == -1 else due, weight=1 if weight == -1 else weight)
    return [data]


def _pairs(lines: Lines) -> list[Data]:
    n, m = lines.size()
    return [_shop(lines.pairs(n, m))]


def _flow_or_job_shop(lines: Lines) -> list[Data]:
    first = lines.at
    if not lines.as_job_shop:
        with suppress(Mismatch):
            return _pairs(lines)
    lines.at = first
    return job_shop(lines)


def _orlib(lines: Lines) -> list[Data]:
    if not any(re.match(NAMED_INSTANCE, text) for _, text in lines.lines):
        raise lines.mismatch("expected a line such as 'instance car1'")
    problems: list[Data] = []
    while True:
        lines.caption(f"(?!{NAMED_INSTANCE})")
        if problems and not lines.width():
            return problems
        lines.word("instance")
        lines.caption(r"(?!\d+\s+\d+$)")
        problems += _flow_or_job_shop(lines)
        if lines.width() and NUMERIC.match(lines.lines[lines.at][1]):
            raise lines.mismatch("expected the end of the instance")


def _pyscheduling(lines: Lines) -> list[Data]:
    n, m = lines.size()
    if lines.row(1, "the number of machines again") != [m]:
        raise lines.mismatch("expected the number of machines again", 1)
    data = _shop(lines.pairs(n, m))
    sections = {"Weights": "weight", "Release time": "release", "Due time": "due"}
    while caption := next(filter(lines.caption, sections), None):
        values = lines.row(n, f"a number under {caption!r} for each job")
        field = sections.pop(caption)
        for job, value in zip(data["jobs"], values, strict=True):
            job[field] = value
    if "Release time" not in sections:
        data |= {"problem": "flow-shop", "stages": [{"machines": k} for k in data.pop("machines")]}
    return [data]


def _liefooghe(lines: Lines) -> list[Data]:
    n, m, _ = lines.counts(3, "the jobs, machines and seed")
    rows: list[list[float]] = []
    for j in range(n):
        rows.append(lines.row(m + 2, f"the index, due date and times of job {j + 1}", wrap=True))
        if rows[j][0] != rows[0][0] + j or rows[0][0] > 1:
            raise lines.mismatch(f"job {j + 1} has the index {rows[j][0]:g}", 1)
    data = _shop([row[2:] for row in rows])
    for job, row in zip(data["jobs"], rows, strict=True):
        job["due"] = row[1]
    return [data]


def _due_row(lines: Lines) -> list[Data]:
    n, m = lines.size()
    dates = lines.row(n, "the due dates")
    data = _shop(lines.by_job(n, m))
    for job, date in zip(data["jobs"], dates, strict=True):
        job["due"] = date
    return [data]


def _due_windows(lines: Lines) -> list[Data]:
    lines.word("HFSDDW")
    n, machines, m = lines.counts(3, "the numbers of jobs, machines and stages")
    if not m or machines % m:
        raise lines.mismatch(f"{machines} machines do not divide among {m} stages", 1)
    jobs = _shop(lines.pairs(n, m))["jobs"]
    lines.caption("LBCmax")
    lines.word("RELDUE")
    for job in jobs:
        release, _, early, tardy = lines.row(4, "-1, a due date and two weights")
        job.update(release=0 if release == -1 else release, earliness_weight=early, weight=tardy)
    lines.word("DDW")
    for job in jobs:
        job["due_from"], job["due"] = lines.row(2, "a due window")
    shop = {"problem": "flow-shop", "objectives": ["makespan", "earliness_tardiness"]}
    return [{**shop, "stages": [{"machines": machines // m}] * m, "jobs": jobs}]


def _wtsds(lines: Lines) -> list[Data]:
    lines.word("Problem Instance")
    lines.caption(r"(?!Process Times)\D")
    lines.word("Process Times")
    times = [lines.row(1, "a processing time")]
    while lines.width() and NUMERIC.match(lines.lines[lines.at][1]):
        times.append(lines.row(1, "a processing time"))
    data, n = _shop(times, [1]), len(times)
    for caption, field in (("Weights", "weight"), ("Duedates", "due")):
        lines.word(caption)
        for job in data["jobs"]:
            (job[field],) = lines.row(1, f"the {caption.lower()} of {n} jobs")
    lines.word("Setup Times")
    setups: dict[tuple[float, float], float] = {}
    for _ in range(n * n):
        i, j, time = lines.row(3, "a previous job, a next job and their setup")
        if i not in range(-1, n) or j not in range(n) or i == j or (i, j) in setups:
            raise lines.mismatch(f"{i:g} {j:g} is not a new pair of the jobs 0 to {n - 1}", 1)
        setups[i, j] = time
    lines.caption("End Problem Specification")
    first, *matrix = [[setups.get((i, j), 0) for j in range(n)] for i in range(-1, n)]
    return [{**data, "initial_setups": [first], "setups": [matrix]}]


def _one_machine(times: list[float], **columns: list[float]) -> Data:
    jobs = [
        {"name": f"J{j + 1}", "times": [0], "assembly": time}
        | {field: values[j] for field, values in columns.items()}
        for j, time in enumerate(times)
    ]
    return {"problem": "tafsp", "jobs": jobs}


def as_flow_shop(data: Data) -> Data:
    """A problem of one machine with no earliness weights, as `hfs-sdst`."""
    shop = _shop([[job["assembly"]] for job in data["jobs"]], [1])
    for job, given in zip(shop["jobs"], data["jobs"], strict=True):
        job.update(due=given["due"], weight=given["tardiness_weight"])
    return shop


def _wt(lines: Lines) -> list[Data]:
    total = sum(len(text.split()) for _, text in lines.lines)
    published = total / (125 * 3)  # each file of OR-Library holds 125 problems
    n = lines.jobs or (int(published) if published in (40, 50, 100) else None)
    if n is None and lines.named:
        raise InputError("a wt file does not say how many jobs a problem has; give --jobs")
    if n is None or total % (3 * n):
        raise lines.mismatch(
            f"{total} numbers are not the times, weights and due dates of {n} jobs"
        )
    values = lines.row(total, "times, weights and due dates", wrap=True)
    rows = [values[k : k + n] for k in range(0, total, n)]
    return [
        _one_machine(times, due=due, earliness_weight=[0] * n, tardiness_weight=weights)
        for times, weights, due in zip(rows[0::3], rows[1::3], rows[2::3], strict=True)
    ]


def _sch(lines: Lines) -> list[Data]:
    problems = []
    for _ in range(lines.counts(1, "the number of problems")[0] if lines.width(1) == 1 else 1):
        (n,) = lines.counts(1, "the number of jobs")
        rows = [lines.row(3, "a time and two weights") for _ in range(n)]
        times, early, tardy = map(list, zip(*rows, strict=True))
        problems.append(_one_machine(times, earliness_weight=early, tardiness_weight=tardy))
    return problems


LAYOUTS: dict[str, Callable[[Lines], list[Data]]] = {
    "taillard": _taillard,
    "jobs-by-machines": _jobs_by_machines,
    "machines-by-jobs": _machines_by_jobs,
    "carlier-neron": _carlier_neron,
    "ruiz": _ruiz,
    "dd-ta": _dd_ta,
    "pairs": _pairs,
    "orlib": _orlib,
    "pyscheduling": _pyscheduling,
    "liefooghe": _liefooghe,
    "due-row": _due_row,
    "due-windows": _due_windows,
    "wtsds": _wtsds,
    "wt": _wt,
    "sch": _sch,
    "job-shop": job_shop,
    "flexible-job-shop": flexible_job_shop,
    "distributed": distributed,
    "distributed-speeds": distributed_speeds,
    "mansouri": mansouri,
}
