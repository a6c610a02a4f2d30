"""Whole runs of the heuristics, from Python and from the command line."""

import os
import signal
import subprocess
import sys

import moocore
import numpy as np
import pytest
from brute_force import tiny_front
from support import CASES, PROBLEMS, assert_same_front, case, known_front, run_cli, tiny

import milp_sched as ms
from milp_sched.heuristics.algorithms import GENETIC, boga
from milp_sched.heuristics.catalogue import ALGORITHMS, algorithm_settings
from milp_sched.heuristics.encodings.grid import GridEncoding
from milp_sched.heuristics.settings import Genetic

CLASSES = ["tafsp/15x5", "n-wbga/S4", "boga/S3", "group/medium-LL"]


def schedules(front):
    return [point.schedule for point in front]


def objectives(front):
    return np.array([point.objectives for point in front])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_algorithm_beats_the_exact_front(problem):
    for seed in range(12):
        instance, exact = ms.from_dict(tiny(problem, seed)), tiny_front(problem, seed)
        for algorithm in GENETIC:
            options = {"population": 2 + seed % 9, "optimal_timing": seed % 2 == 0}
            front = ms.heuristic_front(instance, algorithm, seed=seed, evaluations=70, **options)
            assert len(front) > 0
            assert front.evaluations == 70
            for makespan, cost in objectives(front):
                assert any(m <= makespan + 1e-9 and c <= cost + 2e-6 for m, c in exact)


@pytest.mark.parametrize("name", ["tafsp/30x3", "n-wbga/M1", "boga/M3", "group/medium-HH"])
def test_every_algorithm_beats_random_search(name):
    instance = ms.generate(name)
    decode = ms.decoder(instance)
    sample = decode(decode.random(8000, seed=1))
    reference = sample.mean(axis=0)
    for algorithm in GENETIC:
        front = ms.heuristic_front(instance, algorithm, evaluations=8000)
        found, blind = (moocore.hypervolume(x, ref=reference) for x in (objectives(front), sample))
        assert found > blind, algorithm


@pytest.mark.parametrize("algorithm", GENETIC)
def test_a_seed_and_evaluations_fix_the_front(algorithm):
    for instance in map(ms.generate, CLASSES):
        one, again, other = (
            ms.heuristic_front(instance, algorithm, seed=seed, evaluations=777, history=record)
            for seed, record in [(5, False), (5, True), (6, False)]
        )
        assert schedules(one) == schedules(again) != schedules(other)


def test_threads_change_nothing():
    instance = ms.generate("n-wbga/M6")
    options = {"population": 900, "generations": 2, "optimal_timing": True, "max_points": 30}
    one, three = (ms.heuristic_front(instance, "nsga2", threads=n, **options) for n in (1, 3))
    assert schedules(one) == schedules(three)


def test_a_timed_run_can_be_replayed_from_its_evaluations():
    instance = ms.generate("boga/M1")
    timed = ms.heuristic_front(instance, "nsga2", time_limit=0.05)
    assert timed.options["generations"] is None
    replay = ms.heuristic_front(instance, "nsga2", evaluations=timed.evaluations)
    assert schedules(timed) == schedules(replay)


@pytest.mark.parametrize("algorithm", ["memetic", *GENETIC])
def test_no_time_still_gives_a_schedule(algorithm):
    front = ms.heuristic_front(case("sdst-7"), algorithm, time_limit=0)
    assert len(front) > 0
    assert front.status == "heuristic"
    assert not any(point.proven for point in front)


