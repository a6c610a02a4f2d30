"""The engine for permutation flow shops, against brute force, `branch` and known fronts."""

import os
import random
from itertools import islice, permutations, product

import numpy as np
import pytest
from flow_shops import shop_front, tiny_shop
from permutation_shops import (
    add_tables,
    assert_proved,
    front_of_all_orders,
    in_steps,
    one_pass,
    one_step_above,
    shop,
    task_of,
)
from support import Countdown, assert_honest, assert_same_front

import milp_sched as ms
from milp_sched.engines import find_engine
from milp_sched.engines.permutation import search, sweep
from milp_sched.engines.permutation.data import data_of, schedule_of
from milp_sched.engines.permutation.endings import with_endings
from milp_sched.engines.permutation.makespan import MakespanSearch
from milp_sched.engines.permutation.tables import Tables
from milp_sched.problems import from_dict

RULES = ("release", "setups", "anticipatory", "families", "transport", "blocking", "no-wait")
OBJECTIVES = ("makespan", "flow_time", "tardiness", "max_tardiness", "tardy_jobs")
PAIRS = list(permutations(OBJECTIVES, 2))
SEEDS = range(*map(int, os.environ.get("SEEDS", "0:7").split(":")))


def assert_proves_in_every_way(instance, truth, **options):
    for planted in ([], one_step_above(truth)):
        task = task_of(instance, truth, planted, **options)
        find_engine("permutation").run(task)
        assert_proved(task)
    # One pass alone, whose faults no other can make up for, with each kind of bound.
    for tables in range(3 * (len(instance.shop.names) > 1)):
        alone = search.Search(task_of(instance, truth, one_step_above(truth), **options))
        add_tables(alone, tables)
        one_pass(alone, 10**6)
        assert_proved(alone.task)


def by_branch(instance):
    front = ms.exact_front(instance, solver="branch", warm_start=False)
    assert front.status == "complete"
    return [point.objectives for point in front]


@pytest.fixture(scope="module")
def nine_jobs():
    instance = from_dict(shop(3, 9, 4, ("makespan", "tardiness")))
    front = by_branch(instance)
    assert len(front) >= 4
    return instance, front


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_every_rule_against_brute_force(pair):
    """Each rule meets each objective in both places."""
    for number, rule in enumerate(RULES):
        if (number + PAIRS.index(pair)) % 3 == 0:
            data = tiny_shop(7 * PAIRS.index(pair) + number, RULES, pair, ("permutation", rule))
            instance = from_dict(data)
            assert_proves_in_every_way(instance, in_steps(instance, shop_front(data)))


@pytest.mark.parametrize("rule", RULES)
def test_more_machines_than_lanes_against_brute_force(rule):
    rng = random.Random(rule)
    data = shop(rule, 5, 9, rng.choice(PAIRS), [rule, rng.choice(RULES[:5])])
    instance = from_dict(data)
    assert_proves_in_every_way(instance, in_steps(instance, shop_front(data)))


@pytest.mark.parametrize("seed", range(12))
def test_against_branch(seed):
    """With more jobs than lanes, and enough for dominance to matter."""
    rules = [*RULES[:-1], "plain"][seed % 7 :][:1]
    instance = from_dict(
        shop(seed, 10 if seed % 7 in (0, 6) else 8, 3, PAIRS[seed * 3 % 20], rules)
    )
    assert_proves_in_every_way(instance, in_steps(instance, by_branch(instance)))


def test_values_beyond_32_bits():
    data = shop(1, 5, 3, ("flow_time", "tardiness"), ["release"])
    for number, job in enumerate(data["jobs"]):
        job.update(times=[10**8 * time + number for time in job["times"]], due=10**8 * job["due"])
    instance = from_dict(data)
    assert data_of(instance.shop).times.dtype == np.int64
    assert_proves_in_every_way(instance, in_steps(instance, shop_front(data)))


def test_values_that_just_fit_32_bits():
    data = shop(2, 5, 3, ("makespan", "flow_time"), ["blocking"])
    weights = sum(job["weight"] for job in data["jobs"])
    scale = (2**29 - 1) // weights // sum(sum(job["times"]) for job in data["jobs"])
    for job in data["jobs"]:
        job["times"] = [scale * time for time in job["times"]]
    instance = from_dict(data)
    assert data_of(instance.shop).times.dtype == np.int32
    assert_proves_in_every_way(instance, in_steps(instance, shop_front(data)))


def test_threads_and_short_calls_change_nothing(nine_jobs, monkeypatch):
    instance, front = nine_jobs
    monkeypatch.setattr(sweep, "_LABELS_A_PIECE", 4)
    monkeypatch.setattr(sweep, "_WORK_A_CALL", 2000)
    monkeypatch.setattr(sweep, "_ROOM", 2)
    assert_proves_in_every_way(instance, in_steps(instance, front), threads=3)


