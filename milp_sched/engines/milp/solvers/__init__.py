"""Adapters that solve a Pyomo model with one active, minimised objective.

CBC uses presolve only if it crashes without it. Gurobi, CPLEX and SCIP keep it, except when a solve
is repeated.
"""

from milp_sched.engines.milp.solvers.base import Solver


def copies_allowed(name: str, threads: int) -> int:
    """How many copies of the solver may work at once. Others' interfaces may not bear threads."""
    return min(threads, 4) if name in ("highs", "cbc", "cpsat") else 1


def find_solver(name: str) -> Solver:
    if name == "highs":
        from milp_sched.engines.milp.solvers.highs import Highs

        return Highs()
    if name == "cbc":
        from milp_sched.engines.milp.solvers.cbc import Cbc

        return Cbc()
    from milp_sched.engines.milp.solvers.named import find_named

    return find_named(name)