@pytest.mark.parametrize(
    ("name", "algorithm", "expected"),
    [
        ("n-wbga/S1", "n-wbga", (40, 30, 0.95, 0.1)),
        ("n-wbga/M4", "wbga", (40, 50, 0.95, 0.1)),
        ("trga/HS-I", "trga", (20, 30, 0.95, 0.1)),
        ("trga/HM-IV", "spea2", (50, 50, 0.95, 0.1)),
        ("boga/S1", "boga", (100, 80, 0.7, 0.1)),
        ("boga/S1", "nsga2", (100, 400, 0.8, 1)),
        ("group/small-HH", "nsga2", (100, 400, 0.8, 0.2)),
        ("group/medium-LL", "moga", (150, 400, 0.82, 0.08)),
        ("group/large-LL", "nsga2", (200, 400, 0.9, 0.1)),
    ],
)
def test_the_papers_settings(name, algorithm, expected):
    found = algorithm_settings(ms.generate(name), algorithm)
    assert tuple(map(found.get, ["population", "generations", "crossover", "mutation"])) == expected


@pytest.mark.parametrize("source", GENETIC)
def test_like_takes_all_shared_settings_and_yields_to_those_given(source):
    instance = ms.generate("trga/HM-IV")
    theirs = algorithm_settings(instance, source)
    shared = [*Genetic.model_fields.keys() - {"like"}, "generations"]
    for algorithm in GENETIC:
        found = algorithm_settings(instance, algorithm, like=source)
        assert [found[key] for key in shared] == [theirs[key] for key in shared]
        changed = algorithm_settings(instance, algorithm, like=source, population=17)
        assert changed == found | {"population": 17}


def test_a_limit_replaces_the_papers_count():
    def evaluations(**limits):
        return ms.heuristic_front(case("assembly-S1"), "n-wbga", **limits).evaluations

    assert evaluations() == 40 + 30 * 40
    assert evaluations(generations=0) == 40
    assert evaluations(evaluations=5e3) == 5000
    assert evaluations(evaluations=1) == 1
    assert evaluations(evaluations=5000, generations=3, time_limit=600) == 160


CHANGED = {
    "rule": "sl",
    "optimal_timing": True,
    "population": 14,
    "crossover_operator": "two-point",
    "mutation_operator": "inversion",
    "elite": 5,
    "radius": 0.5,
    "variant": "GA9",
    "neighbourhood": "swap",
    "rips": False,
    "subpopulations": 3,
    "neighbourhood_size": 3,
    "replacements": 9,
}
FROM_BOGA = {"start": "hybrid", "like": "boga"}


@pytest.mark.parametrize("algorithm", GENETIC)
def test_every_setting_has_an_effect(algorithm):
    instances = [ms.generate(name) for name in CLASSES[1:]]

    def run(instance, **changes):
        front = ms.heuristic_front(instance, algorithm, generations=6, history=True, **changes)
        return front.history

    plain = {instance.fingerprint: run(instance) for instance in instances}
    for key in ALGORITHMS[algorithm].model_fields:
        other = {"start": "random", "like": "trga"} if algorithm == "boga" else FROM_BOGA
        change = {key: (CHANGED | other).get(key, 0.33)}
        assert any(run(i, **change) != plain[i.fingerprint] for i in instances), key


