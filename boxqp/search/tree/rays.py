"""Look for a proof that a problem whose variables lack limits is unbounded."""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg.types import Floats
from boxqp.search.multistart.rounds import search
from boxqp.search.tree.faces import FaceExplorer
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.portfolio import has_few_faces
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings

FACES_WORK = 1.0


def escapes(
    incumbent: Incumbent, settings: Settings, monitor: Monitor
) -> Iterator[tuple[Floats, Floats]]:
    """Feasible points, each with a ray that may prove it. The settings are `quiet` ones."""
    qp = incumbent.qp
    if incumbent.x is not None:
        cone = _recession_cone(qp)
        start = Start(np.random.default_rng(settings.seed).uniform(cone.lb, cone.ub))
        candidate, verdict = search(cone, start, LocalSolver(settings), settings, monitor.aside())
        if verdict.figures.objective < 0:
            yield incumbent.x, candidate.x
    if has_few_faces(qp):
        faces = FaceExplorer(qp, settings)
        tree = Tree([faces], incumbent, monitor.aside())
        while not tree.is_finished and tree.work < FACES_WORK and tree.run(1e-9) is None:
            if faces.escape is not None:
                yield faces.escape
                faces.escape = None


def _recession_cone(qp: QP) -> QP:
    """The least curvature along a direction, of at most unit entries, that meets no limit."""
    l, u = (np.where(np.isinf(limit), limit, 0.0) for limit in (qp.l, qp.u))
    return QP(qp.P, np.zeros(qp.n), qp.A, l, u, 0.0 - np.isinf(qp.lb), 0.0 + np.isinf(qp.ub))
