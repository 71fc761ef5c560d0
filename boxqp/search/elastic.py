"""A problem with soft rows, restated with a variable for each way in which one can be violated."""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Longs


def elastic(qp: QP) -> QP:
    """The shortfalls and then the excesses follow the problem's own variables."""
    if qp.rho is None:
        return qp
    short, over = _soft_sides(qp)
    extra, unit_columns = len(short) + len(over), sp.eye_array(qp.m, format="csc")
    return qp.replace(
        P=Matrix.of(sp.block_diag([qp.P.to_sparse(), sp.csc_array((extra, extra))])),
        q=np.r_[qp.q, qp.rho[short], qp.rho[over]],
        A=Matrix.of(sp.hstack([qp.A.to_sparse(), unit_columns[:, short], -unit_columns[:, over]])),
        lb=np.r_[qp.lb, np.zeros(extra)],
        ub=np.r_[qp.ub, np.full(extra, np.inf)],
        rho=None,
    )


def with_violations(qp: QP, x: Floats) -> Floats:
    """A point of `elastic(qp)`."""
    if qp.rho is None:
        return x
    (short, over), value = _soft_sides(qp), qp.A.dot(x)
    return np.r_[x, np.maximum(np.r_[(qp.l - value)[short], (value - qp.u)[over]], 0)]


def largest_violations(qp: QP, lb: Floats, ub: Floats) -> Floats:
    """What no extra variable of `elastic(qp)` need exceed, while x lies within these bounds."""
    (short, over), A = _soft_sides(qp), qp.A.to_sparse()
    rising, falling = A.maximum(0), A.minimum(0)
    rising.eliminate_zeros()
    falling.eliminate_zeros()
    least, most = rising @ lb + falling @ ub, rising @ ub + falling @ lb
    return np.maximum(np.r_[qp.l[short] - least[short], most[over] - qp.u[over]], 0) * (1 + 1e-9)


def _soft_sides(qp: QP) -> tuple[Longs, Longs]:
    assert qp.rho is not None
    soft = np.isfinite(qp.rho)
    return np.flatnonzero(soft & np.isfinite(qp.l)), np.flatnonzero(soft & np.isfinite(qp.u))
