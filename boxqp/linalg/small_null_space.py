"""Curvature on a null space of few dimensions, from the factors of the constraints alone.

Near a vertex, H causes nearly all the fill of a KKT factorization and decides almost nothing.
"""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.kkt import KKT
from boxqp.linalg.types import Floats

THIN = 150  # dimensions
CLEAR = 1e-10  # a sum this far above its terms' rounding has a trustworthy sign


def thin_null_space(A: Matrix, deadline: Deadline) -> list[Floats] | None:
    """A basis of the null space, or None if it is not thin or cannot be found accurately."""
    n = A.columns
    if n - A.rows > THIN:
        return None
    flat = zero_matrix(n, n)
    system = KKT(flat, A, deadline, uses=1)
    system.factorize(flat, A, deadline, modify=False)
    nonbasic = np.flatnonzero(system.factor.dropped()[:n])
    if len(nonbasic) > THIN:
        return None
    basis = []
    for j in nonbasic:
        deadline.check()
        z = np.zeros(n)
        z[j] = 1.0
        for _ in range(2):
            z -= system.factor.solve(np.concatenate([np.zeros(n), A.dot(z)]))[:n]
        rate, size = A.dot_with_size(z)
        if np.abs(rate).max() > CLEAR * size.max():
            return None
        basis.append(z)
    return basis


def is_clearly_definite(H: Matrix, basis: list[Floats]) -> bool:
    """Whether H is positive definite on the span of the vectors, far beyond rounding."""
    if not basis:
        return True
    Z = np.array(basis)
    products, sizes = map(np.array, zip(*map(H.dot_with_size, basis), strict=True))
    margins = CLEAR * np.sum(np.abs(Z) * sizes, axis=1)
    try:
        np.linalg.cholesky(Z @ products.T - np.diag(margins))
    except np.linalg.LinAlgError:
        return False
    return True
