"""Sparse Cholesky factors, ours or CHOLMOD's, behind one interface."""

from typing import Protocol

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.cholmod import CholmodFactor
from boxqp.linalg.types import Flags, Floats, Ints


class Cholesky(Protocol):
    """Factors for any matrix of one pattern. Vectors have the size of the whole matrix."""

    def factorize(
        self,
        M: Matrix,
        deadline: Deadline,
        shift: Floats | None = None,
        included: Flags | None = None,
    ) -> bool:
        """Factorize M + diag(shift) on the included rows, and say whether it is definite."""

    def solve(self, rhs: Floats) -> Floats:
        """The solution on the included rows, and zero on the others."""

    def breakdown_direction(self) -> Floats:
        """After a failure, a direction whose curvature is the pivot that was not positive."""


def prepare_cholesky(
    M: Matrix, linear_solver: str, deadline: Deadline, members: Ints | None = None, uses: int = 10
) -> Cholesky:
    """Analyse the pattern of M, or of its submatrix on `members`, for so many factorizations."""
    if linear_solver == "cholmod" and not M.is_dense:
        return CholmodFactor(M, members)
    return StaticFactor(analyse(M, deadline, members, uses=uses))
