"""Shops that random draws seldom give, each against every start time."""

import pytest
from wider_shops import same_points, wider_front

import milp_sched as ms
from milp_sched.models.data import Data
from milp_sched.models.magnitudes import largest_value

_MACHINE = {"power": 2, "idle_power": 1}
SHOPS = {
    "a shared stage beside a single factory": {
        "objectives": ["makespan", "energy"],
        "permutation": True,
        "idle": "factory",
        "speeds": [{"speed": 1}, {"speed": 2, "power_factor": 4}],
        "stages": [{"machines": [_MACHINE]}, {"machines": [_MACHINE], "shared": True}],
        "jobs": [{"times": [1, 1]}, {"times": [1, 2]}],
    },
    "deadlines long before the jobs are wanted": {
        "objectives": ["earliness", "flow_time"],
        "stages": [{}],
        "jobs": [
            {"times": [2], "due_from": 60, "deadline": 6, "weight": 3},
            {"times": [1], "due_from": 50, "deadline": 6},
        ],
    },
}


@pytest.mark.parametrize("name", SHOPS)
def test_the_front_is_proved(name):
    data = {"problem": "flow-shop"} | SHOPS[name]
    front = ms.exact_front(ms.from_dict(data), threads=1, time_limit=60)
    assert front.status == "complete", front.notes
    assert same_points([point.objectives for point in front], wider_front(data))


@pytest.mark.parametrize("name", SHOPS)
def test_no_point_exceeds_the_largest_value(name):
    data = {"problem": "flow-shop"} | SHOPS[name]
    shop = ms.from_dict(data).shop
    for k, objective in enumerate(shop.objectives):
        largest = largest_value(Data(shop), objective.formula) * objective.step
        assert all(point[k] <= largest for point in wider_front(data))


def test_cpsat_is_no_independent_check_of_the_bound_that_it_asks_first():
    jobs = [ms.Job(operations=[{"M1": 2, "M2": 2}])] * 3
    shop = ms.JobShop(objectives=["max_workload"], machines=2, jobs=jobs)
    front = ms.exact_front(shop, threads=1, verify=True)
    assert (front.solver, front.verified_by) == ("assignment", "cpsat")
    assert "no independent check of assignment" in front.notes[-1]
