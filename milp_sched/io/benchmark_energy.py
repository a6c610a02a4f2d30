"""The layouts of published shops with factories, speeds or tariffs."""

import re
from pathlib import Path

from milp_sched.errors import InputError, located
from milp_sched.io.benchmark_lines import MAKESPAN_ALONE, Data, Lines, numbered_lines
from milp_sched.io.text import decode, read_bytes

_USUAL_SPEEDS = (1, 1.3, 1.55, 1.75, 2.1)
_TARIFF_FILES = {"c": "each time slot's price", "p": "each job's time", "e": "each machine's power"}


def _permutation_shop(times: list[list[float]], stage: Data) -> Data:
    jobs = [{"name": f"J{j}", "times": row} for j, row in enumerate(times, 1)]
    stages = [stage] * len(times[0])
    return {"problem": "flow-shop", "permutation": True, "stages": stages, "jobs": jobs}


def _factories(lines: Lines, stage: Data, wrap: bool) -> Data:
    n, m, factories = lines.counts(3, "the numbers of jobs, machines and factories")
    return _permutation_shop(lines.pairs(n, m, wrap), stage) | {"factories": factories}


def distributed(lines: Lines) -> list[Data]:
    """Naderi and Ruiz's, with or without due dates."""
    lines.title()
    data = _factories(lines, {}, wrap=False)
    if not lines.caption("Due ?date"):
        return [data | {"objectives": ["makespan"], "notes": MAKESPAN_ALONE}]
    dates = lines.row(len(data["jobs"]), "a due date for each job", wrap=True)
    for job, date in zip(data["jobs"], dates, strict=True):
        job["due"] = date
    return [data]


def distributed_speeds(lines: Lines) -> list[Data]:
    """The same numbers, one in each line. The studies that use these files agree on the rest."""
    lines.title()
    if not lines.named and any(len(text.split()) > 1 for _, text in lines.lines[lines.at :]):
        raise lines.mismatch("expected one number in each line")
    data = _factories(lines, {"machines": [{"power": 4, "idle_power": 1}]}, wrap=True)
    speeds = [{"speed": v, "power_factor": round(v * v, 4)} for v in _USUAL_SPEEDS]
    usual = "the file gives no {}; as usual for its layout, {}".format
    notes = {
        "speeds": usual("speeds", "they are 1, 1.3, 1.55, 1.75 and 2.1, with power factors v^2"),
        "power": usual("power", "it is 4"),
        "idle_power": usual("idle power", "it is 1"),
        "idle": usual("rule of idling", "a machine is on between its first and last operation"),
        "objectives": usual("objectives", "they are flow_time and energy"),
    }
    data |= {"objectives": ["flow_time", "energy"], "speeds": speeds, "idle": "between"}
    return [data | {"notes": notes}]


def mansouri(lines: Lines) -> list[Data]:
    """Labelled times, speeds, power factors, idle factors and setups."""
    sizes = [lines.labelled(label, 1)[0] for label in ("N", "M", "L")]
    n, m, levels = lines.whole(sizes, "the numbers of jobs, machines and speeds")
    by_machine = [lines.labelled(f"p{k + 1}j", n) for k in range(m)]
    speeds = zip(lines.labelled("vl", levels), lines.labelled("Conv_l", levels), strict=True)
    idle_factors = lines.labelled("IdleConv_i", m)
    notes = {
        "power": "every machine has the power 1, and its idle factor as idle power",
        "objectives": "the file names no objectives, so they are makespan and energy",
    }
    if lines.caption("pi_i"):
        notes["power"] += "; the line pi_i is left out"
    data = _permutation_shop([list(row) for row in zip(*by_machine, strict=True)], {})
    for k in range(m):
        lines.word(f"S{k + 1}jk")
        rows = [lines.row(n, f"the setups of machine {k + 1}") for _ in range(n)]
        data["stages"][k] = {
            "machines": [{"power": 1, "idle_power": idle_factors[k]}],
            "initial_setups": [rows[j][j] for j in range(n)],
            "setups": [[0 if i == j else rows[i][j] for j in range(n)] for i in range(n)],
        }
    data["speeds"] = [{"speed": v, "power_factor": factor} for v, factor in speeds]
    data |= {"objectives": ["makespan", "energy"], "anticipatory": True}
    return [data | {"notes": notes, "how": "the diagonals are the initial setups"}]


def tariff_files(path: Path, named: bool) -> list[Path] | None:
    """The files of prices, times and powers, if this is one: Data_c1, Data_p1 and Data_e1."""
    parts = re.fullmatch(r"(.*_|)[cpe](\d*)", path.stem)
    if parts is None:
        if named:
            raise InputError("the layout tariffs has three files, named as Data_c1, _p1 and _e1")
        return None
    files = [path.with_stem(f"{parts[1]}{letter}{parts[2]}") for letter in _TARIFF_FILES]
    for file, what in zip(files, _TARIFF_FILES.values(), strict=True):
        if not file.is_file():
            if named or (parts[1] == "Data_" and parts[2]):
                raise InputError(f"the layout tariffs also needs {file.name}, with {what}")
            return None
    return files


def tariffs(files: list[Path], encoding: str | None) -> Data:
    """Anghinolfi, Paolucci and Ronco's parallel machines under time-of-use prices."""
    columns = []
    for file, what in zip(files, _TARIFF_FILES.values(), strict=True):
        with located(file.name):
            lines = Lines(numbered_lines(decode(read_bytes(file), encoding)[0]))
            columns.append([lines.row(1, what)[0] for _ in range(max(1, len(lines.lines)))])
    prices, times, powers = columns
    slots = len(prices)
    jobs = [{"name": f"J{j}", "times": [t], "deadline": slots} for j, t in enumerate(times, 1)]
    return {
        "problem": "flow-shop",
        "objectives": ["makespan", "energy_cost"],
        "tariff": [[t, price] for t, price in enumerate(prices) if not t or price != prices[t - 1]],
        "stages": [{"machines": [{"power": power} for power in powers]}],
        "jobs": jobs,
        "how": "prices, times and powers from " + ", ".join(file.name for file in files),
        "notes": {
            "jobs": f"every job's deadline is {slots}, the count of time slots",
            "objectives": "the files name no objectives, so they are makespan and energy_cost",
        },
    }
