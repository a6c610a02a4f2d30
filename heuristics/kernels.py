"""The compiled parts of the heuristics."""

from typing import Any

from milp_sched.heuristics import memetic
from milp_sched.heuristics.algorithms import GENETIC
from milp_sched.heuristics.decoder import decoder
from milp_sched.heuristics.memetic.driver import load_insertion
from milp_sched.heuristics.run import heuristic_front
from milp_sched.problems import Instance
from milp_sched.runtime.compiling import Kernels

_JOBS = [{"times": [2, 1], "due": 9}, {"times": [1, 3], "due": 4}]
_SETUPS = [[[0, 1], [2, 0]]] * 2
_LONG_SETUPS = [[[0, 2**16], [2, 0]]] * 2  # the papers' decoders keep shorter ones in 16 bits
_PAPERS: list[dict[str, Any]] = [
    {"problem": "tafsp", "jobs": [{**job, "assembly": 2} for job in _JOBS]},
    {
        "problem": "hfs-assembly",
        "machines": [2, 1],
        "products": [{"assembly": 2, "due": 9, "parts": [{"times": [2, 1]}] * 2}] * 2,
    },
    {"problem": "hfs-sdst", "machines": [2, 1], "jobs": _JOBS, "setups": _SETUPS},
    {"problem": "hfs-group", "machines": [2, 1], "groups": [{"jobs": _JOBS}] * 2},
]
_LONG = [{**sample, "setups": _LONG_SETUPS} for sample in _PAPERS[2:]]
_SERIES = {"problem": "hfs-sdst", "machines": [1, 1], "jobs": _JOBS * 5}
_GENERAL = {
    "problem": "flow-shop",
    "objectives": ["makespan", "earliness_tardiness"],
    "stages": [{}, {"machines": 2}],
    "jobs": _JOBS,
}
_THREE = {**_GENERAL, "objectives": ["makespan", "flow_time", "tardiness"]}
_ROUTED = {
    "problem": "job-shop",
    "machines": 2,
    "jobs": [{"operations": [{"M1": 1}, {"M2": 2}]}] * 2,
}
_FACTORIES = {
    **_GENERAL,
    "stages": [{}, {}],
    "jobs": _JOBS * 2,
    "factories": 2,
    "permutation": True,
}
_TARIFF = {
    "problem": "flow-shop",
    "objectives": ["makespan", "energy_cost"],
    "tariff": [[0, 2], [1, 1]],
    "stages": [{"machines": [{"power": 1}]}],
    "jobs": [{"times": [1]}],
}
_WIDER: list[dict[str, Any]] = [_ROUTED, _FACTORIES, _TARIFF]


def _load_genetic(instance: Instance) -> None:
    for name, algorithm in GENETIC.items():
        if len(instance.shop.objectives) in algorithm.Settings.objective_counts:
            heuristic_front(instance, name, generations=1, population=20, optimal_timing=True)
    heuristic_front(instance, "enumerate", time_limit=0)
    decode = decoder(instance)
    decode(decode.random(1, seed=0))


# The two share the general decoder, and come to it at different times if compiled side by side.
MEMETIC = Kernels(
    "memetic", memetic.load_kernels, [_GENERAL, *_PAPERS, _SERIES, _THREE, *_WIDER], load_insertion
)
KERNELS = [
    MEMETIC,
    Kernels("the genetic algorithms", _load_genetic, [*_PAPERS, *_LONG, _GENERAL, _THREE, _ROUTED]),
]
