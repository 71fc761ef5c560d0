"""Take the quadratic terms out of an objective, so that CVXPY never judges their curvature.

Each term is a sum of products of entries of affine factors. A placeholder variable stands in for
it, and each factor becomes a marker constraint `factor == 0`. CVXPY then compiles an ordinary
convex problem, in which a placeholder's cost is the weight of its term and a marker's rows are
the coefficients of its factor. Both follow the Parameters through CVXPY's own cache.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
from cvxpy.atoms.affine.cumsum import cumsum
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.atoms.quad_over_lin import quad_over_lin
from cvxpy.reductions.reduction import Reduction
from numpy.typing import NDArray

from boxqp.interfaces.cvxpy.finite_sets import Choice
from boxqp.linalg.types import Floats

Positions = NDArray[np.intp]
Entries = tuple[Positions, Positions, Floats]  # the sum of value * left[i] * right[j]

# `cp.power` is this class in early versions of CVXPY, and makes a subclass of it in later ones.
POWER: Any = next(c for c in type(cp.square(0)).__mro__ if c.__name__.lower() == "power")


@dataclass(frozen=True, eq=False)
class Products:
    """A term whose entry e is the sum over k of left[i[e, k]] * right[j[e, k]] / coefficient."""

    left: Any
    right: Any
    i: Positions
    j: Positions
    coefficient: Any = None

    @property
    def is_square(self) -> bool:
        return self.left is self.right and self.i is self.j

    def entries(self, weights: Floats, coefficient: Any) -> Entries:
        if coefficient is not None:
            divisor = np.asarray(coefficient).item()
            if not divisor > 0:
                raise ValueError(f"quad_over_lin needs a positive denominator, not {divisor}")
            weights = weights / divisor
        weights = weights.reshape(self.i.shape[:-1], order="F")
        used = weights != 0
        return self.i[used].ravel(), self.j[used].ravel(), weights[used].repeat(self.i.shape[-1])


@dataclass(frozen=True, eq=False)
class Form:
    """The term left' coefficient right, where both factors are the same."""

    left: Any
    right: Any
    coefficient: Any

    def entries(self, weights: Floats, coefficient: Any) -> Entries:
        matrix = sp.coo_array(coefficient)
        return matrix.row, matrix.col, weights[0] * matrix.data


Term = Products | Form


class Separation(Reduction):
    """The first step of BOXQP's chain: from the user's problem to `remainder`.

    Attributes:
        terms: Each quadratic term, under its placeholder's id.
        markers: The marker constraints, one for each factor.
        factors: For each term, the ids of the markers of its two factors.
        packed: The id of the marker of each variable that CVXPY replaces, under its own.
        bounds_as_rows: Whether CVXPY is to state all bounds as constraints.
        choices: What stands for each `FiniteSet`.
        variables, constraints: The user's.
    """

    def __init__(self, problem: Any) -> None:
        super().__init__()
        self.terms: dict[int, Term] = {}
        self.variables, self.constraints = problem.variables(), problem.constraints
        self.maximize = isinstance(problem.objective, cp.Maximize)
        self._replaced: list[tuple[Any, Any]] = []
        objective = type(problem.objective)(self._without_terms(problem.objective.expr, {}))
        markers: dict[int, Any] = {}

        def mark(factor: Any) -> int:
            if id(factor) not in markers:
                markers[id(factor)] = cp.Zero(factor)
            return markers[id(factor)].id

        self.factors = [(mark(term.left), mark(term.right)) for term in self.terms.values()]
        # Only a marker tells how CVXPY packs such a variable, which its start must follow.
        self.bounds_as_rows = any(map(_has_awkward_bounds, self.variables))
        real = [v for v in self.variables if not v.is_complex()]
        self.packed = {v.id: mark(v) for v in real if self.bounds_as_rows or _is_packed(v)}
        self.markers = list(markers.values())
        self.choices = [Choice(c) for c in self.constraints if type(c) is cp.FiniteSet]
        kept = [c for c in self.constraints if type(c) is not cp.FiniteSet]
        kept += [c for choice in self.choices for c in choice.constraints]
        self.remainder = cp.Problem(objective, kept + self.markers)

    def accepts(self, problem: Any) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[Any, None]:
        return self.remainder, None

    def invert(self, solution: Any, inverse_data: None) -> Any:
        for placeholder in self.terms:
            solution.primal_vars.pop(placeholder, None)
        for marker in self.markers:
            solution.dual_vars.pop(marker.id, None)
        return solution

    def name_placeholders(self) -> None:
        """Make the remainder print as the user wrote it. This is slow, so it is left to errors."""
        for placeholder, expression in self._replaced:
            placeholder._name = str(expression)

    def _without_terms(self, expression: Any, seen: dict[int, Any]) -> Any:
        if not expression.args or (expression.is_constant() and not expression.variables()):
            return expression
        if id(expression) in seen:
            return seen[id(expression)]
        result = expression
        if (term := as_term(expression)) is not None:
            result = cp.Variable(expression.shape)
            self.terms[result.id] = term
            self._replaced.append((result, expression))
        elif (exponent := _exponent(expression)) in (0, 1):  # as in sum(c[k] * x**k for k in ...)
            result = self._without_terms(expression.args[0], seen) * exponent + (1 - exponent)
        elif isinstance(expression, AffAtom):
            args = [self._without_terms(arg, seen) for arg in expression.args]
            if any(new is not old for new, old in zip(args, expression.args, strict=True)):
                result = _rebuilt(expression, args)
        seen[id(expression)] = result
        return result


