"""`--verify`: a second proof of a front, by an engine that had no part in the first."""

from collections.abc import Callable
from dataclasses import replace

from milp_sched.engines import find_engine, require_taken
from milp_sched.engines.base import Engine
from milp_sched.engines.choice import ONE_FAMILY, second_opinions
from milp_sched.errors import InputError
from milp_sched.exact.outcome import Reporter

Prove = Callable[[Reporter, Engine], None]

_SHARED = {
    ONE_FAMILY: "their tables and bounds",
    frozenset({"bottleneck", "cpsat"}): "CP-SAT and its settings",
    frozenset({"tariff", "highs"}): "HiGHS and its settings",
    frozenset({"assignment", "cpsat"}): "the assignment relaxation, CP-SAT and its settings",
    frozenset({"slots", "cpsat"}): "CP-SAT and its settings",
}


def verify_front(reporter: Reporter, prove: Prove) -> None:
    """Give a second engine the schedules but none of the bounds, and see if it agrees.

    Unless the user has named it, one that gives up with time to spare makes way for the next.
    """
    task, wanted, first = reporter.task, reporter.options.verify, reporter.front()
    if first.status == "partial":
        task.notes.append("not verified: the front is not proved")
        return
    provers = set(first.solver.split("+"))
    choices = [wanted] if isinstance(wanted, str) else second_opinions(task, provers)
    if not (names := [name for name in choices if name not in provers]):
        task.notes.append(f"not verified: {first.solver} cannot be its own second opinion")
        return
    reasons = []
    for name in names:
        try:
            if _settles(reporter, name, provers, prove):
                return
            reasons.append(f"{name} found nothing better, but did not finish")
        except InputError as error:
            reasons.append(str(error))
        if task.clock.expired:
            break
    task.notes.extend(f"not verified: {reason}" for reason in reasons)


def _settles(reporter: Reporter, name: str, provers: set[str], prove: Prove) -> bool:
    """Whether that engine confirms the front or refutes it."""
    task, options = reporter.task, reporter.options
    driver = options.driver(task.instance.shop)
    second = replace(task, ledger=task.ledger.blank(), driver=driver, records={})
    engine = find_engine(name, options.model)
    require_taken(engine, second)
    second.ledger.offer(task.ledger.solutions())
    check = replace(reporter, task=second, finished=False)
    try:
        prove(check, engine)
    finally:
        task.ledger.offer(second.ledger.solutions())

    if task.ledger.discredited:
        reporter.verified_by = None
        for claimant, bound in second.ledger.claims.items():
            task.ledger.claim(claimant, bound)
        return True
    if check.front().status == "partial":
        return False
    reporter.verified_by = name
    if engine.covers:
        task.notes.append(f"verified by {name}: {engine.covers}")
    for other in sorted(provers):
        if shared := _SHARED.get(frozenset({name, other})):
            task.notes.append(f"{name} is no independent check of {other}: they share {shared}")
    return True
