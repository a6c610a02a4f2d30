"""Branch and bound on both objectives at once, for any that never fall with time.

Every operation can start as early as possible, so only the order of work on each machine matters. A
node is a partial schedule. Its first child runs some job next on some machine, and its second bans
that until the machine has run something else. So no schedule is lost, whatever the setups are.

A node is dropped if a known schedule weakly dominates its bounds, or if an earlier node has placed
the same operations at least as well. Whatever completes the later node then completes the earlier
one. If the earlier node bans that completion, the schedule lies still earlier in the tree. So of
all schedules that reach a point of the front, the first in the tree is never dropped. This also
holds on several cores, because "earlier" is a place in the tree and not the time of a visit.

An unfinished depth-first search proves very little. So a sixth of the time goes to a *target*,
which is a front much better than the known one. The search for schedules that beat it soon ends.
The target, with any schedules found, is then a lower front, and the next is set closer to the known
one. Real-valued costs within 1.25e-7 count as equal, and the bounds allow for that.

`data` turns a shop into the arrays of `state`. `tables` solves each machine alone for every set of
jobs, `bounds` and `dominance` prune the nodes of `search`, and `tree` searches one of the
`subtrees` for a while. Such pieces share a `workspace` and a `store`.

Half of the memory goes to the tables, and half to the stores of nodes. A time limit cannot cut
short the first listing of the sets of jobs.
"""

from operator import attrgetter

import numpy as np

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.bounds import lower_front
from milp_sched.engines.branch.data import FORMULAS, useful_machines
from milp_sched.engines.branch.subtrees import OpenList, Progress
from milp_sched.engines.branch.tree import PROOF, Slice
from milp_sched.engines.branch.workspace import Workspace, slice_seconds
from milp_sched.engines.pieces import run_pieces
from milp_sched.models import windows
from milp_sched.proof.staircase import Staircase
from milp_sched.shop.grid import Grid
from milp_sched.shop.objectives import CERTAIN
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

_MOST_JOBS = 20
_MOST_OPERATIONS = 1000
_MOST_KINDS = 100
_MOST_LOADS = 2**23
_TARGETS = 32
_BOUNDING_SHARE = 0.2
"""The time for the searches that raise the lower front, as a share of the time for the proof."""


class BranchAndBound(CompiledEngine):
    name = "branch"
    samples = ({"problem": "hfs-sdst", "machines": [1], "jobs": [{"times": [1]}]},)
    in_pieces = True
    scope = Scope(
        {Rule.PARALLEL, Rule.SKIPS, Rule.UNRELATED, Rule.INELIGIBLE, Rule.DOWN, Rule.BLOCKING}
        | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.MACHINE_SETUPS, Rule.GROUPS}
        | {Rule.PERMUTATION, Rule.RELEASE, Rule.TRANSPORT, Rule.PRECEDENCE, Rule.ASSEMBLY},
        FORMULAS.keys() & CERTAIN,
        FORMULAS,
    )

    def limit(self, shop: Grid) -> str | None:
        (jobs, stages), families = shop.times.shape, shop.setups.shape[1]
        # In both mixes, a schedule may have no order in which its operations can be appended.
        if shop.permutation and len(shop.precedences):
            return "does not know permutation together with parts or after"
        if {Rule.BLOCKING, Rule.TRANSPORT} <= shop.rules and not shop.permutation:
            return "does not know blocking together with transport"
        small = jobs <= _MOST_JOBS and shop.times.size <= _MOST_OPERATIONS
        kinds = sum(len(dict(machines)) for machines in useful_machines(shop)) if small else 0
        if not small or kinds * families << jobs > _MOST_LOADS:
            return f"lists every set of jobs, and {jobs:,} jobs at {stages:,} stages are too many"
        if families > _MOST_JOBS:
            return f"takes at most {_MOST_JOBS} families"
        if kinds > _MOST_KINDS + stages:
            return (
                f"takes at most {_MOST_KINDS} machines that differ from the others of their stage"
            )
        power = sum(table.sum() for table in (shop.power, shop.idle_power) if table is not None)
        if 2 * power * windows.horizon(shop) >= 2**52:
            return "cannot count so much energy exactly"
        return None

    def search(self, task: Task) -> None:
        shared = Workspace.of(task, task.memory // 2)
        if shared.most_ticks < 1:
            task.notes.append("branch and bound needs more memory for its tables")
            return
        trees = _Trees(task, OpenList.restore(task, self.name, shared.data.machines))
        run_pieces(task, trees.next_slice, trees.finish)


class _Trees:
    """The search for the proof, and with a little of the time, those that raise the lower front.

    The k-th of these searches below a target k / `_TARGETS` of the way from an ideal point to the
    upper front. Only the proof's open subtrees are saved, since the others end in claims.
    """

    def __init__(self, task: Task, proof: OpenList) -> None:
        self.task, self.ideal = task, lower_front(task.instance.grid)
        self.open, self.bounding, self.spent = {PROOF: proof}, 0, 0.0
        self._begin_bounding()

    def _begin_bounding(self) -> None:
        """The next search, passing over targets that the lower front has reached."""
        ledger, x, y = self.task.staircases, self.ideal.first[0], self.ideal.second[-1]
        while (number := self.bounding + 1) < _TARGETS:
            self.bounding, share, upper = number, number / _TARGETS, ledger.upper
            first = np.ceil(x + share * (upper.first - x))
            target = Staircase.of(first, y + share * (upper.second - y))
            corners = np.append(target.first, ledger.lower.first)
            if (ledger.lower(corners) < target(corners) - ledger.slack).any():
                self.open[number] = OpenList(target)
                return

    def next_slice(self) -> Slice | None:
        proof = self.open.get(PROOF)
        if proof is None:
            return None
        is_due = self.spent < _BOUNDING_SHARE * proof.seconds or not proof.waiting
        bounding = self.open.get(self.bounding)
        can_bound = bounding is not None and bounding.waiting and proof.seconds > 0
        tree = self.bounding if can_bound and is_due else PROOF
        if not (subtrees := self.open[tree]).waiting:
            return None
        subtree = subtrees.take(attrgetter("path"))
        return Slice(subtree, subtrees.target, tree, self.task.memory, slice_seconds(self.task))

    def finish(self, piece: Slice, progress: Progress) -> None:
        subtrees, ledger = self.open[piece.tree], self.task.staircases
        subtrees.settle(piece.subtree, progress)
        if not subtrees.subtrees:  # a schedule that beat the target would lie in an open subtree
            ledger.claim("branch", self.open.pop(piece.tree).target.raised(-ledger.precision))
        if piece.tree == PROOF:
            subtrees.save(self.task, "branch")
            return
        self.spent += progress.seconds
        if not subtrees.subtrees:
            self._begin_bounding()


ENGINE = BranchAndBound()
