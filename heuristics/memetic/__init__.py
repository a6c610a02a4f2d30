"""The default heuristic: annealing and crossover around an archive of whole cost curves.

The search begins as a genetic algorithm or, in a large shop, with a descent, since those gain the
most from a small budget. After some thousands of evaluations, it also repeats three steps. It draws
a goal, which is one objective, a weighted sum, or the least cost within bounds. It copies, mutates
or crosses the archive's best schedule for that goal. It then improves the child by simulated
annealing, and offers every neighbour to the archive. The moves, encodings and temperatures that
have lately paid are chosen more often. Each thread runs its own search, and they exchange their
archives.

For a fixed order of work, the least cost at each makespan is convex and piecewise linear. The
archive is the lower envelope of those curves, as straight pieces, so its size does not depend on
the unit of time. Without earliness a curve is one point. Other numbers of objectives than two have
no curves, and their archive is a list of points.

A shop gets the quickest decoder that knows its rules, whatever its problem is called. Under
blocking or no-wait, the general one places whole jobs in turn, and repeats that until no time
rises. Orders that have not settled after ten passes count as a deadlock.

With curves, each last machine is timed optimally for every makespan, and the curves add up. Without
them, a job's gene says whether it waits not at all, until a given time (within the first 4e9
steps), or as long as is cheapest for the jobs that end on its machine. The last is approximate,
since it ignores what else the wait holds up.

Curves need the makespan as the only other objective, and no blocking, no-wait or `after`. Every
job, but no part, must visit the last stage, which may have no down times. Where genes decide the
waiting, the middle of a large shop's front fills slowly.
"""

from milp_sched.heuristics.decoders.layout import SCOPE
from milp_sched.heuristics.memetic.driver import (
    SearchResult,
    default_evaluations,
    load_kernels,
    search,
)

__all__ = ["SCOPE", "SearchResult", "default_evaluations", "load_kernels", "search"]
