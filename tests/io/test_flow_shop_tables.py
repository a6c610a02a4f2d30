"""Tables that state the rules of a general flow shop, or might. | stands for a line end."""

import logging
import zipfile
from datetime import datetime

import pandas as pd
import pytest

import milp_sched as ms

JOBS = "Job,Saw,Drill,Due|a,3,4,9|b,2,5,14|c,1,2,8"


def with_column(heading, cells, table=JOBS):
    rows = zip(table.split("|"), [heading, *cells.split()], strict=True)
    return "|".join(f"{row},{cell.strip('_')}" for row, cell in rows)


@pytest.mark.parametrize(
    ("heading", "cells", "key", "values"),
    [
        ("Release date", "0 6 3", "release", [0, 6, 3]),
        ("Earliest start", "1 6 3", "release", [1, 6, 3]),
        ("Available from", "- _ 3", "release", [0, 0, 3]),
        ("Due from", "5 _ 8", "due_from", [5, None, 8]),
        ("Earliness weight", "2 0 1", "earliness_weight", [2, 0, 1]),
        ("Predecessor", '- A "a;b"', "after", [(), ("a",), ("a", "b")]),
        ("Setup family", "red blue red", "family", ["red", "blue", "red"]),
    ],
)
def test_a_column_that_states_a_rule_makes_a_flow_shop(read, heading, cells, key, values):
    shop = read(with_column(heading, cells))
    assert [getattr(job, key) for job in shop.jobs] == values
    assert [job.times for job in shop.jobs] == [(3, 4), (2, 5), (1, 2)]
    assert [stage.name for stage in shop.stages] == ["Saw", "Drill"]
    early = key in ("due_from", "earliness_weight")
    assert shop.objectives == ("makespan", "earliness_tardiness" if early else "tardiness")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Release date", "_ _ _"),
        ("Predecessor", "- - -"),
        ("No-wait", "no no no"),
        ("Note", "urgent _ fragile"),
    ],
)
def test_a_column_that_states_nothing_changes_nothing(read, heading, cells):
    assert read(with_column(heading, cells)) == read(JOBS)


@pytest.mark.parametrize(
    "content",
    [
        "Job,M1,M2,Made of|x,1,0,|y,2,0,|p,0,3,x; y",
        "Job,M1,M2,Parts|x,1,0,|y,2,0,|p,0,3,x;y",
        "Job,M1,Assembly,Part of|x,1,0,p|y,2,0,p|p,0,3,",
    ],
)
def test_parts(read, content):
    found = [(job.times, job.parts) for job in read(content).jobs]
    assert found == [((1, 0), ()), ((2, 0), ()), ((0, 3), ("x", "y"))]


def test_buffers_transport_and_the_unit(read, caplog):
    caplog.set_level(logging.INFO, "milp_sched")
    table = "Job,Saw (min),Mill (2 machines),Transport to Mill,No-wait|a,3,4,1,yes|b,2,5,2,yes"
    shop = read(table)
    assert (shop.buffers, shop.time_unit) == ("no-wait", "min")
    assert shop.stages[1] == ms.Stage(name="Mill", machines=2, transport=[1, 2])
    assert "rules: transport, no-wait;" in caplog.text
    assert "objectives: makespan and tardiness" in caplog.text
    between = read("Job,M1,M2,M3,Move|a,3,4,5,1", columns={"Move": "transport"})
    assert [stage.transport for stage in between.stages] == [0, 1, 1]


ROWS = "|a,3,4,8,6,9|b,2,-,5,5,14"


