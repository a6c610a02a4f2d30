"""From a `ShopTable` to an instance of one of the problems, and back.

A fault in a cell is a FieldError at ("rows", row, role), which the reader turns into a place.
"""

from collections.abc import Sequence
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.job_tables.roles import JOB_ROLES, SETTINGS
from milp_sched.io.job_tables.shop_table import Data, ShopTable, listed_machines, machine_count
from milp_sched.io.options import build
from milp_sched.io.tables.cells import quote
from milp_sched.papers.assembly import Product
from milp_sched.papers.general_form import general_form
from milp_sched.papers.group import GroupJob
from milp_sched.papers.sdst import SdstJob
from milp_sched.papers.tafsp import TafspJob
from milp_sched.problems import Instance
from milp_sched.shop.general import GeneralShop, Job, Stage
from milp_sched.shop.record import FieldError, Path, Record

WITH_ASSEMBLY = ("tafsp", "hfs-assembly")
GENERAL = ("flow-shop", "job-shop")
_RECORDS: dict[str, type[Record]] = {
    "flow-shop": Job,
    "job-shop": Job,
    "hfs-sdst": SdstJob,
    "hfs-group": GroupJob,
    "tafsp": TafspJob,
    "hfs-assembly": Product,
}
"""What holds the values of a row."""
_NESTED = {
    "hfs-group": ("group", "groups", "job", "jobs"),
    "hfs-assembly": ("product", "products", "part", "parts"),
}
"""The role and the key of what has members, and those of its members."""
_SETUPS = ("initial_setups", "setups")
_WIDER_SETTINGS = ("factories", "speeds", "speed_per", "idle", "tariff")
_GENERAL_SETTINGS = {"objectives", "buffers", "families", *_WIDER_SETTINGS}
_BEFORE_CONVERSION = ("machines", "product_order", "objective", "assembly_name")
_AS_FLOW_SHOP = (
    "a flow-shop can have it, in a table with a row for each job, part and product (docs/files.md)"
)


def to_instance(table: ShopTable, layout: str, asked: str | None, notes: list[str]) -> Instance:
    """`layout` is the problem that the columns look like. A further rule makes it a flow-shop."""
    problem = _choose_problem(table, layout, asked)
    converts = problem == "flow-shop" and layout in WITH_ASSEMBLY
    if converts:
        problem = layout  # it is built as the paper's problem first
    _require_held(table, problem, added=("release", "due_from", "deadline") if converts else ())
    places: dict[Path, int] = {}
    data = {"problem": problem, **_jobs(table, problem, places), **_stages(table, problem)}
    settings = dict(table.settings)
    try:
        if converts:
            own = {name: settings.pop(name) for name in _BEFORE_CONVERSION if name in settings}
            paper = build(data, None, own, notes)
            data = general_form(paper, notes, settings.get("buffers"))
            places = _add_dates(data, table, paper._names(), places)
        return build(data, None, settings, notes)
    except FieldError as error:
        for end in range(len(error.path), 0, -1):
            if (row := places.get(error.path[:end])) is not None:
                raise FieldError(("rows", row, *error.path[end:]), error.cause) from None
        raise


def _choose_problem(table: ShopTable, layout: str, asked: str | None) -> str:
    if layout == "job-shop":
        return layout
    wanted = asked == "flow-shop" or table.settings.keys() & _GENERAL_SETTINGS
    rules = _further_roles(table, layout).keys() & Job.model_fields.keys()
    needed = asked is None and (rules or not _has_plain_stages(table))
    if not (wanted or needed):
        return layout
    if layout == "hfs-group":
        flag = f"--column {table.labels['group'] + '=family'!r}"
        cause = "a flow-shop cannot express unbroken groups; if jobs only share setups, give"
        raise FieldError(("rows", 0, "group"), f"{cause} {flag}")
    return "flow-shop"


