"""The matrix C'C of the normal equations, in the form that suits C.

It is sparse, or dense, or split as S + U'U, where U holds the dense rows of C, which would fill
the factor (Adlers 1998, section 8.1). With K = I + U S^-1 U', the split form is solved by

    (S + U'U)^-1 = S^-1 - S^-1 U' K^-1 U S^-1.

A wide dense C is all dense rows. So is a large one, until more than a few columns are needed.
"""

from typing import Protocol

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.cholmod import CholmodFactor
from boxqp.linalg.memory import require_memory
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.least_squares._dense import DenseFactor
from boxqp.methods.least_squares._gram import (
    crowding,
    dense_gram,
    row_counts,
    sparse_gram,
    transposed,
)
from boxqp.methods.least_squares.sparse import SparseFactor

BLAS_ADVANTAGE = 40  # multiplications that a dense product does in the time of one sparse one
FULL = 0.3  # a Gram matrix with this share of its entries has a dense factor in any order
# With many columns, forming a dense C'C takes far longer than a face of few does.
MANY_COLUMNS, FEW_COLUMNS = 250, 10
DENSE_ROW_ENTRIES = 2e7  # the most that the split form may store


class Normal(Protocol):
    """C'C. Vectors have an entry for each column of C.

    Attributes:
        diagonal: The squares of the columns' norms.
        damping: For each column, the scale of a shift that makes a singular face solvable.
        largest_qr: The most columns of which a QR factor can be afforded.
    """

    diagonal: Floats
    damping: Floats
    largest_qr: int

    def whole(self, deadline: Deadline) -> "Gram | None":
        """C'C as one matrix, unless that is to be avoided."""

    def dot(self, x: Floats) -> Floats: ...

    def factorize(self, free: Flags, shift: Floats, deadline: Deadline) -> bool:
        """Factorize C'C + diag(shift) on the free columns, and say whether that succeeded."""

    def solve(self, rhs: Floats) -> Floats: ...


class Gram:
    """C'C as one matrix."""

    def __init__(self, G: Matrix, linear_solver: str, like: object) -> None:
        self.G, self.diagonal = G, G.diagonal()
        self.damping, self.largest_qr = self.diagonal, G.rows
        self._factor: DenseFactor | SparseFactor | CholmodFactor
        if G.is_dense:
            self._factor = DenseFactor()
        elif isinstance(like, Gram) and G.same_pattern(like.G):
            self._factor = like._factor
        else:
            self._factor = CholmodFactor(G) if linear_solver == "cholmod" else SparseFactor()

    def whole(self, deadline: Deadline) -> "Gram":
        return self

    def expect(self, free: Flags) -> None:
        """Hint at the variables within which the coming faces will lie."""
        if isinstance(self._factor, SparseFactor):
            self._factor.expect(free)

    def dot(self, x: Floats) -> Floats:
        return self.G.transposed_dot(x)

    def factorize(self, free: Flags, shift: Floats, deadline: Deadline) -> bool:
        return self._factor.factorize(self.G, deadline, shift, free)

    def solve(self, rhs: Floats) -> Floats:
        return self._factor.solve(rhs)


