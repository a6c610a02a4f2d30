"""The INSTANCE argument, and the options for reading it, which many commands share."""

import functools
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from milp_sched.errors import InputError

if TYPE_CHECKING:
    from milp_sched.problems import Instance

_SECTION = "Options for reading INSTANCE"


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=_SECTION)


def _switch(name: str, help: str) -> Any:
    return typer.Option(
        f"--{name}/--no-{name}", help=help, show_default=False, rich_help_panel=_SECTION
    )


_FORMATS = (
    "The layout, where the file leaves it open: jobs-by-machines, machines-by-jobs, "
    "taillard, ruiz, dd-ta, pairs, orlib, pyscheduling, liefooghe, carlier-neron, due-row, "
    "due-windows, wtsds, wt, sch, job-shop, flexible-job-shop, distributed, distributed-speeds, "
    "mansouri, tariffs, table or json."
)
_PROBLEMS = "flow-shop, job-shop, tafsp, hfs-assembly, hfs-sdst or hfs-group."
_OBJECTIVES = (
    "One to eight of makespan, flow_time, tardiness, earliness, "
    "earliness_tardiness, max_tardiness, tardy_jobs, setup_time, setup_cost, workload, "
    "max_workload, energy and energy_cost."
)
_BUFFERS = "Between operations: unlimited, blocking or no-wait."
_IDLE = "When a machine is on: makespan, factory, last or between."


def _has_user() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _ask_for_stages(headings: list[str]) -> list[str] | None:
    """One question about all the unclear columns. Any other answer leaves the usual refusal."""
    from milp_sched.cli.output import printable, say
    from milp_sched.io.job_tables.guessing.evidence import flags_for

    choices = {str(k): heading for k, heading in enumerate(headings, 1)}
    say("Which of these columns are the processing times of stages? The others are left out.")
    say("\n".join(f"  {k}  {printable(heading)}" for k, heading in choices.items()))
    say("Answer all, none, or numbers such as 1,2. If one is a due date or the like, press Enter.")
    words = sys.stdin.readline().lower().replace(",", " ").split()
    if words == ["all"]:
        words = list(choices)
    if words != ["none"] and not (words and choices.keys() >= set(words)):
        return None
    stages = [heading for k, heading in choices.items() if k in words]
    say(f"next time, give {flags_for(stages, [h for h in headings if h not in stages])}")
    return stages


