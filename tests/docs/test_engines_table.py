"""The manual's table of rules and engines says what their scopes say."""

from pathlib import Path

from milp_sched.engines import find_engine
from milp_sched.heuristics import memetic
from milp_sched.models import general
from milp_sched.shop.rules import Rule

EVERY_ENGINE = [Rule.RELEASE, Rule.TRANSPORT, "makespan", "flow_time"]
EVERY_ENGINE += ["tardiness", "max_tardiness", "tardy_jobs"]
ROWS = {
    "parallel or ineligible machines, skipped stages, assembly": [
        *(Rule.PARALLEL, Rule.INELIGIBLE, Rule.SKIPS, Rule.ASSEMBLY)
    ],
    "setups, blocking": [Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES, Rule.BLOCKING],
    "unrelated machines, down times, precedence": [
        *(Rule.UNRELATED, Rule.MACHINE_SETUPS, Rule.DOWN, Rule.PRECEDENCE)
    ],
    "no-wait, due windows": [Rule.NO_WAIT, Rule.DUE_WINDOWS],
    "`earliness_tardiness`": ["earliness_tardiness"],
    "`earliness`, `workload`, `max_workload`": ["earliness", "workload", "max_workload"],
    "`setup_time`, `energy`": ["setup_time", "energy"],
}


def known(scope):
    return {*scope.rules, *scope.first, *scope.second}


def test_the_table_is_true():
    page = (Path(__file__).parents[2] / "docs/engines.md").read_text(encoding="utf-8")
    engines = [known(find_engine(name).scope) for name in ("permutation", "dp", "branch")]
    assert all(set(EVERY_ENGINE) <= engine for engine in engines)
    for title, needs in ROWS.items():
        for need in needs:
            cells = "".join(" yes |" if need in engine else " |" for engine in engines)
            assert f"| {title} |{cells}\n" in page, need


def test_the_general_solvers_and_the_heuristic_know_every_rule():
    own_models = {Rule.DEDICATED, Rule.GROUPS}  # `tafsp` and `hfs-group` have other MILPs
    assert set(Rule) <= known(general.SCOPE) | own_models
    assert set(Rule) <= known(find_engine("cpsat").scope) & known(memetic.SCOPE)
