"""The first iterate: minimize with a spring in place of each limit, then move inside."""

import numpy as np

from boxqp.core.cones._product import tail_norms
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._path import Path
from boxqp.methods.interior.conic._point import Point
from boxqp.methods.interior.conic.layout import Layout

REGULARIZATION = 1e-7
DISTANT = 1e3  # a slack this many times the largest value has no say in the start
LEAST_MARGIN = 1e-2  # of the typical size


def cold_path(layout: Layout) -> Path:
    qp, unit, lines = layout.qp, layout.unit, len(layout.owner)
    starts = qp.cones.starts
    heads = starts[:-1]
    unknowns, values, forces = _solve_with_springs(layout)
    slacks = layout.slacks(values)
    units = np.concatenate([unit[layout.owner], unit[len(layout.lower) + heads]])
    tails = np.concatenate([np.zeros(lines), tail_norms(slacks[lines:], starts)])
    leading = np.concatenate([np.arange(lines), lines + heads])
    room = (slacks[leading] - tails) / units

    largest = max(np.abs(values / unit).max(), layout.typical_value)
    near = np.abs(room[room <= DISTANT * largest])
    margin = max(
        near.mean() if len(near) else 0.0, -room.min(), LEAST_MARGIN * layout.typical_value
    )
    pulls = np.abs(forces * unit)
    mean = pulls.sum() / max(np.count_nonzero(pulls), 1)
    pull = max(mean, LEAST_MARGIN * pulls.max(), layout.typical_slope)
    room = np.maximum(room, 0.0) + margin
    # A bound that holds a dear variable starts with the cost as its dual.
    costs = np.append(qp.q, np.zeros(qp.m))[layout.owner] * layout.sign * units[:lines]
    is_dear = np.flatnonzero(costs > DISTANT * pull)
    room[is_dear] = margin * pull / costs[is_dear]
    slacks[leading] = tails + room * units

    # Each dual is the multiple of its slack's inverse that puts the pair on the central path.
    heights = slacks[leading] + tails
    factor = margin * pull / (room * units * heights)
    factor[lines:] *= layout.weights
    duals = -slacks
    duals[leading] = slacks[leading]
    duals *= np.concatenate([factor[:lines], factor[lines:].repeat(qp.cones.sizes)])
    return Path(Point(layout, unknowns, slacks, duals), margin, pull)


def _solve_with_springs(layout: Layout) -> tuple[Floats, Floats, Floats]:
    """The unknowns, the values, and the force of each spring."""
    qp, n, linear = layout.qp, layout.qp.n, len(layout.lower)
    stiffness, heads = layout.typical_slope / layout.typical_value, qp.cones.starts[:-1]
    springs = stiffness / layout.unit**2
    limited = np.zeros(linear, bool)
    limited[layout.owner] = True
    diagonal = np.concatenate([springs[:n], -1 / springs[n:linear]]) * limited
    identity = np.zeros(len(qp.cones.h))
    identity[heads] = 1.0
    eta = springs[linear + heads] ** -0.5
    rho, delta = REGULARIZATION * stiffness, REGULARIZATION / stiffness
    layout.system.prepare(layout.members, diagonal, eta, identity, rho, delta)

    x = layout.anchor[:n]
    x = x + layout.system.solve(layout.anchor - layout.values(x), 1.0, 1.0, 0)[:n]
    # The forces that answer the gradient are found apart: the others depend on the stiffness.
    rhs = np.zeros(len(layout.anchor))
    # A cost far above the others would draw its variable through the bound that holds it.
    held = np.isfinite(np.where(qp.q > 0, qp.lb, qp.ub))
    most = DISTANT * layout.typical_slope / layout.unit[:n]
    rhs[:n] = -np.where(held, np.clip(qp.q, -most, most), qp.q) - qp.P.dot(x)
    unknowns = layout.system.solve(rhs, 1.0, 1.0, 0)
    forces = unknowns.copy()
    forces[:n] *= diagonal[:n]
    unknowns[:n] += x
    return unknowns, layout.values(unknowns[:n]), forces
