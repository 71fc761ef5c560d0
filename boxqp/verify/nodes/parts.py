"""A problem as the sum of parts that share nothing but fixed variables."""

from math import fsum

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Longs
from boxqp.verify.bounds import EPSILON
from boxqp.verify.nodes._tightening import Tightener


class Separation:
    """Attributes:
    problems: One for each given pair of variables and rows.
    floors: A first bound for each.
    """

    def __init__(self, qp: QP, parts: list[tuple[Longs, Longs]], deadline: Deadline) -> None:
        fixed, reach = np.where(qp.lb < qp.ub, 0.0, qp.lb), np.maximum(np.abs(qp.lb), np.abs(qp.ub))
        (force, size), (used, used_size) = qp.P.dot_with_size(fixed), qp.A.dot_with_size(fixed)
        rounding = (qp.n + 4) * EPSILON
        self._constant = float(fixed @ (force / 2 + qp.q))
        self._constant -= rounding * float(reach @ size + np.abs(fixed) @ np.abs(qp.q))
        # An equality stays one. Other limits are widened by what the subtraction can lose.
        blur = np.where(qp.l == qp.u, 0.0, rounding * used_size)
        q, l, u = qp.q + force, qp.l - used - blur, qp.u - used + blur
        columns, rows = (np.concatenate(indices) for indices in zip(*parts, strict=True))
        P, A = qp.P.to_sparse()[columns][:, columns], qp.A.to_sparse()[rows][:, columns]
        self.problems: list[QP] = []
        self.floors: list[float] = []
        own = its_rows = slice(0, 0)
        for v, r in parts:
            deadline.check()
            own = slice(own.stop, own.stop + len(v))
            its_rows = slice(its_rows.stop, its_rows.stop + len(r))
            whole = qp.integer[v] if qp.integer is not None and qp.integer[v].any() else None
            matrices = Matrix.of(P[own, own]), Matrix.of(A[its_rows, own])
            part = QP(matrices[0], q[v], matrices[1], l[r], u[r], qp.lb[v], qp.ub[v], integer=whole)
            self.problems.append(part)
            self.floors.append(Tightener(part).bound(part.lb, part.ub))

    def total(self, bounds: Floats) -> float:
        """The problem's bound, from one for each part."""
        return self._constant + fsum(bounds.tolist())
