"""Crossover: move a solution to a vertex of the set of solutions.

Keep every active limit active and Px as it is. Then the objective cannot change, and the
multipliers belong to every such point. So any vertex of that face will do, and only the variables
between their bounds take part in the search for one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.simplex.method import SimplexMethod
from boxqp.methods.simplex.polyhedra import polyhedron, push_to_vertex
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged


def vertices(qp: QP, judged: Judged, settings: Settings, monitor: Monitor) -> Iterator[Candidate]:
    """Proposals, the cheapest first."""
    candidate, figures = judged[0], judged[1].figures
    rows, bounds = figures.active_rows, figures.active_bounds
    is_exact = not (candidate.y[rows == 0].any() or candidate.z[bounds == 0].any())
    if is_exact:
        yield _within_face(qp, candidate, figures, monitor)
    if qp.rho is None:
        start = Start(candidate.x, candidate.y, candidate.z, rows, bounds, near=True)
        method = SimplexMethod(Settings(tol=settings.tol))
        basic = method.solve(qp, start, monitor)
        yield candidate._replace(x=basic.x, y=basic.y, z=basic.z, claim=basic.claim, note="")


def _within_face(qp: QP, solution: Candidate, figures: FirstOrder, monitor: Monitor) -> Candidate:
    free, sides = np.flatnonzero(figures.active_bounds == 0), figures.active_rows
    if _is_vertex_already(qp, solution.x, free, sides, monitor):
        return solution
    l, u = np.where(sides > 0, qp.u, qp.l), np.where(sides < 0, qp.l, qp.u)
    if qp.rho is not None:  # a soft row that is violated stays so, and its cost stays linear
        assert figures.violation is not None
        outside = (figures.violation > 0) & (qp.rho < np.inf)
        l[outside & (sides < 0)], u[outside & (sides > 0)] = -np.inf, np.inf
    x = solution.x.copy()
    x[free] = 0
    held = qp.A.dot(x)
    A, l, u = qp.A.to_sparse()[:, free], l - held, u - held
    if qp.P.data.any():
        P = qp.P.to_sparse()[:, free][free]
        level = P @ solution.x[free]
        A, l, u = sp.vstack([A, P]), np.concatenate([l, level]), np.concatenate([u, level])
    face = polyhedron(A, l, u, qp.lb[free], qp.ub[free])
    x[free] = push_to_vertex(face, solution.x[free], l == u, monitor.deadline)
    monitor.tally("pushes", face.iterations)
    return solution._replace(x=x)


def _is_vertex_already(qp: QP, x: Floats, free: Any, sides: Sides, monitor: Monitor) -> bool:
    """A quick test for models in which most rows are inactive, or only fill a slack variable."""
    if qp.rho is not None or not len(free):
        return not len(free)
    A = qp.A.compressed(monitor.deadline)
    is_slack = np.diff(A.indptr)[free] == 1
    places = A.indptr[free[is_slack]]
    filled, others, left = A.indices[places], free[~is_slack], sides != 0
    left[filled] = False
    is_one_each = np.count_nonzero(sides) - np.count_nonzero(left) == len(filled)
    if not (is_one_each and A.data[places].all() and 2 * np.count_nonzero(left) < qp.m):
        return False
    if not 0 < len(others) <= np.count_nonzero(left):
        return not len(others)
    core = A.to_sparse()[np.flatnonzero(left)][:, others]
    levels = core @ x[others]
    face = polyhedron(core, levels, levels, qp.lb[others], qp.ub[others])
    push_to_vertex(face, x[others], np.ones(len(levels), bool), monitor.deadline)
    return not face.active_set()[: len(others)].any() and not face.iterations
