"""The R of a QR factorization of the free columns, for faces on which C'C has no digits left.

R'R is the exact Gram matrix of a C perturbed by rounding, so refining with it (the corrected
seminormal equations) converges while the condition number, not its square, is below 1/u. Columns
that depend on the others are dropped: a solve leaves them where they are.
"""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg._stored import StoredFactor
from boxqp.linalg._structure import Structure, dense_structure
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.least_squares._frontal import factorize_rows
from boxqp.methods.least_squares._gram import sparse_gram, transposed

DEPENDENT = 1e-13  # a column this near to the span of others, for its length, lies in it
PIVOTED_FLOPS = 5e8  # LAPACK's pivoted QR cannot be interrupted, so it gets no more than this


class PivotedQR:
    """LAPACK's QR with column pivoting, which reveals the rank reliably."""

    def __init__(self, columns: Floats, free: Flags, diagonal: Floats, norms: Floats) -> None:
        members = np.flatnonzero(free)
        diagonal, norms = diagonal[members], norms[members]
        M = np.vstack([columns, np.diag(diagonal)[diagonal > 0]]) / norms
        R, order = la.qr(M, mode="r", pivoting=True, overwrite_a=True, check_finite=False)
        rank = int(np.count_nonzero(np.abs(R.diagonal()) > DEPENDENT))
        self.dropped = len(members) - rank
        self._R = np.asfortranarray(R[:rank, :rank] * norms[order[:rank]])
        self._kept = members[order[:rank]]

    def solve(self, rhs: Floats) -> Floats:
        x = np.zeros(len(rhs))
        if len(self._kept):
            x[self._kept] = la.lapack.dpotrs(self._R, rhs[self._kept])[0]
        return x


class FrontalQR:
    """A multifrontal QR. `rows` is the transpose of C."""

    def __init__(
        self, rows: Matrix, shape: Structure, diagonal: Floats, norms: Floats, deadline: Deadline
    ) -> None:
        self._factor = StoredFactor(shape)
        self.dropped = factorize_rows(self._factor, rows, diagonal, DEPENDENT * norms, deadline)

    def solve(self, rhs: Floats) -> Floats:
        return self._factor.solve(rhs)


class Orthogonalizer:
    """Makes QR factors of the faces of one matrix."""

    def __init__(self, C: Matrix) -> None:
        self._C = C
        self._rows: Matrix | None = None
        self._pattern: Matrix | None = None
        self._structure: tuple[bytes, Structure] | None = None

    def is_cheap(self, count: int, added_rows: int) -> bool:
        height = self._C.rows + added_rows
        flops = 2.0 * height * count * min(height, count)
        return flops <= (PIVOTED_FLOPS if self._C.is_dense else PIVOTED_FLOPS / 10)

    def factorize(
        self, free: Flags, diagonal: Floats, norms: Floats, deadline: Deadline
    ) -> PivotedQR | FrontalQR:
        """Factorize [C; diag(diagonal)], whose columns have these norms, on the free ones."""
        deadline.check()
        C, count = self._C, int(np.count_nonzero(free))
        if count and self.is_cheap(count, int(np.count_nonzero(diagonal[free]))):
            columns = C.data[:, free] if C.is_dense else C.to_sparse()[:, free].toarray()
            return PivotedQR(columns, free, diagonal, norms)
        if self._rows is None:
            self._rows = Matrix.of(sp.csr_array(C.data).T) if C.is_dense else transposed(C)
        if self._structure is None or self._structure[0] != free.tobytes():
            self._structure = free.tobytes(), self._analyse(free, deadline)
        return FrontalQR(self._rows, self._structure[1], diagonal, norms, deadline)

    def _analyse(self, free: Flags, deadline: Deadline) -> Structure:
        C, members = self._C, np.flatnonzero(free).astype(np.int32)
        if C.stored > 0.1 * C.rows * C.columns:
            return dense_structure(zero_matrix(C.columns, C.columns), members)
        if self._pattern is None:
            self._pattern = sparse_gram(C, deadline)
        return analyse(self._pattern, deadline, members, widest=64)
