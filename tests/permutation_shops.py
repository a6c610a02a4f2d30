"""Seeded permutation flow shops, and a ledger that knows their true fronts."""

import random
from itertools import permutations

import moocore
import numpy as np

from milp_sched.engines.base import Task
from milp_sched.proof.staircase import Staircase
from milp_sched.proof.staircase_ledger import StaircaseLedger
from milp_sched.runtime.clock import Clock


class Audited(StaircaseLedger):
    """Holds every claim, as it is entered, against the true front."""

    def __init__(self, instance, truth):
        super().__init__(instance.shop.objectives)
        self.truth, self.partial_claims = truth, 0

    def claim(self, engine, bound):
        assert (bound(self.truth.first) <= self.truth.second).all(), (bound, self.truth)
        super().claim(engine, bound)
        self.partial_claims += not self.complete


class Planted:
    """A point that no schedule need reach."""

    def __init__(self, first, second):
        self.first, self.second = np.array([first]), np.array([float(second)])


def in_steps(instance, front):
    steps = [float(objective.step) for objective in instance.shop.objectives]
    return Staircase.of(*np.rint(np.array(front) / steps).T)


def task_of(instance, truth, planted=(), clock=None, **options):
    ledger = Audited(instance, truth)
    ledger.offer(Planted(*point) for point in planted)
    return Task(instance=instance, ledger=ledger, clock=clock or Clock(), **options)


def add_tables(search, count):
    """None, those over sets, or those of pairs too."""
    for step in (search.build_tables, search.refine_tables)[:count]:
        step()


def one_step_above(truth):
    """It prunes as hard as any front can that still leaves every true point to be found."""
    return [
        (x + dx, y + 1 - dx)
        for x, y in zip(truth.first, truth.second, strict=True)
        for dx in (0, 1)
    ]


def one_pass(search, width, **options):
    """With a claim at every depth."""
    sweep = search.sweep(width, search.leanings[0], **options)
    while sweep.last and not search.task.done:
        sweep.advance(search.proved)
        search.claim(sweep.lower_front())
    return sweep


def assert_proved(task):
    upper, truth = task.ledger.upper, task.ledger.truth
    assert (upper.first.tolist(), upper.second.tolist()) == (
        truth.first.tolist(),
        truth.second.tolist(),
    )
    assert task.ledger.complete


def shop(seed, jobs, machines, pair, rules=()):
    """A shop with more machines than `tiny_shop` has, and a front of several points."""
    rng = random.Random(f"permutation/{seed}")
    top = rng.choice([3, 20, 99])
    size = 3 if "families" in rules else jobs

    def times(count, low=0, high=top):
        return [rng.randint(low, high) for _ in range(count)]

    stages = [{"transport": times(jobs) if "transport" in rules else 0} for _ in range(machines)]
    for stage in stages if {"setups", "families", "anticipatory"} & set(rules) else ():
        stage.update(setups=[times(size) for _ in range(size)], initial_setups=times(size))
    weights = rng.choice([[1], [0, 1, 2], range(1, 10)])
    listed = [
        {
            "times": times(machines, 1),
            "due": rng.randint(top * machines // 3, top * (jobs + machines) * 3 // 4),
            "weight": rng.choice(weights),
            "release": rng.randint(0, top * jobs // 2) * ("release" in rules),
            **({"family": f"F{rng.randrange(size)}"} if "families" in rules else {}),
        }
        for _ in range(jobs)
    ]
    buffers = next((rule for rule in rules if rule in ("blocking", "no-wait")), "unlimited")
    return {
        **{"problem": "flow-shop", "objectives": list(pair), "permutation": True},
        **{"buffers": buffers, "stages": stages, "jobs": listed},
        "anticipatory": "anticipatory" in rules or buffers != "unlimited",
        **({"families": ["F0", "F1", "F2"]} if "families" in rules else {}),
    }


def front_of_all_orders(data):
    """For a shop from `shop`, by running all orders side by side."""
    jobs, stages, families = data["jobs"], data["stages"], data.get("families")
    times, due, weight, release = (
        np.array([job[key] for job in jobs]) for key in ("times", "due", "weight", "release")
    )
    family = np.array(
        [families.index(job["family"]) for job in jobs] if families else range(len(jobs))
    )
    orders, none = np.array(list(permutations(range(len(jobs))))), np.zeros((len(jobs) + 3,) * 2)
    free, done, previous = np.zeros((len(stages), len(orders))), np.zeros(orders.shape), None
    for job in orders.T:
        start, way, arrival = np.zeros_like(free), np.zeros_like(free), release[job]
        for k, stage in enumerate(stages):
            if previous is None:
                setup = np.array(stage.get("initial_setups", none[0]))[family[job]]
            else:
                setup = np.array(stage.get("setups", none))[family[previous], family[job]]
                setup[family[previous] == family[job]] = 0
            way[k] = np.broadcast_to(stage["transport"], len(jobs))[job] if k else 0
            ready = arrival + way[k] + (0 if data["anticipatory"] else setup)
            start[k] = np.maximum(ready, free[k] + setup)
            arrival = start[k] + times[job, k]
        if data["buffers"] == "no-wait":
            for k in range(len(stages) - 1, 0, -1):
                start[k - 1] = start[k] - way[k] - times[job, k - 1]
        free, previous = start + times[job].T, job
        if data["buffers"] == "blocking":
            free[:-1] = (start - way)[1:]
        done[np.arange(len(orders)), job] = free[-1]
    late = np.maximum(done - due, 0)
    values = {
        "makespan": done.max(axis=1),
        "flow_time": (done - release) @ weight,
        "tardiness": late @ weight,
        "max_tardiness": late.max(axis=1),
        "tardy_jobs": (late > 0) @ weight,
    }
    points = np.unique(np.column_stack([values[name] for name in data["objectives"]]), axis=0)
    return points[:1] if points.shape[1] == 1 else points[moocore.is_nondominated(points)]
