"""A table gives the shop that its user means, or a refusal. | stands for a line end."""

import io
import random
import shlex
import string
import sys

import openpyxl
import pandas as pd
import pytest
from support import run_cli
from tables_as_text import grid

import milp_sched as ms

JOBS = "Job,Saw,Drill,Due|a,4,9,20|b,8,3,15|c,2,2,6"
VALID = [
    JOBS,
    "Order,M1,M2,M3|a,4,9,1|b,8,3,2|c,2,2,3",
    "Job,M1,M2,Assembly,Due|a,4,9,1,20|b,8,3,2,15|c,2,2,3,6",
    "Product,Part,Stage 1,Assembly,Due|A,x,1,5,9|,y,2,,|B,z,3,6,8",
    "Group,Job,Mill (2 machines),Due|g,a,4,9|g,b,5,9|h,c,6,8",
    "Job,S1M1,S1M2,Paint,Release,After|a,1,2,3,0,|b,4,-,6,2,a|c,2,2,2,1,",
    "Job,Saw,,Paint,Due|,old,new,,|a,9,5,4,20|b,8,-,1,25",
    "Job,Stage,Time|a,S1,4|a,S2,6|b,S1,2|b,S2,5",
]
EVERYDAY = [
    *["Batch no", "Temp", "Pcs", "Qty", "Factory", "Plant", "Tariff", "交货日期", "Menge", "Cost"],
    *["Saw (kWh)", "Paint cost", "Setup M1", "Test no", "Room 12", "2027", "Hours", "Total", ""],
]


def times(instance):
    return [list(job.times) for job in instance.jobs]


def test_a_column_with_a_random_heading_never_makes_another_shop():
    rng, outcomes = random.Random(1), set()
    for table in VALID:
        shop = ms.read(pd.DataFrame(grid(table)))
        for _ in range(40):
            letters = rng.choices(string.ascii_letters + "äé数量 _", k=rng.randint(4, 9))
            heading = rng.choice([rng.choice(EVERYDAY), "".join(letters)])
            pool = rng.choice([range(1, 9), range(1, 9), (0, 1), range(90, 999), ("red", "blue")])
            rows = grid(table)
            place = rng.randint(1, len(rows[0]))
            if rows[0][place - 1] == "Saw" and rows[1][0] is None:
                continue  # it would cut a heading in two
            for row in rows:
                in_header = row is rows[0] or row[:2] == [None, "old"]
                row.insert(place, None if in_header else rng.choice(pool))
            rows[0][place] = heading
            try:
                assert ms.read(pd.DataFrame(rows)) == shop, rows
                outcomes.add("same")
            except ms.InputError:
                outcomes.add("refused")
    assert outcomes == {"same", "refused"}


@pytest.mark.parametrize(
    "content",
    [
        "Job,time_m1,time_m2|a,4,9",
        "Job,Stage 1: Foo,Stage 2: Bar|a,4,9",
        "Job,Sawing time,Oven minutes|a,4,9",
        "Job,Foo (1 machine),Bar (1 machine)|a,4,9",
        "Job,Foo,Bar|Machines,1,1|a,4,9",
        "Job,M1,Bar,Transport to Bar|a,4,9,0",
        {"Jobs": "Job,Foo,Bar|a,4,9", "Plant": "Stage,Machines|Foo,1|Bar,1"},
        {"Jobs": "Job,Foo,Bar|a,4,9", "Plant": ",Foo,Bar|Machines,1,1"},
        {"Jobs": "Job,Foo,Bar|a,4,9", "Setups Foo": ",a|a,0", "Setups": "Stage,From,a|Bar,a,0"},
    ],
)
def test_each_kind_of_evidence(read, content):
    assert times(read(content)) == [[4, 9]]


def test_the_refusal_has_flags_to_paste(capsys, tmp_path):
    (path := tmp_path / "a.csv").write_text('Job,Saw,Lot size,"Glue, hot",点胶\na,1,2,3,4\n')
    refusal = run_cli(capsys, "convert", path, "-o", tmp_path / "a.json").err
    for start, expected in ("times, give ", [1, 2, 3, 4]), ("out, give ", [1]):
        flags = shlex.split(refusal.partition(start)[2].partition(";")[0])
        assert run_cli(capsys, "convert", path, *flags, "-o", tmp_path / "a.json").code == 0
        assert times(ms.read(tmp_path / "a.json")) == [expected]


