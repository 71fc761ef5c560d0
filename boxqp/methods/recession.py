"""The linear program that finds a flat ray, where a method's own steps only come near one.

Along a direction d with Pd = 0 that meets no hard limit, the objective's slope in the end is q'd
plus the soft rows' weights times their rates of violation. The problem is unbounded if that can be
negative.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats


def steepest_ray(qp: QP, units: Floats) -> QP:
    """Minimize that slope over the directions whose entries are at most these units."""
    flat, box = np.zeros(qp.n), units[: qp.n]
    lower, upper = (np.where(np.isfinite(limit), 0.0, limit) for limit in (qp.l, qp.u))
    return QP(
        zero_matrix(qp.n, qp.n),
        qp.q,
        Matrix.of(sp.vstack([qp.A.to_sparse(), qp.P.to_sparse()])),
        np.concatenate([lower, flat]),
        np.concatenate([upper, flat]),
        np.where(np.isfinite(qp.lb), 0.0, -box),
        np.where(np.isfinite(qp.ub), 0.0, box),
        rho=None if qp.rho is None else np.concatenate([qp.rho, flat + np.inf]),
    )
