"""Which problem's layout the columns have, and so which of several like roles each one is."""

import re

from milp_sched.io.job_tables.columns import JobColumns
from milp_sched.io.job_tables.guessing.headings import role_of
from milp_sched.io.job_tables.problems import GENERAL, WITH_ASSEMBLY
from milp_sched.io.job_tables.roles import NAME_ROLES, ROLES
from milp_sched.io.tables.cells import key
from milp_sched.io.tables.units import without_unit

_REQUIRED = {
    "tafsp": ("assembly", "due"),
    "hfs-assembly": ("assembly", "due", "product"),
    "hfs-group": ("due", "group"),
}


def settle_layout(jobs: JobColumns, asked: str | None, stated: str | None, hybrid: bool) -> str:
    """`asked` is the user's problem and `stated` the table's. `hybrid` says --machines is given."""
    columns = jobs.columns
    layout = stated if asked in (None, "flow-shop") else asked
    if jobs.routes:
        layout = "job-shop"
    elif layout == "job-shop":  # though its routes allow the flow shop that is asked for
        layout = "flow-shop"
    says_family = "group" in columns and "famil" in key(columns["group"].label)
    if {asked, layout} & set(GENERAL) and says_family and "family" not in columns:
        columns["family"] = columns.pop("group")
    if layout is None and columns.keys() & {"parts", "part_of"}:
        layout = "flow-shop"
    layout = layout or _infer(jobs, hybrid, asked == "flow-shop")
    for role in columns.keys() - {*NAME_ROLES, "due", "assembly"}:
        if columns[role].is_blank and (stated not in GENERAL or role == "due_sd"):
            del columns[role]
    _settle_names(jobs, layout)
    if layout in ("hfs-sdst", "flow-shop") and (assembly := columns.pop("assembly", None)):
        if jobs.headings:
            raise assembly.error(None, "is an operation like the others here; give it rows")
        before = sum(c.table is not assembly.table or c.index < assembly.index for c in jobs.times)
        jobs.times.insert(before, assembly)  # a stage like any other
    for role in _REQUIRED.get(layout, ()):
        if role not in columns:
            cause = f"this problem needs a column {ROLES[role].heading!r}"
            advice = f"add one, point to one with --column 'NAME={role}', or give another --problem"
            raise jobs.table.sheet.error(f"{cause}; {advice}")
    if not jobs.times and layout != "tafsp":
        raise jobs.table.sheet.error("there is no column of processing times, such as M1")
    _settle_weights(jobs, layout)
    return layout


def _infer(jobs: JobColumns, hybrid: bool, general: bool) -> str:
    columns = jobs.columns
    if "assembly" not in columns:
        return "hfs-group" if "group" in columns else "hfs-sdst"
    named = [role for role in ("product", "job", "part") if role in columns]
    products = {columns["product"].text(j) for j in range(len(jobs)) if "product" in columns}
    if len(named) > 1 or (products and len(products - {""}) < len(jobs)):
        return "hfs-assembly"
    assembly = columns["assembly"]
    sides = {c.index < assembly.index for c in jobs.times if not role_of(c.label)}
    staged = len(jobs.times) > 1 and key(jobs.times[0].label).startswith(("stage", "step"))
    parallel = any(jobs.machine_counts.get(column.index, 1) > 1 for column in jobs.times)
    if len(sides) < 2 and "due" in columns and not (staged or hybrid or parallel or jobs.headings):
        return "tafsp"
    if general:
        return "flow-shop"
    cause = "has no due dates" if "due" not in columns else "may be a series of stages"
    choices = "tafsp (machines side by side), hfs-assembly, or hfs-sdst or flow-shop (in series)"
    raise assembly.error(None, f"the table {cause}, so give --problem: {choices}")


def _settle_names(jobs: JobColumns, layout: str) -> None:
    """`Job`, `Part` and `Product` stand in for one another."""
    columns = jobs.columns
    wanted = {"job": ["job", "part", "product"]}
    given = {role: columns.pop(role) for role in wanted["job"] if role in columns}
    if layout == "hfs-assembly":
        wanted = {"product": ["product", "job"], "part": ["part", "job"]}
    elif given.keys() == {"part", "product"}:
        advice = f"add one, or give --ignore {given['product'].label!r}"
        raise given["product"].error(None, f"products need a column 'Assembly'; {advice}")
    for role, choices in wanted.items():
        if found := next(filter(given.__contains__, choices), None):
            columns[role] = given.pop(found)
    for column in given.values():
        column.note(None, f"left out, as {layout} has no use for it")


def _settle_weights(jobs: JobColumns, layout: str) -> None:
    columns = jobs.columns
    if layout not in WITH_ASSEMBLY:
        if "tardiness_weight" in columns and "weight" not in columns:
            columns["weight"] = columns.pop("tardiness_weight")
        return
    assembly = columns["assembly"]
    if (count := jobs.machine_counts.get(assembly.index, 1)) > 1 and assembly.table is jobs.table:
        advice = f"if it is a stage like the others, give --times {assembly.label!r}"
        raise assembly.error(None, f"cannot have {count} machines; {advice}")
    if "weight" in columns and "tardiness_weight" not in columns:
        weight = columns["tardiness_weight"] = columns.pop("weight")
        if "earliness_weight" not in columns:
            flag = f"--column {weight.label + '=tardiness_weight'!r}"
            raise weight.error(None, f"may weigh earliness or tardiness; say which, as with {flag}")


def assembly_name(jobs: JobColumns) -> str | None:
    """The heading of the column of assembly, unless it says only that."""
    if (column := jobs.columns.get("assembly")) is None:
        return None
    name = without_unit(column.heading)
    return None if role_of(name) and re.search("assembly|^pa$", key(name)) else name or None
