"""Try an answer on the user's own expressions, which the verifier never sees.

This looks for a translation that has gone wrong, in CVXPY or here, and so for gross errors. An
error is gross if moving the variables by far more than the tolerance allows does not explain it.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import cvxpy as cp
import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.constraints import SOC, Equality, FiniteSet, NonNeg, Zero

from boxqp.core._tolerances import NOISE, ROUNDING
from boxqp.interfaces.cvxpy.refusals import LINEAR_CONSTRAINTS, NAME, brief, place, subexpressions
from boxqp.interfaces.cvxpy.solver import Answer

MARGIN = 1e3  # times the tolerance: what is too much for the sum of many rows' errors
TIME_SHARE = 0.01  # of the time in `solve`, which goes to evaluating constraints
FIRST_CHECKS = 8  # a model's first answer is tried on this many constraints, whatever that costs


class ModelCheck:
    """Checks the objective after each solve, and the constraints in turn as time allows."""

    def __init__(self, variables: list[Any], constraints: list[Any]) -> None:
        known = (*LINEAR_CONSTRAINTS, SOC, FiniteSet)
        listed = [(i, c) for i, c in enumerate(constraints) if isinstance(c, known)]
        if any(variable.sparse_idx for variable in variables):  # CVXPY warns when these are read
            listed = [(i, c) for i, c in listed if not any(v.sparse_idx for v in c.variables())]
        self._constraints = sorted(listed, key=lambda entry: _is_linear(entry[1]))
        self._checked, self._credit = 0, 0.0

    def run(self, problem: Any, answer: Answer, seconds: float) -> None:
        """If the answer fails, take it out of the model and raise."""
        with np.errstate(all="ignore"):
            fault = _objective_fault(problem, answer) or self._constraint_fault(
                problem, answer, seconds
            )
        if fault:
            for leaf in problem.variables() + [
                v for c in problem.constraints for v in c.dual_variables
            ]:
                leaf.save_value(None)
            problem._status, problem._value, problem._solution = s.SOLVER_ERROR, None, None
            self._checked = 0
            raise cp.SolverError(
                f"The answer of {NAME} solves the compiled problem, but not the model: {fault}."
                " Rescale the model, or state that part with other atoms."
            )

    def _constraint_fault(self, problem: Any, answer: Answer, seconds: float) -> str | None:
        self._credit = min(self._credit, 0.0) + TIME_SHARE * seconds
        for _ in self._constraints:
            if self._credit <= 0 and self._checked >= FIRST_CHECKS:
                break
            started = perf_counter()
            index, constraint = self._constraints[self._checked % len(self._constraints)]
            self._checked += 1
            if _is_linear(constraint) or _is_cheap(constraint):
                excess = _excess(constraint)
                is_suspect = np.any(excess > 0) and np.any(excess > _step(answer))
                is_suspect = is_suspect and np.any(excess > _rounding(constraint))
                if is_suspect and _is_gross(excess, partial(_excess, constraint), problem, answer):
                    where = f"{place(constraint, index)} ({brief(constraint)})"
                    return f"{where} is violated by {np.nanmax(excess):.3g}"
            self._credit -= perf_counter() - started
        return None


def is_on_edge(problem: Any, answer: Answer) -> bool:
    """Whether CVXPY's value of the objective is 0/0 or the like, as at t = 0 in quad_over_lin."""
    return answer.qp.cones is not None and not _disagreement(problem, answer) <= 0


def _disagreement(problem: Any, answer: Answer) -> float:
    """By how much more than is allowed CVXPY's value of the objective differs from ours."""
    claimed, allowed = answer.result.objective, MARGIN * answer.settings.tol
    if problem.value is None or abs(problem.value - claimed) <= allowed * abs(claimed):
        return 0.0
    qp, x = answer.qp, np.abs(answer.result.x)
    terms = x @ (abs(qp.P) @ x) + np.abs(qp.q) @ x + abs(answer.offset)
    return abs(problem.value - claimed) - allowed * terms - NOISE * np.abs(qp.q).sum() * x.max()


def _objective_fault(problem: Any, answer: Answer) -> str | None:
    """CVXPY has evaluated the objective already, so this is free unless the two values differ."""
    claimed, actual = answer.result.objective, problem.value
    if not 0 < (excess := _disagreement(problem, answer)) < np.inf:
        return None
    worse = (actual < claimed) == isinstance(problem.objective, cp.Maximize)
    # An interior answer leaves the variable that bounds a norm a little above it.
    if (not worse and answer.qp.cones is not None) or not _is_cheap(problem.objective):
        return None
    if not _is_gross(excess, lambda: problem.objective.value, problem, answer):
        return None
    return f"its objective is {actual:.6g} there, and not {claimed:.6g}"


def _is_gross(excess: Any, evaluate: Callable[[], Any], problem: Any, answer: Answer) -> bool:
    """Whether an entry of `excess` is more than small moves of the variables change `evaluate`."""
    variables, here, change = problem.variables(), evaluate(), 0.0
    step = _step(answer)
    values, rng = [variable._value for variable in variables], np.random.default_rng(0)
    try:
        for direction in np.ones, lambda shape: -np.ones(shape), rng.standard_normal:
            for variable, value in zip(variables, values, strict=True):
                variable._value = _moved(value, step, direction)
            change = np.fmax(change, np.abs(evaluate() - here))
    finally:
        for variable, value in zip(variables, values, strict=True):
            variable._value = value
    return bool(np.any(excess > change))


def _step(answer: Answer) -> float:
    return MARGIN * answer.settings.tol * answer.size


def _rounding(constraint: Any) -> float:
    """That of its constants, which remains where the variables are zero."""
    leaves = constraint.constants() + constraint.parameters()
    return ROUNDING * max((np.max(abs(leaf.value)) for leaf in leaves if leaf.size), default=0.0)


def _moved(value: Any, step: float, direction: Callable[[Any], Any]) -> Any:
    if not sp.issparse(value):
        return value + step * direction(np.shape(value))
    moved = value.copy()
    moved.data = _moved(value.data, step, direction)
    return moved


def _excess(constraint: Any) -> Any:
    """For each entry, how far it lies outside the constraint. Inside, it is negative or zero."""
    if isinstance(constraint, SOC):
        t, X = (_value(arg) for arg in constraint.args)
        return np.linalg.norm(np.atleast_1d(X), axis=constraint.axis) - t
    if isinstance(constraint, FiniteSet):
        entries, members = (np.ravel(_value(arg)) for arg in constraint.args)
        return np.abs(entries[:, None] - members).min(axis=1)
    value = _value(constraint.expr)
    if isinstance(constraint, Equality | Zero):
        return np.abs(value)
    return -np.real(value) if isinstance(constraint, NonNeg) else np.real(value)


def _value(expression: Any) -> Any:
    value = expression.value
    return value.toarray() if sp.issparse(value) else np.asarray(value)


def _is_linear(constraint: Any) -> bool:
    return isinstance(constraint, LINEAR_CONSTRAINTS) and constraint.expr.is_affine()


def _is_cheap(part: Any) -> bool:
    """Not if CVXPY would solve a problem to find its value, or asserts that it is in a domain."""
    costly = cp.Problem, SuppFuncAtom, cp.perspective
    return not any(isinstance(inner, costly) for inner in subexpressions(part))
