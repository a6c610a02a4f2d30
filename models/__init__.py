"""The formulations, which catalogue.py lists by problem and name. Nothing here solves.

A formulation module has a `SCOPE` of the rules and objectives that it knows, and three functions.
`build(data)` returns a ConcreteModel in whole steps, with an Objective for each of the shop's
`objective_names` and a mutable Param `horizon`: a bound on the makespan, from which the big-Ms
derive. `plan(model, data)` reads a solved model, and `size(data)` estimates its nonzeros before it
is built.

Usually only the machines and the order of work are read from a solution, and the times are computed
again in whole numbers. Where that order does not tell how long to wait, the solver's own times are
used. Either way the checker scores the schedule, so a model that is too loose cannot report a
schedule that does not exist.
"""

MODELS = ("strong", "paper")