@pytest.mark.parametrize(
    ("content", "stages", "machines"),
    [
        ("Job,Stage 1 M1,Stage 1 M2,Stage 2 M1,Stage 2 M2,Due" + ROWS, None, None),
        ("Job,Stage 1 (M1),Stage 1 (M2),Stage 2 (M1),Stage 2 (M2),Due" + ROWS, None, None),
        ("Job,S1M1,S1M2,S2M1,S2M2,Due" + ROWS, None, None),
        ("Job,s2_m2,s1_m1,s2_m1,s1_m2,Due|a,6,3,8,4,9|b,5,2,5,,14", None, None),
        ("Job,Stage 1,,Stage 2,,Due|,M1,M2,M1,M2," + ROWS, None, None),
        (",Stage 1,Stage 1,Stage 2,Stage 2,|Job,M1,M2,M1,M2,Due" + ROWS, None, None),
        ("Job,Stage 1,,Stage 2,,Due|,1,2,1,2," + ROWS, None, None),
        ("Job,Saw M1,Saw M2,Mill M1,Mill M2,Due" + ROWS, "Saw", None),
        ("Job,Saw,,Mill,,Due|,old,new,old,new," + ROWS, "Saw", "old"),
        ("Job,Saw,Saw,Mill,Mill,Due|,old,new,left,right," + ROWS, "Saw", "old"),
        (",Saw,,Mill,,|Job,old,new,left,right,Due" + ROWS, "Saw", "old"),
        ("Stage,Machine,J1,J2|Saw,old,3,2|Saw,new,4,-|Mill,old,8,5|Mill,new,6,5", "Saw", "old"),
    ],
)
def test_a_column_for_each_machine(read, content, stages, machines):
    for shop in read(content), read({"Plan": content}):
        assert [job.times for job in shop.jobs] == [((3, 4), (8, 6)), ((2, None), 5)]
        assert shop.stages[0].name == stages
        assert shop.shop.machine_names[0][:1] == ((machines,) if machines else ())


def test_a_stage_of_one_machine_needs_no_second_heading(read):
    shop = read("Job,Saw,,Paint,Due|,old,new,,|a,1,2,3,4")
    assert (shop.shop.stage_names, shop.jobs[0].times) == (("Saw", "Paint"), ((1, 2), 3))


def test_choosing_the_sheet_of_jobs_drops_no_rule(read):
    for other in ",Saw,Drill|Machines,2,2|Power,3,4", "Job,Saw,Drill|a,1,1|b,1,1|c,1,1":
        with pytest.raises(ms.InputError, match="'More': this sheet is not understood"):
            read({"J": JOBS, "More": other}, sheet="J")


def test_a_data_frame_with_two_levels_of_columns():
    columns = pd.MultiIndex.from_product([["Saw", "Mill"], ["M1", "M2"]])
    frame = pd.DataFrame([[3, 4, 8, 6], [2, None, 5, 5]], index=["a", "b"], columns=columns)
    assert [job.times for job in ms.read(frame).jobs] == [((3, 4), (8, 6)), ((2, None), 5)]


def test_sheets_of_machines_and_settings(read):
    shop = read(
        {
            "Maintenance": "Machine,From,To|new,4,6|new,10,12",
            "Jobs": "Job,Saw,Drill|a,3,4|b,2,5",
            "Machines": "Stage,Machine,Power,Maker|Saw,old,3,Acme|,new,7,Kato|Drill,big,2,Acme",
            "Setups": "Stage,Machine,From,To,Time|Saw,,a,b,1|Saw,old,b,a,2",
            "Settings": "Objectives,Makespan; energy|Time unit,h|Author,Kim",
        }
    )
    old = ms.Machine(name="old", power=3, setups=[[0, 0], [2, 0]])
    new = ms.Machine(name="new", power=7, down=[[4, 6], [10, 12]])
    assert shop.stages[0] == ms.Stage(name="Saw", machines=[old, new], setups=[[0, 1], [0, 0]])
    assert (shop.objectives, shop.time_unit) == (("makespan", "energy"), "h")


def test_setups_by_machine_alone_make_a_flow_shop(read):
    jobs, matrix = "Job,Saw (2 machines),Drill|a,3,4|b,2,5", ",a,b|a,0,5|b,6,0"
    shop = read({"Jobs": jobs, "Setups Stage 1 M2": matrix})
    assert [machine.setups for machine in shop.stages[0].machines] == [None, ((0, 5), (6, 0))]
    with pytest.raises(ms.InputError, match="unbroken groups"):
        read(
            {
                "Jobs": with_column("Family", "x y", jobs).replace("Drill", "Due"),
                "Setups Stage 1 M2": ",x,y|x,0,5|y,6,0",
            }
        )


def test_a_family_is_an_unbroken_group_unless_the_user_says_otherwise(read):
    book = {"Jobs": with_column("Family", "x y x"), "Setups": ",y,x|x,1,0|y,0,2"}
    assert read(book).problem == "hfs-group"
    with pytest.raises(ms.InputError, match=r"unbroken groups.*'Family=family'"):
        read(book, objectives="makespan,flow_time")
    shop = read(book, problem="flow-shop")
    assert shop == read(book, columns={"Family": "family"})
    assert (shop.families, shop.stages[1].setups) == (("x", "y"), ((0, 1), (2, 0)))


