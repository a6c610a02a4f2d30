"""The general MILP on job shops, factories, speeds, energy and buffers, against brute force."""

import os
from itertools import product

import highspy
import pyomo.environ as pyo
import pytest
from wider_shops import same_points, trade_off_shop, wider_front

import milp_sched as ms

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:12").split(":")))
MIXES = {
    "buffers": {"always": ["buffer", "factories"]},
    "one order": {"always": ["permutation", "shared", "skips"]},
    "trips": {"always": ["routes", "transport", "parallel", "blocking"]},
    "prices": {"always": ["restart", "setup_power"], "objectives": ["makespan", "energy_cost"]},
    "idling": {"always": ["idle", "factories"], "objectives": ["flow_time", "energy"]},
}


def assert_proves(data):
    truth = wider_front(data)
    front = ms.exact_front(ms.from_dict(data), solver="highs", threads=1, warm_start=False)
    assert front.status == ("complete" if truth else "infeasible"), front.notes
    assert same_points([point.objectives for point in front], truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_rules(seed):
    assert_proves(trade_off_shop(f"milp/{seed}"))


@pytest.mark.parametrize("seed", SEEDS[::6])
@pytest.mark.parametrize("mix", MIXES)
def test_rules_that_bear_on_each_other(mix, seed):
    assert_proves(trade_off_shop(seed, **MIXES[mix]))


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_model_to_change_gives_schedules_with_its_own_values(seed):
    data = trade_off_shop(f"own/{seed}", always=["speeds"])
    if truth := wider_front(data):
        m = ms.build_model(ms.from_dict(data))
        front = ms.pareto_front(m, [m.component(name) for name in data["objectives"]], threads=1)
        assert front.status == "complete", front.notes
        assert same_points([point.schedule.objectives for point in front], truth)


def test_a_buffer_of_one_place_lies_between_none_and_many():
    """Three short jobs must wait for the long first one, or hold up the last."""
    times = [[1, 9], [1, 1], [1, 1], [1, 1], [9, 0]]
    jobs = [{"name": f"J{j}", "times": row, "deadline": 13} for j, row in enumerate(times)]
    jobs[0]["deadline"], jobs[-1]["deadline"], jobs[-1]["release"] = 10, 99, 4

    def makespan(places):
        stages = [{}, {"buffer": places}]
        shop = ms.FlowShop(stages=stages, jobs=jobs, objectives=["makespan"])
        return ms.exact_front(shop, solver="highs", threads=1)[0].makespan

    assert [makespan(places) for places in range(4)] == [21, 20, 19, 13]


TIMES = [(2, 5), (3, 8), (4, 4), (1, 6)]


def two_machines(**keys):
    jobs = [ms.Job(operations=[{"M1": a, "M2": b}]) for a, b in TIMES]
    return ms.JobShop(**{"machines": 2, "jobs": jobs, "objectives": ["makespan"]} | keys)


def test_a_balance_of_workloads_is_proved_and_has_schedules():
    m = ms.build_model(two_machines(speeds=[{"speed": 1}, {"speed": 0.5}]))
    load = m.machine_workload
    m.spread = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.apart = pyo.Constraint([1, 2], rule=lambda m, k: m.spread >= load[1, k] - load[1, 3 - k])
    m.balance = pyo.Objective(expr=m.spread)
    front = ms.pareto_front(m, [m.makespan, m.balance], threads=1)

    points = set()
    for modes in product(product([0, 1], [1, 2]), repeat=len(TIMES)):
        loads = [0, 0]
        for times, (machine, slowness) in zip(TIMES, modes, strict=True):
            loads[machine] += times[machine] * slowness
        points.add((max(loads), max(loads) - min(loads)))
    truth = sorted(p for p in points if not any(q < p and q[1] <= p[1] for q in points))
    assert (front.status, [point.objectives for point in front]) == ("complete", truth)
    assert len(truth) > 1
    for point in front:
        rows = point.schedule.to_frame()
        loads = (rows.end - rows.start).groupby(rows.machine).sum()
        assert loads.max() - loads.min() == point.objectives[1]


def test_an_objective_that_rewards_waiting_is_not_called_complete():
    m = ms.build_model(two_machines())
    m.late = pyo.Objective(expr=m.completion["J1"], sense=pyo.maximize)
    front = ms.pareto_front(m, [m.late], threads=1)
    assert front.status == "partial" and not front[0].proven


def test_each_machine_has_its_energy_in_steps():
    machines = [{"power": 1.5, "idle_power": 0.5}, {"power": 3}]
    m = ms.build_model(two_machines(machines=machines, objectives=["energy"]))
    m.first = pyo.Objective(expr=m.step_of["energy"] * m.machine_energy[1, 1])
    (point,) = ms.pareto_front(m, [m.first], threads=1)
    # M2 does J1 and J3 by 9, while M1 works for 4 and idles for 5.
    assert point.objectives == (1.5 * 4 + 0.5 * 5,)


@pytest.mark.parametrize("objective", ["energy", "setup_cost"])
def test_an_objective_without_data_is_refused(objective):
    with pytest.raises(ms.InputError, match=f"{objective} needs"):
        ms.build_model(two_machines(objectives=["makespan", objective]))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_job_shop_has_the_same_optimum(suffix, tmp_path):
    rules = ["routes", "factories", "speeds", "restart", "setup_power"]
    data = trade_off_shop(0, rules=(), always=rules, objectives=["makespan", "energy_cost"])
    data["jobs"][0]["name"] = "a job, (awkward)"
    ms.export(ms.from_dict(data), path := tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(wider_front(data)[-1][1])


def test_a_time_step_too_fine_for_big_ms_proves_nothing():
    shop = two_machines(speeds=[{"speed": v} for v in (1.009, 1.013)])
    front = ms.exact_front(shop, solver="highs", threads=1, warm_start=False, time_limit=20)
    assert front.status == "partial" and "too large" in " ".join(front.notes)


@pytest.mark.parametrize(
    "keys",
    [
        {"jobs": [{"operations": [{"M1": 1, "M2": 2}] * 10}] * 100},
        {"tariff": [[t, t % 2] for t in range(9000)], "objectives": ["energy_cost"]},
    ],
)
def test_a_model_that_is_too_large_is_refused(keys):
    with pytest.raises(ms.InputError, match="too large to build"):
        ms.build_model(two_machines(machines=[{"power": 1}] * 2, **keys))
