"""Decide whether a first-order point of a nonconvex QP is a local minimum.

It is one exactly when P has no negative curvature on the critical cone: the feasible directions
that keep every limit with a nonzero multiplier (Contesse 1980). If no other limit is reached,
the cone is a subspace and one factorization decides. Limits reached with a zero multiplier make
it a true cone, which `critical_cone` searches.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.curvature import negative_direction_in_null_space
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.verify.candidate import Candidate
from boxqp.verify.critical_cone import Cone, Finding, search_cone

REACHED = 1e-10  # relative distance at which a limit blocks a direction
WEAK = 1e-9  # a multiplier this small, relative to the gradient's terms, may be a rounded zero
STRAY = 1e-13  # an entry this much smaller than the largest may be a rounded zero too


def examine_curvature(qp: QP, point: Candidate, linear_solver: str, deadline: Deadline) -> Finding:
    Px, gradient_size = qp.P.dot(point.x), _gradient_size(qp, point)
    row_force = point.y * _leverage(qp, gradient_size) if qp.m else np.zeros(0)
    bound_force = point.z / gradient_size
    fixed, bound_inward = _classify(point.x, np.abs(point.x), qp.lb, qp.ub, bound_force)
    held, row_inward = _classify(*qp.A.dot_with_size(point.x), qp.l, qp.u, row_force)

    direction = negative_direction_in_null_space(qp.P, ~fixed, qp.A, held, linear_solver, deadline)
    if direction is None:
        return Finding(proved=True)
    cone = Cone(qp.P, qp.A, ~fixed, held, bound_inward, row_inward, linear_solver, deadline)
    finding = search_cone(cone, direction)
    descent = finding.descent
    if descent is not None and descent @ (Px + qp.q) > 0 and cone.contains(-descent):
        return Finding(descent=-descent)
    return finding


def _gradient_size(qp: QP, point: Candidate) -> Floats:
    """For each entry of the gradient, the scale of its rounding.

    An entry of x or of the gradient that should be zero carries the noise of the others, and a
    multiplier that balances only such noise must not look large.
    """
    x = np.abs(point.x)
    extent = x.max(initial=1.0)
    stray = (x > 0) & (x < STRAY * extent)
    solid = size = qp.P.dot_with_size(np.where(stray, 0.0, x))[1] + np.abs(qp.q)
    if stray.any():
        size = size + qp.P.dot_with_size(stray * (10 * STRAY / WEAK * extent))[1]
    if qp.m:
        size = size + qp.A.with_values(np.abs(qp.A.data)).transposed_dot(np.abs(point.y))
    return np.maximum(size, np.where(solid > 0, 1e-6, STRAY / WEAK) * size.max(initial=1e-280))


def _leverage(qp: QP, gradient_size: Floats) -> Floats:
    """For each row, the largest share of a gradient entry that a unit multiplier accounts for."""
    weight = 1 / gradient_size
    if qp.A.is_dense:
        return (np.abs(qp.A.data) * weight).max(axis=1, initial=0.0)
    leverage = np.zeros(qp.m)
    np.maximum.at(leverage, qp.A.indices, np.abs(qp.A.data) * weight.repeat(np.diff(qp.A.indptr)))
    return leverage


def _classify(
    value: Floats, size: Floats, lower: Floats, upper: Floats, force: Floats
) -> tuple[Flags, Sides]:
    """The limits that every critical direction keeps, and the way off each other reached one."""
    width = upper - lower
    near = np.minimum(REACHED * np.maximum(size, 1.0), width / 4)
    at_lower, at_upper = value - lower <= near, upper - value <= near
    # An answer within tolerance may stop short of a limit that its multiplier shows to be active.
    close = 1e4 * near
    kept = (width == 0) | ((force < -WEAK) & (value - lower <= close))
    kept |= (force > WEAK) & (upper - value <= close)
    inward = at_lower.astype(np.int8) - at_upper
    inward[kept] = 0
    return kept, inward
