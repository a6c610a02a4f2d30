"""Instances from and to files. docs/file-reference.md describes the layouts and options."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

from milp_sched.errors import InputError, located, unknown
from milp_sched.generators import instance_classes
from milp_sched.io import benchmarks
from milp_sched.io.benchmark_energy import tariff_files, tariffs
from milp_sched.io.benchmark_layouts import LAYOUTS, as_flow_shop
from milp_sched.io.bundled import bundled_files
from milp_sched.io.files import PathLike, suffix_among
from milp_sched.io.job_tables.guessing.headings import is_heading
from milp_sched.io.job_tables.reader import read_table
from milp_sched.io.job_tables.writer import write_csv, write_xlsx
from milp_sched.io.json_files import parse_json, write_json
from milp_sched.io.model_files import model_suffix
from milp_sched.io.model_results import NOT_OF_THE_INSTANCE, is_model_record
from milp_sched.io.options import Ask, TableOptions, makes_general, refuse, settle
from milp_sched.io.results import FORMAT
from milp_sched.io.rounding import require_decimals, rounded
from milp_sched.io.shop_options import shop_settings
from milp_sched.io.summary import summary
from milp_sched.io.tables.hidden import CHOICES
from milp_sched.io.tables.sheets import (
    Source,
    log,
    read_sheets,
    tell,
    text_sheets,
    title,
    workbook_sheets,
)
from milp_sched.io.tables.workbooks import is_workbook
from milp_sched.io.text import Unclear, decode, read_bytes
from milp_sched.papers.general_form import general_settings
from milp_sched.problems import PROBLEMS, Instance, from_dict
from milp_sched.shop.instance import require_instance

FORMATS = ["json", "table", *LAYOUTS, "tariffs"]
_BY_SUFFIX = {".json": "json", ".csv": "table", ".tsv": "table"}


def read(
    source: "Source | Instance",
    *,
    format: str | None = None,
    problem: str | None = None,
    objectives: str | Sequence[str] | None = None,
    buffers: str | None = None,
    buffer: int | None = None,
    factories: int | None = None,
    speeds: str | Mapping[float, float] | Sequence[Any] | None = None,
    power: str | float | Sequence[float] | None = None,
    idle_power: str | float | Sequence[float] | None = None,
    idle: str | None = None,
    machines: int | Sequence[int] | None = None,
    permutation: bool | None = None,
    anticipatory: bool | None = None,
    product_order: bool | None = None,
    objective: str | None = None,
    sheet: str | None = None,
    setups: "Source | Sequence[Source] | None" = None,
    times: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] = (),
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    round: int | None = None,
    number: int | None = None,
    h: float | None = None,
    jobs: int | None = None,
    _ask: Ask | None = None,
) -> Instance:
    """The instance in a file, a saved result, a DataFrame or a dict of them, or a bundled one.

    The source may also be an instance, to which the options are then applied.
    The layout and the problem are inferred where the file settles them. The logger `milp_sched`
    says how the file was read (info), and what was left out or assumed (warning).

    Args:
        format: `json`, `table`, the way a table runs, or the layout of a benchmark.
        problem, machines, permutation, anticipatory, product_order, objective: as in an
            instance's JSON, in place of what the file says. One count of machines serves all.
        objectives, buffers, factories, idle: as in the JSON of a `flow-shop` or a `job-shop`. These
            and the next four turn any other problem into a `flow-shop`.
        buffer: the places in front of every stage but the first.
        speeds: each speed with its power factor, as `{1: 1, 2: 4}` or `"1:1,2:4"`.
        power, idle_power: one for all machines, or one for each stage or machine of a job shop.
        sheet: the sheet that holds the jobs.
        setups: one or more tables of setups.
        times: the columns that hold processing times, where their headings do not show it.
        columns: the role of each column whose heading is not understood, as `{"Termin": "due"}`.
        ignore: columns and sheets to leave out.
        hidden: `read` or `skip`, for a workbook with hidden sheets, rows or columns.
        encoding, decimal: the code page and the decimal mark, where the file does not show them.
        round: round every time to so many decimals, from 0 to 3. No processing time becomes 0.
        number: which problem of a benchmark file, from 1.
        h: the common due date of an `sch` file, as a share of the total time.
        jobs: the number of jobs in each problem of a `wt` file.
    """
    settings = {
        "machines": None if machines is None else _counts(machines),
        "permutation": permutation,
        "anticipatory": anticipatory,
        "product_order": product_order,
        "objective": objective,
    }
    settings = {name: value for name, value in settings.items() if value is not None}
    stages = map(str.strip, times.split(",")) if isinstance(times, str) else times
    said = dict.fromkeys(stages, "time") | dict(columns or {})
    roles = {str(name): role for name, role in said.items()}
    orientation = format if format in benchmarks.ORIENTATIONS else None
    table = TableOptions(
        sheet, _many(setups), roles, _many(ignore), decimal, hidden, encoding, orientation, _ask
    )
    for kind, value, choices in (
        ("format", format, FORMATS),
        ("problem", problem, list(PROBLEMS)),
        ("decimal mark", decimal, [".", ","]),
        ("choice for what is hidden", hidden, CHOICES),
    ):
        if value is not None and value not in choices:
            raise unknown(kind, value, choices)
    require_decimals(round)
    settings |= general_settings(objectives, buffers)
    settings |= shop_settings(buffer, factories, speeds, power, idle_power, idle)
    if isinstance(source, Instance):
        unused = {"format": format, "encoding": encoding, "number": number, "h": h, "jobs": jobs}
        table.refuse_for("an instance")
        refuse("an instance", **unused)
        notes: list[str] = []
        held = source if round is None else from_dict(rounded(source.to_dict(), round, notes))
        instance = settle(held, problem, settings, notes)
        tell(source.problem, notes)
        return instance
    with located(title(source)):
        try:
            instance, how, notes = _read(
                source, format, problem, settings, table, round, number=number, h=h, jobs=jobs
            )
        except Unclear as error:
            raise InputError(f"{error}{error.advice}") from None
    if how:
        log.info("read %s as %s\n  %s", title(source), summary(instance), "; ".join(how))
    tell(source, notes)
    return instance


def is_result(path: PathLike) -> bool:
    """Whether the file is a saved result, whose instance `read` takes from it."""
    try:
        with open(path, "rb") as file:
            return bool(re.search(rb'"format"\s*:\s*"milp-sched', file.read(4096)))
    except OSError:  # such as the name of a bundled instance
        return False


def _counts(machines: Any) -> list[Any]:
    return list(machines) if hasattr(machines, "__len__") else [machines]


def _many(value: Any) -> list[Any]:
    return (
        [] if value is None else list(value) if isinstance(value, list | tuple | set) else [value]
    )


def _read(
    source: Source,
    layout: str | None,
    problem: str | None,
    settings: dict[str, Any],
    table: TableOptions,
    decimals: int | None,
    **choice: Any,
) -> tuple[Instance, list[str], list[str]]:
    """The instance, how it was read, and the notes."""
    if isinstance(source, str | OsPath):
        path = _find(source)
        if layout is None and model_suffix(path):
            raise InputError("it is a model, not a shop; `milp-sched exact` finds its front")
        data = read_bytes(path)
        if is_workbook(data):
            sheets = workbook_sheets(data)
        else:
            text, notes = decode(data, table.encoding)
            layout = layout or _BY_SUFFIX.get(path.suffix.lower())
            if layout == "json" or (layout is None and re.match(r"\s*[{[]", text)):
                table.refuse_for("a JSON file")
                refuse("a JSON file", **choice)
                held = from_dict(rounded(_json_of_instance(text), decimals, notes))
                instance = settle(held, problem, settings, notes)
                return instance, [] if instance is held else ["JSON"], notes
            general = makes_general(problem, settings)
            as_shop = "flow-shop" if general and problem != "job-shop" else problem
            if found := layout != "table" and _from_layout(
                text, path, layout, as_shop, table.encoding, **choice
            ):
                table.refuse_for("a benchmark file")
                how, record = found
                assumed = record.pop("notes", {})
                notes += [note for key, note in assumed.items() if key not in settings]
                held = from_dict(rounded(record, decimals, notes))
                wanted = problem if as_shop == problem else None
                return settle(held, wanted, settings, notes), [how], notes
            if layout is None:
                benchmarks.require_table(
                    text, lambda word: is_heading(word) or word in table.columns
                )
            sheets = text_sheets(text, notes)
    else:
        sheets = read_sheets(source)
    refuse("a table", format=None if table.orientation or layout == "table" else layout, **choice)
    return read_table(source, sheets, table, problem, settings, decimals)


def _find(source: PathLike) -> Path:
    try:
        if Path(source).exists() and not (Path(source).is_dir() and str(source) in bundled_files()):
            return Path(source)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if str(source) not in bundled_files():
        raise InputError(f"no such file or bundled instance; {_hint(str(source))}")
    return bundled_files()[str(source)]


def _hint(name: str) -> str:
    if name in instance_classes() or re.fullmatch(r"(tafsp|flow-shop|job-shop)/\d+x\d+", name):
        return f"`milp-sched generate {name} -o FILE` draws an instance of that class"
    close = get_close_matches(name, bundled_files(), n=1, cutoff=0.8)
    return f"did you mean {close[0]!r}?" if close else "see `milp-sched instances`"


def _json_of_instance(text: str) -> Any:
    data = parse_json(text)
    if is_model_record(data):
        raise InputError(NOT_OF_THE_INSTANCE)
    if isinstance(data, dict) and data.get("format") == FORMAT:
        return data.get("instance")
    return data


def _from_layout(
    text: str,
    path: Path,
    layout: str | None,
    problem: str | None,
    encoding: str | None,
    *,
    number: int | None,
    h: float | None,
    jobs: int | None,
) -> tuple[str, dict[str, Any]] | None:
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1")
    in_name = re.fullmatch(r"wt([1-9]\d*)", path.stem.lower())
    found: tuple[str, list[dict[str, Any]]] | None
    if layout in (None, "tariffs") and (files := tariff_files(path, named=bool(layout))):
        found = "tariffs", [tariffs(files, encoding)]
    else:
        count = jobs or (int(in_name[1]) if in_name else None)
        found = benchmarks.parse_layout(text, path, layout, count, problem)
    if found is None:
        return None
    layout, problems = found
    data = benchmarks.choose(problems, number)
    refuse(
        f"the layout {layout}",
        h=None if layout == "sch" else h,
        jobs=None if layout == "wt" else jobs,
    )
    how = f"layout {layout}"
    if len(problems) > 1:
        how += f", problem {number} of {len(problems)}"
    if "how" in data:
        how += f", {data.pop('how')}"
    if layout == "sch":
        benchmarks.set_common_due_date(data, h)
        how += f", common due date {data['jobs'][0]['due']}"
    if layout == "wt" and problem in ("hfs-sdst", "flow-shop"):
        data = as_flow_shop(data)
    if problem not in (None, data["problem"], "flow-shop"):
        raise InputError(f"the layout {layout} holds the problem {data['problem']}, not {problem}")
    return how, data


def _write_json(instance: Instance, path: PathLike) -> list[Path]:
    write_json(path, instance.to_dict(), keep=True)
    return [Path(path)]


_WRITERS: dict[str, Callable[[Instance, PathLike], list[Path]]] = {
    ".json": _write_json,
    ".csv": write_csv,
    ".tsv": write_csv,
    ".xlsx": write_xlsx,
}


def write(instance: Instance, path: PathLike) -> list[Path]:
    """Save an instance as JSON, CSV, TSV or xlsx, as the path's ending says, atomically.

    Returns the files written: in CSV and TSV, setups and machines have files of their own.
    """
    require_instance(instance)
    return _WRITERS[suffix_among(path, _WRITERS)](instance, path)
