"""Guess the active set of a large QP by three-operator splitting (Davis and Yin 2017).

With s = Ax, the problem is a sum of three terms in (x, s): the quadratic f, the limits and
penalties h, and the subspace Ax = s. In a diagonal metric D, each step is

    w = prox_h(t),    v = projection onto the subspace of 2w - t - inv(D) grad f(w),    t += v - w.

The projection minimizes a convex model of f whose Hessian is D, so one factorization, which has
none of P's fill, serves every step. Any number of constraints can change sides in a step. At a
fixed point w meets the first-order conditions with the multipliers D (t - w). Nothing here needs
that point to be reached: `rounds` ends the steps when few constraints still change sides.
If they end far from feasibility, `models` goes on.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core._cold_point import cold_point, widest_box
from boxqp.core._first_order import FirstOrder
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg._saddle import balance, saddle_matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Floats
from boxqp.methods.splitting._steps import Splitting
from boxqp.methods.splitting.models import ConvexSolver, descend_models
from boxqp.methods.splitting.rounds import Rounds

DAMPING = 2.0  # D over a bound on the curvature; more gives feasibility sooner and descent later
LEAST_SHARE = 0.1  # of D's mean, for a variable with little curvature and cost
EQUALITY_WEIGHT = 1e6
JITTER = 1e-3  # of a variable's range, to leave the symmetric saddles of a symmetric start
VIOLATED = 1e-2  # of a row's terms
MANY_ROWS = 5  # the working set mends fewer violated rows sooner than a convex model
FULL = 0.3  # the share of entries from which a product is faster with all of them


def guess_active_set(
    qp: QP, x0: Floats | None, seed: int, solve_convex: ConvexSolver, monitor: Monitor
) -> Start | None:
    """A warm start, or None if the steps diverge or lead no lower than a feasible x0."""
    x = cold_point(qp) if x0 is None else np.clip(x0, qp.lb, qp.ub)
    scale = balance(saddle_matrix(qp.P, qp.A, monitor.deadline), qp.n, monitor.deadline)
    ranges = _ranges(qp, x, scale)
    metric = _metric(qp, scale[: qp.n], ranges)
    nearer = _split(qp, x, ranges, metric, seed, monitor)
    reached = x if nearer is None or nearer.x is None else nearer.x
    if _count_violated(qp, reached, None if nearer is None else nearer.y) > MANY_ROWS:
        nearer = descend_models(qp, reached, scale[: qp.n], metric[: qp.n], solve_convex) or nearer
    if x0 is None or nearer is None or nearer.x is None:
        return nearer
    before, after = _figures(qp, x), _figures(qp, nearer.x)
    return None if before.primal < 1e-9 and after.objective > before.objective else nearer


def _figures(qp: QP, x: Floats) -> FirstOrder:
    return FirstOrder(qp, x, np.zeros(qp.m), np.zeros(qp.n))


def _count_violated(qp: QP, x: Floats, y: Floats | None) -> int:
    """Soft rows count only where the multipliers say that they should hold."""
    value, size = qp.A.dot_with_size(x)
    excess = np.maximum(qp.l - value, value - qp.u)
    if qp.rho is not None:
        excess[(qp.rho < np.inf) if y is None else (np.abs(y) >= qp.rho)] = 0.0
    return int(np.count_nonzero(excess > VIOLATED * np.maximum(size, 1.0)))


def _split(
    qp: QP, x: Floats, ranges: Floats, metric: Floats, seed: int, monitor: Monitor
) -> Start | None:
    n = qp.n
    K = saddle_matrix(zero_matrix(n, n), qp.A, monitor.deadline)
    factor = StaticFactor(analyse(K, monitor.deadline, uses=10))
    diagonal = np.concatenate([metric[:n], -1 / metric[n:]])
    factor.factorize(K, monitor.deadline, diagonal, least=diagonal / 4)
    monitor.factorizations += 1

    x = x + JITTER * ranges * np.random.default_rng(seed).uniform(-1, 1, n)
    if not qp.P.is_dense and qp.P.stored > FULL * n * n:
        qp = qp.replace(P=Matrix.of(qp.P.to_dense()))
    splitting = Splitting(qp, factor, metric, np.concatenate([x, qp.A.dot(x)]))
    if not Rounds(qp, splitting, metric[:n], ranges).settle(monitor):
        return None
    multipliers = metric * (splitting.shadow - splitting.values) / splitting.pace
    return Start.from_guess(qp, splitting.values[:n], multipliers, splitting.sides)


def _ranges(qp: QP, x: Floats, scale: Floats) -> Floats:
    """How far each variable may be expected to move."""
    columns, rows = scale[: qp.n], scale[qp.n :]
    widths = qp.ub - qp.lb
    widths[widths > widest_box(qp)] = np.inf
    lengths = np.abs(np.concatenate([widths / columns, x / columns, qp.l * rows, qp.u * rows]))
    lengths = lengths[(lengths > 0) & (lengths < np.inf)]
    typical = columns * (np.median(lengths) if lengths.size else 1.0)
    return np.where((widths > 0) & (widths < 100 * typical), widths, typical)


def _metric(qp: QP, scale: Floats, ranges: Floats) -> Floats:
    """D dominates P (Gershgorin), and lets no step along q cross more than a variable's range."""
    curvature = qp.P.dot_with_size(scale)[1] / scale + np.abs(qp.q) / ranges
    floor = LEAST_SHARE * np.mean(curvature * scale**2) or 1.0
    columns = DAMPING * np.maximum(curvature, floor / scale**2)
    squares = qp.A.with_values(qp.A.data**2)
    lengths = squares.dot(1 / columns)
    rows = 1 / np.where(lengths > 0, lengths, 1.0)
    stiffest = np.where(qp.l == qp.u, EQUALITY_WEIGHT, 1.0) * rows
    if qp.rho is None:
        rows = stiffest
    else:  # a soft row must be able to cross its range in a few steps
        rows = np.fmin(np.fmax(qp.rho / np.sqrt(squares.dot(ranges**2)), rows), stiffest)
    return np.concatenate([columns, rows])
