"""A line on standard error that shows a long run is alive."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO


@contextmanager
def ticker(describe: Callable[[], str], enabled: bool = True) -> Iterator[None]:
    """While inside, show the elapsed time and `describe()`. Short runs show nothing.

    `describe` is called from another thread. A terminal gets one line that is kept up to date,
    and a log gets a new line at growing intervals.
    """
    if not enabled:
        yield
        return
    done = threading.Event()
    with ExitStack() as stack:
        stream = sys.stderr
        if sys.__stderr__ and stream is sys.__stderr__:
            # Pyomo redirects the standard descriptors during a solve, so keep a private one.
            stream = stack.enter_context(open(os.dup(stream.fileno()), "w", errors="replace"))
        thread = threading.Thread(target=_tick, args=(describe, stream, done), daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def _tick(describe: Callable[[], str], stream: TextIO, done: threading.Event) -> None:
    began, pause, line = time.monotonic(), 2.0, ""
    live = stream.isatty()
    with suppress(OSError):  # a closed log must not end the run
        while not done.wait(pause):
            line = f"{time.monotonic() - began:.0f} s: {describe()}"
            if live:
                line = line[: shutil.get_terminal_size().columns - 1]
            stream.write(f"\r{line}\x1b[K" if live else f"{line}\n")
            stream.flush()
            pause = 0.5 if live else min(pause * 1.5, 60)
        if live and line:
            stream.write("\r\x1b[K")
            stream.flush()
