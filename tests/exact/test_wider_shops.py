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

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:24").split(":")))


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
