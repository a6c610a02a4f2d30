"""What an objective is, and the one definition of each that a shop can have.

These definitions are part of the checker: no model or kernel uses them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop import energy

TOLERANCE = 1e-6
"""Values of a real-valued objective that are closer than this count as equal."""
MINIMISE, MAXIMISE = 1, -1
MOST_OBJECTIVES = 8
ANY_COUNT = range(1, MOST_OBJECTIVES + 1)


def plain(value: float | Fraction) -> float:
    """A number as people write it: 3 rather than 3.0."""
    return int(value) if value == int(value) and -(2**63) < value < 2**63 else float(value)


def exactly(value: float) -> Fraction:
    """The simple fraction that a float stands for: 1/10 for 0.1, and 1/3 for 1 / 3."""
    written = Fraction(repr(float(value)))
    if written.denominator <= 10**9 and float(f"{value:.15g}") == value:
        return written
    simple = Fraction(value).limit_denominator(10**6)
    return simple if math.isclose(simple, value, rel_tol=1e-13) else written


@dataclass(frozen=True)
class Objective:
    """Inside the program every objective is minimised, and counted in *steps*.

    Its user sees `offset` + `sense` × `step` × steps.
    """

    name: str
    """The heading of its column."""
    step: Fraction = Fraction(1)
    whole: bool = True
    """Whether every solution has a whole number of steps."""
    sense: int = MINIMISE
    offset: Fraction = Fraction(0)
    formula: str = ""
    """Its key in FORMULAS, if it is a shop's. Engines go by this, and never by the name."""

    def value(self, steps: float) -> float:
        """So many steps, in the user's units."""
        count = round(steps) if self.whole else float(steps)
        if self.step == 1 and not self.offset:
            return plain(self.sense * count)
        return plain(self.offset + self.sense * self.step * Fraction(count))

    @property
    def tolerance(self) -> float:
        """How many steps apart two values may be and still count as equal."""
        return 0.0 if self.whole else TOLERANCE

    @property
    def label(self) -> str:
        """Its name for an axis."""
        return FORMULAS[self.formula].label if self.formula else self.name


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """The part of a shop that its objectives read. Dates are in time steps."""

    objectives: tuple[Objective, ...]
    """Only the last may be real-valued."""
    release: Ints
    has_due: NDArray[np.bool_]
    due: Ints
    due_from: Ints
    """[job] It is early before this, which equals `due` unless earliness costs."""
    due_sd: Floats
    weight: Floats
    earliness: Floats
    tardiness: Floats
    """[job] the weights of flow time, of earliness, and of tardiness and tardy jobs. They are
    scaled so that objectives come out in their steps, and are 0 where no objective counts them."""
    power: Floats | None = None
    idle_power: Floats | None = None
    """[centre, machine] scaled like the weights. None unless energy is an objective."""
    setup_costs: Floats | None = None
    """[centre, machine, previous family or FRESH, next family] scaled like the weights, with one
    machine for all if none has its own. None unless they are an objective."""
    setup_power: Floats | None = None
    """[centre, machine] None if every machine draws its idle power during a setup."""
    restart_energy: Floats | None = None
    """[centre, machine] in steps of energy, and infinite if it stays on. None if all do."""
    restart_time: Ints | None = None
    """[centre, machine] the shortest gap in which it may be switched off."""
    idle: str = "makespan"
    """When a machine is on."""
    tariff: Ints | None = None
    """Rows of (from, price), with whole prices. None unless `energy_cost` is an objective."""
    factory: Ints | None = None
    """[centre, machine] from 0, or SHARED. None if that bears on nothing."""

    @property
    def formulas(self) -> tuple[str, ...]:
        return tuple(objective.formula for objective in self.objectives)

    @property
    def objective_names(self) -> tuple[str, ...]:
        return tuple(objective.name for objective in self.objectives)

    @property
    def is_uncertain(self) -> bool:
        return self.objectives[-1].formula in UNCERTAIN

    @property
    def idles_throughout(self) -> bool:
        """Whether a machine draws its idle power up to the makespan, unless it processes."""
        return self.idle == "makespan" and self.restart_energy is None and self.setup_power is None

    @property
    def rewards_waiting(self) -> bool:
        """Whether finishing later can lower an objective without end."""
        return self.objectives[-1].formula in ("early_probability", "negative_z_score")


class Facts(NamedTuple):
    """What the objectives need to know of a schedule, in time steps."""

    done: Ints
    """[job] its completion."""
    centre: Ints
    machine: Ints
    length: Ints
    setup: Ints
    """For each operation, by machine and start: where and how long it runs, and its setup."""
    families: tuple[Ints, Ints]
    """And the families that its setup leads from and to."""
    start: Ints
    power: Floats
    """What it draws, or 0 if no objective counts that."""


class Formula(NamedTuple):
    """All that makes an objective of a shop."""

    label: str
    terms: Callable[[Costs, Facts], list[float]]
    """The objective in steps is their sum."""
    rates: tuple[str, ...] = ()
    """The weights or powers of `Costs` that it counts. Their unit is a factor of its step."""
    timed: bool = True
    """Whether the time step is a factor of its step."""
    per_job: bool = False
    """Whether it has a term for each job."""

    @property
    def is_a_time(self) -> bool:
        """Whether it is shown in the user's unit of time."""
        return self.timed and "power" not in self.rates


