"""Find negative curvature of a symmetric matrix on a subspace, or show that there is none."""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._reduced import least_curvature
from boxqp.linalg._screening import screen
from boxqp.linalg.cholesky import prepare_cholesky
from boxqp.linalg.kkt import KKT
from boxqp.linalg.thin_spaces import is_clearly_definite, thin_null_space
from boxqp.linalg.types import Flags, Floats

DENSE_ORDER = 120  # smaller systems are cheaper with an orthogonal basis than with sparse factors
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
    if direction is None or not (constraints := np.count_nonzero(held)):
        return direction
    if np.count_nonzero(free) + constraints <= DENSE_ORDER:
        return least_curvature(H, free, A, held, MARGIN)
    hessian, rows = _sparse_block(H, free, free), _sparse_block(A, held, free)
    if hessian.stored > 2 * hessian.rows:  # a sparser one adds little fill
        basis = thin_null_space(rows, deadline)
        if basis is not None and is_clearly_definite(hessian, basis):
            return None
    found = KKT(hessian, rows, deadline, uses=1).negative_direction(deadline)
    if found is None:
        return None
    direction = np.zeros(H.rows)
    direction[free] = found
    return direction


def _sparse_block(M: Matrix, rows: Flags, columns: Flags) -> Matrix:
    return Matrix.of(M.to_sparse()[:, columns][rows])
