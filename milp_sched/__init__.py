"""Exact and heuristic Pareto fronts for two-objective flow-shop and assembly scheduling.

The names in `__all__` are the public API. Each is imported on first use, since solvers,
compilers and plotting libraries are slow to load.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "errors": ["InputError"],
    "problems.instance": ["Instance"],
    "problems.tafsp": ["Tafsp", "TafspJob"],
    "problems.assembly": ["HfsAssembly", "Part", "Product"],
    "problems.sdst": ["HfsSdst", "SdstJob"],
    "problems.group": ["Group", "GroupJob", "HfsGroup"],
    "problems": ["from_dict"],
    "problems.schedule": ["Schedule"],
    "problems.generators": ["generate", "instance_classes"],
    "checking": ["check"],
    "front": ["Front", "Point"],
    "io.instances": ["read", "write"],
    "io.bundled": ["bundled"],
    "io.results": ["load", "save"],
    "models.catalogue": ["build_model"],
    "exact.run": ["exact_front"],
    "exact.user_model": ["pareto_front"],
    "exact.export": ["export"],
    "heuristics.run": ["heuristic_front"],
    "heuristics.catalogue": ["algorithm_settings"],
    "heuristics.decoder": ["decoder"],
    "heuristics.enumeration": ["encoding_front"],
    "comparison": ["compare"],
    "report.plots": ["plot_front", "plot_gantt", "plot_convergence"],
    "report.page": ["write_report"],
    "study.run": ["run_study"],
    "study.taguchi": ["tune"],
}
_HOME = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module(f"{__name__}.metrics")
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
