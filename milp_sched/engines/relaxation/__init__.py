"""Lower fronts for shops of any size.

The first relaxation keeps one stage, and assumes that jobs never wait at the others. If its two
machines have 16 hours of work, and every job needs 2 hours before and 3 after, then no schedule
ends before 2 + 16/2 + 3 = 13.

The second is Lagrangian. A stage may run any number of operations at once, but each pays for the
machine time that it uses, so each job finds its own cheapest way through the shop. The bound is the
jobs' costs and payments, less the price of all the machine time that exists. No schedule uses more
than that, so any prices that are not negative give a bound. Subgradient steps raise them where a
stage is overloaded.

On unrelated machines, each operation has its shortest time. Maximum tardiness and energy get only a
bound from the machines' loads. A relaxation that does not fit in memory is made coarser or left
out.

`operations` has the heads and tails that all relaxations share. `stage` solves one stage alone,
with the kernels of `subsets`. `capacity` prices all stages over time, with the kernel of `routes`,
and `branching` raises its bound on the makespan. `search` says which of them runs when.
"""

from collections.abc import Callable

from milp_sched.engines.base import CompiledEngine, Engine, Task
from milp_sched.engines.relaxation.capacity import Capacity
from milp_sched.engines.relaxation.operations import Operations
from milp_sched.engines.relaxation.search import lower_bounds
from milp_sched.engines.relaxation.stage import Stage
from milp_sched.models import windows
from milp_sched.problems import Instance
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

_KEPT = frozenset(
    {Rule.PARALLEL, Rule.SKIPS, Rule.ASSEMBLY, Rule.RELEASE, Rule.TRANSPORT, Rule.PRECEDENCE}
    | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.GROUPS, Rule.DUE_WINDOWS}
)
_LEFT_OUT = frozenset(
    {Rule.PERMUTATION, Rule.PRODUCT_ORDER, Rule.BLOCKING, Rule.NO_WAIT, Rule.DOWN}
    | {Rule.UNRELATED, Rule.INELIGIBLE, Rule.MACHINE_SETUPS}
)
"""These only forbid schedules, or make times longer than the least that the shop's tables hold."""
_CERTAIN = frozenset(
    {"makespan", "flow_time", "tardiness", "earliness_tardiness", "tardy_jobs", "setup_time"}
    | {"max_tardiness", "energy"}
)


class Relaxations(CompiledEngine):
    """It finds no schedules, so it proves a point only where a bound meets the warm start.

    It gets this `share` of the time of the run's cores, and no more than one core. `branching`
    gains little for its time, so it is not for runs in which a search waits for the bounds to end.
    """

    name = "relaxation"
    samples = ({"problem": "hfs-sdst", "machines": [2], "jobs": [{"times": [1], "due": 0}] * 3},)
    scope = Scope(
        _KEPT | _LEFT_OUT,
        _CERTAIN,
        _CERTAIN | {"tardy_probability", "z_score", "expected_tardiness"},
    )

    def __init__(self, share: Callable[[], float] = lambda: 1, branching: bool = True) -> None:
        self.share, self.branching = share, branching

    def refusal(self, instance: Instance) -> str | None:
        other = _by_positions(instance)
        return other.refusal(instance) if other else super().refusal(instance)

    def solve(self, task: Task) -> bool:
        other = _by_positions(task.instance)
        return other.solve(task) if other else super().solve(task)

    def limit(self, shop: Grid) -> str | None:
        if windows.horizon(shop) * (len(shop.names) + 2) >= 2**50:
            return "cannot count such long times exactly"
        return None

    def rehearse(self, task: Task) -> None:
        operations = Operations(task.instance.grid)
        Stage(operations, 0).makespan_over_subsets()
        Capacity(operations, "tardiness", 2, 1, choices=False).bound()

    def search(self, task: Task) -> None:
        bounds = lower_bounds(task, Operations(task.instance.grid), self.branching)
        claims = (task.ledger.claim(self.name, bound) for bound in bounds)
        task.cores.take_turns(task, claims, self.share)


def _by_positions(instance: Instance) -> Engine | None:
    """Shops with factories or speeds have a relaxation of their own, which needs no kernel."""
    if not instance.shop.rules & {Rule.FACTORIES, Rule.SPEEDS}:
        return None
    from milp_sched.engines.permutation.factories.positions import BOUNDS

    return BOUNDS


ENGINE = Relaxations()
