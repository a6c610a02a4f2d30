"""A study's folder: a file for each finished run, which is what a rerun goes by.

A run is known by a hash of its instance, algorithm, code, settings, budget and seed. A partial
reference is tried again if the study gives it more time.

`study.json` has the folder's format version, which is 1, and the present keys of runs from earlier
releases. A second study in the same folder is refused while the first runs.
"""

import json
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from milp_sched.errors import InputError, located
from milp_sched.io.digests import is_unchanged
from milp_sched.io.files import PathLike, exclusive, write_text
from milp_sched.io.json_files import read_json, write_json
from milp_sched.io.tables.writing import csv_text
from milp_sched.runtime.arrays import Floats
from milp_sched.study.tasks import Task
from milp_sched.validation.indicators import pool
from milp_sched.validation.objectives import Objectives

FORMAT = "milp-sched study"
VERSION = 1

FORMATS = (".png", ".pdf", ".svg")
"""Those of each plot."""

_COPYING = 1
"""Seconds by which files that were copied together may differ in date."""
_MARK = "study.json"
_FAILURES = "failures.log"
_TABLES = ("runs", "references", "summary", "tests", "trials", "effects")
_OUTPUTS = {"runs", "attainment", "report.html", "summary.md", "summary.tex", _FAILURES}
_OUTPUTS |= {f"{name}.csv" for name in _TABLES}
_OUTPUTS |= {"critical-difference", "median-runs", *(f"effects{suffix}" for suffix in FORMATS)}


@dataclass(frozen=True, eq=False)
class Saved:
    """What the tables need of a run's file."""

    file: str
    objectives: Objectives
    points: Floats
    """With any maximised objective negated."""
    status: str
    seconds: float
    evaluations: int | None
    time_limit: float | None
    checked: bool
    release: str | None
    """Of milp-sched, if the run is the work of its engines or heuristics."""


@contextmanager
def open_folder(path: PathLike) -> Iterator["Folder"]:
    """The folder, which no other study may use meanwhile."""
    with _as_folder(path):
        Path(path).mkdir(parents=True, exist_ok=True)
    with exclusive(path):
        yield Folder(path)


@contextmanager
def _as_folder(path: PathLike) -> Iterator[None]:
    with located(path):
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot be used as a folder: {error.strerror}") from None


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._renewed: dict[str, str] = {}
        """For the key of a run that an earlier release saved, the key that it has now."""
        with _as_folder(path):
            self._claim()
            (self.path / "runs").mkdir(exist_ok=True)
            (self.path / _FAILURES).unlink(missing_ok=True)
        files = sorted((self.path / "runs").glob("[!.]*.json"))
        self._files = {file.stem.rpartition("-")[2]: f"runs/{file.name}" for file in files}

    def _claim(self) -> None:
        """Mark the folder as a study's, unless that would put someone's files at risk."""
        if (self.path / _MARK).exists():
            with located(_MARK):
                mark = read_json(self.path / _MARK)
            if not isinstance(mark, dict) or mark.get("format") != FORMAT:
                raise InputError(f"its {_MARK} is not a study's; choose another folder")
            if (found := mark.get("version")) != VERSION:
                reads = f"this release reads {VERSION}; upgrade"
                raise InputError(f"has format version {found!r}, and {reads}")
            if isinstance(renewed := mark.get("renewed"), dict):
                self._renewed = renewed
        elif clash := sorted(file.name for file in self.path.iterdir() if file.name in _OUTPUTS):
            raise InputError(f"is not a study's folder, yet holds {clash[0]}; choose another")
        self.write_mark()

    def write_mark(self) -> None:
        renewed = {"renewed": self._renewed} if self._renewed else {}
        write_json(self.path / _MARK, {"format": FORMAT, "version": VERSION, **renewed})

    def find(self, task: Task) -> Saved | None:
        if not (file := self._files.get(task.key) or self._former_file(task)):
            return None
        try:
            record = json.loads((self.path / file).read_bytes())
            if not is_unchanged(record):
                raise ValueError("its digest does not fit")
            return _saved(task, file, record)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            logging.getLogger("milp_sched").warning("%s is damaged, and is run again.", file)
            return None

    def _former_file(self, task: Task) -> str | None:
        """A run from before keys covered all of the user's code, unless that code is newer.

        From then on the run counts as one of the code as it is now, whatever the dates say.
        """
        if not (key := task.former_key) or not (file := self._files.get(key)):
            return None
        if key not in self._renewed:
            saved = (self.path / file).stat().st_mtime + _COPYING
            if all(code.stat().st_mtime <= saved for code, _ in task.algorithm.files):
                self._renewed[key] = task.key
        return file if self._renewed.get(key) == task.key else None

    def keep(self, task: Task, text: str) -> Saved:
        file = self._files.setdefault(task.key, f"runs/{file_stem(task.label)}-{task.key}.json")
        write_text(self.path / file, text)
        return _saved(task, file, json.loads(text))

    def log_failure(self, text: str) -> None:
        with open(self.path / _FAILURES, "a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"{text}\n")

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        cells = table.rename(columns=csv_text)
        for k, kind in enumerate(table.dtypes):
            if kind.kind in "bO":  # switches and text
                cells.isetitem(k, [*map(_cell, table.iloc[:, k])])
        text = cells.to_csv(index=False, lineterminator="\n", float_format="%.15g")
        write_text(self.path / name, text)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return csv_text(value) if isinstance(value, str) else value


def file_stem(name: str) -> str:
    """A name as every file system takes it."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:80] or "unnamed"


def _saved(task: Task, file: str, record: dict[str, Any]) -> Saved:
    if task.problem.instance is not None:
        shop = task.problem.instance.shop
        objectives = Objectives.of_shop(shop)
        rows = [[point[name] for name in shop.objective_names] for point in record["points"]]
    else:
        names, senses = record["names"], tuple(record["senses"])
        objectives = Objectives.named(tuple(names)) if names else Objectives.unnamed(len(senses))
        objectives = replace(objectives, senses=senses)
        rows = [point["objectives"] for point in record["points"]]
    points = objectives.signed(np.reshape(rows, (len(rows), objectives.count)))
    return Saved(
        file,
        objectives,
        pool(points),
        record["status"],
        float(record["seconds"]) or math.nan,
        record.get("evaluations"),
        record.get("options", {}).get("time_limit"),
        checked="schedules" in record,
        release=record.get("versions", {}).get("milp-sched"),
    )
