"""The assembly machine as a problem of its own, with a rule for when each set of jobs is ready."""

from typing import NamedTuple

import numpy as np

from milp_sched.problems.shop import Floats, Ints, Shop

MOST_JOBS = 62
"""A set of jobs is the bits of one integer."""


class Line(NamedTuple):
    """Jobs on one machine. If the jobs up to some position form the set S, the job in that
    position starts no sooner than r(S), the greatest of its own `release`, the entry for S in
    `ready`, and (load of S + offset) / machines over the feeders that S loads.

    For `tafsp` this is the problem itself, and for `hfs-assembly` a relaxation.
    """

    length: Ints
    due: Ints
    earliness: Floats
    tardiness: Floats
    release: Ints
    load: Ints
    """[feeder, job]"""
    machines: Ints
    offset: Ints
    """[feeder] machine time that is lost before and after the load of any set."""
    johnson: Ints
    """[feeder, position] the order of least makespan if this were the only feeder."""
    before: Ints
    """[job] the mask of the jobs that may be assumed to come before it."""
    sets: Ints
    """Rising bit masks. There need not be any."""
    ready: Ints


def line_of(shop: Shop) -> Line:
    """The line that knows the load on each column before assembly, and no more."""
    jobs = np.flatnonzero(shop.times[:, -1])
    length = shop.times[jobs, -1]
    load = shop.times[jobs, :-1]
    parts = np.flatnonzero(shop.parent >= 0)
    np.add.at(load, shop.parent[parts] - jobs[0], shop.times[parts, :-1])
    load = np.ascontiguousarray(load.T)
    machines = np.clip(np.count_nonzero(shop.times[:, :-1], axis=0), 1, shop.machines[:-1])
    short = load // machines[:, None] < length
    return Line(
        length=length,
        due=shop.due[jobs],
        earliness=shop.earliness[jobs],
        tardiness=shop.tardiness[jobs],
        release=(-(-load // machines[:, None])).max(axis=0, initial=0),
        load=load,
        machines=machines,
        offset=np.zeros_like(machines),
        johnson=np.ascontiguousarray(np.lexsort((np.where(short, load, -length), ~short))),
        before=np.zeros_like(length),
        sets=np.zeros(0, dtype=np.int64),
        ready=np.zeros(0, dtype=np.int64),
    )


def fed(line: Line, loads: Ints) -> Ints:
    """[..., feeder] the soonest that a feeder can have delivered these loads."""
    return np.where(loads > 0, -(-(loads + line.offset) // line.machines), 0)


def horizon(line: Line) -> int:
    """A makespan beyond which waiting gains nothing: by then all are ready, and none is early."""
    waits = fed(line, line.load.sum(axis=1)), line.release, line.ready, line.due[line.earliness > 0]
    return int(np.concatenate(waits).max() + line.length.sum())


def least_makespan(line: Line) -> int:
    """A bound on the makespan, from each feeder alone and from the releases alone."""
    ready = fed(line, np.take_along_axis(line.load, line.johnson, axis=1).cumsum(axis=1).T).T
    orders = np.vstack([line.johnson, np.argsort(line.release)])
    left = line.length[orders][:, ::-1].cumsum(axis=1)[:, ::-1]
    return int((np.vstack([ready, np.sort(line.release)]) + left).max())
