"""A flow shop, seen as a grid of jobs by stages."""

from dataclasses import fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from milp_sched.runtime.arrays import Ints
from milp_sched.shop.shop import ANY, Arcs, Modes, Operations, Shop


class Grid(Shop):
    """A shop in which every job meets the work centres in their order, each at most once.

    A *row* is a job, and a *column* is both a work centre and a place in a schedule. It holds no
    data of its own: its tables are views of the operations, modes and arcs.
    """

    @classmethod
    def of(
        cls,
        times: Ints,
        machine_times: Ints | None = None,
        transport: Ints | None = None,
        **others: Any,
    ) -> Self:
        """The shop whose views are these tables. `others` are the other fields of a Shop."""
        operations = Operations(*np.nonzero(times))
        modes = modes_of(times[operations] if machine_times is None else machine_times[operations])
        transport = np.zeros_like(times) if transport is None else transport
        after = others.get("after", np.zeros((0, 2), dtype=np.int64))
        arcs = arcs_of(operations, transport, others["stage"], others["parent"], after)
        return cls(operations=operations, centre=operations.place, modes=modes, arcs=arcs, **others)

    def with_tables(self, times: Ints, transport: Ints, **changes: Any) -> Self:
        """A changed copy, in which an operation takes the same time on every machine."""
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in ("operations", "centre", "modes", "arcs"):
            del kept[name]
        return self.of(times, None, transport, **kept | changes)

    @cached_property
    def times(self) -> Ints:
        """[row, column] on the quickest machine that may run it, or 0 if there is no operation."""
        return self.table(self.shortest)

    @cached_property
    def machine_times(self) -> Ints | None:
        """[row, column, machine] at its top speed, and 0 where it may not run.

        None if all machines take `times`.
        """
        (rows, columns), (operation, machine, duration, _) = self.operations, self.modes
        if (machine == ANY).all():
            return None
        table = np.zeros((*self.shape, self.machines.max()), dtype=np.int64)
        table[rows[operation], columns[operation], machine] = duration  # the last mode counts
        return table

    @cached_property
    def transport(self) -> Ints:
        """[row, column] the time to get there from the row's previous operation or, for a part,
        from its last operation to its product's first. It is 0 where neither applies."""
        (rows, columns), (earlier, later, lag) = self.operations, self.arcs
        table = np.zeros(self.shape, dtype=np.int64)
        moved = lag > 0
        table[rows[earlier[moved]], columns[later[moved]]] = lag[moved]
        return table

    def lengths(self, machine: Ints) -> Ints:
        """[row, column] the processing times on these machines, which must exist."""
        if self.machine_times is None:
            return self.times
        return np.take_along_axis(self.machine_times, machine[..., None], axis=2)[..., 0]

    def machine_kinds(self, column: int) -> list[int]:
        """For each machine of the column, the first that is the same in every respect."""
        first: dict[tuple[bytes, ...], int] = {}
        tables = [
            t[column] for t in (self.machine_setups, self.power, self.idle_power) if t is not None
        ]
        if self.setup_costs is not None and self.setup_costs.shape[1] > 1:
            tables.append(self.setup_costs[column])
        if self.machine_times is not None:
            tables.append(self.machine_times[:, column].T)
        down = self.down[self.down[:, 0] == column]
        return [
            first.setdefault(
                (down[down[:, 1] == k, 2:].tobytes(), *(t[k].tobytes() for t in tables)), k
            )
            for k in range(self.machines[column])
        ]

    @cached_property
    def first_column(self) -> Ints:
        """[row] where its first operation is."""
        return (self.times > 0).argmax(axis=1)

    @cached_property
    def precedences(self) -> Ints:
        """Rows of (earlier row, later row, the least time from completion to arrival)."""
        earlier, later = self.waits_for.T
        lags = self.transport[earlier, self.first_column[later]]
        lags[np.count_nonzero(self.parent >= 0) :] = 0  # only parts are carried
        return np.column_stack([earlier, later, lags])


def modes_of(times: Ints) -> Modes:
    """From times by [operation], or by [operation, machine] with 0 where it may not run."""
    if times.ndim == 1:
        return Modes(np.arange(len(times)), np.full(len(times), ANY), times, np.zeros_like(times))
    operation, machine = np.nonzero(times)
    return Modes(operation, machine, times[operation, machine], np.zeros_like(machine))


def arcs_of(
    operations: Operations, transport: Ints, stage: Ints, parent: Ints, after: Ints
) -> Arcs:
    """`transport` is by [job, place], and `stage` by place."""
    rows, columns = operations
    # An operation leads to its job's first at a later stage. Dedicated machines share a stage.
    visit = rows * len(stage) + stage[columns]
    onward = np.searchsorted(visit, visit, side="right")
    here = np.flatnonzero(np.append(rows, -1)[onward] == rows)

    first, end = (np.searchsorted(rows, np.arange(len(parent)), side) for side in ("left", "right"))
    parts = np.flatnonzero((parent >= 0) & (end > first))  # a part may have no operation
    earlier = np.concatenate([here, end[parts] - 1, end[after[:, 0]] - 1])
    later = np.concatenate([onward[here], first[parent[parts]], first[after[:, 1]]])
    lag = transport[rows[earlier], columns[later]]
    lag[len(here) + len(parts) :] = 0
    return Arcs(earlier, later, lag)
