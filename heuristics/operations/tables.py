"""A shop as the kernels over operations read it, and their plans as schedules."""

from typing import Any

import numpy as np

from milp_sched.heuristics.operations import records
from milp_sched.heuristics.operations.records import MODE, NONE, Plan, Records, Tables, Work
from milp_sched.runtime.arrays import Ints
from milp_sched.shop.assignment import options
from milp_sched.shop.energy import SHARED
from milp_sched.shop.instance import Instance
from milp_sched.shop.rules import Rule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.shop import NEVER, UNLIMITED, Shop


def tables_of(shop: Shop) -> Tables:
    centre = np.repeat(np.arange(len(shop.machines)), shop.machines)
    within = np.arange(len(centre)) - first_machines(shop)[centre]
    modes, of_operation = _modes(shop)
    by_later = np.argsort(shop.arcs.later, kind="stable")
    setups = shop.machine_setups
    if setups is None:
        setups = np.concatenate([shop.setups, shop.initial_setups[:, None]], axis=1)[:, None]
    costs = np.zeros((1, 1, 1, 1)) if shop.setup_costs is None else shop.setup_costs
    transport = np.zeros((1, 1)) if shop.machine_transport is None else shop.machine_transport
    tariff = np.array([[0, 1]]) if shop.tariff is None else shop.tariff
    bits = max(0, int(tariff[-1, 0]).bit_length() - 16)
    sampled = np.arange((tariff[-1, 0] >> bits) + 1) << bits
    dates = shop.release, shop.due_from[shop.earliness > 0], shop.down[:, 3], tariff[:, 0]
    last_date = int(np.concatenate(dates).max())
    tables = Tables(
        jobs=_jobs(shop),
        operations=_operations(shop, of_operation, shop.arcs.later[by_later]),
        arcs=_filled(
            records.ARC,
            earlier=shop.arcs.earlier[by_later],
            lag=shop.arcs.lag[by_later],
            by_machine=shop.carries[by_later] & (shop.machine_transport is not None),
        ),
        modes=modes,
        machines=_machines(shop, centre, within, setups.shape[1], costs.shape[1]),
        setups=np.array(setups.reshape(-1, *setups.shape[2:]), dtype=np.int64, order="C"),
        setup_costs=np.array(costs.reshape(-1, *costs.shape[2:]), dtype=float, order="C"),
        transport=np.array(transport, dtype=np.int64, order="C"),
        windows=np.array(shop.down[:, 2:], dtype=np.int64, order="C"),
        periods=_filled(
            records.PERIOD,
            begin=np.append(tariff[:, 0], NEVER),
            price=np.append(tariff[:, 1], 0),
            accrued=np.r_[0, np.cumsum(np.diff(tariff[:, 0]) * tariff[:-1, 1].astype(float)), 0],
        ),
        period_at=np.searchsorted(tariff[:, 0], sampled, side="right") - 1,
        prices=np.unique(tariff[:, 1])[::-1].astype(float),
        formulas=np.array([records.FORMULAS.index(formula) for formula in shop.formulas]),
        period_bits=bits,
        tick=1,
        last_date=last_date,
        idle=records.IDLE_RULES.index(shop.idle),
        has_setups=Rule.SETUPS in shop.rules,
        anticipatory=bool(shop.anticipatory),
        no_wait=shop.buffers == "no-wait",
        coupled=shop.buffers != "unlimited" or shop.places is not None,
        permutation=bool(shop.permutation),
        linked=len(shop.waits_for) > 0,
        speed_per_job=bool(shop.speed_per_job),
        waiting_pays=shop.waiting_pays,
        counts_energy="energy" in shop.formulas,
        counts_cost="energy_cost" in shop.formulas,
    )
    return tables._replace(tick=1 + (last_date + serial_time(tables)) // 2**30)


def serial_time(tables: Tables) -> int:
    """At least the time for all operations, setups and transport, one after another."""
    lag = max(tables.transport.max(), tables.arcs["lag"].max(initial=0))
    return int(tables.modes["duration"].max() + tables.setups.max() + lag) * len(tables.operations)


def first_machines(shop: Shop) -> Ints:
    """[centre] the kernels' number for its first machine."""
    return np.cumsum(shop.machines) - shop.machines


def work_for(tables: Tables) -> Work:
    longest = max(len(tables.operations) + len(tables.arcs), len(tables.machines)) + 1
    return Work(
        uses=np.zeros(len(tables.machines), records.USE),
        places=np.zeros(tables.machines["end_place"].max(), dtype=np.int64),
        marks=np.zeros((4, longest), dtype=np.int64),
        totals=np.zeros(records.OVERDUE + 1),
        values=np.zeros(len(tables.formulas)),
    )


def empty_plan(tables: Tables) -> Plan:
    return np.zeros((records.THRIFT + 1, len(tables.operations) + 1), dtype=np.int32)


def empty_timing(tables: Tables) -> Records:
    return np.zeros(len(tables.operations), records.TIMED)


def schedule_of(instance: Instance, tables: Tables, plan: Plan, timed: Records) -> Schedule:
    """The checked schedule of a plan that has just been decoded."""
    shop, speed = instance.shop, tables.modes["speed"][plan[MODE, :-1]]
    machine = timed["machine"] - first_machines(shop)[shop.centre]
    return Schedule(instance, *map(shop.table, (timed["start"], machine, speed)))


def _filled(kind: np.dtype[Any], **fields: Any) -> Records:
    table = np.zeros(len(next(iter(fields.values()))), kind)
    for name in kind.names or ():
        table[name] = fields[name]
    return table


def _ranges(name: str, sorted_keys: Ints, keys: Ints) -> dict[str, Ints]:
    """The fields that say where each of the keys lies among the sorted ones."""
    return {
        f"first_{name}": np.searchsorted(sorted_keys, keys),
        f"end_{name}": np.searchsorted(sorted_keys, keys, side="right"),
    }


def _jobs(shop: Shop) -> Records:
    jobs = np.arange(len(shop.names))
    route = _ranges("operation", shop.operations.job, jobs)
    due = np.where(shop.has_due, shop.due, NEVER)
    can_be_late = (shop.tardiness > 0) | ("max_tardiness" in shop.formulas)
    by_product = np.argsort(shop.tied_to, kind="stable")
    tied = _ranges("tied", shop.tied_to[by_product], shop.tied_to[by_product])
    following = np.where(jobs + 1 < tied["end_tied"], jobs + 1, tied["first_tied"])
    return _filled(
        records.JOB,
        first=route["first_operation"],
        last=route["end_operation"] - 1,
        release=shop.release,
        due=due,
        due_from=shop.due_from,
        deadline=NEVER if shop.deadline is None else shop.deadline,
        free_until=np.where(shop.weight > 0, 0, np.where(can_be_late, due, NEVER)),
        next_tied=by_product[following][np.argsort(by_product)],
        weight=shop.weight,
        earliness=shop.earliness,
        tardiness=shop.tardiness,
    )


def _operations(shop: Shop, of_mode: Ints, of_arc: Ints) -> Records:
    job, each = shop.operations.job, np.arange(len(shop.centre))
    opens, closes = np.diff(job, prepend=-1) != 0, np.diff(job, append=-1) != 0
    return _filled(
        records.OPERATION,
        job=job,
        family=shop.family[job],
        release=np.where(opens, shop.release[job], 0),
        before=np.where(opens, NONE, each - 1),
        after=np.where(closes, NONE, each + 1),
        **_ranges("arc", of_arc, each),
        **_ranges("mode", of_mode, each),
    )


def _modes(shop: Shop) -> tuple[Records, Ints]:
    """Those that some schedule can use, by operation, factory and speed; and their operations."""
    operation, machine, duration, speed = shop.every_mode
    centre, job = shop.centre[operation], shop.operations.job[operation]
    factory = shop.factory_of(centre, machine)
    possible = options(shop)[job, :, speed if shop.speed_per_job else 0]
    usable = np.where(
        factory == SHARED, possible.any(axis=1), possible[np.arange(len(job)), factory]
    )
    order = np.lexsort((machine, speed, factory, operation))
    order = order[usable[order]]
    kinds = np.array([operation[order], factory[order], speed[order]])
    peers = np.diff(kinds, prepend=-2).any(axis=0).astype(np.int64).cumsum()
    modes = _filled(
        records.MODE_OF,
        machine=(first_machines(shop)[centre] + machine)[order],
        duration=duration[order],
        speed=speed[order],
        factory=factory[order],
        number=shop.number_of(centre, machine)[order],
        power=shop.every_power[order],
        **_ranges("peer", peers, peers),
    )
    return modes, operation[order]


def _machines(shop: Shop, centre: Ints, within: Ints, setups: int, costs: int) -> Records:
    """A centre has so many tables of `setups` and of their `costs`."""

    def own(table: Any, default: Any) -> Any:
        return default if table is None else table[centre, within]

    factory = shop.factory_of(centre, within)
    places = np.full(len(shop.machines), 0 if shop.buffers == "blocking" else UNLIMITED)
    places = (places if shop.places is None else shop.places)[centre]
    _, first, buffer = np.unique(
        centre * (shop.factories + 1) + factory, return_index=True, return_inverse=True
    )
    sizes = np.maximum(places[first], 0)
    down = first_machines(shop)[shop.down[:, 0]] + shop.down[:, 1]
    return _filled(
        records.MACHINE,
        factory=factory,
        setups=centre * setups + np.minimum(within, setups - 1),
        setup_costs=centre * costs + np.minimum(within, costs - 1),
        **_ranges("window", down, np.arange(len(centre))),
        limited=places != UNLIMITED,
        first_place=(sizes.cumsum() - sizes)[buffer],
        end_place=sizes.cumsum()[buffer],
        restart_time=own(shop.restart_time, NEVER),
        idle_power=own(shop.idle_power, 0),
        setup_power=own(shop.setup_power, own(shop.idle_power, 0)),
        restart_energy=own(shop.restart_energy, np.inf),
    )
