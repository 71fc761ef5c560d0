"""The programs that find a ray, where a method's own steps only come near one.

Both range over the directions d that meet no hard limit, with entries of at most the given units.
The problem is unbounded if d'Pd can be negative. Where Pd = 0, the objective's slope in the end is
q'd plus the soft rows' weights times their rates of violation, and it is unbounded if that can be.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats
from boxqp.verify.penalty import hard_part


def most_curved_ray(qp: QP, units: Floats) -> QP:
    """Minimize d'Pd."""
    return QP(qp.P, np.zeros(qp.n), qp.A, *_limits(hard_part(qp), units))


def steepest_ray(qp: QP, units: Floats) -> QP:
    """Minimize that slope."""
    flat = np.zeros(qp.n)
    l, u, lb, ub = _limits(qp, units)
    return QP(
        zero_matrix(qp.n, qp.n),
        qp.q,
        Matrix.of(sp.vstack([qp.A.to_sparse(), qp.P.to_sparse()])),
        np.concatenate([l, flat]),
        np.concatenate([u, flat]),
        lb,
        ub,
        rho=None if qp.rho is None else np.concatenate([qp.rho, flat + np.inf]),
    )


def _limits(qp: QP, units: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    box = units[: qp.n]
    return (
        np.where(np.isfinite(qp.l), 0.0, qp.l),
        np.where(np.isfinite(qp.u), 0.0, qp.u),
        np.where(np.isfinite(qp.lb), 0.0, -box),
        np.where(np.isfinite(qp.ub), 0.0, box),
    )
