"""Whether P is positive semidefinite on the null space of the hard equalities."""

from math import inf

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._screening import screen
from boxqp.linalg.curvature import (
    curves_down_in_null_space,
    is_nearly_semidefinite,
    negative_direction,
)
from boxqp.linalg.types import Floats


class Convexity:
    """Remembers its answers while the data behind them stays.

    Attributes:
        proved_by_host: Set it while P is semidefinite by its construction, as a sum of squares is.
            A user's mere word is no proof.
    """

    __slots__ = (
        "_free",
        "_hessian",
        "_linear_solver",
        "_nearly",
        "_negative",
        "_on_rows",
        "_rows",
        "_screened",
        "proved_by_host",
    )

    def __init__(self, linear_solver: str) -> None:
        self._linear_solver = linear_solver
        self._hessian: Matrix | None = None
        self._free: bytes | None = None
        self._rows: tuple[Matrix, bytes] | None = None
        self._negative: Floats | None = None
        self._nearly: bool | None = None
        self._screened = self._on_rows = self.proved_by_host = False

    def holds_without_rows(self, qp: QP, deadline: Deadline) -> bool:
        """Whether P is semidefinite on the variables that are not fixed."""
        if self.proved_by_host:
            return True
        if qp.P is not self._hessian:
            semidefinite, direction = screen(qp.P, None)
            self._screened, self._hessian, self._free = semidefinite is True, qp.P, None
            if semidefinite is False:  # which settles it unless some variables are fixed
                self._negative, self._free = direction, b"\1" * qp.n
                self._rows = self._nearly = None
        if self._screened:
            return True
        free = qp.lb < qp.ub
        if free.tobytes() != self._free:
            self._negative = negative_direction(qp.P, free, self._linear_solver, deadline)
            self._free, self._rows, self._nearly = free.tobytes(), None, None
        return self._negative is None

    def nearly_holds(self, qp: QP, deadline: Deadline) -> bool:
        """Whether a convex method is worth trying. No status rests on this."""
        if self.holds_without_rows(qp, deadline):
            return True
        if self._nearly is None:
            assert self._negative is not None
            self._nearly = is_nearly_semidefinite(
                qp.P, qp.lb < qp.ub, self._negative, self._linear_solver, deadline
            )
        return self._nearly

    def holds(self, qp: QP, deadline: Deadline) -> bool:
        if self.holds_without_rows(qp, deadline):
            return True
        if not qp.m:
            return False
        equalities = qp.l == qp.u
        if qp.rho is not None:
            equalities &= qp.rho == inf
        if not equalities.any():
            return False
        if (qp.A, equalities.tobytes()) != self._rows:
            assert self._negative is not None
            curved = curves_down_in_null_space(
                qp.P, qp.lb < qp.ub, qp.A, equalities, self._negative, deadline
            )
            self._on_rows, self._rows = not curved, (qp.A, equalities.tobytes())
        return self._on_rows
