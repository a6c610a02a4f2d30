"""Prove the bundled reference fronts, and have a second engine confirm those that it can.

A front that is already there is kept, since people may have cited it by name. One that
`bench_permutation.py --save FOLDER` has proved need only be confirmed: give `--proved FOLDER`.
`--confirm` goes instead through the fronts that are there but unconfirmed, and changes nothing but
the `verified_by` and `versions` of those for which a second engine finishes.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import milp_sched as ms
from milp_sched.io.json_files import read_json
from milp_sched.io.results import write_result

FOLDER = Path(__file__).parent.parent / "milp_sched" / "data" / "library"


def entries() -> Iterator[tuple[str, int, dict[str, Any]]]:
    """The class, the seed, and any options that make the class small enough to prove."""
    for jobs in (5, 8, 10, 12, 15):
        for machines in (2, 3, 4, 5):
            yield f"tafsp/{jobs}x{machines}", 1, {}
    for jobs in (20, 25, 30):
        yield f"tafsp/{jobs}x3", 1, {}
    for k in range(1, 7):
        for seed in (1, 2):
            yield f"n-wbga/S{k}", seed, {}
    for k in ("I", "II", "III", "IV", "V", "VI"):
        yield f"trga/HS-{k}", 1, {}
    for k in range(1, 6):
        for jobs, stages in [(6, 5), (8, 3)]:
            yield f"boga/S{k}", 1, {"jobs": jobs, "stages": stages}
    for objective in ("tardiness", "tardy_probability", "z_score", "expected_tardiness"):
        for seed in (1, 2, 3):
            yield (
                "group/small-LL",
                seed,
                {"groups": 4, "jobs": 3, "stages": 3, "objective": objective},
            )
    for k in range(1, 31):
        yield f"taillard/ta{k:03}", 1, {"objectives": ["makespan", "flow_time"]}


def name_of(family: str, seed: int, options: dict[str, Any]) -> str:
    if family.startswith("taillard/"):  # a published instance has no seed to choose
        return family.replace("/", "-")
    sizes = "x".join(str(value) for value in options.values() if isinstance(value, int))
    words = [family.replace("/", "-"), sizes, options.get("objective"), str(seed)]
    return "-".join(word for word in words if word)


def confirm(path: Path, time_limit: float, **run: Any) -> None:
    front, began = ms.load(path), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(path, folder)
        run.update(output=copy, resume=True, verify=True, warm_start=False)
        second = ms.exact_front(front.instance, time_limit=time_limit, **run)
    refuted = any("refutes" in note for note in second.notes)
    if refuted or [p.objectives for p in second] != [p.objectives for p in front]:
        raise SystemExit(f"{path.stem}: the engines disagree")
    if second.verified_by:
        confirmed = replace(front, verified_by=second.verified_by, versions=second.versions)
        write_result(confirmed, path, keep=False)
    outcome = second.verified_by or "; ".join(second.notes)
    print(f"{path.stem}: {outcome}, {time.process_time() - began:.1f} s of CPU", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=300, help="for each proof")
    parser.add_argument("--verify-limit", type=float, default=300, help="for each second proof")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--memory", type=float, help="gigabytes")
    parser.add_argument("--only", nargs="+", default=[""], help="names that start so")
    parser.add_argument("--proved", type=Path, help="a folder of results to go on from")
    parser.add_argument("--confirm", action="store_true")
    arguments = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    for family, seed, options in entries():
        path = FOLDER / f"{name_of(family, seed, options)}.json"
        if not path.name.startswith(tuple(arguments.only)):
            continue
        run: dict[str, Any] = {"threads": arguments.threads, "memory": arguments.memory}
        if arguments.confirm and path.exists() and not read_json(path)["verified_by"]:
            confirm(path, arguments.verify_limit, **run)
        if arguments.confirm or path.exists():
            continue
        instance = ms.generate(family, seed, **options)
        scratch = path.with_suffix(".unfinished")
        if arguments.proved and (arguments.proved / path.name).exists():
            shutil.copyfile(arguments.proved / path.name, scratch)
        run.update(output=scratch, resume=True)
        if not scratch.exists() or (front := ms.load(scratch)).status != "complete":
            front = ms.exact_front(instance, time_limit=arguments.time_limit, **run)
        if front.status == "complete":
            run.update(verify=True)
            second = ms.exact_front(instance, time_limit=arguments.verify_limit, **run)
            if [p.objectives for p in second] != [p.objectives for p in front]:
                raise SystemExit(f"{path.stem}: the engines disagree")
            origin = {"class": family, "seed": seed, **options}
            front = replace(front, verified_by=second.verified_by, versions=second.versions)
            ms.save(replace(front, options={**front.options, "generated": origin}, trace=()), path)
        scratch.unlink()
        print(path.stem, front, front.seconds, front.verified_by, flush=True)


if __name__ == "__main__":
    main()
