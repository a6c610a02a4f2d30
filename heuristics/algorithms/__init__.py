"""The genetic algorithms. Each module has its `Settings`, and `run(search, settings)`.

The rates are probabilities for each child, but in `moga` and `boga` they are shares of the next
generation. The group paper's three sizes are shops with up to 32, up to 87, and more jobs or parts.
Where the papers leave a detail open, we chose as follows.

- Crossover of permutations: the child copies the first parent, but the genes after the cut, or
  between the cuts, take the second parent's order. So do the parts of a reordered product.
- Crossover of keys: the text and Fig. 2 disagree. As in the figure, a draw above 0.7 takes the less
  fit parent.
- Roulette, except in `boga`: the chances are proportional to 1 / fitness, or in `moga` to the
  distance from the worst. Negative costs are shifted first.
- `nsga2` and `mpga` mutate every permutation, since the population would otherwise turn into
  copies.
- `moga` draws a random weight for each generation, and its elite is 10%.
- `mpga` has five subpopulations on evenly spaced weights for half the budget, and is then `nsga2`.
- `trga` has the rates of `n-wbga`, and a radius of 0.02 on objectives scaled from 0 to 1.
- `spea2` has the settings of `trga`, with a random start and binary tournaments.
- `boga` has shares of 0.1 for mutation and 0.05 for reproduction. Swapping evaluates all swaps, and
  keeps the best. RIPS gets up to the last quarter of a limit, and repeats until that limit.
- In `at-rpt` and `sl`, a job's "current time" is the time at which a machine can next work.
- On another paper's problem, seeding and moves act on whole jobs, products or groups, with summed
  times. The last stage stands for assembly.
"""

from types import ModuleType

from milp_sched.heuristics.algorithms import (
    boga,
    moead,
    moga,
    mpga,
    n_wbga,
    nsga2,
    nsga3,
    spea2,
    trga,
    wbga,
)

GENETIC: dict[str, ModuleType] = {
    "nsga2": nsga2,
    "spea2": spea2,
    "wbga": wbga,
    "n-wbga": n_wbga,
    "trga": trga,
    "boga": boga,
    "moga": moga,
    "mpga": mpga,
    "nsga3": nsga3,
    "moead": moead,
}
