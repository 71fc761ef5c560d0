"""Inequalities as equalities with a slack variable, so that its products with the others count."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.verify.bounds import EPSILON


def with_slack_variables(qp: QP) -> QP:
    """The same minimum, with a last variable for each inequality that holds that row's value."""
    rows = np.flatnonzero(qp.l < qp.u)
    if not len(rows):
        return qp
    A, count = qp.A.to_dense(), len(rows)
    ends = np.array([A[rows] * qp.lb, A[rows] * qp.ub])
    rounding = (qp.n + 4) * EPSILON * np.abs(ends).sum(axis=(0, 2))
    least, most = ends.min(axis=0).sum(axis=1) - rounding, ends.max(axis=0).sum(axis=1) + rounding
    low, high = np.maximum(qp.l[rows], least), np.minimum(qp.u[rows], most)
    if qp.m == 1:
        # If using up the row always pays, some minimum leaves less than one more step would take.
        step, pull = np.abs(A[0]).max() + rounding, _pull(qp, A[0])
        low = np.maximum(low, high - step - 2 * rounding) if pull > 0 else low
        high = np.minimum(high, low + step + 2 * rounding) if pull < 0 else high
    l, u = qp.l.copy(), qp.u.copy()
    l[rows] = u[rows] = 0.0
    return QP(
        Matrix.of(np.pad(qp.P.to_dense(), (0, count))),
        np.pad(qp.q, (0, count)),
        Matrix.of(np.hstack([A, -np.eye(qp.m)[:, rows]])),
        l,
        u,
        np.append(qp.lb, np.minimum(low, high)),
        np.append(qp.ub, high),
        integer=None if qp.integer is None else np.pad(qp.integer, (0, count)),
    )


def _pull(qp: QP, normal: Floats) -> int:
    """1 if no move that raises the row can raise the objective, -1 for lowering it, or else 0."""
    P, moves = qp.P.to_dense(), (qp.lb < qp.ub) & (normal != 0)
    ends = np.array([P * qp.lb, P * qp.ub])
    slopes = np.array([ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)]) + qp.q
    rates = (slopes * normal)[:, moves]
    return 1 if (rates <= 0).all() else -1 if (rates >= 0).all() else 0
