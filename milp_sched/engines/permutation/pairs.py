"""A finer table than that of `bounds`, which also knows the job i that ran last.

Let machine k be free at time 0 after i, with the set R left. Job i still has to pass the later
machines, so each h >= k is free no sooner than onward(i, k, h). Whichever job j follows has its
true setups, and waits for i on each of them. So with W the weight of R - j, or 1 for a maximum:

- j is complete no sooner than the greatest onward(i, k, h) + tail(i, j, h), which gives its cost;
- the others cost at least the greatest W × (onward(i, k, h) + span(i, j, h)) + G(R - j, j, h).

G(R, i, k) is the least over j of the two together. It leaves a third to a quarter of the labels.
The table holds only by how much it exceeds G(R, k), rounded down to fit in 16 bits.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from milp_sched.engines.permutation.arrays import LANES, Data, Relaxation, load, padded
from milp_sched.runtime.arrays import Numbers
from milp_sched.runtime.jit import inner, kernel
from milp_sched.runtime.lanes import store

MOST_EXCESS = 2**16 - 1


class Pairs(NamedTuple):
    """The times of a job j that follows a job i. The axis of i is padded."""

    onward: Numbers
    """[k, i] Machine k + 1 is free after i at least so long after k is."""
    span: Numbers
    tail: Numbers
    """[j, k, i] Job j ends on k, and is complete, at least so long after k was free of i."""


def pairs_of(data: Data, relaxed: Relaxation) -> Pairs:
    jobs, machines = data.times.shape
    span, lead = (array[data.family].astype(np.int64) for array in (data.span, data.lead))
    end = (lead + span).cumsum(axis=2)
    tail = end[..., -1:] - end + span
    # From a job's end on each machine to its completion, with its least setups.
    after = (relaxed.tail - relaxed.load)[:, :machines]
    onward = -np.diff(after, append=0)

    def by_previous(values: Numbers) -> Numbers:
        padding = [(0, padded(jobs) - jobs)] + [(0, 0)] * (values.ndim - 1)
        return np.array(np.moveaxis(np.pad(values, padding), 0, -1), data.times.dtype, order="C")

    return Pairs(by_previous(onward), by_previous(span), by_previous(tail))


@inner
def pair_row(members: int, job: int, jobs: int, machines: int) -> int:
    """Where G(members, job, 0) lies. The job is no member, so its bit is left out."""
    below = members & (1 << job) - 1
    return ((job << jobs - 1) + (members - below >> 1) + below) * machines


@kernel(_nrt=False)
def fill_pair_table(
    pairs: Pairs,
    table: Numbers,
    excess: NDArray[np.uint16],
    shift: int,
    weight: Numbers,
    due: Numbers,
    greatest: bool,
    best: Numbers,
    low: int,
    high: int,
) -> None:
    """For the sets from `low` to `high`, none of which is empty. `best` is spare, as `onward`."""
    jobs, (machines, lanes) = len(weight), best.shape
    for members in range(low, high):
        total, waiting, first = 0, members, True
        for j in range(jobs):
            if members >> j & 1:
                total += weight[j]
        while waiting:
            j, waiting = trailing_zeros(waiting), waiting & waiting - 1
            slope = 1 if greatest else total - weight[j]
            row, finer = (
                (members ^ 1 << j) * machines,
                pair_row(members ^ 1 << j, j, jobs, machines),
            )
            for i in range(0, lanes, LANES):
                end = rest = load(best, (0, 0))  # only to give them a type
                for k in range(machines - 1, -1, -1):
                    known = table[np.uint64(row + k)] + (excess[np.uint64(finer + k)] << shift)
                    end_here = load(pairs.tail, (j, k, i))
                    rest_here = load(pairs.span, (j, k, i)) * slope + known
                    if k == machines - 1:
                        end, rest = end_here, rest_here
                    else:
                        onward = load(pairs.onward, (k, i))
                        end = max(end_here, end + onward)
                        rest = max(rest_here, rest + onward * slope)
                    own = end - due[j]
                    value = max(own, rest) if greatest else own * weight[j] + rest
                    store(best, (k, i), value if first else min(value, load(best, (k, i))))
            first = False
        for i in range(jobs):
            if not members >> i & 1:
                finer = pair_row(members, i, jobs, machines)
                for k in range(machines):
                    gain = best[k, i] - table[np.uint64(members * machines + k)] >> shift
                    excess[np.uint64(finer + k)] = min(max(gain, 0), MOST_EXCESS)
