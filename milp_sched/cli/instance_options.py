"""The INSTANCE argument, and the options for reading it, which many commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from milp_sched.problems import Instance


def _read(
    source: Annotated[
        str, typer.Argument(metavar="INSTANCE", help="A file, or the name of a bundled instance.")
    ],
) -> "Instance":
    from milp_sched.io.instances import read

    return read(source)


def takes_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter with those of `_read`, and pass it the instance."""
    argument, *options = inspect.signature(_read).parameters.values()
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (argument, *own, *options)]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        instance = _read(**{p.name: values.pop(p.name) for p in (argument, *options)})
        command(instance, **values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
