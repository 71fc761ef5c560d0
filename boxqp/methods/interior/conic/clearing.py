"""Versions of a finished point without its stray entries, after `core.stray_entries`."""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp.core._tolerances import ROUNDING
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import project, tail_norms
from boxqp.core.stray_entries import reactions, resting_origin
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.conic.layout import Layout

NEGLIGIBLE = 1e-7  # of the typical slope, or of the work that it does over the typical value
STIFF = 1e-8  # the share of a mending that x may take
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
    if gain <= NEGLIGIBLE * layout.typical_slope * layout.typical_value:
        (values, v), starts = np.split(layout.values(origin), [len(layout.lower)]), qp.cones.starts
        v += qp.cones.h
        is_inside = (layout.lower <= values) & (values <= layout.upper)
        if is_inside.all() and (tail_norms(v, starts) <= v[starts[:-1]]).all():
            yield from at_exact_point(layout, origin, point)


def at_exact_point(layout: Layout, x: Floats, point: Candidate) -> Iterator[Candidate]:
    """x with the multipliers of a nearby point, but for those of the limits that x leaves slack."""
    assert point.w is not None
    qp, starts, sizes = layout.qp, layout.qp.cones.starts, layout.qp.cones.sizes
    rows, terms = layout.stacked.B.dot_with_size(x)
    limits, v = np.where(point.y > 0, qp.u, qp.l), rows[qp.m :] + qp.cones.h
    y = point.y * (np.abs(rows[: qp.m] - limits) <= ROUNDING * terms[: qp.m])
    w = point.w * (tail_norms(v, starts) >= (1 - ROUNDING) * v[starts[:-1]]).repeat(sizes)
    forces, gradient = np.append(y, -w), qp.P.dot(x) + qp.q
    forces += mending(layout, forces, gradient, lambda slope: reactions(qp, x, slope) != 0)
    for kept in np.zeros(len(forces)), *without_dust(forces, 1 / layout.unit[qp.n :]):
        kept[qp.m :] = -project(-kept[qp.m :], starts)
        z = reactions(qp, x, gradient + layout.stacked.B.transposed_dot(kept))
        yield layout.candidate(x, np.append(z, kept), Claim.SOLVED)


def mending(
    layout: Layout, forces: Floats, gradient: Floats, is_held: Callable[[Floats], Flags]
) -> Floats:
    """The least change, in units, of the multipliers in use that balances the gradient.

    `is_held` says of what is left over where a bound takes it up.
    """
    qp, linear, unit = layout.qp, len(layout.lower), layout.unit
    heads, residual = qp.cones.starts[:-1], gradient + layout.stacked.B.transposed_dot(forces)
    in_use = np.append(forces[: qp.m] != 0, (forces[qp.m + heads] != 0).repeat(qp.cones.sizes))
    members = np.append(~is_held(residual), in_use) & layout.members
    # So stiff that x takes no part of the change, whatever its curvature.
    softness, identity = STIFF / (layout.stacked.curvature or STIFF), np.zeros(len(qp.cones.h))
    diagonal, identity[heads] = np.append(0 * gradient, -softness * unit[qp.n : linear] ** 2), 1.0
    eta = np.sqrt(softness) * unit[linear + heads]
    layout.system.prepare(members, diagonal, eta, identity, STIFF / softness, 0.0)
    rhs = np.append(-residual, 0 * forces) * members
    return layout.system.solve(rhs, 1.0, 1.0, 0)[qp.n :] * in_use


def without_dust(vector: Floats, unit: Floats) -> Iterator[Floats]:
    """The vector with ever larger stray entries removed."""
    sizes, kept = np.abs(vector) / unit, -1
    for level in DUST_LEVELS:
        large = sizes > level * sizes.max()
        if kept != (kept := int(large.sum())):
            yield np.where(large, vector, 0.0)