def _rebuilt(atom: Any, args: list[Any]) -> Any:
    if not isinstance(atom, cumsum):
        return atom.copy(args)
    # CVXPY states a cumsum through constraints, where a placeholder would have no cost.
    positions = _positions(args[0])
    lines = positions.ravel() if atom.axis is None else np.moveaxis(positions, atom.axis, -1)
    later, earlier = np.tril_indices(lines.shape[-1])
    rows = later if atom.axis is None else lines[..., later].ravel()
    entries = np.ones(len(rows)), (rows, lines[..., earlier].ravel())
    sums = sp.csc_matrix(entries, shape=(atom.size, atom.size)) @ cp.vec(args[0], order="F")
    return cp.reshape(sums, atom.shape, order="F")


def _is_packed(variable: Any) -> bool:
    """Whether CVXPY keeps only some of the variable's entries."""
    return bool(
        variable.attributes["symmetric"] or variable.attributes["diag"] or variable.sparse_idx
    )


def _has_awkward_bounds(variable: Any) -> bool:
    """CVXPY cannot pack bounds, and 1.8 lets a sign such as `nonneg` replace a tighter bound."""
    signed = any(variable.attributes[sign] for sign in ("nonneg", "nonpos", "pos", "neg"))
    return variable.attributes["bounds"] is not None and (signed or _is_packed(variable))


def as_term(expression: Any) -> Term | None:
    """The expression as a quadratic term, if it is one."""
    args = expression.args
    if isinstance(expression, MulExpression):
        if any(arg.is_constant() for arg in args) or not all(map(_is_factor, args)):
            return None
        return (_elementwise if isinstance(expression, multiply) else _matrix_product)(*args)
    if isinstance(expression, QuadForm):
        if _is_factor(args[0]) and args[1].is_constant() and not args[1].is_complex():
            return Form(args[0], args[0], args[1])
    elif isinstance(expression, quad_over_lin):
        if _is_affine(args[0]) and args[1].is_constant() and not args[1].is_complex():
            return _squares(args[0], expression, args[1])
    elif _exponent(expression) == 2:
        base = args[0].args[0] if isinstance(args[0], cp.abs) else args[0]
        if _is_factor(base):
            return _elementwise(base, base)
        if base is not args[0] and _is_affine(base):
            return _squared_moduli(base, _positions(base)[..., None], None)
        if isinstance(args[0], Pnorm) and args[0].p == 2 and _is_affine(args[0].args[0]):
            return _squares(args[0].args[0], args[0], None)
    return None


def _exponent(expression: Any) -> float | None:
    is_fixed_power = isinstance(expression, POWER) and not expression.p.parameters()
    return float(expression.p.value) if is_fixed_power else None


def _is_factor(expression: Any) -> bool:
    return not expression.is_complex() and _is_affine(expression)


def _is_affine(expression: Any) -> bool:
    return expression.size > 0 and expression.is_affine()


def _positions(expression: Any) -> Positions:
    return np.arange(expression.size).reshape(expression.shape, order="F")


def _elementwise(left: Any, right: Any) -> Products:
    i, j = np.broadcast_arrays(_positions(left)[..., None], _positions(right)[..., None])
    return Products(left, right, i, i if left is right else j)


def _matrix_product(left: Any, right: Any) -> Products:
    rows, columns = _positions(left), _positions(right)
    if left is right and left.ndim == 1:
        return Products(left, right, rows, rows)
    columns = columns[None] if right.ndim == 1 else columns.swapaxes(-1, -2)
    i, j = np.broadcast_arrays(np.atleast_2d(rows)[..., None, :], columns[..., None, :, :])
    return Products(left, right, i, j)


def _squares(factor: Any, reduction: Any, divisor: Any) -> Products:
    """The squares of `factor`, summed over the axes that the atom `reduction` sums over."""
    axis = getattr(reduction, "axis", None)
    summed = np.arange(factor.ndim) if axis is None else np.atleast_1d(axis)
    kept = factor.ndim - len(summed)
    i = np.moveaxis(_positions(factor), summed, range(kept, factor.ndim))
    return _squared_moduli(factor, i.reshape(*i.shape[:kept], -1), divisor)


def _squared_moduli(factor: Any, i: Positions, divisor: Any) -> Products:
    if factor.is_complex():
        i = np.concatenate([i, i + factor.size], axis=-1)
        factor = cp.hstack([cp.vec(part(factor), order="F") for part in (cp.real, cp.imag)])
    return Products(factor, factor, i, i, divisor)
