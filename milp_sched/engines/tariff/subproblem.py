"""The Pyomo model as a matrix, of which HiGHS is given only some columns at a time."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from milp_sched.engines.milp.solvers.highs import ENDINGS, OPTIONS
from milp_sched.models.tariffs.counts import Counts
from milp_sched.models.tariffs.milp import build
from milp_sched.proof.oracle import Ending
from milp_sched.runtime.arrays import Floats, Ints
from milp_sched.runtime.clock import Clock


class Answer(NamedTuple):
    ending: Ending
    bound: float
    uses: Floats | None
    """[start] in the best solution, if there is one."""


class Subproblems:
    def __init__(self, counts: Counts) -> None:
        model, self._counts = build(counts), counts
        variables = [*model.x.values(), *model.idle.values()]
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, column_order=variables
        )
        self._matrix, self._rhs = form.A.tocsc(), np.array(form.rhs, dtype=float)
        self._costs = form.c.toarray().ravel()
        self._most = np.array([variable.ub for variable in variables], dtype=float)
        # The rows are equations: one for each group, and then one for each kind and time.
        assert self._matrix.shape == (len(counts.groups) + len(model.idle), len(variables))

    def solve(
        self,
        allowed: NDArray[np.bool_],
        clock: Clock,
        *,
        at_least: Floats | None = None,
        known: Ints | None = None,
        whole: bool = True,
        **options: Any,
    ) -> Answer:
        """With only the `allowed` starts, each used `at_least` so often, and a `known` solution.

        These three are by [start]. `options` are HiGHS's.
        """
        starts = np.flatnonzero(allowed)
        columns = np.append(starts, np.arange(len(allowed), len(self._costs)))
        sums = self._sums_of_rows(starts)
        matrix, rhs = (sums @ self._matrix[:, columns]).tocsc(), sums @ self._rhs
        remaining = np.diff(matrix.indptr) > 0
        matrix, columns = matrix[:, remaining], columns[remaining]
        lowest = np.zeros(len(columns))
        if at_least is not None:
            lowest[: len(starts)] = at_least[starts]

        highs = highspy.Highs()
        settings = {"output_flag": False, "mip_abs_gap": 0.7, "time_limit": float(clock.left)}
        for name, value in (OPTIONS | settings | options).items():
            highs.setOptionValue(name, value)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
        highs.passModel(
            *(len(columns), len(rhs), matrix.nnz),
            *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(self._costs[columns], lowest, self._most[columns], rhs, rhs),
            *(matrix.indptr, matrix.indices, matrix.data),
            ((columns < len(allowed)) & whole).astype(np.int32),
        )
        if known is not None:
            highs.setSolution(len(starts), np.arange(len(starts)), known[starts].astype(float))
        highs.run()

        ending, info = ENDINGS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        uses = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            uses = np.zeros(len(allowed))
            uses[starts] = highs.getSolution().col_value[: len(starts)]
        has_bound = whole and ending in ("optimal", "stopped")
        return Answer(ending, info.mip_dual_bound if has_bound else -math.inf, uses)

    def _sums_of_rows(self, starts: Ints) -> Any:
        """A matrix that adds the row of each time at which none of these begins to the next row.

        The idling between the two cancels. That changes no solution, since machines only come free
        there, and it leaves far fewer rows.
        """
        counts, groups = self._counts, len(self._counts.groups)
        kept = np.zeros((len(counts.kinds), counts.horizon + 1), dtype=bool)
        kept[counts.starts.kind[starts], counts.starts.begin[starts]] = kept[:, -1] = True
        is_kept = np.append(np.ones(groups, dtype=bool), kept)
        target = is_kept.cumsum() - is_kept
        return sparse.csr_array((np.ones(len(target)), (target, np.arange(len(target)))))
