"""Follow a direction of negative curvature from a saddle point."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.verify.certificates import CANCELLED


def follow_to_limit(qp: QP, x: Floats, direction: Floats) -> Floats | None:
    """The last feasible point from x along the direction, or None if there is no last one."""
    rate, size = qp.A.dot_with_size(direction)
    rate[np.abs(rate) <= CANCELLED * size] = 0.0
    bound_steps = _steps_to_limits(x, direction, qp.lb, qp.ub)
    row_steps = _steps_to_limits(qp.A.dot(x), rate, qp.l, qp.u)
    step = min(bound_steps.min(initial=np.inf), row_steps.min(initial=np.inf))
    if step == np.inf:
        return None
    reached = np.where(direction > 0, qp.ub, qp.lb)
    return np.clip(np.where(bound_steps <= step, reached, x + step * direction), qp.lb, qp.ub)


def _steps_to_limits(value: Floats, rate: Floats, lower: Floats, upper: Floats) -> Floats:
    room = np.where(rate > 0, upper, lower) - value
    steps = np.divide(room, rate, out=np.full(len(rate), np.inf), where=rate != 0)
    return np.maximum(steps, 0.0)


def is_lower(qp: QP, x: Floats, other: Floats) -> bool:
    """Whether the objective is lower at `other`, computed without subtracting two objectives."""
    return bool((other - x) @ (qp.P.dot((x + other) / 2) + qp.q) < 0)
