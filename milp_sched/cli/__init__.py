"""The command line: a thin layer over the Python API."""

import atexit
import errno
import gc
import io
import logging
import os
import pkgutil
import sys
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, TextIO

import typer

from milp_sched.cli import commands
from milp_sched.cli.help import Command
from milp_sched.cli.output import BAD_INPUT, INTERRUPTED, say_wrapped
from milp_sched.errors import InputError
from milp_sched.io.files import protecting_inputs
from milp_sched.runtime.signals import sigterm_as_ctrl_c

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"milp-sched {version('milp-sched')}")
        raise typer.Exit


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed log must not end the run
            say_wrapped(self.format(record))


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Exact and heuristic Pareto fronts for flow shops, job shops and assembly."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_top,
        epilog="`milp-sched COMMAND --help` shows a command's examples and options.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        function = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        summary = (function.__doc__ or "").partition("\n")[0]
        app.command(cls=Command, short_help=summary)(function)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit with its code."""
    if arguments is None:
        # Importing the solvers makes many objects that live for good. Left alone, the garbage
        # collector spends a third of a short run on them, at start-up and again at exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("milp_sched"), _Saying()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with sigterm_as_ctrl_c(), protecting_inputs():
            _run(arguments)
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def _run(arguments: list[str] | None) -> None:
    try:
        try:
            build_app()(arguments, prog_name="milp-sched")
        finally:
            if sys.stdout:  # at exit, a failure could no longer be reported
                sys.stdout.flush()
    except InputError as error:
        _fail(str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _discard(sys.stdout)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _discard(sys.stdout)
        _fail(f"{error.filename or 'the output'}: cannot be written: {error.strerror}")


def _fail(message: str) -> None:
    try:
        say_wrapped(f"error: {message}")
    except OSError:
        _discard(sys.stderr)
    sys.exit(BAD_INPUT)


def _discard(stream: TextIO) -> None:
    """Drop what the stream still holds, which Python would try to write again at exit."""
    with suppress(io.UnsupportedOperation):
        number = stream.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), number)
