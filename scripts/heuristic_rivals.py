"""The searches of whole fronts that `bench_memetic.py` compares. Each returns [point, objective].

Run as a script, it serves `Release` in any release of milp-sched.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import moocore
import numpy as np

import milp_sched as ms

Points = np.ndarray


def ours(instance: ms.Instance, seed: int, seconds: float | None, **options: Any) -> Points:
    options = {"threads": 1, "max_points": 400, **options}
    front = ms.heuristic_front(instance, seed=seed, time_limit=seconds, **options)
    return np.array([point.objectives for point in front])


def pymoo(instance: ms.Instance, seed: int, seconds: float, distinct: bool) -> Points:
    """NSGA-II on the papers' compiled decoder. Every point that it evaluates counts."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    decode = ms.decoder(instance)
    first = decode.random(100, seed)
    seen = [decode(first)]

    class Shop(Problem):
        def _evaluate(self, x: Points, out: dict, *args: object, **kwargs: object) -> None:
            out["F"] = decode(x)
            seen.append(out["F"])

    orders = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    operators = orders if decode.kind == "permutation" else {}
    algorithm = NSGA2(sampling=first, eliminate_duplicates=distinct, **operators)
    problem = Shop(n_var=decode.length, n_obj=2, xl=decode.lower, xu=decode.upper)
    minimize(problem, algorithm, TimeBasedTermination(seconds), seed=seed)
    return moocore.filter_dominated(np.vstack(seen))


class Release:
    """The default heuristic of the release that another Python has, in a process of its own."""

    def __init__(self, python: str) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([python, "-P", __file__], **pipes)

    def __enter__(self) -> "Release":
        return self

    def __exit__(self, *error: object) -> None:
        self._process.communicate()

    def run(
        self, instance: ms.Instance, seed: int, seconds: float, **options: Any
    ) -> dict[str, Any] | None:
        """Its `points`, `seconds` and peak `megabytes`. None if it cannot read the instance."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "shop.json")
            path.write_text(json.dumps(instance.to_dict()))
            print(
                json.dumps([str(path), seed, seconds, options]),
                file=self._process.stdin,
                flush=True,
            )
            return json.loads(self._process.stdout.readline())


def peak_megabytes() -> float:
    """On Linux `getrusage` would count the memory of the process that started this one."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def serve() -> None:
    for line in sys.stdin:
        path, seed, seconds, options = json.loads(line)
        try:
            instance = ms.read(path)
        except ms.InputError:
            print("null", flush=True)
            continue
        ms.heuristic_front(instance, evaluations=1)  # loads the kernels
        began = time.perf_counter()
        points = ours(instance, seed, seconds, **options).tolist()
        taken = {"seconds": time.perf_counter() - began, "megabytes": peak_megabytes()}
        print(json.dumps({"points": points, **taken}), flush=True)


if __name__ == "__main__":
    serve()
