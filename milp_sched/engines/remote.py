"""Running one piece of a proof on a Dask worker. All that it needs travels with the message."""

import hashlib
import uuid
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from milp_sched.engines import COMPILED
from milp_sched.engines.base import Task
from milp_sched.errors import InputError
from milp_sched.fronts.front import Round
from milp_sched.problems import Instance
from milp_sched.proof.ledger import Ledger, Solutions
from milp_sched.proof.oracle import Oracle
from milp_sched.proof.remote import remote_oracles
from milp_sched.proof.staircase import Staircase
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.cluster import ClusterLost, Connection, Worker
from milp_sched.runtime.kernel_cache import source_stamp
from milp_sched.runtime.pool import WorkerDied
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.timing import Curve, timings

_caches: dict[str, dict[Any, Any]] = {}
"""On a worker, the `cache` of the latest run, by the name of that run."""


class _Request(NamedTuple):
    piece: Callable[[Task], Any]
    instance: Instance
    ledger: Ledger
    memory: int
    """For the whole worker."""
    run: str
    source: str


class _Reply(NamedTuple):
    result: Any
    schedules: list[tuple[Ints, Ints, Ints]]
    claims: dict[str, Staircase]
    notes: list[str]
    trace: list[Round]


class Cluster:
    """If the scheduler is lost, the pieces run on this machine instead."""

    def __init__(self, address: str, memory: int) -> None:
        self.address, self.memory, self.connection = address, memory, Connection(address)
        self.name, self.lost = uuid.uuid4().hex, False

    @property
    def workers(self) -> int:
        return self.connection.threads

    def close(self) -> None:
        if not self.lost:
            self.connection.tell_every_worker(partial(_release, self.name))
        self.connection.close()

    def run(self, piece: Callable[[Task], Any], task: Task) -> Any:
        """The piece's result. Its schedules are checked here again, and entered with its claims."""
        if not self.lost:
            try:
                reply = self._ask(piece, task)
            except WorkerDied:
                task.note("a piece of the proof ran on this machine, since its workers kept dying")
            except ClusterLost:
                self.lost = True
                task.note(f"the cluster at {self.address} was lost, so this machine went on alone")
            else:
                task.offer(Schedule(task.instance, *grids) for grids in reply.schedules)
                for engine, bound in reply.claims.items():
                    task.ledger.claim(engine, bound)
                for note in reply.notes:
                    task.note(note)
                task.trace.extend(reply.trace)
                return reply.result
        return piece(task)

    def oracles(self, make: Callable[[], Oracle], task: Task) -> list[Oracle]:
        """As many as the task's driver can use, each solving its queries on some worker."""

        def recheck(found: Solutions) -> list[Curve]:
            schedule = found.at(int(found.first[-1]))
            return timings(Schedule(task.instance, *schedule.tables))

        oracles = remote_oracles(self.connection, task, make, recheck)
        return oracles if task.wants_whole_front else oracles[:1]

    def _ask(self, piece: Callable[[Task], Any], task: Task) -> _Reply:
        ledger = task.ledger.frozen()
        request = _Request(piece, task.instance, ledger, self.memory, self.name, _source())
        return self.connection.call(partial(_serve, request), task.clock)


@cache
def _source() -> str:
    """Pieces mean the same only to the same code."""
    stamps = (source_stamp(f"milp_sched.engines.{name}") for name in COMPILED.values())
    return hashlib.sha256("".join(stamps).encode()).hexdigest()


def _release(run: str) -> None:
    _caches.pop(run, None)


def _serve(request: _Request, worker: Worker) -> _Reply:
    """On the worker."""
    if request.source != _source():
        raise InputError(f"the worker {worker.address} has another release of milp-sched")
    for run in set(_caches) - {request.run}:
        _release(run)
    task = Task(
        instance=request.instance,
        ledger=request.ledger.frozen(),
        clock=worker.clock,
        memory=request.memory // worker.threads,
        cache=_caches.setdefault(request.run, {}),
    )
    result = request.piece(task)
    known = set(request.ledger.solutions())
    found = [new.at(int(new.first[-1])) for new in task.ledger.solutions() if new not in known]
    grids = [schedule.tables for schedule in found]
    return _Reply(result, grids, task.ledger.claims, task.notes, task.trace)
