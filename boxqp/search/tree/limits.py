"""Finite bounds for the variables that were given none, from the rows and from the objective."""

from math import inf

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.start import COLD
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Flags, Floats
from boxqp.result import Status
from boxqp.search.elastic import largest_violations
from boxqp.search.tree.polish import solve_aside
from boxqp.settings import Settings
from boxqp.verify.bounds import typical_length
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.limits import bound_by_cost, bound_by_curvature, implied_row, objective_row

FAR = 1e5  # times the point's size: such a bound stands for none, and a tighter one is sought
MOVING = 1e-6  # of a ray's largest entry
MANY_FREE = 50  # variables, for which curvature gives bounds sooner than linear programs


class Limits:
    """Bounds that keep a global minimum of the elastic form `qp` of the `stated` problem.

    Linear programs only propose sums of rows. The bounds follow from those by `verify/`.
    """

    def __init__(self, stated: QP, qp: QP, settings: Settings, deadline: Deadline) -> None:
        self._stated, self._qp, self._settings, self._deadline = stated, qp, settings, deadline
        self.lb, self.ub = qp.lb.copy(), qp.ub.copy()
        self._far = inf

    @property
    def unlimited(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(np.isinf(self.ub - self.lb)[: self._stated.n]).tolist())

    def derive(self, x: Floats | None, objective: float) -> None:
        """From a feasible point and its objective, or None and infinity."""
        if x is not None:
            self._far = FAR * (float(np.abs(x).max()) or typical_length(self._qp, x))
        if self._open().any():
            self._close(x, objective)
        if objective < inf and np.isfinite(self.ub - self.lb).all():
            bound_by_cost(self._qp, self.lb, self.ub, objective)

    def _close(self, x: Floats | None, objective: float) -> None:
        if x is not None and self._open().all(axis=0).sum() > MANY_FREE:
            self._tighten(Tightener(self._qp))
            self._by_curvature(x, objective)
        self._from_rows(self._qp)
        if x is not None and self._open().any():
            self._by_curvature(x, objective)
            qp, lb, ub = self._qp, self.lb, self.ub
            if (
                row := objective_row(qp, lb, ub, np.logical_or(*self._open()), objective)
            ) is not None:
                A = Matrix.of(sp.vstack([qp.A.to_sparse(), sp.csc_array(row[0][None])]))
                self._from_rows(qp.replace(A=A, l=np.append(qp.l, -inf), u=np.append(qp.u, row[1])))

    def _by_curvature(self, x: Floats, objective: float) -> None:
        unlimited = np.logical_or(*self._open())
        bound_by_curvature(self._qp, self.lb, self.ub, unlimited, x, objective, self._least_cost)

    def _open(self) -> Flags:
        """Which lower bounds, and which upper ones, are missing or as good as missing."""
        return np.array([self.lb <= -self._far, self.ub >= self._far])

    def _from_rows(self, qp: QP) -> None:
        tightener, n = Tightener(qp), self._stated.n
        self._tighten(tightener)
        if qp.m and self._open()[:, :n].any():
            self._close_one_side(qp, tightener)
            cost = np.array([1.0, -1.0]) @ self._open()
            cost[n:] = 0
            while cost.any() and (ray := self._push(qp, cost)) is not None:
                cost[np.abs(ray * cost) >= MOVING * np.abs(ray * cost).max()] = 0
            self._tighten(tightener)

    def _close_one_side(self, qp: QP, tightener: Tightener) -> None:
        """Of each variable that is open on both. One ray shows that many have no such bound."""
        endless = np.zeros((2, qp.n), bool)
        for j in np.flatnonzero(self._open().all(axis=0)):
            for side in (0, 1):
                if endless[side, j] or not self._open()[:, j].all():
                    continue
                if (ray := self._push(qp, (1.0 - 2 * side) * (np.arange(qp.n) == j))) is None:
                    self._tighten(tightener)
                else:
                    endless |= np.array([-ray, ray]) > MOVING * np.abs(ray).max()

    def _tighten(self, tightener: Tightener) -> None:
        lb, ub, n = self.lb.copy(), self.ub.copy(), self._stated.n
        if tightener.tighten(lb, ub):  # a point that is feasible only to `tol` may leave none
            self.lb, self.ub = lb, ub
        if len(lb) > n:
            most = largest_violations(self._stated, self.lb[:n], self.ub[:n])
            self.ub[n:] = np.clip(most, self.lb[n:], self.ub[n:])

    def _push(self, qp: QP, cost: Floats) -> Floats | None:
        """Narrow the bounds by the least of cost @ x, or return a ray along which there is none."""
        row, ray = self._minimize(qp, cost)
        if row is not None:
            A, limit = Matrix.of(row[0][None]), np.array([row[1]])
            # The other rows hold variables back too, so the gradient's sign says nothing here.
            lb, ub = self.lb.copy(), self.ub.copy()
            if Tightener(qp.replace(A=A, l=np.array([-inf]), u=limit), False).tighten(lb, ub):
                self.lb, self.ub = lb, ub
        return ray

    def _least_cost(self, cost: Floats) -> tuple[Floats, float] | None:
        return self._minimize(self._qp, cost)[0] if self._qp.m else None

    def _minimize(self, qp: QP, cost: Floats) -> tuple[tuple[Floats, float] | None, Floats | None]:
        self._deadline.check()
        lb, ub = np.where(self._open(), [[-inf], [inf]], [self.lb, self.ub])
        lp = QP(zero_matrix(qp.n, qp.n), cost, qp.A, qp.l, qp.u, lb, ub)
        local = LocalSolver(self._settings)
        candidate, verdict = solve_aside(local, lp, COLD, self._settings, self._deadline)
        if verdict.status is Status.UNBOUNDED and verdict.certificate is not None:
            return None, verdict.certificate.ray
        return implied_row(qp, candidate.y) if verdict.status is Status.OPTIMAL else None, None
