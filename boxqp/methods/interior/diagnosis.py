"""Linear programs whose solutions prove a convex problem infeasible or unbounded.

Both are feasible and bounded, so the method solves them where its iterates on the problem itself
ran off without giving a certificate.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats


def least_violation(qp: QP, units: Floats) -> QP:
    """Minimize the rows' violations, in the given units of (x, Ax), within the bounds.

    If they cannot vanish, the multipliers of the rows contradict the limits.
    """
    elastic = sp.diags_array(units[qp.n :], format="csc", shape=(qp.m, qp.m))
    raised, lowered = elastic[:, np.isfinite(qp.l)], -elastic[:, np.isfinite(qp.u)]
    added = raised.shape[1] + lowered.shape[1]
    return _linear_program(
        np.concatenate([np.zeros(qp.n), np.ones(added)]),
        sp.hstack([qp.A.to_sparse(), raised, lowered]),
        (qp.l, qp.u),
        (np.concatenate([qp.lb, np.zeros(added)]), np.concatenate([qp.ub, np.full(added, np.inf)])),
    )


def is_feasible_up_to_rounding(qp: QP, x: Floats, units: Floats) -> bool:
    """Dependent rows with a limit of 1e-17 for zero do contradict each other, but only on paper."""
    values = qp.A.dot(x)
    violations = np.maximum(qp.l - values, values - qp.u) / units[qp.n :]
    return bool(np.all(violations <= 1e-14 * np.abs(x / units[: qp.n]).max(initial=0.0)))


def steepest_ray(qp: QP, units: Floats) -> QP:
    """Minimize the slope over the directions of at most unit size with no hard limit and Pd = 0."""
    flat, box = np.zeros(qp.n), units[: qp.n]
    lower, upper = (np.where(np.isfinite(limit), 0.0, limit) for limit in (qp.l, qp.u))
    return _linear_program(
        qp.q,
        sp.vstack([qp.A.to_sparse(), qp.P.to_sparse()]),
        (np.concatenate([lower, flat]), np.concatenate([upper, flat])),
        (np.where(np.isfinite(qp.lb), 0.0, -box), np.where(np.isfinite(qp.ub), 0.0, box)),
        None if qp.rho is None else np.concatenate([qp.rho, flat + np.inf]),
    )


def _linear_program(
    cost: Floats,
    rows: sp.sparray,
    limits: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    rho: Floats | None = None,
) -> QP:
    no_curvature = Matrix.of(sp.csc_array((len(cost), len(cost))))
    return QP(no_curvature, cost, Matrix.of(rows), *limits, *bounds, rho=rho)
