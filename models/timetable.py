"""The times and machines that a solved formulation states, with nothing moved."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np
import pyomo.environ as pyo

from milp_sched.models.catalogue import Formulation
from milp_sched.models.data import Plan
from milp_sched.problems import Instance
from milp_sched.runtime.arrays import Floats, Ints


class Timetable:
    """Reads solutions of one formulation. Every formulation calls its completion times `C`."""

    def __init__(self, instance: Instance, name: str, horizon: int) -> None:
        self._formulation = Formulation(instance, name, horizon)
        self._model = self._formulation.build()
        self._variables = {v.name: v for v in self._model.component_data_objects(pyo.Var)}
        self.times = [variable.name for variable in self._model.C.values()]
        """The names of the variables that hold completion times."""

    def read(self, values: Mapping[str, float | None]) -> tuple[Floats, Ints, Ints | None]:
        """[job, place] tables of starts in steps, and of machines and speeds from 0."""
        for name, variable in self._variables.items():
            variable.set_value(values.get(name) or 0, skip_validation=True)
        m, data = self._model, self._formulation.data
        plan = self._formulation.plan(m)
        if hasattr(m, "POSITIONS"):
            plan = self._by_position(plan)
        else:
            plan = {key: (m.C[key].value, machine) for key, (_, machine) in plan.items()}
        end, machine = data.grids(plan)
        shop, speed = data.shop, self._formulation.speeds(m)
        cells = shop.operations
        lengths = shop.durations(machine[cells], None if speed is None else speed[cells])
        return end - shop.table(lengths), machine, speed

    def _by_position(self, positions: Plan) -> Plan:
        """The strong model times only the assemblies, and takes components to run without pause."""
        m, data = self._model, self._formulation.data
        ends: Plan = {}
        for k in data.stages:
            place = {j: int(np.clip(positions[j, k][0], 1, len(data.jobs))) for j in data.at[k]}
            order = sorted(place, key=place.__getitem__)
            for j, end in zip(order, accumulate(data.p[j, k] for j in order), strict=True):
                if m.C.dim() == 2:
                    end = m.C[place[j], k].value
                elif k == data.stages[-1]:
                    end = m.C[place[j]].value
                ends[j, k] = end, 1
        return ends
