"""The objectives of the CP-SAT model, as expressions to minimise or to bound from above."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from milp_sched.models.interval.energy import Energy
from milp_sched.models.interval.operations import Operations, Term
from milp_sched.models.interval.stages import StageModel
from milp_sched.models.uncertain import UNCERTAIN, completion_range, uncertain_cost


def objective(
    ops: Operations,
    stages: Sequence[StageModel],
    formula: str,
    scale: float,
    marks: Mapping[str, set[int]],
) -> Term:
    """In units of 1 / `scale`, which only the costs of the papers' problems ever need."""
    data = ops.data
    if formula in UNCERTAIN:
        return sum(_uncertain_cost(ops, j, scale, marks[j]) for j in data.dated)
    if formula in ("earliness", "tardiness", "earliness_tardiness"):
        early = 0 if formula == "tardiness" else scale
        late = 0 if formula == "earliness" else scale
        return sum(_deviation(ops, j, early, late) for j in data.jobs)
    whole = {
        "makespan": lambda: ops.makespan,
        "flow_time": lambda: _flow_time(ops),
        "max_tardiness": lambda: _max_tardiness(ops),
        "tardy_jobs": lambda: _tardy_jobs(ops),
        "setup_time": lambda: sum(time for stage in stages for time in stage.setups.values()),
        "setup_cost": lambda: sum(cost for stage in stages for cost in stage.setup_costs),
        "workload": lambda: sum((ops.counted.loads if ops.counted else ops.length).values()),
        "max_workload": lambda: _max_workload(ops),
        "energy": lambda: Energy(ops, stages, None).total(),
        "energy_cost": lambda: Energy(ops, stages, data.shop.tariff).total(),
    }
    return whole[formula]()


def _excess(ops: Operations, values: list[Term], most: int) -> Term:
    """The greatest of the values and 0."""
    excess = ops.integer(0, most)
    ops.model.add_max_equality(excess, [0, *values])
    return excess


def _deviation(ops: Operations, j: str, early_scale: float, late_scale: float) -> Term:
    """Job j's weighted earliness and tardiness."""
    data, finish = ops.data, ops.finish(j)
    due, due_from = data.due[j], data.due_from[j]
    alpha, beta = math.floor(data.alpha[j] * early_scale), math.floor(data.beta[j] * late_scale)
    if not (alpha or beta):
        return 0
    late = _excess(ops, [finish - due], ops.horizon - due)
    if not alpha or due_from == due:
        return beta * late + alpha * (late - finish + due)
    return beta * late + alpha * _excess(ops, [due_from - finish], due_from)


def _flow_time(ops: Operations) -> Term:
    data = ops.data
    return sum(int(w) * (ops.finish(j) - data.release[j]) for j, w in data.weight.items() if w)


def _max_tardiness(ops: Operations) -> Term:
    return _excess(ops, [ops.finish(j) - ops.data.due[j] for j in ops.data.dated], ops.horizon)


def _tardy_jobs(ops: Operations) -> Term:
    m, data = ops.model, ops.data
    late = {j: m.new_bool_var("") for j in data.dated}
    for j, literal in late.items():
        m.add(ops.finish(j) <= data.due[j]).only_enforce_if(~literal)
        m.add(ops.finish(j) > data.due[j]).only_enforce_if(literal)
    return sum(int(data.beta[j]) * literal for j, literal in late.items())


def _max_workload(ops: Operations) -> Term:
    """With this objective, each pool is one machine."""
    greatest = ops.integer(0, ops.horizon)
    for s, pools in ops.pools.items():
        for k in range(len(pools)):
            ops.model.add(greatest >= ops.load(s, k))
    return greatest


def _uncertain_cost(ops: Operations, j: str, scale: float, own_marks: set[int]) -> Term:
    """Lines that lie under the cost, and touch it at each of the job's marks.

    The cost never falls, and is convex and then concave, so between two marks it rises no
    slower than on its first step or on the whole chord.
    """
    m, data, finish = ops.model, ops.data, ops.finish(j)
    cost = uncertain_cost(data, j)
    if data.shop.formulas[-1] == "z_score":
        slope = data.beta[j] / data.due_sd[j]
        return math.floor(cost(0) * scale) + math.floor(slope * scale) * finish
    first, last = completion_range(data, j)
    grid = (round(data.due[j] + z / 2 * data.due_sd[j]) for z in range(-8, 9))
    marks = sorted({first, *(t for t in (*grid, *own_marks) if first < t <= last)})
    value = ops.integer(math.floor(cost(first) * scale), math.ceil(cost(last + 1) * scale) + 1)
    reached = [m.new_bool_var("") for _ in marks]
    for k, (t, u) in enumerate(pairwise([*marks, last + 1])):
        level = math.floor(cost(t) * scale)
        slope = math.floor(min(cost(t + 1) - cost(t), (cost(u) - cost(t)) / (u - t)) * scale)
        m.add(finish < t).only_enforce_if(~reached[k])
        m.add(finish >= t).only_enforce_if(reached[k])
        m.add(value >= level).only_enforce_if(reached[k])
        within = [reached[k], *(~after for after in reached[k + 1 : k + 2])]
        m.add(value >= level + slope * (finish - t)).only_enforce_if(within)
    return value
