"""Operations on a matrix that is either an array or a SciPy CSC array."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from boxqp.linalg.types import Floats, Ints

AnyMatrix: TypeAlias = Any
SMALL = 40  # up to this many variables, arrays are faster than sparse matrices
LARGE = 500  # variables and rows together, from which a sparse problem suits other methods


def entries(M: AnyMatrix) -> Floats:
    return M if isinstance(M, np.ndarray) else M.data


def is_finite(M: AnyMatrix) -> bool:
    return bool(np.isfinite(entries(M)).all())


def is_large(H: AnyMatrix, rows: int) -> bool:
    return not isinstance(H, np.ndarray) and H.shape[0] + rows >= LARGE


def largest(M: AnyMatrix) -> float:
    return float(np.abs(entries(M)).max(initial=0.0))


def dense(M: AnyMatrix) -> Floats:
    return M if isinstance(M, np.ndarray) else M.toarray()


def zeros(rows: int, columns: int) -> AnyMatrix:
    return np.zeros((rows, columns)) if columns <= SMALL else sp.csc_array((rows, columns))


def diagonal(values: Floats) -> AnyMatrix:
    return np.diag(values) if len(values) <= SMALL else sp.diags_array(values, format="csc")


def scaled(left: Floats, M: AnyMatrix, right: Floats) -> AnyMatrix:
    """diag(left) M diag(right), in M's own pattern; exactly symmetric if M is and left is right."""
    if isinstance(M, np.ndarray):
        return M * np.outer(left, right)
    factors = left[M.indices] * right.repeat(np.diff(M.indptr))
    return sp.csc_array((M.data * factors, M.indices, M.indptr), shape=M.shape)


def row_norms(M: AnyMatrix, units: Floats) -> Floats:
    """The largest magnitude in each row of M diag(units)."""
    if isinstance(M, np.ndarray):
        return np.abs(M * units).max(axis=1, initial=0.0)
    norms = np.zeros(M.shape[0])
    np.maximum.at(norms, M.indices, np.abs(M.data) * units.repeat(np.diff(M.indptr)))
    return norms


def stacked(blocks: list[AnyMatrix], columns: int) -> AnyMatrix:
    if not blocks:
        return zeros(0, columns)
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.vstack(blocks)
    return sp.vstack([sp.csc_array(block) for block in blocks], format="csc")


class Pattern:
    """Places values that come in the order of fixed coordinates, summing duplicates.

    With `mirror`, the coordinates are one triangle of a symmetric matrix.
    """

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int], mirror: bool = False):
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        self._source = np.arange(len(rows))
        if mirror:
            off = np.flatnonzero(rows != columns)
            self._source = np.r_[self._source, off]
            rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        height = max(1, shape[0])
        keys, self._target = np.unique(columns * height + rows, return_inverse=True)
        self._indices = (keys % height).astype(np.int32)
        self._indptr = np.searchsorted(keys, height * np.arange(shape[1] + 1)).astype(np.int32)
        self._shape, self.size = shape, len(keys)

    def fill(self, values: Floats) -> AnyMatrix:
        data = np.bincount(self._target, values[self._source], self.size)
        matrix = sp.csc_array((data.astype(float), self._indices, self._indptr), shape=self._shape)
        return matrix.toarray() if self._shape[1] <= SMALL else matrix
