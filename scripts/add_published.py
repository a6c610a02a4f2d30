"""Add the proven fronts of published instances to the library, without those instances.

    python scripts/add_published.py RESULT.json... --credit "Brandimarte (1993)"

The benchmarks save such results with `--save`. A front is added only with a second proof, which is
tried here if it has none. One that is already there is kept, since people may have cited it.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import milp_sched as ms
from milp_sched.io.json_files import write_json
from milp_sched.io.references import without_instance

FOLDER = Path(__file__).parent.parent / "milp_sched" / "data" / "published"


def confirmed(path: Path, options: argparse.Namespace) -> ms.Front:
    front = ms.load(path)
    if front.status != "complete" or front.verified_by or not options.limit:
        return front
    run = {"time_limit": options.limit, "threads": options.threads, "warm_start": False}
    run["memory"] = options.memory
    verify = options.verify_with or True
    second = ms.exact_front(front.instance, output=path, resume=True, verify=verify, **run)
    if second.status != "complete" or [p.objectives for p in second] != [
        p.objectives for p in front
    ]:
        raise SystemExit(f"{path}: the engines disagree")
    return second


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--credit", required=True, help="who made the instances")
    parser.add_argument("--prefix", default="", help="for each name in the library")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each second proof")
    parser.add_argument("--verify-with", help="the engine for it")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--memory", type=float, help="gigabytes")
    options = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    for path in options.results:
        if (target := FOLDER / f"{options.prefix}{path.name}").exists():
            continue
        front = confirmed(path, options)
        if front.verified_by:
            notes = [note for note in front.notes if note.startswith("verified by")]
            notes.append(f"the instance is by {options.credit}")
            kept = replace(front, notes=tuple(notes), trace=(), _search={})
            write_json(target, without_instance(kept))
        print(target.stem, front, front.verified_by or "is left out: no second proof", flush=True)


if __name__ == "__main__":
    main()
