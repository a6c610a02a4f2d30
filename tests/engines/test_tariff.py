"""The engine `tariff`, with every bound held against a search of every start time."""

import os
import random

import numpy as np
import pytest
from planted import proved_front
from wider_shops import same_points, wider_front

import milp_sched as ms
from milp_sched.engines.tariff import pricing, search

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:8").split(":")))


def tariff_shop(seed):
    """Some jobs and machines are equal, and some differ in just one respect."""
    rng = random.Random(f"tariff/{seed}")
    machines = [{"power": rng.choice([1, 2, 3.5]), "idle_power": rng.choice([0, 0, 0, 1, 3])}]
    for _ in range(rng.choice([0, 1, 1, 2])):
        change = rng.choice([{}, {}, {"power": 5}, {"idle_power": 0.5}, {"down": [[2, 4]]}])
        machines.append(machines[0] | change)
    has_speeds, latest = rng.random() < 0.2, rng.choice([None, 7, 9])
    jobs = []
    for _ in range(3 if has_speeds or len(machines) == 3 else 4):
        times = [rng.choice([None, 1, 2]) for _ in machines[1:]]
        changes = [{"release": 2}, {"deadline": 4}, {"powers": [6]}, {"times": [[2, *times]]}]
        job = {"times": [rng.choice([1, 2, 2, 3])], **({"deadline": latest} if latest else {})}
        jobs.append(job | (rng.choice(changes) if rng.random() < 0.3 else {}))
    data = {"problem": "flow-shop", "objectives": ["makespan", "energy_cost"], "jobs": jobs}
    if has_speeds:
        data["speeds"] = [{"speed": 1}, {"speed": 0.5, "power_factor": 0.25}]
    tariff = [[t, rng.choice([0, 1, 2, 3, 5, 8])] for t in range(rng.choice([1, 6, 8, 8]))]
    return data | {"stages": [{"machines": machines}], "tariff": tariff}


def assert_proves(data, planted):
    truth = wider_front(data)
    found = proved_front("tariff", ms.from_dict(data), truth, planted=planted and bool(truth))
    assert same_points(found, truth)


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_front_is_that_of_every_start_time(seed, planted):
    assert_proves(tariff_shop(seed), planted)


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_poor_prices_and_no_rounding_leave_the_proof_to_the_model(seed, planted, monkeypatch):
    rng = np.random.default_rng(seed)

    def any_prices(master, best, enough, clock):
        return pricing.Priced(master._network, rng.uniform(-3, 12, len(best.prices)))

    monkeypatch.setattr(pricing.Master, "best_prices", any_prices)
    monkeypatch.setattr(search.Search, "_round", lambda search, cap: None)
    assert_proves(tariff_shop(seed), planted)


def shop_of(times, machines=2, **keys):
    stages, jobs = [{"machines": [{"power": 1}] * machines}], [{"times": [t]} for t in times]
    keys = {"objectives": ["energy_cost", "makespan"], "tariff": [[0, 3], [4, 1]]} | keys
    return ms.FlowShop(**{"stages": stages, "jobs": jobs} | keys)


def test_auto_picks_it_for_many_equal_jobs_in_either_order_of_objectives():
    ms.exact_front(shop_of([1]), solver="tariff")  # or CP-SAT would run while it compiles
    front = ms.exact_front(shop_of([2] * 60, machines=20), threads=2)
    # By 6, all machines work throughout. Each later step saves one dear step on each.
    assert [p.objectives for p in front] == [(120 + 40 * k, 10 - k) for k in range(5)]
    assert (front.status, front.solver) == ("complete", "tariff")


def test_deadlines_that_only_whole_jobs_cannot_meet():
    jobs = [{"times": [2], "deadline": 3}] * 3
    assert ms.exact_front(shop_of([], jobs=jobs), solver="tariff").status == "infeasible"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stages": [{"machines": [{"power": 1}]}] * 2, "jobs": [{"times": [1, 1]}]}, "one stage"),
        ({"stages": [{"machines": [{"idle_power": 1}]}], "idle": "last"}, "until the last end"),
        ({"stages": [{"machines": [{"power": 1}], "initial_setups": [1]}]}, "setups"),
        ({"speeds": [{"speed": 1.009}, {"speed": 1.013}]}, "too large to build"),
    ],
)
def test_it_refuses_what_it_cannot_count(keys, words):
    with pytest.raises(ms.InputError, match=words):
        ms.exact_front(shop_of([3], **keys), solver="tariff")