def _require_held(table: ShopTable, problem: str, added: Sequence[str]) -> None:
    """Nothing is dropped: the problem holds all of the table, but for the roles `added` later."""
    if problem not in GENERAL and not _has_plain_stages(table):
        cause = f"{problem} has identical machines, with no transport, power or down times"
        raise InputError(f"{cause}; {_AS_FLOW_SHOP}")
    for role, j in _further_roles(table, problem).items():
        cause = f"the other columns make this {problem}, with no {role}"
        if problem in WITH_ASSEMBLY and role in Job.model_fields:
            cause = f"is not read beside a column 'Assembly', but {_AS_FLOW_SHOP}"
        if role not in added:
            advice = f"give its role with --column, or give --ignore {table.labels[role]!r}"
            raise FieldError(("rows", j, role), f"{cause}; {advice}")


def _further_roles(table: ShopTable, problem: str) -> dict[str, int]:
    """Those that the problem lacks, each with the first row that has it."""
    held = {"job", *_NESTED.get(problem, ())[::2], *_own_roles(problem)}
    found: dict[str, int] = {}
    for j, row in enumerate(table.rows):
        found = dict.fromkeys(row.keys() - held, j) | found
    return found


def _own_roles(problem: str) -> list[str]:
    fields = _RECORDS[problem].model_fields.keys() - set(_NESTED.get(problem, ()))
    return ["times", *(role for role in ("operations", "powers", *JOB_ROLES) if role in fields)]


def _has_plain_stages(table: ShopTable) -> bool:
    """Whether the papers' problems can hold them."""
    machines = [machine for stage in table.stages for machine in listed_machines(stage)]
    return (
        all(machine.keys() <= {"name"} for machine in machines)
        and all(stage.keys() <= {"name", "machines", *_SETUPS} for stage in table.stages)
        and not any(isinstance(time, list) for row in table.rows for time in row["times"])
    )


def _jobs(table: ShopTable, problem: str, places: dict[Path, int]) -> Data:
    """The jobs, groups or products. `places` is told which row each came from."""
    roles = _own_roles(problem)
    values = [{role: row[role] for role in roles if role in row} for row in table.rows]
    if problem not in _NESTED:
        _require_distinct("job", [row.get("job") for row in table.rows], set())
        places |= {("jobs", j): j for j in range(len(values))}
        jobs = zip(table.rows, values, strict=True)
        return {"jobs": [own | {"name": row.get("job")} for row, own in jobs]}
    outer, owners_key, inner, members_key = _NESTED[problem]
    owners: dict[str, Data] = {}
    numbers = {name: h for h, name in enumerate(dict.fromkeys(row[outer] for row in table.rows))}
    _require_distinct(inner, [row.get(inner) for row in table.rows], set(numbers))
    for j, (row, member) in enumerate(zip(table.rows, values, strict=True)):
        owner = owners.setdefault(row[outer], {"name": row[outer], members_key: []})
        path = (owners_key, numbers[row[outer]])
        places.setdefault(path, j)
        if outer == "product":  # all but the times belong to the product
            for role in sorted(member.keys() - {"times"}):
                if owner.setdefault(role, member[role]) != member.pop(role):
                    cause = f"differs from {quote(owner[role])} in this product's earlier row"
                    raise FieldError(("rows", j, role), cause)
        if member["times"]:
            places[(*path, members_key, len(owner[members_key]))] = j
            owner[members_key].append(member | {"name": row.get(inner)})
    return {owners_key: list(owners.values())}


def _require_distinct(role: str, names: Sequence[str | None], taken: set[str]) -> None:
    for j, name in enumerate(names):
        if name in taken:
            cause = f"the name {quote(name)} is already in use; names must be unique"
            raise FieldError(("rows", j, role), cause)
        if name:
            taken.add(name)


def _stages(table: ShopTable, problem: str) -> Data:
    stages = table.stages
    if problem in GENERAL:
        early = any(row.keys() & {"due_from", "earliness_weight"} for row in table.rows)
        objectives = ["makespan", "earliness_tardiness" if early else "tardiness"]
        families = table.families() if "family" in table.rows[0] else None
        centres = {"stages": stages} if problem == "flow-shop" else stages[0]
        return centres | {"objectives": objectives, "families": families}
    counts, names = list(map(machine_count, stages)), _names(stages)
    if problem == "tafsp":
        if max(counts, default=1) > 1:
            raise InputError("the table gives parallel machines, which tafsp does not have")
        return {"machine_names": names}
    machines = [_names(listed_machines(stage)) for stage in stages]
    data: Data = {"machines": counts, "stage_names": names}
    data["machine_names"] = machines if any(machines) else []
    zeros = [0] * len(table.families())
    for name, nothing in zip(_SETUPS, (zeros, [zeros] * len(zeros)), strict=True):
        if any(name in stage for stage in stages):
            data[name] = [stage.get(name, nothing) for stage in stages]
    return data


