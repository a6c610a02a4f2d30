"""The rules that a shop can have.

A shop with no rule is a flow shop with one machine a stage, in which every job is there at time 0,
visits every stage, may wait anywhere, and may overtake others between stages.
"""

from enum import StrEnum


class Rule(StrEnum):
    """Each value is what messages call the rule."""

    ROUTES = "job routes"
    PARALLEL = "parallel machines"
    DEDICATED = "dedicated machines"
    SKIPS = "skipped stages"
    ASSEMBLY = "assembly (parts)"
    SETUPS = "setups"
    ANTICIPATORY = "anticipatory setups"
    FAMILIES = "setups by family"
    MACHINE_SETUPS = "setups by machine"
    GROUPS = "unbroken groups"
    PERMUTATION = "permutation"
    PRODUCT_ORDER = "product_order"
    RELEASE = "release dates"
    TRANSPORT = "transport"
    UNRELATED = "unrelated machines"
    INELIGIBLE = "ineligible machines"
    BLOCKING = "blocking"
    NO_WAIT = "no-wait"
    DOWN = "down times"
    PRECEDENCE = "precedence (after)"
    DUE_WINDOWS = "due windows (due_from)"
    MACHINE_TRANSPORT = "transport by machine"
    FACTORIES = "factories"
    SHARED = "shared stages"
    UNLIKE_FACTORIES = "machines of one factory alone"
    SPEEDS = "speeds"
    MACHINE_SPEEDS = "speeds by machine"
    SPEED_PER_JOB = "one speed for each job (speed_per)"
    FINITE_BUFFERS = "finite buffers"
    DEADLINES = "deadlines"
    JOB_POWERS = "powers by job"
    SETUP_POWER = "setup_power"
    IDLE_FACTORY = "idle by factory"
    IDLE_LAST = "idle until the last end"
    IDLE_BETWEEN = "idle between operations"
    RESTARTS = "restarts"


PAPERS_RULES = frozenset(
    {Rule.PARALLEL, Rule.DEDICATED, Rule.SKIPS, Rule.ASSEMBLY, Rule.PRODUCT_ORDER}
    | {Rule.SETUPS, Rule.ANTICIPATORY, Rule.GROUPS, Rule.PERMUTATION}
)
"""Those that occur in the papers' four problems."""
