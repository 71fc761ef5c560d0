"""Guess which rows of a convex penalized QP end up held or violated, by a barrier method.

The working set finishes and corrects the guess, so nothing here is refined or certified, and the
steps end as soon as they agree on the sides. `_barrier` has the mathematics.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._saddle import balance, saddle_matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Floats
from boxqp.methods.elastic._barrier import Barrier
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start

MOST_STEPS, PATIENCE = 80, 6  # in all, and after the best
HEAVIEST = 1000  # flops of a factorization for each entry of the matrix; splitting is then cheaper
NEAR, CONVERGED, USEFUL = 1e-6, 1e-11, 1e-3  # relative errors
MOST_RAISED, RUNAWAY = 1e6, 1e8  # times the size of the start
STIFF = 1e6  # the weight of an equality in the least-squares start


def approach_by_barrier(qp: QP, monitor: Monitor) -> Start | None:
    """A warm start, or None if the factors are too dear or the steps do not converge."""
    K = saddle_matrix(qp.P, qp.A)
    structure = analyse(K, monitor.deadline, uses=15)
    if structure.flops > HEAVIEST * (K.stored + K.rows):
        return None
    factor, units = StaticFactor(structure), balance(K, qp.n)
    units[qp.n :] **= -1
    barrier = Barrier(qp, factor, units)
    x, length, force = _least_squares_start(qp, K, factor, units, monitor)
    barrier.begin(x, length, force)
    best, least_error, changes, idle = None, USEFUL, 1, 0
    for _ in range(MOST_STEPS):
        barrier.linearize()
        if not np.abs(barrier.values / units).max() < RUNAWAY * length:
            return None
        error = barrier.gap + barrier.infeasibility
        if error < least_error:
            best = barrier.values[: qp.n].copy(), barrier.multipliers.copy(), barrier.sides()
            least_error, idle = error, 0
        idle += best is not None
        if idle > PATIENCE or not error > (CONVERGED if changes else NEAR):
            break
        monitor.deadline.check()
        factor.factorize(K, monitor.deadline, barrier.diagonal, barrier.included, barrier.least)
        monitor.factorizations += 1
        monitor.tally("barrier_steps")
        changes = barrier.step()
    return None if best is None else Start.from_guess(qp, *best)


def _least_squares_start(
    qp: QP, K: Matrix, factor: StaticFactor, units: Floats, monitor: Monitor
) -> tuple[Floats, float, float]:
    """Minimize with each value drawn to its limits. Returns x and sizes for slacks and duals."""
    n = qp.n
    lower, upper = np.concatenate([qp.lb, qp.l]), np.concatenate([qp.ub, qp.u])
    target = np.clip(0.0, lower, upper)
    cost, reach = np.abs(qp.q * units[:n]).max(), np.abs(target / units).max()
    stiffness = np.where(lower == upper, STIFF, 1.0) / units**2
    stiffness *= cost / reach if cost and reach else 1.0
    diagonal = np.concatenate([stiffness[:n], -1 / stiffness[n:]])
    factor.factorize(K, monitor.deadline, diagonal, least=diagonal / 4)
    monitor.factorizations += 1
    x = factor.solve(np.concatenate([stiffness[:n] * target[:n] - qp.q, target[n:]]))[:n]
    length = np.abs(np.concatenate([x, qp.A.dot(x)]) / units).max()
    force = max(cost, np.abs(qp.P.dot(x) * units[:n]).max())
    assert qp.rho is not None
    limits = np.abs(np.concatenate([lower / units, upper / units]))
    return x, 3 * _raised(length, limits, 0.9), _raised(force, 0.2 * qp.rho * units[n:], 0.5)


def _raised(size: float, scales: Floats, quantile: float) -> float:
    """A start that is too small jams, so allow for the scales that the solution may reach."""
    size, scales = size or 1.0, np.sort(scales[(scales > 0) & (scales < np.inf)])
    if not scales.size:
        return size
    return min(max(size, scales[int(quantile * scales.size)]), MOST_RAISED * max(size, 1.0))
