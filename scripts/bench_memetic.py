"""The memetic heuristic on large shops: beside published results, plain searches, the genetic
algorithms and another release, and on two threads and 2,000 jobs.

    python scripts/bench_memetic.py [SECTION...] --public FOLDER --released PYTHON

It prints Markdown tables. All sections but `threads` keep to one core. FOLDER has the subfolders
taillard-all, flow-time-fronts, vallada-tardiness, cicirello-wtsds, ruiz-sdst-large and hfs-ruiz.
"""

import argparse
import inspect
import re
import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

import moocore
import numpy as np
import published_results as published
from bench_memetic_small import run_until, share_missed, solved
from heuristic_rivals import Points, Release, ours, pymoo
from permutation_draws import permutation_shop
from published_results import TUNED_ON, head, row, taillard

import milp_sched as ms
from milp_sched.heuristics.algorithms import GENETIC

GENERAL = [
    (100, "unrelated", "makespan,tardiness"),
    (100, "parallel,release,transport", "makespan,flow_time"),
    (100, "parallel,families,anticipatory", "makespan,tardiness"),
    (100, "parallel,down", "flow_time,max_tardiness"),
    (100, "no-wait", "makespan,flow_time"),
    (100, "blocking", "makespan,tardiness"),
    (50, "parallel,precedence", "makespan,tardy_jobs"),
    (50, "parallel", "makespan,earliness_tardiness"),
]
"""Jobs, rules and objectives of shops with five stages."""
DRAW = 2
"""The seed of generated instances. The heuristic was tuned on seed 1."""
BUDGETS = 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000
PUBLISHED_FILES = {
    "vallada-tardiness": "",
    "cicirello-wtsds": ".instance",
    "ruiz-sdst-large": ".txt",
    "hfs-ruiz": "",
}
"""Folders, and what their files' names have beyond those in `values.csv`."""
SUMMARIES = ("geometric mean", geometric_mean), ("least", min)


def corner(fronts: list[Points]) -> Points:
    """The worst of all points plus a tenth of their range."""
    pool = np.vstack(fronts)
    return pool.max(0) + np.maximum(np.ptp(pool, axis=0) / 10, 1)


def advantage(mine: list[Points], theirs: list[Points]) -> float:
    """The ratio of mean hypervolumes, up to the `corner`."""
    volume = partial(moocore.hypervolume, ref=corner(mine + theirs))
    return float(np.mean([*map(volume, mine)]) / np.mean([*map(volume, theirs)]))


def timing(instance: ms.Instance) -> dict[str, bool]:
    """A GA gets optimal timing where earliness costs."""
    return {"optimal_timing": True} if instance.shop.earliness.any() else {}


def general_shop(
    jobs: int, rules: str, objectives: str, draw: int = DRAW
) -> tuple[str, ms.Instance]:
    options = {"rules": rules.split(","), "objectives": objectives.split(",")}
    name = f"{jobs} jobs; {rules}; {objectives}" + ("" if draw == DRAW else f"; seed {draw}")
    return name, ms.generate("flow-shop/50x5", draw, jobs=jobs, **options)


def seeds(given: argparse.Namespace) -> range:
    return range(given.seed, given.seed + given.runs)


def beside_rivals(given: argparse.Namespace, shops: Iterable[tuple[str, ms.Instance]]) -> None:
    seconds, over_release, over_genetic = given.scale, [], []
    head("shop", "over the release", "over the best GA", "which is")
    with Release(given.released) if given.released else nullcontext() as other:
        for name, instance in (shop for shop in shops if given.only in shop[0]):
            mine = [ours(instance, seed, seconds) for seed in seeds(given)]
            old = [other and other.run(instance, seed, seconds) for seed in seeds(given)]
            cell = ""
            if all(old):
                over_release.append(advantage(mine, [np.array(run["points"]) for run in old]))
                cell = f"{over_release[-1]:.3f}"
            timed = timing(instance)
            rivals = {a: ours(instance, given.seed, seconds, algorithm=a, **timed) for a in GENETIC}
            if find_spec("pymoo"):
                rivals["pymoo"] = pymoo(instance, given.seed, seconds, distinct=False)
            ratio, best = min((advantage(mine, [front]), who) for who, front in rivals.items())
            over_genetic.append(ratio)
            row(f"`{name}`", cell, f"{ratio:.3f}", f"`{best}`")
    for title, summary in SUMMARIES:
        cells = (f"{summary(some):.3f}" if some else "" for some in (over_release, over_genetic))
        row(f"**{title}**", *cells, "")


def classes(given: argparse.Namespace) -> None:
    """Hypervolume in 1 s on the papers' medium and large classes. Target: 1 or more.

    Each GA runs once, with optimal timing where earliness costs, and the best of them counts.
    """
    names = [name for name in ms.instance_classes() if re.search("/(H?[ML]|medium|large)", name)]
    beside_rivals(given, ((name, ms.generate(name, DRAW)) for name in names))


