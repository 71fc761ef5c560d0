"""Recognize bounded least squares in a QP whose residuals are variables.

P is diagonal and not negative, and each row is an equality a'x + s t = b with a free variable t
of its own, whose cost is p t^2/2 + q t. Eliminating t turns that cost into

    w (a'x - d)^2 / 2 + constant,    w = p / s^2,    d = b + s q / p,

and the row's multiplier is w (a'x - d). The cost of any other variable is a ridge, a square of
its own, or nothing.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.start import Start
from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

DENSE = 0.5  # the share of nonzeros from which C is better held as an array


class Squares:
    """What depends on the matrices, on which variables are free, and on which have a linear cost.

    Attributes:
        own: The variable t of each row.
        kept, shifted: The other variables, and those of them that add a row to C.
    """

    def __init__(self, qp: QP, curvature: Floats, own: np.ndarray, coefficient: Floats) -> None:
        self.own, self._coefficient, self._curvature = own, coefficient, curvature
        others = np.ones(qp.n, bool)
        others[own] = False
        self.kept = kept = np.flatnonzero(others)
        linear = qp.q[kept] != 0
        self.shifted = kept[linear]
        self._roots = np.sqrt(curvature[own]) / np.abs(coefficient)
        C = qp.A.to_sparse()[:, kept]
        C.data *= self._roots[C.indices]
        if len(self.shifted):
            alone = sp.diags_array(np.sqrt(curvature[kept]), format="csr")[np.flatnonzero(linear)]
            C = sp.vstack([C, alone], format="csc")
        self._C = Matrix.of(C.toarray() if C.nnz > DENSE * C.shape[0] * C.shape[1] else C)
        self._ridge = np.where(linear, 0.0, curvature[kept])

    def adopt_matrix(self, earlier: "Squares") -> None:
        """Use the same object for the same C, so that the method keeps C'C."""
        if self._C.same_pattern(earlier._C) and np.array_equal(self._C.data, earlier._C.data):
            self._C = earlier._C

    def problem(self, qp: QP) -> LeastSquares:
        own, shifted, curvature = self.own, self.shifted, self._curvature
        d = np.concatenate(
            [
                self._roots * (qp.l + self._coefficient * qp.q[own] / curvature[own]),
                -qp.q[shifted] / np.sqrt(curvature[shifted]),
            ]
        )
        return LeastSquares(self._C, d, self._ridge, qp.lb[self.kept], qp.ub[self.kept])

    def restore(
        self, qp: QP, x: Floats, z: Floats, residual: Floats
    ) -> tuple[Floats, Floats, Floats]:
        own, whole_x, whole_z = self.own, np.empty(qp.n), np.zeros(qp.n)
        y = self._roots * residual[: qp.m]
        whole_x[own] = -(qp.q[own] + self._coefficient * y) / self._curvature[own]
        whole_x[self.kept], whole_z[self.kept] = x, z
        return whole_x, y, whole_z


def find_squares(qp: QP, free: Flags) -> Squares | None:
    curvature = qp.P.diagonal()
    if np.count_nonzero(qp.P.data) > np.count_nonzero(curvature):
        return None
    if np.any((curvature < 0) | ((curvature == 0) & (qp.q != 0))):
        return None
    A = qp.A.to_sparse()
    single = np.flatnonzero(free & (curvature > 0) & (np.diff(A.indptr) == 1))
    single = single[A.data[A.indptr[single]] != 0]
    own = np.full(qp.m, -1)
    np.maximum.at(own, A.indices[A.indptr[single]], single)
    if np.any(own < 0):
        return None
    return Squares(qp, curvature, own, A.data[A.indptr[own]])


@dataclass(slots=True, eq=False)
class _Reading:
    qp: QP
    pattern: bytes
    squares: Squares | None


class SquaresForm:
    """A `Reformulation` as least squares. Its candidates have the residual Cx - d as their y."""

    def __init__(self, qp: QP, squares: Squares) -> None:
        self._qp, self._squares = qp, squares
        self.statistics = {"least_squares_rows": qp.m + len(squares.shifted)}

    def pose(self) -> LeastSquares:
        return self._squares.problem(self._qp)

    def reduce(self, start: Start) -> Start:
        kept = self._squares.kept
        sides = None if start.active_bounds is None else start.active_bounds[kept]
        return Start(None if start.x is None else start.x[kept], active_bounds=sides)

    def restore(self, candidate: Candidate) -> Candidate:
        x, y, z = self._squares.restore(self._qp, candidate.x, candidate.z, candidate.y)
        return candidate._replace(x=x, y=y, z=z)


class SquaresReader:
    """Finds the least-squares form, and keeps what it found while the matrices stay."""

    def __init__(self) -> None:
        self._last: _Reading | None = None

    def read(self, qp: QP) -> SquaresForm | None:
        if qp.rho is not None or not np.array_equal(qp.l, qp.u):
            return None
        free, last = np.isinf(qp.lb) & np.isinf(qp.ub), self._last
        pattern = free.tobytes() + (qp.q != 0).tobytes()
        if (
            last is None
            or last.qp.P is not qp.P
            or last.qp.A is not qp.A
            or last.pattern != pattern
        ):
            squares = find_squares(qp, free)
            if squares is not None and last is not None and last.squares is not None:
                squares.adopt_matrix(last.squares)
            last = self._last = _Reading(qp, pattern, squares)
        return None if last.squares is None else SquaresForm(qp, last.squares)
