"""Where earliness costs, a label's cost is a function of when the last machine is free.

Only the last machine need wait: the others feed it, and lose nothing by working as early as they
can. With f(t) the least cost of a label's jobs if they are complete by t, the next job gives

    g(t) = the least over C <= t of f(C - its span) + its own cost at C,

where C is no earlier than it could end without waiting. So f is convex, never rises, and has few
*bends*: f(t) = least + Σ slope × max(0, bend - t). A label holds the least as its value, and then
pairs of a bend and its slope, latest first. A slope of 0 ends the list.
"""

from typing import NamedTuple

from milp_sched.engines.permutation.append import append
from milp_sched.engines.permutation.arrays import JOB, Data
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.jit import inner, kernel

COST = 1
"""Which objective it is. The other is the makespan."""


class Early(NamedTuple):
    """[job] It costs `weight` for each step by which it is complete before `due`."""

    weight: Ints
    due: Ints


@inner
def first_bend(data: Data) -> int:
    """The column of a label, after its two values and their bounds."""
    return data.times.shape[1] + 4


@inner
def last_span(data: Data, previous: int, job: int) -> int:
    """The job's setup and time on the last machine. `previous` is -1 if it is the first."""
    return data.span[data.family[previous] if previous >= 0 else -1, job, -1]


@inner
def _add_bend(label: Ints, at: int, bend: int, slope: int) -> None:
    """To the list that begins in column `at`."""
    while slope:
        if label[at + 1] and label[at] == bend:
            label[at + 1] += slope
            return
        if not label[at + 1]:
            label[at + 3] = 0
        if not label[at + 1] or label[at] < bend:  # the one that was here moves on
            label[at], label[at + 1], bend, slope = bend, slope, label[at], label[at + 1]
        at += 2


@inner
def add_job(data: Data, early: Early, parent: Ints, job: int, ready: int, label: Ints) -> int:
    """Give `label` the function g, for a job that can end at `ready`. Return its cheapest end."""
    value, first = data.times.shape[1] + COST, first_bend(data)
    span, due, tardy = (
        last_span(data, parent[JOB], job),
        data.due[COST, job],
        data.weight[COST, job],
    )
    at = first
    while parent[at + 1]:
        label[at], label[at + 1] = parent[at] + span, parent[at + 1]
        at += 2
    label[at + 1] = 0
    _add_bend(label, first, early.due[job], early.weight[job])
    _add_bend(label, first, due, tardy)  # as max(0, C - due) = max(0, due - C) + C - due

    # To end a step sooner saves `tardy`, and costs the slopes of all later bends.
    at, slope, moment = first, 0, 0
    while label[at + 1] and label[at] > ready and slope + label[at + 1] <= tardy:
        slope, moment = slope + label[at + 1], moment + label[at] * label[at + 1]
        at += 2
    end = max(label[at], ready) if label[at + 1] else ready
    label[value] = parent[value] + moment - slope * end + tardy * (end - due)

    kept, unused = first, tardy - slope
    while label[at + 1] and label[at] > ready:
        label[kept], label[kept + 1] = label[at], label[at + 1] - unused
        at, kept, unused = at + 2, kept + 2, 0
    label[kept + 1] = 0
    return end


@inner
def end_by(data: Data, label: Ints, latest: int) -> None:
    """Forget the timings that end after `latest`."""
    at = first_bend(data)
    while label[at + 1] and label[at] > latest:
        label[data.times.shape[1] + COST] += label[at + 1] * (label[at] - latest)
        label[at] = latest
        at += 2


@inner
def is_never_dearer(data: Data, one: Ints, other: Ints) -> bool:
    """From the time on at which the other's last machine can be free, given that its least cost is
    no greater. Their difference is linear between the bends, so only those need be tried."""
    machines = data.times.shape[1]
    a = b = first_bend(data)
    time, earliest, slope = 0, other[machines - 1], 0
    margin = other[machines + COST] - one[machines + COST]
    while margin >= 0:
        mine, theirs = one[a] if one[a + 1] else 0, other[b] if other[b + 1] else 0
        bend = max(mine, theirs, earliest)
        margin, time = margin + slope * (time - bend), bend
        if bend == earliest:
            break
        if bend == mine:
            slope, a = slope - one[a + 1], a + 2
        else:
            slope, b = slope + other[b + 1], b + 2
    return margin >= 0


@kernel(_nrt=False)
def time_order(data: Data, early: Early, order: Ints, labels: Ints, ends: Ints) -> None:
    """Fill in the labels along an order after the root, and the cheapest end at each position."""
    last = data.times.shape[1] - 1
    for i in range(len(order)):
        append(data, labels[i], order[i], labels[i + 1])
        ends[i] = add_job(data, early, labels[i], order[i], labels[i + 1, last], labels[i + 1])
    for i in range(len(order) - 1, 0, -1):
        ends[i - 1] = min(ends[i - 1], ends[i] - last_span(data, order[i - 1], order[i]))
