"""Examine the delayed rows of a front when they are too many to carry further."""

import numpy as np
import scipy.linalg as la

from boxqp.linalg.types import Flags, Floats

SAMPLE = 100  # variables to try first, beyond twice the constraints


def dependent_columns(panel: Floats, zero: float) -> np.ndarray:
    """Columns that lie within `zero` of the span of the others."""
    if not panel.size:
        return np.zeros(0, dtype=int)
    R, order = la.qr(panel, mode="r", pivoting=True, check_finite=False)
    return order[np.count_nonzero(np.abs(np.diag(R)) > zero) :]


def null_space(rows: Floats, zero: float) -> Floats:
    """An orthonormal basis, for which rows within `zero` of the others' span do not count."""
    if not rows.size:
        return np.eye(rows.shape[1])
    Q, R, _ = la.qr(rows.T, pivoting=True, check_finite=False)
    return Q[:, np.count_nonzero(np.abs(np.diag(R)) > zero) :]


def insufficient_direction(
    panel: Floats, is_constraint: Flags, limit: float, zero: float
) -> Floats | None:
    """A unit move of the delayed variables that keeps the constraints, with curvature <= limit.

    Args:
        panel: The delayed columns of the front; their own rows come first.
    """
    variables = np.flatnonzero(~is_constraint[: panel.shape[1]])
    variables = variables[np.argsort(panel[variables, variables], kind="stable")]
    sample = variables[: 2 * np.count_nonzero(is_constraint) + SAMPLE]
    for moved in (sample, variables) if len(sample) < len(variables) else (variables,):
        Z = null_space(panel[np.ix_(is_constraint, moved)], zero)
        if Z.shape[1]:
            reduced = Z.T @ panel[np.ix_(moved, moved)] @ Z
            values, vectors = la.eigh(reduced, subset_by_index=[0, 0], check_finite=False)
            if values[0] <= limit:
                direction = np.zeros(panel.shape[1])
                direction[moved] = Z @ vectors[:, 0]
                return direction
    return None
