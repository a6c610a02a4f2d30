"""A move for job shops with blocking or no-wait, in which most other moves deadlock.

One job takes another place in the order in which the jobs begin. From there on, each job in turn
gets the first gaps that it fits. It overlooks setups and down times, which the decoder then adds.
"""

from milp_sched.heuristics.decoders.data import INNER, signed
from milp_sched.heuristics.draws import State, below, uniform
from milp_sched.heuristics.operations.placing import lag_of
from milp_sched.heuristics.operations.records import NONE, ORDER, Plan, Records, Tables
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel


@kernel(**INNER)
def refill(
    shop: Tables, plan: Plan, timed: Records, new: Records, marks: Ints, state: State
) -> int:
    """Reorder a plan whose schedule is `timed`, by way of `new`. Returns the jobs placed anew."""
    order, firsts, count = marks[2], marks[3], 0
    for position in range(len(timed)):
        operation = shop.operations[plan[ORDER, position]]
        if operation.before == NONE:
            order[count] = operation.job
            count += 1
    one, other = below(state, count), below(state, count)
    step = 1 if other > one else -1
    if uniform(state) < 0.3:
        order[one], order[other] = order[other], order[one]
    else:
        for k in range(one, other, step):
            order[k], order[k + step] = order[k + step], order[k]

    for machine in range(len(shop.machines)):
        firsts[machine] = NONE
    kept = min(one, other)
    for k in range(count):
        job = shop.jobs[order[k]]
        for op in range(job.first, job.last + 1):
            own, old = new[op], timed[op]
            own.start, own.end, own.leaves = old.start, old.end, max(old.leaves, old.end)
            own.machine, own.floor, own.prior, own.next = old.machine, 0, NONE, firsts[old.machine]
        if k >= kept:
            _fit(shop, new, job)
        for op in range(job.first, job.last + 1):
            _link(new, firsts, op)

    for position in range(len(timed)):
        soonest = NONE
        for machine in range(len(shop.machines)):
            op = firsts[machine]
            if op != NONE and (soonest == NONE or new[op].start < new[soonest].start):
                soonest = op
        plan[ORDER, position], firsts[new[soonest].machine] = soonest, new[soonest].next
    return count - kept


@inner
def _fit(shop: Tables, new: Records, job: Records) -> None:
    """Each operation moves along its machine's gaps, which lie between `prior` and `next`."""
    op = signed(job.first)
    while op <= job.last:
        own, lag, arrival = new[op], 0, job.release
        if op > job.first:
            lag = lag_of(shop, new, shop.arcs[shop.operations[op].first_arc], own.machine)
            arrival = new[op - 1].end + lag
        duration, start = own.end - own.start, max(arrival, own.floor)
        while own.next != NONE and start + duration > new[own.next].start:
            start = max(start, new[own.next].leaves)
            own.prior, own.next = own.next, new[own.next].next
        own.start = own.floor = start
        own.end = own.leaves = start + duration
        if op > job.first and start > arrival:
            before = new[op - 1]
            if shop.no_wait:
                before.floor, op = before.start + start - arrival, op - 1
                continue
            if before.next != NONE and start - lag > new[before.next].start:
                before.floor, op = new[before.next].leaves, op - 1
                continue
            before.leaves = start - lag
        op += 1


@inner
def _link(new: Records, firsts: Ints, op: int) -> None:
    """Enter it in its machine's list, somewhere behind its `prior`."""
    own = new[op]
    following = new[own.prior].next if own.prior != NONE else firsts[own.machine]
    while following != NONE and new[following].start < own.start:
        own.prior, following = following, new[following].next
    own.next = following
    if own.prior == NONE:
        firsts[own.machine] = op
    else:
        new[own.prior].next = op
