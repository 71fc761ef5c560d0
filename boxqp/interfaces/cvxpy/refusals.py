"""Accept by list, and name the part of a model that is on no list."""

import re
from collections.abc import Iterator
from copy import copy
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.constraints import SOC, Equality, FiniteSet, Inequality, NonNeg, NonPos, Zero
from cvxpy.reductions.reduction import Reduction
from cvxpy.reductions.solvers import defines

from boxqp.interfaces.cvxpy.terms import Separation

NAME = "BOXQP"
LINEAR_CONSTRAINTS = (Equality, Inequality, NonNeg, NonPos, Zero)
KNOWN_ATTRIBUTES = frozenset(
    {"nonneg", "nonpos", "pos", "neg", "bounds", "boolean", "integer"}
    | {"symmetric", "diag", "sparsity", "complex", "imag", "hermitian"}
)
WIDTH = 80  # of an expression in a message

_TAKEN = frozenset({*LINEAR_CONSTRAINTS, SOC})
_CONE_NAMES = {
    "ExpCone": "exponential cone",
    "PSD": "semidefinite cone",
    "SvecPSD": "semidefinite cone",
    "PowCone3D": "power cone",
    "PowConeND": "power cone",
}
_ARRAY = re.compile(
    r"(?<![\w)\]])\[[-+\d\s.ej\[\]]{22,}\]|<[^<>]*sparse[^<>]*>[^@]*?\d(?= [@*]|\))"
)
_NLP_OR = "Pass nlp=True, or " if hasattr(defines, "SOLVER_MAP_NLP") else ""


def _way_out(solver: str, smooth: bool) -> str:
    path = f'solver_path=["{NAME}", "{solver}"]'
    return f"{_NLP_OR}use {path}." if smooth and _NLP_OR else f"Use {path}."


def require_known_parts(problem: Any) -> None:
    """Refuse what would be lost, or end in a bare assertion, before it reached the `Screen`."""
    for index, constraint in enumerate(problem.constraints):
        if type(constraint) is FiniteSet and constraint.is_complex():
            raise cp.SolverError(
                f"{NAME} takes no complex FiniteSet, which {place(constraint, index)} is."
                " Constrain its real and imaginary parts."
            )
    for variable in problem.variables():
        for attribute, value in variable.attributes.items():
            if attribute not in KNOWN_ATTRIBUTES and value is not None and value is not False:
                raise cp.SolverError(
                    f"{NAME} takes no variable with the attribute {attribute},"
                    f" which {brief(variable)} has. {_way_out('CLARABEL', False)}"
                )


class Screen(Reduction):
    """The step before CVXPY makes matrices, at which it drops unknown constraints unasked."""

    def __init__(self, separation: Separation, earlier_steps: list[Any]) -> None:
        super().__init__()
        self._separation, self._earlier_steps = separation, earlier_steps

    def accepts(self, problem: Any) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[Any, None]:
        kinds = {type(constraint) for constraint in problem.constraints}
        if others := kinds - _TAKEN:
            kind = min(others, key=lambda kind: kind.__name__)
            what = _CONE_NAMES.get(kind.__name__, f"{kind.__name__} in this place")
            raise self._refusal(what, kind, _way_out("CLARABEL", what.startswith(("exp", "pow"))))
        if SOC in kinds and problem.is_mixed_integer():
            what = "second-order cone beside integer variables"
            raise self._refusal(what, SOC, _way_out("SCIP", False))
        if NonPos in kinds:  # as inside `indicator`, where CVXPY overlooks it
            constraints = [
                NonNeg(-c.expr, c.id) if type(c) is NonPos else c for c in problem.constraints
            ]
            problem = cp.Problem(problem.objective, constraints)
        return problem, None

    def invert(self, solution: Any, inverse_data: None) -> Any:
        return solution

    def nonconvex_refusal(self) -> Exception:
        advice = "Pass nlp=True, or make" if _NLP_OR else "Make"
        what = "second-order cone beside a nonconvex objective"
        return self._refusal(what, SOC, f"{advice} the objective convex.")

    def _refusal(self, what: str, kind: type, way_out: str) -> Exception:
        where = next(self._sources(kind), "the model")
        return cp.SolverError(f"{NAME} takes no {what}, which {where} needs. {way_out}")

    def _sources(self, kind: type) -> Iterator[str]:
        """The parts of the model that give a constraint of this kind, each compiled alone."""
        separation = self._separation
        separation.name_placeholders()
        objective = separation.remainder.objective
        for part in _parts(objective.expr):
            if not part.args or part.is_complex():
                continue
            alone = cp.sum(part) if part.is_convex() else -cp.sum(part)
            alone = type(objective)(-alone if separation.maximize else alone)
            if self._gives(kind, cp.Problem(alone)):
                yield f"{brief(part)} in the objective"
        for index, constraint in enumerate(separation.constraints):
            plain = type(constraint) in LINEAR_CONSTRAINTS and constraint.expr.is_affine()
            if not plain and self._gives(kind, cp.Problem(type(objective)(0), [constraint])):
                yield f"{place(constraint, index)} ({brief(constraint)})"

    def _gives(self, kind: type, problem: Any) -> bool:
        for step in self._earlier_steps:
            problem, _ = copy(step).apply(problem)
        return any(type(constraint) is kind for constraint in problem.constraints)


def curvature_rule(problem: Any) -> str:
    """How to open a DCPError about a problem whose quadratic terms have been taken out."""
    rule = f"{NAME} exempts only the objective's quadratic terms from the DCP rules"
    if problem.objective.is_dcp():
        index, broken = next((i, c) for i, c in enumerate(problem.constraints) if not c.is_dcp())
        rule += f", which {place(broken, index)} ({brief(broken)}) breaks."
    else:
        others = [brief(part) for part in _parts(problem.objective.expr) if not part.is_affine()]
        rule += f". These terms are not quadratic: {', '.join(others[:5])}." if others else "."
    return f"{rule} {_NLP_OR + 'restate' if _NLP_OR else 'Restate'} the model."


def _parts(expression: Any) -> Iterator[Any]:
    """The expressions of which this one is an affine function."""
    is_product = isinstance(expression, MulExpression) and all(
        a.variables() for a in expression.args
    )
    if isinstance(expression, AffAtom) and not is_product:
        for arg in expression.args:
            yield from _parts(arg)
    elif not expression.is_constant() or expression.parameters():
        yield expression


def subexpressions(part: Any) -> Iterator[Any]:
    """The part and all inside it, short of the problem that `partial_optimize` holds."""
    yield part
    if not isinstance(part, cp.Problem):
        for arg in part.args:
            yield from subexpressions(arg)


def place(constraint: Any, index: int) -> str:
    """How the user finds a constraint: by its label, or else in the problem's list."""
    label = getattr(constraint, "label", None)
    return f"constraints[{index}]" if label is None else f"constraint {label!r}"


def brief(part: Any) -> str:
    """One short line, without the entries of arrays."""
    text = _ARRAY.sub("[...]", " ".join(str(part).split())).replace(", None, False)", ")")
    half = WIDTH // 2 - 3
    return text if len(text) <= WIDTH else f"{text[:half]} ... {text[-half:]}"