@pytest.mark.parametrize(
    ("answer", "expected", "flags"),
    [
        ("2", [[1, 3]], "--times Glue --ignore Pcs"),
        ("all", [[1, 2, 3]], "--times Pcs,Glue"),
        ("none", [[1]], "--ignore Pcs --ignore Glue"),
        ("", None, "--times Pcs,Glue"),
        ("7", None, "--times Pcs,Glue"),
    ],
)
def test_a_terminal_asks_once(capsys, monkeypatch, tmp_path, answer, expected, flags):
    (tmp_path / "a.csv").write_text("Job,Saw,Pcs,Glue\na,1,2,3\n")
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"{answer}\n"))
    monkeypatch.setattr("milp_sched.cli.instance_options._has_user", lambda: True)
    done = run_cli(capsys, "convert", tmp_path / "a.csv", "-o", output := tmp_path / "a.json")
    assert (done.err.count("Which of these"), flags in done.err) == (1, True)
    assert (times(ms.read(output)) if done.code == 0 else None) == expected


def test_a_column_goes_by_its_heading_and_else_by_its_letter(read):
    table = "Job,Foo,Bar,Qux|a,1,2,9"
    shop = read(table, times="B", ignore="C", columns={"D": "due"})
    assert (times(shop), shop.jobs[0].due) == ([[1]], 9)
    assert times(read("Job,C,Bar|a,1,2", times="C", ignore="Bar")) == [[1]]
    assert times(read("Job,Saw (min),Saw (kWh)|a,1,2", ignore="Saw (kWh)")) == [[1]]
    machines = read("Job,Foo M1,Foo M2,Paint|a,1,2,3", times="Foo")
    assert times(machines) == [[(1, 2), 3]]


def test_the_order_of_the_rows_does_not_matter(read):
    rows = [f"j{k},{9 - k},{k},{k * 20}" for k in range(1, 8)]
    for order in rows, rows[::-1]:
        assert read("|".join(["Job,Saw,Deburr,Due", *order])).stage_names == ("Saw", "Deburr")


@pytest.mark.parametrize(
    "table",
    [
        "job_id,stage_id,processing_time,Due|a,S2,9,20|a,S1,4,|b,S1,8,15|b,S2,3,15|c,S2,2,6",
        "Order,Work center,Minutes,Due|a,Saw,4,20|,Foo,9,|c,Foo,2,6|b,SAW.,8,15|B,Foo,3,",
        "Job,Operation,Machine,Time,Due|a,20,X,9,20|a,10,Y,4,|b,10,Y,8,15|b,20,X,3,|c,10,X,2,6",
    ],
)
def test_a_row_for_each_operation(read, table):
    found = {job.name: (job.times, job.due) for job in read(table).jobs}
    assert found == {"a": ((4, 9), 20), "b": ((8, 3), 15), "c": ((0, 2), 6)}


def test_a_row_for_each_machine_that_an_operation_may_use(read):
    shop = read("Job,Stage,Machine,Time|a,Saw,old,4|a,Saw,new,2|a,Pack,1,3|b,Saw,new,5|c,Pack,1,1")
    assert times(shop) == [[(4, 2), 3], [(None, 5), 0], [0, 1]]
    assert shop.shop.machine_names[0] == ("old", "new")
    assert times(read("job_id,stage_id,machine_id,time|J1,S1,S1M1,3|J1,S1,S1M2,4")) == [[(3, 4)]]


@pytest.mark.parametrize("corner", ["To \\ From", "Next/Previous", "To"])
def test_a_setup_matrix_follows_its_corner(read, corner):
    book = {"Jobs": "Job,Saw|a,1|b,2", "Setups": f"{corner},Initial,a,b|a,3,0,5|b,4,6,0"}
    assert (read(book).setups, read(book).initial_setups) == ((((0, 6), (5, 0)),), ((3, 4),))


def test_a_family_has_one_name_however_it_is_spelt(read):
    jobs = "Job,Setup family,Saw|a,Steel,4|b,Brass,3|c,STEEL,5"
    shop = read({"Jobs": jobs, "Setups": "From,To,Time|Steel,Brass,9"})
    assert [job.family for job in shop.jobs] == ["Steel", "Brass", "Steel"]
    both = read({"Jobs": jobs, "Setups": "From,To,Time|Steel,STEEL,9"})
    assert both.families == ("Steel", "Brass", "STEEL")
    assert len(read("Job,Group,Saw,Due|a,x,1,2|b,X,1,2").groups) == 1


