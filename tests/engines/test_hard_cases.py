"""Small inputs that once took an engine to its edge."""

import pytest
from support import assert_honest

import milp_sched as ms
from milp_sched.engines.recursion import assembly
from milp_sched.runtime.clock import Clock


def ordered(machines, rows):
    keys = "assembly", "due", "earliness_weight", "tardiness_weight"
    products = [
        {"parts": [{"times": times} for times in parts], **dict(zip(keys, row, strict=True))}
        for parts, *row in rows
    ]
    return ms.HfsAssembly(machines=machines, products=products, product_order=True)


def test_a_cut_whose_last_product_is_not_to_blame():
    rows = [
        ([[1, 8], [19, 8]], 1, 133, 0, 2),
        ([[5, 9], [18, 48], [10, 14]], 1, 146, 0, 3),
        ([[12, 21]], 1, 156, 0, 2),
        ([[21, 7], [2, 49]], 3, 142, 0, 2),
        ([[45, 48], [34, 43]], 3, 135, 0, 3),
    ]
    front = ms.exact_front(ordered([3, 2], rows), solver="dp", warm_start=False)
    assert (front.status, [p.objectives for p in front]) == ("complete", [(139, 12), (143, 0)])


def test_products_without_work_stay_out_of_the_cuts(monkeypatch):
    rows = [
        ([[0]], 1, 234, 5, 6),
        ([[0]], 1, 245, 6, 1),
        ([[0]], 1, 57, 1, 9),
        ([[553]], 1, 213, 8, 4),
        ([[0]], 1, 384, 3, 6),
        ([[271], [256]], 1, 471, 2, 6),
        ([[278]], 1, 234, 4, 6),
    ]
    instance, blamed, add = ordered([3], rows), set(), assembly.Benders._add
    ms.exact_front(
        ms.read("paper-assembly"), solver="dp"
    )  # loads the kernels, with cuts of its own
    monkeypatch.setattr(
        assembly.Benders, "_add", lambda self, cut: (blamed.update(cut.products), add(self, cut))
    )
    front = ms.exact_front(instance, solver="dp", warm_start=False)
    assert (front.status, [p.objectives for p in front]) == ("complete", [(555, 2138)])
    assert blamed == {3, 5, 6}


@pytest.mark.parametrize("in_time", [0, 40])
def test_a_long_front_is_sampled_when_there_is_no_time_to_check_it(monkeypatch, tmp_path, in_time):
    instance = ms.Tafsp(jobs=[ms.TafspJob(times=[1], assembly=1, due=902)])
    truth = [(t, 902 - t) for t in range(2, 903)]
    readings = iter([-1.0] * in_time)
    with monkeypatch.context() as late:
        late.setattr("milp_sched.exact.outcome._CHECKING", 0)
        late.setattr(Clock, "overrun", property(lambda clock: next(readings, 60.0)))
        front = ms.exact_front(instance, solver="dp", time_limit=600)
    assert (front.status, len(front)) == ("partial", 2 + in_time)
    assert "sample of the 901 points" in front.notes[-1]
    assert {truth[0], truth[-1]} <= {point.objectives for point in front if point.proven}
    assert_honest(front, truth)
    ms.save(front, tmp_path / "r.json")
    assert len(ms.exact_front(instance, output=tmp_path / "r.json", resume=True)) == 901


def test_an_engine_that_stops_late_costs_a_short_front_no_point(monkeypatch):
    monkeypatch.setattr("milp_sched.exact.outcome._CHECKING", 60)
    monkeypatch.setattr(Clock, "overrun", property(lambda clock: 60.0))
    instance = ms.Tafsp(jobs=[ms.TafspJob(times=[1], assembly=1, due=11)])
    assert len(ms.exact_front(instance, solver="dp", time_limit=600)) == 10
