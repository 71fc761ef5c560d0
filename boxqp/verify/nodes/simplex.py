"""A problem over a simplex, as the least w'Qw over weights w >= 0 on its vertices that sum to 1.

Take a global minimum whose support is as small as can be. Then

* the objective is strictly convex on its face, or a move along the face would shrink the support;
* so each pair in it is *compatible*: Q_ii + Q_jj > 2 Q_ij;
* it cannot be cut in two parts between which every Q_ij is above the minimum;
* and if no compatible Q_ij is below `floor`, then w'Qw >= floor + 1 / sum(1 / (Q_ii - floor)),
  where a colouring of the compatible pairs bounds the sum, since no colour occurs twice.

An error of e in each entry of Q moves the objective by at most e, so `margin` covers rounding.
"""

from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats, Longs
from boxqp.verify.bounds import EPSILON


class Simplex(NamedTuple):
    """Vertex k is `origin` with `steps[k]` added to x[moved[k]].

    Attributes:
        flat: A curvature below this counts as none.
    """

    Q: Floats
    origin: Floats
    moved: Longs
    steps: Floats
    compatible: Flags
    floor: float
    flat: float
    margin: float

    def point(self, weights: Floats) -> Floats:
        return self.origin + np.bincount(self.moved, weights * self.steps, len(self.origin))


def as_simplex(qp: QP) -> Simplex | None:
    """None unless one row shares out an amount among all the variables, and no bound gets in."""
    if qp.m != 1 or qp.integer is not None:
        return None
    normal, free = qp.A.to_dense()[0], np.flatnonzero(qp.lb < qp.ub)
    for sign, limit, other in ((1, qp.u[0], qp.l[0]), (-1, qp.l[0], qp.u[0])):
        origin = np.where(sign * normal > 0, qp.lb, qp.ub)
        start = float(normal @ origin)
        if not (np.isfinite(limit) and len(free) and normal[free].all()):
            continue
        steps = (limit - start) / normal[free]
        reaches_origin = sign * (start - other) >= 0
        fits = sign * (limit - start) > 0 and (np.abs(steps) <= (qp.ub - qp.lb)[free]).all()
        if fits and other == limit:
            return _on_vertices(qp, origin, free, steps)
        if fits and reaches_origin:
            return _on_vertices(qp, origin, np.append(free, 0), np.append(steps, 0.0))
    return None


def _on_vertices(qp: QP, origin: Floats, moved: Longs, steps: Floats) -> Simplex:
    P = qp.P.to_dense()
    force, size = qp.P.dot_with_size(origin)
    linear = (force + qp.q)[moved] * steps / 2
    curved = P[moved][:, moved] * np.outer(steps / 2, steps)
    Q = curved + np.add.outer(linear, linear) + origin @ (force / 2 + qp.q)
    size += np.abs(qp.q)
    # The row's own rounding moves every vertex a little.
    normal = qp.A.to_dense()[0]
    blur = 1 + np.abs(normal) @ np.abs(origin) / np.abs(normal[moved] * steps).max()
    terms = (
        blur * (np.abs(curved).max() + np.abs(size[moved] * steps).max()) + np.abs(origin) @ size
    )
    flat, diagonal = 8 * EPSILON * float(np.abs(Q).max()), Q.diagonal()
    compatible = np.add.outer(diagonal, diagonal) - 2 * Q > flat
    floor = min(Q[compatible].min(initial=np.inf), diagonal.min())
    margin = (len(Q) + 4) * (EPSILON * terms + flat)
    return Simplex(Q, origin, moved, steps, compatible, float(floor), flat, float(margin))
