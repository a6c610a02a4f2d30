"""The heuristics on the general flow shop, against the checker and brute force."""

import dataclasses
from itertools import permutations

import numpy as np
import pytest
from flow_shops import OBJECTIVES, SHOP_CASES, shop_case, shop_front, tiny_shop
from support import run_cli

import milp_sched as ms
from milp_sched.heuristics.algorithms import GENETIC
from milp_sched.heuristics.catalogue import ALGORITHMS
from milp_sched.heuristics.curve_archive import CurveArchive, breakpoints
from milp_sched.heuristics.decoders.data import (
    ASSIGNED,
    BY_CURVES,
    BY_PRIORITY,
    MACHINE,
    NOT_BEFORE,
    OPTIMAL,
)
from milp_sched.heuristics.decoders.layout import Kind, layout_of
from milp_sched.heuristics.memetic import search
from milp_sched.heuristics.memetic.annealer import Annealer
from milp_sched.heuristics.memetic.encoding import encode
from milp_sched.runtime.clock import Clock
from milp_sched.shop.dispatch import first_schedule

WAITING = [("makespan", "earliness_tardiness"), ("earliness_tardiness", "makespan")]


def values(front):
    return [point.objectives for point in front]


def covers(front, others):
    return all(any(a <= x + 1e-9 and b <= y + 1e-9 for a, b in front) for x, y in others)


def larger(seed):
    """Too large for brute force. Every third has curves, or nearly."""
    objectives = WAITING[seed % 2] if seed % 3 == 0 else OBJECTIVES
    return ms.from_dict(tiny_shop(seed, objectives=objectives, jobs=4 + seed % 9))


@pytest.mark.parametrize("name", SHOP_CASES)
def test_memetic_reaches_each_known_front(name):
    data, known = shop_case(name)
    instance, clock = ms.from_dict(data), Clock()
    steps = [float(objective.step) for objective in instance.shop.objectives]

    def watch(evaluations, first, second):
        if covers(np.column_stack([first, second]) * steps, known):
            clock.stop()

    outcome = search(instance, seed=1, clock=clock, evaluations=3_000_000, watch=watch)
    assert values(outcome.front(1000)[0]) == known


def test_memetic_never_beats_brute_force_and_nearly_always_equals_it():
    equal = 0
    for seed in range(120):
        data = tiny_shop(seed)
        found = values(ms.heuristic_front(ms.from_dict(data), evaluations=8000))
        assert covers(shop_front(data), found), seed
        equal += covers(found, shop_front(data))
    assert equal >= 118


def test_the_archive_holds_what_the_checker_finds():
    for seed in range(120):
        outcome = search(larger(seed), seed=seed, clock=Clock(), evaluations=1500)
        layout, archive = outcome._layout, outcome._island.archive
        held = layout.in_users_order(archive.points(12)[0]).tolist()
        assert sorted(map(tuple, held)) == [s.score for s in outcome.front(12)[0]], seed


def test_any_genes_give_a_schedule_and_its_values():
    """Random lists deadlock often under blocking, no-wait and precedence."""
    for seed in range(150):
        layout, rng = layout_of(larger(seed)), np.random.default_rng(seed)
        if layout.kind is not Kind.GENERAL:
            continue
        encoding = encode(layout)
        for rule in range(ASSIGNED + 1):
            genes = encoding.ordered(encoding.blank(), rng.random(encoding.blank()[0].shape))
            genes[MACHINE] = rng.integers(encoding.data.columns[:, 1:], size=genes[0].shape)
            genes[NOT_BEFORE:] = rng.choice([0, OPTIMAL, 9, 30], genes[0].shape)
            archive = CurveArchive(genes, breakpoints(layout.shop))
            annealer = Annealer(encoding, archive, rng)
            annealer.offer(genes, rule)
            (kept,), (points, _) = archive.members(), archive.points(3)
            timings = layout.timings(annealer.decoded(kept)[0].T, encoding.machines(kept))
            checked = [list(timings(first).score) for first in points[:, 0]]
            assert checked == layout.in_users_order(points).tolist(), (seed, rule)


