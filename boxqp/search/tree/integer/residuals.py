"""Eliminate the variables by which a modelling language states a sum of squares.

Such a residual t is free, has a square of its own, and is defined by one equality a'x + s t = b.
Without it the nodes are smaller, and the curvature is in x, where the stronger bounds need it.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._rows import compressed
from boxqp.linalg.types import Flags, Floats

LEAST_SHARE = 0.1  # of the variables; with fewer, the search gains less than this step costs
SMALL_INTEGER = 100
MOST_CENTRED = 1500  # variables, whose equations are solved within a time limit's overrun
REGULARIZATION = 1e-12  # keeps the centre of a singular fit from running off
FILL, FREE_ENTRIES = 4, 40_000  # P may get that many times the rows' entries, and so many more


@dataclass(frozen=True, slots=True)
class Reduction:
    """The user's point is `lift` @ x + `origin`, or x itself if nothing was eliminated.

    The constant of `qp` keeps its objective, with that constant, equal to the user's.
    """

    qp: QP
    kept: Flags
    lift: Any = None
    origin: Floats | None = None

    def reduce(self, x: Floats) -> Floats:
        return x if self.origin is None else (x - self.origin)[self.kept]

    def restore(self, x: Floats) -> Floats:
        return x if self.lift is None else self.lift @ x + self.origin

    def restore_ray(self, ray: Floats) -> Floats:
        return ray if self.lift is None else self.lift @ ray


def without_residuals(qp: QP) -> Reduction:
    assert qp.integer is not None
    unchanged = Reduction(qp, np.ones(qp.n, bool))
    free = (qp.lb == -np.inf) & (qp.ub == np.inf) & ~qp.integer
    if not qp.m or np.count_nonzero(free) < LEAST_SHARE * qp.n:
        return unchanged
    P, A = compressed(qp.P), compressed(qp.A)
    single = np.flatnonzero(
        free & (P.diagonal() > 0) & (np.diff(P.indptr) == 1) & (np.diff(A.indptr) == 1)
    )
    own = np.full(qp.m, -1)
    own[A.indices[A.indptr[single]]] = single
    defines = (own >= 0) & (qp.l == qp.u)
    if len(own := own[defines]) < LEAST_SHARE * qp.n:
        return unchanged
    kept = np.ones(qp.n, bool)
    kept[own] = False
    columns = A.to_sparse()[:, np.flatnonzero(kept)].tocsr()
    rows, scale = columns[np.flatnonzero(defines)], A.data[A.indptr[own]]
    count, lengths = qp.n - len(own), np.diff(rows.indptr).astype(float)
    if min(lengths @ lengths, count**2) > FILL * rows.nnz + FREE_ENTRIES:
        return unchanged
    order = np.argsort(np.append(np.flatnonzero(kept), own))
    lift = sp.vstack([sp.eye_array(count), sp.diags_array(-1 / scale) @ rows], format="csr")[order]
    hessian, origin = lift.T @ P.to_sparse() @ lift, np.zeros(qp.n)
    origin[own] = qp.l[defines] / scale
    reduced = QP(
        Matrix.of((hessian + hessian.T) / 2),
        lift.T @ (P.dot(origin) + qp.q),
        Matrix.of(columns[np.flatnonzero(~defines)]),
        qp.l[~defines],
        qp.u[~defines],
        qp.lb[kept],
        qp.ub[kept],
        maximize=qp.maximize,
        integer=qp.integer[kept],
    )
    centre = centre_of(reduced)
    origin += lift @ centre
    force = P.dot(origin)
    reduced = reduced.replace(
        q=lift.T @ (force + qp.q),
        lb=reduced.lb - centre,
        ub=reduced.ub - centre,
        r=qp.r + float(origin @ (force / 2 + qp.q)),
    )
    return Reduction(reduced, kept, lift, origin)


def centre_of(qp: QP) -> Floats:
    """An origin near the minimum of normal equations, from which their terms no longer cancel.

    It is zero for the variables whose rows or bounds a shift would round, and for small integers.
    """
    assert qp.integer is not None
    centre, in_no_row = np.zeros(qp.n), np.diff(compressed(qp.A).indptr) == 0
    is_free = (qp.lb == -np.inf) & (qp.ub == np.inf)
    is_large = np.maximum(-qp.lb, qp.ub) > SMALL_INTEGER
    moved = np.flatnonzero(
        in_no_row & np.where(qp.integer, is_large, is_free) & (qp.P.diagonal() > 0)
    )
    if 0 < len(moved) <= MOST_CENTRED:
        P = (
            qp.P.to_dense()[moved][:, moved]
            if qp.P.is_dense
            else qp.P.to_sparse()[:, moved][moved].toarray()
        )
        P = P + np.diag(REGULARIZATION * np.abs(P).sum(0))
        with suppress(np.linalg.LinAlgError):
            centre[moved] = np.clip(np.linalg.solve(P, -qp.q[moved]), qp.lb[moved], qp.ub[moved])
    return np.where(qp.integer, np.rint(centre), centre)
