"""A time-indexed relaxation for CP-SAT, for makespans of few steps.

A literal says that an operation starts at one time in one mode. There are many, but their linear
relaxation is far stronger than that of intervals. It keeps only the machines, the arcs with their
least lags, and the heads and tails.
"""

from collections import defaultdict

from ortools.sat.python import cp_model

from milp_sched.models.assignment import Choices, Way
from milp_sched.models.data import Data, Operation


def _starts(data: Data, o: Operation, way: Way, makespan: int) -> range:
    return range(data.head[o], makespan - data.tail[o] - way.duration + 1)


def slot_model_size(choices: Choices, makespan: int) -> int:
    """About how many entries its rows have."""
    modes = ((o, way) for o, ways in choices.ways.items() for way in ways)
    return makespan * sum(len(_starts(choices.data, o, way, makespan)) for o, way in modes)


def slot_model(choices: Choices, makespan: int) -> cp_model.CpModel:
    """It has a solution if any schedule ends by the makespan."""
    m, data = cp_model.CpModel(), choices.data
    runs, on_pool, work = defaultdict(list), defaultdict(list), []
    for o, ways in choices.ways.items():
        for way in ways:
            for start in _starts(data, o, way, makespan):
                literal, end = m.new_bool_var(""), start + way.duration
                runs[o].append((start, end, literal))
                work.append(way.duration * literal)
                for slot in range(start, end):
                    on_pool[data.visit[o][0], way.pool, slot].append(literal)
        m.add_exactly_one(literal for _, _, literal in runs[o])
    for (s, k, _), literals in on_pool.items():
        if (machines := len(choices.pools[s][k].machines)) == 1:
            m.add_at_most_one(literals)
        else:
            m.add(sum(literals) <= machines)
    for earlier, later, lag in zip(*(column.tolist() for column in data.shop.arcs), strict=True):
        for slot in range(makespan):
            not_there = [x for _, end, x in runs[data.operations[earlier]] if end + lag > slot]
            begun = [x for start, _, x in runs[data.operations[later]] if start <= slot]
            m.add_at_most_one(not_there + begun)
    # Any solution will do, but with this objective the relaxation tells the search where to branch.
    m.minimize(sum(work))
    return m