@pytest.mark.parametrize("rules", [["parallel", "release"], ["parallel", "setups", "release"]])
def test_a_free_machine_takes_the_waiting_job_that_is_first_in_the_list(rules):
    for seed in range(10):
        instance = ms.generate("flow-shop/12x4", seed, rules=rules)
        layout, rng = layout_of(instance), np.random.default_rng(seed)
        encoding, times = encode(layout), instance.grid.times
        genes = encoding.shaken(encoding.blank(), 1, rng)
        annealer = Annealer(encoding, CurveArchive(genes, breakpoints(layout.shop)), rng)
        annealer.offer(genes, BY_PRIORITY)
        genes = annealer.best
        end, machine = annealer.decoded(genes)[0], encoding.machines(genes)
        for stage in range(1, times.shape[1]):
            left, free = genes[0, 0].tolist(), np.zeros(instance.grid.machines[stage])
            for job in genes[0, stage]:
                now = max(free.min(), end[stage - 1, left].min())
                assert job == next(j for j in left if end[stage - 1, j] <= now), seed
                left.remove(job)
                free[machine[job, stage]] = end[stage, job]


def test_timing_on_parallel_machines_with_due_windows_is_optimal():
    """With one stage and no choice of machine, the permutations are all orders of work."""
    rules, tried = ("release", "setups", "anticipatory"), 0
    for seed in range(60):
        data = tiny_shop(seed, rules=rules, objectives=WAITING[0], always=("windows",))
        data["stages"] = [{**data["stages"][0], "machines": 2}]
        for j, job in enumerate(data["jobs"]):
            job["times"] = [[job["times"][0], None][:: 1 if j % 3 else -1]]
        instance = ms.from_dict(data)
        tried += layout_of(instance).waiting == BY_CURVES
        found = values(ms.encoding_front(instance, optimal_timing=True))
        assert np.array(found) == pytest.approx(np.array(shop_front(data))), seed
    assert tried > 40


def test_given_schedules_are_matched_or_beaten_at_once():
    for seed in range(40):
        instance = larger(seed)
        given = [p.schedule for p in ms.heuristic_front(instance, evaluations=600, max_points=4)]
        given.append(first_schedule(instance))
        outcome = search(instance, seed=1, clock=Clock(), evaluations=1, start_from=given)
        assert covers(values(outcome.front(2000)[0]), values(given)), seed


def test_schedules_carry_their_own_waits():
    data, known = shop_case("shop-windows")
    outcome = search(ms.from_dict(data), seed=1, clock=Clock(), evaluations=200_000)
    assert values(outcome.schedules) == known


def test_a_seed_fixes_the_front():
    for seed in range(12):
        instance = larger(seed)
        for algorithm in ("memetic", "nsga2"):
            options = {"evaluations": 900, "max_points": 5, "threads": 1 + seed % 2}
            one, again = (ms.heuristic_front(instance, algorithm, **options) for _ in range(2))
            assert [p.schedule for p in one] == [p.schedule for p in again]


def test_no_genetic_algorithm_beats_brute_force():
    for seed in range(64):
        data, algorithm = tiny_shop(seed), list(GENETIC)[seed % len(GENETIC)]
        options = {"evaluations": 90, "population": 10, "optimal_timing": seed % 3 > 0}
        front = ms.heuristic_front(ms.from_dict(data), algorithm, history=seed < 16, **options)
        assert front and covers(shop_front(data), values(front)), seed
        assert seed >= 16 or front.history[-1][1] > 0


def test_the_checker_confirms_the_list_decoder():
    for seed in range(120):
        decode = ms.decoder(larger(seed), optimal_timing=seed % 4 < 2)
        chromosomes = decode.random(3, seed)
        checked = [decode.schedule(chromosome).objectives for chromosome in chromosomes]
        assert decode(chromosomes) == pytest.approx(np.array(checked), rel=1e-12), seed


