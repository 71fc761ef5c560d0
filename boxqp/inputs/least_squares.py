"""Check the arguments of a least-squares problem and put them together."""

from dataclasses import dataclass
from functools import lru_cache
from math import inf, sqrt
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.inputs._checks import finite_matrix, finite_vector, limit_vector
from boxqp.inputs.coercion import real_array
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats


@dataclass(slots=True, eq=False)
class LeastSquares:
    """Minimize |Cx - d|^2/2 + sum(ridge x^2)/2 subject to lb <= x <= ub. It is never changed."""

    C: Matrix
    d: Floats
    ridge: Floats
    lb: Floats
    ub: Floats

    def size(self) -> float:
        """The norm of d."""
        return sqrt(self.d.dot(self.d))

    def gradient(self, x: Floats) -> Floats:
        """In working precision."""
        if not np.count_nonzero(x):
            return -self.C.transposed_dot(self.d)
        return self.C.transposed_dot(self.C.dot(x) - self.d) + self.ridge * x

    def curvature(self, move: Floats) -> Floats:
        """The change of the gradient over a move."""
        return self.C.transposed_dot(self.C.dot(move)) + self.ridge * move


@dataclass(slots=True, eq=False)
class Regression:
    """What the user stated: one problem for each column of d.

    Attributes:
        sides: The columns of d.
        weighted: C with each row multiplied by the square root of its weight.
        box: The bounds, as a QP without an objective.
    """

    C: Matrix
    sides: list[Floats]
    weights: Floats | None
    weighted: Matrix
    ridge: Floats
    box: QP

    def problem(self, column: int) -> LeastSquares:
        d = self.sides[column]
        d = d if self.weights is None else np.sqrt(self.weights) * d
        return LeastSquares(self.weighted, d, self.ridge, self.box.lb, self.box.ub)


def assemble_regression(C: Any, d: Any, lb: Any, ub: Any, weights: Any, ridge: Any) -> Regression:
    for name, value in ("C", C), ("d", d):
        if value is None:
            raise TypeError(f"{name} must hold real numbers, not None")
    matrix = finite_matrix("C", C)
    m, n = matrix.rows, matrix.columns
    sides = _right_hand_sides(d, m)
    weights = None if weights is None else _nonnegative("weights", weights, m)
    ridge = _nonnegative("ridge", ridge, n)
    return Regression(matrix, sides, weights, _weighted(matrix, weights), ridge, _box(lb, ub, n))


def revise_regression(
    old: Regression, C: Any, d: Any, lb: Any, ub: Any, weights: Any, ridge: Any
) -> Regression:
    """`old` with each argument that is not None replaced. The others stay the same objects."""
    m, n = old.C.rows, old.C.columns
    matrix = old.C if C is None else finite_matrix("C", C)
    if (matrix.rows, matrix.columns) != (m, n):
        raise ValueError(
            f"C has shape ({matrix.rows}, {matrix.columns}), but an update must keep the shape"
            f" ({m}, {n}): make a new Solver to change it"
        )
    weights = old.weights if weights is None else _nonnegative("weights", weights, m)
    return Regression(
        matrix,
        old.sides if d is None else _right_hand_sides(d, m),
        weights,
        old.weighted if matrix is old.C and weights is old.weights else _weighted(matrix, weights),
        old.ridge if ridge is None else _nonnegative("ridge", ridge, n),
        _box(old.box.lb if lb is None else lb, old.box.ub if ub is None else ub, n),
    )


def _right_hand_sides(d: Any, m: int) -> list[Floats]:
    array = d if type(d) is np.ndarray else real_array("d", d)
    if array.ndim != 2 or array.shape[0] != m or array.shape[1] < 2:
        return [finite_vector("d", array, m)]
    return list(np.ascontiguousarray(finite_matrix("d", array).data.T))


def _nonnegative(name: str, value: Any, size: int) -> Floats:
    vector = finite_vector(name, value, size)
    if value is not None and (negative := np.flatnonzero(vector < 0)).size:
        i = negative[0]
        raise ValueError(f"{name}[{i}] is {vector[i]}: it must be zero or more")
    return vector


def _weighted(C: Matrix, weights: Floats | None) -> Matrix:
    if weights is None:
        return C
    roots = np.sqrt(weights)
    return C.with_values(C.data * (roots[:, None] if C.is_dense else roots[C.indices]))


def _box(lb: Any, ub: Any, n: int) -> QP:
    lb, ub = limit_vector("lb", lb, n, -inf), limit_vector("ub", ub, n, inf)
    return QP(*_nothing(n), lb, ub)


@lru_cache(maxsize=1)
def _nothing(n: int) -> tuple[Matrix, Floats, Matrix, Floats, Floats]:
    return zero_matrix(n, n), np.zeros(n), zero_matrix(0, n), np.zeros(0), np.zeros(0)
