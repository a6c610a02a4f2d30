"""The general flow shop: rules that combine freely, and any objectives."""

from typing import Any

from milp_sched.errors import InputError
from milp_sched.shop.faults import require_sound
from milp_sched.shop.grid import Grid
from milp_sched.shop.instance import Instance
from milp_sched.shop.keys import FlowShopKeys, Job, Machine, Stage
from milp_sched.shop.layout import lay_out

__all__ = ["FlowShop", "Job", "Machine", "Stage"]

_NEEDED = {
    "energy": ("the machines' power", ("power", "idle_power")),
    "setup_cost": ("the cost of setups", ("setup_costs", "initial_setup_costs")),
}
"""Without one of these keys, the objective would be 0 for every schedule."""


class FlowShop(FlowShopKeys):
    """Jobs pass stages of parallel machines, under any mix of rules. See docs/flow-shop.md."""

    def _to_shop(self) -> Grid:
        names = tuple(self._names().values())
        require_sound(self, names)
        return lay_out(self, names, self._steps_per_unit)

    def _identity(self) -> list[Any]:
        shop = self.grid
        identity = [
            *super()._identity(),
            *(shop.objective_names, str(shop.objectives[0].step), shop.buffers, shop.release),
            *(shop.transport, shop.after, shop.down, shop.machine_times, shop.machine_setups),
            *(shop.has_due, shop.due_from, shop.weight, shop.power, shop.idle_power),
        ]
        # What later releases have added counts only in the shops that have it.
        if len(shop.objectives) > 2:
            identity += [str(objective.step) for objective in shop.objectives]
        if shop.setup_costs is not None:
            identity.append(shop.setup_costs)
        return identity

    def _require_data(self) -> None:
        lists = (stage.machines for stage in self.stages if isinstance(stage.machines, tuple))
        owners = [*self.stages, *(machine for machines in lists for machine in machines)]
        given = {key for owner in owners for key in owner.model_fields_set}
        for name, (what, keys) in _NEEDED.items():
            if name in self.objectives and given.isdisjoint(keys):
                advice = f"give `{keys[0]}` or `{keys[1]}`, or choose other objectives"
                raise InputError(f"the objective {name} needs {what}, and none is given; {advice}")

    def _with_makespan_first(self) -> Instance:
        if self.objectives[1:] != ("makespan",):
            return self
        return self.model_copy(update={"objectives": self.objectives[::-1]})
