"""A bound on the flow time from several machines at once, for shops too large for tables.

Each machine alone bounds the flow time, but in an order of its own. All machines in truth run one
order, so the mean of their bounds for that order holds too. That mean is the bound of one machine
on which each job takes its mean time, and Smith's rule solves it. It is taken for several *runs*
of neighbouring machines. With 30 jobs on five machines, it is about 8% below the best flow time
known, and the best single machine's bound about 19%.
"""

from milp_sched.engines.permutation.arrays import Data, Relaxation, Remaining
from milp_sched.runtime.arrays import Numbers
from milp_sched.runtime.jit import inner


@inner
def prepare_runs(data: Data, relaxed: Relaxation, o: int, members: int, left: Remaining) -> None:
    """For each run of machines, the sum of their bounds on the `members` if all are free at 0."""
    for run in range(len(relaxed.runs)):
        machines = relaxed.runs[run, 1] - relaxed.runs[run, 0]
        time = cost = weight = 0
        for place in range(len(data.times)):
            j = relaxed.run_order[o, run, place]
            if members >> j & 1:
                late = time + relaxed.run_tail[run, j] - machines * data.due[o, j]
                cost, weight = cost + data.weight[o, j] * late, weight + data.weight[o, j]
                time += relaxed.run_load[run, j]
        left.run_cost[o, run], left.weight[o] = cost, weight


@inner
def mean_bound(relaxed: Relaxation, o: int, left: Remaining, label: Numbers) -> int:
    """The least that the remaining jobs add to the objective."""
    most = 0
    for run in range(len(relaxed.runs)):
        first, end, free = relaxed.runs[run, 0], relaxed.runs[run, 1], 0
        for k in range(first, end):
            free += label[k]
        most = max(most, (left.weight[o] * free + left.run_cost[o, run]) // (end - first))
    return most