def _names(owners: Sequence[Data]) -> list[str | None]:
    names = [owner.get("name") for owner in owners]
    return names if any(names) else []


def _add_dates(
    data: Data, table: ShopTable, names: dict[Path, str], places: dict[Path, int]
) -> dict[Path, int]:
    """Complete the general form of an assembly problem, and return the row of each of its jobs."""
    job_of = {job["name"]: job for job in data["jobs"]}
    paths = {j: path for path, j in places.items()}  # a part's, where its product has the same row
    products = {table.rows[j].get("product"): path for path, j in places.items()}
    released = any("release" in row for row in table.rows)
    for j, row in enumerate(table.rows):
        path = paths.get(j) or products[row["product"]][:2]
        product, own = job_of[names[path[:2]]], job_of.get(names[path], {})
        if released and own is not product and "release" not in row:
            raise FieldError(("rows", j, "release"), "each part needs its release date, or 0")
        for job in [own, *(job_of[part] for part in own.get("parts", ()))]:
            job["release"] = max(row.get("release", 0), job.get("release", 0))
        for role in row.keys() & {"due_from", "deadline"}:
            if product.setdefault(role, row[role]) != row[role]:
                raise FieldError(("rows", j, role), "differs from this product's earlier row")
    *before, last = data["stages"]
    if all(stage.get("name") != "Assembly" for stage in before):
        last.setdefault("name", "Assembly")
    row_of = {names[path]: j for path, j in places.items()}
    return {("jobs", k): row_of[name] for k, name in enumerate(job_of) if name in row_of}


def from_instance(instance: Instance) -> ShopTable:
    data, names = instance.model_dump(), instance._names()
    settings = {role: data[role] for role in SETTINGS if data.get(role) and role != "problem"}
    if instance.problem not in _NESTED:
        rows = [job | {"job": names["jobs", j]} for j, job in enumerate(data["jobs"])]
    else:
        outer, owners_key, inner, members_key = _NESTED[instance.problem]
        rows = []
        for h, owner in enumerate(data[owners_key]):
            for k, member in enumerate(owner.pop(members_key)):
                once = {} if k else owner  # one cell to edit for each product
                named = {outer: names[owners_key, h], inner: names[owners_key, h, members_key, k]}
                rows.append(member | once | named)
    if not isinstance(instance, GeneralShop):
        return ShopTable(rows, _paper_stages(data, len(rows[0]["times"])), settings)
    shown = {"due", "weight"}
    if {"earliness", "earliness_tardiness"} & set(data["objectives"]):
        shown.add("earliness_weight")
    for role in set(_own_roles("flow-shop")) - shown:
        if all(row[role] == Job.model_fields[role].default for row in rows):
            for row in rows:
                del row[role]
    if data["families"] == tuple(dict.fromkeys(row.get("family") for row in rows)):
        del settings["families"]
    settings |= {
        key: data[key] for key in ("problem", "anticipatory", "permutation") if key in data
    }
    for key in _WIDER_SETTINGS:
        settings[key] = data[key]
        if data[key] == GeneralShop.model_fields[key].default:
            del settings[key]
    whole_shop = {key: data.get(key) for key in Stage.model_fields}
    return ShopTable(rows, list(data.get("stages", [whole_shop])), settings)


def _paper_stages(data: Data, count: int) -> list[Data]:
    def at(name: str, s: int) -> Any:
        return data[name][s] if data.get(name) else None

    if data["problem"] == "tafsp":
        return [{"name": at("machine_names", s), "machines": 1} for s in range(count)]
    return [
        {"name": at("stage_names", s), **{name: at(name, s) for name in _SETUPS}}
        | {"machines": [{"name": name} for name in at("machine_names", s) or ()] or machines}
        for s, machines in enumerate(data["machines"])
    ]
