"""Guess the active set of a large QP by three-operator splitting (Davis and Yin 2017).

With s = Ax, the problem is a sum of three terms in (x, s): the quadratic f, the limits and
penalties h, and the subspace Ax = s. In a diagonal metric D, each step is

    w = prox_h(t),    v = projection onto the subspace of 2w - t - inv(D) grad f(w),    t += v - w.

The projection minimizes a convex model of f whose Hessian is D, so one factorization, which has
none of P's fill, serves every step. Any number of constraints can change sides in a step. At a
fixed point w meets the first-order conditions with the multipliers D (t - w). Nothing here needs
that point to be reached: the steps end when few constraints still change sides.

Near a vertex the steps spiral, as they do on a linear program. So each round of steps restarts
from its mean, and f and the penalties are halved whenever a round fails
to calm the sides, which favours feasibility.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._matrix import zero_matrix
from boxqp.linalg._saddle import balance, saddle_matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Floats
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.methods.splitting._steps import Splitting
from boxqp.verify._first_order import FirstOrder

DAMPING = 2.0  # D over a bound on the curvature; more gives feasibility sooner and descent later
LEAST_SHARE = 0.1  # of D's mean, for a variable with little curvature and cost
EQUALITY_WEIGHT = 1e6
JITTER = 1e-3  # of a variable's range, to leave the symmetric saddles of a symmetric start
ROUND, AVERAGED, MOST_ROUNDS = 50, 40, 60
PROGRESS = 0.7  # changes of side should fall to this share in each round
SLOWEST_PACE = 1e-2
SETTLED = 2  # changes in a round that the working set would make as cheaply
RUNAWAY = 1e6  # ranges


def approach_by_splitting(qp: QP, x0: Floats | None, seed: int, monitor: Monitor) -> Start | None:
    """A warm start, or None if the steps diverge or lead no lower than a feasible x0."""
    x = _centre(qp) if x0 is None else np.clip(x0, qp.lb, qp.ub)
    nearer = _split(qp, x, seed, monitor)
    if x0 is None or nearer is None or nearer.x is None:
        return nearer
    no_forces = np.zeros(qp.m), np.zeros(qp.n)
    before, after = FirstOrder(qp, x, *no_forces), FirstOrder(qp, nearer.x, *no_forces)
    return None if before.primal < 1e-9 and after.objective > before.objective else nearer


def _split(qp: QP, x: Floats, seed: int, monitor: Monitor) -> Start | None:
    n = qp.n
    scale = balance(saddle_matrix(qp.P, qp.A), n)
    ranges = _ranges(qp, x, scale)
    metric = _metric(qp, scale[:n], ranges)
    K = saddle_matrix(zero_matrix(n, n), qp.A)
    factor = StaticFactor(analyse(K, monitor.deadline, uses=10))
    diagonal = np.concatenate([metric[:n], -1 / metric[n:]])
    factor.factorize(K, monitor.deadline, diagonal, least=diagonal / 4)
    monitor.factorizations += 1

    x = x + JITTER * ranges * np.random.default_rng(seed).uniform(-1, 1, n)
    splitting = Splitting(qp, factor, metric, np.concatenate([x, qp.A.dot(x)]))
    if not _settle(splitting, x, ranges, monitor):
        return None
    multipliers = metric * (splitting.shadow - splitting.values) / splitting.pace
    return Start.from_guess(qp, splitting.values[:n], multipliers, splitting.sides)


def _settle(splitting: Splitting, x: Floats, ranges: Floats, monitor: Monitor) -> bool:
    """Step until the sides come to rest, and say whether the point stayed within reach."""
    quiet, previous = 0, np.inf
    for _ in range(MOST_ROUNDS):
        changes = splitting.run(ROUND, AVERAGED, monitor.deadline)
        monitor.tally("splitting_steps", ROUND)
        if not np.all(np.abs(splitting.values[: len(x)] - x) <= RUNAWAY * ranges):
            return False
        # Sides also rest while the point is on its way to its first limits.
        quiet = quiet + 1 if changes <= SETTLED else 0
        if quiet >= (2 if splitting.sides[: len(x)].any() else 5):
            break
        if changes > max(PROGRESS * previous, SETTLED):
            if splitting.pace < SLOWEST_PACE:
                break
            splitting.slow_down(2.0)
        previous = changes
    return True


def _centre(qp: QP) -> Floats:
    """The middle of each narrow pair of bounds, and otherwise the point nearest zero."""
    boxed = qp.ub - qp.lb < RUNAWAY
    return np.clip((np.where(boxed, qp.lb, 0.0) + np.where(boxed, qp.ub, 0.0)) / 2, qp.lb, qp.ub)


def _ranges(qp: QP, x: Floats, scale: Floats) -> Floats:
    """How far each variable may be expected to move."""
    columns, rows = scale[: qp.n], scale[qp.n :]
    widths = qp.ub - qp.lb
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
