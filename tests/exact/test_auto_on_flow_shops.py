"""Whichever engine `auto` picks for a shop must be solving that very shop."""

import os

import pytest
from flow_shops import SHOP_CASES, shop_case, shop_front, tiny_shop
from support import assert_same_front

import milp_sched as ms
from milp_sched.engines.choice import ranked_compiled

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:16").split(":")))
IN_SERIES = ("transport", "blocking", "no-wait", "release", "setups", "permutation", "skips")
REGULAR = ("makespan", "flow_time", "tardiness", "max_tardiness", "tardy_jobs")


@pytest.mark.parametrize("name", SHOP_CASES)
def test_the_known_shops(name):
    data, truth = shop_case(name)
    front = ms.exact_front(ms.from_dict(data))
    assert front.status == "complete"
    assert_same_front(front, truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_compiled_engine_that_takes_a_shop_gets_its_front(seed):
    """The shops are those on the borders between the engines."""
    always = ["transport", *[("blocking",), ("no-wait",), ()][seed % 3]]
    for data in tiny_shop(seed, IN_SERIES, REGULAR, always), tiny_shop(seed, objectives=REGULAR):
        instance = ms.from_dict(data)
        for solver in ["auto", *(engine.name for engine in ranked_compiled(instance))]:
            front = ms.exact_front(instance, solver=solver, warm_start=False)
            assert front.status == "complete", (solver, front.notes)
            assert_same_front(front, shop_front(data), solver)


@pytest.mark.parametrize("name", ["shop-after", "shop-energy"])
def test_either_order_of_the_objectives_is_saved_resumed_and_verified(name, tmp_path):
    data, truth = shop_case(name)
    instance = ms.from_dict({**data, "objectives": data["objectives"][::-1]})
    path, turned = tmp_path / "r.json", [(y, x) for x, y in reversed(truth)]
    stopped = ms.exact_front(instance, time_limit=0, output=path)
    assert stopped.status == "partial"
    assert all(any(a <= x and b <= y for a, b in stopped.lower) for x, y in turned)
    ms.exact_front(instance, output=path, resume=True, verify=True)
    front = ms.load(path)
    assert front.objective_names == tuple(data["objectives"][::-1])
    assert front.status == "complete" and front.verified_by not in (None, front.solver)
    assert_same_front(front, turned)
