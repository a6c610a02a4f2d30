"""`flow-shop/NxS` and `job-shop/NxM`, with the rules of factories, energy, buffers and deadlines.

These rules are drawn after those of `flow_shop`, and like them each from a stream of its own.

U[a, b] is uniform on the whole numbers from a to b. Times are U[1, 20]. The horizon H is the
busiest stage's work per machine plus the mean work of a job, where a setup counts as 5. A job is
due U[0, H/2] after it would be complete if it never queued. A stage has one machine, or two if a
rule or `energy` needs them. The first has the power U[8, 12] and the others U[3, 5], and idle
powers are U[0, 1]. `setup_time` adds setups, `setup_cost` adds costs of U[1, 20], and the workloads
add `unrelated` or `flexible`.

- `parallel`: two identical machines a stage. `unrelated`: each machine after a stage's first takes
  70% to 200% of the job's time. `ineligible`: a third of the operations lose one machine.
- `skips`: a third of the jobs skip one stage. `precedence`: a quarter follow one earlier job.
- `setups`, `anticipatory`, `machine-setups`: setups and initial setups U[1, 9]. `families`: those
  between N/3 families, and at least two if N > 2. `blocking` and `no-wait` make setups
  anticipatory.
- `release`: U[1, H/3]. `transport`: U[1, 6] for each job and stage, or between any two machines.
- `down`: one machine of each stage is down for U[5, 15], from U[H/5, 3H/5].
- `assembly`: of every three jobs, two are parts of the third, which begins at the middle stage.
- `due-windows`: a window of U[1, 10] that opens H/4 after the plain due date. The second objective
  is then `earliness_tardiness`. `weights`: U[1, 5], and U[1, 3] for earliness.
- `flexible`: up to two further machines for each operation, at 70% to 200% of its time.
  `recirculation`: routes may return to a machine.
- `factories`: two. `shared`: they share the last stage. `unlike-factories`: only the first has one
  of the parallel machines. `finite-buffers`: U[1, 2] places before each stage after the first.
- `deadlines`: for half the jobs, U[0, H/3] after their completion in a schedule in the jobs' own
  order, so that a schedule always exists.
- `tariff`: eight periods of H/4, at U[4, 6] and U[1, 3] in turn. The second objective is then
  `energy_cost`, and with the rules below it is `energy`.
- `speeds`, `speed-per-job`: v = 1, 1.5 and 2, with power factors v². `machine-speeds`: every other
  machine lacks the fastest. `job-powers`: U[3, 12]. `setup-power`: the idle power plus U[1, 3].
- `idle-factory`, `idle-last`, `idle-between`: idle powers U[1, 3]. `restarts`: those too; a restart
  needs a gap of U[2, 6], and costs as much as idling for U[2, 5].
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from milp_sched.errors import InputError, unknown
from milp_sched.generators import flow_shop
from milp_sched.generators.draws import Draws
from milp_sched.generators.job_shop import ROUTE_RULES, with_routes
from milp_sched.generators.recipes import Data
from milp_sched.problems import from_dict
from milp_sched.shop.assignment import spread
from milp_sched.shop.earliest import earliest

_OF_FACTORIES = ("factories", "shared", "unlike-factories")
_OF_SPEEDS = ("speeds", "machine-speeds", "speed-per-job")
_OF_IDLING = ("idle-factory", "idle-last", "idle-between")
_OF_ENERGY = (*_OF_SPEEDS, *_OF_IDLING, "restarts", "setup-power", "job-powers")
WIDER_RULES = (*_OF_FACTORIES, *_OF_ENERGY, "tariff", "finite-buffers", "deadlines")
_NEED_STAGES = {"parallel", "unrelated", "ineligible", "permutation"}
_NEED_STAGES |= {"shared", "unlike-factories", "finite-buffers"}


def general_shop(
    name: str,
    *,
    jobs: int,
    stages: int = 1,
    machines: Sequence[int] | int | None,
    factories: int | None,
    rules: Collection[str],
    objectives: Sequence[str] | None,
) -> Data:
    """`name` holds the class and the seed. A job shop has a count of `machines` and no `stages`."""
    rules, is_job_shop = set(rules), isinstance(machines, int)
    if not objectives and rules & {"tariff", *_OF_ENERGY}:
        objectives = ("makespan", "energy_cost" if "tariff" in rules else "energy")
    if factories is None:
        factories = 2 if rules & {*_OF_FACTORIES, "idle-factory"} else 1
    stages, counts = (machines, [1]) if isinstance(machines, int) else (stages, machines)
    _require_possible(rules, is_job_shop, stages, factories)
    rules |= _implied(rules, objectives or ())
    if is_job_shop and stages > 1 and {"workload", "max_workload"} & set(objectives or ()):
        rules.add("flexible")  # on fixed routes, every schedule has the same workload
    if counts is None and "speeds" in rules and not rules & flow_shop.NEED_MACHINES:
        counts = [1]  # the speeds trade energy, so it takes no choice of machines

    plain = rules & set(flow_shop.RULES) - ({"machine-setups"} if is_job_shop else set())
    shop = flow_shop.flow_shop(name, jobs, stages, counts, factories, plain, objectives)
    horizon = flow_shop.horizon_of(shop)
    if is_job_shop:
        shop = with_routes(shop, name, rules)
    for rule in rules.intersection(_OF_IDLING):
        shop["idle"] = rule.removeprefix("idle-")
    if "speed-per-job" in rules:
        shop["speed_per"] = "job"
    for rule, draw in _STEPS.items():
        if rule in rules:
            draw(shop, Draws(f"{name}/{rule}"), horizon)
    return shop


def _require_possible(rules: set[str], is_job_shop: bool, stages: int, factories: int) -> None:
    known = (*flow_shop.RULES, *WIDER_RULES, *ROUTE_RULES)
    for rule in sorted(rules - set(known)):
        raise unknown("rule", rule, known)
    for rule in sorted(rules & (_NEED_STAGES if is_job_shop else set(ROUTE_RULES))):
        other = "flow-shop/NxS" if is_job_shop else "job-shop/NxM"
        raise InputError(f"the rule {rule} is for {other}")
    for exclusive in (_OF_IDLING, ("blocking", "no-wait", "finite-buffers")):
        if len(both := sorted(rules.intersection(exclusive))) > 1:
            raise InputError(f"{both[0]} and {both[1]} exclude each other")
    for needy, count, what in (
        ({*_OF_FACTORIES, "idle-factory"}, factories, "factories"),
        ({"shared", "finite-buffers"}, stages, "stages"),
        (
            {"flexible", "machine-setups", "skips", "transport"},
            stages if is_job_shop else 2,
            "machines",
        ),
    ):
        if count < 2 and rules & needy:
            raise InputError(f"the rule {min(rules & needy)} needs at least two {what}")


def _implied(rules: set[str], objectives: Sequence[str]) -> set[str]:
    has_setups = rules & {"setup-power", *flow_shop.NEED_SETUPS} or "setup_time" in objectives
    needed = {
        "speeds": rules.intersection(_OF_SPEEDS),
        "tariff": "energy_cost" in objectives,
        "idle-power": rules & {*_OF_IDLING, "restarts"},
        "parallel": "unlike-factories" in rules,
        "setups": has_setups,
        "anticipatory": has_setups and "finite-buffers" in rules,
    }
    return {rule for rule, is_needed in needed.items() if is_needed}


def _machines(shop: Data) -> list[Data]:
    return [machine for owner in shop.get("stages", [shop]) for machine in owner["machines"]]


def _shared(shop: Data, draws: Draws, horizon: int) -> None:
    shop["stages"][-1]["shared"] = True


def _unlike_factories(shop: Data, draws: Draws, horizon: int) -> None:
    """Only the first factory has the last machine of the first stage that has several."""
    for stage in shop["stages"]:
        if len(stage["machines"]) > 1 and not stage.get("shared"):
            stage["machines"][-1]["factory"] = 1
            return
    raise InputError("the rule unlike-factories needs two machines at a stage that is not shared")


def _speeds(shop: Data, draws: Draws, horizon: int) -> None:
    shop["speeds"] = [{"speed": v, "power_factor": v * v} for v in (1, 1.5, 2)]


def _machine_speeds(shop: Data, draws: Draws, horizon: int) -> None:
    """Every other machine, from the first, lacks the top speed."""
    for machine in _machines(shop)[::2]:
        machine["speeds"] = shop["speeds"][:-1]


def _idle_power(shop: Data, draws: Draws, horizon: int) -> None:
    for machine in _machines(shop):
        machine["idle_power"] = draws.integers(1, 3)


def _restarts(shop: Data, draws: Draws, horizon: int) -> None:
    for machine in _machines(shop):
        machine["restart_energy"] = machine["idle_power"] * draws.integers(2, 5)
        machine["restart_time"] = draws.integers(2, 6)


def _setup_power(shop: Data, draws: Draws, horizon: int) -> None:
    for machine in _machines(shop):
        machine["setup_power"] = machine["idle_power"] + draws.integers(1, 3)


def _job_powers(shop: Data, draws: Draws, horizon: int) -> None:
    for job in shop["jobs"]:
        job["powers"] = draws.integers(3, 12, len(job.get("operations") or job["times"]))


def _tariff(shop: Data, draws: Draws, horizon: int) -> None:
    """Eight periods, which are dear and cheap in turn."""
    length, prices = max(1, horizon // 4), draws.integers(1, 3, 8)
    shop["tariff"] = [[k * length, p if k % 2 else p + 3] for k, p in enumerate(prices)]


def _finite_buffers(shop: Data, draws: Draws, horizon: int) -> None:
    for stage in shop["stages"][1:]:
        stage["buffer"] = draws.integers(1, 2)


def _deadlines(shop: Data, draws: Draws, horizon: int) -> None:
    """For the first job and half the others. A schedule in the jobs' own order meets them all."""
    instance = from_dict(shop)
    laid_out, rank = instance.shop, np.arange(len(shop["jobs"]))
    machine, speed = map(laid_out.table, spread(laid_out, rank))
    schedule = earliest(instance, np.broadcast_to(rank[:, None], laid_out.shape), machine, speed)
    for j, (job, done) in enumerate(zip(shop["jobs"], schedule.end.max(axis=1), strict=True)):
        slack = draws.integers(0, horizon // 3)
        if draws.integers(0, 1) == 0 or j == 0:
            job["deadline"] = math.ceil(laid_out.time(done)) + slack


_STEPS = {
    "shared": _shared,
    "unlike-factories": _unlike_factories,
    "speeds": _speeds,
    "machine-speeds": _machine_speeds,
    "idle-power": _idle_power,
    "restarts": _restarts,
    "setup-power": _setup_power,
    "job-powers": _job_powers,
    "tariff": _tariff,
    "finite-buffers": _finite_buffers,
    "deadlines": _deadlines,
}
"""In the order in which they are drawn. Deadlines come last, as they rest on all the rest."""
