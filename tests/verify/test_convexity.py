"""Proofs of convexity without a factor, and matrices that barely lack it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space

import boxqp
from boxqp.inputs.assembly import assemble
from boxqp.linalg import curvature
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._probe import Probe
from boxqp.verify.convexity import Convexity


def gram(seed, n):
    rng = np.random.default_rng(seed)
    places = np.repeat(np.arange(n), 3), rng.integers(n, size=3 * n)
    R = sp.csc_array((rng.normal(size=3 * n), places), (n, n))
    return sp.csc_array(R.T @ R)


@pytest.mark.parametrize("least", [0.3, 1e-3, -1e-9, -1e-3, -0.3])
@pytest.mark.parametrize("seed", range(3))
def test_the_probe_agrees_with_the_least_eigenvalue_in_any_units(seed, least):
    rng, n = np.random.default_rng(seed), 300
    free, units = rng.random(n) < 0.9, 10 ** rng.uniform(-6, 6, n)
    G = gram(seed, n).toarray() + np.diag(rng.uniform(0.5, 1, n))
    G += (least - np.linalg.eigvalsh(G[free][:, free])[0]) * np.eye(n)
    H = units * G * units[:, None]
    probe = Probe(Matrix.of(sp.csc_array(H)), np.zeros(n), free)
    probe.run(1e9, Deadline())
    assert probe.definite is (least > 0)
    if not probe.definite:
        assert probe.direction @ H @ probe.direction < 0 and not probe.direction[~free].any()


def test_a_randomly_sparse_box_problem_is_optimal_without_any_factor(monkeypatch):
    monkeypatch.setattr(curvature, "prepare_cholesky", None)
    P = gram(0, 8000) + sp.eye_array(8000)
    result = boxqp.solve_box_qp(P, np.random.default_rng(1).normal(size=8000), -2, 2)
    assert result.status == "optimal"


def test_one_small_negative_eigenvalue_in_a_large_matrix_is_found():
    n = 5000
    pair = np.array([[1.0, 1.00001], [1.00001, 1.0]])
    P = sp.block_diag([gram(0, n) + sp.eye_array(n), pair], format="csc")
    d = curvature.negative_direction(Matrix.of(P), np.ones(n + 2, bool), "native", Deadline())
    assert d @ P @ d < 0


@pytest.mark.parametrize("decimals", [6, 8])
def test_a_rounded_covariance_takes_the_convex_method_and_keeps_a_true_status(decimals):
    rng, n = np.random.default_rng(0), 400
    X = 0.01 * rng.normal(size=(100, 1)) + 0.015 * rng.normal(size=(100, n))
    P, rest = 252 * np.cov(X.T), (-2.5 * X.mean(0), np.ones((1, n)), 1, 1, -0.01, 0.02)
    exact, rounded = boxqp.solve_qp(P, *rest), boxqp.solve_qp(P.round(decimals), *rest)
    assert (exact.status, rounded.status) == ("optimal", "locally_optimal")
    assert rounded.method == "interior" and rounded.bound == -np.inf
    assert rounded.objective == pytest.approx(exact.objective, rel=1e-4)


@pytest.mark.parametrize("rows", [1, 3, 12])
@pytest.mark.parametrize("least", [1e-3, 0.0, -1e-6, -0.3])
def test_convexity_on_the_equalities_is_that_of_the_reduced_hessian(rows, least):
    rng, n = np.random.default_rng(rows), 140
    A, G = rng.normal(size=(rows, n)), gram(rows, n).toarray()
    Z = null_space(A)
    P = G + (least - np.linalg.eigvalsh(Z.T @ G @ Z)[0]) * np.eye(n) - A.T @ A
    qp = assemble(P, np.zeros(n), A, 0, 0, -1, 1)
    assert Convexity("native").holds(qp, Deadline()) == (least >= 0)