def _read(
    source: Annotated[
        str,
        typer.Argument(
            metavar="INSTANCE",
            help="A JSON, CSV, xlsx or benchmark file, or the name of a bundled instance.",
        ),
    ],
    format: Annotated[str | None, _option("NAME", _FORMATS, "--format")] = None,
    problem: Annotated[str | None, _option("NAME", _PROBLEMS)] = None,
    objectives: Annotated[str | None, _option("A,B", _OBJECTIVES)] = None,
    buffers: Annotated[str | None, _option("RULE", _BUFFERS)] = None,
    buffer: Annotated[int | None, _option("N", "Places before each stage but the first.")] = None,
    factories: Annotated[int | None, _option("N", "How many factories there are.")] = None,
    speeds: Annotated[str | None, _option("1:1,2:4", "Speeds, each with its power factor.")] = None,
    power: Annotated[str | None, _option("5,4,5", "The machines' power at each stage.")] = None,
    idle_power: Annotated[str | None, _option("1,2,1", "Their power while idle.")] = None,
    idle: Annotated[str | None, _option("RULE", _IDLE)] = None,
    machines: Annotated[str | None, _option("2,3,1", "Machines at each stage.")] = None,
    permutation: Annotated[
        bool | None, _switch("permutation", "All stages follow one job order.")
    ] = None,
    anticipatory: Annotated[
        bool | None, _switch("anticipatory", "A setup may precede its job's arrival.")
    ] = None,
    product_order: Annotated[
        bool | None, _switch("product-order", "Parts start in their products' order.")
    ] = None,
    objective: Annotated[str | None, _option("NAME", "The cost of hfs-group.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet that holds the jobs.")] = None,
    setups: Annotated[
        list[str] | None, _option("FILE", "A table of setups. May be repeated.")
    ] = None,
    times: Annotated[
        list[str] | None, _option("A,B", "Columns of processing times, by heading or letter.")
    ] = None,
    column: Annotated[
        list[str] | None, _option("NAME=ROLE", "What a column holds, as in Termin=due.")
    ] = None,
    ignore: Annotated[list[str] | None, _option("NAME", "A column or sheet to leave out.")] = None,
    hidden: Annotated[
        str | None, _option("WHAT", "Hidden sheets, rows and columns: read or skip.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "A code page, such as cp1250.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark, . or ,")] = None,
    round: Annotated[int | None, _option("N", "Round all times to N decimals, 0 to 3.")] = None,
    number: Annotated[
        int | None, _option("K", "Which problem of a benchmark file, from 1.")
    ] = None,
    h: Annotated[
        float | None, _option("SHARE", "The due date of an sch file, as in 0.2.", "--h")
    ] = None,
    jobs: Annotated[int | None, _option("N", "The jobs in a wt file's problems.")] = None,
) -> "Instance":
    from milp_sched.io.instances import read

    if machines is not None and not re.fullmatch(r" *\d{1,7}( *[, ] *\d{1,7})* *", machines):
        raise InputError(f"--machines needs whole numbers, as in 2,3,1, not {machines!r}")
    if bad := [text for text in column or () if "=" not in text]:
        raise InputError(f"--column needs NAME=ROLE, as in Termin=due, not {bad[0]!r}")
    return read(
        source,
        format=format,
        problem=problem,
        objectives=objectives,
        buffers=buffers,
        buffer=buffer,
        factories=factories,
        speeds=speeds,
        power=power,
        idle_power=idle_power,
        idle=idle,
        machines=None if machines is None else list(map(int, re.findall(r"\d+", machines))),
        permutation=permutation,
        anticipatory=anticipatory,
        product_order=product_order,
        objective=objective,
        sheet=sheet,
        setups=setups,
        times=",".join(times) if times else (),
        columns=dict(text.rsplit("=", 1) for text in column or ()),
        ignore=ignore or (),
        _ask=_ask_for_stages if _has_user() else None,
        hidden=hidden,
        encoding=encoding,
        decimal=decimal,
        round=round,
        number=number,
        h=h,
        jobs=jobs,
    )


def _require_apart(output: str, inputs: list[str]) -> None:
    for path in inputs:
        with suppress(OSError):  # one of them is no file
            if os.path.samefile(output, path):
                raise InputError(f"{output}: is also an input and would be lost; give another name")


class ModelFile(NamedTuple):
    path: str
    objectives: str | None
    """The names of those to keep, if not all."""


def _read_unless_model(source: str, **options: Any) -> "Instance | ModelFile":
    from milp_sched.io.model_files import model_suffix
    from milp_sched.io.options import refuse

    if model_suffix(source) is None or options["format"] is not None:
        return _read(source, **options)
    objectives = options.pop("objectives")
    refuse("a model's file", **options)
    return ModelFile(source, objectives)


def takes_instance_or_model(command: Callable[..., None]) -> Callable[..., None]:
    """As `takes_instance`, but an LP, MPS, MOP or MathOptFormat file is passed as a ModelFile."""
    return takes_instance(command, _read_unless_model)


def takes_instance(
    command: Callable[..., None], read: Callable[..., Any] = _read
) -> Callable[..., None]:
    """Replace a command's first parameter with those of `_read`, and pass it the instance.

    A command with a parameter `source` also gets the INSTANCE argument as it was typed.
    """
    argument, *options = inspect.signature(_read).parameters.values()
    own = list(inspect.signature(command).parameters.values())[1:]
    wants_source = any(p.name == "source" for p in own)
    own = [p for p in own if p.name != "source"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (argument, *own, *options)]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        reading = {p.name: values.pop(p.name) for p in (argument, *options)}
        if values.get("output") and not values.get("resume"):
            _require_apart(values["output"], [reading["source"], *(reading["setups"] or ())])
        values |= {"source": reading["source"]} if wants_source else {}
        command(read(**reading), **values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