def test_hours_are_converted_where_every_time_has_a_unit(read):
    shop = read("Job,Saw minutes,Oven (Std.),Due (h)|a,40,1.1,3")
    assert (times(shop), shop.jobs[0].due, shop.time_unit) == ([[40, 66]], 180, "minutes")


@pytest.mark.parametrize(
    "table",
    [
        "Job,Saw,Drill,Due|a,4,9,20|b,8,3,15|Subtotal,12,12,|c,2,2,6|Subtotal 2,2,2,|Total,14,14,",
        "Job,Saw,Drill,Due|a,4,9,20|b,8,3,15|,12,12,|c,2,2,6|Total line 1,14,14,41|Mean,4.7,4.7,",
        "Job,Saw,Drill,Due|Σ,14,14,|a,4,9,20|b,8,3,15|c,2,2,6",
    ],
)
def test_a_row_that_sums_others_is_no_job(read, table):
    assert read(table) == read(JOBS)


def test_a_released_table_may_have_a_job_called_total(read):
    table = "Job,Stage 1 (1 machine),Due date,Weight|a,3,9,1|Total,3,9,1|b,1,2,1"
    assert read(table).shop.names == ("a", "Total", "b")


def test_every_footnote_is_quoted(read, caplog):
    notes = ["Job b needs the crane, which is away all Monday morning", "Ask Kim"]
    read({"Jobs": [*grid(JOBS), [], *([note] for note in notes)]})
    assert all(repr(note) in caplog.text for note in notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Job,Saw minutes,Oven hours,Due|a,40,2,200", "is in hours, but 'Saw minutes' is in min"),
        ("Job,Saw (min),Oven (shifts)|a,40,2", "is in shifts, but"),
        ("Job,Saw (min),Due (Takte)|a,40,2", "'Takte' may be a unit"),
        ({"J": "Job,Saw (min)|a,1|b,2", "Setups": "From,To,Time (h)|a,b,1"}, "is in hours, but"),
        (f"{JOBS}|Total,15,16,", "row 5: 'Total' does not sum up"),
        (f"{JOBS}|All,14,14,", "row 5: 'All' sums up the rows above"),
        ("Job,Stage 1 (1 machine),Weight|a,4,1|b,8,2|Total,15,4", "'Total' does not sum up"),
        ("Job,Saw,Foo,Drill|a,4,open,9", "stands between two stages"),
        ("Job,Stage,Machines,Time|a,Saw,2,3", "--ignore 'Machines'"),
        ("Job,Saw,Due|a,4,20270105|b,8,20270106", "row 2, column C.*is a date"),
        ("Job,Saw,Oven,Drill|a,4,TBD,9", "row 2, column C.*'TBD' is not a number"),
        ({"J": "Job,Saw,Foo,Drill|a,4,#REF!,9"}, "column C.*'#REF!' may stand for a number"),
        ("Job,Stage,Time|a,S1,1|a,S1,2", "row 3.*already has a row for 'S1'"),
        ("Job,Stage,Time,Due|a,S1,1,5|a,S2,2,6", "row 3, column D.*differs"),
        ("Job,Stage,Time,Qty|a,S1,1,5|a,S2,2,5", "--ignore 'Qty'"),
    ],
)
def test_what_would_give_another_shop_is_refused(read, content, message):
    with pytest.raises(ms.InputError, match=message):
        read(content)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in grid("Job,Saw,Drill,Release,After|a,4,9,10,|b,8,3,,a|c,2,2,,"):
        book.active.append(row)
    return book


def test_a_merged_cell_holds_for_all_that_it_covers(book, tmp_path):
    for area in "D2:D4", "E3:E4":
        book.active.merge_cells(area)
    book.save(tmp_path / "a.xlsx")
    found = [(job.release, job.after) for job in ms.read(tmp_path / "a.xlsx").jobs]
    assert found == [(10, ()), (10, ("a",)), (10, ("a",))]


def test_the_user_says_whether_what_is_hidden_counts(book, tmp_path):
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = True
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for row in grid("Job,Weight|a,9|b,9|c,9"):
        old.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(
        ms.InputError, match=r"row 3 \('b'\).*column C \('Drill'\).*'old'.*--hidden"
    ):
        ms.read(path)
    whole, shown = ms.read(path, hidden="read"), ms.read(path, hidden="skip")
    assert (times(whole), whole.jobs[0].weight) == ([[4, 9], [8, 3], [2, 2]], 9)
    assert (times(shown), shown.jobs[0].weight) == ([[4], [2]], 1)
