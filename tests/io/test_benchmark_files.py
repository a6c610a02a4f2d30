"""The layouts of published benchmarks, in small files of our own. | stands for a line end."""

import pytest

import milp_sched as ms

TIMES = [(1, 4), (2, 5), (3, 6)]
CAPTION = "number of jobs, number of machines, initial seed, upper bound and lower bound :"
TAILLARD = "".join(
    f"{CAPTION}|  3 2 12345 15 14|processing times :| {first} 2 3| 4 5 6|" for first in (9, 1)
)
PAIRS = "3 2|0 1 1 4|0 2 1 5|0 3 1 6|"
MATRICES = ["0 1 2|3 0 4|5 6 0|", "0 7 8|9 0 1|2 3 0|"]


@pytest.fixture
def read(tmp_path):
    def read(text, name="bench.txt", **options):
        (tmp_path / name).write_bytes(text.replace("|", "\r\n").encode())
        return ms.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("text", "layout", "options"),
    [
        (TAILLARD, "taillard", {"number": 2}),
        ("3 2|1 2 3|4 5 6", "machines-by-jobs", {}),
        ("3|2|1 4|2 5|3 6", "jobs-by-machines", {}),
        (PAIRS, "pairs", {}),
    ],
)
def test_flow_shops(read, text, layout, options):
    instance = read(text, **options)
    assert instance == read(text, format=layout, **options)
    assert [job.times for job in instance.jobs] == TIMES
    assert (instance.machines, instance.permutation) == ((1, 1), True)
    assert not read(text, permutation=False, **options).permutation
    assert read(text, machines=[2, 1], **options).machines == (2, 1)


@pytest.mark.parametrize(
    "text",
    [
        "3|2|1\t4\t|2\t5\t|3\t6\t|" + "".join(MATRICES),
        f"{PAIRS}SSD|M0|{MATRICES[0]}M1|{MATRICES[1]}",
    ],
)
def test_ruiz(read, text):
    instance = read(text)
    assert [job.times for job in instance.jobs] == TIMES
    assert instance.setups == (((0, 1, 2), (3, 0, 4), (5, 6, 0)), ((0, 7, 8), (9, 0, 1), (2, 3, 0)))
    assert instance.anticipatory and instance.permutation and instance.initial_setups is None


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("3|2|12345|0|7|1 4 |1|8|2 5 |2|9|3 6 ", [1, 1, 1]),
        ("3|2|7 8 9|1 4|2 5|3 6", [1, 1, 1]),
        (f"{PAIRS}Reldue|-1 7 -1 3|-1 8 -1 1|-1 9 -1 2", [3, 1, 2]),
    ],
)
def test_due_dates(read, text, weights):
    found = [(job.times, job.due, job.weight) for job in read(text).jobs]
    assert found == list(zip(TIMES, [7, 8, 9], weights, strict=True))


def test_carlier_neron(read):
    instance = read("3\t2|3\t1\t|1\t2\t3\t|4\t5\t6\t")
    assert [job.times for job in instance.jobs] == TIMES
    assert (instance.machines, instance.permutation) == ((3, 1), False)


def test_wt(read):
    text = "9 9 9 9|9 9 1 2|3 4 5 6"
    instance = read(text, name="wt2.txt", number=2)
    assert instance == read(text, format="wt", jobs=2, number=2)
    found = [
        (j.times, j.assembly, j.earliness_weight, j.tardiness_weight, j.due) for j in instance.jobs
    ]
    assert found == [((0,), 1, 0, 3, 5), ((0,), 2, 0, 4, 6)]
    shop = read(text, name="wt2.txt", number=2, problem="hfs-sdst")
    assert [(job.times, job.weight, job.due) for job in shop.jobs] == [((1,), 3, 5), ((2,), 4, 6)]


def test_sch_rounds_its_due_date_down_exactly(read):
    instance = read("2|1|5 1 1|2|60 2 3|40 4 5", number=2, h=0.29)  # 0.29 * 100 < 29 in floats
    found = [(j.assembly, j.earliness_weight, j.tardiness_weight, j.due) for j in instance.jobs]
    assert found == [(60, 2, 3, 29), (40, 4, 5, 29)]


