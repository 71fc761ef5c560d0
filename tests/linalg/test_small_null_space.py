"""Thin null spaces, against a singular value decomposition."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.small_null_space import is_clearly_definite, thin_null_space


@pytest.mark.parametrize("seed", range(12))
def test_dimension_and_definiteness(seed):
    rng, n = np.random.default_rng(seed), 60
    A = rng.integers(-2, 3, (n - seed % 4, n)) * (rng.random((n - seed % 4, n)) < 0.1)
    A[-1] = A[0] - A[1] * (seed % 2)
    Z = la.null_space(A)
    basis = thin_null_space(Matrix.of(sp.csc_array(A)), Deadline())
    assert len(basis) == Z.shape[1]
    assert np.abs(A @ np.transpose(basis)).max() < 1e-9

    H = rng.normal(size=(n, n))
    H += H.T
    least = np.linalg.eigvalsh(Z.T @ H @ Z)[0]
    for margin in (-1e-6, 1e-6):
        shifted = Matrix.of(H + (margin - least) * np.eye(n))
        assert is_clearly_definite(shifted, basis) == (margin > 0)


def test_a_wide_space_is_refused_even_if_its_rows_are_many():
    A = sp.csc_array(sp.vstack([sp.eye(200, 400)] * 2))
    assert thin_null_space(Matrix.of(A), Deadline()) is None
