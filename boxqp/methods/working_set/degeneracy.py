"""At a first-order point with weak limits, find better multipliers or a way down.

A limit is weak if it is reached with a zero multiplier. The critical cone K holds the directions d
that keep all strong limits and leave weak ones inwards, at the rates Wd >= 0. Where multipliers are
not unique, most weak limits cannot be left at all. The linear program

    minimize  sum(max(1 - Wd, 0))  over d in K

finds them. Its multipliers balance each other, and are nonzero on just those limits. Adding a
little of them to the point's own makes these strictly complementary (Goldman and Tucker 1956).
Its d leaves all the other weak limits, and from there d'Pd is minimized over K within a cube.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.methods.working_set.method import WorkingSet
from boxqp.settings import Settings
from boxqp.verify._limits import classify_limits
from boxqp.verify.descent import follow_to_limit, is_lower
from boxqp.verify.penalty import piece_around

SHARE = 1e-2  # of the gradient's size: the largest force that new multipliers may add
NOISE = 1e-11  # an entry this far below the largest is a rounded zero
CURVED = 1e-9  # curvature this far below its terms may be the cone's tolerance
ITERATIONS, ITERATIONS_PER_LIMIT = 200, 3


def examine_cone(
    qp: QP, point: Candidate, settings: Settings, monitor: Monitor
) -> tuple[Candidate, Floats | None]:
    """The point with as few weak limits as can be, and a lower point if one is found."""
    piece, on_piece = piece_around(qp, point, FirstOrder(qp, point.x, point.y, point.z))
    free, held, *inwards = classify_limits(piece, point.x, on_piece.y, point.z)
    inward, kept = np.concatenate(inwards), np.concatenate([~free, held])
    lower = np.where(kept | (inward > 0), 0.0, -np.inf)
    upper = np.where(kept | (inward < 0), 0.0, np.inf)
    most = ITERATIONS + ITERATIONS_PER_LIMIT * int(np.count_nonzero(inward))

    def solve(program: QP, start: Start) -> Candidate:
        monitor.tally("auxiliary_problems")
        return WorkingSet(Settings(seed=settings.seed)).solve(program, start, monitor.aside(most))

    widest = solve(_widest_direction(qp, lower, upper, inward), COLD)
    if widest.claim is not Claim.SOLVED:
        return point, None
    if (size := np.abs(widest.x).max(initial=0.0)) > 0:
        n = qp.n
        cube = np.maximum(lower[:n], -1.0), np.minimum(upper[:n], 1.0)
        program = QP(qp.P, np.zeros(n), qp.A, lower[n:], upper[n:], *cube)
        direction = solve(program, Start(widest.x / size)).x
        if (beyond := _lower_point(piece, program, point.x, direction)) is not None:
            return point, beyond
    return _strengthened(qp, point, widest.y, inward, kept), None


def _widest_direction(qp: QP, lower: Floats, upper: Floats, inward: Sides) -> QP:
    """The linear program, with a soft row after A's own for each weak limit."""
    n, A, weak = qp.n, qp.A.to_sparse(), np.flatnonzero(inward)
    normals = sp.vstack([sp.eye_array(n), A], format="csr")[weak]
    rates = sp.diags_array(inward[weak].astype(float)) @ normals
    ones = np.ones(len(weak))
    return QP(
        zero_matrix(n, n),
        np.zeros(n),
        Matrix.of(sp.vstack([A, rates])),
        np.concatenate([lower[n:], ones]),
        np.concatenate([upper[n:], np.inf * ones]),
        lower[:n],
        upper[:n],
        rho=np.concatenate([np.full(qp.m, np.inf), ones]),
    )


def _lower_point(qp: QP, cone: QP, x: Floats, direction: Floats) -> Floats | None:
    """A point along the direction, if that lies in the cone and is clearly curved downwards."""
    product, terms = qp.P.dot_with_size(direction)
    # A minimizer of negative curvature reaches the cube; any other is only the apex, rounded.
    if np.abs(direction).max() < 0.5 or direction @ product >= -CURVED * (abs(direction) @ terms):
        return None
    if FirstOrder(cone, direction, np.zeros(qp.m), np.zeros(qp.n)).primal > 100 * NOISE:
        return None
    # The rows that make up the cone would stop the step by their rounding.
    l, u = np.where(cone.l == 0, -np.inf, qp.l), np.where(cone.u == 0, np.inf, qp.u)
    beyond = follow_to_limit(qp.replace(l=l, u=u), x, direction)
    if beyond is None:  # a ray, which the method will find from any point on it
        beyond = x + np.abs(x).max(initial=1.0) * direction
    return beyond if is_lower(qp, x, beyond) else None


def _strengthened(qp: QP, point: Candidate, duals: Floats, inward: Sides, kept: Flags) -> Candidate:
    """Add the linear program's multipliers, as far as those in hand keep their signs and ranges."""
    n, change = qp.n, np.zeros(qp.n + qp.m)
    change[inward != 0] = inward[inward != 0] * duals[qp.m :]
    change[n:] += duals[: qp.m]
    change[:n] = -qp.A.transposed_dot(change[n:])
    force = qp.A.with_values(np.abs(qp.A.data)).transposed_dot(np.abs(change[n:]))
    change[:n][np.abs(change[:n]) <= NOISE * force] = 0.0
    change[~kept & (inward * change >= 0)] = 0.0
    if not change.any():
        return point
    multipliers = np.concatenate([point.z, point.y])
    one_sided = kept & np.concatenate([qp.lb < qp.ub, qp.l < qp.u])
    shrinks = multipliers * change < 0
    room = np.where(shrinks & one_sided, np.abs(multipliers), np.inf)
    if qp.rho is not None:
        room[n:] = np.minimum(room[n:], qp.rho + np.where(shrinks[n:], 1, -1) * np.abs(point.y))
    gradient = (qp.P.dot_with_size(point.x)[1] + np.abs(qp.q)).max() or 1.0
    moved = change != 0
    step = min(SHARE * gradient / force.max(), (room[moved] / np.abs(change[moved])).min() / 2)
    multipliers += step * change
    return point._replace(y=multipliers[n:], z=multipliers[:n])
