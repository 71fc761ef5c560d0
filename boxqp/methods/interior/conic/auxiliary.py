"""Auxiliary problems, whose answers say why the search on another failed."""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.cones.frames import Frame
from boxqp.inputs.cones import Cones
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.conic.layout import Layout


def nearest_point(layout: Layout) -> QP:
    """Its solution, if the limits allow any, is the feasible point of least norm."""
    qp = layout.qp
    return qp.replace(P=_diagonal(layout.unit[: qp.n] ** -2.0), q=np.zeros(qp.n))


def fenced(layout: Layout, distance: float) -> QP:
    """No variable may be more than so many times the data."""
    qp, limits = layout.qp, distance * layout.reach()
    return qp.replace(lb=np.maximum(qp.lb, -limits), ub=np.minimum(qp.ub, limits))


def without_objective(qp: QP) -> QP:
    """Curvature slows the iterates' approach to a proof of infeasibility."""
    return qp.replace(P=zero_matrix(qp.n, qp.n), q=np.zeros(qp.n))


def suspects(layout: Layout, forces: Floats, share: float) -> Flags:
    """The values whose multipliers, in units, reach a share of the largest. A cone counts whole."""
    cones, linear = layout.qp.cones, len(layout.lower)
    large = np.abs(forces) >= share * np.abs(forces).max()
    return np.append(large[:linear], large[linear + cones.starts[:-1]].repeat(cones.sizes))


def on_suspects(layout: Layout, kept: Flags) -> QP:
    """Only the limits of the `suspects`.

    The others' may vanish too slowly for a proof, since a cone can be met at infinity.
    """
    qp, cones, linear = layout.qp, layout.qp.cones, len(layout.lower)
    kept_cones = kept[linear:]
    lower = np.where(kept[:linear], np.append(qp.lb, qp.l), -np.inf)
    upper = np.where(kept[:linear], np.append(qp.ub, qp.u), np.inf)
    G = cones.matrix.with_values(cones.matrix.data * kept_cones[cones.matrix.indices])
    h = np.where(kept_cones, cones.h, 0.0)
    h[cones.starts[:-1]] += ~kept_cones[cones.starts[:-1]]
    limits = {"lb": lower[: qp.n], "ub": upper[: qp.n], "l": lower[qp.n :], "u": upper[qp.n :]}
    return without_objective(qp).replace(cones=Cones(G.to_sparse(), h, cones.sizes), **limits)


def least_violation(layout: Layout) -> QP:
    """Each row and each cone may be missed, at the square of the miss as its cost.

    Unless that is zero, the multipliers contradict the limits.
    """
    qp, cones = layout.qp, layout.qp.cones
    rows = np.concatenate([np.arange(qp.m), qp.m + cones.starts[:-1]])
    units, count, B = layout.unit[qp.n + rows], len(rows), layout.stacked.B
    misses = sp.csc_array((units, (rows, np.arange(count))), shape=(B.rows, count))
    wider = sp.hstack([B.to_sparse(), misses], format="csr")
    return qp.replace(
        P=_diagonal(np.append(np.zeros(qp.n), np.ones(count))),
        q=np.zeros(qp.n + count),
        A=Matrix.of(wider[: qp.m].tocsc()),
        lb=np.append(qp.lb, np.full(count, -np.inf)),
        ub=np.append(qp.ub, np.full(count, np.inf)),
        cones=Cones(wider[qp.m :], cones.h, cones.sizes),
    )


def steepest_ray(layout: Layout, moving: Flags) -> QP:
    """The projection of -q on the directions that meet no limit and no curvature."""
    qp, cones = layout.qp, layout.qp.cones
    flat = np.zeros(qp.n)
    return nearest_point(layout).replace(
        q=qp.q,
        A=Matrix.of(sp.vstack([qp.A.to_sparse(), qp.P.to_sparse()], format="csc")),
        l=np.append(_recession(qp.l), flat),
        u=np.append(_recession(qp.u), flat),
        lb=np.where(moving, _recession(qp.lb), 0.0),
        ub=np.where(moving, _recession(qp.ub), 0.0),
        cones=Cones(cones.matrix.to_sparse(), None, cones.sizes),
    )


def on_edges(frame: Frame, stretches: Floats) -> QP:
    """Each cone with a stretch other than 1 becomes the edge that it tends to.

    There its smaller factor and its other rows are zero, and only the larger factor is left.
    """
    qp, factors = frame.qp, frame.stacked.factors
    F, collapsed = frame.stacked.factored_G.to_sparse().tocsr(), np.flatnonzero(stretches != 1)
    larger = np.where(stretches > 1, factors.heads, factors.seconds)[collapsed]
    vanish = (stretches != 1).repeat(qp.cones.sizes)
    rows = sp.diags_array(1.0 - vanish) @ factors.matrix(0.5)
    rows += sp.csr_array((np.ones(len(larger)), (factors.heads[collapsed], larger)), rows.shape)
    vanish[larger] = False
    return qp.replace(
        A=Matrix.of(sp.vstack([qp.A.to_sparse(), F[vanish]], format="csc")),
        l=np.append(qp.l, -frame.offsets[vanish]),
        u=np.append(qp.u, -frame.offsets[vanish]),
        cones=Cones(rows @ F, rows @ frame.offsets, qp.cones.sizes),
    )


def without_squares(frame: Frame, relaxed: Flags) -> QP:
    """Each relaxed cone only keeps its factors from being negative.

    The multipliers are also those of the cones, and are exactly zero on the other rows.
    """
    cones = frame.qp.cones
    kept = ~(relaxed.repeat(cones.sizes) & frame.stacked.factors.is_rest)
    G = sp.diags_array(1.0 * kept) @ cones.matrix.to_sparse()
    return frame.qp.replace(cones=Cones(G, kept * cones.h, cones.sizes))


def _recession(limits: Floats) -> Floats:
    return np.where(np.isfinite(limits), 0.0, limits)


def _diagonal(entries: Floats) -> Matrix:
    return Matrix.of(sp.diags_array(entries, format="csc"))
