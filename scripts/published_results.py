"""The sections of `bench_memetic.py` that measure against published results.

None counts an instance that the heuristic was tuned on: the first of each size, and `TUNED_ON`.
"""

import argparse
import csv
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from statistics import mean

import moocore
import numpy as np
from bench_memetic_small import excess, run_until, share_missed
from capacity_bound import least_unrefuted
from heuristic_rivals import ours
from plain_searches import beam_search, iterated_greedy

import milp_sched as ms

TUNED_ON = {
    *(f"I_0.2_0.2_{jobs}_{machines}_1.txt" for jobs in (50, 150) for machines in (10, 30)),
    *("I_0.4_0.6_50_30_1.txt", "I_0.4_1_50_10_1.txt", "wt_sds_41", "wt_sds_61"),
    *("sdst50_ta031", "sdst125_ta051"),
}
Known = tuple[str, ms.Instance, float]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def values(folder: Path) -> dict[str, dict[str, str]]:
    with open(folder / "values.csv") as file:
        return {line["instance"]: line for line in csv.DictReader(file)}


def taillard(number: int) -> ms.Instance:
    return ms.generate(f"taillard/ta{number:03}", objectives=["makespan", "flow_time"])


def plain(instance: ms.Instance, makespan: bool, seconds: float, known: float) -> list[float]:
    searches = beam_search, iterated_greedy
    return [search(instance, makespan, seconds, known) for search in searches]


def fronts(given: argparse.Namespace) -> None:
    """Hypervolume over that of the published front of makespan and flow time, in 10 s.

    Target: 0.95, and no size under 0.8. Then the excess over the best-known flow time, beside the
    plain searches, which get the same time for that end alone.
    """
    known, seconds, sizes = values(given.public / "taillard-all"), 10 * given.scale, []
    head("size", "instances", "hypervolume", "flow time", "beam", "iterated greedy")
    for first in range(1, 111, 10):
        numbers, ratios, cells = range(first + 1, first + 1 + given.each), [], []
        for number in numbers:
            path = given.public / "flow-time-fronts" / f"ta{number:03}.csv"
            instance, theirs = taillard(number), np.loadtxt(path, delimiter=",", skiprows=1)
            volume = partial(moocore.hypervolume, ref=theirs.max(0) + np.ptp(theirs, axis=0) / 10)
            found = ours(instance, given.seed, seconds)
            ratios.append(volume(found) / volume(theirs))
            if not cells:
                best = float(known[path.stem]["flow_time"])
                ends = [found[-1, 1], *plain(instance, False, seconds, best)]
                cells = [f"{max(end / best - 1, 0):.2%}" for end in ends]
        sizes.append(mean(ratios))
        size = " × ".join(map(str, instance.shop.times.shape))
        row(size, f"ta{numbers[0]:03} to {numbers[-1]}", f"{sizes[-1]:.3f}", *cells)
    print(f"\nMean {mean(sizes):.3f}, least {min(sizes):.3f}. Flow times are of each row's first.")


def points(given: argparse.Namespace) -> None:
    """The share of the proven points of Taillard's 20 × 5 that it finds in 5 s. Target: 98%."""
    shares = []
    head("instance", "points", "found", "seconds")
    for number in range(2, 11):
        proven = ms.load(f"taillard-ta{number:03}")
        miss = partial(share_missed, np.array([point.objectives for point in proven]))
        missed, seconds = run_until(proven.instance, given.seed, 5 * given.scale, miss)
        shares.append(1 - missed)
        row(f"ta{number:03}", len(proven), f"{shares[-1]:.0%}", f"{seconds:.1f}")
    print(f"\nMean {mean(shares):.1%}.")


