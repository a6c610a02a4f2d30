"""Branch and bound for hybrid shops in which some stages are single machines.

It lists the orders of those machines that the bounds leave, and only then turns to the other
stages. `propagation` prunes the nodes of `search`, `last_stage` and `subproblem` take the sets of
orders that are too hard for it, and `piece` runs them for a while.

Choosing every operation's predecessor on its machine fixes the schedule. At the other stages, the
search begins with the operation that most recently had no possible predecessor left, which is the
conflict ordering of Gay, Hartert, Lecoutre and Schaus. Each branching takes a predecessor or bans
it, so no schedule is lost. A node is dropped only if its operations cannot all have different
predecessors, or if a known schedule weakly dominates its bounds. These give each operation its best
possible predecessor, and use the tables of `branch` for each single machine alone. CP-SAT searches
each set of orders on one core, so more cores do not help with one hard set.
"""

import numpy as np

from milp_sched.engines import branch
from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.branch.bottleneck import last_stage
from milp_sched.engines.branch.bottleneck.piece import Slice
from milp_sched.engines.branch.subtrees import OpenList, Progress, Subtree
from milp_sched.engines.branch.workspace import Workspace, slice_seconds
from milp_sched.engines.pieces import run_pieces
from milp_sched.models.data import Data
from milp_sched.models.limits import interval_model_limit
from milp_sched.models.magnitudes import largest_value
from milp_sched.problems import Instance
from milp_sched.proof.staircase import Staircase
from milp_sched.runtime.clock import Clock
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

NAME = "bottleneck"
_FORMULAS = {"makespan", "max_tardiness", "flow_time", "tardiness", "tardy_jobs"}
_MOST_UNDECIDED = 500
"""With more sets of orders waiting for CP-SAT, no more are listed."""
_MOST_SUBTREES = 2000
"""Beyond so many, the search goes depth first, and no longer where the bounds are lowest."""


class BottleneckFirst(CompiledEngine):
    name, samples = NAME, branch.ENGINE.samples
    libraries = ("numba", "ortools")
    in_pieces = True
    scope = Scope(
        {Rule.PARALLEL, Rule.SKIPS, Rule.RELEASE, Rule.TRANSPORT}
        | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES},
        _FORMULAS,
        _FORMULAS,
    )

    def limit(self, shop: Grid) -> str | None:
        if not (shop.machines == 1).any():
            return "needs a stage with a single machine"
        if too_large := branch.ENGINE.limit(shop) or interval_model_limit(shop):
            return too_large
        largest = max(largest_value(Data(shop), formula) for formula in shop.formulas)
        if not shop.objectives[1].whole or largest >= 2**51:
            return "cannot count such costs exactly"
        return None

    def load_kernels(self, instance: Instance) -> None:
        super().load_kernels(instance)
        if last_stage.is_useful(instance.grid):
            branch.ENGINE.load_kernels(instance)

    def search(self, task: Task) -> None:
        if Workspace.of(task, task.memory // 2, single_machines=True).most_ticks < 1:
            task.notes.append(f"{NAME} needs more memory for its tables")
            return
        stages, jobs = task.instance.grid.times.T.shape
        tree = _Tree(task, OpenList.restore(task, NAME, np.full(stages, jobs + 1)))
        run_pieces(task, tree.next_slice, tree.finish)
        tree.claim()


class _Tree:
    """Takes the subtrees with the lowest bounds first, on each objective in turn."""

    def __init__(self, task: Task, subtrees: OpenList) -> None:
        self.task, self.open, self.turn, self.claimed = task, subtrees, 0, Clock(0)

    def next_slice(self) -> Slice | None:
        if not (waiting := self.open.waiting):
            return None
        self.turn = turn = 1 - self.turn
        may_list = sum(subtree.tries > 0 for subtree in waiting) < _MOST_UNDECIDED

        def rank(subtree: Subtree) -> tuple[float, ...]:
            must_wait = subtree.tries > 0 if may_list else subtree.tries == 0
            deepest = -subtree.fixed if len(waiting) > _MOST_SUBTREES else 0
            return must_wait, subtree.tries, deepest, subtree.least[turn]

        subtree, task = self.open.take(rank), self.task
        # A piece on a cluster must end, since only then do its schedules reach this process.
        must_end = bool(task.cluster) or len(self.open.subtrees) >= task.threads
        return Slice(subtree, self.open.target, task.memory // 2, slice_seconds(task), must_end)

    def finish(self, piece: Slice, progress: Progress) -> None:
        self.open.settle(piece.subtree, progress)
        self.open.save(self.task, NAME)
        if self.claimed.expired or not self.open.subtrees:
            self.claim()

    def claim(self) -> None:
        """A schedule is no better than the target, or than the bounds of an open subtree."""
        first, second = np.reshape([s.least for s in self.open.subtrees], (-1, 2)).T
        self.task.ledger.claim(NAME, self.open.target.lowest(Staircase.of(first, second)))
        self.claimed = Clock(0.5)


ENGINE = BottleneckFirst()
