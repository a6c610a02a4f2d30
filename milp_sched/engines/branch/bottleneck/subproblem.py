"""The rest of the shop, once the single machines have their orders, as a problem for CP-SAT."""

from ortools.sat.python import cp_model

from milp_sched.engines.base import Task
from milp_sched.engines.cpsat_settings import new_solver
from milp_sched.models.assignment import Choices
from milp_sched.models.data import START, Data
from milp_sched.models.interval import IntervalModel
from milp_sched.proof.staircase import Staircase
from milp_sched.runtime.arrays import Ints
from milp_sched.runtime.clock import Clock
from milp_sched.runtime.threads import stopping
from milp_sched.shop.timing import solver_timings


def exhaust(task: Task, target: Staircase, choices: Ints, end: Ints, clock: Clock) -> bool:
    """Enter schedules until none is left that beats `target` and the upper front.

    Only those count with these possible predecessors and earliest ends, which are by job and
    stage. Says whether that was done before the clock expired.
    """
    data = Data(task.instance.grid)
    built = IntervalModel(Choices(data), data.horizon, 1, {j: set() for j in data.jobs})
    model, objectives = built.model, built.objectives
    _restrict(built, choices, end)
    model.minimize(sum(objectives))
    excluded: set[tuple[int, float]] = set()
    while not clock.expired:
        target = target.lowest(task.staircases.upper)
        points = set(zip(target.first.tolist(), target.second.tolist(), strict=True))
        if excluded and points <= excluded:
            raise ArithmeticError("a schedule is worse than its model says")
        for first, second in sorted(points - excluded):
            sooner = model.new_bool_var("")
            model.add(objectives[0] < first).only_enforce_if(sooner)
            model.add(objectives[1] < int(second)).only_enforce_if(~sooner)
        excluded |= points
        solver = new_solver(seed=0)
        solver.parameters.linearization_level = 0
        with stopping(clock, solver.stop_search):
            status = solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise OverflowError(model.validate().splitlines()[0][:80])
        if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
            return status == cp_model.INFEASIBLE
        task.ledger.offer(solver_timings(task.instance, *built.tables(solver)))
    return False


def _restrict(built: IntervalModel, choices: Ints, end: Ints) -> None:
    data, model = built.data, built.model
    names = [*data.jobs, START]
    for stage in built.stages:
        s, (arcs,) = stage.s, stage.arcs
        for j in data.at[s]:
            row = names.index(j)
            model.add(built.end[j, s] >= int(end[row, s - 1]))
            possible = [name for k, name in enumerate(names) if choices[row, s - 1] >> k & 1]
            for name in names:
                if (name, j) in arcs and name not in possible:
                    model.add(arcs[name, j] == 0)
            if len(possible) == 1 and possible != [START]:  # with no setups there are no arcs
                model.add(built.start[j, s] >= built.end[possible[0], s])