def one_end(
    given: argparse.Namespace, cases: Iterable[Known], makespan: bool, least: float, every: int
) -> None:
    """A table of the excess over known values. Those up to `least` stay out of the mean.

    A run ends when it matches the known value, so beating that earns nothing. On `every` so many
    instances, the plain searches get the same time for this end alone.
    """
    seconds, excesses, beside = 10 * given.scale, [], []
    head("instance", "known", "memetic", "beam", "iterated greedy")
    for name, instance, known in (case for case in cases if case[0] not in TUNED_ON):
        miss = partial(excess, int(not makespan), known)
        gaps = [max(0, run_until(instance, given.seed, seconds, miss)[0])]
        if known <= least:
            row(name, f"{known:.0f}", f"+{gaps[0] * max(known, 1):.0f}, not in the mean", "", "")
            continue
        if len(excesses) % every == 0:
            gaps += [max(0, end / known - 1) for end in plain(instance, makespan, seconds, known)]
            beside.append(gaps)
        excesses.append(gaps[0])
        row(name, f"{known:.0f}", *[*(f"{gap:.2%}" for gap in gaps), "", ""][:3])
    row(f"mean of the {len(beside)} compared", "", *(f"{x:.2%}" for x in np.mean(beside, axis=0)))
    row(f"**mean of all {len(excesses)}**", "", f"**{mean(excesses):.2%}**", "", "")


def files(folder: Path, column: str, suffix: str = "") -> Iterable[Known]:
    for name, line in values(folder).items():
        yield name, ms.read(folder / f"{name}{suffix}"), float(line[column])


def tardiness(given: argparse.Namespace) -> None:
    """Excess over Vallada's best-known total tardiness in 10 s. Target: 2.5%."""
    one_end(given, files(given.public / "vallada-tardiness", "total_tardiness"), False, 1000, 5)


def weighted(given: argparse.Namespace) -> None:
    """Excess over the optimal weighted tardiness of Cicirello's machines in 10 s. Target: 1%."""
    cases = files(given.public / "cicirello-wtsds", "weighted_tardiness", ".instance")
    one_end(given, cases, False, 10_000, 2)


def makespan(given: argparse.Namespace) -> None:
    """Excess over Taillard's best-known makespans on 20 machines in 10 s. Target: 0.8%.

    The run seeks the whole front, with the flow time as the second objective.
    """
    known = values(given.public / "taillard-all")
    numbers = (first + k for first in (52, 82, 102, 112) for k in range(given.each))
    cases = ((f"ta{k:03}", taillard(k), float(known[f"ta{k:03}"]["makespan"])) for k in numbers)
    one_end(given, cases, True, 0, given.each)


def setups(given: argparse.Namespace) -> None:
    """Excess over the best-known makespans with setups, 50 and 100 jobs, in 10 s. Target: 1%."""
    cases = files(given.public / "ruiz-sdst-large", "makespan", ".txt")
    one_end(given, (case for case in cases if len(case[1].shop.names) >= 50), True, 0, 2)


def hybrid(given: argparse.Namespace) -> None:
    """Excess over the listed makespans of Ruiz's hybrid flow shops in 10 s. Target: 0.5%.

    Some listed values are below a lower bound, so no schedule of the shop as read can reach them.
    The last column takes that bound in their place, and so overstates the true excess.
    """
    sizes, gaps = defaultdict(list), defaultdict(list)
    for case in files(given.public / "hfs-ruiz", "makespan"):
        sizes[(*case[1].shop.times.shape, case[1].shop.machines[0])].append(case)
    head("jobs × stages × machines", "instance", "listed", "bound", "excess", "over the bound")
    for size, cases in sizes.items():
        name, instance, known = cases[1]
        miss = partial(excess, 0, known)
        found = round(
            known * (1 + max(0, run_until(instance, given.seed, 10 * given.scale, miss)[0]))
        )
        times, machines = np.array(instance.shop.times), np.array(instance.shop.machines)
        bound = least_unrefuted(times, machines, int(known), found)
        gaps[size[1:]].append(both := (found / known - 1, found / bound - 1))
        cells = name, f"{known:.0f}", bound if bound > known else "", *(f"{x:.2%}" for x in both)
        row(" × ".join(map(str, size)), *cells)
    for (stages, machines), some in gaps.items():
        row(f"any × {stages} × {machines}", "mean", "", "", *(f"{x:.2%}" for x in np.mean(some, 0)))
    row("**all**", "mean", "", "", *(f"**{x:.2%}**" for x in np.mean([*gaps.values()], (0, 1))))