@pytest.mark.parametrize("seed", range(6))
def test_the_least_makespan_from_both_ends(seed):
    data = shop(seed, 5 + seed // 5, [1, 2, 4, 9, 3, 3][seed], ("makespan", "flow_time"))
    instance, least = from_dict(data), shop_front(data)[0][0]
    for best in (10**6, int(least) + 1):
        tree = MakespanSearch(data_of(instance.shop))
        tree.budget = 2
        while len(tree.nodes):
            assert tree.bound(best) <= least
            orders = tree.advance(best, threads=1 + seed % 3)
            best = min([best, *(schedule_of(instance, order).makespan for order in orders)])
        assert tree.bound(best) == least


@pytest.mark.parametrize("seed", range(6))
def test_the_least_makespan_from_the_back(seed):
    data = shop(seed, 5, [2, 4, 9][seed % 3], ("makespan", OBJECTIVES[1 + seed % 4]))
    instance = from_dict(data)
    truth = in_steps(instance, shop_front(data))
    alone = search.Search(task_of(instance, truth, [(truth.first[0] + 1, 10**6)]))
    assert list(alone.from_the_back())
    assert alone.task.ledger.upper.first[0] == alone.task.ledger.lower.first[0] == truth.first[0]


@pytest.mark.parametrize("width", [1, 3, 10])
def test_a_narrow_pass_gives_a_true_lower_front(nine_jobs, width):
    instance, front = nine_jobs
    truth = in_steps(instance, front)
    for planted in ([], one_step_above(truth)):
        alone = search.Search(task_of(instance, truth, planted))
        narrow = one_pass(alone, width)
        assert len(narrow.dropped) and max(len(job) for _, job in narrow.history) <= width
        assert alone.task.ledger.partial_claims and not alone.task.ledger.complete


def test_a_pass_in_parts_proves_what_would_not_fit(nine_jobs):
    instance, front = nine_jobs
    truth, splits = in_steps(instance, front), 0
    for planted, width in product(([], one_step_above(truth)), (60, 100, 160, 250, 400, 600)):
        alone = search.Search(task_of(instance, truth, planted))
        whole = alone.sweep(width, alone.leanings[0])
        whole.room, has_split = whole.room._replace(in_parts=True), False
        while whole.last:
            alone.advance(whole)
            has_split |= bool(whole.parts)
            assert whole.size <= width
        if not len(whole.dropped):
            assert_proved(alone.task)
            splits += has_split
    assert splits >= 2


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ends_are_proved_on_their_own(seed, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_END", 1)
    data = shop(seed, 7, 4, PAIRS[seed * 7 % 20], [RULES[seed % 7]])
    instance = from_dict(data)
    truth = in_steps(instance, front_of_all_orders(data))
    for planted in ([], one_step_above(truth)):
        task = task_of(instance, truth, planted)
        task.seed()
        assert list(search.Search(task).ends())
        assert task.ledger.proven(truth.first, truth.second)[[0, -1]].all()
        assert task.ledger.upper(truth.first[[0, -1]]).tolist() == truth.second[[0, -1]].tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_endings_cut_off_no_order_within_the_cap(seed):
    """With each point of the front in turn as the only one that is left to find."""
    data = shop(seed, 8, [3, 5, 7][seed % 3], ("makespan", "flow_time"))
    instance = from_dict(data)
    truth, labels = in_steps(instance, front_of_all_orders(data)), {False: 0, True: 0}
    points = list(zip(truth.first, truth.second, strict=True))
    for (number, (makespan, cost)), has_endings in product(enumerate(points), labels):
        known = [*points[:number], (makespan, cost + 1), (makespan + 1, 0)]
        alone = search.Search(task_of(instance, truth, known))
        if has_endings:
            alone.relaxed = with_endings(alone.data, alone.relaxed, makespan)
        one = alone.sweep(10**6, alone.leanings[0])
        while one.last:
            one.advance(alone.proved)
            labels[has_endings] += one.size
        assert alone.task.ledger.upper(makespan) == cost
    assert labels[True] < labels[False] or labels[False] < 150  # then little is left to prune


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ends_are_proved_without_tables(seed, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_END", 1)
    monkeypatch.setattr(search, "_SMALL", 16)
    data = shop(seed, 8, 4, ("makespan", OBJECTIVES[1 + seed % 4])[:: -1 if seed % 3 else 1])
    instance = from_dict(data)
    truth = in_steps(instance, front_of_all_orders(data))
    task = task_of(instance, truth, one_step_above(truth))
    alone = search.Search(task)
    alone.tables = Tables(alone.data, memory=0)
    assert list(alone.ends()) and task.ledger.proven(truth.first, truth.second)[[0, -1]].all()
    assert task.ledger.upper(truth.first[[0, -1]]).tolist() == truth.second[[0, -1]].tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tables_of_pairs_cut_off_no_order(seed):
    """Times of millions make the excess count in larger units."""
    rng = random.Random(seed)
    data = shop(seed, 7, rng.choice([3, 5, 9]), rng.choice(PAIRS[:12]), rng.sample(RULES[:6], 2))
    for job in data["jobs"] if seed % 2 else ():
        job["times"] = [10**5 * time + rng.randrange(10**5) for time in job["times"]]
    instance = from_dict(data)
    truth = in_steps(instance, front_of_all_orders(data))
    alone = search.Search(task_of(instance, truth, one_step_above(truth)))
    add_tables(alone, 2)
    assert alone.relaxed.pair_table.any()
    one_pass(alone, 10**6)
    assert_proved(alone.task)


def test_restarts_find_the_points_that_local_search_misses():
    known = ms.load("taillard-ta002")
    truth = in_steps(known.instance, [point.objectives for point in known])
    alone = search.Search(task_of(known.instance, truth))
    alone.task.seed()
    alone.narrow_pass(1, alone.leanings[0])
    alone.local.run(60)
    before = alone.task.ledger.upper
    assert len(list(islice(alone.restarts(), 10))) == 10
    assert (alone.task.ledger.upper(before.first) <= before.second).all()
    assert (alone.task.ledger.upper(before.first) < before.second).any()
    assert np.array_equal(alone.local.values, alone.task.ledger.points)


def test_too_little_memory_is_said_and_leaves_an_honest_result(nine_jobs):
    instance, truth = nine_jobs
    front = ms.exact_front(instance, solver="permutation", memory=1e-6, warm_start=False)
    assert front.status == "partial" and search.NARROWED in front.notes
    assert_honest(front, truth)


def test_a_run_may_stop_at_any_moment(nine_jobs):
    instance, front = nine_jobs
    truth, stopped = in_steps(instance, front), 0
    for readings in range(0, 160, 7):
        task = task_of(instance, truth, one_step_above(truth), Countdown(readings))
        find_engine("permutation").run(task)
        stopped += task.ledger.partial_claims and not task.ledger.complete
        assert search.NARROWED not in task.notes
    assert stopped >= 3


def test_auto_uses_it():
    data = shop(5, 5, 3, ("flow_time", "makespan"), ["release", "setups"])
    front = ms.exact_front(from_dict(data))
    assert (front.status, front.solver) == ("complete", "permutation")
    assert_same_front(front, shop_front(data))


@pytest.mark.parametrize(("buffers", "machines"), [("blocking", 3), ("no-wait", 3), (None, 1)])
def test_shops_in_which_no_job_can_overtake_need_not_say_so(buffers, machines):
    data = shop(4, 3, machines, ("makespan", "tardiness"), [buffers, "transport", "setups"])
    data["permutation"] = False
    for stage in data["stages"]:
        stage["transport"] = 3
    front = ms.exact_front(from_dict(data), solver="permutation", warm_start=False)
    assert front.status == "complete"
    assert_same_front(front, shop_front(data))


@pytest.mark.parametrize("buffers", ["blocking", "no-wait"])
def test_a_job_can_overtake_another_in_transit(buffers):
    stages, jobs = [ms.Stage(), ms.Stage(transport=[10, 0])], [ms.Job(times=[1, 1])] * 2
    pair = ["makespan", "flow_time"]
    instance = ms.FlowShop(objectives=pair, buffers=buffers, stages=stages, jobs=jobs)
    assert "overtake" in find_engine("permutation").refusal(instance)
    assert [point.objectives for point in ms.exact_front(instance)] == [(12, 15)]


def test_what_it_refuses():
    def refusal(jobs=3, job=(), **changes):
        data = {**shop(0, jobs, 2, ("makespan", "flow_time")), **changes}
        data["jobs"][0].update(job)
        return find_engine("permutation").refusal(from_dict(data))

    assert refusal() is None and refusal(jobs=62) is None
    assert "overtake" in refusal(permutation=False)
    assert "at most 62 jobs" in refusal(jobs=63)
    assert "skipped stages" in refusal(job={"times": [0, 1]})
    assert "energy" in refusal(objectives=["makespan", "energy"])
    assert "too large" in refusal(job={"times": [10**9, 1], "weight": 10**8})
    jobs = [ms.SdstJob(times=[1], due=0, weight=weight) for weight in (np.pi, np.e, 2**0.5)]
    assert "decimals" in find_engine("permutation").refusal(ms.HfsSdst(machines=[1], jobs=jobs))


def test_the_most_jobs():
    """On one machine, shortest first gives the least flow time."""
    times = [1 + 7 * j % 62 for j in range(62)]
    jobs = [ms.Job(times=[time]) for time in times]
    instance = ms.FlowShop(objectives=["makespan", "flow_time"], stages=[ms.Stage()], jobs=jobs)
    front = ms.exact_front(instance, solver="permutation", warm_start=False)
    assert front.status == "complete"
    assert_same_front(front, [(sum(times), np.cumsum(sorted(times)).sum())])


def test_a_library_front_is_proved_again():
    known = ms.load("taillard-ta002")
    front = ms.exact_front(known.instance, warm_start=False, threads=1)
    assert front.status == "complete"
    assert_same_front(front, [point.objectives for point in known])
    assert (front[0].objectives[0], front[-1].objectives[1]) == (1359, 15151)  # as published
