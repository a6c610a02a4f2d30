"""The library's front for a user's own copy of an instance, found by its fingerprint.

Most published instances are not ours to ship. Their fronts are saved like any result, but with the
fingerprint in place of the instance.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from milp_sched.errors import InputError, listed
from milp_sched.fronts.front import Front
from milp_sched.io.bundled import bundled_files, files_by_fingerprint
from milp_sched.io.digests import is_unchanged, with_digest
from milp_sched.io.json_files import read_json
from milp_sched.io.results import from_record, to_record
from milp_sched.problems import from_dict
from milp_sched.shop.general import GeneralShop
from milp_sched.shop.instance import Instance, require_instance


def reference_front(instance: Instance) -> Front:
    """The proven front that the library holds for this instance. Each schedule is rechecked.

    The order of the objectives does not matter. It raises InputError if there is no such front.
    """
    require_instance(instance)
    held = list(_held_for(instance))
    for twin, record in held:
        if set(twin.shop.objective_names) == set(instance.shop.objective_names):
            if is_unchanged(record):
                record = with_digest(record | {"instance": twin.to_dict()})
                return from_record(record)._as_front_of(instance)
            raise InputError("the library's front of this instance is damaged; install again")
    if held:
        options = [f"--objectives {','.join(twin.shop.objective_names)}" for twin, _ in held]
        raise InputError(f"the library has this shop only with {listed(options, 'or')}")
    cause = f"the library has no front of this instance (fingerprint {instance.fingerprint})"
    raise InputError(f"{cause}; `milp-sched exact` proves one")


def _held_for(instance: Instance) -> Iterator[tuple[Instance, dict[str, Any]]]:
    """The instance under any objectives for which the library has a front, with that record."""
    twins = {instance.shop.objective_names: instance}
    for path in [*files_by_fingerprint().values(), *bundled_files().values()]:
        record = read_json(path)
        if not record.get("points"):
            continue
        names = tuple(name for name in record["points"][0] if name != "proven")
        if names not in twins and isinstance(instance, GeneralShop):
            with suppress(InputError):  # the shop lacks their data
                twins[names] = instance.model_copy(update={"objectives": names})
        if names in twins and twins[names].fingerprint == _fingerprint(record["instance"]):
            yield twins[names], record


def _fingerprint(instance: dict[str, Any]) -> str:
    return instance.get("fingerprint") or from_dict(instance).fingerprint


def without_instance(front: Front) -> dict[str, Any]:
    """The record of a front as the library keeps it, if it may not hold the instance."""
    instance = front.instance
    about = {"problem": instance.problem, "jobs": len(instance.shop.names)}
    return with_digest(
        to_record(front) | {"instance": about | {"fingerprint": instance.fingerprint}}
    )
