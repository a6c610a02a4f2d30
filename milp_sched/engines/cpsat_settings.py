"""How all our models run on CP-SAT."""

from ortools.sat.python import cp_model

LARGEST = 2**52
"""CP-SAT reports its bounds as floats, which are exact up to here."""


def new_solver(seed: int) -> cp_model.CpSolver:
    """For one thread."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = 1, seed
    settings.catch_sigint_signal = False
    # OR-Tools 9.15's presolve calls some feasible models infeasible, ours among them.
    settings.cp_model_presolve = False
    settings.cp_model_probing_level = 0
    return solver