def test_a_text_file_may_be_a_table(read):
    for text in ("1 4|2 5|3 6", "Job\tM1\tM2|a b\t1\t4|c\t2\t5|d\t3\t6"):
        assert [job.times for job in read(text).jobs] == TIMES


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TAILLARD, {}, "holds 2 problems; choose one with --number"),
        (TAILLARD, {"number": 0}, "no problem 0"),
        (TAILLARD[:-7], {"number": 1}, "taillard.*at the end of the file"),
        (TAILLARD.replace("5 6", "x 6"), {"number": 1}, "line 5: .*not 'x'"),
        (TAILLARD, {"number": 1, "h": 0.2}, "--h does not apply"),
        ("2 2|1 2|3 4", {}, "jobs-by-machines and machines-by-jobs alike.*--format"),
        ("2 2|2 1|1 2|3 4", {}, "jobs-by-machines and carlier-neron and due-row alike"),
        ("4 3|1 2 3|4 5 6", {}, "fits no known layout"),
        (f"{PAIRS}Reldue|5 7 -1 3", {}, "line 6: .*no release dates"),
        ("data:|3 2|4 7|2 5|6 1||best:|14|2 1 3", {}, "fits no known layout: taillard, "),
        ("data:|3 2|4 7|2 5|6 1", {}, "fits no known layout"),
        ("1 2|1 5 0 6", {"format": "pairs"}, "not in order"),
        ("1|1|5 1 1", {"format": "sch"}, "give --h"),
        ("1 2 3", {"format": "wt"}, "give --jobs"),
        ("999999999999 999999999999|1", {}, "fits no known layout"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ms.InputError, match=message):
        read(text, **options)


def test_a_first_line_may_give_the_machines_first(read):
    assert read("2 3|1 2 3|4 5 6", format="machines-by-jobs") == read(PAIRS)
    assert read("2 3|1 4|2 5|3 6", format="jobs-by-machines") == read(PAIRS)


def test_the_named_shops_of_or_library(read):
    shops = [f" +++++|| instance {k}|| +++++| 3x2 toy|{PAIRS.replace('6', k)}" for k in "96"]
    text = f"There are 2 shops here.|{''.join(shops)} +++ END +++"
    assert [job.times for job in read(text, number=2).jobs] == TIMES
    with pytest.raises(ms.InputError, match="holds 2 problems"):
        read(text)
    assert read(text.replace("0 2 1 5", "1 2 0 5"), number=1).problem == "job-shop"


def test_pyscheduling(read):
    text = PAIRS.replace("3 2|", "3 2|2|") + "Weights|1 2 3|Release time|0 4 5|Due time|7 8 9"
    shop = read(text)
    found = [(job.times, job.weight, job.release, job.due) for job in shop.jobs]
    assert found == list(zip(TIMES, [1, 2, 3], [0, 4, 5], [7, 8, 9], strict=True))
    assert shop.permutation
    with pytest.raises(ms.InputError, match="pyscheduling, but line 12"):
        read(f"{text}|SSD|{MATRICES[0]}")


def test_due_windows(read):
    text = "HFSDDW|2 6 2|0 1 1 4|0 2 1 5|LBCmax: 9|RELDUE|-1 7 2 3|-1 8 4 5|DDW|6 8|5 11"
    shop = read(text)
    assert shop.objectives == ("makespan", "earliness_tardiness")
    assert [stage.machines for stage in shop.stages] == [3, 3]
    found = [(j.times, j.due_from, j.due, j.earliness_weight, j.weight) for j in shop.jobs]
    assert found == [((1, 4), 6, 8, 2, 3), ((2, 5), 5, 11, 4, 5)]
    with pytest.raises(ms.InputError, match="line 2: 5 machines do not divide"):
        read(text.replace("2 6 2", "2 5 2"))


def test_one_machine_with_setups(read):
    text = (
        "Problem Instance: 1|Problem Size: 2|Begin Generator Parameters|Tau: 0.3|"
        "End Generator Parameters|Begin Problem Specification|Process Times:|5|6|Weights:|0|3|"
        "Duedates:|7|8|Setup Times:|-1 0 1|-1 1 2|0 1 3|1 0 4|End Problem Specification"
    )
    shop = read(text)
    assert [(job.times, job.weight, job.due) for job in shop.jobs] == [((5,), 0, 7), ((6,), 3, 8)]
    assert (shop.initial_setups, shop.setups) == (((1, 2),), (((0, 3), (4, 0)),))
    with pytest.raises(ms.InputError, match="0 1 is not a new pair"):
        read(text.replace("1 0 4", "0 1 4"))
