"""Tuning an algorithm's settings by Taguchi's orthogonal arrays.

The N-WBGA paper uses L27, with MID as the response and its relative percentage deviation. The
BOGA paper uses L9, with a weighted sum as the response (eq. 12) and its signal-to-noise ratio
(eq. 11). Both measures are given for either array.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from milp_sched.errors import InputError
from milp_sched.io.files import PathLike
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.objectives import MINIMISE
from milp_sched.shop.record import FieldError
from milp_sched.study.collect import collect
from milp_sched.study.documents import write_documents
from milp_sched.study.folder import FORMATS, Folder, open_folder
from milp_sched.study.layout import Best, Column, Section, aligned, decimals, fixed, names
from milp_sched.study.machines import Machines
from milp_sched.study.plan import Plan, make_plan
from milp_sched.study.plots import write_effects
from milp_sched.study.sections import troubles
from milp_sched.study.study_file import Runnable, Source, opened
from milp_sched.study.tables import Tables
from milp_sched.study.titles import TITLES, Title
from milp_sched.validation.objectives import Objectives

# A column is a sum of base columns, modulo 3. L27 starts with its three base columns and their
# sum, so that up to four factors are not confounded with the interaction of any two.
_COLUMNS = {
    "L9": ["10", "01", "11", "21"],
    "L27": [
        *("100", "010", "001", "111"),
        *("211", "121", "221", "110", "210", "101", "201", "011", "021"),
    ],
}


def orthogonal_array(name: str) -> Ints:
    """[trial, factor] levels from 0. Any two columns hold each pair of levels equally often."""
    sums = np.array([[int(digit) for digit in column] for column in _COLUMNS[name]])
    return np.array(list(product(range(3), repeat=sums.shape[1]))) @ sums.T % 3


class _Design(Runnable):
    """The keys of a tuning file. The untyped ones are checked as a study's."""

    factors: dict[str, tuple[Any, ...]] = Field(min_length=1)
    array: Literal["L9", "L27"] | None = None
    response: Literal["hypervolume_ratio", "mid", "weighted"] = "hypervolume_ratio"
    weight: float = Field(default=0.5, ge=0, le=1)
    choose_by: Literal["sn", "rpd"] = "sn"
    settings: dict[str, Any] = Field(default_factory=dict)
    title: Any = "Tuning"
    instances: Any
    seeds: Any = 1
    evaluations: Any = None
    time_limit: Any = None

    def levels(self) -> Ints:
        name = self.array or ("L9" if len(self.factors) <= len(_COLUMNS["L9"]) else "L27")
        if len(self.factors) > len(_COLUMNS[name]):
            raise FieldError(("factors",), f"{name} has room for {len(_COLUMNS[name])} at most")
        for factor, values in self.factors.items():
            if len(values) != 3 or len(set(map(repr, values))) != 3:
                raise FieldError(("factors", factor), "needs three different levels")
            if factor in self.settings:
                raise FieldError(("factors", factor), "is also fixed under `settings`")
        return orthogonal_array(name)[:, : len(self.factors)]

    def trials(self) -> list[dict[str, Any]]:
        factors = self.factors.items()
        return [
            {factor: values[level] for (factor, values), level in zip(factors, row, strict=True)}
            for row in self.levels()
        ]

    def plan(self, home: Path) -> Plan:
        shared = ("title", "instances", "seeds", "evaluations", "time_limit")
        if self.algorithm is None and self.command is None:
            raise InputError("needs an algorithm or a command")
        what = {key: getattr(self, key) for key in self.model_fields_set & {*Runnable.model_fields}}
        algorithms = [
            {"name": f"trial {k}", **what, "settings": self.settings | trial}
            for k, trial in enumerate(self.trials(), 1)
        ]
        study = {key: getattr(self, key) for key in shared} | {"algorithms": algorithms}
        plan = make_plan(study | {"reference": {"time_limit": 0}}, home)
        cases = {name: replace(case, known=None) for name, case in plan.cases.items()}
        for name, case in cases.items():
            self.require_weighable(name, case.problem.objectives)
        return replace(plan, cases=cases)

    def require_weighable(self, instance: str, objectives: Objectives | None) -> None:
        if self.response == "weighted" and objectives and objectives.senses != (MINIMISE, MINIMISE):
            cause = f"weighted needs two minimised objectives, but {instance} has {objectives}"
            raise FieldError(("response",), cause)


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The best level of each factor, and the tables that the folder holds as CSV files."""

    folder: Path
    best: Mapping[str, Any]
    effects: pd.DataFrame
    trials: pd.DataFrame
    runs: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Tuning in {self.folder}: best {dict(self.best)}>"


def tune(
    design: Source,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    quick: bool = False,
    progress: bool = False,
) -> Tuning:
    """Run an algorithm at each row of an orthogonal array, and find each factor's best level.

    `design` is a TOML file, or a mapping with the same keys. The rest is as in `run_study`.

    Besides `factors`, and a study's `instances`, `seeds`, budget, `title` and `[quick]`, it has:

    - `algorithm` or `command`, which is what to tune, and its fixed `settings`.
    - `array`, which is `L9` for up to 4 factors or `L27` for up to 13; by default the smaller that
      fits.
    - `response`, a run's score Y. It is `hypervolume_ratio` by default, or `mid`, or `weighted`,
      the mean of λf₁ + (1 - λ)f₂ over the run's points, where λ is `weight` (0.5). The last two can
      favour a front that has lost one of its ends.
    - `choose_by`. The default `sn` takes the highest signal-to-noise ratio, -10 log₁₀(mean of Y²)
      over the seeds, with 1/Y for the hypervolume ratio. `rpd` takes the lowest mean deviation from
      the instance's best Y, in percent. Both are averaged over the instances.

    The folder gets `runs.csv`, `trials.csv` and `effects.csv`. If any run fails, no best level is
    named.
    """
    machines = Machines(workers, scheduler)
    with opened(design, quick) as (data, home):
        file = _Design(**data)
        plan = file.plan(home)
    with open_folder(folder) as store:
        return _tune(file, plan, store, machines, progress)


def _tune(file: _Design, plan: Plan, store: Folder, machines: Machines, progress: bool) -> Tuning:
    work = collect(plan, store, machines, progress)
    tables = Tables(plan, work, store)
    runs = tables.runs
    store.write_table("runs.csv", runs)
    if work.interrupted:
        raise KeyboardInterrupt
    if len(failed := runs[runs["status"] != "done"]):
        write_documents(store, plan.file.title, list(troubles(runs)), "")
        for name in ("trials.csv", "effects.csv", *(f"effects{suffix}" for suffix in FORMATS)):
            (store.path / name).unlink(missing_ok=True)  # it would pass for this tuning's
        cause = f"{len(failed)} of {len(runs)} runs failed, and the array needs them all"
        first = f"{failed['error'].iloc[0]}; see {store.path / 'report.html'}"
        raise InputError(f"{store.path}: {cause}; the first: {first}")
    runs["response"] = _responses(file, tables)
    trials = _trials(file, runs)
    effects = _effects(file, trials)
    for name, table in {"runs": runs, "trials": trials, "effects": effects}.items():
        store.write_table(f"{name}.csv", table)
    sections = list(_sections(file, trials, effects))
    write_documents(store, plan.file.title, sections, write_effects(store, effects))
    best = dict(effects.loc[effects["best"], ["factor", "value"]].to_numpy().tolist())
    return Tuning(store.path, best, effects, trials, runs)


def _responses(design: _Design, tables: Tables) -> pd.Series:
    if design.response == "weighted":
        for name, found in tables.fronts.items():
            design.require_weighable(name, found.objectives)
        fronts = (a for each in tables.fronts.values() for runs in each.runs.values() for a in runs)
        weights = [design.weight, 1 - design.weight]
        values = pd.Series([(a @ weights).mean() if len(a) else np.nan for a in fronts])
    else:
        values = tables.runs[design.response]
    if not (values > 0).all():
        run = tables.runs[~(values > 0)].iloc[0]
        cause = f"is not positive for {run['algorithm']} on {run['instance']}"
        raise InputError(f"the response {design.response} {cause}, so it has no ratio; try another")
    return values


def _trials(design: _Design, runs: pd.DataFrame) -> pd.DataFrame:
    """Each trial's measures: taken on each instance, so that its size has no say, then averaged."""
    response, larger = runs["response"], design.response == "hypervolume_ratio"
    best = response.groupby(runs["instance"]).transform("max" if larger else "min")
    measures = runs.assign(
        loss=response ** (-2 if larger else 2), rpd=abs(response / best - 1) * 100
    )
    cells = measures.groupby(["algorithm", "instance"], sort=False)[
        ["response", "loss", "rpd"]
    ].mean()
    cells["sn"] = -10 * np.log10(cells["loss"])
    means = cells.groupby("algorithm", sort=False)[["response", "sn", "rpd"]].mean()
    table = pd.concat([pd.DataFrame(design.trials()), means.reset_index(drop=True)], axis=1)
    table.insert(0, "trial", table.index + 1, allow_duplicates=True)
    return table


