"""Reduce a ray to few variables.

Among the directions that move only the ray's variables, each the same way, and that fall as fast,
a vertex is an edge of the cone of rays. If few variables are left, each is then held still in turn.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.methods.simplex._linear import LinearRelaxation
from boxqp.methods.simplex.method import step_limit
from boxqp.methods.simplex.polyhedra import polyhedron, push_to_vertex
from boxqp.settings import Settings
from boxqp.verify.certificates import CANCELLED
from boxqp.verify.penalty import piece_along
from boxqp.verify.verifier import Judged

CURVED = 1e-6  # of its terms; a flat ray's curvature is rounding, and its Pd the root of that
MOST_TRIED = 200  # variables; each costs a solve, and nobody reads a longer list


def rays(qp: QP, judged: Judged, settings: Settings, monitor: Monitor) -> Iterator[Candidate]:
    """Proposals, the sparsest first."""
    candidate, verdict = judged
    assert verdict.certificate is not None and verdict.certificate.ray is not None
    ray = verdict.certificate.ray
    moving = np.flatnonzero(ray)
    rows, l, u, is_curved = _directions(qp, ray, moving)
    lb, ub = np.where(ray[moving] > 0, 0, -np.inf), np.where(ray[moving] > 0, np.inf, 0)
    cone = polyhedron(rows, l, u, lb, ub)
    found = [push_to_vertex(cone, ray[moving], l == u, monitor.deadline)]
    if cone.run(monitor.deadline, most_steps=step_limit(cone)) == Outcome.SOLVED:
        found = [cone.answer()[0]]  # without what the first ray was off by
    if np.count_nonzero(found[0]) <= MOST_TRIED:
        found.append(_without_needless(cone, found[0], lb, ub, monitor.deadline))
    for part in reversed(found):
        proof = np.zeros(qp.n)
        proof[moving] = part
        yield candidate._replace(proof=proof)
    if is_curved:  # falling curvature is not linear, so that the vertex may have lost it
        yield candidate


def _directions(qp: QP, ray: Floats, moving: Any) -> tuple[sp.csc_array, Floats, Floats, bool]:
    """Rows and limits for the moving variables, and whether the ray falls by its curvature."""
    l, u = np.where(np.isfinite(qp.l), 0, qp.l), np.where(np.isfinite(qp.u), 0, qp.u)
    if qp.rho is not None:  # a soft row that the ray violates may be violated, at its cost
        rate, size = qp.A.dot_with_size(ray)
        outside = (qp.rho < np.inf) & (np.abs(rate) > CANCELLED * size)
        above, below = outside & (rate > u), outside & (rate < l)
        l, u = np.where(above, 0, l), np.where(below, 0, u)
        l[below], u[above] = -np.inf, np.inf
    bend, size = qp.P.dot_with_size(ray)
    is_curved = bool(np.any(np.abs(bend) > CURVED * size))
    slope = (bend if is_curved else piece_along(qp, ray).q)[moving]
    blocks = [qp.A.to_sparse()[:, moving], sp.csc_array(slope[None])]
    levels = np.array([slope @ ray[moving]])
    if not is_curved and qp.P.data.any():
        blocks.append(qp.P.to_sparse()[:, moving])
        levels = np.concatenate([levels, np.zeros(qp.n)])
    return sp.vstack(blocks), np.concatenate([l, levels]), np.concatenate([u, levels]), is_curved


def _without_needless(
    cone: LinearRelaxation, ray: Floats, lb: Floats, ub: Floats, deadline: Deadline
) -> Floats:
    for j in np.flatnonzero(ray).tolist():
        if ray[j] != 0:
            still = ray == 0
            still[j] = True
            cone.change_bounds(np.where(still, 0, lb), np.where(still, 0, ub))
            if cone.run(deadline, most_steps=step_limit(cone)) == Outcome.SOLVED:
                ray = cone.answer()[0]
    return ray
