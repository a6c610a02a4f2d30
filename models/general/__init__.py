"""A general-precedence model of any flow shop or job shop, with a function for each rule.

`build` states the plainest shop, in which jobs pass stages of like machines. operations.py names a
few times for each operation, such as `start[j, s]`, and each function of `RULES` then adds
constraints or redefines one of those times. energy.py and tariff.py do the same for what the
machines draw.

The block `stage[c]`, of disjunctive.py, holds the choice of machines, their orders and the setups.
This is also the `strong` model of `hfs-assembly` and `hfs-sdst`.
"""

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.data import Data, Model, Plan
from milp_sched.models.disjunctive import machine_of, stage_size
from milp_sched.models.general import buffers, energy, modes, rules, tariff
from milp_sched.models.general.operations import add_operations
from milp_sched.models.general.orders import add_assembly_order, add_permutation
from milp_sched.models.objectives import OBJECTIVES, add_objectives
from milp_sched.shop.objectives import ANY_COUNT
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

RULES = {
    Rule.RELEASE: rules.add_release_dates,
    Rule.DEADLINES: rules.add_deadlines,
    Rule.TRANSPORT: rules.add_transport,
    Rule.MACHINE_TRANSPORT: rules.add_machine_transport,
    Rule.PRECEDENCE: rules.add_precedence,
    Rule.ASSEMBLY: rules.add_assembly,
    Rule.UNRELATED: modes.add_unrelated_machines,
    Rule.INELIGIBLE: modes.add_ineligible_machines,
    Rule.SPEEDS: modes.add_speeds,
    Rule.SPEED_PER_JOB: modes.add_speed_per_job,
    Rule.FACTORIES: modes.add_factories,
    Rule.ANTICIPATORY: rules.add_anticipatory_setups,
    Rule.MACHINE_SETUPS: rules.add_machine_setups,
    Rule.BLOCKING: buffers.add_blocking,
    Rule.NO_WAIT: buffers.add_no_wait,
    Rule.FINITE_BUFFERS: buffers.add_finite_buffers,
    Rule.DOWN: rules.add_down_times,
    Rule.SETUP_POWER: energy.add_setup_power,
    Rule.IDLE_FACTORY: energy.add_idle_by_factory,
    Rule.IDLE_LAST: energy.add_idle_until_last_end,
    Rule.IDLE_BETWEEN: energy.add_idle_between_operations,
    Rule.RESTARTS: energy.add_restarts,
}
_ONLY_DATA = (
    *(Rule.ROUTES, Rule.PARALLEL, Rule.SKIPS, Rule.SETUPS, Rule.FAMILIES, Rule.DUE_WINDOWS),
    *(Rule.SHARED, Rule.UNLIKE_FACTORIES, Rule.MACHINE_SPEEDS, Rule.JOB_POWERS),
)
"""These need no function, since they change only the model's sets and parameters."""
_KNOWN = {*_ONLY_DATA, *RULES, Rule.PERMUTATION, Rule.PRODUCT_ORDER}
SCOPE = Scope(_KNOWN, OBJECTIVES, OBJECTIVES, ANY_COUNT)


def build(data: Data, numbered: bool = True) -> Model:
    """If `numbered`, like machines and factories must be taken in the order of their first jobs."""
    m, shop = pyo.ConcreteModel(), data.shop
    add_operations(m, data, numbered)
    if shop.power is not None:
        energy.add_energy(m, data)
    for rule, add_rule in RULES.items():
        if rule in shop.rules:
            add_rule(m, data)
    if shop.tariff is not None:
        tariff.add_tariff(m, data)
    if numbered and shop.factories > 1 and Rule.UNLIKE_FACTORIES not in shop.rules:
        modes.number_factories(m, data)
    if data.keeps_one_order:
        add_permutation(m, data)
    if data.ends_in_assembly:
        add_assembly_order(m, data)
    add_objectives(m, data, {j: m.completion[j] for j in m.JOBS if j not in data.product})
    return m


def plan(m: Model, data: Data) -> Plan:
    machine = {c: machine_of(m.stage[c]) for c in data.stages}
    return {key: (pyo.value(m.start[key]), machine[c][j]) for key, (c, j) in data.visit.items()}


def size(data: Data) -> int:
    shop = data.shop
    products = len(data.at[data.stages[-1]]) if data.ends_in_assembly else 0
    total = 6 * len(shop.waits_for) + products**3 // 2
    total += sum(_stage_size(data, c) for c in data.stages if data.at[c])
    if shop.machine_transport is not None:
        hosts = np.bincount(shop.modes.operation)
        total += 4 * int(hosts[shop.arcs.earlier] @ hosts[shop.arcs.later])
    if shop.tariff is not None:
        choices = max(len(shop.modes.operation), int(shop.machines[shop.centre].sum()))
        moments = 4 * len(shop.centre) + 2 * int(shop.machines.sum())
        total += len(tariff.periods(data)) * 10 * (moments + choices)
    return total


def _stage_size(data: Data, c: int) -> int:
    shop, visits = data.shop, len(data.at[c])
    count = data.machines[c] if data.machines_are_alike else int(shop.machines[c - 1])
    # A start is a sum over the modes, and a setup one over machines and predecessors.
    start = -(-int((shop.centre[shop.modes.operation] == c - 1).sum()) // visits) - 1
    setup = visits * (1 if shop.machine_setups is None else count) if data.has_setups(c) else 0
    pairs, total = visits**2, stage_size(visits, count)
    if shop.is_job_shop:  # only operations that may share a machine need an order
        meetings = int((np.bincount(shop.modes.machine) ** 2).sum()) // len(shop.speeds or [1]) ** 2
        pairs = min(pairs, meetings)
        total = visits * (visits + count) + 4 * meetings + pairs * (14 + 4 * (start + 1))
    total += pairs * 2 * start
    total += visits * int((shop.down[:, 0] == c - 1).sum()) * (8 + start + setup)
    if shop.machine_setups is not None or shop.setup_power is not None or data.has_setup_costs(c):
        total += pairs * (9 * count + 2 * start)
    if shop.places is not None:
        total += pairs * (12 + 4 * start + 2 * count) * shop.factories
    if shop.restart_energy is not None:
        total += pairs * (4 + start + setup + 2 * count)
    return total
