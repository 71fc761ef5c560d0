"""Turn each question about a penalized problem into the same question about a plain QP.

The penalty function is quadratic on each of the polyhedra that the soft rows' limits cut out.
Every function here returns a problem without `rho` as it is.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core._tolerances import SATURATED
from boxqp.core.candidate import Candidate
from boxqp.linalg.types import Floats
from boxqp.verify.certificates import CANCELLED


def hard_part(qp: QP) -> QP:
    """The problem without its soft rows, which has the same feasible points."""
    if qp.rho is None:
        return qp
    hard = qp.rho == np.inf
    l, u = np.where(hard, qp.l, -np.inf), np.where(hard, qp.u, np.inf)
    return qp.replace(l=l, u=u, rho=None)


def piece_along(qp: QP, ray: Floats) -> QP:
    """The hard part, with the gradient that the penalty has far along the ray."""
    if qp.rho is None:
        return qp
    rate, size = qp.A.dot_with_size(ray)
    limited = np.isfinite(np.where(rate > 0, qp.u, qp.l)) & (np.abs(rate) > CANCELLED * size)
    slopes = np.copysign(np.where(limited & (qp.rho < np.inf), qp.rho, 0.0), rate)
    return hard_part(qp).replace(q=qp.q + qp.A.transposed_dot(slopes))


def piece_around(qp: QP, point: Candidate, figures: FirstOrder) -> tuple[QP, Candidate]:
    """The piece that holds every direction of zero slope from a first-order point.

    A row whose multiplier equals its weight can be violated at no first-order cost, so its
    piece is the one outside the limit.
    """
    if qp.rho is None:
        return qp, point
    ignored, sides = qp.rho == 0, figures.active_rows
    outside = ~ignored & (sides * point.y >= SATURATED * qp.rho)
    outside |= ~ignored & (qp.rho < np.inf) & (figures.violation != 0)
    above, below = outside & (sides > 0), outside & (sides < 0)
    slopes = np.copysign(np.where(outside, qp.rho, 0.0), sides)
    l = np.where(above, qp.u, np.where(below | ignored, -np.inf, qp.l))
    u = np.where(below, qp.l, np.where(above | ignored, np.inf, qp.u))
    piece = qp.replace(q=qp.q + qp.A.transposed_dot(slopes), l=l, u=u, rho=None)
    return piece, point._replace(y=np.where(outside | ignored, 0.0, point.y))
