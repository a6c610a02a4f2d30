"""Solvers work in threads of their own, so that the main one can hear Ctrl-C and save progress."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager

from milp_sched.clock import Clock
from milp_sched.errors import InputError
from milp_sched.exact.ledger import Ledger


@contextmanager
def beside(clock: Clock, notes: list[str], lanes: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Run each lane in a thread while inside. On leaving, stop their `clock` and wait for them."""

    def guarded(lane: Callable[[], object]) -> None:
        try:
            lane()
        except Exception as error:  # what has been found must still be reported
            notes.append(f"an engine failed: {type(error).__name__}: {error}")

    threads = [threading.Thread(target=guarded, args=(lane,), daemon=True) for lane in lanes]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        clock.stop()
        for thread in threads:
            if thread.is_alive():
                thread.join()


def supervise(
    clock: Clock,
    notes: list[str],
    work: Callable[[Clock], object],
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Do the work, calling `meanwhile` now and then. Ctrl-C is raised once the work has stopped."""
    own, ended, refusals = clock.slice(), threading.Event(), []

    def lane() -> None:
        try:
            work(own)
        except InputError as refusal:
            refusals.append(refusal)
        finally:
            ended.set()

    with beside(own, notes, [lane]):
        while not ended.wait(0.1):
            meanwhile()
    if refusals:
        raise refusals[0]


def describe(ledger: Ledger, rounds: Sized) -> str:
    upper = ledger.upper
    proven = ledger.proven(upper.makespans, upper.costs).sum()
    return f"points found {len(upper)}, proven {proven}, subproblems done {len(rounds)}"


def early_end(interrupted: bool, clock: Clock) -> str | None:
    if interrupted:
        return "stopped by Ctrl-C"
    return "stopped at the time limit" if clock.expired else None
