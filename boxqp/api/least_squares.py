"""The public calls for least squares with bounds."""

from functools import partial
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.api.integer_fit import solve_integer_fit, with_integers
from boxqp.api.reusable import Reusable
from boxqp.api.starts import column_starts
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.results import make_result
from boxqp.inputs.least_squares import (
    LeastSquares,
    Regression,
    assemble_regression,
    revise_regression,
)
from boxqp.linalg.types import Floats
from boxqp.methods.least_squares.method import LeastSquaresMethod
from boxqp.result import Result, Status, relative_gap
from boxqp.settings import Settings, make_settings
from boxqp.verify._fit import Fit
from boxqp.verify.least_squares import judge_fit
from boxqp.verify.verdict import Judged

LEAST_SQUARES_METHODS = ("auto", "block_pivot", "interior")
_HALTED = (Halt.TIME_LIMIT, Halt.STOPPED)


def solve_lsq(
    C: Any,
    d: Any,
    lb: Any = None,
    ub: Any = None,
    *,
    weights: Any = None,
    ridge: Any = None,
    integer: Any = None,
    x0: Any = None,
    warm_start: Result | None = None,
    **settings: Any,
) -> Result:
    """Minimize sum(weights (Cx - d)^2)/2 + sum(ridge x^2)/2 subject to lb <= x <= ub.

    Where many points do so, the answer is the one of least norm.

    Args:
        C: A matrix of any shape and rank, dense or sparse.
        d: A vector; or a matrix with one problem in each column, for which x is a matrix too.
        lb: The lower bounds. `lb=0` gives nonnegative least squares.
        ub: The upper bounds.
        weights: A number of at least 0 for each row; None is all ones.
        ridge: A number of at least 0, or one for each variable.
        integer: The variables that must be whole, as in `solve_qp`. The problem is then solved as
            a QP by the global search, d must be a vector, and a tie may be broken either way.
        x0: A starting point.
        warm_start: An earlier result, whose point and active set are the start.
        **settings: As in `solve_qp`. The methods are "block_pivot" and "interior".
    """
    checked = _settings(settings)
    data = with_integers(assemble_regression(C, d, lb, ub, weights, ridge), integer)
    starts = column_starts(data.box, len(data.sides), x0, warm_start)
    return _solve_columns(data, starts, LeastSquaresMethod(checked), checked)


class LeastSquaresSolver(Reusable):
    """What `Solver.lsq` returns. It keeps C'C, its analysis, the last factor and the free set."""

    def __init__(self, data: Regression, settings: dict[str, Any], integer: Any = None) -> None:
        self._set_up(_settings(settings), with_integers(data, integer), [])

    def update(
        self,
        *,
        C: Any = None,
        d: Any = None,
        lb: Any = None,
        ub: Any = None,
        weights: Any = None,
        ridge: Any = None,
    ) -> None:
        """Replace data, keeping the shape of C. None means unchanged; an infinity removes a bound.

        If any argument is rejected, nothing changes.
        """
        revised = revise_regression(self._data, C, d, lb, ub, weights, ridge)
        self._data = with_integers(revised, self._data.box.integer)

    def _solve(self, x0: Any, warm_start: Result | None) -> Result:
        data, starts = self._data, self._start
        if x0 is not None or warm_start is not None or len(starts) != len(data.sides):
            starts = column_starts(data.box, len(data.sides), x0, warm_start)
        result = _solve_columns(data, starts, self._method, self._settings)
        self._start = column_starts(data.box, len(data.sides), None, result)
        return result

    def _make_workspace(self) -> None:
        self._method = LeastSquaresMethod(self._settings)


def _settings(options: dict[str, Any]) -> Settings:
    settings = make_settings(options)
    if settings.method not in LEAST_SQUARES_METHODS:
        raise ValueError(
            f"method={settings.method!r} does not solve least squares:"
            f" use one of {', '.join(map(repr, LEAST_SQUARES_METHODS))}"
        )
    return settings


def _solve_columns(
    data: Regression, starts: list[Start], method: LeastSquaresMethod, settings: Settings
) -> Result:
    if data.box.integer is not None:
        return solve_integer_fit(data, starts[0], settings)
    monitor, crossed = Monitor(data.box, settings), data.box.crossed()
    answers: list[Judged] = []
    halted = None
    for column, start in enumerate(starts):
        problem = data.problem(column)
        if crossed or halted:
            candidate = Candidate.bare(data.box, start.x, halted or Claim.INFEASIBLE)
        else:
            show = partial(_show, problem, monitor) if monitor.observed else None
            candidate = method.solve(problem, start, monitor, show)
        halted = candidate.claim if candidate.claim in _HALTED else None
        answers.append((candidate, judge_fit(problem, data.box, candidate, settings.tol)))
    if len(answers) == 1:
        result = make_result(data.box, answers[0], monitor)
        result.residual_norm = answers[0][1].figures.residual_norm
    else:
        result = _joined(data.box, answers, monitor)
    if monitor.observed:
        monitor.conclude(result)
    return result


def _show(problem: LeastSquares, monitor: Monitor, x: Floats, z: Floats) -> None:
    fit = Fit(problem, x, z)
    monitor.show(x, fit.objective, (fit.primal, fit.dual, fit.complementarity))


def _joined(box: QP, answers: list[Judged], monitor: Monitor) -> Result:
    """One result for many columns, with the status of the first that has something to report."""
    candidates, verdicts = zip(*answers, strict=True)
    fits = [verdict.figures for verdict in verdicts]
    worst = max(
        range(len(answers)),
        key=lambda k: (verdicts[k].status != Status.OPTIMAL, candidates[k].note != ""),
    )
    result = make_result(box, answers[worst], monitor)
    result.method = monitor.method
    if (not result.success or candidates[worst].note) and result.certificate is None:
        result.message = f"Column {worst} of d: {result.message}"
    result.x = np.column_stack([candidate.x for candidate in candidates])
    result.z = np.column_stack([candidate.z for candidate in candidates])
    result.active_bounds = np.column_stack([fit.active_bounds for fit in fits])
    result.residual_norm = np.array([fit.residual_norm for fit in fits])
    result.objective = sum(fit.objective for fit in fits)
    result.bound = sum(verdict.bound for verdict in verdicts)
    result.gap = relative_gap(result.objective, result.bound)
    result.primal_residual = max(fit.primal for fit in fits)
    result.dual_residual = max(fit.dual for fit in fits)
    result.complementarity = max(fit.complementarity for fit in fits)
    return result
