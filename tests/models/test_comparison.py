"""The table that compares formulations, against known fronts and another solver."""

import pytest
from scipy.optimize import linprog
from support import case

import milp_sched as ms
from milp_sched.cli import main


def test_the_optima_are_the_ends_of_the_published_front():
    table = ms.compare_formulations(case("paper-tafsp-1")).set_index(["objective", "model"])
    assert table.best.tolist() == table.bound.tolist() == [31, 31, 170, 170]
    assert set(table.status) == {"optimal"}
    # x, C, Cmax, E and T, and eqs. 3 to 11, for five jobs on two machines and an assembly machine
    paper = table.loc["cost", "paper"]
    assert (paper.variables, paper.integers) == (25 + 18 + 1 + 5 + 5, 25)
    assert paper.rows == 5 + 5 + 2 + 10 + 4 + 10 + 1 + 25 + 25
    assert paper.lp_bound < table.lp_bound["cost", "strong"] < 170
    assert paper.nodes > table.nodes["cost", "strong"]


def test_the_lp_bound_is_in_the_shops_units():
    jobs = [ms.Job(operations=[{"M1": a, "M2": b}]) for a, b in [(0.5, 1.5), (1, 2)]]
    table = ms.compare_formulations(ms.JobShop(machines=2, jobs=jobs, objectives=["max_workload"]))
    # The shares of the two jobs on M1, and the greater load
    loads = [[0.5, 1, -1], [-1.5, -2, -1]]
    relaxed = linprog([0, 0, 1], loads, [0, -3.5], bounds=[(0, 1), (0, 1), (0, None)])
    assert table.lp_bound.tolist() == pytest.approx([relaxed.fun] * 2, abs=1e-6)
    assert table.best.tolist() == [1.5, 1.5]


def test_no_optimum_is_claimed_where_there_is_none():
    jobs = [{"times": [2], "deadline": 3}] * 2
    table = ms.compare_formulations(ms.FlowShop(stages=[{}], jobs=jobs, objectives=["makespan"]))
    assert set(table.status) == {"infeasible"} and table.best.isna().all()
    assert set(ms.compare_formulations(case("paper-tafsp-1"), time_limit=0).status) == {"stopped"}
    jobs = [{"times": [10**7 + k]} for k in range(2)]
    table = ms.compare_formulations(ms.FlowShop(stages=[{}], jobs=jobs, objectives=["makespan"]))
    assert set(table.status) == {"doubtful"}


def test_the_command_refuses_a_bad_limit(capsys):
    with pytest.raises(SystemExit):
        main(["formulations", "paper-tafsp-1", "--time-limit", "-1"])
    assert "time limit must be 0 or more" in capsys.readouterr().err
