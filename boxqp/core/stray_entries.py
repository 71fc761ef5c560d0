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
    origin, inside, no_force = resting_origin(qp, x), np.clip(x, qp.lb, qp.ub), np.zeros(qp.m)
    solid = np.where(np.abs(y) > STRAY * np.abs(y).max(initial=0.0), y, 0.0)
    trials = (origin, no_force), (origin, solid), (inside, no_force), (inside, solid), (inside, y)
    for values, forces in trials:
        z = reactions(qp, values, qp.P.dot(values) + qp.q + qp.A.transposed_dot(forces))
        if FirstOrder(qp, values, forces, z).meets(tol):
            return values, forces, z
    return None


def resting_origin(qp: QP, x: Floats) -> Floats:
    """The point of the bounds nearest to zero, but for the variables that rest on another bound."""
    resting = ((x == qp.lb) | (x == qp.ub)) & (qp.lb != 0) & (qp.ub != 0)
    return np.where(resting, x, np.clip(0.0, qp.lb, qp.ub))


def reactions(qp: QP, x: Floats, slope: Floats) -> Floats:
    """The multipliers with which the bounds that x rests on take up the slope."""
    return np.where(x == np.where(slope > 0, qp.lb, qp.ub), 0.0 - slope, 0.0)
