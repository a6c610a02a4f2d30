"""The tables of a study: its runs, its references and its summary.

`runs.csv` has `instance, algorithm, seed, status, reference`, all indicators, and `impossible,
evaluations, seconds, checked, file, error, release`. `summary.csv` has the means over the seeds,
with `_best` and `_sd` columns. `references.csv` has the objectives, those that are `maximised`, the
hypervolume's reference point (`first_limit`, `second_limit` and so on), and the bound that a
partial exact front puts on a pooled one's share of the true hypervolume.
"""

import logging
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from milp_sched.errors import located
from milp_sched.fronts.front import shop_front
from milp_sched.io.json_files import to_json
from milp_sched.io.point_columns import ORDINALS
from milp_sched.io.results import load, to_record
from milp_sched.runtime.arrays import Floats
from milp_sched.shop.objectives import MAXIMISE
from milp_sched.study.cases import Case
from milp_sched.study.collect import Work
from milp_sched.study.folder import Folder, Saved
from milp_sched.study.fronts import Finished, Fronts, checked_points, fronts_of, objective_names
from milp_sched.study.plan import Plan
from milp_sched.study.tasks import RELEASE, Task
from milp_sched.validation.candidates import Comparison
from milp_sched.validation.claims import unless_refuted
from milp_sched.validation.compare import compare_runs, summarise
from milp_sched.validation.measures import INDICATORS, SPLIT
from milp_sched.validation.objectives import Objectives
from milp_sched.validation.runs import Run, run_of

log = logging.getLogger("milp_sched")

Row = dict[str, Any]

_REFERENCES = ["instance", "problem", "reference", "points", "makespan_limit", "cost_limit"]
_REFERENCES += ["exact_status", "exact_seconds", "pooled_ratio_min", "pooled_ratio_max"]
_REFERENCES += ["file", "note", "first_objective", "second_objective"]
_REFERENCES += ["first_limit", "second_limit", "maximised"]


