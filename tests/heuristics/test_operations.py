"""The heuristics on the wider shops, against the checker, brute force and the exact engines."""

import itertools
import os
import random
from contextlib import suppress

import numpy as np
import pytest
from wider_shops import OBJECTIVES, same_points, wider_front, wider_shop

import milp_sched as ms
from milp_sched.fronts.front import NO_SCHEDULE
from milp_sched.generators.flow_shop import RULES
from milp_sched.generators.job_shop import ROUTE_RULES
from milp_sched.generators.shops import WIDER_RULES
from milp_sched.heuristics import memetic
from milp_sched.heuristics.algorithms import GENETIC
from milp_sched.heuristics.decoders.layout import needs_operations
from milp_sched.heuristics.operations.island import PlanIsland
from milp_sched.heuristics.operations.records import ORDER
from milp_sched.heuristics.operations.shortcuts import shortcut_for
from milp_sched.heuristics.operations.starts import first_plans
from milp_sched.heuristics.operations.tables import tables_of
from milp_sched.heuristics.operations.walk import CURRENT
from milp_sched.heuristics.operations.walker import Walker
from milp_sched.runtime.clock import Clock
from milp_sched.shop.schedule import InfeasibleSchedule

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:30").split(":")))


def mixed(seed):
    """A wider shop of 8 jobs, with any mix of rules and one to five objectives."""
    rng = random.Random(seed)
    while True:
        routed = rng.random() < 0.4
        rules = [r for r in (*RULES, *WIDER_RULES, *ROUTE_RULES * routed) if rng.random() < 0.25]
        objectives = rng.sample(OBJECTIVES, rng.randint(1, 5))
        name = f"{'job' if routed else 'flow'}-shop/8x{rng.randint(1, 4)}"
        with suppress(ms.InputError):
            instance = ms.generate(name, seed=seed, rules=rules, objectives=objectives)
            if needs_operations(instance):
                return instance


def points(front):
    return [point.objectives for point in front]


def shop_with_deadlines(deadlines):
    jobs = [{"times": [2, 3], "deadline": deadline} for deadline in deadlines]
    return ms.FlowShop(objectives=["makespan", "flow_time"], stages=[{}, {}], jobs=jobs)


def test_every_chromosome_has_the_checkers_values_or_a_penalty():
    for seed in SEEDS:
        decode = ms.decoder(mixed(seed))
        chromosomes, kept, late = decode.random(6, seed), [], []
        for chromosome, values in zip(chromosomes, decode(chromosomes), strict=True):
            try:
                assert np.allclose(decode.schedule(chromosome).objectives, values), seed
                kept.append(values)
            except InfeasibleSchedule as error:
                assert {fault.rule for fault in error.violations} == {"deadline"}, seed
                late.append(values)
        assert all((one < other).all() for one in kept for other in late), seed


def test_a_list_in_any_order_gives_a_schedule_and_keeps_it():
    for seed in SEEDS:
        instance, rng = mixed(seed), np.random.default_rng(seed)
        tables = tables_of(instance.shop)
        walker = Walker(tables, rng, budget=0)
        for plan in itertools.islice(first_plans(instance.shop, tables), 0, None, 5):
            rng.shuffle(plan[ORDER, :-1])
            walker.begin(plan)
            values = tuple(walker.work.values)
            try:
                assert walker.schedule(instance, walker.walk.plans[CURRENT]).score == values, seed
            except InfeasibleSchedule as error:
                assert {fault.rule for fault in error.violations} == {"deadline"}, seed


def test_all_moves_keep_the_rules_and_the_archive_holds_true_values():
    for seed in SEEDS:
        instance, rng = mixed(seed), np.random.default_rng(seed)
        island = PlanIsland(instance, tables_of(instance.shop), rng, 3000, [])
        island.advance(10**9, Clock())
        if island._shortcut and len(island.archive):
            island._walker.status["budget"] = 10**9
            list(itertools.islice(island._shortcut.episode(), 3))
        held = island.archive.points(8)[0].tolist()
        assert sorted(held) == [list(schedule.score) for schedule in island.front(8)[0]], seed
        assert held or instance.shop.deadline is not None


