"""Factors of K = [[H + diag(d), J'], [J, -diag(e)]], for any part of the variables and rows.

K has as many positive eigenvalues as variables exactly when H + diag(d) + J' diag(1/e) J is
positive definite on the null space of the rows with e = 0 (Gould 1995). Whatever is left out keeps
its place in the pattern, so one analysis serves every active set.
"""

import numpy as np

from boxqp.core.nonlinear.matrices import Pattern, coordinates
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._pivoted import PivotedFactor
from boxqp.linalg._saddle import balance
from boxqp.linalg.ldl import analyse_with_pairs, solve_with_refinement
from boxqp.linalg.types import Flags, Floats

USES = 20  # factorizations that are expected to repay the analysis


class SaddleSystem:
    """Keeps its analysis for as long as H and J keep their patterns."""

    _factor: PivotedFactor | None = None

    def __init__(self) -> None:
        self._matrices: tuple[Matrix, Matrix] | None = None

    def load(self, H: Matrix, J: Matrix) -> None:
        old, self._matrices = self._matrices, (H, J)
        n, order = H.rows, H.rows + J.rows
        if old is None or not (H.same_pattern(old[0]) and J.same_pattern(old[1])):
            (hi, hj), (ji, jj), places = coordinates(H), coordinates(J), np.arange(order)
            rows, columns = np.r_[hi, ji + n, jj, places], np.r_[hj, jj, ji + n, places]
            self._pattern = Pattern(rows, columns, (order, order), sparse=True)
            self._factor = None
        slopes = J.data.ravel()
        self._whole = self._pattern.fill(
            np.concatenate([H.data.ravel(), slopes, slopes, np.zeros(order)])
        )
        if self._factor is None:
            self._rows, self._columns = coordinates(self._whole)
            self._diagonal = np.flatnonzero(self._rows == self._columns)
            self._signs = np.where(np.arange(order) < n, 1.0, -1.0)
        self._n = n

    def factorize(self, shifts: Floats, included: Flags, deadline: Deadline) -> bool:
        """Factorize with `shifts` = (d, e), and say whether the inertia is that of a minimum."""
        data = self._whole.data * (included[self._rows] & included[self._columns])
        data[self._diagonal] += self._signs * np.where(included, shifts, 1.0)
        self._K, self._included = self._whole.with_values(data), included
        self._scale = balance(self._K, self._n)
        if self._factor is None:
            structure = analyse_with_pairs(self._K, self._n, self._scale, deadline, USES)
            self._factor = PivotedFactor(structure, self._n)
        self._factor.factorize(self._K, self._scale, deadline)
        return self._factor.inertia[0] == self._n

    def solve(self, rhs: Floats) -> Floats:
        """The solution, with zeros for what is left out and for rows that depend on others."""
        assert self._factor is not None
        rhs = np.where(self._included, rhs, 0.0)
        return solve_with_refinement(
            self._K, np.zeros(len(rhs)), self._scale, self._factor.solve, rhs
        )