def _effects(design: _Design, trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each factor and level. `delta` is the factor's range of the chosen measure."""
    parts = []
    for (factor, values), levels in zip(design.factors.items(), design.levels().T, strict=True):
        means = trials.iloc[:, -2:].groupby(levels).mean()
        chosen = means["sn"] if design.choose_by == "sn" else -means["rpd"]
        keys = {"factor": factor, "level": [1, 2, 3], "value": pd.Series(values, dtype=object)}
        facts = {"delta": chosen.max() - chosen.min(), "best": means.index == chosen.idxmax()}
        parts.append(pd.DataFrame({**keys, "sn": means["sn"], "rpd": means["rpd"], **facts}))
    table = pd.concat(parts, ignore_index=True)
    table.insert(6, "rank", table["delta"].rank(method="dense", ascending=False).astype(int))
    return table


def _sections(design: _Design, trials: pd.DataFrame, effects: pd.DataFrame) -> Iterator[Section]:
    def ratios(values: pd.Series) -> list[str]:
        return [fixed(value, max(decimals(values - values.min()), 2)) for value in values]

    rows = []
    numbers = zip(ratios(effects["sn"]), aligned(effects["rpd"]), strict=True)
    for row, means, delta in zip(
        effects.to_dict("records"), numbers, aligned(effects["delta"]), strict=True
    ):
        cells = [row["factor"], str(row["value"]), *means]
        cells = [*map(Best, cells)] if row["best"] else cells
        rows.append(cells + ([delta, str(row["rank"])] if row["level"] == 1 else ["", ""]))
    chosen = {"sn": "the highest S/N", "rpd": "the lowest RPD"}
    caption = (
        "The signal-to-noise ratio (S/N) and the relative percentage deviation (RPD) at each "
        f"level, as means over its trials. The best level, in bold, has {chosen[design.choose_by]}."
    )
    measures = [Column("S/N (dB)"), Column("RPD (%)")]
    columns = [*names("Factor", "Level"), *measures, Column("Delta"), Column("Rank")]
    yield Section("Effects", "effects", caption, columns, rows)
    response, sn, rpd = (trials.iloc[:, k] for k in (-3, -2, -1))
    levels = [[*map(str, row[:-3])] for row in trials.itertuples(index=False)]
    results = zip(aligned(response), ratios(sn), aligned(rpd), strict=True)
    rows = [[*trial, *result] for trial, result in zip(levels, results, strict=True)]
    title = TITLES.get(design.response, Title("Response", "weighted sum of the objectives"))
    columns = [Column("Trial"), *names(*design.factors), Column(title.short), *measures]
    caption = (
        f"The trials of the orthogonal array L{len(trials)}, with the {title.full} as the "
        "response. RPD is the relative percentage deviation from the best run on the same instance."
    )
    yield Section(f"Trials of L{len(trials)}", "trials", caption, columns, rows)
