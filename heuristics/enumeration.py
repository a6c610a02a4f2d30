"""The encoding's own front: the best that any search on its chromosomes could find."""

import math
from typing import TYPE_CHECKING, Any

from milp_sched.errors import InputError
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.search import Search
from milp_sched.shop.instance import Instance

if TYPE_CHECKING:
    from milp_sched.fronts.front import Front

OPERATIONS = 5 * 10**9
"""The most that is decoded unless the user allows more: about half a minute's work."""
OPERATIONS_A_BATCH = 2**20


def encoding_front(
    instance: Instance,
    *,
    rule: str = "fifo",
    optimal_timing: bool | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> "Front":
    """Decode every chromosome, for the best front that any search on the encoding can find.

    It refuses at once if there are too many, or more than `evaluations` where that is given.
    `options["exhausted"]` is False if the time limit or Ctrl-C ended it early.
    """
    from milp_sched.heuristics.run import heuristic_front

    timing: dict[str, Any] = {} if optimal_timing is None else {"optimal_timing": optimal_timing}
    return heuristic_front(
        instance,
        "enumerate",
        rule=rule,
        time_limit=time_limit,
        evaluations=evaluations,
        threads=threads,
        progress=progress,
        **timing,
    )


def chromosomes(encoding: Encoding, allowed: int | None) -> int:
    """How many there are, if that is few enough."""
    most = allowed or OPERATIONS // max(20, encoding.operations)
    # The orders of the items alone settle it for a large instance, whose full count is slow.
    digits = math.lgamma(min(encoding.size.items, encoding.size.jobs) + 1) / math.log(10)
    if digits < 300:
        count = encoding.count()
        if count <= most:
            return count
        digits = math.log10(count)
    amount = f"{count:,}" if digits < 15 else f"at least 10^{int(digits)}"
    raise InputError(
        f"the encoding has {amount} chromosomes here, too many to enumerate; "
        f"the limit is {most:,}, which `evaluations` can raise"
    )


def run(search: Search, settings: object) -> None:
    batch = min(2**14, 1 + OPERATIONS_A_BATCH // search.encoding.operations)
    for genes in search.encoding.everything(batch):
        search.evaluate(genes)
