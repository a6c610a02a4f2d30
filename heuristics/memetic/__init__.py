"""The default heuristic: annealing and crossover around an archive of whole cost curves."""

from milp_sched.heuristics.memetic.driver import Outcome, default_evaluations, search

__all__ = ["Outcome", "default_evaluations", "search"]
