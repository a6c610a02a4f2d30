"""Job shops, factories, speeds and tariffs in published layouts. | stands for a line end."""

import pytest

import milp_sched as ms
from milp_sched.io.summary import summary
from milp_sched.shop.earliest import earliest

PAIRS = "0 1 1 4|0 2 1 5|0 3 1 6|"
TIMES = [(1, 4), (2, 5), (3, 6)]
ROUTES = "2 3|2 4 0 5 1 6|0 1 1 2 2 3"
FLEXIBLE = [({"M1": 4, "M3": 6}, {"M2": 7}), ({"M3": 9},)]
MANSOURI = (
    "N:\t2|M:\t2|L:\t2|p1j:\t6\t8|p2j:\t3\t9|vl:\t1.2\t1|Conv_l:\t1.5\t1|IdleConv_i:\t0.05\t0.1|"
    "S1jk:|1\t2|3\t4|S2jk:|5\t6|7\t8"
)


@pytest.fixture
def read(tmp_path):
    def read(text, name="bench.txt", **options):
        (tmp_path / name).write_bytes(text.replace("|", "\r\n").encode())
        return ms.read(tmp_path / name, **options)

    return read


def routes(instance):
    return [job.operations for job in instance.jobs]


@pytest.mark.parametrize(
    "text", [ROUTES, "2 3|3 4 1 5 2 6|1 1 2 2 3 3", "# toy|2 3|2 4 0 5 1 6 -1 -1|0 1 1 2 2 3 -1 -1"]
)
def test_a_job_shop(read, text):
    instance = read(text)
    assert routes(instance) == [
        ({"M3": 4}, {"M1": 5}, {"M2": 6}),
        ({"M1": 1}, {"M2": 2}, {"M3": 3}),
    ]
    assert summary(instance).startswith("job-shop: 2 jobs, 6 operations, 3 machines; no due")
    assert instance.objectives == ("makespan",)


def test_routes_may_return_and_operations_of_no_time_are_told(read, caplog):
    assert routes(read("2 2|1 4 0 5 1 6|0 7 1 0")) == [
        ({"M2": 4}, {"M1": 5}, {"M2": 6}),
        ({"M1": 7},),
    ]
    assert "take no time are left out" in caplog.text
    read(ROUTES.removesuffix(" 2 3"))
    assert "J2 has fewer operations" in caplog.text


def test_the_routes_decide_between_a_flow_shop_and_a_job_shop(read):
    assert read(f"3 2|{PAIRS}").problem == "hfs-sdst"
    assert routes(read(f"3 2|{PAIRS}", problem="job-shop"))[2] == ({"M1": 3}, {"M2": 6})
    with pytest.raises(ms.InputError, match="holds the problem job-shop, not flow-shop"):
        read(ROUTES, problem="flow-shop")


@pytest.mark.parametrize("size", ["2 3", "2 3 1.33", "A title|2 3 1,33", "2\t3\t1"])
@pytest.mark.parametrize("rows", ["2 2 1 4 3 6 1 2 7|1 1 3 9", "2 2 0 4 2 6 1 1 7|1 1 2 9"])
def test_a_flexible_job_shop(read, size, rows):
    assert routes(read(f"{size}|{rows}")) == FLEXIBLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 3|2 2 0 4 3 6 1 2 7|1 1 3 9", "both a machine 0 and a machine 3"),
        ("2 3 1.3|2 2 1 4 3 6 1 2 7|2 1 3 9", "line 3: job 2 lists 1 operations, not 2"),
        ("2 3 1.3|2 2 1 4 3 6 1 2 7|1 2 3 9", "line 3: operation 1 of job 2"),
        ("2 3 1.3|2 2 1 4 3 6 1 2 7|1 2 3 9 3 8", "machine 3 twice"),
        ("2 3|2 4 0 5 1 6|0 1 1 2 7 3", "line 3: 7 is none of the 3 machines"),
        ("2 3|0 4 1 5 2 6|0 1 1 2", "line 3: .* 6 numbers, not 4"),
        (f"3 2|2|{PAIRS}", "may count the machines again, or the factories"),
        ("3|2|2|0|1|1|4|0|2|1|5|0|3|1", "nearest is distributed-speeds, but at the end"),
        (MANSOURI.replace("3\t9", "3"), "line 5: expected p2j: 2 numbers"),
    ],
)
def test_a_faulty_or_ambiguous_file(read, text, cause):
    with pytest.raises(ms.InputError, match=cause):
        read(text)


def test_a_flexible_job_shop_that_also_fits_a_table_of_times(read, caplog):
    text = "2 4|1 1 1 5|1 1 4 6"
    assert read(text).problem == "hfs-sdst"
    assert "layout flexible-job-shop" in caplog.text
    assert read(text, "toy.fjs") == read(text, problem="job-shop")
    assert routes(read(text, "toy.fjs")) == [({"M1": 5},), ({"M4": 6},)]


