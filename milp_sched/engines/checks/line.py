"""One factory of a permutation shop, as the plain recursion in `orders` sees it."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from milp_sched.engines.checks.order_steps import COUNT, GREATEST, SUM, Moves, append
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.shop import FRESH, NEVER, Shop

KINDS = {"makespan": GREATEST, "max_tardiness": GREATEST, "tardy_jobs": COUNT}
KINDS |= dict.fromkeys(["flow_time", "tardiness", "energy", "workload"], SUM)
KINDS |= dict.fromkeys(["setup_time", "setup_cost"], SUM)

_Modes = dict[int, tuple[int, float]]
"""By speed, an operation's length and power."""


class Line:
    """A label is a row of the last family, the machines' free times, and the values so far.

    Its energy leaves out what the machines would draw if they only idled. If they idle until the
    makespan, that is a further value.
    """

    def __init__(self, shop: Shop, factory: int) -> None:
        self.shop, self.stages = shop, np.arange(len(shop.machines))
        self.machine = np.zeros_like(self.stages)
        modes: list[list[_Modes]] = [[{} for _ in self.stages] for _ in shop.names]
        for o, machine, length, v, power in zip(*shop.every_mode, shop.every_power, strict=True):
            if shop.factory_of(shop.centre[o], machine) == factory:
                self.machine[shop.centre[o]] = machine
                modes[shop.operations.job[o]][shop.centre[o]][v] = length, power
        choices = [(j, speeds) for j, own in enumerate(modes) for speeds in self._speeds(own)]
        self.job = job = np.array([j for j, _ in choices], np.int64)
        self.speeds = [speeds for _, speeds in choices]
        drawn = [[modes[j][k][v] for k, v in enumerate(speeds)] for j, speeds in choices]
        table = np.array(drawn, np.int64).reshape(len(job), len(self.stages), 2)
        length, power = table[..., 0], table[..., 1]

        families, family = np.unique(shop.family, return_inverse=True)
        change = np.append(FRESH, families)[:, None, None], shop.family[job, None]
        here = self.stages, self.machine
        setup = shop.setup(*here, *change)
        fixed = {"workload": length.sum(axis=1), "setup_time": setup.sum(axis=2)}
        self.idle = np.zeros_like(self.stages)
        if shop.idle_power is not None:
            self.idle = shop.idle_power[here].astype(np.int64)
            setting_up = self.idle if shop.setup_power is None else shop.setup_power[here]
            working = ((power - self.idle) * length).sum(axis=1)
            fixed["energy"] = working + ((setting_up - self.idle) * setup).sum(axis=2)
        if shop.setup_costs is not None:
            own = self.machine if shop.setup_costs.shape[1] > 1 else 0
            fixed["setup_cost"] = shop.setup_costs[self.stages, own, *change].sum(axis=2)

        self.idle_to_the_end = 0
        """The idle power of all factories, if they are on until the makespan."""
        if shop.idle == "makespan" and shop.idle_power is not None:
            self.idle_to_the_end = int(shop.idle_power.sum())
        formulas = [*shop.formulas, "makespan"] if self.idle_to_the_end else shop.formulas
        due, zero = np.where(shop.has_due, shop.due, NEVER), np.zeros_like(shop.release)
        dates = {"makespan": zero, "flow_time": shop.release}
        weights = {"flow_time": shop.weight, "tardiness": shop.tardiness}
        weights["tardy_jobs"] = shop.tardiness
        transport, later = np.zeros(shop.shape, np.int64), shop.arcs.later
        transport[shop.operations.job[later], shop.centre[later]] = shop.arcs.lag
        tables = (
            *(length, transport[job], setup, 1 + family[job], shop.release[job]),
            np.full(len(job), NEVER) if shop.deadline is None else shop.deadline[job],
            [KINDS[formula] for formula in formulas],
            [dates.get(formula, due)[job] for formula in formulas],
            [weights.get(formula, zero)[job] for formula in formulas],
            [np.broadcast_to(fixed.get(formula, 0), setup.shape[:2]) for formula in formulas],
        )
        rules = bool(shop.anticipatory), shop.buffers == "blocking", shop.buffers == "no-wait"
        self.moves = Moves._make([*(np.array(t, np.int64, order="C") for t in tables), *rules])
        self.empty = np.zeros((1, 1 + len(self.stages) + len(formulas)), np.int64)

    def _speeds(self, modes: list[_Modes]) -> Iterable[tuple[int, ...]]:
        if self.shop.speed_per_job:
            return [(v,) * len(modes) for v in sorted(set(modes[0]).intersection(*modes))]
        return product(*modes)

    def is_like(self, other: "Line") -> bool:
        ours, theirs = (map(np.asarray, (x.job, x.idle, *x.moves)) for x in (self, other))
        return all(map(np.array_equal, ours, theirs))

    def values(self, labels: Ints) -> Ints:
        return labels[:, 1 + len(self.stages) :]

    def alone(self) -> Ints:
        """[move, value] the least that it adds: with no job before it, and the cheapest setup."""
        moves, labels = self.moves, np.repeat(self.empty, len(self.job), axis=0)
        quickest = moves._replace(setup=0 * moves.setup, fixed=moves.fixed.min(1, keepdims=True))
        append(labels, np.arange(len(labels)), quickest, np.zeros(len(labels), bool))
        return self.values(labels)

    def finished(self, labels: Ints) -> Ints:
        """Their values if the factory does no further job."""
        free, values = labels[:, 1 : 1 + len(self.stages)], self.values(labels).copy()
        if self.idle.any() and not self.idle_to_the_end:
            off = free if self.shop.idle == "last" else free[:, -1:]
            values[:, self.shop.formulas.index("energy")] += (off * self.idle).sum(axis=1)
        return values

    def objectives(self, values: Ints) -> Floats:
        """From the values of all factories together."""
        points = values[:, : len(self.shop.formulas)].astype(float)
        if self.idle_to_the_end:
            points[:, self.shop.formulas.index("energy")] += self.idle_to_the_end * values[:, -1]
        return points
