"""The method that solves a model's nodes, and where it starts."""

import numpy as np

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome, Relaxation
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.simplex.relaxation import sparse_relaxation
from boxqp.result import Status
from boxqp.search.tree.integer._pivoting import Pivoting
from boxqp.search.tree.integer.fixed import FixedIntegers

SMALL = 450  # variables and rows, up to which an explicit inverse is quicker than sparse factors
LARGEST_DENSE = 1000  # the same for dense data; an inversion is not interrupted, and takes 0.3 s
DENSE = 0.03  # of the entries of [P A'; A 0] that P alone fills
LARGE = 3000  # beyond this, a QP is solved afresh sooner than by steps from a distant active set


def suits_inverse(qp: QP) -> bool:
    order = qp.n + qp.m
    return order <= SMALL or (order <= LARGEST_DENSE and qp.P.stored >= DENSE * order**2)


def relaxation_of(qp: QP, by_inverse: bool, spare_rows: int = 0) -> Relaxation:
    """The explicit inverse is the less stable of the two, so its failures go to the other."""
    return Pivoting(qp, spare_rows) if by_inverse else sparse_relaxation(qp)


def is_large(qp: QP) -> bool:
    return qp.P.stored > 0 and qp.n + qp.m > LARGE


def solve_once(
    qp: QP, start: Sides | None, fixed: FixedIntegers, deadline: Deadline
) -> tuple[Floats, Sides] | None:
    """The minimum of a convex problem and its active set, or None. Nothing rests on either."""
    if is_large(qp):
        point, verdict = fixed.solve_continuous(qp, None, deadline)
        if verdict.status not in (Status.OPTIMAL, Status.NUMERICAL_ERROR):
            return None
        active = np.concatenate([verdict.figures.active_bounds, verdict.figures.active_rows])
        return point.x, sparse_relaxation(qp).sides_near(point.x, point.y, point.z, active)
    for by_inverse in (True, False) if suits_inverse(qp) else (False,):
        relaxation = relaxation_of(qp, by_inverse)
        if start is not None:
            relaxation.start_from(start)
        if relaxation.run(deadline) == Outcome.SOLVED:
            return relaxation.answer()[0], relaxation.active_set()
    return None
