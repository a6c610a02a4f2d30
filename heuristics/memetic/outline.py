"""Quick stand-ins for a shop, in which only one order of the products or jobs matters.

An order that is good in the outline is nearly as good in the shop, and far cheaper to look for.
"""

from itertools import groupby

import numpy as np

from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.archive import Archive
from milp_sched.heuristics.memetic.decoders import (
    FAMILY,
    PACE,
    SAME_ORDER,
    Data,
    Indices,
    decode_jobs,
    decode_paced,
)
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.moves import Neighbourhood
from milp_sched.heuristics.memetic.walker import Run, Walker
from milp_sched.problems.shop import Shop


class Sketcher:
    """Runs like a Walker of the shop, but anneals its outline.

    A step counts as the share of an evaluation that it costs, so that budgets keep their meaning.
    """

    def __init__(self, outline: Encoding, porter: Walker, rng: np.random.Generator) -> None:
        self.stride, self._porter = porter.stride, porter
        self._walker = Walker(outline, Archive(outline.blank().shape, members=0), rng)

    def run(
        self, genes: Indices, near: Neighbourhood, goal: Goal, heat: float, steps: int, most: int
    ) -> Run:
        walker, whole = self._walker, self._porter.encoding
        line = genes[0, -1 if whole.parts else 0, : len(walker.encoding.block)]
        sketch = walker.encoding.blank()
        sketch[0] = line - whole.parts
        if walker.encoding.decode is decode_paced:
            self._set_pace(genes, line, goal.cap)
        steps, most = (max(1, n * walker.stride // self.stride) for n in (steps, most))
        for taken in walker.run(sketch, near, goal, heat, steps, most):
            genes = whole.ordered(genes, np.argsort(walker.best[0, 0])[whole.block - whole.parts])
            self._porter.offer(genes, SAME_ORDER)
            yield -(-taken * self.stride // walker.stride)
        return genes

    def _set_pace(self, genes: Indices, line: Indices, cap: float) -> None:
        """Wait wherever these genes wait on purpose, in their cheapest timing within `cap`."""
        done, cheapest = self._porter.decoded(genes)
        tight, work = done[-1, line], self._porter.encoding.data.times[-1, line]
        total = work.cumsum()
        idle = np.minimum.accumulate(cheapest[: len(line)][::-1])[::-1]
        idle = np.minimum(idle, max(cap, tight[-1]) - total[-1])
        waits = (np.diff(idle, prepend=0) > 0) & (idle + total > tight)
        self._walker.encoding.data.terms[PACE] = np.where(waits, idle + total - work, 0)


def outline_of(shop: Shop, encoding: Encoding) -> Encoding | None:
    """None if the shop has no outline that is both quick and true to it."""
    if encoding.decode is decode_jobs:
        return None if shop.group_names else _bottlenecks(encoding)
    data = _pooled(encoding) if encoding.parts else encoding.data
    return Encoding(data._replace(terms=np.pad(data.terms, ((0, 1), (0, 0)))), decode_paced, 1)


def _pooled(encoding: Encoding) -> Data:
    """Each stage becomes one machine, as fast as all of its own together. It starts late by about
    the time that a part spends outside it."""
    data, parts = encoding.data, encoding.parts
    products = len(encoding.block) - parts
    machines, times = data.columns[:-1, 1], data.times[:-1, :parts]
    loads = [np.bincount(encoding.block[:parts] - parts, stage, products) for stage in times]
    mean = times.mean(axis=1)
    setups = np.zeros_like(data.setups)
    setups[:-1, 0, 1] = mean.sum() - mean * (machines + 1) / (2 * machines)
    pooled = np.vstack([np.rint(loads / machines[:, None]), data.times[-1, parts:]])
    return data._replace(
        times=pooled.astype(np.int64),
        columns=np.tile([products, 1], (len(pooled), 1)),
        labels=np.tile(np.arange(products, dtype=np.uint32), (3, 1)),
        setups=setups,
        terms=data.terms[:, parts:],
    )


def _bottlenecks(encoding: Encoding) -> Encoding | None:
    """The busy stages stay, and each run of the others becomes a delay. None if most are busy."""
    data = encoding.data
    setups = data.setups.mean(axis=2)[:, data.labels[FAMILY]] * (data.times > 0)
    load = (data.times + setups).sum(axis=1) / data.columns[:, 1]
    busy = load >= 0.7 * load.max()
    if 2 * busy.sum() > len(busy):
        return None
    delays = data.times + (0 if data.anticipatory else setups.astype(np.int64))
    runs = groupby(range(len(busy)), key=lambda column: column if busy[column] else None)
    merged = [list(run) for _, run in runs]
    kept = [run[0] for run in merged]
    times = np.where(busy[:, None], data.times, delays)
    columns = data.columns[kept]
    columns[~busy[kept], 1] = 0
    times = np.array([times[run].sum(axis=0) for run in merged])
    data = data._replace(times=times, columns=columns, setups=data.setups[kept])
    return Encoding(data, encoding.decode, len(kept))
