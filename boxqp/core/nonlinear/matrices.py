"""Operations on the dense or sparse derivatives of a program."""

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats, Ints

SMALL = 40  # up to this many variables, dense matrices are the faster
LARGE = 500  # variables and rows together, from which a sparse problem suits other methods


def is_finite(values: Floats) -> bool:
    return bool(np.isfinite(values).all())


def largest(values: Floats) -> float:
    return float(np.maximum.reduce(np.abs(values), None, initial=0.0))


def magnitudes(M: Matrix) -> Matrix:
    return M.with_values(np.abs(M.data))


def coordinates(M: Matrix) -> tuple[Ints, Ints]:
    """The row and the column of each stored entry, in the order of `M.data.ravel()`."""
    if M.is_dense:
        return np.divmod(np.arange(M.stored, dtype=np.int32), np.int32(max(1, M.columns)))
    return M.indices, np.arange(M.columns, dtype=np.int32).repeat(np.diff(M.indptr))


def zeros(rows: int, columns: int) -> Matrix:
    return Matrix.of(np.zeros((rows, columns))) if columns <= SMALL else zero_matrix(rows, columns)


def diagonal(values: Floats) -> Matrix:
    return Matrix.of(np.diag(values) if len(values) <= SMALL else sp.diags_array(values))


def added(first: Matrix, second: Matrix) -> Matrix:
    if first.same_pattern(second):
        return first.with_values(first.data + second.data)
    if first.is_dense or second.is_dense:
        return Matrix.of(first.to_dense() + second.to_dense())
    return Matrix.of(first.to_sparse() + second.to_sparse())


def scaled(left: Floats, M: Matrix, right: Floats) -> Matrix:
    """diag(left) M diag(right), in M's own pattern; exactly symmetric if M is and left is right."""
    if M.is_dense:
        return M.with_values(M.data * np.outer(left, right))
    return M.with_values(M.data * (left[M.indices] * right.repeat(np.diff(M.indptr))))


def row_norms(M: Matrix, units: Floats) -> Floats:
    """The largest magnitude in each row of M diag(units)."""
    if M.is_dense:
        return np.abs(M.data * units).max(axis=1, initial=0.0)
    norms = np.zeros(M.rows)
    np.maximum.at(norms, M.indices, np.abs(M.data) * units.repeat(np.diff(M.indptr)))
    return norms


class Pattern:
    """Places values that come in the order of fixed coordinates, summing duplicates.

    With `mirror`, the coordinates are one triangle of a symmetric matrix. A matrix with few columns
    comes out dense, unless it is to be `sparse`.
    """

    def __init__(
        self,
        rows: Ints,
        columns: Ints,
        shape: tuple[int, int],
        mirror: bool = False,
        sparse: bool = False,
    ) -> None:
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        self._mirrored = np.flatnonzero(rows != columns) if mirror else None
        if (off := self._mirrored) is not None:
            rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        height = max(1, shape[0])
        keys, self._target = np.unique(columns * height + rows, return_inverse=True)
        self.size = len(keys)
        if shape[1] <= SMALL and not sparse:
            self._target, self._blank = rows * shape[1] + columns, zeros(*shape)
        else:
            indptr = np.searchsorted(keys, height * np.arange(shape[1] + 1))
            self._blank = Matrix.of(
                sp.csc_array((np.ones(self.size), keys % height, indptr), shape)
            )

    def fill(self, values: Floats) -> Matrix:
        if self._mirrored is not None:
            values = np.concatenate([values, values[self._mirrored]])
        data = np.bincount(self._target, values, self._blank.stored).astype(float, copy=False)
        return self._blank.with_values(data.reshape(self._blank.data.shape))
