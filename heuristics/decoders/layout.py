"""Which decoders take a shop, and the way from its schedules to theirs and back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from milp_sched.errors import InputError
from milp_sched.heuristics.decoders import tables
from milp_sched.heuristics.decoders.data import BY_CURVES, BY_GENES, IDLE, NO_WAITING, empty_curve
from milp_sched.heuristics.decoders.timing import time_machine
from milp_sched.heuristics.settings import ANY_COUNT
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.shop.assembly_form import AssemblyForm, assembly_form
from milp_sched.shop.grid import Grid
from milp_sched.shop.instance import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.scope import Scope
from milp_sched.shop.shop import FRESH, Shop

_DATED = ("tardiness", "earliness_tardiness")
_REGULAR = ("tardiness", "flow_time", "max_tardiness", "tardy_jobs")
_EARLY = ("earliness_tardiness", "earliness")
_OF_MACHINES = ("setup_time", "setup_cost", "energy", "workload", "max_workload")
_CERTAIN = ("makespan", *_REGULAR, *_EARLY, *_OF_MACHINES)
_UNCERTAIN = (
    *("z_score", "tardy_probability", "expected_tardiness"),
    *("negative_z_score", "early_probability"),
)
_HYBRID = frozenset(
    {Rule.PARALLEL, Rule.SKIPS, Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.PERMUTATION}
)
_GENERAL = _HYBRID | {
    *(Rule.RELEASE, Rule.TRANSPORT, Rule.UNRELATED, Rule.INELIGIBLE, Rule.MACHINE_SETUPS),
    *(Rule.BLOCKING, Rule.NO_WAIT, Rule.DOWN, Rule.PRECEDENCE, Rule.ASSEMBLY, Rule.DUE_WINDOWS),
}


class Kind(Enum):
    """The kinds of shop that have decoders of their own, quickest first, and what those know."""

    JOBS = Scope(_HYBRID, ("makespan",), (*_REGULAR, *_UNCERTAIN))
    GROUPS = Scope(
        (Rule.GROUPS, Rule.PARALLEL, Rule.SKIPS, Rule.SETUPS, Rule.ANTICIPATORY),
        ("makespan",),
        ("tardiness", *_UNCERTAIN),
    )
    COMPONENTS = Scope((Rule.DEDICATED, Rule.SKIPS), ("makespan",), _DATED)
    PARTS = Scope(
        (Rule.ASSEMBLY, Rule.PRODUCT_ORDER, Rule.PARALLEL, Rule.SKIPS), ("makespan",), _DATED
    )
    GENERAL = Scope(_GENERAL, _CERTAIN, _CERTAIN, ANY_COUNT)


_WIDER = _GENERAL | {
    *(Rule.ROUTES, Rule.MACHINE_TRANSPORT, Rule.FACTORIES, Rule.SHARED, Rule.UNLIKE_FACTORIES),
    *(Rule.SPEEDS, Rule.MACHINE_SPEEDS, Rule.SPEED_PER_JOB, Rule.FINITE_BUFFERS, Rule.DEADLINES),
    *(Rule.JOB_POWERS, Rule.SETUP_POWER, Rule.RESTARTS),
    *(Rule.IDLE_FACTORY, Rule.IDLE_LAST, Rule.IDLE_BETWEEN),
}
_PRICED = (*_CERTAIN, "energy_cost")
_OPERATIONS = Scope(_WIDER, _PRICED, _PRICED, ANY_COUNT)
"""What the package `operations` knows, which reads no grid."""

SCOPE = Scope(
    _WIDER.union(*(kind.value.rules for kind in Kind)), _PRICED, (*_PRICED, *_UNCERTAIN), ANY_COUNT
)
"""What the heuristics know. The rules that only the papers' problems have come in their mixes."""


def needs_operations(instance: Instance, who: str = "the decoder") -> bool:
    """Whether only `operations` knows the shop. If nothing does, `who` refuses it."""
    SCOPE.require(instance.shop, who, "nor does any other heuristic")
    return is_wider(instance.shop)


def is_wider(shop: Shop) -> bool:
    return _OPERATIONS.knows(shop) and not Kind.GENERAL.value.knows(shop)


def waits_by_default(instance: Instance, who: str = "the decoder") -> bool:
    """Whether the genetic algorithms let jobs wait unasked."""
    if needs_operations(instance, who):
        return instance.shop.waiting_pays
    return layout_of(instance, who).waits_by_default


