"""`permutation` with factories and speeds, its lower front by positions, and the check `orders`."""

import os
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import Countdown
from wider_shops import same_points, trade_off_shop, wider_front

import milp_sched as ms
from milp_sched.engines import choice, find_engine
from milp_sched.engines.base import Task
from milp_sched.engines.permutation.factories import completion, labels, search, splits, work
from milp_sched.engines.permutation.factories.factory import GREATEST, SUMS, Columns, Factory
from milp_sched.engines.permutation.factories.positions import lower_fronts
from milp_sched.fronts.distance import multiplicative_epsilon
from milp_sched.fronts.dominance import weakly_dominated
from milp_sched.problems import from_dict
from milp_sched.proof.state import new_ledger
from milp_sched.runtime.clock import Clock
from milp_sched.shop.objectives import CERTAIN

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:12").split(":")))
RULES = (
    *("release", "setups", "anticipatory", "families", "transport", "blocking", "no-wait"),
    *("factories", "factory", "speeds", "machine_speeds", "speed_per", "deadline", "powers"),
    *("setup_power", "idle"),
)


def larger_shop(seed):
    """Five to eight jobs, with any mix of the engine's rules."""
    rng = random.Random(seed)
    factories, stages = rng.choice([1, 2, 2, 3, 4]), rng.choice([1, 2, 2, 3, 3])
    speed_per = rng.choice(["job", "operation", *[None] * (3 if factories > 1 else 0)])
    jobs = rng.randint(6, 8) if not speed_per else 5 if speed_per == "job" or stages < 3 else 4
    mix = {rule for rule in RULES if rng.random() < 0.3}
    size = 3 if "families" in mix else jobs

    def row(top, length=size):
        return [rng.randint(0, top) for _ in range(length)]

    def changes():
        keys = {"setup_costs": [row(5) for _ in range(size)], "initial_setup_costs": row(3)}
        if "setups" in mix:
            keys |= {"setups": [row(12) for _ in range(size)], "initial_setups": row(12)}
        return keys

    def machine():
        keys = {"power": rng.randint(0, 9), "idle_power": rng.randint(0, 3)}
        return keys | ({"setup_power": rng.randint(0, 5)} if "setup_power" in mix else {})

    def stage():
        machines = [machine()]
        if "factory" in mix and factories > 1:
            machines = [machine() | changes() | {"factory": f + 1} for f in range(factories)]
        if "machine_speeds" in mix and speed_per:
            machines[0]["speeds"] = [{"speed": 1}, {"speed": 2, "power_factor": 3}][
                : rng.randint(1, 2)
            ]
        transport = row(6, jobs) if "transport" in mix else 0
        return {"machines": machines, "transport": transport, **changes()}

    def times(machines):
        if len(machines) == 1:
            return rng.randint(1, 20)
        return [rng.randint(1, 20), *(time or None for time in row(20, len(machines) - 1))]

    def job():
        keys = {"times": [times(s["machines"]) for s in layout], "weight": rng.choice([1, 1, 1, 3])}
        optional = {
            "release": rng.randint(0, 20),
            "deadline": 25 + rng.randint(10, 40) * (stages + jobs // factories) // 2,
            "powers": row(9, stages),
        }
        keys |= {key: value for key, value in optional.items() if key in mix}
        keys |= {"family": rng.choice("abc")} if "families" in mix else {}
        return keys | ({"due": rng.randint(5, 20 * stages)} if rng.random() < 0.8 else {})

    layout, buffers = (
        [stage() for _ in range(stages)],
        min(mix & {"blocking", "no-wait"} or {"unlimited"}),
    )
    names = ["makespan", "flow_time", "energy", *GREATEST, *SUMS]
    data = {
        "problem": "flow-shop",
        "objectives": list(dict.fromkeys(rng.sample(names, rng.choice([2, 2, 2, 3])))),
        "permutation": True,
        "factories": factories,
        "buffers": buffers,
        "anticipatory": "anticipatory" in mix or buffers != "unlimited",
        "idle": rng.choice(["makespan", "factory", *["last"] * (buffers != "blocking")]),
        "stages": layout,
        "jobs": [job() for _ in range(jobs)],
    }
    if speed_per:
        data |= {
            "speeds": [{"speed": 1}, {"speed": 1.5, "power_factor": 2}],
            "speed_per": speed_per,
        }
    return from_dict(data | ({"families": list("abc")} if "families" in mix else {}))


def tiny_shop(seed, rules=RULES, objectives=GREATEST + SUMS):
    always = "permutation", "factories" if seed % 3 else "speeds"
    data = trade_off_shop(seed, rules=rules, objectives=objectives, always=always, most=20_000)
    return from_dict(data), wider_front(data)


def in_steps(instance, front):
    steps = [float(objective.step) for objective in instance.shop.objectives]
    return np.rint(np.reshape(front, (-1, len(steps))) / steps)


class Planted(SimpleNamespace):
    __hash__, __eq__ = object.__hash__, object.__eq__


def run(name, instance, truth=None, *, planted=False, **options):
    """Every lower front that the engine claims is held against the truth, which is in steps."""
    task = Task(instance=instance, ledger=new_ledger(instance.shop.objectives), **options)
    claim = task.ledger.claim_lower_front

    def watched(engine, lower):
        assert truth is None or weakly_dominated(truth, lower).all()
        claim(engine, lower)

    task.ledger.claim_lower_front = watched
    if planted:  # one step above the truth, which prunes as hard as any front and hides nothing
        for point in (truth[:, None] + np.eye(truth.shape[1])).reshape(-1, truth.shape[1]):
            first, second = point[:1].astype(int), point[-1:]
            task.ledger.offer([Planted(first=first, second=second, steps=point.tolist())])
    find_engine(name).run(task)
    return task


def assert_proves(name, instance, truth, **options):
    for planted in False, True:
        ledger = run(name, instance, truth, planted=planted, **options).ledger
        assert ledger.complete and same_points(ledger.points, truth)


@pytest.fixture
def bounds_at_every_depth(monkeypatch):
    monkeypatch.setattr(search.Pass, "_are_bounds_due", lambda self: True)


@pytest.mark.parametrize("seed", SEEDS)
def test_both_proofs_agree_with_brute_force(seed, bounds_at_every_depth):
    instance, front = tiny_shop(seed)
    rules = instance.shop.rules
    for name in "permutation", "orders":
        if "idle between operations" in rules or {"blocking", "idle until the last end"} <= rules:
            assert "does not know the rule idle" in find_engine(name).refusal(instance)
        else:
            assert_proves(name, instance, in_steps(instance, front))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lower_front_by_positions_holds_against_brute_force(seed):
    further = "down", "after", "buffer", "restart"
    instance, front = tiny_shop(seed, RULES + further, tuple(CERTAIN))
    assert not find_engine("relaxation").refusal(instance)
    for lower in lower_fronts(instance.shop, Clock()):
        assert weakly_dominated(in_steps(instance, front), lower).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_larger_shops_agree_with_the_plain_recursion(seed, monkeypatch):
    instance = larger_shop(seed)
    truth = run("orders", instance).ledger.points
    if seed % 4:
        monkeypatch.setattr(search.Pass, "_are_bounds_due", lambda self: True)
    if seed % 3 == 0:  # so that there are many batches, and a set spans several
        for module in labels, completion, splits:
            monkeypatch.setattr(module, "batches", lambda sizes, most=0: work.batches(sizes, 200))
    assert_proves("permutation", instance, truth, threads=1 + seed % 2)
    *_, lower = lower_fronts(instance.shop, Clock())
    assert weakly_dominated(truth, lower).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_delay_costs_no_more_than_dominance_allows_for(seed):
    shop, rng = larger_shop(seed).shop, np.random.default_rng(seed)
    if seed % 2:
        shop = replace(shop, deadline=np.full(len(shop.names), 70 * shop.steps_per_unit))
    factory = Factory(shop, Columns(shop), 0)
    free = rng.integers(0, 30, (len(shop.machines), 200)).astype(float)
    later, ends = free + rng.integers(0, 4, free.shape), []
    for times in free, later:
        values = np.zeros((len(factory.columns.formulas), 200))
        for job in range(1, 4):
            move = np.resize(np.flatnonzero(factory.job == job), 200)
            times, own = factory.append(times, factory.family[job - 1], move)
            values = factory.columns.joined(values, own)
        ends.append(np.minimum(factory.closed(times, values), 2**53))
    all_others = np.array([~0b1110])
    allowed = factory.slopes(all_others).T * (later - free).max(axis=0)
    assert (ends[0] <= ends[1]).all() and (ends[1] - ends[0] <= allowed).all()


@pytest.mark.parametrize("seed", range(4 * SEEDS.start, 4 * SEEDS.stop))
def test_counting_idle_machines_as_busy_delays_no_job(seed):
    shop, rng = larger_shop(seed).shop, np.random.default_rng(seed)
    factory = Factory(shop, Columns(shop), 0)
    free = rng.integers(0, 30, (len(shop.machines), 200)).astype(float)
    busy, move = free.copy(), rng.choice(np.flatnonzero(factory.job > 0), 200)
    busy[1:] = np.maximum(free[1:], free[:-1] + factory.least_lags(np.array([0b1]))[1:])
    ends = (factory.append(times, factory.family[0], move)[0] for times in (free, busy))
    assert np.array_equal(*ends)


def plain_shop(jobs, **keys):
    times = np.random.default_rng(jobs).integers(1, 100, (jobs, 3)).tolist()
    stages = [{"machines": [{"power": 8, "idle_power": 1}]}] * 3
    keys = {"objectives": ["makespan", "flow_time"], "permutation": True, **keys}
    return ms.FlowShop(stages=stages, jobs=[{"times": row} for row in times], **keys)


SPEEDS = {"speeds": [{"speed": 1}, {"speed": 1.5, "power_factor": 2}], "speed_per": "job"}


@pytest.mark.parametrize("name", ["permutation", "orders"])
def test_a_run_that_is_cut_short_claims_only_what_is_true(name, bounds_at_every_depth):
    instance = plain_shop(7, factories=3)
    truth = run("orders", instance).ledger.points
    runs = [run(name, instance, truth, clock=Countdown(2**k)) for k in range(2, 14)]
    assert not runs[0].ledger.complete and runs[-1].ledger.complete


def test_too_little_memory_narrows_the_search():
    instance = plain_shop(7, objectives=["makespan", "energy"], **SPEEDS)
    truth = run("permutation", instance).ledger.points
    task = run("permutation", instance, truth, memory=400_000)
    assert task.notes == [search.OUT_OF_ROOM] and not task.ledger.complete
    assert multiplicative_epsilon(task.ledger.points, truth) < 1.15
    assert run("orders", instance, memory=10_000).notes == [
        "the check orders gave up: it needs more memory"
    ]


@pytest.mark.parametrize(
    "keys", [{"factories": 2}, {"objectives": ["flow_time", "energy"], **SPEEDS}]
)
def test_the_lower_front_lies_close(keys):
    instance = plain_shop(8, **keys)
    *_, lower = lower_fronts(instance.shop, Clock())
    front = run("permutation", instance).ledger.points
    assert multiplicative_epsilon(front, lower) < 1.1


@pytest.mark.parametrize(
    "stage",
    [{"initial_setups": [1, 1]}, {"machines": [{"power": 1, "idle_power": 1}]}],
    ids=["a setup before the first job comes", "a factory that stays empty"],
)
def test_the_lower_front_by_positions_reaches_each_end_with(stage):
    data = {"problem": "flow-shop", "objectives": ["makespan", "energy"], "permutation": True}
    data |= {"factories": 2, "anticipatory": True, "idle": "factory", "stages": [{}, stage]}
    data |= {"jobs": [{"times": [1, 1]}] * 2}
    *_, lower = lower_fronts(from_dict(data).shop, Clock())
    front = np.array(wider_front(data))
    assert weakly_dominated(front, lower).all()
    assert np.array_equal(lower.min(axis=0), front.min(axis=0))


def test_auto_proves_and_verifies():
    front = ms.exact_front(plain_shop(8, factories=2), verify=True)
    assert (front.status, front.solver, front.verified_by) == ("complete", "permutation", "orders")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"objectives": ["makespan", "energy"], "idle": "between"}, "idle between operations"),
        ({"objectives": ["makespan", "max_workload"]}, "the objective max_workload"),
        ({"permutation": False}, "no job may overtake"),
        ({"jobs": 25}, "at most 24 jobs"),
    ],
)
def test_what_it_does_not_know_is_refused_by_name(keys, reason):
    instance = plain_shop(**{"jobs": 4, "factories": 2, **keys})
    assert choice.best_compiled(instance) is None
    with pytest.raises(ms.InputError, match=reason):
        ms.exact_front(instance, solver="permutation")
