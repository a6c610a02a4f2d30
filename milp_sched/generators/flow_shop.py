"""General flow shops with the rules of the user's choosing. `shops` has the recipe.

Each rule has its own stream of draws, so that adding one leaves the others' data as it was.
Changing a draw, or their order within a stream, would rename every instance.
"""

from collections.abc import Collection, Sequence
from typing import Any

from milp_sched.errors import InputError
from milp_sched.generators.draws import Draws
from milp_sched.generators.recipes import Data, require_room

RULES = (
    *("parallel", "unrelated", "ineligible", "skips", "permutation", "blocking", "no-wait"),
    *("setups", "anticipatory", "families", "machine-setups", "release", "transport", "down"),
    *("precedence", "assembly", "due-windows", "weights"),
)
NEED_MACHINES = {"parallel", "unrelated", "ineligible", "machine-setups"}
NEED_SETUPS = {"setups", "anticipatory", "families", "machine-setups"}
_NEED_STAGES = {"skips", "transport"}
_NEED_JOBS = {"precedence", "assembly", "families"}


def flow_shop(
    name: str,
    jobs: int,
    stages: int,
    machines: Sequence[int] | None,
    factories: int,
    rules: Collection[str],
    objectives: Sequence[str] | None,
) -> Data:
    """`name` holds the class and the seed."""
    rules = set(rules)
    usual = "earliness_tardiness" if "due-windows" in rules else "tardiness"
    objectives = objectives or ("makespan", usual)
    if rules & NEED_SETUPS or "setup_time" in objectives:
        rules.add("setups")
    has_choice = "permutation" not in rules and max(machines or [2]) > 1
    if has_choice and {"workload", "max_workload"} & set(objectives):
        rules.add("unrelated")  # on like machines, every schedule has the same workload
    if machines is None:  # energy can be traded only where there is a choice of machines
        choice = rules & NEED_MACHINES or ("energy" in objectives and "permutation" not in rules)
        machines = [2 if choice else 1]
    require_room(jobs * stages)
    counts = list(machines) * (stages if len(machines) == 1 else 1)
    _require_possible(rules, jobs, stages, counts)

    buffers = next(iter(rules & {"blocking", "no-wait"}), "unlimited")
    anticipatory = "anticipatory" in rules or ("setups" in rules and buffers != "unlimited")
    times = Draws(f"{name}/times").integers(1, 20, jobs, stages)
    shop: Data = {
        "problem": "flow-shop",
        "objectives": objectives,
        "buffers": buffers,
        "factories": factories,
        "anticipatory": anticipatory,
        "permutation": "permutation" in rules,
        "stages": [{"machines": [{} for _ in range(count)]} for count in counts],
        "jobs": [{"name": f"J{j}", "times": row} for j, row in enumerate(times, 1)],
    }
    for step, draw in _STEPS.items():
        if step in rules or step not in RULES:
            draw(shop, Draws(f"{name}/{step}"))
    return shop


def _require_possible(rules: set[str], jobs: int, stages: int, counts: Sequence[int]) -> None:
    if len(counts) != stages:
        raise InputError(f"machines has {len(counts)} entries, but there are {stages} stages")
    if "permutation" in rules and max(counts) > 1:
        raise InputError("permutation needs one machine at every stage, and so no parallel ones")
    for needy, count, what in (
        (NEED_MACHINES, max(counts), "machines at some stage"),
        (_NEED_STAGES, stages, "stages"),
        (_NEED_JOBS, jobs, "jobs"),
    ):
        if count < 2 and rules & needy:
            raise InputError(f"the rule {min(rules & needy)} needs at least two {what}")
    tables = stages if "setups" in rules else 0
    if "machine-setups" in rules:
        tables = sum(counts)
    size = _family_count(jobs) if "families" in rules else jobs
    require_room(jobs * (sum(counts) + 20) + 20 * sum(counts) + tables * size**2)


