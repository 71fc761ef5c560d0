"""Name the part of a model that is not a QP."""

from collections.abc import Iterator
from textwrap import shorten
from typing import Any

from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

LINEAR_CONSTRAINTS = (Equality, Inequality, NonNeg, NonPos, Zero)


def obstacles(problem: Any) -> Iterator[str]:
    """A sentence on each thing that boxqp cannot take."""
    for variable in problem.variables():
        for attribute in ("boolean", "integer", "PSD", "NSD"):
            if variable.attributes[attribute]:
                yield f"The variable {variable.name()} is {attribute}."
    for part in _parts(problem.objective.expr):
        if not part.is_qpwa():
            yield f"In the objective, {brief(part)} is neither quadratic nor piecewise linear."
    for constraint in problem.constraints:
        if not isinstance(constraint, LINEAR_CONSTRAINTS) or not constraint.expr.is_pwl():
            yield f"The constraint {brief(constraint)} is not linear or piecewise linear."


def curvature_rule(problem: Any) -> str:
    """What to add to a DCPError about a problem whose quadratic terms have been taken out."""
    rule = "BOXQP exempts only the objective's quadratic terms from the DCP rules."
    if problem.objective.is_dcp():
        return rule
    others = [brief(part) for part in _parts(problem.objective.expr) if not part.is_affine()]
    return f"{rule} These terms are not quadratic: {', '.join(others[:5])}." if others else rule


def _parts(expression: Any) -> Iterator[Any]:
    """The expressions of which this one is an affine function."""
    if isinstance(expression, AffAtom):
        for arg in expression.args:
            yield from _parts(arg)
    elif not expression.is_constant():
        yield expression


def brief(part: Any) -> str:
    return shorten(str(part), 400, placeholder=" ...")