def test_factories(read):
    instance = read(f"3  2|3|{PAIRS}")
    assert (instance.factories, instance.permutation, instance.speeds) == (3, True, None)
    assert [job.times for job in instance.jobs] == TIMES
    dated = read(f"3  2|2|{PAIRS}Duedate|5|9|7")
    assert [job.due for job in dated.jobs] == [5, 9, 7]
    assert (dated.factories, dated.objectives) == (2, ("makespan", "tardiness"))
    as_many = f"3 2|2|{PAIRS}"
    assert read(as_many, "I_2_3_2_1.txt") == read(as_many, format="distributed")
    assert read(as_many, "Ta001_2.txt").factories == 2
    assert read(as_many, format="pyscheduling") == read(f"3 2|{PAIRS}")


def test_the_usual_speeds_are_told_unless_replaced(read, caplog):
    text = "3|2|2||" + PAIRS.replace(" ", "|\t")
    assert [each.speed for each in read(text, speeds="1,2:4").speeds] == [1, 2]
    assert "no speeds" not in caplog.text
    instance = read(text)
    assert "no speeds" in caplog.text
    assert [job.times for job in instance.jobs] == TIMES
    assert instance.speeds[2] == ms.Speed(speed=1.55, power_factor=2.4025)
    assert instance.stages[1].machines == (ms.Machine(power=4, idle_power=1),)
    assert (instance.idle, instance.objectives) == ("between", ("flow_time", "energy"))


def test_labelled_speeds_and_setups(read):
    instance = read(MANSOURI)
    assert [job.times for job in instance.jobs] == [(6, 3), (8, 9)]
    assert instance.speeds[0] == ms.Speed(speed=1.2, power_factor=1.5)
    second = instance.stages[1]
    assert (second.initial_setups, second.setups) == ((5, 8), ((0, 6), (7, 0)))
    assert second.machines == (ms.Machine(power=1, idle_power=0.1),)
    assert instance.anticipatory
    assert instance.permutation


def test_any_file_of_a_tariff_finds_the_others(read, tmp_path):
    with pytest.raises(ms.InputError, match=r"also needs Data_p7\.txt, with each job's time"):
        read("6|6|2|2|5|", "Data_c7.txt")
    (tmp_path / "Data_p7.txt").write_text("2\n1\n")
    instance = read("1|4|3", "Data_e7.txt")
    assert instance == ms.read(tmp_path / "Data_c7.txt") == ms.read(tmp_path / "Data_p7.txt")
    assert instance.tariff == ((0, 6), (2, 2), (4, 5))
    assert [(job.times, job.deadline) for job in instance.jobs] == [((2,), 5), ((1,), 5)]
    assert [machine.power for machine in instance.stages[0].machines] == [1, 4, 3]


def test_options_add_factories_speeds_and_powers(read):
    instance = read(
        f"3 2|{PAIRS}",
        objectives="flow_time,energy",
        factories=2,
        speeds={1: 1, 2: 4},
        power="5,3",
        idle_power=1,
        idle="between",
    )
    order, factory = [[0, 0], [1, 1], [2, 2]], [[0, 0], [1, 1], [0, 0]]
    schedule = earliest(instance, order, factory, [[0, 1], [0, 0], [0, 0]])
    processing = 5 * (1 + 2 + 3) + 3 * (4 * 4 / 2 + 5 + 6)
    assert schedule.objectives == (3 + 7 + 10, processing + 1)  # one machine idles from 3 to 4


def test_options_on_a_job_shop_and_a_buffer(read):
    instance = read(ROUTES.replace("4", "4.26"), buffers="blocking", power=[1, 2, 3], round=1)
    assert (instance.buffers, instance.machines[2].power) == ("blocking", 3)
    assert instance.jobs[0].operations[0] == {"M3": 4.3}
    assert [stage.buffer for stage in read(f"3 2|{PAIRS}", buffer=0).stages] == [None, 0]
    for option in ({"buffer": 1}, {"machines": 2}, {"permutation": True}):
        with pytest.raises(ms.InputError, match="does not apply"):
            read(ROUTES, **option)
    with pytest.raises(ms.InputError, match="--power has 2 entries, but there are 3 machines"):
        read(ROUTES, power="1,2")


def test_rounding_takes_a_tariffs_times_but_not_its_prices():
    job = ms.Job(times=[1], deadline=7.26)
    shop = ms.FlowShop(stages=[{}], jobs=[job], tariff=[[0, 0.125], [2.44, 0.375]])
    near = ms.read(shop, round=1)
    assert (near.tariff, near.jobs[0].deadline) == (((0, 0.125), (2.4, 0.375)), 7.3)
