"""The first iterate, after Mehrotra (1992), and a fresh one when the steps have jammed."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.methods.interior._point import Point
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.scaling import Sizes, value_units
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start

REGULARIZATION = 1e-7
STAND_IN = 1e9  # a limit this large is usually written in place of infinity
DISTANT = 1e3  # a slack this many times the largest value has no say in the start
COLD_SHARE = 3e-4
DUAL_MARGIN = 10.0  # duals that start too large cost an iteration, and too small ones many


def place_start(qp: QP, point: Point, system: NewtonSystem, monitor: Monitor) -> Sizes:
    """Minimize with a spring in place of each inequality, then move into the interior.

    Returns the sizes to be expected of the solution.
    """
    n, owners, units = qp.n, point.owners, value_units(system)
    fixed, limited = point.lower == point.upper, np.zeros(system.size, bool)
    limited[owners] = True
    anchor = np.minimum(np.maximum(point.lower, 0.0), point.upper)
    meant = point.limits * (np.abs(point.limits) < STAND_IN)
    typical = max(_mean_size(anchor / units), _median_size(meant / units[owners]))
    slope = _mean_size(qp.q * units[:n])
    stiffness = slope / typical if slope and typical else 1.0
    spring = limited * stiffness / units**2

    system.included[:n], system.included[n:] = ~fixed[:n], (fixed | limited)[n:]
    system.diagonal[:n] = spring[:n]
    system.diagonal[n:] = limited[n:] * units[n:] ** 2 / -stiffness
    system.factorize(REGULARIZATION * stiffness, REGULARIZATION / stiffness, monitor.deadline)
    monitor.factorizations += 1
    rhs = np.concatenate([spring[:n] * anchor[:n] - qp.q, anchor[n:]])
    point.unknowns[:] += system.solve(rhs - system.K.transposed_dot(point.unknowns), 0)
    x = point.unknowns[:n]
    values = np.concatenate([x, qp.A.dot(x)])
    point.slacks[:] = point.signs * (point.limits - values[owners])
    point.duals[:] = point.signs * (spring * (values - anchor))[owners]
    size = max(float(np.abs(values / units).max(initial=0.0)), 1e-2 * (typical or slope or 1.0))
    if point.count:
        _move_inside(point, units[owners], size, 1e-4 * size, 1e-4 * size * stiffness)
    return Sizes(size, size * stiffness)


def lean_towards(qp: QP, point: Point, start: Start) -> None:
    """Mix an earlier solution with a little of the cold start, which keeps it off the limits
    (Skajaa, Andersen and Ye 2013)."""
    assert start.x is not None and start.y is not None and start.z is not None
    n, owners = qp.n, point.owners
    x = np.where(qp.lb == qp.ub, qp.lb, start.x)
    values, forces = np.concatenate([x, qp.A.dot(x)]), np.concatenate([start.z, start.y])
    unlimited = np.isinf(point.lower[n:]) & np.isinf(point.upper[n:])
    for cold, warm in (
        (point.unknowns, np.concatenate([x, np.where(unlimited, 0.0, start.y)])),
        (point.slacks, np.maximum(point.signs * (point.limits - values[owners]), 0.0)),
        (point.duals, np.maximum(point.signs * forces[owners], 0.0)),
    ):
        cold[:] = warm + COLD_SHARE * (cold - warm)


def restart(point: Point, system: NewtonSystem, sizes: Sizes) -> None:
    """Return to the interior after a full Newton step, which shows how large the solution is."""
    units = value_units(system)[point.owners]
    _move_inside(point, units, sizes.primal, 1e-12 * sizes.primal, 1e-12 * sizes.dual)


def _move_inside(
    point: Point, units: Floats, size: float, least_slack: float, least_dual: float
) -> None:
    """Shift all slacks alike and all duals alike, until they are positive and balanced."""
    slacks, duals = point.slacks / units, point.duals * units
    near = slacks <= max(DISTANT * size, slacks.min())
    slacks += max(-1.5 * slacks.min(), 0.0) + least_slack
    duals += max(-1.5 * duals.min(), 0.0) + least_dual
    t, w = slacks[near], duals[near]
    slack_shift, dual_shift = t @ w / 2 / w.sum(), t @ w / 2 / t.sum()
    slacks += slack_shift
    largest = ((t + slack_shift) * (w + dual_shift)).max(initial=0.0)
    # A distant limit gets a small dual, or its product would swamp the others.
    duals = np.minimum(duals + dual_shift, largest / slacks)
    point.slacks[:], point.duals[:] = slacks * units, DUAL_MARGIN * duals / units


def _mean_size(values: Floats) -> float:
    return float(np.abs(values).sum()) / max(int(np.count_nonzero(values)), 1)


def _median_size(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 0.0
