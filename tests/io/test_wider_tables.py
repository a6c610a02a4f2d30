"""Job shops, factories, speeds and energy in tables. | stands for a line end."""

import logging
import os
import random

import pandas as pd
import pytest
from awkward_names import NAMES
from tables_as_text import grid
from wider_shops import _CLASHES, _NEEDS, OBJECTIVES, RULES, _draw

import milp_sched as ms

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:60").split(":")))
AWKWARD = [*NAMES, *["Saw", "M2", "2", "Machine 1", "a/b", "x or y", "(all)", "Speed", "-"] * 2]
AWKWARD += ["Time", "Operation", "Machine", "From", "Price", "Stage 2", "M1 M2", "[a]"]


def random_shop(seed):
    """With about half of all rules. For odd seeds, most things have awkward names."""
    rng = random.Random(seed)
    while True:
        data = draw(rng)
        try:
            ms.from_dict(data)
        except ms.InputError:  # such as a job that no factory can do
            continue
        return ms.from_dict(with_names(data, rng) if seed % 2 else data)


def draw(rng):
    mix = {rule for rule in RULES if rng.random() < 0.5}
    for pair in _CLASHES:
        mix -= {rng.choice(pair)} if set(pair) <= mix and pair[0] != "routes" else set()
    mix -= {"permutation", "buffer", "shared"} if "routes" in mix else set()
    mix |= {_NEEDS[rule] for rule in mix & set(_NEEDS)}
    objectives = [*rng.sample(OBJECTIVES[:-2], rng.randint(0, 3)), rng.choice(OBJECTIVES[-2:])]
    return _draw(rng, mix, objectives, rng.randint(1, 4))


def with_names(data, rng):
    def names(count):
        return list(dict.fromkeys(rng.sample(AWKWARD, len(AWKWARD))))[:count]

    def renamed(entry, new):
        return {new[name]: x for name, x in entry.items()} if isinstance(entry, dict) else entry

    for stage, name in zip(data.get("stages", ()), names(3), strict=False):
        stage["name"] = name
    for owner in data.get("stages", [data]):
        machine = {f"M{k + 1}": name for k, name in enumerate(names(len(owner["machines"])))}
        pairs = zip(owner["machines"], machine.values(), strict=True)
        owner["machines"] = [own | {"name": name} for own, name in pairs]
    job = {f"J{j + 1}": name for j, name in enumerate(names(4))}
    for own in data["jobs"]:
        own |= {key: [job[name] for name in own.get(key, ())] for key in ("after", "parts")}
        own["name"] = job[own["name"]]
        for key in own.keys() & {"operations", "powers"}:
            own[key] = [renamed(entry, machine) for entry in own[key]]
    return data


def plainly(instance):
    """Its JSON, with one spelling for a value that all the machines of an operation share."""

    def one(entry):
        values = list(entry.values()) if isinstance(entry, dict) else entry
        return values[0] if isinstance(values, list) and len(set(values)) == 1 else entry

    data = instance.to_dict()
    for owner in data.get("stages", [data]):
        machines = owner.get("machines", 1)
        owner["machines"] = [{}] * machines if isinstance(machines, int) else machines
        owner["transport"] = (
            one(owner.get("transport", 0)) if owner is not data else data.get("transport")
        )
    for job, name in zip(data["jobs"], instance.shop.names, strict=True):
        job |= {key: list(map(one, job[key])) for key in job.keys() & {"times", "powers"}}
        job["name"] = name
    return data


@pytest.mark.parametrize("seed", SEEDS)
def test_any_shop_is_read_back_as_it_was_written(seed, tmp_path):
    shop = random_shop(seed)
    for suffix in ("csv", "xlsx") if seed % 3 else ("tsv",):
        ms.write(shop, tmp_path / f"shop.{suffix}")
        again = ms.read(tmp_path / f"shop.{suffix}")
        assert plainly(again) == plainly(shop)
        assert again.fingerprint == shop.fingerprint
    if seed % 6 == 2:
        frames = pd.read_excel(tmp_path / "shop.xlsx", sheet_name=None)
        assert ms.read(frames) == again


SHOP = ms.JobShop(
    machines=2,
    jobs=[
        ms.Job(name="a", operations=[{"M1": 3}, {"M2": 4}, {"M1": 7}], due=9),
        ms.Job(name="b", operations=[{"M2": 2}, {"M1": 5}], due=8),
    ],
)
ROUTES = "Job,Machine,Time|a,M1,3|a,M2,4|a,M1,7|b,M2,2|b,M1,5"
DUES = "Job,Due|b,8|a,9"


