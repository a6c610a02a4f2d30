"""What `exact` tells its user during a long run: whether to wait, and how to stop."""

import math
import shlex

from milp_sched.cli.keeping import Keeper
from milp_sched.cli.output import say_wrapped
from milp_sched.engines.choice import final_jobs, reach
from milp_sched.fronts.front import Front

_NEARLY_CLOSED = 0.02
"""A run with no more than this gap may well close it, whatever the shop's size."""
_STALLED = 60.0
"""The fewest seconds without gain after which a run has stalled."""
_GAIN = 0.9
"""A gap has narrowed once it has fallen to this share of what it was."""


def out_of_reach(front: Front) -> str | None:
    """Why a proof is unlikely, if both the shop's size and the run so far say so."""
    if front.of_model:
        return None
    kind, counted, usual, most = reach(front.instance)
    size, gap = final_jobs(front.instance.shop), front.gap
    whole = front.options.get("method") != "weighted-sum" and not front.options.get("weights")
    nearly = (gap is not None and gap <= _NEARLY_CLOSED) or 2 * _proven(front) > len(front)
    if size <= most or nearly or not whole:
        return None
    return (
        f"A proof is very likely out of reach. In {kind}, proofs usually finish up to about "
        f"{usual} {counted}, and this one has {size:,}. {_so_far(front)}"
    )


def _proven(front: Front) -> int:
    return sum(point.proven for point in front)


def _so_far(front: Front) -> str:
    if not front.points:
        return "No schedule has been found so far."
    gap = "" if front.gap is None else f", and the gap is {front.gap:.1%}"
    return f"So far {_proven(front):,} of {len(front):,} points are proven{gap}."


class Adviser:
    """Is shown the result as it grows. It gives its advice once, and with no `-o` keeps a copy."""

    def __init__(self, source: str, output: str | None, time_limit: float | None) -> None:
        self.keeper = Keeper(source) if output is None else None
        self._output, self._limited = output, time_limit is not None
        self._advised, self._said = False, ""
        self._proven, self._gap, self._gained_at = -1, math.inf, 0.0

    def __call__(self, front: Front) -> None:
        ending = "note: Ctrl-C ends the run and prints what it has found."
        if self.keeper:
            self.keeper.keep(front)
        if path := self.keeper.path if self.keeper else self._output:
            ending += f" The result is saved in {shlex.quote(str(path))} as it grows."
        open_question = front.status == "partial" and not self._advised
        if cause := open_question and (out_of_reach(front) or self._stalled(front)):
            self._advised = True
            say_wrapped(f"note: {cause} {self._alternatives(front)}")
        if cause or ending != self._said:
            self._said = ending
            say_wrapped(ending)

    def _stalled(self, front: Front) -> str | None:
        """It has, if the later half of its time proved no point and hardly narrowed the gap."""
        proven, gap = _proven(front), 1.0 if front.gap is None else front.gap
        if proven > self._proven or gap <= _GAIN * self._gap:
            self._proven, self._gap, self._gained_at = proven, gap, front.seconds
        idle = front.seconds - self._gained_at
        if idle < max(_STALLED, self._gained_at):
            return None
        return (
            f"The last {idle:.0f} s have proved no further point, and hardly narrowed the gap. "
            f"A proof may still come soon, or take far longer. {_so_far(front)}"
        )

    def _alternatives(self, front: Front) -> str:
        hints = []
        if front.points and not front.of_model:
            hints.append("Every point found has a checked schedule that you can use.")
        if not self._limited:
            hints.append("--time-limit S ends a run by itself.")
        if front.options.get("solver", "auto") != "auto":
            hints.append("The default solver is usually the quickest.")
        if not front.of_model:
            hints.append("`milp-sched heuristic` spends all its time on better schedules.")
        return " ".join(hints)
