"""Decide whether a matrix that is not exactly symmetric is so up to rounding."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._matrix import Matrix

# A computed inverse is symmetric only to its condition number times the precision.
DOUBLE_ROUNDING = 1e-8
SINGLE_ROUNDING = 1e-5


def symmetrized(name: str, matrix: Matrix, original: Any) -> Matrix:
    """The symmetric part of `matrix`, or a ValueError if the rest is more than rounding."""
    single = getattr(original, "dtype", None) in (np.float32, np.float16)
    rounding = SINGLE_ROUNDING if single else DOUBLE_ROUNDING
    M = matrix.data if matrix.is_dense else matrix.to_sparse()
    half = M / 2
    skew = sp.coo_array(half - half.T)
    if skew.nnz:
        i, j = skew.row, skew.col
        root = np.sqrt(np.abs(matrix.diagonal()))
        # The last term admits noise in an entry that should have cancelled to zero.
        scale = np.abs(np.ravel(M[i, j])) + root[i] * root[j] + 1e-6 * np.abs(matrix.data).max()
        excess = np.abs(skew.data) / scale
        worst = excess.argmax()
        if excess[worst] > rounding:
            raise _asymmetry_error(name, M, *sorted((int(i[worst]), int(j[worst]))))
    return Matrix.of(half + half.T)


def _asymmetry_error(name: str, M: Any, i: int, j: int) -> ValueError:
    return ValueError(
        f"{name} is not symmetric: {name}[{i}, {j}] = {M[i, j]:.12g} but {name}[{j}, {i}] ="
        f" {M[j, i]:.12g}. If {name} holds one triangle of a symmetric matrix, pass"
        f" {name} + {name}.T - diag({name}); if it is the full matrix of x'{name}x, pass"
        f" ({name} + {name}.T) / 2"
    )
