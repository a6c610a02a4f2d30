"""Job shops, factories, speeds, energy, deadlines and buffers, against every start time."""

import os
import random

import numpy as np
import pytest
from wider_shops import Search, same_points, trade_off_shop, wider_front, wider_shop

import milp_sched as ms
from milp_sched.engines.bounds import simple_lower_front
from milp_sched.models import windows
from milp_sched.shop.earliest import earliest
from milp_sched.shop.schedule import InfeasibleSchedule

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:20").split(":")))


def assert_proves(data, solver):
    truth = wider_front(data)
    front = ms.exact_front(ms.from_dict(data), solver=solver, threads=1, time_limit=60)
    assert front.status == ("complete" if truth else "infeasible"), front.notes
    assert same_points([point.objectives for point in front], truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_cpsat_proves_the_front(seed):
    assert_proves(trade_off_shop(seed), "cpsat")


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_auto_proves_the_front(seed):
    assert_proves(trade_off_shop(seed), "auto")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_simple_lower_front_cuts_off_no_point(seed):
    data = trade_off_shop(seed)
    shop = ms.from_dict(data).shop
    lower = simple_lower_front(shop) * [float(objective.step) for objective in shop.objectives]
    assert np.isfinite(lower).all()
    assert all((lower <= np.add(point, 1e-9)).all(axis=1).any() for point in wider_front(data))


def tables_of(shop, plan, start):
    speeds = [float(speed) for speed in shop.speeds] or [1]
    columns = (
        [start[o] for o in plan.modes],
        [mode.machine.number for mode in plan.modes.values()],
        [speeds.index(mode.speed) for mode in plan.modes.values()],
    )
    return [shop.table(np.array(column)) for column in columns]


def some_schedules(data, rng):
    """Plans, each with the starts of one schedule. Half are near the plan's earliest."""
    plans = list(Search(data).plans())
    for plan in rng.choices(plans, k=6):
        starts = plan.starts()
        if len(rows := np.argsort(sum(starts.values()), kind="stable")):
            row = rng.choice(rng.choice([rows, rows[:8]]))
            yield plans, plan, {o: times[row] for o, times in starts.items()}


def as_rows(start):
    return {o: np.array([time]) for o, time in start.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_checker_takes_just_the_feasible_schedules_and_values_them(seed):
    data, rng = wider_shop(seed), random.Random(seed)
    instance = ms.from_dict(data)
    for plans, plan, start in some_schedules(data, rng):
        for shift in (0, -1, 1, rng.randint(-4, 4)):
            o = rng.choice(list(start))
            moved = start | {o: start[o] + shift}
            rows, tables = as_rows(moved), tables_of(instance.shop, plan, moved)
            fitting = [p for p in plans if p.modes == plan.modes and p.allows(rows)[0]]
            if fitting:
                values = fitting[0].values(rows)[0]
                assert ms.Schedule(instance, *tables).objectives == pytest.approx(values)
            else:
                with pytest.raises(InfeasibleSchedule):
                    ms.Schedule(instance, *tables)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_timing_of_an_order_precedes_its_earliest_or_the_heads(seed):
    data = wider_shop(seed)
    instance = ms.from_dict(data)
    shop = instance.shop
    for _, plan, start in some_schedules(data, random.Random(seed)):
        tables = tables_of(shop, plan, start)
        tight = earliest(instance, *tables)
        assert (tight.start <= tables[0]).all()
        if shop.places is None:  # with buffers, it also keeps who takes which place
            least = [times.min() for times in plan.starts().values()]
            assert tight.start[shop.operations].tolist() == least
        assert (windows.heads(shop) <= tight.start)[shop.operations].all()
        assert (tight.end + windows.tails(shop))[shop.operations].max() <= tight.end.max()


def without(value, key):
    """The JSON with that key left out everywhere."""
    if isinstance(value, dict):
        return {name: without(item, key) for name, item in value.items() if name != key}
    return [without(item, key) for item in value] if isinstance(value, list) else value


def flow_shop(objectives, stages, times, each=(), **keys):
    jobs = [{"times": row} for row in times]
    for job, own in zip(jobs, each, strict=False):
        job |= own
    shop = {"problem": "flow-shop", "objectives": objectives.split(), "stages": stages}
    return shop | {"jobs": jobs} | keys


def job_shop(objectives, routes, **keys):
    jobs = [{"operations": route} for route in routes]
    shop = {"problem": "job-shop", "objectives": objectives.split(), "machines": 2}
    return shop | {"jobs": jobs} | keys


def stage(**machine):
    return {"machines": [{"power": 3, "idle_power": 2} | machine]}


SLOW = [{"speed": 1}, {"speed": 0.5, "power_factor": 0.25}]
TWO, ENERGY = [[1, 2], [2, 1]], "makespan energy"
LATE = [{"deadline": 1}, {"release": 3}]
CROSSING = [[{"M1": 1}, {"M2": 3}], [{"M1": 1}, {"M2": 3}], [{"M1": 5}]]
UNEVEN = flow_shop(ENERGY, [stage(), stage()], [[1, 3], [1, 1]], factories=2)
BINDING = {
    "factories": flow_shop("makespan flow_time", [{}, {}], TWO, factories=2),
    "shared": flow_shop("makespan", [{}, {"shared": True}], [[1, 2]] * 2, factories=2),
    "factory": flow_shop("makespan", [{"machines": [{}, {"factory": 2}]}], [[1]] * 4, factories=2),
    "parts": flow_shop(
        "makespan",
        [{}, {}],
        [[2, 0], [2, 0], [0, 1]],
        [{}, {}, {"parts": ["J1", "J2"]}],
        factories=2,
    ),
    "speeds": flow_shop(ENERGY, [stage(power=20)], [[1], [2]], speeds=SLOW),
    "speeds of a machine": flow_shop(ENERGY, [stage(power=20, speeds=SLOW), stage()], TWO),
    "power_factor": flow_shop(ENERGY, [stage(power=20)], [[1], [2]], speeds=SLOW),
    "speed_per": flow_shop(ENERGY, [stage(power=40)] * 2, [[1, 2]], speeds=SLOW, speed_per="job"),
    "powers": flow_shop(ENERGY, [stage()], [[1], [2]], [{"powers": [7]}]),
    "setup_power": flow_shop(
        ENERGY, [stage(setup_power=5) | {"initial_setups": [1, 2]}], [[1], [2]]
    ),
    "idle by factory": UNEVEN | {"idle": "factory"},
    "idle until the last": UNEVEN | {"idle": "last"},
    "idle between": UNEVEN | {"idle": "between"},
    "restart_energy": flow_shop(ENERGY, [stage(restart_energy=1)], [[1], [1]], LATE),
    "restart_time": flow_shop(ENERGY, [stage(restart_energy=1, restart_time=4)], [[1], [1]], LATE),
    "tariff": flow_shop(
        "makespan energy_cost", [stage(idle_power=0)], [[1], [2]], tariff=[[0, 3], [4, 1]]
    ),
    "deadline": flow_shop("flow_time", [{}], [[3], [1]], [{"deadline": 3}]),
    "buffer": flow_shop(
        "makespan",
        [{}, {"buffer": 1}],
        [[1, 3], [1, 1], [1, 1], [3, 0]],
        [{"deadline": 4}],
        permutation=True,
    ),
    "buffers in a job shop": job_shop("makespan", CROSSING, buffers="blocking"),
    "transport by machine": job_shop(
        "makespan workload", [[{"M1": 1}, {"M1": 3, "M2": 1}]], transport=[[1, 4], [0, 0]]
    ),
    "setups in a job shop": job_shop(
        "makespan", [[{"M1": 1}] * 2, [{"M1": 1}]], setups=[[5, 2], [1, 5]]
    ),
}


@pytest.mark.parametrize("rule", BINDING)
def test_each_rule_changes_a_front(rule):
    data, key = BINDING[rule], rule.split()[0]
    ignored = without(data, key) | ({"tariff": [[0, 3]]} if key == "tariff" else {})
    assert wider_front(ignored) != wider_front(data)
    assert_proves(data, "cpsat")


def test_shops_too_large_for_cpsat_are_refused_by_their_size():
    prices = [[time, time % 2] for time in range(3000)]
    many_prices = flow_shop("makespan energy_cost", [stage()] * 2, [[90, 90]] * 20, tariff=prices)
    many_restarts = flow_shop(ENERGY, [stage(restart_energy=1)], [[1]] * 320)
    for data, cause in (many_prices, "and a price"), (many_restarts, "pairs to order"):
        with pytest.raises(ms.InputError, match=f"too large to build: .*{cause}"):
            ms.exact_front(ms.from_dict(data), solver="cpsat")


def test_huge_costs_prove_nothing():
    machine = stage(power=10**9 - 1, idle_power=7)
    tariff = [[0, 10**9 - 1], [1000, 1]]
    data = flow_shop("makespan energy_cost", [machine] * 2, [[999, 998]] * 2, tariff=tariff)
    front = ms.exact_front(ms.from_dict(data), solver="cpsat", time_limit=10)
    assert front.status == "partial"
    assert any("too large" in note for note in front.notes)
