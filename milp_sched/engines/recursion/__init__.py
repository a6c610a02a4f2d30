"""The recursion over subsets: exact for `tafsp`, and a relaxation to tighten for `hfs-assembly`.

Both end in one assembly machine. If the set S is assembled first, its last job cannot start before
everything in S has been made. The earliest time for that is the *release bound* r(S). With a[j] the
assembly time of job j, the least cost of assembling S first and by time t is

    f(S, t) = min  f(S - j, s) + cost of j ending at s + a[j]
              over j in S and starts s with r(S) <= s and s + a[j] <= t.

Then f(all jobs, T) is the front of the *machine problem*. In `tafsp`, r(S) is the greatest load
that S puts on a component machine, and making the components in the order of assembly meets every
release bound at once. A set is dropped if a Lagrangian bound shows that it beats no known schedule,
or if Johnson's rule shows that the remaining jobs end too late. In `tafsp`, one job is put before
another if swapping them into that order can never do harm.

In `hfs-assembly`, r(S) is only a lower bound, which logic-based Benders decomposition tightens. The
machine problem gives a start for each assembly. Either the parts can be ready by then, and the
bound is attained, or the problem gets a *cut*, such as "product 2 cannot be ready by time 30
together with product 5 by 41". Only a search that has run to its end makes a cut, so no cut removes
a schedule.

`machine_problem` is what both share. `subsets` and `sweep` make one pass of the recursion over it,
and `prices` gives the bound that prunes it. `passes` makes of these a piece of the proof, `windows`
hands out pieces until the front is known, and `record` is what it saves in order to resume.
For `hfs-assembly`, `release_bounds` says when a set of products can be ready, `subproblem` gets a
schedule or a cut from the parts (by `annealing`, `assignment` and `branching`), and `master` and
`labels` solve the machine problem under the cuts. `ends` lists how an order can open and close, and
`deadlines` adds maximum tardiness.
"""

from milp_sched.engines.base import CompiledEngine, Task
from milp_sched.engines.recursion import assembly, deadlines, tafsp
from milp_sched.problems import Instance
from milp_sched.shop.assembly_form import RULES, SHAPE, AssemblyForm, assembly_form
from milp_sched.shop.grid import Grid
from milp_sched.shop.rules import Rule
from milp_sched.shop.scope import Scope

_JOBS = [{"assembly": 2, "due": 6, "earliness_weight": 0, "tardiness_weight": 1}] * 6
_TAFSP = {
    "problem": "tafsp",
    "jobs": [
        {**job, "times": [0], "assembly": 1 + j, "earliness_weight": 1}
        for j, job in enumerate(_JOBS)
    ],
}
_WITH_PARTS = {
    "problem": "hfs-assembly",
    "machines": [2, 1],
    "products": [{**job, "parts": [{"times": [3 + j, 2]}]} for j, job in enumerate(_JOBS)],
}


def _recurse(task: Task, form: AssemblyForm) -> None:
    (assembly if Rule.ASSEMBLY in form.shop.rules else tafsp).solve(task, form)


def needs_cuts(shop: Grid) -> bool:
    """Whether the recursion is only a relaxation of a shop that it takes."""
    form = assembly_form(shop)
    return form is None or Rule.ASSEMBLY in form.shop.rules


class Recursion(CompiledEngine):
    name = "dp"
    in_pieces = True
    traces_its_steps = True
    scope = Scope(
        RULES,
        {"makespan"},
        {"tardiness", "earliness_tardiness", "flow_time", "tardy_jobs", "max_tardiness"},
    )
    samples = (_TAFSP, _WITH_PARTS)

    def limit(self, shop: Grid) -> str | None:
        return None if assembly_form(shop) else f"needs a shop in which {SHAPE}"

    def sample_for(self, instance: Instance) -> int:
        return 1 if needs_cuts(instance.grid) else 0

    def search(self, task: Task) -> None:
        form = assembly_form(task.instance.grid)
        assert form is not None
        if form.shop.formulas[1] == "max_tardiness":
            deadlines.solve(task, form, _recurse)
        else:
            _recurse(task, form)


ENGINE = Recursion()