def test_release_dates_beside_assembly(read):
    side = read("Job,Frame,Motor,Assembly,Due,Release|a,3,4,2,9,5", times=["Frame", "Motor"])
    assert [(j.times, j.release) for j in side.jobs[:2]] == [
        (((3, None), 0), 5),
        (((None, 4), 0), 5),
    ]
    assert [machine.name for machine in side.stages[0].machines] == ["Frame", "Motor"]
    staged = read("Product,Part,Saw,Assembly,Due,Release|A,x,1,5,9,2|A,y,2,5,9,3")
    assert [(job.name, job.release) for job in staged.jobs] == [("x", 2), ("y", 3), ("A", 0)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_column("Transport time", "1 2 3"), "'Transport to Stage 2'"),
        (with_column("Strom (kWh)", "5 2 3"), r"numbers under 'Strom \(kWh\)'"),
        ("Job,M1,M2 (setup)|a,1,2", r"numbers under 'M2 \(setup\)'"),
        ("Job,Processing,,Setup,|,M1,M2,M1,M2|a,1,2,3,4", "numbers under 'Setup' are"),
        ("Job,Saw M1,Saw M2,Cost M1,Cost M2|a,1,2,3,4", "numbers under 'Cost' are"),
        ("Job,Saw,Drill,Time|a,1,2,3", "numbers under 'Time' are"),
        ("Job,Saw,Drill,P1|a,1,2,3", "numbers under 'P1' are"),
        ("Job,Saw 1,Saw 2,Drill|a,1,2,3", "may be a stage after 'Saw 1', or a machine"),
        ("Job,Saw (old),Saw (new),Drill|a,1,2,3", "head parallel machines like"),
        ("Job,M1.1,M1.2,M2.1|a,1,2,3", "or a machine beside it"),
        ("Job,Saw M1,Saw M2|a,1,2", "or a machine beside it"),
        ("Job,M11,M12,M21|a,1,2,3", "or a machine beside it"),
        ("Job,Stage 1 old,Stage 1 new,Stage 2 big|a,1,2,3", "head parallel machines like"),
        ("Job,Machining,,Finishing,|,Saw,Drill,Paint,Pack|a,1,2,3,4", "or a machine beside it"),
        ("Job,Paint,,Saw|,,new,old|a,1,2,3", "numbers under 'new'"),
        ("No-wait flow shop|" + JOBS, "row 1: .*give --buffers"),
        ("Job,Saw,Drill,Weight (kg)|a,1,2,3", "a mass"),
        (with_column("Eligible", "old new old"), "heading may state a rule"),
        (with_column("Qux", "_ a b"), "it names jobs"),
        (with_column("Qux", "Saw _ Drill"), "it names stages"),
        (with_column("Qux", "M1 M2 M1"), "it names machines"),
        (with_column("Qux", "yes no no"), "yes or no"),
        (with_column("Qux", "4-6 _ later"), "may stand for a number"),
        (with_column("Qux", "2026-01-05 _ _"), "is a date|holds dates"),
        (with_column("Remark", "_ no-wait _"), "'no-wait' may state a rule"),
        (with_column("No-wait", "yes no yes"), "one setting for all"),
        (with_column("No-wait", "yes _ yes"), "for all jobs or for none"),
        (with_column("Buffer", "2 2 2"), "must be unlimited, blocking, no-wait"),
        (with_column("After", "b a _"), r"row [23], column E.*cycle"),
        (with_column("After", "z _ _"), "row 2, column E.*'z' is none of the jobs"),
        (with_column("Part of", "_ _ b"), "row 4, column D.*a part has no due date"),
        ("Job,S1M1,S1M2|a,-,-", "row 2, column B.*no machine"),
        ("Job,Saw,Drill|Power,3,7|a,1,2", "row 2.*may state a rule"),
        ("Product,Part,M1,Due|A,x,1,9|A,y,2,9", "products need a column 'Assembly'"),
        ("Job,M1,Assembly,Due,Group|a,1,2,9,g", "with no group"),
        ("Job,M1,Assembly,Due,After|a,1,2,9,|b,1,2,9,a", "not read beside a column 'Assembly'"),
        ({"J": [["Job", "M1", "Release"], ["a", 1, datetime(2026, 1, 5)]]}, "Calendar dates"),
        ({"J": JOBS, "M": "Stage,Machines,Wear|1,2,3|2,2,2"}, "'Wear'.*not understood"),
        ({"J": JOBS, "Shifts": "Machine,From,To|Saw,0,8"}, "'Down from'"),
        ({"J": JOBS, "Transport": "Job,Saw,Drill|a,1,1|b,1,1|c,1,1"}, "its name may state"),
        ({"J": JOBS, "Precedence": ",a,b,c|a,0,1,0|b,0,0,0|c,0,0,0"}, "may not be one of setups"),
        ({"J": JOBS, "More": "a,5|c,7"}, "it names jobs"),
        ({"J": JOBS, "More": "First,Then|a,b"}, "it names jobs"),
        ({"J": JOBS, "More": "Drill,40,60"}, "it names stages"),
        ({"J": JOBS, "More": "Max. wait,4"}, "'Max. wait' may state a rule"),
        ({"J": JOBS, "More": "Job,Qux|a,yes|b,no|c,no"}, "yes or no"),
        ({"J": JOBS, "More": "Permutation,yes|Crew,4"}, "'Crew'.*not understood"),
    ],
)
def test_what_might_state_a_rule_is_never_dropped_or_made_a_stage(read, content, message):
    with pytest.raises(ms.InputError, match=message):
        read(content)


