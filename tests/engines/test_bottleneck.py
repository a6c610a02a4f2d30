"""The search that orders the single machines first, against brute force and `branch`.

Set SEEDS, such as SEEDS=100:2000, for a longer hunt.
"""

import os
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from flow_shops import shop_front, tiny_shop
from planted import proved_front
from support import assert_same_front

import milp_sched as ms
from milp_sched.engines.branch import bottleneck, workspace
from milp_sched.engines.branch.bottleneck import last_stage, piece, subproblem
from milp_sched.engines.choice import best_compiled
from milp_sched.models import windows
from milp_sched.proof.staircase import Staircase
from milp_sched.runtime.clock import Clock

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:12").split(":")))
RULES = ["parallel", "skips", "release", "transport", "setups", "families", "anticipatory"]
OBJECTIVES = ["makespan", "max_tardiness", "flow_time", "tardiness", "tardy_jobs"]


def hybrid(seed, machines=None):
    """Too large for brute force. Setups break the triangle inequality, and some are missing."""
    rng = random.Random(seed)
    n, top = rng.choice([5, 6, 6]), rng.choice([4, 9, 30])
    if machines is None:
        machines = [1, *(rng.choice([1, 2, 2, 3, 7]) for _ in range(rng.choice([1, 2, 2, 3])))]
        rng.shuffle(machines)
    stages = [{"machines": count} for count in machines]
    for stage in stages:
        if rng.random() < 0.85:
            rows = [
                [rng.randint(0, rng.choice([top, 3 * top])) for _ in range(n)] for _ in range(n + 1)
            ]
            stage.update(initial_setups=rows[0], setups=rows[1:])
    late, far = rng.random() < 0.4, rng.random() < 0.3
    jobs = [
        {
            "times": [
                rng.randint(1, top) * (s == j % 2 or rng.random() > 0.1) for s in range(len(stages))
            ],
            "release": rng.randint(0, 2 * top) * late,
            "due": rng.randint(top, 7 * top),
            "weight": rng.choice([0, 1, 1, 2, 5]),
        }
        for j in range(n)
    ]
    for stage in stages[1:] if far else ():
        stage["transport"] = rng.randint(0, top)
    shop = {"problem": "flow-shop", "stages": stages, "jobs": jobs}
    return ms.from_dict(
        {**shop, "objectives": rng.sample(OBJECTIVES, 2), "anticipatory": rng.random() < 0.4}
    )


def assert_proves(instance, truth, label, **options):
    for planted in False, True:
        found = proved_front("bottleneck", instance, truth, planted=planted, **options)
        assert_same_front(found, truth, (label, planted))


def by_branch(instance):
    front = ms.exact_front(instance, solver="branch", warm_start=False)
    assert front.status == "complete"
    return [point.objectives for point in front]


@pytest.mark.parametrize("rule", RULES)
def test_against_brute_force(rule):
    taken = 0
    for seed in SEEDS:
        data = tiny_shop(seed + RULES.index(rule) * 5000, RULES, OBJECTIVES, [rule])
        if not bottleneck.ENGINE.refusal(instance := ms.from_dict(data)):
            assert_proves(instance, shop_front(data), seed)
            taken += 1
    assert taken


@pytest.mark.parametrize("seed", SEEDS)
def test_against_branch_in_the_smallest_pieces(seed, monkeypatch):
    instance = hybrid(seed)
    truth = by_branch(instance)
    assert_proves(instance, truth, seed)
    monkeypatch.setattr(workspace, "WORK_A_CALL", 600)
    monkeypatch.setattr(bottleneck, "slice_seconds", lambda _: 0)
    assert_proves(instance, truth, seed, threads=3)


def test_with_every_set_of_orders_left_to_cpsat(monkeypatch):
    asked, exhaust = [], subproblem.exhaust
    monkeypatch.setattr(piece, "PATIENCE", 0)
    monkeypatch.setattr(bottleneck, "_MOST_UNDECIDED", 1)
    monkeypatch.setattr(subproblem, "exhaust", lambda *a: asked.append(a) or exhaust(*a))
    for seed in SEEDS[::2]:
        instance = hybrid(seed)
        assert_proves(instance, by_branch(instance), seed)
    assert asked


def test_with_the_last_stage_solved_alone(monkeypatch):
    solved, best_endings = [], piece.best_endings
    monkeypatch.setattr(piece, "PATIENCE", 0)
    monkeypatch.setattr(bottleneck, "_MOST_UNDECIDED", 1)
    monkeypatch.setattr(
        piece, "best_endings", lambda *a: solved.append(best_endings(*a)) or solved[-1]
    )
    for seed in SEEDS[::2]:
        instance = hybrid(seed, [[1, 2], [2, 1, 2], [1, 1, 3]][seed % 3])
        assert_proves(instance, by_branch(instance), seed)
    assert solved and all(solved)


def test_the_last_stages_front_is_that_of_a_shop_in_which_no_job_waits_before_it():
    taken = 0
    for seed in range(SEEDS.start * 4, SEEDS.stop * 4):
        data = tiny_shop(seed, RULES, OBJECTIVES, ["parallel"])
        instance = ms.from_dict(data)
        shop, jobs = instance.shop, data["jobs"]
        if (
            shop.times.shape[1] < 2
            or shop.machines[-1] == 1
            or shop.times[:, -1].astype(bool).sum() < 2
        ):
            continue
        for stage in data["stages"][:-1]:
            stage.update(machines=len(jobs), setups=None, initial_setups=None)
        free = ms.from_dict(data)
        end = windows.heads(free.shop) + free.shop.times
        shop = replace(free.shop, machines=np.r_[[1] * (len(shop.machines) - 1), shop.machines[-1]])
        task = SimpleNamespace(instance=SimpleNamespace(grid=shop), memory=2**30)
        endings = last_stage.best_endings(task, end * (shop.times > 0), Clock())
        front = Staircase.of([e.first for e in endings], [e.second for e in endings])
        first, second = shop.objectives
        found = zip(map(first.value, front.first), map(second.value, front.second), strict=True)
        assert_same_front(list(found), shop_front(data), seed)
        taken += 1
    assert taken >= len(SEEDS)


def test_orders_that_cpsat_leaves_undecided_are_not_proved(monkeypatch):
    monkeypatch.setattr(piece, "PATIENCE", 0)
    monkeypatch.setattr(subproblem, "exhaust", lambda task, *_: task.clock.stop())
    instance = ms.generate("boga/S3", 2, jobs=6)
    front = ms.exact_front(instance, solver="bottleneck", warm_start=False, time_limit=0.5)
    assert front.status == "partial"
    for x, y in by_branch(instance):
        assert any(a <= x and b <= y for a, b in front.lower)


@pytest.mark.parametrize("name", ["boga-S1-6x5-1", "boga-S2-6x5-1", "boga-S5-8x3-1"])
def test_a_bundled_front(name):
    assert_proves(ms.read(name), [point.objectives for point in ms.load(name)], name)


def test_auto_takes_it_only_where_a_single_machine_is_the_bottleneck():
    shop = ms.generate("boga/S3", 1, jobs=6, stages=3).to_dict()
    for machines, name in ([3, 1, 2], "bottleneck"), ([3, 2, 2], "branch"), ([1, 1, 1], "branch"):
        assert best_compiled(ms.from_dict({**shop, "machines": machines})).name == name
    with pytest.raises(ms.InputError, match=r"needs a stage with a single machine; use .*branch"):
        ms.exact_front(ms.from_dict({**shop, "machines": [2, 2, 2]}), solver="bottleneck")