def _family_count(jobs: int) -> int:
    return min(max(2, jobs // 3), jobs - 1)


def _mean(time: Any) -> int:
    """Of a job's entry for a stage."""
    allowed = [t for t in time if t] if isinstance(time, list) else [time]
    return sum(allowed) // len(allowed)


def _work(shop: Data) -> list[list[int]]:
    """[job][stage] the mean processing time, plus 5 where there is a setup."""
    setup = 5 if "setups" in shop["stages"][0] else 0
    return [[_mean(t) + setup if t else 0 for t in job["times"]] for job in shop["jobs"]]


def horizon_of(shop: Data) -> int:
    """The busiest stage's work for each of its machines, plus the mean work of a job."""
    work = _work(shop)
    loads = zip(map(sum, zip(*work, strict=True)), shop["stages"], strict=True)
    busiest = max(load // len(stage["machines"]) for load, stage in loads)
    return busiest // shop["factories"] + sum(map(sum, work)) // len(work)


def _assembly(shop: Data, draws: Draws) -> None:
    """Of every three jobs, two are parts of the third, which begins at the middle stage."""
    jobs, stages = shop["jobs"], len(shop["stages"])
    middle = stages // 2
    for first in range(0, len(jobs) - 1, 3):
        *parts, product = jobs[first : first + 3]
        product["parts"] = [part["name"] for part in parts]
        product["times"][:middle] = [0] * middle
        for part in parts * (middle > 0):
            part["times"][middle:] = [0] * (stages - middle)


def _skips(shop: Data, draws: Draws) -> None:
    """The first job and a third of the others skip one stage."""
    for j, job in enumerate(shop["jobs"]):
        visited = [s for s, time in enumerate(job["times"]) if time]
        skipped = visited[draws.integers(0, len(visited) - 1)]
        if (draws.integers(0, 2) == 0 or j == 0) and len(visited) > 1:
            job["times"][skipped] = 0


def _choices(shop: Data) -> list[tuple[Data, int, int]]:
    """Each operation that has parallel machines: its job, its stage, and how many they are."""
    counts = [len(stage["machines"]) for stage in shop["stages"]]
    return [
        (job, s, count)
        for job in shop["jobs"]
        for s, count in enumerate(counts)
        if count > 1 and job["times"][s]
    ]


def _unrelated(shop: Data, draws: Draws) -> None:
    """Later machines are slower on average."""
    for job, s, count in _choices(shop):
        time = job["times"][s]
        others = [max(1, time * share // 100) for share in draws.integers(70, 200, count - 1)]
        job["times"][s] = [time, *(other + (other == time) for other in others)]


def _ineligible(shop: Data, draws: Draws) -> None:
    """The first operation and a third of the others lose one machine."""
    for k, (job, s, count) in enumerate(_choices(shop)):
        barred, time = draws.integers(0, count - 1), job["times"][s]
        if draws.integers(0, 2) == 0 or k == 0:
            job["times"][s] = time if isinstance(time, list) else [time] * count
            job["times"][s][barred] = None


def _families(shop: Data, draws: Draws) -> None:
    jobs = shop["jobs"]
    shop["families"] = names = [f"F{f + 1}" for f in range(_family_count(len(jobs)))]
    drawn = draws.integers(0, len(names) - 1, len(jobs))
    for j, job in enumerate(jobs):
        job["family"] = names[j if j < len(names) else drawn[j]]


def _draw_setups(shop: Data, draws: Draws, owners: Sequence[Data]) -> None:
    count = len(shop.get("families") or shop["jobs"])
    for owner in owners:
        owner["initial_setups"] = draws.integers(1, 9, count)
        owner["setups"] = draws.integers(1, 9, count, count)
        for k in range(count):
            owner["setups"][k][k] = 0


def _setups(shop: Data, draws: Draws) -> None:
    _draw_setups(shop, draws, shop["stages"])


def _machine_setups(shop: Data, draws: Draws) -> None:
    """The first machine keeps those of its stage."""
    _draw_setups(shop, draws, [m for stage in shop["stages"] for m in stage["machines"][1:]])


def _setup_costs(shop: Data, draws: Draws) -> None:
    """They owe nothing to the setup times, so that the two objectives conflict."""
    if "setup_cost" not in shop["objectives"]:
        return
    count = len(shop.get("families") or shop["jobs"])
    require_room(len(shop["stages"]) * count**2)
    for stage in shop["stages"]:
        stage["initial_setup_costs"] = draws.integers(1, 20, count)
        stage["setup_costs"] = draws.integers(1, 20, count, count)
        for k in range(count):
            stage["setup_costs"][k][k] = 0


def _release(shop: Data, draws: Draws) -> None:
    dates = draws.integers(1, max(1, horizon_of(shop) // 3), len(shop["jobs"]))
    for job, date in zip(shop["jobs"], dates, strict=True):
        job["release"] = date


def _transport(shop: Data, draws: Draws) -> None:
    for stage in shop["stages"][1:]:
        stage["transport"] = draws.integers(1, 6, len(shop["jobs"]))


def _down(shop: Data, draws: Draws) -> None:
    horizon = horizon_of(shop)
    for stage in shop["stages"]:
        start = draws.integers(horizon // 5, 3 * horizon // 5)
        machine = stage["machines"][draws.integers(0, len(stage["machines"]) - 1)]
        machine["down"] = [[start, start + draws.integers(5, 15)]]


def _precedence(shop: Data, draws: Draws) -> None:
    """The last job and a quarter of the others follow one earlier job."""
    jobs = shop["jobs"]
    for j in range(1, len(jobs)):
        earlier = jobs[draws.integers(0, j - 1)]["name"]
        if draws.integers(0, 3) == 0 or j == len(jobs) - 1:
            jobs[j]["after"] = [earlier]


def _whole_jobs(shop: Data) -> list[Data]:
    parts = {name for job in shop["jobs"] for name in job.get("parts", ())}
    return [job for job in shop["jobs"] if job["name"] not in parts]


def _due(shop: Data, draws: Draws) -> None:
    """Its completion if it never queued, plus up to half the horizon."""
    jobs, done = shop["jobs"], dict[str, int]()
    for j, (job, work) in enumerate(zip(jobs, _work(shop), strict=True)):
        before = [done[name] for name in (*job.get("after", ()), *job.get("parts", ()))]
        visited = [stage for stage, time in zip(shop["stages"], work, strict=True) if time]
        travel = sum(stage["transport"][j] for stage in visited if "transport" in stage)
        done[job["name"]] = max([job.get("release", 0), *before]) + sum(work) + travel
    slacks = dict(zip(done, draws.integers(0, horizon_of(shop) // 2, len(jobs)), strict=True))
    for job in _whole_jobs(shop):
        job["due"] = done[job["name"]] + slacks[job["name"]]


def _due_windows(shop: Data, draws: Draws) -> None:
    """Later than plain due dates, so that some jobs gain by waiting."""
    delay = horizon_of(shop) // 4
    for job in _whole_jobs(shop):
        job["due_from"] = job["due"] + delay
        job["due"] = job["due_from"] + draws.integers(1, 10)


def _weights(shop: Data, draws: Draws) -> None:
    for job in _whole_jobs(shop):
        job["weight"], job["earliness_weight"] = draws.integers(1, 5), draws.integers(1, 3)


def _power(shop: Data, draws: Draws) -> None:
    """A stage's first machine, which is the quickest on average, takes the most."""
    for stage in shop["stages"]:
        for k, machine in enumerate(stage["machines"]):
            machine["power"] = draws.integers(3, 5) if k else draws.integers(8, 12)
            machine["idle_power"] = draws.integers(0, 1)


_STEPS = {
    "assembly": _assembly,
    "skips": _skips,
    "unrelated": _unrelated,
    "ineligible": _ineligible,
    "families": _families,
    "setups": _setups,
    "machine-setups": _machine_setups,
    "setup-costs": _setup_costs,
    "release": _release,
    "transport": _transport,
    "down": _down,
    "precedence": _precedence,
    "due": _due,
    "due-windows": _due_windows,
    "weights": _weights,
    "power": _power,
}
"""In the order in which they are drawn. Those that are not among RULES always are."""
