"""The last step of BOXQP's chain: CVXPY's interface to a QP solver."""

from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import cvxpy.settings as s
import numpy as np
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from boxqp.interfaces.cvxpy.compiled import Layout, evaluate
from boxqp.interfaces.cvxpy.session import Session, read_settings
from boxqp.interfaces.cvxpy.starts import stated_values
from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.interfaces.cvxpy.translation import Data, Translation
from boxqp.result import Result, Status

NAME = "BOXQP"

STATUSES = {
    Status.OPTIMAL: s.OPTIMAL,
    Status.LOCALLY_OPTIMAL: s.OPTIMAL,  # CVXPY has no word for it
    Status.STATIONARY: s.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: s.INFEASIBLE,
    Status.UNBOUNDED: s.UNBOUNDED,
    Status.ITERATION_LIMIT: s.USER_LIMIT,
    Status.TIME_LIMIT: s.USER_LIMIT,
    Status.STOPPED: s.USER_LIMIT,
}

_SPECIAL_FORMS = ("box", "block_pivot")  # the methods that need the squares in one form
# The names under which `get_problem_data` shows the fields of `Data`.
KEYS = (s.P, s.Q, s.A, "l", "u", s.LOWER_BOUNDS, s.UPPER_BOUNDS)


class BOXQP(QpSolver):
    """Each chain has its own instance, which knows the terms taken from that objective."""

    BOUNDED_VARIABLES = True

    def __init__(self, separation: Separation | None = None) -> None:
        super().__init__()
        self._separation = separation or Separation(cp.Problem(cp.Minimize(0)))
        self._layout: Layout | None = None
        self._usual = Translation(self._separation, "auto")
        self._special = {name: Translation(self._separation, name) for name in _SPECIAL_FORMS}

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: Any) -> str:
        return "@misc{boxqp, title = {boxqp: quadratic programming with verified statuses}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if self._layout is None or self._layout.program is not problem:
            self._layout = Layout(problem, self._separation)
        layout = self._layout
        qp, offset = self._usual.translate(layout, evaluate(problem))
        inequalities = len(layout.rows) - layout.equalities
        equalities = len(qp.l) - inequalities
        data = dict(zip(KEYS, qp, strict=True)) | {
            s.OFFSET: offset,
            s.PARAM_PROB: problem,
            s.DIMS: SimpleNamespace(zero=equalities, nonneg=inequalities),
            "n_var": len(qp.q),
            "n_eq": equalities,
            "n_ineq": inequalities,
            "layout": layout,
        }
        return data, {"layout": layout}

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        settings = read_settings(verbose, solver_opts)
        qp, offset, layout = Data(*(data[key] for key in KEYS)), data[s.OFFSET], data["layout"]
        if (special := self._special.get(settings.method)) is not None:
            qp, offset = special.translate(layout, evaluate(layout.program))

        cache = {} if solver_cache is None else solver_cache
        session = cache.get(NAME)
        if warm_start and session is not None and session.fits(qp, settings):
            session.update(qp)
        else:
            session = cache[NAME] = Session(qp, settings)
        if warm_start:
            result = session.solve(
                stated_values(self._separation, layout, self._usual.L, len(qp.q))
            )
        else:
            result = session.solve(np.full(len(qp.q), np.nan))
        result.objective = self._sign * (result.objective + float(offset))
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        if solution.status not in STATUSES:
            raise cp.SolverError(f"Solver '{NAME}' failed. {solution.message}")
        status, layout = STATUSES[solution.status], inverse_data["layout"]
        statistics = {
            s.SOLVE_TIME: solution.solve_time,
            s.NUM_ITERS: solution.iterations,
            s.EXTRA_STATS: solution,
        }
        if status in s.SOLUTION_PRESENT:
            primal, dual = layout.primal_values(solution.x), layout.dual_values(solution.y)
            return Solution(status, self._sign * solution.objective, primal, dual, statistics)
        failure = failure_solution(status, statistics)
        if solution.certificate is not None and solution.certificate.y is not None:
            failure.dual_vars = layout.dual_values(solution.certificate.y)
        return failure

    @property
    def _sign(self) -> float:
        return -1.0 if self._separation.maximize else 1.0
