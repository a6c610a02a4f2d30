"""From a plan to its schedule and objectives. Every plan gives one, though it may be overdue."""

from milp_sched.heuristics.decoders.data import DECODER
from milp_sched.heuristics.operations.placing import place, put_in_order
from milp_sched.heuristics.operations.prices import accrued, gap_cost, period_of
from milp_sched.heuristics.operations.records import (
    BETWEEN,
    EARLINESS,
    EARLINESS_TARDINESS,
    ENERGY,
    ENERGY_COST,
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    MAX_WORKLOAD,
    MODE,
    NO_DELAYS,
    NONE,
    OVERDUE,
    SETUP_COST,
    SETUP_TIME,
    TARDINESS,
    TARDY_JOBS,
    UNTIL_FACTORY_ENDS,
    UNTIL_LAST,
    WAIT,
    WORKLOAD,
    Plan,
    Records,
    Tables,
    Work,
)
from milp_sched.heuristics.operations.slack import delay
from milp_sched.runtime.arrays import Floats
from milp_sched.runtime.jit import inner, kernel
from milp_sched.shop.energy import SHARED


@kernel(**DECODER)
def decode(shop: Tables, plan: Plan, timed: Records, work: Work, in_order: bool) -> int:
    """Fill in `timed`, and the `uses`, `totals` and `values` of `work`; return what ends last.

    A list is `in_order` if it follows each job's route and, under `permutation`, keeps each job's
    operations together. The plan is mended where need be, and gives the same schedule ever after.
    """
    by_job, mend = shop.permutation, shop.linked or not in_order
    while True:
        if mend:
            put_in_order(shop, plan, work.marks, by_job)
        if place(shop, plan, timed, work, by_job):
            break
        by_job = mend = True
    if shop.waiting_pays and plan[WAIT, -1] != NO_DELAYS:
        delay(shop, plan, timed)

    last = _value_jobs(shop, timed, work.totals)
    _value_machines(shop, timed, work)
    if shop.counts_energy or shop.counts_cost:
        _value_energy(shop, plan, timed, work)
    for objective in range(len(shop.formulas)):
        work.values[objective] = work.totals[shop.formulas[objective]]
    return last


@inner
def _value_jobs(shop: Tables, timed: Records, totals: Floats) -> int:
    makespan = latest = last = 0
    flow_time = tardiness = earliness = tardy = overdue = 0.0
    for j in range(len(shop.jobs)):
        job = shop.jobs[j]
        done = timed[job.last].end
        late = max(0, done - job.due)
        if done > makespan:
            makespan, last = done, job.last
        latest = max(latest, late)
        flow_time += job.weight * (done - job.release)
        tardiness += job.tardiness * late
        earliness += job.earliness * max(0, job.due_from - done)
        tardy += job.tardiness if late else 0.0
        overdue += max(0, done - job.deadline)
    totals[MAKESPAN], totals[MAX_TARDINESS], totals[FLOW_TIME] = makespan, latest, flow_time
    totals[TARDINESS], totals[EARLINESS], totals[TARDY_JOBS] = tardiness, earliness, tardy
    totals[EARLINESS_TARDINESS], totals[OVERDUE] = earliness + tardiness, overdue
    return last


@inner
def _value_machines(shop: Tables, timed: Records, work: Work) -> None:
    uses, totals = work.uses, work.totals
    for k in range(len(uses)):
        uses[k].load, uses[k].end = 0, timed[uses[k].last].end if uses[k].last != NONE else 0
    setup_time, setup_cost = 0, 0.0
    for op in range(len(timed)):
        own = timed[op]
        uses[own.machine].load += own.end - own.start
        setup_time += own.setup
        if shop.setup_costs.shape[1] > 1:
            family = shop.operations[own.prior].family if own.prior != NONE else NONE
            table = shop.machines[own.machine].setup_costs
            setup_cost += shop.setup_costs[table, family, shop.operations[op].family]
    workload = greatest = 0
    for k in range(len(uses)):
        workload, greatest = workload + uses[k].load, max(greatest, uses[k].load)
    totals[SETUP_TIME], totals[SETUP_COST] = setup_time, setup_cost
    totals[WORKLOAD], totals[MAX_WORKLOAD] = workload, greatest


@inner
def _value_energy(shop: Tables, plan: Plan, timed: Records, work: Work) -> None:
    energy = cost = 0.0
    for op in range(len(timed)):
        own = timed[op]
        machine, power = shop.machines[own.machine], shop.modes[plan[MODE, op]].power
        begin, follows = own.start - own.setup, own.prior != NONE
        free = timed[own.prior].end if follows else (begin if shop.idle == BETWEEN else 0)
        gap = begin - free if follows else -1  # before its first operation it cannot restart
        energy += power * (own.end - own.start) + machine.setup_power * own.setup
        energy += gap_cost(machine, gap, begin - free, 1.0)
        if shop.counts_cost:
            to_begin, to_start = accrued(shop, begin), accrued(shop, own.start)
            cost += power * (accrued(shop, own.end) - to_start)
            cost += machine.setup_power * (to_start - to_begin)
            if begin > free:
                price = shop.periods[period_of(shop, begin)].price
                cost += gap_cost(machine, gap, to_begin - accrued(shop, free), price)

    uses, closes = work.uses, work.marks[2]
    if shop.idle == UNTIL_FACTORY_ENDS:
        for k in range(len(uses)):
            closes[shop.machines[k].factory] = 0
        for k in range(len(uses)):
            closes[shop.machines[k].factory] = max(closes[shop.machines[k].factory], uses[k].end)
    for k in range(len(uses) if shop.idle < UNTIL_LAST else 0):
        machine, off = shop.machines[k], int(work.totals[MAKESPAN])
        if shop.idle == UNTIL_FACTORY_ENDS and machine.factory != SHARED:
            off = closes[machine.factory]
        energy += machine.idle_power * (off - uses[k].end)
        cost += machine.idle_power * (accrued(shop, off) - accrued(shop, uses[k].end))
    work.totals[ENERGY], work.totals[ENERGY_COST] = energy, cost