class Tables:
    """`runs`, `references` and `summary`, and the `fronts` behind them for the plots."""

    def __init__(self, plan: Plan, work: Work, folder: Folder) -> None:
        self._plan, self._work, self._folder = plan, work, folder
        self.fronts: dict[str, Fronts] = {}
        rows, references = [], []
        for name, case in plan.cases.items():
            with located(name):
                runs, reference = self._instance(case)
            rows += runs
            references.append(reference)
        measures = [*INDICATORS, "impossible", *(SPLIT if plan.file.reference.encoding else [])]
        measures += ["evaluations", "seconds"]
        columns = ["instance", "algorithm", "seed", "status", "reference", *measures]
        self.runs = pd.DataFrame(rows, columns=[*columns, "checked", "file", "error", "release"])
        self.runs[measures] = self.runs[measures].astype(float)
        further = dict.fromkeys(key for row in references for key in row if key not in _REFERENCES)
        self.references = pd.DataFrame(references, columns=[*_REFERENCES, *further])
        self.summary = _summary(self.runs, measures)
        self.unvaried = [
            (name, algorithm)
            for name, fronts in self.fronts.items()
            for algorithm, runs in fronts.runs.items()
            if len(runs) > 1 and all(np.array_equal(runs[0], points) for points in runs)
        ]
        """Each instance and algorithm that has several runs, all with the same front."""
        for name, releases in other_releases(self.runs).items():
            advice = "to run them again, use a new folder or delete their files"
            log.warning("warning: %s has runs of milp-sched %s; %s", name, releases, advice)

    def _saved(self, task: Task | None) -> Saved | None:
        return self._work.saved.get(task.key) if task else None

    def _instance(self, case: Case) -> tuple[list[Row], Row]:
        """Its rows of `runs`, and its row of `references`."""
        plan, name = self._plan, case.name
        rows: list[Row] = []
        finished: Finished = []
        for algorithm, seed in product(plan.algorithms, plan.file.seeds):
            if task := self._work.runs.get((name, algorithm, seed)):
                rows.append({"instance": name, "algorithm": algorithm, "seed": seed})
                rows[-1] |= self._facts(task)
                if saved := self._saved(task):
                    finished.append((algorithm, saved))
        exact = self._exact(name, checked_points(finished))
        fronts = self.fronts[name] = fronts_of(case, finished, exact, plan.signs)
        for row in rows:
            row["reference"] = fronts.kind
        reference = self._reference(case, fronts)
        if finished:
            table = self._measure(name, fronts)
            done = (row for row in rows if row["status"] == "done")
            for row, measures in zip(done, table.to_dict("records"), strict=True):
                row.update(measures)  # type: ignore[arg-type]
            reference |= _limits(fronts.objectives, corner := table.attrs["reference_point"])
            if exact and fronts.kind == "pooled":
                whole = Comparison(fronts.objectives, {name: [Run(fronts.reference)]}, [exact], [])
                reference |= _bracket(whole, corner, name)
        return rows, reference

    def _measure(self, name: str, fronts: Fronts) -> pd.DataFrame:
        """A row of indicators for each finished run."""
        encoding = self._saved(self._work.encodings.get(name))
        candidates = {algorithm: [*map(Run, runs)] for algorithm, runs in fronts.runs.items()}
        encodings = [Run(encoding.points)] if encoding else []
        comparison = Comparison(fronts.objectives, candidates, fronts.references, encodings)
        table = compare_runs(comparison, self._plan.file.normalise)
        for warning in table.attrs["warnings"]:
            log.warning("warning: %s: %s", name, warning)
        return table

    def _exact(self, name: str, checked: list[Floats]) -> Run | None:
        """The reference's file, with every schedule checked again. It loses a refuted proof."""
        work = self._work
        if not (task := work.references.get(name)) or not (saved := self._saved(task)):
            return None
        with located("delete this file to prove the reference again"):
            exact = run_of(load(self._folder.path / saved.file))
        exact = unless_refuted(exact, checked)
        if exact.refutation and (front := shop_front(exact.front)) is not None:
            log.warning("warning: %s: the reference: %s", name, exact.refutation)
            work.saved[task.key] = self._folder.keep(task, to_json(to_record(front)) + "\n")
            work.errors[task.key] = exact.refutation
        return exact

    def _facts(self, task: Task) -> Row:
        if saved := self._saved(task):
            timing = {"evaluations": saved.evaluations, "seconds": round(saved.seconds, 4)}
            origin = {"file": saved.file, "release": saved.release}
            return {"status": "done", "checked": saved.checked, **origin, **timing}
        error = self._work.errors.get(task.key)
        return {"status": "failed" if error else "missing", "checked": False, "error": error}

    def _reference(self, case: Case, fronts: Fronts) -> Row:
        work, objectives = self._work, fronts.objectives
        row: Row = {"instance": case.name, "problem": case.problem.kind, "reference": fronts.kind}
        names = objective_names(objectives)
        row |= {f"{ORDINALS[k]}_objective": name for k, name in enumerate(names)}
        senses = zip(names, objectives.senses, strict=True)
        row["maximised"] = ", ".join(name for name, sense in senses if sense == MAXIMISE)
        tasks = (work.references.get(case.name), work.encodings.get(case.name))
        row["note"] = "; ".join(work.errors[t.key] for t in tasks if t and t.key in work.errors)
        row["points"] = len(fronts.reference)
        if saved := self._saved(tasks[0]):
            seconds = round(saved.seconds, 4)
            row |= {"exact_status": saved.status, "exact_seconds": seconds, "file": saved.file}
        return row


def other_releases(runs: pd.DataFrame) -> dict[str, str]:
    """The releases of each algorithm that has kept runs of another than this, which may differ."""
    made = runs.dropna(subset="release").groupby("algorithm", sort=False)["release"].unique()
    return {str(name): " and ".join(each) for name, each in made.items() if set(each) != {RELEASE}}


def _limits(objectives: Objectives, corner: Sequence[float]) -> Row:
    """The hypervolume's reference point. As for a point, the cost is the second objective."""
    row: Row = {f"{ORDINALS[k]}_limit": limit for k, limit in enumerate(corner)}
    by_name = dict(zip(objective_names(objectives), corner, strict=True))
    return row | {"makespan_limit": by_name.get("makespan"), "cost_limit": row.get("second_limit")}


def _bracket(pooled: Comparison, corner: Sequence[float], name: str) -> Row:
    """How much of the true hypervolume the pooled front holds, as far as a partial one can tell.

    How far an exact run gets in its time differs from machine to machine, so it has no part in
    the pooled front itself.
    """
    table = compare_runs(pooled, reference_point=corner)
    if table["impossible"].any():
        log.warning("warning: %s: a run beats a proven bound, so it has a bug", name)
    row = table.iloc[0]
    return {f"pooled_ratio_{e}": row.get(f"true_hypervolume_ratio_{e}") for e in ("min", "max")}


def _summary(runs: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """A row for each instance and algorithm, over its finished runs."""
    by, done = ["instance", "algorithm"], runs["status"] == "done"
    counts = runs.assign(runs=done, failed=runs["status"] == "failed").groupby(by, sort=False)
    front = counts.agg({"reference": "first", "runs": "sum", "failed": "sum"})
    means = summarise(runs[done].set_index(by)[measures], by).drop(columns="runs")
    return front.join(means).reset_index()