def general(given: argparse.Namespace) -> None:
    """The same on large general shops. A release that cannot read them leaves its column empty."""
    beside_rivals(given, (general_shop(*shop) for shop in GENERAL))


def earliness(given: argparse.Namespace) -> None:
    """The same on five draws of parallel machines with a cost for earliness. Target: over 1."""
    shops = (general_shop(*GENERAL[-1], draw=draw) for draw in (DRAW, *range(11, 15)))
    beside_rivals(given, shops)


def budgets(given: argparse.Namespace) -> None:
    """Hypervolume over that of NSGA-II at equal evaluations, over ten seeds. Target: 1 or more.

    The ratio is 1 where both have found the whole front.
    """
    sizes = (10, 3, 2), (12, 5, 2), (20, 10, 2), (100, 10, 2), (15, 5, 3)
    shops = {f"{n} × {m}, {k} objectives": permutation_shop(n, m, k, DRAW) for n, m, k in sizes}
    names = "tafsp/20x3", "n-wbga/M1", "boga/S3", "boga/M3", "group/medium-LL"
    shops |= {name: ms.generate(name, DRAW) for name in names}
    shops |= dict(general_shop(25, rules, objectives) for _, rules, objectives in GENERAL)
    head("shop", *(f"{budget:,}" for budget in BUDGETS))
    table = []
    for name, instance in shops.items():
        run = partial(ours, instance, seconds=None, max_points=100)
        rival = partial(run, algorithm="nsga2", **timing(instance))
        ten, ratios = range(given.seed, given.seed + 10), []
        for budget in BUDGETS:
            fronts = ([side(seed, evaluations=budget) for seed in ten] for side in (run, rival))
            ratios.append(advantage(*fronts))
        table.append(ratios)
        row(f"`{name}`", *(f"{ratio:.3f}" for ratio in ratios))
    for title, summary in SUMMARIES:
        row(f"**{title}**", *(f"{summary(column):.3f}" for column in np.transpose(table)))


def spread(given: argparse.Namespace) -> None:
    """Hypervolume on `boga/M3` in 10 s, over that of the pool of all runs.

    Target: the worst of five seeds is above the best of two runs of each GA.
    """
    head("instance", "worst seed", "best seed", "best GA run", "which is")
    for draw in (1, DRAW):
        run = partial(ours, ms.generate("boga/M3", draw), seconds=10 * given.scale)
        mine = [run(given.seed + k) for k in range(5)]
        theirs = [(run(given.seed + k, algorithm=a), a) for a in GENETIC for k in range(2)]
        fronts = mine + [front for front, _ in theirs]
        pool, volume = np.vstack(fronts), partial(moocore.hypervolume, ref=corner(fronts))
        shares = [volume(front) / volume(pool) for front in mine]
        best, who = max((volume(front) / volume(pool), who) for front, who in theirs)
        row(f"seed {draw}", *(f"{x:.3f}" for x in (min(shares), max(shares), best)), f"`{who}`")


def twenty(given: argparse.Namespace) -> None:
    """The share of the exact points of ten drawn 20 × 5 shops that it finds in 5 s. Target: 99%."""
    shops = {f"draw {seed}": permutation_shop(20, 5, 2, seed) for seed in range(101, 111)}
    shares = []
    head("shop", "points", "found")
    for name, instance, front in solved(shops):
        miss = partial(share_missed, front)
        missed = [run_until(instance, seed, 5 * given.scale, miss)[0] for seed in seeds(given)]
        shares.append(1 - np.mean(missed))
        row(name, len(front), f"{shares[-1]:.1%}")
    row("**mean**", "", f"**{np.mean(shares):.1%}**")