def test_the_user_settles_what_is_in_doubt(read):
    table = with_column("Qux", "1 6 3")
    assert read(table, ignore="Qux") == read(JOBS)
    assert read(table, columns={"Qux": "time"}).jobs[0].times == (3, 4, 1)
    assert read(table, columns={"Qux": "release"}).jobs[1].release == 6
    assert read("Job,Coat 1,Coat 2,Dry|a,1,2,3", columns={"Coat 2": "time"}).machines == (1, 1, 1)
    worn = {"J": JOBS, "M": "Stage,Machines,Wear|1,2,3|2,2,2"}
    assert read(worn, ignore="Wear") == read(JOBS, machines=2)
    assert read({"J": JOBS, "More": "a,5|c,7"}, ignore="More") == read(JOBS)


@pytest.mark.parametrize(
    "content",
    [
        "Job,Saw,Drill,Oven|a,1,2,300|b,2,1,200|c,2,2,250",
        "Job,Cut 1,Cut 2,Cut 3|a,1,2,3",
        "Job,Zeit M1,Zeit M2,Zeit M3|a,1,2,3",
        "Job,Wash,Paint,Wash|a,1,2,3",
        "Job,Stage 1 M1,Stage 2 M2,Stage 3 M3|a,1,2,3",
        "Job,Saw,Drill,Paint|a,1,2,-|b,1,2,-|c,1,2,-|d,1,2,3",
        "Week 12,,Plant A,|Job,Saw,Mill,Paint|a,1,2,3",
        "Job,Fabrication,,|,M1,M2,M3|a,1,2,3",
        "Job,Processing times,,|,M1,M2,M3|a,1,2,3",
        "Order,Customer,Saw (min),Mill (1 machine),Paint (min)|a,Kato,1,2,3",
        {"J": "Job,M1,M2,M3|a,1,2,3|b,1,2,3", "Customers": "Job,Customer|a,Kato|b,Acme"},
    ],
)
def test_plain_tables_are_not_suspected(read, content):
    instance = read(content)
    assert (instance.problem, instance.machines) == ("hfs-sdst", (1, 1, 1))


def test_a_sheet_of_due_dates_with_an_empty_corner(read):
    book = {"Times": ",Stage1,Stage2|J1,3,5|J2,6,1", "Due": ",Due date|J2,7|J1,9"}
    assert [job.due for job in read(book).jobs] == [9, 7]


@pytest.mark.parametrize(("mark", "due"), [(b'fullCalcOnLoad="1"', None), (b"", 0)])
def test_the_zero_of_a_formula_counts_only_if_it_was_calculated(read, tmp_path, mark, due):
    read({"Jobs": "Job,M1,Due|a,4,5"})
    path = tmp_path / "formulas.xlsx"
    with zipfile.ZipFile(tmp_path / "plant.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<v>5</v>", b"<f>B2-4</f><v>0</v>")
            new.writestr(name, text.replace(b'fullCalcOnLoad="1"', mark))
    if due is None:
        with pytest.raises(ms.InputError, match=r"row 2, column C.*recalculate"):
            ms.read(path)
    else:
        assert ms.read(path).jobs[0].due == due
