"""The first point and working set, from a cold start, a point or an earlier answer."""

import numpy as np

from boxqp._qp import QP
from boxqp.core.start import Start
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Sides
from boxqp.methods.working_set._crash import match_rows
from boxqp.methods.working_set._point import Point


def place_start(point: Point, qp: QP, start: Start, deadline: Deadline) -> None:
    point.begin(np.zeros(qp.n) if start.x is None else start.x, start.y, _guess(qp, start))
    fixed = point.sides[: qp.n] != 0
    if fixed.any() and point.sides[qp.n :].any():
        force = 0.0 if start.z is None else np.abs(start.z) / point.system.unit[: qp.n]
        order = np.argsort(np.where(fixed, force, -1.0), kind="stable").astype(np.int32)
        match_rows(point.system, point.sides, order[(qp.lb < qp.ub)[order]], deadline)


def _guess(qp: QP, start: Start) -> Sides | None:
    """An earlier answer's active limits, less the rows that it violated or did not need."""
    if start.x is None:
        return np.zeros(qp.n + qp.m, dtype=np.int8)
    if start.active_rows is None or start.active_bounds is None or start.y is None:
        return None
    rows = start.active_rows * (start.y != 0)
    if qp.rho is not None:
        rows = rows * (np.abs(start.y) < qp.rho)
    return np.concatenate([start.active_bounds, rows])
