"""Gantt charts of job shops, factories, speeds, buffers, deadlines and energy."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import milp_sched as ms
from milp_sched.shop import timeline
from milp_sched.shop.dispatch import first_schedule
from milp_sched.shop.power_curve import power_curve, power_unit, prices
from milp_sched.shop.schedule import Schedule


def chart(schedule):
    ax = ms.plot_gantt(schedule, Figure(figsize=(8, 5)).subplots())
    drawn = {artist.get_gid(): artist for artist in ax.get_children()}
    return ax, drawn, [label.get_text() for label in ax.get_yticklabels()]


def test_a_job_shop_has_no_stages_and_shows_its_deadlines():
    jobs = [{"operations": [{"M2": 2}, {"Mill": 3}], "deadline": 6}]
    shop = ms.JobShop(machines=[{"name": "Mill"}, {}], jobs=jobs, objectives=["makespan"])
    _, drawn, names = chart(first_schedule(shop))
    assert names == ["Mill", "M2", "J1"]
    assert drawn["deadline"].get_xdata().tolist() == [6]


def test_machines_are_grouped_by_factory_and_bars_show_their_speeds():
    stages, speeds = [{}, {"name": "Paint"}, {"shared": True}], [{"speed": 1}, {"speed": 2}]
    shop = ms.FlowShop(stages=stages, factories=2, speeds=speeds, jobs=[{"times": [4, 4, 4]}])
    _, drawn, names = chart(Schedule(shop, [[0, 4, 12]], [[1, 1, 0]], [[1, 0, 1]]))
    own = [f"Factory {f} · {stage}" for f in (1, 2) for stage in ("Stage 1", "Paint")]
    assert names == [*own, "Shared · Stage 3"]
    boxes = [path.get_extents() for path in drawn["operations"].get_paths()]
    places = [(box.x0, box.x1, round((box.y0 + box.y1) / 2)) for box in boxes]
    assert places == [(0, 2, 2), (2, 6, 3), (6, 8, 4)]
    assert drawn["speeds"].get_facecolors()[:, 0].tolist() == [0, 1, 0]


def test_a_job_blocks_its_machine_only_while_the_buffer_is_full():
    shop = ms.FlowShop(stages=[{}, {"buffer": 1}], jobs=[{"times": [1, 5]}] * 3)
    schedule = Schedule(shop, [[0, 1], [1, 6], [2, 11]], np.zeros((3, 2), dtype=int))
    assert timeline.bars(shop.shop, *schedule.tables).blocked.tolist() == [0, 0, 0, 0, 3, 0]


def test_power_and_prices_are_in_the_users_units():
    machine = {"power": 2.5, "idle_power": 0.5, "restart_energy": 1}
    shop = ms.FlowShop(
        objectives=["energy_cost"],
        tariff=[[0, 0.3], [4, 0.9]],
        stages=[{"machines": [machine]}],
        jobs=[{"times": [1]}] * 3,
    )
    ax, drawn, names = chart(Schedule(shop, [[0], [2], [9]], np.zeros((3, 1), dtype=int)))
    assert names == ["Stage 1", "Power\n0 to 2.5", "Price\n0 to 0.9"]
    assert drawn["power"].get_data().edges.tolist()[:-1] == [0, 1, 2, 3, 9, 10]
    assert drawn["restarts"].get_xdata().tolist() == [9]
    assert {"0.5", "2.5", "0.3", "0.9"} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("family", ["flow-shop", "job-shop"])
@pytest.mark.parametrize("rule", ["idle-factory", "idle-last", "idle-between", "setup-power"])
@pytest.mark.parametrize("objective", ["energy", "energy_cost"])
def test_the_power_curve_and_the_restarts_add_up_to_the_objective(family, rule, objective):
    rules = [rule, "speeds", "restarts", "release"]
    instance = ms.generate(f"{family}/5x3", rules=rules, objectives=[objective])
    shop, schedule = instance.shop, first_schedule(instance)
    curve, bars = power_curve(schedule), timeline.bars(shop, *schedule.tables)
    steps = np.arange(schedule.end.max() + 1)
    power = curve.power[np.searchsorted(curve.since, steps, side="right") - 1]
    price = np.ones(len(steps))
    for since, value in zip(*prices(instance), strict=True):
        price[steps >= since] = value
    total = (power * price).sum() * power_unit(instance) / shop.steps_per_unit
    centres = list(instance.centres.values())
    for k in np.flatnonzero(curve.off):
        stage, number = timeline.stage_and_number(shop, bars.machine[k])
        restart = centres[stage - 1].listed[number - 1].restart_energy
        total += restart * price[bars.start[k] - bars.setup[k]]
    assert total == pytest.approx(schedule.objectives[0])
