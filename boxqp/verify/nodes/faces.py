"""Show that no minimum lies inside a face."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.verify.certificates import CANCELLED

CLEARLY = 1e-9  # of its terms: a curvature below this is negative whatever the rounding


def falling_line(face: QP) -> tuple[Floats, Floats] | None:
    """A direction of negative curvature that keeps the equalities, and its rates for x and Ax.

    It moves few variables, so that it meets few limits.
    """
    P, A = face.P.to_dense(), face.A.to_dense()
    free, held = np.flatnonzero(face.lb < face.ub), A[face.l == face.u]
    unit = _units(P, A)
    for count in range(1, len(free) + 1):
        moved = free[:count]
        basis = _null_space(held[:, moved] * unit[moved]) * unit[moved]
        if not len(basis):
            continue
        direction = np.zeros(face.n)
        direction[moved] = (
            np.linalg.eigh(basis @ P[np.ix_(moved, moved)] @ basis.T)[1][:, 0] @ basis
        )
        direction[np.abs(direction) < 1e-14 * unit] = 0.0
        rates, sizes = face.A.dot_with_size(direction)
        rates[np.abs(rates) <= CANCELLED * sizes] = 0.0
        force, size = face.P.dot_with_size(direction)
        is_curved = direction @ force < -CLEARLY * (np.abs(direction) @ size)
        if is_curved and not rates[face.l == face.u].any():
            return direction, np.append(direction, rates)
    return None


def _units(P: Floats, A: Floats) -> Floats:
    """Lengths of the variables in which the entries of P and A are near one another."""
    unit = np.ones(len(P))
    for _ in range(8):
        rows = np.abs(A) * unit
        rows /= np.maximum(rows.max(axis=1, keepdims=True), np.finfo(float).tiny)
        curvatures = np.abs(P) * np.outer(unit, unit)
        largest = np.vstack([rows, curvatures / (curvatures.max() or 1.0)]).max(axis=0)
        unit /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return unit


def _null_space(rows: Floats) -> Floats:
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return np.eye(rows.shape[1])
    _, values, vectors = np.linalg.svd(rows / np.abs(rows).max(axis=1, keepdims=True))
    return vectors[int((values > CANCELLED * values[0]).sum()) :]
