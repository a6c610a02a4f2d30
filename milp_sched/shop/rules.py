"""The rules that a shop can have, and which of them it has.

A shop with no rule is a flow shop with one machine a stage, in which every job is there at time 0,
visits every stage, may wait anywhere, and may overtake others between stages.
"""

from dataclasses import fields
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from milp_sched.shop.energy import SHARED

if TYPE_CHECKING:
    from milp_sched.shop.shop import Shop


class Rule(StrEnum):
    """Each value is what messages call the rule."""

    ROUTES = "job routes"
    PARALLEL = "parallel machines"
    DEDICATED = "dedicated machines"
    SKIPS = "skipped stages"
    ASSEMBLY = "assembly (parts)"
    SETUPS = "setups"
    ANTICIPATORY = "anticipatory setups"
    FAMILIES = "setups by family"
    MACHINE_SETUPS = "setups by machine"
    GROUPS = "unbroken groups"
    PERMUTATION = "permutation"
    PRODUCT_ORDER = "product_order"
    RELEASE = "release dates"
    TRANSPORT = "transport"
    UNRELATED = "unrelated machines"
    INELIGIBLE = "ineligible machines"
    BLOCKING = "blocking"
    NO_WAIT = "no-wait"
    DOWN = "down times"
    PRECEDENCE = "precedence (after)"
    DUE_WINDOWS = "due windows (due_from)"
    MACHINE_TRANSPORT = "transport by machine"
    FACTORIES = "factories"
    SHARED = "shared stages"
    UNLIKE_FACTORIES = "machines of one factory alone"
    SPEEDS = "speeds"
    MACHINE_SPEEDS = "speeds by machine"
    SPEED_PER_JOB = "one speed for each job (speed_per)"
    FINITE_BUFFERS = "finite buffers"
    DEADLINES = "deadlines"
    JOB_POWERS = "powers by job"
    SETUP_POWER = "setup_power"
    IDLE_FACTORY = "idle by factory"
    IDLE_LAST = "idle until the last end"
    IDLE_BETWEEN = "idle between operations"
    RESTARTS = "restarts"


PAPERS_RULES = frozenset(
    {Rule.PARALLEL, Rule.DEDICATED, Rule.SKIPS, Rule.ASSEMBLY, Rule.PRODUCT_ORDER}
    | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.GROUPS, Rule.PERMUTATION}
)
"""Those that occur in the papers' four problems."""

_ACCOUNTED_FOR = frozenset(
    {"names", "operations", "centre", "modes", "arcs", "steps_per_unit", "parent", "after"}
    | {"buffers", "permutation", "product_order", "machines", "stage", "down", "family", "setups"}
    | {"initial_setups", "machine_setups", "anticipatory", "group_names", "stage_names"}
    | {"machine_names", "time_unit", "objectives", "release", "has_due", "due", "due_from"}
    | {"due_sd", "weight", "earliness", "tardiness", "power", "idle_power", "setup_costs"}
    | {"is_job_shop", "machine_transport", "speeds", "speed_per_job", "mode_power", "factories"}
    | {"has_job_powers", "listed", "deadline", "places", "setup_power", "restart_energy"}
    | {"restart_time", "idle", "tariff", "factory"}
)
"""The fields that `rules_of` reads, or that only objectives and labels do."""


def rules_of(shop: "Shop") -> frozenset[str]:
    """Any other field that is set counts as a rule of its own name, which nothing knows yet."""
    by_machine = shop.machine_setups is not None
    setups = by_machine or shop.setups.any() or shop.initial_setups.any()
    one_each = np.array_equal(shop.family, np.arange(shop.setups.shape[1]))
    holds = {
        Rule.ROUTES: shop.is_job_shop,
        Rule.DEDICATED: shop.stage[-1] < len(shop.stage) - 1,
        Rule.SKIPS: len(shop.centre) < len(shop.names) * len(shop.machines),
        Rule.ASSEMBLY: shop.parent.max() >= 0,
        Rule.SETUPS: setups,
        Rule.ANTICIPATORY: setups and shop.anticipatory,
        Rule.FAMILIES: setups and not one_each and not shop.group_names,
        Rule.MACHINE_SETUPS: by_machine,
        Rule.GROUPS: bool(shop.group_names),
        Rule.PERMUTATION: shop.permutation,
        Rule.PRODUCT_ORDER: shop.product_order,
        Rule.RELEASE: shop.release.any(),
        Rule.TRANSPORT: shop.arcs.lag.any() or shop.machine_transport is not None,
        Rule.MACHINE_TRANSPORT: shop.machine_transport is not None,
        Rule.DOWN: len(shop.down) > 0,
        Rule.PRECEDENCE: len(shop.after) > 0,
        Rule.DUE_WINDOWS: (shop.due_from != shop.due).any(),
        Rule.SPEEDS: bool(shop.speeds),
        Rule.SPEED_PER_JOB: shop.speed_per_job,
        Rule.FINITE_BUFFERS: shop.places is not None,
        Rule.DEADLINES: shop.deadline is not None,
        Rule.JOB_POWERS: shop.has_job_powers,
        Rule.SETUP_POWER: shop.setup_power is not None,
        Rule.IDLE_FACTORY: shop.idle == "factory",
        Rule.IDLE_LAST: shop.idle == "last",
        Rule.IDLE_BETWEEN: shop.idle == "between",
        Rule.RESTARTS: shop.restart_energy is not None,
        shop.buffers: shop.buffers != "unlimited",
        **_rules_of_factories(shop),
        **_rules_of_modes(shop),
    }
    for name in {each.name for each in fields(shop)} - _ACCOUNTED_FOR:
        holds[name] = bool(np.any(getattr(shop, name)))
    return frozenset(rule for rule, held in holds.items() if held)


def _rules_of_factories(shop: "Shop") -> dict[str, bool]:
    """Machines count as parallel only within one factory."""
    if shop.listed is None or shop.factory is None:
        # Even beside a single factory, a shared stage idles for longer under `idle` by factory.
        shared = shop.factory is not None and SHARED in shop.factory
        return {Rule.PARALLEL: shop.machines.max() > 1, Rule.SHARED: shared}
    rows = zip(shop.factory, shop.listed, shop.machines, strict=True)
    centres = [(factory[:count], listed[:count]) for factory, listed, count in rows]
    own = [listed for factory, listed in centres if factory[0] != SHARED]
    return {
        Rule.FACTORIES: True,
        Rule.PARALLEL: any(len(set(factory)) < len(factory) for factory, _ in centres),
        Rule.SHARED: len(own) < len(centres),
        Rule.UNLIKE_FACTORIES: any((np.bincount(k) < shop.factories).any() for k in own),
    }


def _rules_of_modes(shop: "Shop") -> dict[str, bool]:
    operation, machine, duration, speed = shop.modes
    if (machine < 0).all():  # any machine will do
        return {}
    count = len(shop.centre)
    slowest = (np.diff(operation, prepend=-1) != 0) | (np.diff(machine, prepend=-1) != 0)
    eligible = np.bincount(operation[slowest], minlength=count)
    longest = np.zeros((count, speed.max() + 1), dtype=np.int64)
    np.maximum.at(longest, (operation, speed), duration)
    machines_at_speed = np.zeros_like(longest)
    np.add.at(machines_at_speed, (operation, speed), 1)
    return {
        Rule.UNRELATED: bool((duration < longest[operation, speed]).any()),
        Rule.INELIGIBLE: bool((eligible < shop.machines[shop.centre]).any()),
        Rule.MACHINE_SPEEDS: bool((machines_at_speed != eligible[:, None]).any()),
    }
