"""`check` on job shops, factories, speeds, energy, deadlines and buffers, worked out by hand."""

import pytest

import milp_sched as ms

WORKSHOP = ms.JobShop(
    objectives=["makespan", "workload", "max_workload"],
    machines=[{"name": "Lathe"}, {"name": "Mill"}],
    transport=[[0, 1], [2, 0]],
    jobs=[
        {"name": "a", "operations": [{"Lathe": 4, "Mill": 6}, {"Mill": 3}], "deadline": 9},
        {"name": "b", "operations": [{"Mill": 2}, {"Lathe": 5}]},
    ],
)
ROUTED = [("a", 1, 1, 0, 4), ("a", 2, 2, 5, 8), ("b", 1, 2, 0, 2), ("b", 2, 1, 4, 9)]

PLANTS = ms.FlowShop(
    objectives=["makespan", "energy"],
    factories=2,
    speeds=[{"speed": 1}, {"speed": 1.5, "power_factor": 2}],
    speed_per="job",
    stages=[
        {"name": "Saw", "machines": [{"power": 4, "idle_power": 1}]},
        {"machines": [{"power": 1}]},
        {"name": "Pack", "shared": True},
    ],
    jobs=[{"times": [4, 2, 1]}, {"times": [3, 3, 3]}],
)
PLACED = [
    *(("J1", 1, 1, 0, 4, 1, 1), ("J1", 2, 1, 4, 6, 1, 1), ("J1", 3, 1, 6, 7, None, 1)),
    *(("J2", 1, 1, 0, 2, 2, 1.5), ("J2", 2, 1, 2, 4, 2, 1.5), ("J2", 3, 1, 4, 6, None, 1.5)),
]


def changed(rows, k, row):
    return [*rows[:k], *filter(None, [row]), *rows[k + 1 :]]


def test_feasible_schedules_get_their_values():
    assert ms.check(WORKSHOP, ROUTED).objectives == (9, 14, 9)
    assert ms.check(PLANTS, PLACED).objectives == (7, (16 + 3) + (16 + 5) + 2 + 4)


@pytest.mark.parametrize(
    ("k", "row", "rule", "words"),
    [
        (1, ("a", 2, 2, 4, 7), "transport", "operation 2 of a starts at 4 on machine 2 (Mill)"),
        (1, ("a", 2, 2, 7, 10), "deadline", "ends at 10, past its deadline 9"),
        (3, ("b", 2, 2, 8, 13), "eligibility", "may not run on that machine"),
        (3, ("b", 2, 3, 4, 9), "machine", "the shop has machines 1 to 2"),
        (3, ("b", 2, 1, 4, 8), "duration", "its processing time is 5"),
        (3, None, "missing", "operation 2 of b is missing"),
        (4, ("b", 3, 1, 9, 10), "operation", "its operations are 1 to 2"),
    ],
)
def test_a_job_shops_violations(k, row, rule, words):
    (fault,) = ms.check(WORKSHOP, changed(ROUTED, k, row)).violations
    assert (fault.rule, fault.stage) == (rule, None)
    assert fault.operation in (2, 3)
    assert words in fault.message


@pytest.mark.parametrize(
    ("k", "row", "rule", "words"),
    [
        (1, ("J1", 2, 1, 4, 6, 2, 1), "factory", "in factory 2, but it began in factory 1"),
        (0, ("J1", 1, 1, 0, 4, 3, 1), "factory", "stage 1 (Saw) in factory 3"),
        (0, ("J1", 1, 1, 0, 4, None, 1), "factory", "its factory is not given"),
        (2, ("J1", 3, 1, 6, 6.666667, None, 1.5), "speed_per", "but the job began at 1"),
        (2, ("J1", 3, 1, 6, 6.5, None, 2), "speed", "the shop has only 1 and 1.5"),
        (2, ("J1", 3, 1, 6.5, 7.5, None, 1), "step", "steps of 1/3"),
        (5, ("J2", 3, 1, 5, 7, None, 1.5), "overlap", "stage 3 (Pack), while J2 runs there"),
    ],
)
def test_violations_with_factories_and_speeds(k, row, rule, words):
    (fault,) = ms.check(PLANTS, changed(PLACED, k, row)).violations
    assert fault.rule == rule
    assert words in fault.message


