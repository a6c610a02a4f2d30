"""An instance in one line, so that its user can see whether it was read as meant."""

from collections.abc import Sequence

from milp_sched.errors import listed
from milp_sched.problems import Instance
from milp_sched.shop.general import FlowShop, GeneralShop
from milp_sched.shop.rules import Rule


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _stages(machines: Sequence[int]) -> str:
    counts = ",".join(map(str, machines if len(set(machines)) > 1 else machines[:1]))
    noun = "machine" if counts == "1" else "machines"
    return f"{counted(len(machines), 'stage')} of {counts} {noun}"


def _general(instance: GeneralShop) -> str:
    shop = instance.shop
    parts = int((shop.parent >= 0).sum())
    size = counted(len(shop.names) - parts, "job")
    if parts:
        size += f" with {counted(parts, 'part')}"
    machines = [centre.count for centre in instance.centres.values()]
    if isinstance(instance, FlowShop):
        size += f", {_stages(machines)}"
    else:
        operations = sum(len(job.operations) for job in instance.jobs)
        size += f", {counted(operations, 'operation')}, {counted(machines[0], 'machine')}"
    if instance.factories > 1:
        size += f", {instance.factories} factories"
    said: tuple[Rule, ...] = (Rule.PARALLEL, Rule.ROUTES, Rule.FACTORIES)
    if shop.is_job_shop:
        said += (Rule.INELIGIBLE, Rule.UNRELATED, Rule.DEDICATED)
    rules = [rule.value for rule in Rule if rule in shop.rules and rule not in said]
    facts = {
        size: True,
        f"rules: {', '.join(rules)}": rules,
        "job order free at each stage": not shop.permutation and len(shop.machines) > 1,
        f"a tariff of {counted(len(instance.tariff or ()), 'period')}": instance.tariff,
        "no due dates": not shop.has_due.any(),
        f"times in {instance.time_unit}": instance.time_unit,
        f"objectives: {listed(instance.objectives)}": True,
    }
    return f"{instance.problem}: {'; '.join(fact for fact, holds in facts.items() if holds)}"


def summary(instance: Instance) -> str:
    if isinstance(instance, GeneralShop):
        return _general(instance)
    shop = instance.shop
    parts = int((shop.parent >= 0).sum())
    size = counted(len(shop.names), "job")
    if parts:
        size = f"{counted(len(shop.names) - parts, 'product')} of {counted(parts, 'part')}"
    if shop.group_names:
        size += f" in {counted(len(shop.group_names), 'group')}"
    if machines := getattr(instance, "machines", None):
        layout = _stages(machines)
    else:
        layout = counted(len(shop.machines) - 1, "machine")
        if len(shop.machines) > 2:
            layout += " side by side"
    setups = "anticipatory setups" if shop.anticipatory else "setups"
    facts = {
        size: True,
        layout: True,
        "then assembly": bool(parts) or not machines,
        "permutation": shop.permutation,
        "job order free at each stage": hasattr(instance, "permutation") and not shop.permutation,
        "product order": shop.product_order,
        setups: shop.setups.any() or shop.initial_setups.any(),
        "no due dates": not shop.has_due.any(),
        f"times in {shop.time_unit}": shop.time_unit,
        f"objective {shop.formulas[1]}": hasattr(instance, "objective"),
    }
    return f"{instance.problem}: {', '.join(fact for fact, holds in facts.items() if holds)}"