class SplitGram:
    """S + U'U. A face with few columns is formed as a dense matrix, which loses no digits."""

    def __init__(self, sparse: Gram, rows: Floats) -> None:
        self._sparse, self._rows = sparse, rows
        self.diagonal = sparse.diagonal + np.einsum("ij,ij->j", rows, rows)
        # Heavy dense rows must not make the damping swamp S. The formula above cancels as many
        # digits as a shifted S is singular, so the damping is larger than for one matrix.
        self.damping = 10 * np.where(sparse.diagonal > 0, sparse.diagonal, self.diagonal)
        self.largest_qr = max(2000, 2 * len(rows))  # dense rows do fill R
        self._small = DenseFactor()

    def whole(self, deadline: Deadline) -> None:
        return None

    def dot(self, x: Floats) -> Floats:
        return self._sparse.dot(x) + (self._rows @ x) @ self._rows

    def factorize(self, free: Flags, shift: Floats, deadline: Deadline) -> bool:
        self._members = members = np.flatnonzero(free)
        self._is_small = len(members) <= 1.5 * len(self._rows)
        if self._is_small:
            G = dense_gram(Matrix.of(self._rows[:, members]), deadline).data
            if self._sparse.G.stored:
                G = G + self._sparse.G.to_sparse()[:, members][members].toarray()
            return self._factorize_small(G, shift[members], deadline)
        if not self._sparse.factorize(free, shift, deadline):
            return False
        K = self._coupling(shift, deadline)
        return self._factorize_small(K, np.ones(len(K)), deadline)

    def _coupling(self, shift: Floats, deadline: Deadline) -> Floats:
        """U S^-1 U' on the face."""
        rows, members = self._rows, self._members
        if not self._sparse.G.stored:
            scaled = rows.T[members] / np.sqrt(shift[members, None])
            return dense_gram(Matrix.of(scaled), deadline).data
        K = np.empty((len(rows), len(rows)))
        for first in range(0, len(rows), 64):
            solved = []
            for row in rows[first : first + 64]:
                deadline.check()
                solved.append(self._sparse.solve(row))
            K[first : first + 64] = np.array(solved) @ rows.T
        return K

    def _factorize_small(self, M: Floats, shift: Floats, deadline: Deadline) -> bool:
        return self._small.factorize(Matrix.of(M), deadline, shift, np.ones(len(M), bool))

    def solve(self, rhs: Floats) -> Floats:
        if self._is_small:
            x = np.zeros(len(rhs))
            x[self._members] = self._small.solve(rhs[self._members])
            return x
        x = self._sparse.solve(rhs)
        return x - self._sparse.solve(self._small.solve(self._rows @ x) @ self._rows)


class DeferredGram:
    """A dense C'C that is formed when it is first needed."""

    def __init__(self, C: Matrix) -> None:
        self._C = C
        self._form: Gram | SplitGram = _unformed(C)
        self._factorized: Gram | SplitGram = self._form
        self.diagonal = self.damping = self._form.diagonal
        self.largest_qr = C.columns

    @property
    def is_formed(self) -> bool:
        return isinstance(self._form, Gram)

    def whole(self, deadline: Deadline) -> Gram:
        if not isinstance(self._form, Gram):
            self._form = Gram(_dense_gram(self._C, deadline), "native", None)
        return self._form

    def dot(self, x: Floats) -> Floats:
        return self._form.dot(x)

    def factorize(self, free: Flags, shift: Floats, deadline: Deadline) -> bool:
        few = np.count_nonzero(free) <= FEW_COLUMNS
        self._factorized = self._form if few else self.whole(deadline)
        return self._factorized.factorize(free, shift, deadline)

    def solve(self, rhs: Floats) -> Floats:
        return self._factorized.solve(rhs)


def form_normal(C: Matrix, linear_solver: str, deadline: Deadline, like: Normal | None) -> Normal:
    """C'C, which takes over the analysis of `like` if it has the same pattern."""
    m, n = C.rows, C.columns
    if C.is_dense and n > max(3 * m, 200):
        return _unformed(C)
    if C.is_dense and n > MANY_COLUMNS:
        return DeferredGram(C)
    if C.is_dense:
        return Gram(_dense_gram(C, deadline), linear_solver, None)
    (longest, work), long = crowding(C), max(100, 4 * n**0.5)
    if longest > long and (dense := row_counts(C) > long).sum() <= min(
        n / 4, DENSE_ROW_ENTRIES / n
    ):
        rows = transposed(C).to_sparse()
        S = sparse_gram(Matrix.of(sp.csc_array(rows[:, ~dense].T)), deadline)
        earlier = like._sparse if isinstance(like, SplitGram) else None
        U = rows[:, dense].T.toarray(order="C")
        return SplitGram(Gram(S, linear_solver, earlier), U)
    if BLAS_ADVANTAGE * work > m * n * n:
        G = _dense_gram(C, deadline)
    elif (G := sparse_gram(C, deadline)).stored > FULL * n * n:
        G = Matrix.of(G.to_dense())
    return Gram(G, linear_solver, like)


def _unformed(C: Matrix) -> SplitGram:
    return SplitGram(Gram(zero_matrix(C.columns, C.columns), "native", None), C.data)


def _dense_gram(C: Matrix, deadline: Deadline) -> Matrix:
    require_memory(2 * C.columns**2, C.columns)
    return dense_gram(C, deadline)
