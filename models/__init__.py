"""The formulations: one file for each problem and formulation. Nothing here solves.

A formulation module has three functions. `build(data)` returns a ConcreteModel in whole steps,
with the objectives `makespan` and `cost` and a mutable Param `horizon`: a bound on the makespan,
from which the big-Ms derive. `plan(model, data)` reads a solved model, and `size(data)` estimates
its nonzeros before it is built.
"""

MODELS = ("strong", "paper")
