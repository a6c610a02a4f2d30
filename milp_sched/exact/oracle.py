"""The one kind of subproblem that drivers pose, and the reply of whatever solves it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from milp_sched.clock import Clock
from milp_sched.exact.ledger import Solutions
from milp_sched.exact.solvers import Ending
from milp_sched.exact.staircase import FAR


class Query(NamedTuple):
    """Minimise `slope` × T + `weight` × cost, over solutions with makespan <= T in `first`..`last`.

    With no slope, this is the textbook ε-constraint subproblem.
    """

    first: int = -FAR
    last: int = FAR
    slope: float = 0
    weight: float = 1


SHORTEST = Query(slope=1, weight=0)


class Reply(NamedTuple):
    ending: Ending
    bound: float = -math.inf
    """A lower bound on the query's value, as the solver gave it."""
    found: Sequence[Solutions] = ()
    """Solutions that have passed the checker, the best last."""


class Oracle(Protocol):
    name: str
    versions: Mapping[str, str]
    exact: bool
    """Whether it reasons in whole numbers. If not, "infeasible" is put to it a second time."""

    def doubt(self, value: float) -> str | None:
        """Why its bounds near `value` cannot be trusted, if they cannot."""

    def solve(self, query: Query, known: float, clock: Clock, second_try: bool) -> Reply:
        """Answer the query. A solution of the value `known` exists, unless that is infinite."""