def release(given: argparse.Namespace) -> None:
    """Hypervolume in 1.5 s over that of another release, and both ends over its ends.

    It takes a shop or two from each of the other sections. Target: a mean hypervolume of 1 or more.
    """
    if not given.released:
        print("Skipped: give --released PYTHON.")
        return
    shops = {f"ta{number:03}": taillard(number) for number in (32, 52, 82, 102)}
    names = "tafsp/50x3", "n-wbga/L2", "trga/HL-III", "boga/M3", "boga/L3", "group/large-LL"
    shops |= {name: ms.generate(name, DRAW) for name in names}
    shops |= dict(general_shop(*shop) for shop in GENERAL)
    for folder, suffix in PUBLISHED_FILES.items() if given.public else ():
        names = [name for name in published.values(given.public / folder) if name not in TUNED_ON]
        name = names[len(names) // 2]
        shops[name] = ms.read(given.public / folder / f"{name}{suffix}")
    table, seconds = [], 1.5 * given.scale
    head("shop", "hypervolume", "first end", "second end")
    with Release(given.released) as other:
        for name, instance in (shop for shop in shops.items() if given.only in shop[0]):
            runs = [other.run(instance, seed, seconds) for seed in seeds(given)]
            if not all(runs):
                row(f"`{name}`", "the release cannot read it", "", "")
                continue
            old = [np.array(run["points"]) for run in runs]
            mine = [ours(instance, seed, seconds) for seed in seeds(given)]
            ends = [np.mean([f.min(0)[:2] for f in side], axis=0) + 1 for side in (mine, old)]
            table.append([advantage(mine, old), *ends[0] / ends[1]])
            row(f"`{name}`", *(f"{ratio:.3f}" for ratio in table[-1]))
    row("**geometric mean**", *(f"{geometric_mean(some):.3f}" for some in np.transpose(table)))


def nsga2(given: argparse.Namespace) -> None:
    """Hypervolume on `boga/L1` in 1 s, over that of two runs of NSGA-II in 30 s. Target: over 1."""
    head("instance", "ratio", "least makespan", "NSGA-II's", "least tardiness", "NSGA-II's")
    for draw in (1, DRAW):
        instance = ms.generate("boga/L1", draw)
        mine = [ours(instance, given.seed + k, given.scale) for k in range(5)]
        theirs = [ours(instance, s, 30 * given.scale, algorithm="nsga2") for s in seeds(given)[:2]]
        ends = np.transpose([np.mean([f.min(0) for f in side], axis=0) for side in (mine, theirs)])
        row(f"seed {draw}", f"{advantage(mine, theirs):.3f}", *(f"{x:.0f}" for x in ends.ravel()))


def threads(given: argparse.Namespace) -> None:
    """Hypervolume in 2 s, over that of one thread in 4 s. Target for two threads: about 1."""
    shops = {f"ta{number:03}": taillard(number) for number in (52, 92)}
    shops |= {name: ms.generate(name, DRAW) for name in ("boga/L3", "group/large-LL", "n-wbga/L2")}
    ratios = []
    head("shop", "two threads", "one thread")
    for name, instance in shops.items():
        long, *short = (
            [ours(instance, seed, seconds * given.scale, threads=count) for seed in seeds(given)]
            for seconds, count in ((4, 1), (2, 2), (2, 1))
        )
        ratios.append([advantage(fronts, long) for fronts in short])
        row(f"`{name}`", *(f"{ratio:.3f}" for ratio in ratios[-1]))
    row("**geometric mean**", *(f"{geometric_mean(some):.3f}" for some in np.transpose(ratios)))


def scale(given: argparse.Namespace) -> None:
    """A call with a limit of 3 s, each in a fresh process, and its makespan over a lower bound."""
    head("shop", "jobs", "seconds", "peak MB", "makespan over the bound")
    for stages, rule in ((20, "permutation"), (5, "parallel"), (5, "no-wait")):
        for jobs in (250, 1000, 2000):
            options = {"jobs": jobs, "stages": stages, "objectives": ["makespan", "flow_time"]}
            instance = ms.generate("flow-shop/50x5", DRAW, rules=[rule], **options)
            with Release(sys.executable) as this:
                run = this.run(instance, given.seed, 3 * given.scale, max_points=None)
            bound = (instance.shop.times.sum(axis=0) / instance.shop.machines).max()
            over = f"{run['points'][0][0] / instance.shop.time(bound) - 1:.1%}"
            cells = f"{run['seconds']:.1f}", f"{run['megabytes']:.0f}", over
            row(f"{stages} stages, {rule}", jobs, *cells)


PUBLISHED = ("fronts", "tardiness", "weighted", "makespan", "setups", "hybrid")
BESIDE_OTHERS = classes, general, earliness, budgets, spread, nsga2, release
SECTIONS = {name: getattr(published, name) for name in (*PUBLISHED, "points")}
SECTIONS |= {section.__name__: section for section in (*BESIDE_OTHERS, twenty, threads, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="the public benchmark sets")
    parser.add_argument("--released", metavar="PYTHON", help="one that has another release")
    parser.add_argument(
        "--each", type=int, default=2, choices=range(1, 10), help="Taillard's, a size"
    )
    parser.add_argument("--runs", type=int, default=3, help="where hypervolumes are compared")
    parser.add_argument("--seed", type=int, default=1, help="of the first run")
    parser.add_argument("--only", default="", help="text that a class's name must hold")
    parser.add_argument("--scale", type=float, default=1, help="a factor on all time limits")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    for title in given.sections or SECTIONS:
        print(f"\n### {title}\n\n{inspect.getdoc(SECTIONS[title])}\n", flush=True)
        if title in PUBLISHED and not given.public:
            print("Skipped: give --public FOLDER.")
            continue
        began = time.perf_counter()
        SECTIONS[title](given)
        print(f"\nThis took {time.perf_counter() - began:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
