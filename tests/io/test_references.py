"""The library's fronts are found by the fingerprint of the user's own instance."""

import json

import pytest

import milp_sched as ms
from milp_sched.io import bundled, references
from milp_sched.io.digests import is_unchanged
from milp_sched.io.json_files import read_json, write_json


def shop(*objectives, time=3):
    jobs = [{"operations": [{"M1": 2, "M2": time}]}] * 2
    return ms.JobShop(objectives=objectives, machines=2, jobs=jobs)


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """A library that holds one front, without its instance."""
    instance = shop("makespan", "workload")
    schedules = [([[0], [0]], [[0], [1]]), ([[0], [2]], [[0], [0]])]
    points = tuple(ms.Point(ms.Schedule(instance, *tables), True) for tables in schedules)
    record = references.without_instance(ms.Front(instance, points, "complete", "cpsat"))
    (tmp_path / "published").mkdir()
    write_json(path := tmp_path / "published" / "tiny.json", record)
    monkeypatch.setattr(bundled, "_DATA", tmp_path)
    return path


def test_it_is_found_with_the_objectives_in_any_order(entry):
    assert "M1" not in entry.read_text()
    front = ms.reference_front(shop("workload", "makespan"))
    assert (front.status, [p.objectives for p in front]) == ("complete", [(4, 4), (5, 3)])
    assert ms.bundled(published=True).values.tolist() == [
        ["tiny", "job-shop", "2 jobs", 2, "cpsat", None]
    ]


def test_what_is_not_there_is_refused_with_advice(entry):
    with pytest.raises(ms.InputError, match="only with --objectives makespan,workload"):
        ms.reference_front(shop("makespan"))
    with pytest.raises(ms.InputError, match="has no front of this instance"):
        ms.reference_front(shop("makespan", "workload", time=4))
    with pytest.raises(ms.InputError, match="milp-sched reference"):
        ms.load("tiny")
    entry.write_text(json.dumps(read_json(entry) | {"verified_by": "highs"}))
    with pytest.raises(ms.InputError, match="damaged"):
        ms.reference_front(shop("makespan", "workload"))


def test_a_front_that_ships_with_its_instance_is_found_too():
    own = ms.generate("taillard/ta003", objectives=["makespan", "flow_time"])
    found, named = ms.reference_front(own), ms.load("taillard-ta003")
    assert (found.points, found.verified_by) == (named.points, named.verified_by)


def test_every_published_front_is_whole_and_has_a_second_proof():
    for record in map(read_json, bundled.files_by_fingerprint().values()):
        assert is_unchanged(record)
        assert record["status"] == "complete"
        assert record["verified_by"] not in (None, record["solver"])
        assert set(record["instance"]) == {"problem", "jobs", "fingerprint"}
