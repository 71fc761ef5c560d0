"""Clear the noise from an answer whose values or multipliers should all be zero.

Noise is judged against a vector's largest entry, so a vector of nothing but noise never passes.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.linalg.types import Floats

STRAY = 1e-15  # of the largest multiplier

Triple = tuple[Floats, Floats, Floats]


def first_order_point(qp: QP, point: Triple, figures: FirstOrder, tol: float) -> Triple | None:
    """The point if it meets the conditions, or else a cleared one that does."""
    if figures.meets(tol):
        return point
    if figures.worst > tol:
        return None
    x, y, _ = point
    resting = ((x == qp.lb) | (x == qp.ub)) & (qp.lb != 0) & (qp.ub != 0)
    origin, no_force = np.where(resting, x, np.clip(0.0, qp.lb, qp.ub)), np.zeros(qp.m)
    inside = np.clip(x, qp.lb, qp.ub)
    solid = np.where(np.abs(y) > STRAY * np.abs(y).max(initial=0.0), y, 0.0)
    trials = (origin, no_force), (origin, solid), (inside, no_force), (inside, solid), (inside, y)
    for values, forces in trials:
        slope = qp.P.dot(values) + qp.q + qp.A.transposed_dot(forces)
        z = np.where(values == np.where(slope > 0, qp.lb, qp.ub), 0.0 - slope, 0.0)
        if FirstOrder(qp, values, forces, z).meets(tol):
            return values, forces, z
    return None
