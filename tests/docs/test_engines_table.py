"""The manual's table of rules and engines says what their scopes say."""

from pathlib import Path

from milp_sched.engines import find_engine
from milp_sched.heuristics import memetic
from milp_sched.models import general
from milp_sched.shop.rules import Rule

ROWS = {
    "parallel machines": [Rule.PARALLEL],
    "unrelated machines": [Rule.UNRELATED, Rule.MACHINE_SETUPS],
    "ineligible machines": [Rule.INELIGIBLE],
    "skipped stages": [Rule.SKIPS],
    "one order for all stages": [Rule.PERMUTATION],
    "release dates, transport": [Rule.RELEASE, Rule.TRANSPORT],
    "setups, by job or family": [Rule.SETUPS, Rule.ANTICIPATORY, Rule.FAMILIES],
    "blocking": [Rule.BLOCKING],
    "no-wait": [Rule.NO_WAIT],
    "down times": [Rule.DOWN],
    "precedence": [Rule.PRECEDENCE],
    "assembly": [Rule.ASSEMBLY],
    "due windows": [Rule.DUE_WINDOWS],
    "`makespan`, `flow_time`": ["makespan", "flow_time"],
    "`tardiness`, `max_tardiness`, `tardy_jobs`": ["tardiness", "max_tardiness", "tardy_jobs"],
    "`earliness_tardiness`": ["earliness_tardiness"],
    "`earliness`": ["earliness"],
    "`setup_cost`": ["setup_cost"],
    "`workload`, `max_workload`": ["workload", "max_workload"],
    "`setup_time`, `energy`": ["setup_time", "energy"],
}


def table():

    scopes = [find_engine(name).scope for name in ("permutation", "dp", "branch", "cpsat")]
    scopes += [general.SCOPE, memetic.SCOPE]
    known = [{*scope.rules, *scope.first, *scope.second} for scope in scopes]
    rows = ([title, *("yes" * (set(needs) <= k) for k in known)] for title, needs in ROWS.items())
    return "\n".join(
        f"| {' | '.join(row)} |".replace("|  |", "| |").replace("|  |", "| |") for row in rows
    )


def test_the_table_is_true():
    assert table() in (Path(__file__).parents[2] / "docs/engines.md").read_text(encoding="utf-8")
