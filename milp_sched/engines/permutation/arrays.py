"""What the kernels read and write. All integers but sets and indices have one type, which `data`
chooses so that no value can overflow. A set of jobs is a 64-bit mask."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.runtime.arrays import Floats, Ints, Numbers
from milp_sched.runtime.lanes import loader, spreader

LANES = 8
load, spread = loader(LANES), spreader(LANES)

UNLIMITED, BLOCKING, NO_WAIT = range(3)

CONSTANT, GREATEST, LINEAR, TARDINESS, COUNT = range(5)
"""The kinds of objective. With T = max(0, completion - due), they are: the same in every order; the
greatest T; the weighted sum of T, which is never cut off at 0, or may be; and the weight of all
T > 0."""
MOST_OBJECTIVES = 5

IDLE, PARENT, JOB = -3, -2, -1
"""A label is a row of each machine's free time, each objective's value so far, and a bound on each
objective. Where earliness costs, the bends of `curves` follow. It ends with these: the machines'
idle time, its parent's row, and its last job."""

RELEASE, GATE, CELL, WEIGHT, DUE, SLOPE, REACH = (LANES * field for field in range(7))
JOB_CELLS = (3 + 4 * MOST_OBJECTIVES) * LANES
LEAD, SPAN, BEGIN, FREE, OFFSET = (LANES * field for field in range(5))
OPERATION_CELLS = (4 + MOST_OBJECTIVES) * LANES
NEXT_OBJECTIVE = 4 * LANES
"""Where the fields of `Remaining` lie. The last four of a job come again for each objective,
NEXT_OBJECTIVE further on, and so does the last of an operation, LANES further on."""


def padded(count: int) -> int:
    """The length of an axis from which so many entries can be loaded, LANES at a time."""
    return -(-count // LANES) * LANES


class Data(NamedTuple):
    """A permutation flow shop. An operation *begins* when its setup does."""

    times: Numbers
    """[job, machine]"""
    work: Ints
    """[job] the sum of its times."""
    lead: Numbers
    span: Numbers
    """[previous family, job, machine] The least time from the job's release or previous operation
    to the beginning, and the time from there to the end. The last family is a fresh machine."""
    release: Numbers
    family: Ints
    buffers: int
    kind: Ints
    initial: Numbers
    """[objective] its kind, and its value before any job has run."""
    weight: Numbers
    due: Numbers
    """[objective, job]"""
    makespan: int
    """Which objective it is, or -1 if none."""
    bends: int
    """For how many a label has room. It is 0 unless earliness costs."""
    horizon: int
    """No schedule without needless waiting ends later."""
    largest: int
    """The greatest number that the arrays can hold."""

    @property
    def first_bound(self) -> int:
        """The column of a label where its bounds begin."""
        return self.times.shape[1] + len(self.kind)

    @property
    def columns(self) -> int:
        return self.first_bound + len(self.kind) + 2 * self.bends + 3

    @property
    def root(self) -> Numbers:
        """The label of no job, as a table of one row."""
        root = np.zeros((1, self.columns), self.times.dtype)
        root[0, self.times.shape[1] : self.first_bound], root[0, JOB] = self.initial, -1
        return root


class Relaxation(NamedTuple):
    """What holds for a job that is not the first, whichever job it follows."""

    delay: Numbers
    """[job, h, k] Machine h is free after the job at least so long after k was free before it."""
    load: Numbers
    """[job, k] The same for h = k."""
    tail: Numbers
    """[job, k] The job is complete at least so long after k was free before it."""
    best_order: Ints
    """[objective, k] the jobs in the best order for machine k alone."""
    by_load: Ints
    by_due: Ints
    """[k] and [objective, k] the jobs by rising load, and by when they are due to leave k."""
    runs: Ints
    """[run] the first of some machines in a row, and the one after their last."""
    run_load: Ints
    run_tail: Ints
    run_order: Ints
    """[run, job] the sums over those machines, and [objective, run] the best order for the sums."""
    ending_length: int
    ending_set: Ints
    ending_overhang: Ints
    ending_in_order: Ints
    """From `endings`, or of length 0: [ending], [ending, k] and [objective, run, ending]."""
    levels: Numbers
    """[objective] 0, and then some of the jobs' weights, rising."""
    table: Numbers
    """[row, set × machines + k] from `bounds.fill_table`."""
    pair_table: NDArray[np.uint16]
    pair_shift: Ints
    """From `pairs`, with the same rows or none. Its entries count in units of 2 ** shift."""
    grid: Numbers
    """[k] LANES amounts of time, rising, for which machine k may have stood idle."""
    timed_table: Numbers
    """[row, (set × machines + k) × LANES + point of the grid] from `due_dates.fill_timed_table`."""
    table_row: Ints
    timed_row: Ints
    """[objective] its row in each of the two, or -1 if it has none."""


class Goal(NamedTuple):
    """Only schedules that none of these points weakly dominates are of interest."""

    points: Numbers
    """[objective, point] from `goal.by_objective`."""
    origin: Ints
    shift: Ints
    size: Ints
    """[objective] but the last. They are the axes of a grid, along which the value v lies in the
    cell (v - origin) >> shift, or else in the nearest that exists."""
    height: Numbers
    """[cell] With this much of the last objective, everything in the cell is dominated."""


class Labels(NamedTuple):
    """Labels by rising set."""

    rows: Numbers
    done: Ints
    """[label] the set of its jobs."""
    viable: Ints
    """[label] the set of jobs that may come next."""


class Index(NamedTuple):
    """The distinct sets of some labels, where each begins, and the union of its `viable`."""

    done: Ints
    begin: Ints
    viable: Ints


class Remaining(NamedTuple):
    """One thread's notes on the jobs outside a set, in blocks of LANES jobs."""

    jobs: Ints
    place: Ints
    """[job] where it is in `jobs`."""
    order: Ints
    by_job: Numbers
    """For each block, JOB_CELLS. REACH is the bound if the job is next, and GATE is 0 if that may
    reach the goal, and else too large to matter. CELL is where REACH lies in the goal's grid."""
    by_operation: Numbers
    """For each block and machine, OPERATION_CELLS. The machine is FREE after the job, if that is
    next. The jobs that follow then have an objective of at least SLOPE × FREE + OFFSET."""
    ends: Numbers
    dues: Numbers
    ranks: Ints
    """[objective, level, machine] and [objective, level] from `due_dates.prepare`."""
    run_cost: Ints
    """[objective, run] from `averages.prepare_runs`."""
    endings: Ints
    postponed: Ints
    """Spare for `endings`: a list of them, and a cost for each job."""
    busy: Ints
    weight: Ints
    """[machine] the load of the jobs in the set, and [objective] the weight of the others."""


class Candidates(NamedTuple):
    """One thread's labels of one set, before dominance."""

    rows: Numbers
    viable: Ints
    key: Floats
    signature: Ints
    order: Ints
    buckets: Ints
    kept: Ints
    kept_signature: Ints
    extremes: Numbers
    pointer: Ints
    target: Ints
    """[job] the next set of the index to which it is to be added, and the set that this gives."""