def test_a_job_takes_a_place_only_once_its_machine_is_needed():
    shop = ms.FlowShop(stages=[{}, {"buffer": 1}], jobs=[{"times": [1, 5]}] * 4)

    def starting(*times):
        rows = [(f"J{j + 1}", 1, 1, time, time + 1) for j, time in enumerate(times)]
        return rows + [(f"J{j + 1}", 2, 1, 1 + 5 * j, 6 + 5 * j) for j in range(4)]

    assert ms.check(shop, starting(0, 1, 2, 6))
    (fault,) = ms.check(shop, starting(0, 1, 2, 5)).violations
    assert (fault.rule, fault.job) == ("buffer", "J3")
    assert "from 5 in a buffer that is full with J2" in fault.message


@pytest.mark.parametrize(
    ("keys", "machine", "value"),
    [
        ({"idle": "makespan"}, {}, 20 + 3 + 2 * (1 + 4) + 3 * 10),
        ({"idle": "last"}, {}, 20 + 3 + 2 * (1 + 4)),
        ({"idle": "between"}, {}, 20 + 3 + 2 * 4),
        ({"idle": "between"}, {"restart_energy": 5, "restart_time": 4}, 20 + 3 + 5),
        ({"idle": "between"}, {"restart_energy": 5, "restart_time": 5}, 20 + 3 + 8),
        ({"idle": "between"}, {"restart_energy": 9}, 20 + 3 + 8),
        ({"idle": "between", "tariff": [[0, 1], [2, 3], [7, 0.5]]}, {}, 20 + 24 + 1.5 + 5),
        (
            {"idle": "between", "tariff": [[0, 1], [2, 3], [7, 0.5]]},
            {"restart_energy": 9},
            20 + 4.5 + 1.5 + 5,
        ),
    ],
)
def test_energy_of_one_schedule(keys, machine, value):
    """The machine works from 1 to 3, stands until 7, is set up until 8, and works until 10."""
    used = {"power": 5, "idle_power": 2, "setup_power": 3, **machine}
    shop = ms.FlowShop(
        objectives=["energy_cost" if "tariff" in keys else "energy"],
        stages=[{"machines": [used, {"idle_power": 3}], "setups": [[0, 1], [1, 0]]}],
        jobs=[{"times": [2]}] * 2,
        **keys,
    )
    assert ms.check(shop, [("J1", 1, 1, 1, 3), ("J2", 1, 1, 8, 10)]).objectives == (value,)


@pytest.mark.parametrize(("shop", "rows"), [(WORKSHOP, ROUTED), (PLANTS, PLACED)])
def test_a_schedule_comes_back_from_every_form(shop, rows, tmp_path):
    schedule = ms.check(shop, rows).schedule
    assert sorted(schedule) == sorted(rows)
    schedule.to_frame().to_csv(tmp_path / "frame.csv", index=False)
    ms.write_schedule(schedule, tmp_path / "plan.csv")
    ms.write_schedule(schedule, tmp_path / "plan.xlsx")
    for form in (schedule, schedule.to_frame(), *tmp_path.iterdir()):
        assert ms.check(shop, form).schedule == schedule
    ms.save(ms.Front(shop, (ms.Point(schedule),), "heuristic", "own"), tmp_path / "front.json")
    assert ms.load(tmp_path / "front.json")[0].schedule == schedule


def test_a_missing_column_is_named():
    frame = ms.check(PLANTS, PLACED).schedule.to_frame().drop(columns="speed")
    with pytest.raises(ms.InputError, match="there is no column 'speed'"):
        ms.check(PLANTS, frame)