def evaluate(objective: Objective, shop: Costs, facts: Facts) -> float:
    terms = FORMULAS[objective.formula].terms(shop, facts)
    return sum(terms) if objective.whole else math.fsum(terms)


def _weighted(shop: Costs, weights: Floats, amounts: Ints) -> list[float]:
    products = weights * amounts
    if not shop.objectives[-1].whole:
        return products.tolist()
    if products.max() < 2**53:
        return products.astype(np.int64).tolist()
    pairs = zip(weights.tolist(), amounts.tolist(), strict=True)
    return [int(weight) * amount for weight, amount in pairs]  # Python's integers never round


def _late(shop: Costs, facts: Facts) -> Ints:
    return np.maximum(facts.done - shop.due, 0) * shop.has_due


def _tardiness(shop: Costs, facts: Facts) -> list[float]:
    return _weighted(shop, shop.tardiness, _late(shop, facts))


def _max_tardiness(shop: Costs, facts: Facts) -> list[float]:
    return [int(_late(shop, facts).max())]


def _tardy_jobs(shop: Costs, facts: Facts) -> list[float]:
    return _weighted(shop, shop.tardiness, np.sign(_late(shop, facts)))


def _flow_time(shop: Costs, facts: Facts) -> list[float]:
    return _weighted(shop, shop.weight, facts.done - shop.release)


def _earliness(shop: Costs, facts: Facts) -> list[float]:
    return _weighted(shop, shop.earliness, np.maximum(shop.due_from - facts.done, 0))


def _earliness_tardiness(shop: Costs, facts: Facts) -> list[float]:
    early, late = np.maximum(shop.due_from - facts.done, 0), _late(shop, facts)
    return _weighted(shop, np.where(late > 0, shop.tardiness, shop.earliness), early + late)


def _setup_cost(shop: Costs, facts: Facts) -> list[float]:
    assert shop.setup_costs is not None
    machine = np.minimum(facts.machine, shop.setup_costs.shape[1] - 1)
    costs = shop.setup_costs[facts.centre, machine, *facts.families]
    return _weighted(shop, costs, np.ones_like(machine))


def _max_workload(shop: Costs, facts: Facts) -> list[float]:
    machines = facts.centre * (facts.machine.max() + 1) + facts.machine
    loads = np.zeros_like(facts.length)
    np.add.at(loads, np.unique(machines, return_inverse=True)[1], facts.length)
    return [int(loads.max())]


def _uncertain(label: str, cost: Callable[[float, float], float]) -> Formula:
    """A sum over normal due dates, of a function of the z-score and the deviation."""

    def terms(shop: Costs, facts: Facts) -> list[float]:
        columns = (facts.done - shop.due, shop.tardiness, shop.due_sd)
        jobs = zip(*(column.tolist() for column in columns), strict=True)
        return [weight and weight * cost(late / sd, sd) for late, weight, sd in jobs]

    return Formula(label, terms, ("tardiness",), timed=False, per_job=True)


def _cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


CERTAIN = {
    "makespan": Formula("Makespan", lambda shop, facts: [int(facts.done.max())]),
    "flow_time": Formula("Weighted flow time", _flow_time, ("weight",), per_job=True),
    "tardiness": Formula("Weighted tardiness", _tardiness, ("tardiness",), per_job=True),
    "earliness_tardiness": Formula(
        "Weighted earliness and tardiness",
        _earliness_tardiness,
        ("earliness", "tardiness"),
        per_job=True,
    ),
    "earliness": Formula("Weighted earliness", _earliness, ("earliness",), per_job=True),
    "max_tardiness": Formula("Maximum tardiness", _max_tardiness),
    "tardy_jobs": Formula(
        "Weighted tardy jobs", _tardy_jobs, ("tardiness",), timed=False, per_job=True
    ),
    "setup_time": Formula("Setup time", lambda shop, facts: [int(facts.setup.sum())]),
    "setup_cost": Formula("Setup cost", _setup_cost, ("setup_costs",), timed=False),
    "workload": Formula("Workload", lambda shop, facts: [int(facts.length.sum())]),
    "max_workload": Formula("Maximum workload", _max_workload),
    "energy": Formula("Energy", energy.used, ("power", "idle_power")),
    "energy_cost": Formula("Energy cost", energy.paid, ("prices", "power", "idle_power")),
}
UNCERTAIN = {
    "tardy_probability": _uncertain("Weighted probability of tardiness", lambda z, sd: _cdf(z)),
    "z_score": _uncertain("Weighted z-score", lambda z, sd: z),
    "expected_tardiness": _uncertain(
        "Weighted expected tardiness",
        lambda z, sd: sd * (math.exp(-z * z / 2) / math.tau**0.5 + z * _cdf(z)),
    ),
    "early_probability": _uncertain("Weighted probability of earliness", lambda z, sd: _cdf(-z)),
    "negative_z_score": _uncertain("Weighted negative z-score", lambda z, sd: -z),
}
FORMULAS = CERTAIN | UNCERTAIN
