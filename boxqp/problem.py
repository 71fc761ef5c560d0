"""The problem as the user states it."""

from typing import Any

from boxqp.inputs.assembly import assemble
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats


class Problem:
    """Minimize (or maximize) x'Px/2 + q'x + r subject to l <= Ax <= u and lb <= x <= ub.

    The data is checked and copied, and cannot be changed afterwards. P and A read back as
    arrays if they were given dense, and otherwise as CSC arrays (of zeros, if they were None).
    Absent limits read back as infinities.
    """

    __slots__ = ("_qp",)

    def __init__(
        self,
        P: Any,
        q: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        r: float = 0.0,
        maximize: bool = False,
    ) -> None:
        self._qp = assemble(P, q, A, l, u, lb, ub, r, maximize)

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._qp.n

    @property
    def m(self) -> int:
        """The number of rows."""
        return self._qp.m

    @property
    def P(self) -> Any:
        matrix = _readable(self._qp.P)
        return -matrix if self.maximize else matrix

    @property
    def q(self) -> Floats:
        return 0.0 - self._qp.q if self.maximize else self._qp.q

    @property
    def A(self) -> Any:
        return _readable(self._qp.A)

    @property
    def l(self) -> Floats:  # noqa: E743
        return self._qp.l

    @property
    def u(self) -> Floats:
        return self._qp.u

    @property
    def lb(self) -> Floats:
        return self._qp.lb

    @property
    def ub(self) -> Floats:
        return self._qp.ub

    @property
    def r(self) -> float:
        return self._qp.as_stated(0.0)

    @property
    def maximize(self) -> bool:
        return self._qp.maximize

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"<boxqp.Problem: {sense} over {self.n} variables and {self.m} rows>"


def _readable(matrix: Matrix) -> Any:
    # SciPy changes a sparse matrix's structure in place, so the user gets a copy.
    return matrix.data if matrix.is_dense else matrix.to_sparse().copy()
