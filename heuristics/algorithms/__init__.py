"""The papers' genetic algorithms. Each module has its `Settings`, and `run(search, settings)`."""

from types import ModuleType

from milp_sched.heuristics.algorithms import boga, moga, mpga, n_wbga, nsga2, spea2, trga, wbga

GENETIC: dict[str, ModuleType] = {
    "nsga2": nsga2,
    "spea2": spea2,
    "wbga": wbga,
    "n-wbga": n_wbga,
    "trga": trga,
    "boga": boga,
    "moga": moga,
    "mpga": mpga,
}