def test_the_search_finds_the_true_fronts_of_tiny_shops():
    tried = 0
    for seed in SEEDS:
        data = wider_shop(seed, most=20_000)
        if needs_operations(instance := ms.from_dict(data)):
            found, tried = ms.heuristic_front(instance, evaluations=10_000), tried + 1
            assert same_points(points(found), wider_front(data)), seed
    assert tried > len(SEEDS) / 2


@pytest.mark.parametrize(
    ("name", "rules", "objectives", "shortcut"),
    [
        ("job-shop/6x4", ["flexible"], ["makespan"], "CriticalPath"),
        ("flow-shop/7x3", ["permutation", "factories"], ["makespan"], "BetweenFactories"),
        (
            "flow-shop/6x2",
            ["permutation", "factories", "anticipatory"],
            ["makespan"],
            "BetweenFactories",
        ),
        ("flow-shop/4x1", ["tariff", "release"], ["energy_cost"], "CheapPeriods"),
    ],
)
def test_each_shortcut_alone_reaches_the_optimum(name, rules, objectives, shortcut):
    instance = ms.generate(name, seed=3, rules=rules, objectives=objectives)
    tables, kind = tables_of(instance.shop), shortcut_for(instance.shop)
    assert kind.__name__ == shortcut
    rng = np.random.default_rng(1)
    walker = Walker(tables, rng, budget=10**9)
    walker.begin(next(first_plans(instance.shop, tables)))
    first, search = walker.archive.points(1)[0][0, 0], kind(instance.shop, walker, rng)
    search.spent = walker.batch // 4
    for _ in range(10):
        list(search.episode())
    (best,) = ms.exact_front(instance, solver="cpsat", threads=1)
    assert walker.archive.points(1)[0][0, 0] == best.schedule.score[0] < first


@pytest.mark.parametrize("algorithm", ["memetic", *GENETIC])
def test_a_run_says_when_it_meets_no_deadlines(algorithm):
    found = ms.heuristic_front(
        shop_with_deadlines([5, 5]), algorithm, evaluations=400, history=True
    )
    assert (found.status, len(found), found.notes) == ("heuristic", 0, (NO_SCHEDULE,))


@pytest.mark.parametrize("algorithm", ["memetic", "nsga2", "spea2", "nsga3", "moead"])
def test_a_run_works_its_way_to_the_one_order_that_meets_the_deadlines(algorithm):
    """The job with the latest deadline is released first, and only just fits there."""
    jobs = [{"times": [2], "release": 1, "deadline": 5 + 2 * k} for k in (3, 0, 5, 1, 4, 2, 6)]
    jobs.append({"times": [3], "deadline": 17})
    shop = ms.FlowShop(objectives=["makespan", "flow_time"], stages=[{}], jobs=jobs)
    settings = {"mutation": 1.0} if algorithm == "spea2" else {}
    assert points(ms.heuristic_front(shop, algorithm, evaluations=6000, **settings)) == [(17, 73)]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_seed_and_the_evaluations_fix_the_front(threads):
    instance = ms.generate("job-shop/8x4", seed=1, rules=["flexible", "speeds"])
    first, again, other = (
        ms.heuristic_front(instance, seed=seed, evaluations=3000, threads=threads, max_points=9)
        for seed in (1, 1, 2)
    )
    assert first.evaluations == 3000
    assert points(first) == points(again) != points(other)


def test_a_warm_start_goes_on_from_the_given_schedules():
    instance = ms.generate("job-shop/6x3", seed=1, rules=["flexible", "tariff"])
    given = memetic.search(instance, seed=1, clock=Clock(), evaluations=2000).front(6)[0]
    resumed = memetic.search(instance, seed=2, clock=Clock(), evaluations=1, start_from=given)
    found = np.array([schedule.score for schedule in resumed.front(20)[0]])
    assert all((found <= schedule.score).all(axis=1).any() for schedule in given)


def test_enumeration_covers_a_flexible_job_shop():
    routes = [[{"M1": 2, "M2": 3}, {"M2": 2}], [{"M2": 1}, {"M1": 4, "M2": 2}], [{"M1": 3}]]
    data = {
        "problem": "job-shop",
        "objectives": ["makespan", "flow_time", "workload"],
        "machines": 2,
        "jobs": [{"name": f"J{k}", "operations": route} for k, route in enumerate(routes)],
    }
    own = ms.encoding_front(ms.from_dict(data))
    assert own.evaluations == 30 * 3 * 3  # the orders, and two machines or the sooner
    assert same_points(points(own), wider_front(data))
