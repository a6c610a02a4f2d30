"""A pool of worker processes on this machine.

Each worker is fed through a pipe of its own, and leads a process group. So a user's script needs no
`__main__` guard, a worker that dies takes only its own item with it, and neither a worker nor a
program that it starts outlives the pool, even after kill -9. The pools of multiprocessing and loky
keep neither of the last two promises.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO, TypeVar

from milp_sched.runtime.processes import kill_group, new_group
from milp_sched.runtime.threads import in_background, thread_pool

Item = TypeVar("Item")
Result = TypeVar("Result")

_ATTEMPTS = 2
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class WorkerDied(Exception):
    """Each worker that was given the item has died."""


def call_each(
    function: Callable[[Item], Result], items: Sequence[Item], count: int, path: Sequence[str]
) -> Generator[tuple[Item, Result | WorkerDied], None, None]:
    """Each item with its result, as soon as one of `count` workers has it.

    The function must raise nothing. The workers import from `path`, and end with the generator.
    """
    waiting: SimpleQueue[Item] = SimpleQueue()
    done: SimpleQueue[tuple[Item, Result | WorkerDied]] = SimpleQueue()
    for item in items:
        waiting.put(item)

    def feed(worker: _Worker) -> None:
        with suppress(Empty):
            while not worker.dismissed:
                item = waiting.get_nowait()
                done.put((item, worker.call(function, item)))
        worker.end_process()

    workers = [_Worker(path) for _ in range(min(count, len(items)))]
    with thread_pool(len(workers)) as threads:
        try:
            for worker in workers:
                threads.submit(feed, worker)
            for _ in items:
                yield _next(done)
        finally:
            for worker in workers:
                worker.dismiss()


def _next(queue: SimpleQueue[Item]) -> Item:
    """On Windows, Ctrl-C cannot end a wait that has no time limit."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=0.2)


class _Worker:
    """The pool's end of a worker process, which is started again if it dies."""

    def __init__(self, path: Sequence[str]) -> None:
        self.dismissed = False
        self._command = [sys.executable, "-c", _START, *path]
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def call(self, function: Callable[[Item], Result], item: Item) -> Result | WorkerDied:
        for _ in range(_ATTEMPTS):
            try:
                process = self._started()
                assert process.stdin and process.stdout
                pickle.dump((function, item), process.stdin)
                process.stdin.flush()
                result: Result = pickle.load(process.stdout)
                return result
            except Exception as error:
                code = self.end_process()
                cause = str(error) if code is None else f"exit code {code}"
        return WorkerDied(f"its worker died {_ATTEMPTS} times ({cause})")

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.dismissed:
                raise OSError("the pool has ended")
            self._process = self._process or subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **new_group()
            )
            return self._process

    def end_process(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            kill_group(process.pid)
        return process.wait()

    def dismiss(self) -> None:
        with self._lock:
            self.dismissed = True
            if self._process:
                kill_group(self._process.pid)


def serve() -> None:
    """The worker's end: make each call that comes in, until the pool goes away."""
    gc.set_threshold(100_000)  # importing the solvers makes many objects that live for good
    inbox, outbox = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    # A user's function may read and print, but not in the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: SimpleQueue[Any] = SimpleQueue()
    in_background(lambda: _listen(inbox, calls))
    with suppress(BrokenPipeError):
        while True:
            function, item = calls.get()
            result = function(item)
            sys.stdout.flush()
            pickle.dump(result, outbox)
            outbox.flush()


def _listen(inbox: BinaryIO, calls: SimpleQueue[Any]) -> None:
    """Runs beside the call, so that a killed pool leaves no worker behind."""
    try:
        while True:
            calls.put(pickle.load(inbox))
    finally:
        kill_group(os.getpid())
