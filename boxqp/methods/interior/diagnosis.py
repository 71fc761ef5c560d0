"""Problems that decide what is the matter when the iterates run off without an answer."""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats

ROOM = 1e-3  # times tol, and relative to a row's terms


def least_violation(qp: QP, units: Floats) -> QP:
    """Minimize the rows' violations, in the given units of (x, Ax), within the bounds.

    If they cannot vanish, the multipliers of the rows contradict the limits.
    """
    elastic = sp.diags_array(units[qp.n :], format="csc", shape=(qp.m, qp.m))
    raised, lowered = elastic[:, np.isfinite(qp.l)], -elastic[:, np.isfinite(qp.u)]
    added = raised.shape[1] + lowered.shape[1]
    return QP(
        zero_matrix(qp.n + added, qp.n + added),
        np.concatenate([np.zeros(qp.n), np.ones(added)]),
        Matrix.of(sp.hstack([qp.A.to_sparse(), raised, lowered])),
        qp.l,
        qp.u,
        np.concatenate([qp.lb, np.zeros(added)]),
        np.concatenate([qp.ub, np.full(added, np.inf)]),
    )


def is_feasible_up_to_rounding(qp: QP, x: Floats, units: Floats) -> bool:
    """Dependent rows with a limit of 1e-17 for zero do contradict each other, but only on paper."""
    values = qp.A.dot(x)
    violations = np.maximum(qp.l - values, values - qp.u) / units[qp.n :]
    return bool(np.all(violations <= 1e-14 * np.abs(x / units[: qp.n]).max(initial=0.0)))


def widened(qp: QP, x: Floats, tol: float) -> QP:
    """The problem with room around x, a point that misses some hard rows by less than `tol`.

    Limits that barely contradict each other leave no central path, and the multipliers run off.
    """
    values, sizes = qp.A.dot_with_size(x)
    room = ROOM * tol * np.maximum(np.minimum(1.0, sizes.max(initial=0.0)), sizes)
    l, u = np.minimum(qp.l, values - room), np.maximum(qp.u, values + room)
    if qp.rho is not None:
        l, u = np.where(np.isinf(qp.rho), l, qp.l), np.where(np.isinf(qp.rho), u, qp.u)
    return qp.replace(l=l, u=u)
