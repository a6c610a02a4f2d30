from typing import Annotated

import typer

from milp_sched.cli.output import CsvFlag, print_table, say
from milp_sched.errors import InputError

_RULES = (
    "For flow-shop/NxS and job-shop/NxM: skips, blocking, no-wait, setups, anticipatory, families, "
    "machine-setups, release, transport, down, precedence, assembly, due-windows, weights, "
    "deadlines, factories, speeds, machine-speeds, speed-per-job, job-powers, setup-power, "
    "idle-factory, idle-last, idle-between, restarts, tariff. For flow shops also parallel, "
    "unrelated, ineligible, permutation, shared, unlike-factories, finite-buffers. For job shops "
    "also flexible, recirculation."
)


def generate(
    name: Annotated[
        str | None,
        typer.Argument(metavar="CLASS", help="Such as n-wbga/S1, flow-shop/8x3 or job-shop/6x4."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Which instance of the class.")] = 1,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: JSON on standard output."),
    ] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="List the classes, or those that start with CLASS.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Jobs (for group: in each group).")
    ] = None,
    products: Annotated[int | None, typer.Option(metavar="N", help="Products.")] = None,
    parts: Annotated[int | None, typer.Option(metavar="N", help="Parts of each product.")] = None,
    groups: Annotated[int | None, typer.Option(metavar="N", help="Groups.")] = None,
    stages: Annotated[int | None, typer.Option(metavar="N", help="Stages.")] = None,
    machines: Annotated[
        str | None,
        typer.Option(
            metavar="N[,N...]", help="Machines (for n-wbga and flow-shop: at each stage)."
        ),
    ] = None,
    factories: Annotated[int | None, typer.Option(metavar="N", help="Factories.")] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The cost of a group instance. z_score, tardy_probability and expected_tardiness "
            "treat its due dates as uncertain.",
        ),
    ] = None,
    product_order: Annotated[
        bool,
        typer.Option(
            "--product-order",
            help="For n-wbga and trga: parts start in their products' order, as the papers assume.",
        ),
    ] = False,
    rules: Annotated[str | None, typer.Option(metavar="A,B,...", help=_RULES)] = None,
    objectives: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="The objectives, in place of the usual."),
    ] = None,
    buffers: Annotated[
        str | None, typer.Option(metavar="RULE", help="Make it a blocking or no-wait shop.")
    ] = None,
    csv: CsvFlag = False,
) -> None:
    """Draw a random instance of a class.

    Sizes given here replace the class's own.

    Examples:
        milp-sched generate --list
        milp-sched generate flow-shop/8x3 --rules parallel,setups -o orders.xlsx
    """
    from milp_sched import generators
    from milp_sched.io.files import require_writable
    from milp_sched.io.instances import write
    from milp_sched.io.json_files import to_json

    if listing:
        return _list(name or "", csv)
    if name is None:
        raise InputError("give a CLASS; `milp-sched generate --list` shows them all")
    if csv:
        raise InputError("--csv goes with --list; for an instance as CSV, use -o FILE.csv")
    try:
        counts = [int(count) for count in machines.split(",")] if machines is not None else []
    except ValueError:
        raise InputError(f"--machines takes numbers such as 3 or 2,3, not {machines!r}") from None
    if output is not None:
        require_writable(output)
    instance = generators.generate(
        name,
        seed,
        jobs=jobs,
        products=products,
        parts=parts,
        groups=groups,
        stages=stages,
        machines=counts[0] if len(counts) == 1 else counts or None,
        factories=factories,
        objective=objective,
        rules=rules,
        objectives=objectives,
        buffers=buffers,
        product_order=product_order,
    )
    if output is None:
        print(to_json(instance.to_dict()))
    else:
        say(f"wrote {' and '.join(map(str, write(instance, output)))}")


def _list(start: str, csv: bool) -> None:
    from milp_sched.generators import instance_classes

    def spell(value: object) -> str:
        return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)

    rows = [
        (name, " ".join(f"--{key} {spell(value)}" for key, value in sizes.items()))
        for name, sizes in instance_classes().items()
        if name.startswith(start)
    ]
    if not rows:
        raise InputError(f"no class starts with {start!r}")
    print_table(["class", "sizes"], rows, csv)
