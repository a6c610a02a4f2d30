"""The reading options that add buffers, factories, speeds or powers to a shop."""

from collections.abc import Mapping
from typing import Any

from milp_sched.errors import InputError, unknown
from milp_sched.shop.faults import MOST_MACHINES

Data = dict[str, Any]
IDLE_RULES = ("makespan", "factory", "last", "between")
SHOP_SETTINGS = ("buffer", "factories", "speeds", "power", "idle_power", "idle")


def shop_settings(
    buffer: int | None,
    factories: int | None,
    speeds: Any,
    power: Any,
    idle_power: Any,
    idle: str | None,
) -> Data:
    """Those that are given. The instance checks their values."""
    if idle is not None and idle not in IDLE_RULES:
        raise unknown("rule of idling", idle, IDLE_RULES)
    settings: Data = {"buffer": buffer, "factories": factories, "idle": idle}
    if speeds is not None:
        settings["speeds"] = parse_speeds(speeds)
    if power is not None:
        settings["power"] = _numbers("--power", power)
    if idle_power is not None:
        settings["idle_power"] = _numbers("--idle-power", idle_power)
    return {name: value for name, value in settings.items() if value is not None}


def parse_speeds(given: Any) -> list[Any]:
    """As in JSON, from `"1:1,2:4"`, `{1: 1, 2: 4}`, `[1, 2]` or a list of `Speed`s."""
    if isinstance(given, Mapping):
        return [{"speed": speed, "power_factor": factor} for speed, factor in given.items()]
    if isinstance(given, list | tuple):
        return [{"speed": each} if isinstance(each, int | float) else each for each in given]
    speeds = []
    for word in str(given).replace(",", " ").split():
        speed, _, factor = word.partition(":")
        try:
            speeds.append({"speed": float(speed), "power_factor": float(factor or 1)})
        except ValueError:
            form = "speeds with their power factors, as in 1:1,1.3:1.69"
            raise InputError(f"--speeds needs {form}, not {given!r}") from None
    return speeds


def _numbers(option: str, given: Any) -> list[Any]:
    if not isinstance(given, str):
        return list(given) if hasattr(given, "__len__") else [given]
    try:
        return [float(word) for word in given.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{option} needs numbers, as in 5,4,5, not {given!r}") from None


def with_buffer(data: Data, places: int) -> Data:
    """The JSON of a flow shop, with so many places in front of every stage but the first."""
    if data["problem"] != "flow-shop":
        raise InputError("--buffer does not apply to a job-shop; try --buffers blocking")
    first, *later = data["stages"]
    return data | {"stages": [first, *(stage | {"buffer": places} for stage in later)]}


def with_power(data: Data, key: str, values: list[float]) -> Data:
    """The JSON with `key` set on every machine: by stage, or in a job shop one by one."""
    by_stage = data["problem"] == "flow-shop"
    groups = [_machines(stage) for stage in data["stages"]] if by_stage else []
    groups = groups or [[machine] for machine in _machines(data)]
    if len(values) not in (1, len(groups)):
        there = f"there are {len(groups)} {'stages' if by_stage else 'machines'}"
        raise InputError(f"--{key.replace('_', '-')} has {len(values)} entries, but {there}")
    values = values * (len(groups) // len(values))
    groups = [[machine | {key: values[g]} for machine in group] for g, group in enumerate(groups)]
    if not by_stage:
        return data | {"machines": [machine for (machine,) in groups]}
    stages = [stage | {"machines": groups[s]} for s, stage in enumerate(data["stages"])]
    return data | {"stages": stages}


def _machines(owner: Data) -> list[Data]:
    machines = owner.get("machines", 1)
    if isinstance(machines, int):  # one too many is enough for the instance to refuse them
        return [{}] * min(machines, MOST_MACHINES + 1)
    return list(machines)
