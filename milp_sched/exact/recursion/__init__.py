"""The recursion over subsets: exact for `tafsp`, and a relaxation to tighten for `hfs-assembly`.

`line` is the problem that both share. `subsets` and `sweep` make one pass of the recursion over
it, `prices` gives the bound that prunes a pass, and `windows` repeats passes until the front is
known. For `hfs-assembly`, `ready` bounds when a set of products can be ready, `feeding` asks the
parts (by `fitting` and `branching`) for a schedule or a cut, and `master` and `labels` solve the
line under the cuts.
"""

from collections.abc import Callable
from functools import cache

from milp_sched.clock import Clock
from milp_sched.exact.ledger import Ledger
from milp_sched.exact.recursion import assembly, tafsp
from milp_sched.exact.task import Task
from milp_sched.problems import from_dict

ENGINES: dict[str, Callable[[Task], None]] = {"tafsp": tafsp.solve, "hfs-assembly": assembly.solve}

_JOBS = [{"assembly": 2, "due": 6, "earliness_weight": 0, "tardiness_weight": 1}] * 6
_SAMPLES: dict[str, dict[str, object]] = {
    "tafsp": {
        "jobs": [
            {**job, "times": [0], "assembly": 1 + j, "earliness_weight": 1}
            for j, job in enumerate(_JOBS)
        ]
    },
    "hfs-assembly": {
        "machines": [2, 1],
        "products": [{**job, "parts": [{"times": [3 + j, 2]}]} for j, job in enumerate(_JOBS)],
    },
}


@cache
def compile_kernels(problem: str) -> None:
    """Compile or load every kernel of a problem's engine, by a run that reaches them all."""
    instance = from_dict({"problem": problem, **_SAMPLES[problem]})
    ENGINES[problem](Task(instance, Ledger(whole_cost=True), Clock()))
