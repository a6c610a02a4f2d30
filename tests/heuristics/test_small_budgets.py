"""The default heuristic with few evaluations, and the population that then does the work."""

import moocore
import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.memetic import annealer, search
from milp_sched.heuristics.memetic.population import MEMBERS
from milp_sched.runtime.clock import Clock


def permutation_shop(jobs, seed, objectives=("makespan", "flow_time")):
    times = np.random.default_rng(seed).integers(1, 100, (jobs, 4)).tolist()
    jobs = [{"times": row, "due": 3 * sum(row[:2])} for row in times]
    return ms.FlowShop(stages=[{}] * 4, jobs=jobs, permutation=True, objectives=list(objectives))


def fronts(instance, algorithm, evaluations):
    options = {"evaluations": evaluations, "threads": 1}
    runs = (ms.heuristic_front(instance, algorithm, seed=seed, **options) for seed in range(6))
    return [np.array([point.objectives for point in front]) for front in runs]


@pytest.mark.parametrize("evaluations", [500, 1000, 2000])
@pytest.mark.parametrize("jobs", [12, 30])
def test_it_is_ahead_of_nsga2_and_minds_its_seed(jobs, evaluations):
    instance = permutation_shop(jobs, seed=evaluations)
    ours, theirs = (fronts(instance, name, evaluations) for name in ("memetic", "nsga2"))
    corner = np.vstack(ours + theirs).max(axis=0) + 1
    volumes = [sum(moocore.hypervolume(f, ref=corner) for f in side) for side in (ours, theirs)]
    assert volumes[0] > volumes[1]
    assert len({front.tobytes() for front in ours}) > 1


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("evaluations", [2, 40, 500, 3001])
def test_a_small_budget_is_the_number_of_schedules_decoded(evaluations, threads, monkeypatch):
    steps, anneal = [], annealer.anneal

    def counted(*arguments):
        taken, full = anneal(*arguments)
        steps.append(taken)
        return taken, full

    monkeypatch.setattr(annealer, "anneal", counted)
    monkeypatch.setattr("milp_sched.heuristics.islands._migrate", lambda islands: None)
    search(permutation_shop(12, 1), seed=1, clock=Clock(), evaluations=evaluations, threads=threads)
    assert sum(steps) == evaluations


@pytest.mark.parametrize("count", [1, 2, 3])
def test_members_are_distinct_and_ranked_by_how_many_dominate_them(count):
    instance = permutation_shop(15, 2, ("makespan", "flow_time", "tardiness")[:count])
    population = search(
        instance, seed=1, clock=Clock(), evaluations=900
    )._island._breeder._population
    size = population.size[MEMBERS]
    values = population.values[:size]
    assert len(np.unique(values, axis=0)) == size > 20
    no_worse = (values[:, None] <= values).all(axis=2)
    assert population.ranks[:size].tolist() == (no_worse.sum(axis=0) - 1).tolist()
    assert np.array_equal(ms.decoder(instance)(population.genes[:size, 0, 0]), values)
