"""The problem as a walk takes it: sparse, boxed, without soft rows, and in units near 1."""

import pickle
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Longs
from boxqp.search.elastic import elastic, with_violations

# A missing bound is put this many units away. From there, the finish finds an unbounded ray.
HORIZON = 1e4
WIDEST_UNIT = 1e3  # a range this much wider than the first answer stands in for no bound
LEAST_GAIN = 1e-7  # of a variable's mean share in the objective
FEASIBLE = 1e-7


class ScaledProblem:
    """A problem restated around its first local minimum.

    Attributes:
        origin: That minimum, in the walk's terms.
        least_gain: The smallest fall in the objective that is worth a move.
    """

    def __init__(self, qp: QP, x: Floats) -> None:
        self._n, self._stated = qp.n, qp
        qp, x = elastic(qp), with_violations(qp, x)
        self._units = units = _units(qp, x)
        P, A = _sparse(qp.P), _sparse(qp.A)
        P = P.with_values(P.data * units[P.indices] * units[_columns(P)])
        values, largest = A.data * units[_columns(A)], np.zeros(qp.m)
        np.maximum.at(largest, A.indices, np.abs(values))
        row_units = _power_of_two(largest)
        A = A.with_values(values / row_units[A.indices])
        self.origin, q = x / units, qp.q * units
        lb = np.where(np.isinf(qp.lb), self.origin - HORIZON, qp.lb / units)
        ub = np.where(np.isinf(qp.ub), self.origin + HORIZON, qp.ub / units)
        self.qp = QP(P, q, A, qp.l / row_units, qp.u / row_units, lb, ub)
        shares = P.dot_with_size(np.abs(self.origin) + 1e-3)[1] + np.abs(q)
        self.least_gain = LEAST_GAIN * float(shares[: self._n].mean())
        self._feasible = FEASIBLE + 10 * self._figures(self.origin).primal

    def objective(self, point: Floats) -> float:
        """The objective, or infinity if rounding has led a walk off the feasible set."""
        figures = self._figures(point)
        return figures.objective if figures.primal <= self._feasible else np.inf

    def _figures(self, point: Floats) -> FirstOrder:
        return FirstOrder(self.qp, point, np.zeros(self.qp.m), np.zeros(self.qp.n))

    def place(self, x: Floats) -> Floats:
        return with_violations(self._stated, x) / self._units

    def restore(self, point: Floats) -> Floats:
        return (point * self._units)[: self._n]

    def __reduce__(self) -> tuple[Any, ...]:
        # Sent as separate buffers, the arrays could arrive unaligned, which kernels refuse.
        return _unpickle, (pickle.dumps(vars(self), protocol=4),)


def _unpickle(state: bytes) -> ScaledProblem:
    scaled = ScaledProblem.__new__(ScaledProblem)
    vars(scaled).update(pickle.loads(state))
    return scaled


def _units(qp: QP, x: Floats) -> Floats:
    """Each variable's range or, if it has none, a length from its own value and the others'."""
    width, size = qp.ub - qp.lb, np.abs(x)
    typical = size[size > 1e-12 * size.max()].mean() if size.any() else 1.0
    is_range = width <= WIDEST_UNIT * max(size.max(), 1.0)
    return _power_of_two(np.where(is_range, width, np.maximum(size, typical)))


def _power_of_two(sizes: Floats) -> Floats:
    """Scaling by these is exact, so a point at a bound stays at it. Zero gives 1."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def _sparse(matrix: Matrix) -> Matrix:
    return Matrix.of(sp.csc_array(matrix.data)) if matrix.is_dense else matrix


def _columns(matrix: Matrix) -> Longs:
    return np.repeat(np.arange(matrix.columns), np.diff(matrix.indptr))
