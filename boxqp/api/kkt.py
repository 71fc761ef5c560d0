"""The public face of the modified KKT factorization."""

from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp.inputs._checks import finite_matrix, symmetric_matrix
from boxqp.inputs.coercion import real_array
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.kkt import KKT
from boxqp.linalg.types import Floats


class Inertia(NamedTuple):
    """The numbers of positive, negative and zero eigenvalues."""

    positive: int
    negative: int
    zero: int


class KKTFactors:
    """The factors of [[H + E, A'], [A, 0]]. `factorize_kkt` makes them from `H` and `A`."""

    def __init__(self, H: Any, A: Any = None) -> None:
        hessian = _without_zeros(symmetric_matrix("H", H))
        rows = zero_matrix(0, hessian.rows) if A is None else _checked_rows(A, hessian.rows)
        self.__setstate__((hessian, rows))

    def __getstate__(self) -> tuple[Matrix, Matrix]:
        return self._H, self._A

    def __setstate__(self, state: tuple[Matrix, Matrix]) -> None:
        self._H, self._A = state
        self._lock = Lock()  # the kernels share workspace and run without the GIL
        self._system = KKT(*state, Deadline())
        self._current = False
        self._factorized()

    def _factorized(self) -> KKT:
        if not self._current:  # also after a refactorization that Ctrl-C cut short
            if not self._system.fits(self._H, self._A):
                self._system = KKT(self._H, self._A, Deadline())
            self._system.factorize(self._H, self._A, Deadline())
            self._current = True
        return self._system

    @property
    def modification(self) -> Floats:
        """The diagonal of E: all zero if H is positive definite on the null space of A."""
        with self._lock:
            return self._factorized().modification.copy()

    @property
    def dependent_rows(self) -> np.ndarray:
        """The rows of A that depend on the others. `solve` gives them zero multipliers."""
        with self._lock:
            return np.flatnonzero(self._factorized().dependent)

    @property
    def rank(self) -> int:
        """The rank of A."""
        return self._A.rows - len(self.dependent_rows)

    def solve(self, rhs: Any) -> Floats:
        """Solve for a vector of n + m entries, or for each column of a matrix, with refinement."""
        array = real_array("rhs", rhs.toarray() if sp.issparse(rhs) else rhs)
        size = self._H.rows + self._A.rows
        if array.ndim not in (1, 2) or len(array) != size:
            raise ValueError(
                f"rhs has shape {array.shape}, but must have {size} rows:"
                f" {self._H.rows} for H and {self._A.rows} for A"
            )
        if not np.isfinite(array).all():
            place = np.argwhere(~np.isfinite(array))[0].tolist()
            raise ValueError(f"rhs{place} is {array[tuple(place)]}, but must be finite")
        columns = np.array(np.atleast_2d(array.T), dtype=float, order="C")
        with self._lock:
            system = self._factorized()
            for column in columns:
                column[:] = system.solve(column)
        return columns[0] if array.ndim == 1 else columns.T

    def inertia(self) -> Inertia:
        """The inertia of the matrix without E. If E is not zero, this takes a factorization."""
        with self._lock:
            return Inertia(*self._factorized().inertia(Deadline()))

    def negative_curvature(self) -> Floats | None:
        """A direction d with Ad = 0 and d'Hd < 0, or None if there is none."""
        with self._lock:
            return self._factorized().negative_direction(Deadline())

    def refactorize(self, H: Any = None, A: Any = None) -> "KKTFactors":
        """Factorize new values in place; None means unchanged. Returns these factors.

        The analysis is reused if the pattern is the same. A rejected argument changes nothing.
        """
        hessian = self._H if H is None else _without_zeros(symmetric_matrix("H", H))
        rows = self._A if A is None else _checked_rows(A, self._H.rows)
        for name, new, old in (("H", hessian, self._H), ("A", rows, self._A)):
            if new.rows != old.rows:
                raise ValueError(
                    f"{name} has {new.rows} rows, but a refactorization must keep its {old.rows}:"
                    " call factorize_kkt to change the shape"
                )
        with self._lock:
            self._H, self._A, self._current = hessian, rows, False
            self._factorized()
        return self

    def __repr__(self) -> str:
        modified = np.count_nonzero(self.modification)
        return (
            f"<boxqp.KKTFactors: {self._H.rows} variables, {modified} modified;"
            f" {self._A.rows} rows of rank {self.rank}>"
        )


def factorize_kkt(H: Any, A: Any = None) -> KKTFactors:
    """Factorize [[H + E, A'], [A, 0]], where H + E is positive definite on the null space of A.

    E is diagonal and nonnegative. It is exactly zero when H is already positive definite there,
    and otherwise of the order of the norm of H.

    Args:
        H: A symmetric matrix, dense or sparse.
        A: A matrix with as many columns, of any rank; None for no rows.
    """
    return KKTFactors(H, A)


def _checked_rows(A: Any, n: int) -> Matrix:
    rows = finite_matrix("A", A)
    if rows.rows == rows.columns == 0:
        return zero_matrix(0, n)
    if rows.columns != n:
        raise ValueError(
            f"A has shape ({rows.rows}, {rows.columns}), but must have {n} columns, as H has"
        )
    return _without_zeros(rows)


def _without_zeros(M: Matrix) -> Matrix:
    """An array that is mostly zeros is factorized faster by its true pattern."""
    sparse = M.is_dense and M.stored > 2500 and np.count_nonzero(M.data) < 0.2 * M.stored
    return Matrix.of(M.to_sparse()) if sparse else M
