"""Versions of a finished point without its stray entries, after `core.stray_entries`."""

from collections.abc import Iterator

import numpy as np

from boxqp.core.candidate import Candidate
from boxqp.core.cones._product import project, tail_norms
from boxqp.core.stray_entries import reactions, resting_origin
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.layout import Layout

NEGLIGIBLE = 1e-7  # of the typical slope, or of the work that it does over the typical value
DUST_LEVELS = (0.0, 1e-12, 1e-9, 1e-6)  # of the largest entry


def without_forces(layout: Layout, point: Candidate) -> Iterator[Candidate]:
    """The point without multipliers of rows and cones, if the gradient hardly needs them.

    Those that cancel each other could be of any size, and would only blur the conditions.
    """
    qp, x = layout.qp, point.x
    gradient = qp.P.dot(x) + qp.q
    z = reactions(qp, x, gradient)
    if np.abs((gradient + z) * layout.unit[: qp.n]).max() <= NEGLIGIBLE * layout.typical_slope:
        yield layout.candidate(x, np.append(z, np.zeros(layout.stacked.B.rows)), point.claim)


def at_origin(layout: Layout, point: Candidate) -> Iterator[Candidate]:
    """The origin, if it is feasible and not clearly worse, with the multipliers that fit it."""
    qp, origin = layout.qp, resting_origin(layout.qp, point.x)
    gain = (qp.P.dot((origin + point.x) / 2) + qp.q) @ (origin - point.x)
    if gain > NEGLIGIBLE * layout.typical_slope * layout.typical_value:
        return
    (values, v), starts = np.split(layout.values(origin), [len(layout.lower)]), qp.cones.starts
    v += qp.cones.h
    heads, tails = v[starts[:-1]], tail_norms(v, starts)
    outside = np.append((values < layout.lower) | (values > layout.upper), tails > heads)
    if outside.any():
        return
    assert point.w is not None
    y = point.y * (values[qp.n :] == np.where(point.y > 0, qp.u, qp.l))
    # At a cone's vertex any multiplier fits. On its side, it must face the value.
    facing = -v
    facing[starts[:-1]] = heads
    facing *= np.where(tails == heads, point.w[starts[:-1]] / heads, 0.0).repeat(qp.cones.sizes)
    forces = np.append(y, -np.where((heads == 0).repeat(qp.cones.sizes), point.w, facing))
    for kept in np.zeros(len(forces)), *without_dust(forces, 1 / layout.unit[qp.n :]):
        kept[qp.m :] = -project(-kept[qp.m :], starts)
        z = reactions(qp, origin, qp.P.dot(origin) + qp.q + layout.stacked.B.transposed_dot(kept))
        yield layout.candidate(origin, np.append(z, kept), point.claim)


def without_dust(vector: Floats, unit: Floats) -> Iterator[Floats]:
    """The vector with ever larger stray entries removed."""
    sizes, kept = np.abs(vector) / unit, -1
    for level in DUST_LEVELS:
        large = sizes > level * sizes.max()
        if kept != (kept := int(large.sum())):
            yield np.where(large, vector, 0.0)
