"""The last step of BOXQP's chain: CVXPY's interface to a QP solver."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import cvxpy.settings as s
import numpy as np
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from boxqp.inputs.cones import UnsupportedCones
from boxqp.interfaces.cvxpy.compiled import Layout, same_matrix
from boxqp.interfaces.cvxpy.evaluation import Evaluator
from boxqp.interfaces.cvxpy.refusals import NAME, Screen
from boxqp.interfaces.cvxpy.session import Session, read_settings
from boxqp.interfaces.cvxpy.starts import stated_values
from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.interfaces.cvxpy.translation import Data, Translated, Translation
from boxqp.result import Result, Status
from boxqp.settings import Settings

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
KEYS = (s.P, s.Q, s.A, "l", "u", s.LOWER_BOUNDS, s.UPPER_BOUNDS, "integer", "cones")


@dataclass
class Answer:
    """A result, with the problem and the settings that gave it."""

    result: Result
    qp: Data
    offset: float
    settings: Settings

    @cached_property
    def size(self) -> float:
        """The largest variable or term of a row: no error is allowed on a larger scale."""
        x, cones = np.abs(self.result.x), self.qp.cones
        sizes = [x, abs(self.qp.A) @ x] + ([] if cones is None else [abs(cones.G) @ x, cones.h])
        return float(np.abs(np.concatenate(sizes)).max())


class BOXQP(QpSolver):
    """Each chain has its own instance, which knows the terms taken from that objective.

    The one in CVXPY's table only shows that the name is installed.
    """

    BOUNDED_VARIABLES = True

    def __init__(self, separation: Separation | None = None, screen: Screen | None = None) -> None:
        super().__init__()
        self._separation = separation or Separation(cp.Problem(cp.Minimize(0)))
        self._screen = screen or Screen(self._separation, [])
        self._layout: Layout | None = None
        self._usual = Translation(self._separation, "auto")
        self._special = {name: Translation(self._separation, name) for name in _SPECIAL_FORMS}
        self.answer: Any = None  # the last `Answer`

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: Any) -> str:
        return "@misc{boxqp, title = {boxqp: quadratic programming with verified statuses}}"

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks this only when it looks for a solver that the user has not named."""
        return False

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if self._layout is None or self._layout.program is not problem:
            self._layout = Layout(problem, self._separation)
            self._evaluator = Evaluator(problem, self._separation)
        layout, numbers = self._layout, self._evaluator.evaluate()
        translated = self._usual.translate(layout, numbers)
        qp, inequalities = translated.qp, len(layout.rows) - layout.equalities
        equalities = len(qp.l) - inequalities
        data = dict(zip(KEYS, qp, strict=True)) | {
            s.OFFSET: translated.offset,
            s.PARAM_PROB: problem,
            s.DIMS: SimpleNamespace(zero=equalities, nonneg=inequalities, soc=layout.cone_sizes),
            "n_var": len(qp.q),
            "n_eq": equalities,
            "n_ineq": inequalities,
            "layout": layout,
            "numbers": numbers,
            "translated": translated,
        }
        return data, {"layout": layout, "qp": qp}

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        settings = read_settings(verbose, solver_opts)
        problem = self._posed(data, settings.method)
        qp, cache = problem.qp, {} if solver_cache is None else solver_cache
        values = np.full(len(qp.q), np.nan)
        if warm_start:
            values = stated_values(self._separation, data["layout"], self._usual.L, len(qp.q))
        try:
            session = cache.get(NAME)
            if warm_start and session is not None and session.fits(qp, settings):
                session.update(problem)
            else:
                session = cache[NAME] = Session(problem, self._separation.maximize, settings)
            result = session.solve(values)
        except UnsupportedCones:
            raise self._screen.nonconvex_refusal() from None
        self.answer = Answer(result, qp, problem.offset, settings)
        if STATUSES.get(result.status) == s.USER_LIMIT and _lacks_incumbent(self.answer):
            raise cp.SolverError(
                f"Solver '{NAME}' found no feasible point. {result.message}"
                f" The objective is no better than {result.bound:.9g}."
            )
        return result

    def _posed(self, data: dict[str, Any], method: str) -> Translated:
        """The problem in `data`, which the caller may have changed, in the form for the method."""
        given, usual = Data(*(data[key] for key in KEYS)), data["translated"]
        if method in _SPECIAL_FORMS:
            special = self._special[method].translate(data["layout"], data["numbers"])
            if special.qp.A.shape != usual.qp.A.shape:
                usual = self._usual.translate(data["layout"], data["numbers"])
                if not all(map(same_matrix, given[:-1], usual.qp[:-1])):
                    raise ValueError(
                        f"method={method!r} states the squares in its own way, so it cannot take"
                        " changed problem data: change a Parameter, or leave the method out"
                    )
                return special
        is_convex = usual.is_convex and given.P is usual.qp.P
        return Translated(given, float(data[s.OFFSET]), is_convex)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        if solution.status not in STATUSES:
            raise cp.SolverError(f"Solver '{NAME}' failed. {solution.message}")
        status, layout = STATUSES[solution.status], inverse_data["layout"]
        statistics = {
            s.SOLVE_TIME: solution.solve_time,
            s.NUM_ITERS: solution.iterations,
            s.EXTRA_STATS: solution,
        }
        if status not in s.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        duals = None
        if not layout.integer.any():
            duals = layout.dual_values(solution.y, solution.cone_multipliers)
        value = -solution.objective if self._separation.maximize else solution.objective
        return Solution(status, value, layout.primal_values(solution.x), duals, statistics)


def _lacks_incumbent(answer: Answer) -> bool:
    """Whether a search of a tree has ended with no point that the model should be given."""
    result, settings = answer.result, answer.settings
    searched = answer.qp.integer is not None or settings.search == "global"
    return searched and not (
        np.isfinite(result.objective) and result.primal_residual <= settings.tol
    )
