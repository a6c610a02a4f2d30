"""Tasks on a Dask scheduler. Tasks and results travel with the messages, not through files."""

import logging
from collections.abc import Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from milp_sched.errors import InputError
from milp_sched.study.tasks import Outcome, Task, execute
from milp_sched.study.workers import Outcomes

_CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Each outcome as soon as it is there. Dask gives a dead worker's task to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'milp-sched[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            logging.getLogger("milp_sched").warning("%s has no workers yet; waiting.", address)
        waiting, sent, arrivals = iter(tasks), {}, distributed.as_completed(loop=client.loop)

        def send(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(execute, task, pure=False)
                sent[future.key] = task
                arrivals.add(future)

        send(max(256, 4 * threads))  # enough to keep all busy, without every instance at once
        for future in arrivals:
            yield sent.pop(future.key), _outcome(future, address)
            future.release()
            send(1)


def _outcome(future: Any, address: str) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker as error:
        return Outcome(error=f"its worker died {error.allowed_failures + 1} times")
    except (CancelledError, OSError) as error:
        kept = "finished runs are kept, so run the study again"
        raise InputError(f"{address}: the scheduler was lost ({error}); {kept}") from None
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")
