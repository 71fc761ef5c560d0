"""Find negative curvature of a symmetric matrix on a subspace, or show that there is none."""

import numpy as np
import scipy.linalg as la

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._screening import screen
from boxqp.linalg.cholesky import prepare_cholesky
from boxqp.linalg.crowding import null_space
from boxqp.linalg.kkt import KKT
from boxqp.linalg.types import Flags, Floats

DENSE_ORDER = 120  # smaller systems are cheaper with an orthogonal basis than with sparse factors
DEPENDENT = 1e-12  # a row this close to the span of the others adds nothing to them
MARGIN = 2e-13  # curvature above -MARGIN, on the equilibrated matrix, is rounding


def negative_direction(
    H: Matrix, free: Flags, linear_solver: str, deadline: Deadline
) -> Floats | None:
    """A direction d with d'Hd < 0 that moves only free variables, or None if there is none."""
    semidefinite, vector = screen(H, free)
    if semidefinite is not None:
        return vector
    members = np.flatnonzero(free).astype(np.int32)
    factor = prepare_cholesky(H, linear_solver, deadline, members, uses=1)
    return None if factor.factorize(H, deadline, vector) else factor.breakdown_direction()


def negative_direction_in_null_space(
    H: Matrix, free: Flags, A: Matrix, held: Flags, linear_solver: str, deadline: Deadline
) -> Floats | None:
    """The same, for directions that also leave the held rows of Ax unchanged."""
    direction = negative_direction(H, free, linear_solver, deadline)
    if direction is None or not held.any():
        return direction
    variables, constraints = np.count_nonzero(free), np.count_nonzero(held)
    if variables + constraints > DENSE_ORDER:
        system = KKT(_sparse_block(H, free, free), _sparse_block(A, held, free), deadline, uses=1)
        found = system.negative_direction(deadline)
    else:
        found = _least_reduced_curvature(_dense_block(H, free, free), _dense_block(A, held, free))
    if found is None:
        return None
    direction = np.zeros(H.rows)
    direction[free] = found
    return direction


def _least_reduced_curvature(hessian: Floats, rows: Floats) -> Floats | None:
    scale = _equilibration(hessian, rows)
    Z = _null_space(rows * scale)
    if Z.shape[1] == 0:
        return None
    reduced = Z.T @ (scale[:, None] * hessian * scale) @ Z
    values, vectors = la.eigh(reduced, subset_by_index=[0, 0], check_finite=False)
    if values[0] >= -MARGIN:
        return None
    least = Z @ vectors[:, 0]
    return scale * np.where(np.abs(least) > 1e-15, least, 0.0)


def _sparse_block(M: Matrix, rows: Flags, columns: Flags) -> Matrix:
    return Matrix.of(M.to_sparse()[:, columns][rows])


def _dense_block(M: Matrix, rows: Flags, columns: Flags) -> Floats:
    if M.is_dense or M.rows * M.columns <= 10_000:
        return M.to_dense()[rows][:, columns]
    return M.to_sparse()[:, columns][rows].toarray()


def _equilibration(hessian: Floats, rows: Floats) -> Floats:
    """Units for the variables in which the Hessian has norm 1 and no row of it is negligible."""
    size = np.abs(hessian).sum(axis=1)
    curved = size > 0
    scale = np.ones(len(size))
    scale[curved] = size[curved] ** -0.5
    if not curved.all():
        # A variable without curvature takes its unit from the rows that it shares with others.
        row_size = np.abs(rows[:, curved] * scale[curved]).max(axis=1)
        shared = row_size > 0
        weight = np.abs(rows[shared][:, ~curved] / row_size[shared, None]).max(axis=0, initial=0)
        scale[~curved] = np.divide(1, weight, out=np.ones(len(weight)), where=weight > 0)
    return scale


def _null_space(rows: Floats) -> Floats:
    norms = np.linalg.norm(rows, axis=1)
    return null_space(rows[norms > 0] / norms[norms > 0, None], DEPENDENT)