@pytest.mark.parametrize(
    "content",
    [
        "Job,Operation,Machine,Time,Due|a,1,M1,3,9|a,2,M2,4,|a,3,M1,7,|b,1,M2,2,8|b,2,M1,5,8",
        "Duration,Machine,Seq,Order,Due|5,M1,20,b,8|7,m1,30,a,|3,M1,10,a,|2,M2,10,b,|4,M2,20,a,9",
        "job_id,task_id,machine_id,p,Due|a,0,1,3,9|a,1,2,4,|a,2,1,7,|b,0,2,2,8|b,1,1,5,",
        "Job,Op,Machine,Time,Due|a,O11,M1,3,9|a,O13,M1,7,|a,O12,M2,4,|b,O21,M2,2,8|b,O22,M1,5,",
        "Job,Step,Resource,Time,Due|a,cut,M1,3,9|a,bend,M2,4,|a,trim,M1,7,|b,bend,M2,2,8|b,cut,M1,5,",
        "Job,Work center,Time,Due|a,M1,3,9|,M2,4,|,M1,7,|b,M2,2,8|,M1,5,",
        "Auftrag,Arbeitsgang,Maschine,Dauer,Due|a,1,M1,3,9|a,2,M2,4,|a,3,M1,7,|b,1,M2,2,8|b,2,M1,5,",
        "Job,Operation,M1,M2,Due|a,1,3,,9|,2,-,4,|,3,7,x,|b,1,0,2,8|,2,5,,",
        {"Routes": ROUTES, "Jobs": DUES},
        {"Jobs": DUES, "Routes": "Job,Op,Machine,Time|a,1,M1,3|,2,M2,4|,3,M1,7|b,1,M2,2|,2,M1,5"},
    ],
)
def test_a_job_shop_as_people_type_it(read, content):
    shop = read(content)
    assert (shop.machines, shop.objectives) == (SHOP.machines, SHOP.objectives)
    assert sorted(shop.jobs, key=lambda job: job.name) == list(SHOP.jobs)


@pytest.mark.parametrize(
    "table",
    [
        "Job,Op,Machine,Time|a,1,Lathe,4|a,1,Mill,6|a,2,Mill,3|b,1,Lathe,2|b,1,Mill,2",
        "Job,Op,Machine,Time|a,1,Lathe,4|,,Mill,6|,2,Mill,3|b,1,Lathe,2|,,mill,2",
        'Job,Op,Machines,Time|a,1,"Lathe, Mill","4, 6"|a,2,Mill,3|b,1,Lathe or Mill,2',
        "Job,Eligible machines,Time|a,Lathe/Mill,4/6|a,Mill,3|b,Lathe;Mill,2",
        "Job,Op,Lathe,Mill|a,1,4,6|a,2,,3|b,1,2,2",
    ],
)
def test_a_choice_of_machines(read, table):
    shop = read(table)
    assert shop.machine_names == ["Lathe", "Mill"]
    routes = [({"Lathe": 4, "Mill": 6}, {"Mill": 3}), ({"Lathe": 2, "Mill": 2},)]
    assert [job.operations for job in shop.jobs] == routes


def test_the_routes_decide(read):
    table = "Job,Machine,Time|a,M1,3|a,M2,4|b,M1,2|b,M2,5"
    assert read(table).problem == "hfs-sdst"
    assert read(table, problem="job-shop").jobs[1].operations == ({"M1": 2}, {"M2": 5})
    with pytest.raises(ms.InputError, match="all jobs pass the stages in one order"):
        read(ROUTES, problem="flow-shop")
    with pytest.raises(ms.InputError, match="each machine needs a row"):
        read("Job,Stage,Machine,Time|a,Saw,M1/M2,3", problem="flow-shop")


def test_the_sheets_of_a_job_shop(read):
    shop = read(
        {
            "Routes": "Job,Machine,Time,Power|a,0,3,8|a,1,4,|b,1,2,|b,0,5,",
            "Machines": "Machine,Power,Restart energy,Factory|1,2,0,|0,3,,|2,1,,2",
            "Travel times": ",0,1,2|0,-,1,2|1,3,-,4|2,5,6,-",
            "Setups M0": ",a,b|a,0,1|b,2,0",
            "Speeds": "Speed,Power factor|1,|2,4",
            "Tariff": "From,To,Price|0,5,2|5,24,1",
        }
    )
    assert shop.to_dict() == {
        "problem": "job-shop",
        "factories": 2,
        "speeds": [{"speed": 1}, {"speed": 2, "power_factor": 4}],
        "tariff": [[0, 2], [5, 1]],
        "machines": [
            {"power": 2, "restart_energy": 0},
            {"name": "M0", "power": 3, "setups": [[0, 1], [2, 0]]},
            {"name": "M2", "power": 1, "factory": 2},
        ],
        "transport": [[0, 3, 4], [1, 0, 2], [6, 5, 0]],
        "jobs": [
            {"name": "a", "operations": [{"M0": 3}, {"M1": 4}], "powers": [8, None]},
            {"name": "b", "operations": [{"M1": 2}, {"M0": 5}]},
        ],
    }


