"""The second engine for makespan against flow time, against brute force and the first."""

from dataclasses import replace

import pytest
from flow_shops import shop_front, tiny_shop
from permutation_shops import assert_proved, in_steps, one_step_above, shop, task_of
from support import Countdown, assert_same_front

import milp_sched as ms
from milp_sched.engines import find_engine
from milp_sched.engines.checks import nogoods
from milp_sched.problems import from_dict

PAIR = ("makespan", "flow_time")


def by_labels(instance):
    front = ms.exact_front(instance, solver="permutation", warm_start=False, threads=1)
    assert front.status == "complete"
    return in_steps(instance, [point.objectives for point in front])


def assert_proves(instance, truth, **options):
    """Bare, and with each point in turn the only one that is left to find."""
    points = list(zip(truth.first, truth.second, strict=True))
    others = [[point for point in points if point != missing] for missing in points[::2]]
    for planted in ([], *([*one_step_above(truth), *known] for known in [[], *others])):
        task = task_of(instance, truth, planted, **options)
        nogoods.ENGINE.run(task)
        assert_proved(task)


@pytest.fixture(params=["table", "machines alone"])
def either_bound(request, monkeypatch):
    if request.param != "table":
        monkeypatch.setattr(nogoods, "_TABLE_SHARE", 0)


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed, either_bound):
    data = tiny_shop(seed, (), PAIR, always=("permutation",))
    instance = from_dict(data)
    assert_proves(instance, in_steps(instance, shop_front(data)))


@pytest.mark.parametrize("seed", range(10))
def test_against_the_labels(seed, either_bound):
    instance = from_dict(shop(seed, 10, 2 + seed, PAIR))
    assert_proves(instance, by_labels(instance))


def test_a_full_store_and_a_stop_lose_nothing(monkeypatch):
    instance = from_dict(shop(3, 8, 5, PAIR))
    truth = by_labels(instance)
    monkeypatch.setattr(nogoods, "_WORK_A_CALL", 4000)
    assert_proves(instance, truth, memory=5000)
    for readings in range(4):
        task = task_of(instance, truth, one_step_above(truth), Countdown(readings))
        nogoods.ENGINE.run(task)
        assert not task.ledger.complete


def test_it_confirms_a_front_and_refutes_a_false_one(tmp_path):
    instance = from_dict(shop(3, 8, 5, PAIR))
    front = ms.exact_front(instance, verify="nogoods", warm_start=False)
    assert (front.solver, front.verified_by) == ("permutation", "nogoods") and len(front) > 2

    kept = front.points[:1] + front.points[2:]
    ms.save(
        replace(front, points=kept, lower=tuple(p.objectives for p in kept)), tmp_path / "f.json"
    )
    again = ms.exact_front(instance, verify="nogoods", output=tmp_path / "f.json", resume=True)
    assert again.verified_by is None and any("refutes permutation" in n for n in again.notes)
    assert_same_front(again, [point.objectives for point in front])


def test_what_it_refuses():
    refusal = find_engine("nogoods").refusal
    assert "release dates" in refusal(from_dict(shop(0, 3, 2, PAIR, ["release"])))
    assert "tardiness" in refusal(from_dict(shop(0, 3, 2, ("makespan", "tardiness"))))
    assert "overtake" in refusal(from_dict({**shop(0, 3, 2, PAIR), "permutation": False}))
    data = shop(0, 3, 2, PAIR)
    data["jobs"][0]["times"] = [10**9, 1]
    assert "too large" in refusal(from_dict(data))