@dataclass(frozen=True, eq=False)
class Layout:
    """An instance as its decoders read it."""

    instance: Instance
    kind: Kind
    shop: Grid
    """Of two objectives, the makespan comes first and earliness second."""
    form: AssemblyForm | None = None
    """If `shop` has other rows and columns than the instance's."""

    @cached_property
    def waiting(self) -> int:
        """Curves need jobs that all end at the last stage, and hold up nothing else by waiting."""
        shop = self.shop
        if not shop.earliness.any():
            return NO_WAITING
        simple = (
            len(shop.formulas) == 2
            and shop.formulas[0] == "makespan"
            and not shop.rules & {Rule.BLOCKING, Rule.NO_WAIT, Rule.PRECEDENCE}
            and len(shop.machines) - 1 not in shop.down[:, 0]
            and np.array_equal(shop.times[:, -1] > 0, shop.parent < 0)
        )
        return BY_CURVES if simple else BY_GENES

    @property
    def waits_by_default(self) -> bool:
        """Whether the genetic algorithms let jobs wait unasked. With the papers' two objectives
        they do not, since the papers' decoders never wait."""
        formulas = self.shop.formulas
        return self.waiting != NO_WAITING and (len(formulas) != 2 or "earliness" in formulas)

    @cached_property
    def swapped(self) -> bool:
        return self.shop.formulas != self.instance.shop.formulas

    def in_users_order(self, values: Floats) -> Floats:
        """[point, objective] values with the instance's own first objective first."""
        return values[:, ::-1].copy() if self.swapped else values

    def grids(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """The starts and machines in `shop` of a schedule of the instance."""
        return self.form.grids(schedule) if self.form else (schedule.start, schedule.machine)

    def original(self, end: Ints, machine: Ints) -> tuple[Ints, Ints]:
        """The instance's starts and machines, from the ends and machines in `shop`."""
        start = end - self.shop.lengths(machine)
        if self.form is None:
            return start, machine
        shop, cells = self.instance.grid, (self.form.row, self.form.column)
        grids = np.zeros((2, *shop.times.shape), dtype=np.int64)
        grids[:, *shop.operations] = start[cells], machine[cells] + self.form.first_machine
        return grids[0], grids[1]

    def timings(self, end: Ints, machine: Ints, curves: bool = True) -> Callable[[float], Schedule]:
        """The checked schedule of decoded grids at each makespan of their curve, if they have one.

        A bound on the makespan merely caps the cheapest timing.
        """
        if not curves or self.waiting != BY_CURVES:
            return lambda _: Schedule(self.instance, *self.original(end, machine))
        cheapest, tail = self._cheapest(end[:, -1].copy(), machine)

        def within(makespan: float) -> Schedule:
            timed = end.copy()
            timed[:, -1] = np.minimum(cheapest, int(makespan) - tail)
            return Schedule(self.instance, *self.original(timed, machine))

        return within

    def _cheapest(self, end: Ints, machine: Ints) -> tuple[Ints, Ints]:
        """[row] the cheapest completion, and the work that follows on the same machine."""
        shop, curve = self.shop, empty_curve(len(end))
        work, tail = shop.lengths(machine)[:, -1].copy(), np.zeros_like(end)
        ending = np.flatnonzero(shop.times[:, -1])
        ending = ending[np.argsort(end[ending])].astype(np.uint32)
        for k in np.unique(machine[ending, -1]):
            rows = ending[machine[ending, -1] == k]
            family = shop.family[rows]
            work[rows] += shop.setup(-1, k, np.r_[FRESH, family[:-1]], family)
            time_machine(self._terms, rows, work, end - work, end, curve)
            idle, total = curve[IDLE, : len(rows)].astype(np.int64), work[rows].cumsum()
            end[rows] = np.minimum.accumulate(idle[::-1])[::-1] + total
            tail[rows] = total[-1] - total
        return end, tail

    @cached_property
    def _terms(self) -> Floats:
        return tables.terms_of(self.shop)


def layout_of(instance: Instance, who: str = "the decoder") -> Layout:
    """The layout for the quickest decoders that know the shop. If none does, `who` refuses it."""
    SCOPE.require(instance.shop, who, "nor does any other heuristic")
    shop = instance.grid
    if len(shop.formulas) == 2 and (shop.formulas[1] == "makespan" or shop.formulas[0] in _EARLY):
        shop = replace(shop, objectives=shop.objectives[::-1])
    for kind in (Kind.JOBS, Kind.GROUPS):
        if kind.value.knows(shop):
            return Layout(instance, kind, shop)
    if Kind.PARTS.value.knows(shop) and _has_parts_first(shop):
        return Layout(instance, Kind.PARTS, shop)
    if form := assembly_form(shop):
        kind = Kind.PARTS if Rule.ASSEMBLY in form.shop.rules else Kind.COMPONENTS
        if kind.value.knows(form.shop):
            return Layout(instance, kind, form.shop, form)
    if refusal := Kind.GENERAL.value.refusal(shop):
        raise InputError(f"{who} {refusal} in this mix of rules and objectives")
    return Layout(instance, Kind.GENERAL, shop)


def _has_parts_first(shop: Grid) -> bool:
    """Whether the parts come product by product, and then the products, which only get assembled
    on one last machine."""
    parts = np.count_nonzero(shop.parent >= 0)
    owners = shop.parent[:parts]
    return bool(
        shop.machines[-1] == 1
        and np.array_equal(np.unique(owners), np.arange(parts, len(shop.parent)))
        and (np.diff(owners) >= 0).all()
        and not (shop.times[:parts, -1].any() or shop.times[parts:, :-1].any())
    )
