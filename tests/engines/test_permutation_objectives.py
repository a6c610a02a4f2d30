"""The engine for permutation flow shops with one objective, or three and more, against trying
every order."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from flow_shops import shop_front, tiny_shop
from permutation_shops import add_tables, front_of_all_orders, one_pass, shop
from support import Countdown

import milp_sched as ms
from milp_sched.engines import find_engine
from milp_sched.engines.base import Task
from milp_sched.engines.permutation import goal, lower_front, search, sweep
from milp_sched.engines.permutation.data import data_of
from milp_sched.problems import from_dict
from milp_sched.proof.region_ledger import RegionLedger
from milp_sched.runtime.clock import Clock

RULES = ("release", "setups", "anticipatory", "families", "transport", "blocking", "no-wait")
OBJECTIVES = ("makespan", "flow_time", "tardiness", "max_tardiness", "tardy_jobs")
CONSTANTS = ("workload", "max_workload")


def covers(lower, points):
    return (lower[:, None] <= points).all(axis=2).any(axis=0).all()


class Audited(RegionLedger):
    """Holds every claim, as it is entered, against the true front."""

    def __init__(self, instance, front):
        super().__init__(instance.shop.objectives)
        self.truth = np.rint(np.array(front) / [float(o.step) for o in self.objectives])
        self.partial_claims = 0

    def claim_lower_front(self, engine, points):
        assert covers(points, self.truth)
        super().claim_lower_front(engine, points)
        assert covers(self.lower_front(), self.truth) and not self.discredited
        self.partial_claims += not self.complete


def task_of(instance, front, planted, clock=None, **options):
    """Planted points lie one step above the true ones: they prune hard, and hide nothing."""
    ledger = Audited(instance, front)
    if planted:
        steps = np.eye(len(ledger.objectives))
        ledger.offer(SimpleNamespace(steps=p + step) for p in ledger.truth for step in steps)
    return Task(instance=instance, ledger=ledger, clock=clock or Clock(), **options)


def assert_proved(task):
    assert task.ledger.complete and np.array_equal(task.ledger.points, task.ledger.truth)


def assert_proves_in_every_way(data, front, **options):
    instance = from_dict(data)
    for planted in (False, True):
        find_engine("permutation").run(task := task_of(instance, front, planted, **options))
        assert_proved(task)
    if len(data["jobs"]) == 1:
        return
    for tables in range(3):  # one pass alone, whose faults no other can make up for
        alone = search.Search(task_of(instance, front, True, **options))
        add_tables(alone, tables)
        only = alone.sweep(10**6, alone.leanings[0], detail=2)
        while only.last:
            assert covers(only.lower_front(), alone.task.ledger.truth)
            only.advance(alone.proved)
        alone.claim(only.lower_front())
        assert_proved(alone.task)


@pytest.fixture(scope="module")
def eight_jobs():
    data = shop(3, 8, 4, ("flow_time", "makespan", "tardiness", "max_tardiness"))
    front = front_of_all_orders(data)
    assert len(front) >= 10
    return data, front


@pytest.mark.parametrize("count", [1, 3, 4, 5])
@pytest.mark.parametrize("rule", [*RULES, "plain"])
def test_every_rule_against_all_orders(rule, count):
    rng = random.Random(f"{rule}/{count}")
    objectives, rules = rng.sample(OBJECTIVES, count), [rule, rng.choice([*RULES[:5], rule])]
    data = shop(rng.random(), 6, rng.choice([1, 2, 3, 5, 9]), objectives, rules)
    assert_proves_in_every_way(data, front_of_all_orders(data))


@pytest.mark.parametrize("seed", range(12))
def test_mixed_rules_decimals_and_constant_objectives(seed):
    count = [3, 4, 1, 5][seed % 4]
    data = tiny_shop(seed, RULES, OBJECTIVES + CONSTANTS, ["permutation"], count=count)
    assert_proves_in_every_way(data, shop_front(data))


def test_values_beyond_32_bits():
    data = shop(1, 5, 3, ("flow_time", "tardiness", "makespan"), ["release"])
    for number, job in enumerate(data["jobs"]):
        job.update(times=[10**8 * time + number for time in job["times"]], due=10**8 * job["due"])
    assert data_of(from_dict(data).shop).times.dtype == np.int64
    assert_proves_in_every_way(data, front_of_all_orders(data))


def test_only_some_objectives_may_have_room_for_a_table():
    data = shop(3, 7, 3, ("tardy_jobs", "flow_time", "tardiness"))
    front, memory = front_of_all_orders(data), 2 * 12 * 4 * 3 * 2**7
    tables = search.Search(task_of(from_dict(data), front, False, memory=memory)).tables
    assert (tables.linear, tables.timed) == ([1, 2], [0])
    alone = search.Search(task_of(from_dict(data), front, True, memory=memory))
    alone.build_tables()
    one_pass(alone, 10**6)
    assert_proved(alone.task)


def test_threads_short_calls_and_a_coarse_goal_change_nothing(eight_jobs, monkeypatch):
    monkeypatch.setattr(sweep, "_LABELS_A_PIECE", 16)
    monkeypatch.setattr(sweep, "_WORK_A_CALL", 8000)
    monkeypatch.setattr(sweep, "_ROOM", 2)
    monkeypatch.setattr(goal, "_GRID_BITS", 6)
    assert_proves_in_every_way(*eight_jobs, threads=3)


@pytest.mark.parametrize(("width", "detail"), [(1, 128), (3, 1), (10, 4)])
def test_a_narrow_pass_gives_a_true_lower_front(eight_jobs, width, detail):
    for planted in (False, True):
        alone = search.Search(task_of(from_dict(eight_jobs[0]), eight_jobs[1], planted))
        assert len(one_pass(alone, width, detail=detail).dropped) and not alone.task.ledger.complete
        assert (alone.task.ledger.lower_front()[:, :2] > 0).all()


def test_the_ends_are_proved_on_their_own(eight_jobs):
    data, truth = eight_jobs
    task = task_of(from_dict(data), truth, planted=True)
    assert list(search.Search(task).ends()) and not task.ledger.complete
    points = task.ledger.points
    verdict = task.ledger.judge(points)
    proven = points[verdict.listed][verdict.proven]
    assert proven.min(axis=0).tolist() == truth.min(axis=0).tolist()


def test_too_little_memory_is_said_and_leaves_an_honest_result(eight_jobs):
    data, truth = eight_jobs
    front = ms.exact_front(from_dict(data), solver="permutation", memory=1e-6, warm_start=False)
    assert front.status == "partial" and search.NARROWED in front.notes
    assert covers(np.array(front.lower), truth)
    assert all(list(point.objectives) in truth.tolist() for point in front if point.proven)


def test_a_run_may_stop_at_any_moment(eight_jobs):
    instance, stopped = from_dict(eight_jobs[0]), 0
    for readings in range(0, 300, 23):
        task = task_of(instance, eight_jobs[1], readings % 2, Countdown(readings))
        find_engine("permutation").run(task)
        stopped += task.ledger.partial_claims and not task.ledger.complete
        if task.ledger.complete:
            assert_proved(task)
    assert stopped >= 2


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("top", [4, 10**6])
def test_the_grid_of_a_goal_covers_only_what_its_points_do(objectives, top):
    rng = np.random.default_rng([objectives, top])
    points = lower_front.pooled(rng.integers(top, size=(40, objectives)))
    grid = goal.goal_of(points, np.dtype(np.int32))
    near = np.vstack([points + rng.integers(-1, 2, points.shape) for _ in range(20)]).clip(0)
    bounds = np.vstack([near, rng.integers(2 * top, size=(200, objectives))])
    cell = np.zeros(len(bounds), int)
    for o, size in enumerate(grid.size):
        cell = cell * size + ((bounds[:, o] - grid.origin[o]) >> grid.shift[o]).clip(0, size - 1)
    covered = bounds[:, -1] >= grid.height[cell]
    assert covered.any() and covers(points, bounds[covered])


def test_auto_uses_it(eight_jobs):
    front = ms.exact_front(from_dict(eight_jobs[0]))
    assert (front.status, front.solver) == ("complete", "permutation")
    assert np.array_equal([point.objectives for point in front], eight_jobs[1])


@pytest.mark.parametrize("other", ["setup_time"])
def test_other_objectives_are_refused_by_name(other):
    data = shop(0, 3, 2, ("makespan", "flow_time", other), ["setups"])
    assert f"the objective {other}" in find_engine("permutation").refusal(from_dict(data))
