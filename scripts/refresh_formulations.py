"""Write the manual's page for each formulation, from the models of small example shops."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import milp_sched as ms
from milp_sched.io.mathematics.document import Mathematics
from milp_sched.models import glossary
from milp_sched.models.tariffs import milp as counted
from milp_sched.models.tariffs.counts import Counts

FOLDER = Path(__file__).parent.parent / "docs" / "formulations"
NOTE = (
    "`scripts/refresh_formulations.py` writes this page from the code that is solved. Any numbers "
    "are those of a small example. [Formulations](../formulations.md) has the reasons and errata."
)
FURTHER = " Each heading after the first model shows only the lines that it adds or changes."


class Page(NamedTuple):
    title: str
    models: dict[str, Any]
    """The first is shown whole."""


def changed(name: str, **keys: Any) -> ms.Instance:
    return ms.from_dict(ms.read(name).model_dump(exclude_unset=True) | keys)


SETUPS = [[0, 1, 2], [2, 0, 1], [1, 3, 0]]


def flow_shop(stage: Any = None, first: Any = None, job: Any = None, **keys: Any) -> ms.Instance:
    """Three jobs on three stages, with keys for the second stage, the first, and the last job."""
    jobs = [{"times": [3, 4, 2], "due": 9}, {"times": [2, 5, 4], "due": 12}]
    jobs.append({"times": [4, 2, 3], "due": 10, **(job or {})})
    stages = [{"machines": 2, **(own or {})} for own in (first, stage, None)]
    return ms.FlowShop(**{"stages": stages, "jobs": jobs, "objectives": ["makespan"], **keys})


def powered(machine: Any = None, stage: Any = None, **keys: Any) -> ms.Instance:
    machines = [{"power": power, "idle_power": 1, **(machine or {})} for power in (3, 4)]
    keys.setdefault("objectives", ["makespan", "energy"])
    return flow_shop({"machines": machines, **(stage or {})}, **keys)


def job_shop(**keys: Any) -> ms.Instance:
    routes = [[{"M1": 2, "M2": 3}, {"M3": 4}], [{"M3": 1}, {"M1": 5, "M3": 2}, {"M2": 2}]]
    jobs = [{"operations": route} for route in routes]
    return ms.JobShop(machines=3, jobs=jobs, objectives=["makespan"], **keys)


def general_shops() -> dict[str, ms.Instance]:
    speeds = [{"speed": 1}, {"speed": 2, "power_factor": 3}]
    with_setups = {"setups": SETUPS, "initial_setups": [1, 1, 2]}
    assembled = [{"times": [2 + k, 3, 0], "name": f"P{k}"} for k in range(3)]
    assembled += [{"times": [0, 0, 2 + k], "parts": [f"P{k}"]} for k in range(3)]
    restarts = {"restart_energy": 2, "restart_time": 1}
    priced = {"tariff": [[0, 1], [6, 3], [12, 2]], "objectives": ["makespan", "energy_cost"]}
    sums = ["flow_time", "tardiness", "earliness", "earliness_tardiness", "max_tardiness"]
    loads = ["tardy_jobs", "setup_time", "setup_cost", "workload", "max_workload"]
    return {
        "A flow shop with no further rule": flow_shop(),
        "Stages of one machine": flow_shop(stages=[{}, {}, {}]),
        "Setups": flow_shop(with_setups),
        "Anticipatory setups": flow_shop(with_setups, anticipatory=True),
        "Setups by machine": flow_shop({"machines": [with_setups, {}]}),
        "Objectives of dates": flow_shop(objectives=sums),
        "Other objectives": flow_shop({**with_setups, "setup_costs": SETUPS}, objectives=loads),
        "Release dates and deadlines": flow_shop(job={"release": 2, "deadline": 20}),
        "Precedence": flow_shop(job={"after": ["J1"]}),
        "Transport": flow_shop({"transport": 2}),
        "Assembly": flow_shop(stages=[{"machines": 2}, {"machines": 2}, {}], jobs=assembled),
        "Unrelated and ineligible machines": flow_shop(job={"times": [[4, 6], [2, None], 3]}),
        "One order for all stages": flow_shop(stages=[{}, {}, {}], permutation=True),
        "Blocking": flow_shop(buffers="blocking"),
        "No waiting": flow_shop(buffers="no-wait"),
        "Finite buffers": flow_shop({"buffer": 1}),
        "Down times": flow_shop({"machines": [{"down": [[4, 6]]}, {}]}),
        "Speeds": flow_shop(speeds=speeds),
        "One speed for each job": flow_shop(speeds=speeds, speed_per="job"),
        "Factories": flow_shop(factories=2),
        "One order, with a shared stage": flow_shop(
            stages=[{}, {}, {"shared": True}], factories=2, permutation=True
        ),
        "Energy": powered(),
        "Idling until a factory is done": powered(factories=2, idle="factory"),
        "Idling until the last operation": powered(idle="last"),
        "Idling between operations": powered(idle="between"),
        "Setup power": powered({"setup_power": 2}, with_setups),
        "Restarts": powered(restarts),
        "A tariff": powered(**priced),
        "A tariff with setup power and restarts": powered(
            {"setup_power": 2, **restarts}, with_setups, **priced
        ),
        "A job shop": job_shop(),
        "Transport between machines": job_shop(transport=SETUPS),
    }


def pages() -> Iterator[tuple[str, Page]]:
    group, sdst, assembly = "example-group", "example-sdst", "paper-assembly"
    problems = {
        "tafsp": {"": ms.read("paper-tafsp-1")},
        "hfs-assembly": {
            "": ms.read(assembly),
            "With `product_order`": changed(assembly, product_order=True),
        },
        "hfs-sdst": {
            "": ms.read(sdst),
            "With `anticipatory`": changed(sdst, anticipatory=True),
            "With `permutation`": ms.HfsSdst(
                machines=[1, 1, 1],
                permutation=True,
                jobs=[{"times": times, "due": 5} for times in ([0, 2, 3], [2, 0, 4], [3, 1, 0])],
                setups=[SETUPS] * 3,
            ),
        },
        "hfs-group": {
            "": changed(group, objective="tardiness"),
            "With `expected_tardiness` or `z_score`": changed(group, objective="z_score"),
            "With `tardy_probability`": changed(group, objective="tardy_probability"),
        },
    }
    for problem, shops in problems.items():
        for name in ("paper", "strong"):
            models = {heading: ms.build_model(shop, name) for heading, shop in shops.items()}
            yield f"{problem}-{name}", Page(f"`{problem}`: {name}", models)
    models = {heading: ms.build_model(shop) for heading, shop in general_shops().items()}
    yield "general", Page("`flow-shop` and `job-shop`", models)
    one_stage = ms.FlowShop(
        stages=[{"machines": [{"power": 2}, {"power": 3}]}],
        jobs=[{"times": [time]} for time in (2, 2, 3)],
        tariff=[[0, 3], [4, 1]],
        objectives=["makespan", "energy_cost"],
    )
    model = counted.build(Counts(one_stage.shop))
    glossary.explain(model, "tariff")
    yield "tariff", Page("Tariffs on parallel machines", {"": model})


def parts(page: Page) -> Iterator[tuple[str, Mathematics]]:
    """Each model, without the lines that an earlier one of the page has."""
    seen = set()
    for heading, model in page.models.items():
        new: dict[str, list[Any]] = {}
        for title, lines in ms.mathematics(model, values=False).sections.items():
            for line in lines:
                # A line that differs only in an example's numbers is nothing new.
                key = line.formula.partition(r"\colon")[0] if line.is_indexed else line.meaning
                if (title, key) not in seen:
                    seen.add((title, key))
                    new.setdefault(title, []).append(line)
        yield heading, Mathematics((heading or page.title).replace("`", ""), new)


def markdown(title: str, shown: list[tuple[str, Mathematics]]) -> str:
    out = [f"# {title}\n", NOTE + (FURTHER if len(shown) > 1 else "") + "\n"]
    for heading, part in shown:
        if heading:
            out.append(f"## {heading}\n")
        out.append(part.markdown("###" if heading else "##", fence="$`"))
    return "\n".join(out)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    FOLDER.mkdir(exist_ok=True)
    for name, page in pages():
        text = markdown(page.title, list(parts(page)))
        (FOLDER / f"{name}.md").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
