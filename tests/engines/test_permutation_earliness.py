"""The engine for permutation flow shops where earliness costs, against trying every order.

Set SEEDS, such as SEEDS=100:2000, for a longer hunt.
"""

import os
import random
from itertools import permutations
from unittest.mock import patch

import numpy as np
import pytest
from flow_shops import shop_front, tiny_shop
from permutation_shops import (
    add_tables,
    assert_proved,
    in_steps,
    one_pass,
    one_step_above,
    shop,
    task_of,
)
from support import Countdown, assert_same_front

import milp_sched as ms
from milp_sched.engines import find_engine
from milp_sched.engines.permutation import cheapest, search, sweep, waiting
from milp_sched.problems import from_dict

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:12").split(":")))
PAIRS = ("makespan", "earliness_tardiness"), ("makespan", "earliness")
RULES = ("release", "setups", "anticipatory", "families", "transport", "windows")


def waiting_shop(seed, jobs=6):
    """Its due dates are late enough for waiting to pay, and may lie close together."""
    rng = random.Random(f"waiting/{seed}")
    rules = [RULES[seed % 6], rng.choice(RULES)][: rng.randint(0, 2)]
    data = shop(seed, jobs, rng.choice([1, 2, 3, 4, 9]), PAIRS[seed % 5 == 4], rules)
    length = max(job["due"] for job in data["jobs"])
    squeeze, delay = rng.choice([1, 1, 5]), rng.randint(length // 4, length)
    for job in data["jobs"]:
        job.update(due=job["due"] // squeeze + delay, earliness_weight=rng.choice([0, 1, 1, 3, 7]))
        if "windows" in rules:
            job["due_from"] = max(0, job["due"] - rng.randint(0, length // 3))
    data["jobs"][0]["earliness_weight"] = 2
    return data


def front_of_all_timings(data):
    """For each order, the least cost by each time, which takes no convexity for granted."""
    jobs, stages, families = data["jobs"], data["stages"], data.get("families")
    family = [families.index(job["family"]) for job in jobs] if families else range(len(jobs))

    def setup(stage, i, j):
        if "setups" not in stage or (i is not None and family[i] == family[j]):
            return 0
        return (
            stage["initial_setups"][family[j]]
            if i is None
            else stage["setups"][family[i]][family[j]]
        )

    clock = np.arange(
        3 * max(job["due"] + job["release"] + 2 * sum(job["times"]) for job in jobs) + 999
    )
    costs = [
        job["earliness_weight"] * np.maximum(job.get("due_from", job["due"]) - clock, 0)
        + job["weight"] * np.maximum(clock - job["due"], 0) * (data["objectives"][1] != "earliness")
        for job in jobs
    ]
    best = np.full(len(clock), np.inf)
    for order in permutations(range(len(jobs))):
        free, by, previous = [0] * len(stages), np.zeros(len(clock)), None
        for j in order:
            arrival = jobs[j]["release"]
            for k, stage in enumerate(stages):
                length, time = setup(stage, previous, j), jobs[j]["times"][k]
                way = stage["transport"][j] if k and stage["transport"] else 0
                ready = arrival + way + (0 if data["anticipatory"] else length)
                arrival = free[k] = max(ready, free[k] + length) + time
            ending = np.full(len(clock), np.inf)
            ending[arrival:] = by[arrival - length - time : -length - time] + costs[j][arrival:]
            by, previous = np.minimum.accumulate(ending), j
        assert by[-1] == by[-500]  # the clock is long enough
        best = np.minimum(best, by)
    corners = np.flatnonzero(best < np.append(np.inf, best[:-1]))
    return np.column_stack([corners, best[corners]])


def without_local_search():
    """It would find most of what a pass has wrongly cut off."""
    return patch.object(cheapest, "moves_of", lambda jobs: np.zeros((0, jobs), np.int64))


def assert_proves_in_every_way(instance, front, **options):
    truth = in_steps(instance, front)
    find_engine("permutation").run(task := task_of(instance, truth, **options))
    assert_proved(task)
    # One pass alone, whose faults no other can make up for.
    for planted, tables in ([], 0), (one_step_above(truth), 0), (one_step_above(truth), 2):
        if len(instance.shop.names) > 1:
            with without_local_search():
                alone = search.Search(task_of(instance, truth, planted, **options))
            alone.task.seed()
            add_tables(alone, tables)
            one_pass(alone, 10**6)
            assert_proved(alone.task)


@pytest.fixture(scope="module")
def six_jobs():
    data = waiting_shop(3)
    front = front_of_all_timings(data)
    assert len(front) >= 20
    return from_dict(data), front


@pytest.mark.parametrize("seed", SEEDS)
def test_against_a_brute_force_that_may_wait_anywhere(seed):
    data = tiny_shop(seed, RULES, PAIRS[seed % 3 == 2], ["permutation", RULES[seed % 6]])
    assert_proves_in_every_way(from_dict(data), shop_front(data))


@pytest.mark.parametrize("seed", SEEDS)
def test_against_all_orders(seed, monkeypatch):
    monkeypatch.setattr(waiting, "_MOST_CELLS", [64, 5, 1000, 1][seed % 4])
    data = waiting_shop(seed)
    assert_proves_in_every_way(from_dict(data), front_of_all_timings(data))


@without_local_search()
def test_threads_short_calls_and_the_ends_first_change_nothing(six_jobs, monkeypatch):
    monkeypatch.setattr(sweep, "_LABELS_A_PIECE", 4)
    monkeypatch.setattr(sweep, "_WORK_A_CALL", 500)
    monkeypatch.setattr(sweep, "_ROOM", 2)
    monkeypatch.setattr(search, "_LARGE", 0)
    monkeypatch.setattr(search, "_FIRST_WIDTH", 2)
    assert_proves_in_every_way(*six_jobs, threads=3)


@without_local_search()
def test_a_narrow_or_stopped_run_gives_a_true_lower_front(six_jobs):
    instance, truth, stopped = six_jobs[0], in_steps(*six_jobs), 0
    narrow = search.Search(task_of(instance, truth))
    assert len(one_pass(narrow, 2).dropped) and not narrow.task.ledger.complete
    for readings in range(0, 60, 3):
        task = task_of(instance, truth, one_step_above(truth), Countdown(readings))
        find_engine("permutation").run(task)
        stopped += task.ledger.partial_claims and not task.ledger.complete
    assert stopped >= 3


def test_local_search_offers_true_timings_that_beat_its_first_order(six_jobs):
    instance, truth = six_jobs[0], in_steps(*six_jobs)
    with without_local_search():
        first = search.Search(task_of(instance, truth)).task.ledger.upper
    alone = search.Search(task_of(instance, truth))
    found = alone.waiting.cheapest.front
    assert np.array_equal(found, alone.task.ledger.points)
    assert (truth(found[:, 0]) <= found[:, 1]).all() and (found[:, 1] < first(found[:, 0])).any()


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_auto_uses_it_and_agrees_with_cpsat(pair):
    rules = "permutation,due-windows,weights,setups"
    instance = ms.generate("flow-shop/4x3", 1, rules=rules, objectives=",".join(pair))
    front, other = (
        ms.exact_front(instance),
        ms.exact_front(instance, solver="cpsat", warm_start=False),
    )
    assert (front.status, front.solver, other.status) == ("complete", "permutation", "complete")
    assert len(front) > 1
    assert_same_front(front, [point.objectives for point in other])


def test_what_it_refuses():
    def refusal(jobs=3, job=(), **changes):
        data = {**shop(0, jobs, 2, PAIRS[0]), "anticipatory": True, **changes}
        data["jobs"][0].update(job)
        return find_engine("permutation").refusal(from_dict(data))

    assert refusal() is None and refusal(jobs=20) is None
    assert "the rule blocking" in refusal(buffers="blocking")
    assert "the rule no-wait" in refusal(buffers="no-wait")
    assert "at most 20 jobs" in refusal(jobs=21)
    assert "time steps" in refusal(job={"due": 10**6})
    for objectives in (["earliness"], ["flow_time", "earliness"], [*PAIRS[0], "tardy_jobs"]):
        assert "after makespan" in refusal(objectives=objectives)
