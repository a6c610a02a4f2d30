"""The surrogate of an assembly shop, in which only the order of the products matters.

An order that is good in the surrogate is nearly as good in the shop, and far cheaper to look for.
"""

import numpy as np

from milp_sched.heuristics.curve_archive import CurveArchive
from milp_sched.heuristics.decoders.assembly import decode_planned
from milp_sched.heuristics.decoders.data import BLOCK, PLANNED, SAME_ORDER, Indices, PapersData
from milp_sched.heuristics.decoders.hybrid import decode_jobs
from milp_sched.heuristics.memetic.annealer import Annealer, Run
from milp_sched.heuristics.memetic.annealing import Goal
from milp_sched.heuristics.memetic.encoding import Encoding
from milp_sched.heuristics.memetic.neighbourhoods import Neighbourhood, of_sequence


class SurrogateAnnealer:
    """Runs like an Annealer of the shop, but anneals its surrogate.

    A step counts as the share of an evaluation that it costs, so that budgets keep their meaning.
    """

    def __init__(self, surrogate: Encoding, evaluator: Annealer, rng: np.random.Generator) -> None:
        self.batch, self._evaluator = evaluator.batch, evaluator
        self._annealer = Annealer(surrogate, CurveArchive(surrogate.blank(), 0, members=0), rng)
        self._near = Neighbourhood(SAME_ORDER, of_sequence(len(surrogate.block)))

    def run(self, genes: Indices, goal: Goal, temperature: float, steps: int) -> Run:
        annealer, whole = self._annealer, self._evaluator.encoding
        order = genes[0, -1 if whole.parts else 0, : len(annealer.encoding.block)]
        simplified = annealer.encoding.blank()
        simplified[0] = order - whole.parts
        self._plan_waits(genes, order, goal.cap)
        steps = max(1, steps * annealer.batch // self.batch)
        for taken in annealer.run(simplified, goal, temperature, steps, near=self._near):
            yield 1 + taken * self.batch // annealer.batch
            genes = whole.ordered(genes, np.argsort(annealer.best[0, 0])[whole.block - whole.parts])
            self._evaluator.offer(genes, SAME_ORDER)
        return genes

    def _plan_waits(self, genes: Indices, order: Indices, cap: float) -> None:
        """Wait wherever these genes wait on purpose, in their cheapest timing within `cap`."""
        done, cheapest = self._evaluator.decoded(genes)
        tight, work = done[-1, order], self._evaluator.encoding.data.times[-1, order]
        total = work.cumsum()
        idle = np.minimum.accumulate(cheapest[: len(order)][::-1])[::-1]
        idle = np.minimum(idle, max(cap, tight[-1]) - total[-1])
        waits = (np.diff(idle, prepend=0) > 0) & (idle + total > tight)
        self._annealer.encoding.data.terms[PLANNED] = np.where(waits, idle + total - work, 0)


def surrogate_of(encoding: Encoding) -> Encoding | None:
    """None if the shop has no surrogate that is both quick and true to it."""
    if not isinstance(data := encoding.data, PapersData) or encoding.decode is decode_jobs:
        return None
    data = _pooled(data, encoding.parts) if encoding.parts else data
    return Encoding(data._replace(terms=np.pad(data.terms, ((0, 1), (0, 0)))), decode_planned, 1)


def _pooled(data: PapersData, parts: int) -> PapersData:
    """Each stage becomes one machine, as fast as all of its own together. It starts late by about
    the time that a part spends outside it."""
    block = data.labels[BLOCK]
    products = len(block) - parts
    machines, times = data.columns[:-1, 1], data.times[:-1, :parts]
    loads = [np.bincount(block[:parts] - parts, stage, products) for stage in times]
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
