"""Search the faces of a small problem. It ends exactly, where splitting boxes only comes near.

A face on which the objective is convex takes one local solve. On any other there is a direction of
negative curvature, and a minimum lies on one of the limits that this direction meets.
"""

from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.start import COLD
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Node
from boxqp.search.tree.polish import quiet, solve_aside
from boxqp.settings import Settings
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.faces import falling_line

FACE_WORK = 5e-4


class FaceExplorer:
    """A node's bounds are those of x and then of Ax. Its `warm` marks the limits that are known
    not to be active, since an earlier sibling holds them.

    Attributes:
        escape: A feasible point and a ray along which the objective falls, once one is found.
    """

    name, trial = "faces", 0.02

    def __init__(self, qp: QP, settings: Settings) -> None:
        self._qp, self._settings = qp, quiet(settings)
        self.escape: tuple[Floats, Floats] | None = None

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        qp = self._qp
        return Node(-inf, np.append(qp.lb, qp.l), np.append(qp.ub, qp.u))

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        n, settings = self._qp.n, self._settings
        face = self._qp.replace(lb=node.lb[:n], ub=node.ub[:n], l=node.lb[n:], u=node.ub[n:])
        tightener, lb, ub = Tightener(face), face.lb.copy(), face.ub.copy()
        if not tightener.tighten(lb, ub):
            return Expansion([], inf, 1, FACE_WORK / 10)
        floor = tightener.bound(lb, ub) if np.isfinite(ub - lb).all() else -inf
        if floor >= incumbent.cutoff:
            return Expansion([], floor, 1, FACE_WORK / 10)
        candidate, verdict = solve_aside(
            LocalSolver(settings), face, COLD, settings, budget.deadline
        )
        budget.deadline.check()
        if verdict.status in SUCCESSES:
            incumbent.offer(candidate.x)
        if verdict.status is Status.INFEASIBLE:
            return Expansion([], inf, 1, FACE_WORK)
        if verdict.certificate is not None and verdict.certificate.ray is not None:
            self.escape = candidate.x, verdict.certificate.ray
            return Expansion([], -inf, 1, FACE_WORK)
        line = None if verdict.status is Status.OPTIMAL else falling_line(face)
        if line is None:
            return Expansion([], max(verdict.bound, floor), 1, FACE_WORK)
        for ray, rates in (line, (-line[0], -line[1])):
            if np.isinf(np.where(rates > 0, node.ub, node.lb)[rates != 0]).all():
                self.escape = candidate.x, ray
                return Expansion([], -inf, 1, FACE_WORK)
        return Expansion(_facets(node, line[1]), inf, 1, FACE_WORK)


def _facets(node: Node, rates: Floats) -> list[Node]:
    limits = np.array([node.lb, node.ub])
    passed = np.isinf(limits) if node.warm is None else node.warm.copy()
    children = []
    for side, k in np.argwhere(~passed & (rates != 0)):
        held = limits.copy()
        held[:, k] = limits[side, k]
        children.append(Node(node.bound, held[0], held[1], node.depth + 1, passed.copy()))
        passed[side, k] = True
    return children
