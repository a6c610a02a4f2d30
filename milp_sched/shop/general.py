"""The flow shop and the job shop: rules that combine freely, and any objectives."""

from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.shop.assignment import require_assignable
from milp_sched.shop.faults import require_sound
from milp_sched.shop.instance import Instance
from milp_sched.shop.keys import FlowShopKeys, Job, JobShopKeys, Machine, ShopKeys, Speed, Stage
from milp_sched.shop.layout import lay_out
from milp_sched.shop.shop import Shop

__all__ = ["FlowShop", "GeneralShop", "Job", "JobShop", "Machine", "Speed", "Stage"]

_POWERS = "the machines' power", ("power", "idle_power", "setup_power", "powers")
_NEEDED = {
    "energy": _POWERS,
    "energy_cost": _POWERS,
    "setup_cost": ("the cost of setups", ("setup_costs", "initial_setup_costs")),
}
"""Without one of these keys, the objective would be 0 for every schedule."""
_OPTIONAL = (
    *("machine_transport", "mode_power", "listed", "factory", "deadline", "places"),
    *("setup_power", "restart_energy", "restart_time", "tariff"),
)
"""Fields of a Shop that count in the fingerprint only where they are set."""


class GeneralShop(ShopKeys):
    """What the two have in common."""

    def _to_shop(self) -> Shop:
        names = tuple(self._names().values())
        require_sound(self, names)
        shop = lay_out(self, names, self._steps_per_unit)
        require_assignable(shop)
        return shop

    def _further_identity(self) -> list[Any]:
        """What counts only in the shops that have it, so that the others keep their fingerprint."""
        shop, identity = self.shop, list[Any]()
        if len(shop.objectives) > 2:
            identity += [str(objective.step) for objective in shop.objectives]
        if shop.setup_costs is not None:
            identity.append(shop.setup_costs)
        for name in _OPTIONAL:
            if (value := getattr(shop, name)) is not None:
                identity += [name, value]
        if shop.speeds:
            identity += [list(map(str, shop.speeds)), shop.speed_per_job, np.array(shop.modes)]
        if shop.idle != "makespan":
            identity.append(shop.idle)
        return identity

    def _require_data(self) -> None:
        stages = list(self.centres.values())
        lists = (stage.machines for stage in stages if isinstance(stage.machines, tuple))
        owners = [self, *self.jobs, *(machine for machines in lists for machine in machines)]
        owners += self.stages if isinstance(self, FlowShopKeys) else []
        given = {key for owner in owners for key in owner.model_fields_set}
        for name, (what, keys) in _NEEDED.items():
            if name in self.objectives and given.isdisjoint(keys):
                advice = f"give `{keys[0]}` or `{keys[1]}`, or choose other objectives"
                raise InputError(f"the objective {name} needs {what}, and none is given; {advice}")

    def _with_makespan_first(self) -> Instance:
        if self.objectives[1:] != ("makespan",):
            return self
        return self.model_copy(update={"objectives": self.objectives[::-1]})


class FlowShop(FlowShopKeys, GeneralShop):
    """Jobs pass stages of parallel machines, under any mix of rules. See docs/flow-shop.md."""

    def _identity(self) -> list[Any]:
        shop = self.grid
        return [
            *super()._identity(),
            *(shop.objective_names, str(shop.objectives[0].step), shop.buffers, shop.release),
            *(shop.transport, shop.after, shop.down, shop.machine_times, shop.machine_setups),
            *(shop.has_due, shop.due_from, shop.weight, shop.power, shop.idle_power),
            *self._further_identity(),
        ]


class JobShop(JobShopKeys, GeneralShop):
    """Each job has a route of its own, and each operation a choice of machines."""

    def _identity(self) -> list[Any]:
        shop = self.shop
        return [
            *(shop.names, shop.steps_per_unit, shop.objective_names, shop.buffers),
            [str(objective.step) for objective in shop.objectives],
            *(np.array(shop.operations), np.array(shop.modes), np.array(shop.arcs), shop.machines),
            *(shop.parent, shop.after, shop.down, shop.release, shop.anticipatory, shop.family),
            *(shop.setups, shop.initial_setups, shop.machine_setups, shop.has_due, shop.due),
            *(shop.due_from, shop.weight, shop.earliness, shop.tardiness),
            *(shop.power, shop.idle_power, *self._further_identity()),
        ]
