"""Time what a new user waits for, with an empty cache of kernels, beside another release.

    python scripts/bench_compile.py [OTHER_PYTHON] [--only TEXT]

OTHER_PYTHON is the interpreter of an environment that has the other release. The CPU time includes
that of the processes which the command has started and waited for.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

COMMANDS = [
    "compile",
    "exact taillard-ta001",
    "heuristic taillard-ta001 --evaluations 100000",
    "heuristic paper-tafsp-1",
]


def first_run(python: str, command: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        began, before = time.perf_counter(), os.times()
        done = subprocess.run(
            [python, "-P", "-m", "milp_sched", *command.split()],
            cwd=folder,
            env={**os.environ, "NUMBA_CACHE_DIR": folder},
            capture_output=True,
            text=True,
        )
        seconds, after = time.perf_counter() - began, os.times()
    if done.returncode:
        sys.exit(f"{python}: {command}: {done.stderr}")
    user = after.children_user - before.children_user
    system = after.children_system - before.children_system
    return f"{seconds:.1f} s ({user + system:.1f} s of CPU)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", metavar="OTHER_PYTHON", nargs="?")
    parser.add_argument("--only", default="", help="text that a command must hold")
    options = parser.parse_args()
    pythons = {"other": os.path.abspath(options.other)} if options.other else {}
    pythons["this"] = sys.executable
    print("| with an empty cache |", " | ".join(pythons), "|")
    print("| --- " * (1 + len(pythons)) + "|")
    for command in COMMANDS:
        if options.only in command:
            cells = [first_run(python, command) for python in pythons.values()]
            print(f"| `{command}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