def test_the_wider_keys_of_a_flow_shop(read):
    shop = read(
        {
            "Jobs": "Job,Saw M1,Saw M2,Drill,Power at Saw M2,Power at Drill|a,1,2,3,7,|b,4,5,6,,8",
            "Stages": "Stage,Buffer,Shared|Saw,-,no|Drill,0,yes",
            "Machines": "Stage,Machine,Speed|Saw,1,1|Saw,1,2",
            "Settings": "Factories,3|Idle,between",
        }
    )
    assert [job.powers for job in shop.jobs] == [((None, 7), None), (None, 8)]
    assert [(stage.buffer, stage.shared) for stage in shop.stages] == [(None, False), (0, True)]
    assert shop.stages[0].machines[0].speeds == (ms.Speed(speed=1), ms.Speed(speed=2))
    assert (shop.factories, shop.idle) == (3, "between")
    long = read("Job,Stage,Time,Power|a,S1,1,5|a,S2,2,|b,S2,3,6")
    assert [job.powers for job in long.jobs] == [(5, None), (None, 6)]


@pytest.mark.parametrize(
    ("content", "options", "due", "deadline"),
    [
        ("Job,Saw,Deadline|a,1,9", {}, 9, None),
        ("Job,Saw,Deadline|a,1,9", {"columns": {"Deadline": "deadline"}}, None, 9),
        ("Job,Saw,Hard deadline|a,1,9", {}, None, 9),
        ("Job,Saw,Deadline (min),Due|a,1,9,5", {}, 5, 9),
        ("Job,Saw,Deadline,Hard deadline|a,1,5,9", {}, 5, 9),
        ("Job,Saw,Deadline,Due|a,1,9,5", {"ignore": "Due"}, 9, None),
        ({"J": "Job,Saw,Deadline|a,1,9", "More": "Job,Due|a,5"}, {}, 5, 9),
        ("Job,M1,Assembly,Due,Deadline|a,1,2,5,9", {}, 5, 9),
    ],
)
def test_a_lone_deadline_is_a_due_date(read, caplog, content, options, due, deadline):
    with caplog.at_level(logging.WARNING, "milp_sched"):
        job = read(content, **options).jobs[-1]
    assert (job.due, getattr(job, "deadline", None)) == (due, deadline)
    assert deadline or "read as a due date" in caplog.text


def with_column(heading, value):
    header, *rows = ROUTES.split("|")
    return "|".join([f"{header},{heading}", *(f"{row},{value}" for row in rows)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_column("Factory", 1), "'Factory'.*not understood"),
        (with_column("Speed", "fast"), "'Speed'.*not understood"),
        (with_column("Setup time", 2), "'Setup time'.*not understood"),
        (with_column("Transport to M1", 2), "is for the stages of a flow shop"),
        (with_column("Group", "g"), "with no group"),
        (with_column("Permutation", "yes"), "does not apply to the problem job-shop"),
        (with_column("Operation", 1), "row 4.*already has a time on 'M1'"),
        (ROUTES + "|b,M2,0", "row 7.*a time on no machine"),
        (ROUTES + "|b,M2,", "row 7.*is empty"),
        (ROUTES + "|b,M1/M2,NaN", "row 7.*not a number"),
        ("Job,Machine,Time|a,Lathe/Mill,3|a,Drill,4", "may be one machine or several"),
        ("Job,Step,Time|a,1,3|a,2,4|a,1,5", "row 4.*already has a row"),
        (ROUTES + "|b,M2,0.0001", "row 7.*three decimals"),
        (ROUTES + '|b,M1/M2,"4,6"', "may be one time or two"),
        (ROUTES + "|b,M1/M2,4/6/8", "one for each of 2 machines"),
        (ROUTES + "|b,M1+M2,4", "an operation needs one machine"),
        ("Job,Op,M1,M2,Qty|a,1,1,,5|a,2,,1,5", "numbers under 'Qty'"),
        ("Job,Stage,Machine,Time|a,X,1,1|a,Y,1,1|b,Y,1,1|b,X,1,1", "give --problem job-shop"),
        ({"R": ROUTES, "M": "Machine,Power|M1,1|M7,2"}, "no operation can use a machine 'M7'"),
        ({"R": ROUTES, "M": "Machine,Buffer|M1,1|M2,2"}, "'Buffer'.*stages of a flow shop"),
        ({"R": ROUTES, "M": "Machine,Speed (rpm)|M1,900"}, "no unit like 'rpm'"),
        ({"R": ROUTES, "Tariff": "From,To,Price|0,4,1|5,9,2"}, "end where the next begins"),
        ({"R": ROUTES, "Speeds": "Speed,Wear|1,4"}, "'Wear'.*not understood"),
        ({"R": ROUTES, "Transport": "From \\ To,M1,M2|M1,0,1"}, "no row for the transport"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(read, content, message):
    with pytest.raises(ms.InputError, match=message):
        read(content)


def test_a_data_frame_and_rounding():
    header, *rows = grid(ROUTES)
    frame = pd.DataFrame(rows, columns=header).assign(Time=lambda f: f["Time"] + 0.2)
    tariff = pd.DataFrame({"From": [0, 2.2], "Price": [0.25, 1]})
    shop = ms.read({"Routes": frame, "Tariff": tariff}, round=0)
    assert [job.operations for job in shop.jobs] == [job.operations for job in SHOP.jobs]
    assert shop.tariff == ((0, 0.25), (2, 1))