def test_enumeration_gives_the_front_of_a_permutation_shop():
    data, known = shop_case("shop-permutation")
    assert values(ms.encoding_front(ms.from_dict(data))) == known


def test_the_list_decoder_by_hand():
    """b has to follow a, and c overtakes a on the quicker machine of stage 1."""
    jobs = [
        {"name": "a", "times": [[5, None], 2]},
        {"name": "b", "times": [0, 3], "after": ["a"]},
        {"name": "c", "times": [[4, 1], 2], "release": 1},
    ]
    stages = [{"machines": 2}, {"transport": 1}]
    decode = ms.decoder(ms.FlowShop(stages=stages, jobs=jobs, objectives=["flow_time", "makespan"]))
    assert decode([1, 2, 0]).tolist() == [8 + 11 + 4, 11]
    assert [op.job for op in decode.schedule([1, 2, 0])] == ["a", "c", "c", "a", "b"]
    assert len(decode.front(list(permutations(range(3))))) == 1


def in_general_form(instance, objectives):
    data, jobs = instance.to_dict(), []
    items = data.get("products") or data["jobs"]
    stages = data.get("machines") or [1] * len(items[0]["times"])
    for h, item in enumerate(items):
        parts = item.get("parts") or [{"times": row} for row in np.diag(item["times"]).tolist()]
        names = [f"{h}.{k}" for k in range(len(parts))]
        jobs += [{"name": n, "times": [*p["times"], 0]} for n, p in zip(names, parts, strict=True)]
        times = [0] * len(stages) + [item["assembly"]]
        jobs.append({"name": str(h), "times": times, "parts": names, "due": item["due"]})
        jobs[-1]["weight"] = item.get("tardiness_weight", 1)
        jobs[-1]["earliness_weight"] = item.get("earliness_weight", 1)
    stages = [{"machines": count} for count in [*stages, 1]]
    return ms.FlowShop(stages=stages, jobs=jobs, objectives=objectives)


@pytest.mark.parametrize("objectives", WAITING)
@pytest.mark.parametrize("name", ["tafsp/15x5", "n-wbga/S4"])
def test_an_older_problem_takes_the_same_steps_in_its_general_form(name, objectives):
    own = ms.generate(name)
    general = in_general_form(own, objectives)
    for algorithm in ("memetic", "nsga2")[: 2 if objectives[0] == "makespan" else 1]:
        one, other = (
            ms.heuristic_front(instance, algorithm, evaluations=3000, max_points=30)
            for instance in (own, general)
        )
        flipped = slice(None, None, 1 if objectives[0] == "makespan" else -1)
        assert values(one) == [pair[flipped] for pair in values(other)][flipped]


def test_a_rule_that_nothing_knows_is_refused_by_name():
    instance = ms.from_dict(shop_case("shop-release")[0])
    instance.__dict__["shop"] = dataclasses.replace(instance.shop, buffers="one-slot buffers")
    for algorithm in ALGORITHMS:
        with pytest.raises(ms.InputError, match=f"^{algorithm} does not know the rule one-slot"):
            ms.heuristic_front(instance, algorithm)
    with pytest.raises(ms.InputError, match="the decoder does not know the rule one-slot"):
        ms.decoder(instance)


def test_a_mix_that_no_decoder_knows_is_refused_by_name():
    instance = ms.generate("group/small-LL")
    instance.__dict__["shop"] = dataclasses.replace(instance.shop, buffers="blocking")
    with pytest.raises(ms.InputError, match=r"the rule unbroken groups .*in this mix"):
        ms.heuristic_front(instance)


def test_the_command_names_the_objectives(capsys, tmp_path):
    data, known = shop_case("shop-permutation")
    ms.write(ms.from_dict(data), tmp_path / "shop.json")
    code, out, _ = run_cli(capsys, "heuristic", tmp_path / "shop.json", "--csv")
    rows = [f"{first:g},{second:g},false" for first, second in known]
    assert (code, out.splitlines()) == (0, ["flow_time,max_tardiness,proven", *rows])
