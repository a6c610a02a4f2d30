"""What `auto` runs on instances that are small, and on those too large to prove."""

import pytest
from support import case

import milp_sched as ms
from milp_sched.engines import auto, choice, warm_start
from milp_sched.engines.bounds import lower_front
from milp_sched.engines.relaxation import search


def test_a_quick_proof_runs_no_relaxation(monkeypatch):
    monkeypatch.setattr(auto, "QUICK_PROOF", 600)
    front = ms.exact_front(case("sdst-5"), threads=2)
    assert front.status == "complete"
    assert "relaxation" not in {step.engine for step in front.trace}


@pytest.mark.parametrize("warm", [False, True])
def test_a_shop_too_large_to_prove_is_bounded_and_the_run_ends(warm, monkeypatch):
    monkeypatch.setattr(search, "_STEPS", 2)
    monkeypatch.setattr(warm_start, "_FIRST_BURST", 2)
    monkeypatch.setattr(warm_start, "_LONGEST_BURST", 2)
    instance = ms.generate("group/large-HH", seed=1)
    front = ms.exact_front(instance, threads=1, warm_start=warm)
    assert (front.status, front.solver) == ("partial", "relaxation")
    assert any("too large" in note for note in front.notes)
    best, bound = front.ends["cost"]
    assert 1.3 * lower_front(instance.shop).second[-1] < bound < best


SERIES = {
    "problem": "flow-shop",
    "permutation": True,
    "stages": [{}, {}, {}],
    "jobs": [{"times": [1 + j % 3, 4 - j % 4, 2], "due": 2 * j} for j in range(4)],
}


@pytest.mark.parametrize(
    ("instance", "names"),
    [
        (case("tafsp-12"), ["dp"]),
        (case("assembly-S3"), ["dp"]),
        (case("group-4x3"), ["branch"]),
        (
            ms.from_dict({**SERIES, "objectives": ["makespan", "flow_time"]}),
            ["permutation", "nogoods"],
        ),
    ],
)
def test_the_choice_goes_by_rules_and_objectives(instance, names):
    assert [engine.name for engine in choice.ranked_compiled(instance)][: len(names)] == names


@pytest.mark.parametrize("count", [1, 3, 4])
@pytest.mark.parametrize("machines", [1, 2])
def test_other_numbers_of_objectives_get_an_engine_that_takes_them(count, machines):
    objectives = ["makespan", "flow_time", "tardiness", "tardy_jobs"][:count]
    layout = {"stages": [{"machines": machines}, {}, {}], "permutation": machines == 1}
    instance = ms.from_dict({**SERIES, **layout, "objectives": objectives})
    front, other = ms.exact_front(instance), ms.exact_front(instance, solver="highs")
    assert front.status == other.status == "complete"
    assert [point.objectives for point in front] == [point.objectives for point in other]
