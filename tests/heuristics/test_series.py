"""The searches in a series, against the checker and all permutations."""

from itertools import permutations
from unittest import mock

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.curve_archive import CurveArchive
from milp_sched.heuristics.decoders.layout import layout_of
from milp_sched.heuristics.memetic import search
from milp_sched.heuristics.memetic.annealer import Annealer
from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.encoding import encode
from milp_sched.heuristics.memetic.series.beam import Beam
from milp_sched.heuristics.memetic.series.inserter import Inserter
from milp_sched.heuristics.memetic.series.insertion import LEAST
from milp_sched.heuristics.memetic.series.model import model_of
from milp_sched.runtime.clock import Clock
from milp_sched.shop.earliest import earliest

EXACT = [
    (),
    ("setups",),
    ("setups", "anticipatory"),
    ("release", "transport"),
    ("setups", "anticipatory", "release", "transport"),
    ("setups", "release", "transport"),
    ("no-wait",),
]


def shop(rules, size, second="tardiness", machines=(1, 1, 1), longest=40):
    rng = np.random.default_rng([size, len(rules)])
    jobs = [
        {
            "times": rng.integers(1, longest, len(machines)).tolist(),
            "due": int(rng.integers(size * longest // 2)),
            "weight": int(rng.integers(1, 5)),
            "release": int(rng.integers(size * longest // 2)) * ("release" in rules),
        }
        for _ in range(size)
    ]
    stages = [{"machines": count} for count in machines]
    for k, stage in enumerate(stages):
        if "setups" in rules:
            stage["setups"] = (
                rng.integers(30, size=(size, size)) * (1 - np.eye(size, dtype=int))
            ).tolist()
            stage["initial_setups"] = rng.integers(30, size=size).tolist()
        if "transport" in rules and k:
            stage["transport"] = int(rng.integers(1, 20))
    options = {"anticipatory": "anticipatory" in rules, "permutation": max(machines) == 1}
    options["buffers"] = "no-wait" if "no-wait" in rules else "unlimited"
    return ms.FlowShop(stages=stages, jobs=jobs, objectives=["makespan", second], **options)


def score(instance, order):
    place = np.tile(np.argsort(order)[:, None], instance.grid.times.shape[1])
    return earliest(instance, place, 0 * place).score


def insert(instance, goal, temperature, steps, pareto=0):
    """The best order, the energy that the kernel gave it, and the archive."""
    encoding, rng = encode(layout_of(instance)), np.random.default_rng(1)
    archive = CurveArchive(encoding.blank(), 1)
    inserter = Inserter(
        model_of(instance.grid, instance.shop.formulas), Annealer(encoding, archive, rng), rng
    )
    with mock.patch("milp_sched.heuristics.memetic.series.inserter._PARETO", pareto):
        list(inserter.run(encoding.blank(), goal, temperature, steps))
    return inserter._walk.best, inserter._walk.state[LEAST], archive


def beam_orders(instance, bidirectional, width, known=1e6):
    beam = Beam(model_of(instance.grid, instance.shop.formulas).series, bidirectional)
    return beam.orders(list(beam.search(width, 1.0, 0.0, known))[-1])


@pytest.mark.parametrize("rules", EXACT, ids=" ".join)
@pytest.mark.parametrize("size", [1, 2, 31, 32, 33, 100])
def test_insertion_values_an_order_as_the_checker_does(rules, size):
    instance = shop(rules, size)
    assert model_of(instance.grid, instance.shop.formulas).exact
    for weight in (0.0, 1.0):
        for steps in (1, 300, 3000):
            order, energy, _ = insert(instance, Goal(10.0, weight, 3.0), 1.5, steps)
            assert sorted(order) == list(range(size))
            makespan, cost = score(instance, order)
            assert energy == weight * cost + 3 * (makespan - 10)


@pytest.mark.parametrize("rules", EXACT, ids=" ".join)
@pytest.mark.parametrize("second", ["tardiness", "flow_time"])
def test_a_hot_walk_collects_the_front_of_all_orders(rules, second):
    instance = shop(rules, 5, second)
    scores = {score(instance, order) for order in permutations(range(5))}
    front = [p for p in scores if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in scores)]
    archive = insert(instance, Goal(0.0, 1.0, 1.0), 50.0, 20_000)[2]
    assert list(map(tuple, archive.points(99)[0])) == sorted(front)


@pytest.mark.parametrize("second", ["tardiness", "flow_time"])
def test_a_wide_capped_beam_gives_the_front_within_its_cap(second):
    instance = shop((), 6, second)
    series = model_of(instance.grid, instance.shop.formulas).series
    due = np.where(instance.grid.has_due, instance.grid.due, 0) if second == "tardiness" else 0

    def unweighted(order):
        place = np.tile(np.argsort(order)[:, None], instance.grid.times.shape[1])
        ends = earliest(instance, place, 0 * place).start[:, -1] + instance.grid.times[:, -1]
        return ends.max(), np.maximum(ends, due).sum()

    scores = set(map(unweighted, permutations(range(6))))
    front = [p for p in scores if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in scores)]
    beam = Beam(series, bidirectional=False, capped=True)
    for cap, _ in front:
        levels = list(beam.search(720, 1.0, 0.0, cap + 1))
        found = set(map(unweighted, beam.orders(levels[-1])))
        assert {p for p in found if p[0] <= cap} == {p for p in front if p[0] <= cap}
        assert len(levels[-1].cost) < 200  # of 720 orders
    assert not len(beam.orders(list(beam.search(720, 1.0, 0.0, 1))[-1]))


def test_pareto_local_search_leaves_no_insertion_that_improves_the_front():
    instance = shop(("setups",), 8)
    archive = insert(instance, Goal(0.0, 1.0, 0.0), 0.1, 10, pareto=10**7)[2]
    front = archive.points(99)[0]
    assert len(front) > len(insert(instance, Goal(0.0, 1.0, 0.0), 0.1, 10)[2].points(99)[0])
    for genes in archive.members():
        for old, new in permutations(range(8), 2):
            order = np.insert(np.delete(genes[0, 0], old), new, genes[0, 0, old])
            assert (front <= score(instance, order)).all(axis=1).any()


@pytest.mark.parametrize("rules", EXACT, ids=" ".join)
def test_a_beam_that_drops_nothing_is_exact(rules):
    instance = shop(rules, 5)
    scores = np.array([score(instance, order) for order in permutations(range(5))])
    assert score(instance, beam_orders(instance, False, 120)[0])[0] == scores[:, 0].min()


def test_the_bidirectional_beam_finds_only_what_beats_the_known_makespan():
    instance = shop((), 6, machines=(1,) * 5)
    least = min(score(instance, order)[0] for order in permutations(range(6)))
    (order,) = beam_orders(instance, True, 720, known=least + 1.0)
    assert score(instance, order)[0] == least
    assert not len(beam_orders(instance, True, 720, known=float(least)))


def test_it_finds_the_proven_front_of_a_shop_of_twenty_jobs():
    known = ms.load("taillard-ta001")
    found = ms.heuristic_front(known.instance, evaluations=1_000_000)
    assert [point.objectives for point in found] == [point.objectives for point in known]


def test_times_beyond_sixteen_bits_are_rounded_to_a_larger_unit():
    instance = shop((), 40, longest=10**8)
    order, energy, _ = insert(instance, Goal(0.0, 1.0, 3.0), 0.5, 3000)
    makespan, cost = score(instance, order)
    assert energy == pytest.approx(cost + 3 * makespan, rel=2e-3)


@pytest.mark.parametrize("machines", [(1, 1, 1), (2, 1, 3)])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_with_beams_and_insertion_can_be_repeated(machines, threads):
    instance, clock = shop(("setups",) * (max(machines) > 1), 60, machines=machines), Clock()
    options = {"seed": 1, "threads": threads, "evaluations": 150_000}
    watch = (lambda spent, *_: spent > 90_000 and clock.stop()) if threads == 1 else None
    cut = search(instance, clock=clock, watch=watch, **options)
    again = search(instance, clock=Clock(), **options | {"evaluations": cut.evaluations})
    assert again.schedules == cut.schedules


def test_a_series_serves_the_first_objective_where_neither_is_the_makespan():
    data = {**shop((), 12).to_dict(), "objectives": ["flow_time", "max_tardiness"]}
    instance = ms.from_dict(data)
    order, energy, _ = insert(instance, Goal(0.0, 0.0, 1.0), 0.5, 300)
    assert energy == score(instance, order)[0]
    assert ms.heuristic_front(instance, evaluations=20_000)[0].objectives[0] <= energy
