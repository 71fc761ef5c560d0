"""A problem whose minimum lies at a vertex of its box, as a function of zeros and ones."""

from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats, Longs
from boxqp.verify.bounds import EPSILON
from boxqp.verify.nodes._tightening import by_columns


class Vertices(NamedTuple):
    """constant + costs @ z + weights @ (z[first] * z[second]), where first < second.

    z[k] says whether x[free[k]] is at its upper bound. `margin` covers the rounding of any sum of
    those terms.
    """

    constant: float
    costs: Floats
    first: Longs
    second: Longs
    weights: Floats
    margin: float
    free: Longs
    lb: Floats
    ub: Floats

    def point(self, z: Floats) -> Floats:
        x = self.lb.copy()
        x[self.free[z > 0]] = self.ub[self.free[z > 0]]
        return x


def as_vertices(qp: QP) -> Vertices | None:
    """None unless there are no rows, and each variable is binary or concave."""
    widths, diagonal = qp.ub - qp.lb, qp.P.diagonal()
    at_ends = (diagonal <= 0) | (widths == 0)
    if (
        qp.m
        or not (at_ends if qp.integer is None else at_ends | (qp.integer & (widths == 1))).all()
    ):
        return None
    P, free, place = by_columns(qp.P), np.flatnonzero(widths), np.cumsum(widths > 0) - 1
    row, column = P.indices, np.repeat(np.arange(qp.n), np.diff(P.indptr))
    weights = P.data * widths[row] * widths[column]
    kept, force = (row < column) & (weights != 0), P.dot(qp.lb)
    costs = (force + qp.q + diagonal * widths / 2) * widths
    reach = np.abs(qp.lb) + widths
    terms = float(reach @ (P.dot_with_size(reach)[1] + np.abs(qp.q)))
    return Vertices(
        float(qp.lb @ (force / 2 + qp.q)),
        costs[free],
        place[row[kept]],
        place[column[kept]],
        weights[kept],
        (2 * qp.n + 8) * EPSILON * terms,
        free,
        qp.lb,
        qp.ub,
    )
