"""Directions on a face where P is indefinite (Coleman and Hulbert 1988, sections 4.2 and 4.3).

In units that make the box a cube, s(a) = -(P + aI)^-1 g minimizes the objective over the ball of
its own radius whenever P + aI is definite. Moré and Sorensen's (1983) iteration lowers `a` towards
a ball that holds the whole face, and stops as soon as s(a) leaves the box. If it never does (the
hard case), an approximate eigenvector of least curvature leads on from s(a) to a bound.
"""

from math import sqrt

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.box._point import Point
from boxqp.methods.box.face_factor import FaceFactor

GAMMA, BETA = 0.9, 0.1  # the paper's tolerance, and the ball's margin around the face
MOST_TRIALS = 12


def trust_region_step(
    point: Point, free: Flags, negative: Floats, factor: FaceFactor, monitor: Monitor
) -> tuple[Floats | None, Floats | None]:
    """The step s(a) and, in the hard case, the direction of negative curvature to follow it.

    Args:
        negative: The direction that the breakdown of Cholesky's method gave.
    """
    qp, x, g = point.qp, point.x, point.gradient * free
    unit = _units(point, free)
    metric = unit**-2.0

    def curvature(direction: Floats) -> float:
        return float(direction @ qp.P.dot(direction) / (direction**2 @ metric))

    farthest = np.minimum(np.maximum(qp.ub - x, x - qp.lb) / unit, 2.0)
    radius = (1 + BETA) * float(np.linalg.norm(farthest[free]))
    row_sizes = qp.P.dot_with_size(unit * free)[1] * unit
    low = max(0.0, -curvature(negative), -(point.diagonal / metric)[free].min())
    high = 1.01 * row_sizes[free].max() + float(np.linalg.norm(g * unit)) / radius
    step, shift = None, 0.0
    for _ in range(MOST_TRIALS):
        if not low < shift < high:
            shift = max(sqrt(low * high), low + 1e-3 * (high - low))
        if not factor.factorize(free, shift * metric, monitor):
            negative = min(negative, factor.breakdown_direction(), key=curvature)
            low = max(shift, -curvature(negative))
            continue
        step = factor.solve(-g)
        if np.any((x + step < qp.lb) | (x + step > qp.ub)):
            return step, None
        estimate = negative
        for _ in range(2):  # inverse iteration
            estimate = factor.solve(estimate * metric)
            estimate /= sqrt(estimate**2 @ metric)
        negative = min(negative, estimate, key=curvature)
        length, least = sqrt(step**2 @ metric), curvature(negative)
        lost = (radius**2 - length**2) * (least + shift)
        if lost <= GAMMA * (2 - GAMMA) * (shift * radius**2 - g @ step) or length == 0:
            break
        low, high = max(low, -least), shift
        rate = float((step * metric) @ factor.solve(step * metric))
        shift += length**2 / rate * (length - radius) / radius
    return step, negative


def _units(point: Point, free: Flags) -> Floats:
    """Half of each interval. An infinite one is taken to be wide next to all that is known."""
    half = (point.qp.ub - point.qp.lb) / 2
    finite = free & (half < np.inf)
    wide = 10 * max(1.0, half[finite].max(initial=0.0), np.abs(point.x[free]).max())
    return np.where(finite, np.maximum(half, 1e-30 * wide), wide)
