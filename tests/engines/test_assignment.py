"""The bounds from the choice of modes and from time slots, against brute force."""

import os
from functools import cache

import numpy as np
import pytest
from wider_shops import RULES, wider_front, wider_shop

import milp_sched as ms
from milp_sched.engines import auto, find_engine
from milp_sched.engines.assignment import Assignment, raise_lower_front
from milp_sched.engines.base import Task
from milp_sched.engines.cpsat import CpSat
from milp_sched.engines.slots import raise_makespan_bound
from milp_sched.proof.drivers.methods import choose_driver
from milp_sched.proof.oracle import Reply
from milp_sched.proof.state import new_ledger

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:12").split(":")))
OBJECTIVES = (
    ("makespan", "workload", "max_workload"),
    ("makespan", "energy"),
    ("max_workload", "makespan", "energy_cost"),
    ("workload", "flow_time"),
    ("energy", "max_workload"),
    ("makespan", "workload"),
)


@cache
def case(seed, rules=RULES):
    """A shop with a choice of modes, and its front in steps."""
    always = ["parallel", "routes" if seed % 5 < 3 else "unrelated"]
    objectives = OBJECTIVES[seed % len(OBJECTIVES)]
    data = wider_shop(
        seed, rules=rules, objectives=objectives, always=always, count=len(objectives), most=30_000
    )
    instance = ms.from_dict(data)
    steps = [float(objective.step) for objective in instance.shop.objectives]
    return instance, np.rint(np.reshape(wider_front(data), (-1, len(steps))) / steps)


def new_task(instance):
    objectives = instance.shop.objectives
    driver = choose_driver(None, None, None, objectives)
    return Task(instance=instance, ledger=new_ledger(objectives), driver=driver)


def assert_cuts_off_none(task, truth):
    lower = task.ledger.lower_front()
    assert not task.ledger.discredited
    assert all((lower <= point).all(axis=1).any() for point in truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lower_front_cuts_off_no_point(seed):
    instance, truth = case(seed)
    raise_lower_front(task := new_task(instance))
    assert np.isfinite(task.ledger.lower_front()).all()
    assert_cuts_off_none(task, truth)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_lower_front_of_the_workloads_alone_is_the_front(seed):
    options = {"rules": (), "objectives": ("workload", "max_workload"), "count": 2}
    data = wider_shop(seed, always=["routes", "parallel"], most=20_000, **options)
    raise_lower_front(task := new_task(ms.from_dict(data)))
    assert list(map(tuple, task.ledger.lower_front().tolist())) == wider_front(data)


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_cpsat_finds_each_point_even_below_a_planted_front(seed, planted):
    instance, truth = case(seed)
    task = new_task(instance)
    for step in np.eye(truth.shape[1]) if planted else ():
        task.ledger.offer([Assignment(tuple(map(int, point + step)), ()) for point in truth])
    assert find_engine("cpsat").solve(task)
    assert task.ledger.points.tolist() == truth.tolist()
    assert_cuts_off_none(task, truth)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 6 in (0, 1, 2, 5)])
def test_time_slots_bound_the_makespan_and_are_exact_in_a_plain_shop(seed):
    for rules in (RULES, ("release", "after", "speeds")):
        instance, truth = case(seed, rules)
        raise_makespan_bound(task := new_task(instance))
        assert_cuts_off_none(task, truth)
    k = instance.shop.formulas.index("makespan")
    assert task.ledger.lower_front()[:, k].min() == truth[:, k].min()


@pytest.mark.parametrize("objectives", ["makespan,flow_time", "makespan,flow_time,workload"])
def test_auto_returns_to_the_queries_that_its_quick_proof_had_no_time_for(monkeypatch, objectives):
    solve = CpSat.solve

    def too_slow(self, query, known, clock, second_try):
        if clock.left == np.inf:
            return solve(self, query, known, clock, second_try)
        clock.sleep(clock.left)
        return Reply("stopped")

    monkeypatch.setattr(CpSat, "solve", too_slow)
    monkeypatch.setattr(auto, "QUICK_PROOF", 0.3)
    jobs = [{"operations": [{"M1": a}, {"M2": b}]} for a, b in [(3, 1), (2, 5), (4, 4)]]
    data = {"problem": "job-shop", "machines": 2, "jobs": jobs, "objectives": objectives.split(",")}
    front = ms.exact_front(ms.from_dict(data), threads=1)
    assert front.status == "complete"
    assert [point.objectives for point in front] == wider_front(data)