def test_bogas_twelve_variants():
    instance = ms.generate("boga/S1")
    fronts = [ms.heuristic_front(instance, "boga", variant=v, generations=4) for v in boga.VARIANTS]
    pairs = [(front.options["rule"], front.options["neighbourhood"]) for front in fronts]
    assert len(set(pairs)) == 12
    assert (pairs[1], pairs[6], pairs[8]) == (
        ("fifo", "shift"),
        ("at-rpt", "swapping"),
        ("sl", "inversion"),
    )
    for neighbourhood, tried in [("shift", 15), ("swapping", 15 * 14 // 2)]:
        options = {"neighbourhood": neighbourhood, "generations": 4, "rips": False}
        assert ms.heuristic_front(instance, "boga", **options).evaluations == 100 + 4 * (80 + tried)


def test_rips_ends_boga_whatever_the_limit(monkeypatch):
    instance = ms.generate("boga/S1")
    without = ms.heuristic_front(instance, "boga", rips=False)
    whole = ms.heuristic_front(instance, "boga")
    assert whole.evaluations - without.evaluations == 2 * 14 * len(without)
    calls, moves = [], boga.rips_moves
    monkeypatch.setattr(boga, "rips_moves", lambda *given: calls.append(1) or moves(*given))
    assert ms.heuristic_front(instance, "boga", evaluations=3000).evaluations == 3000
    assert len(calls) > 1


def test_the_seeded_members():
    instance = ms.generate("n-wbga/S4")
    first = ms.heuristic_front(instance, "n-wbga", evaluations=1)[0].schedule
    dates = {f"P{h + 1}": product.due for h, product in enumerate(instance.products)}
    assert [dates[op.job] for op in first if op.stage == 3] == sorted(dates.values())


def test_optimal_timing_and_the_default_algorithm_find_a_front_that_needs_idle_time():
    instance, exact = case("paper-tafsp-1"), known_front("paper-tafsp-1")
    assert_same_front(ms.heuristic_front(instance, "nsga2", optimal_timing=True), exact)
    assert_same_front(ms.heuristic_front(instance), exact)
    assert [32, 182] in objectives(ms.heuristic_front(instance, "nsga2")).tolist()


def test_a_long_front_is_thinned_and_stays_small(tmp_path):
    instance = ms.generate("n-wbga/M1")
    options = {"generations": 3, "optimal_timing": True}
    whole = ms.heuristic_front(instance, "n-wbga", **options)
    thin = ms.heuristic_front(instance, "n-wbga", max_points=5, **options)
    assert schedules(thin)[::4] == [whole[0].schedule, whole[-1].schedule]
    assert f"has {len(whole)} points, thinned evenly to 5" in thin.notes[0]
    ms.save(whole, tmp_path / "whole.json")
    numbers = 2 * np.count_nonzero(instance.shop.times)
    assert (tmp_path / "whole.json").stat().st_size < len(whole) * numbers / 2


def test_a_time_limit_leaves_no_long_front_to_check(monkeypatch):
    monkeypatch.setattr("milp_sched.heuristics.archive.SECONDS_A_CELL", 0)
    monkeypatch.setattr("milp_sched.heuristics.archive.SECONDS_A_SCHEDULE", 1 / 400)
    instance = ms.Tafsp(jobs=[{"times": [1], "assembly": 1, "due": 501}])  # 2 cells, 500 points

    def run(**options):
        return ms.heuristic_front(instance, "nsga2", optimal_timing=True, generations=1, **options)

    thin = run(time_limit=5)
    assert (len(thin), thin[0].makespan, thin[-1].cost) == (400, 2, 0)
    assert "has 500 points, thinned evenly to 400" in thin.notes[0]
    assert len(run()) == len(run(time_limit=60)) == len(run(time_limit=5, max_points=900)) == 500


def test_a_front_of_a_billion_points():
    jobs = [{"times": [1], "assembly": 1, "due": 10**9}, {"times": [2], "assembly": 3, "due": 9}]
    front = ms.heuristic_front(ms.Tafsp(jobs=jobs), "trga", optimal_timing=True, max_points=9)
    assert (len(front), front[0].makespan, front[-1].objectives) == (9, 6, (10**9, 0))


@pytest.mark.parametrize("algorithm", ["memetic", "moga"])
def test_history(algorithm):
    instance = case("assembly-S1")
    front = ms.heuristic_front(instance, algorithm, evaluations=30_000, history=True)
    counts, volumes = zip(*front.history, strict=True)
    assert 1 < len(counts) < 150
    assert list(counts) == sorted(set(counts))
    assert counts[-1] == front.evaluations
    reference = front.options["reference_point"]
    assert volumes[-1] == pytest.approx(moocore.hypervolume(objectives(front), ref=reference))
    other = ms.heuristic_front(instance, "wbga", seed=9, history=True)
    assert other.options["reference_point"] == reference


@pytest.mark.parametrize("algorithm", ["nsga2", "boga", "enumerate"])
def test_ctrl_c_keeps_the_archive(capsys, monkeypatch, tmp_path, algorithm):
    calls, score = [], GridEncoding.score

    def interrupting(*given):
        calls.append(1)
        if len(calls) == 12:
            signal.raise_signal(signal.SIGINT)
        return score(*given)

    monkeypatch.setattr(GridEncoding, "score", interrupting)
    options = "--algorithm", algorithm, "--time-limit", 600, "-o", tmp_path / "kept.json", "--csv"
    code, out, err = run_cli(capsys, "heuristic", CASES / "tafsp-10.json", "--threads", 1, *options)
    kept = ms.load(tmp_path / "kept.json")
    assert (code, kept.interrupted) == (130, True)
    assert len(out.splitlines()) == 1 + len(kept) > 1
    assert "stopped by Ctrl-C" in err
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_command_gives_what_python_gives(capsys, tmp_path):
    options = "--algorithm boga --seed 3 --set variant=ga7 --set population=30 --generations 5"
    arguments = *options.split(), "--history", "--csv", "-o", tmp_path / "run.json"
    code, out, _ = run_cli(capsys, "heuristic", CASES / "sdst-7.json", *arguments)
    front = ms.heuristic_front(
        case("sdst-7"), "boga", seed=3, variant="GA7", population=30, generations=5, history=True
    )
    saved = ms.load(tmp_path / "run.json")
    assert code == 0
    rows = [f"{point.makespan},{point.cost},false" for point in front]
    assert out.splitlines() == ["makespan,cost,proven", *rows]
    assert (saved.options, saved.history) == (front.options, front.history)
    assert "radius" in run_cli(capsys, "heuristic", "--list-settings").out


def test_a_setting_without_effect_is_noted():
    front = ms.heuristic_front(case("tafsp-8"), "boga", rule="sl", generations=1)
    assert front.notes == ("rule has no effect on this instance",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--algorithm nsga-2", "did you mean 'nsga2'"),
        ("--algorithm trga --set radious=1", "trga: unknown setting 'radious'; did you mean"),
        ("--algorithm trga --set seed=1", "unknown setting 'seed'"),
        ("--algorithm trga --set radius", "--set takes NAME=VALUE"),
        ("--algorithm trga --set population=1", "population: must be at least 2"),
        ("--algorithm trga --set crossover=nan", "crossover: must be"),
        ("--algorithm trga --set rule=edd", "rule: must be 'fifo', 'at-rpt' or 'sl'"),
        ("--algorithm boga --set variant=GA13", "unknown variant"),
        ("--algorithm boga --set variant=GA1 --set rule=sl", "rule: is fifo in GA1"),
        ("--algorithm moga --set crossover=0 --set mutation=0", "too low to make any child"),
        ("--algorithm trga --set start=edd", "start: must be 'random', 'seeded' or 'hybrid'"),
        ("--algorithm trga --set like=bogga", "like: unknown genetic algorithm 'bogga'; did you"),
        ("--algorithm trga --set like=memetic", "like: unknown genetic algorithm 'memetic'"),
        ("--set population=5", "memetic: has no settings"),
        ("--generations 5", "memetic: has no generations"),
        ("--evaluations 0", "evaluations must be a whole number, 1 or more"),
        ("--time-limit nan", "the time limit must be"),
        ("--seed -1", "the seed must be"),
        ("--time-limit 600 -o no/such/folder.json", "cannot be written"),
    ],
)
def test_bad_options(capsys, options, message):
    code, out, err = run_cli(capsys, "heuristic", "example-sdst", *options.split())
    assert (code, out) == (2, "")
    assert message in err


def test_kernels_are_compiled_once_and_need_no_writable_cache(tmp_path):
    script = (
        "import numpy; from milp_sched.heuristics.ranking import scaled;"
        "print(scaled(numpy.eye(2) * 3).sum())"
    )

    def run(cache):
        only = {
            "NUMBA_CACHE_DIR": str(cache),
            "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        }
        done = subprocess.run(
            [sys.executable, "-c", script], env=os.environ | only, capture_output=True, text=True
        )
        assert done.stdout == "2.0\n", done.stderr
        return "Compiling" in done.stderr

    (tmp_path / "file").touch()
    assert [run(tmp_path), run(tmp_path), run(tmp_path / "file" / "below")] == [True, False, True]
