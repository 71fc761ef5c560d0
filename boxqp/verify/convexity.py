"""Whether P is positive semidefinite on the null space of the hard equalities."""

from math import inf

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._screening import screen
from boxqp.linalg.curvature import negative_direction_in_null_space


class Convexity:
    """Decides by factorization, and remembers the answer while the data behind it stays."""

    __slots__ = ("_answer", "_linear_solver", "_question", "_screened", "_semidefinite")

    def __init__(self, linear_solver: str) -> None:
        self._linear_solver = linear_solver
        self._screened: Matrix | None = None
        self._semidefinite = self._answer = False
        self._question: tuple[object, ...] = ()

    def holds(self, qp: QP, deadline: Deadline) -> bool:
        if qp.P is not self._screened:
            self._semidefinite, self._screened = screen(qp.P, None)[0] is True, qp.P
        if self._semidefinite:
            return True
        free, equalities = qp.lb < qp.ub, qp.l == qp.u
        if qp.rho is not None:
            equalities &= qp.rho == inf
        question = (qp.P, free.tobytes(), equalities.tobytes(), equalities.any() and qp.A)
        if question != self._question:
            direction = negative_direction_in_null_space(
                qp.P, free, qp.A, equalities, self._linear_solver, deadline
            )
            self._answer, self._question = direction is None, question
        return self._answer
