"""Rank-deficient, underdetermined and ill-conditioned matrices, and dense rows."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.interpolate import BSpline
from scipy.optimize import linprog, lsq_linear, nnls

import boxqp
from benchmarks.least_squares_generator import (
    DENSE_KINDS,
    UPPER,
    dense_fit,
    ill_conditioned,
    nfac,
    plant,
)
from boxqp.inputs.least_squares import assemble_regression
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.methods.least_squares import orthogonal
from boxqp.methods.least_squares._extended import Residual

METHODS = ["auto", "block_pivot", "interior"]


def bvls_norm(C, d, lb, ub):
    x = lsq_linear(C, d, (lb, ub), method="bvls", tol=1e-15, max_iter=5000).x
    return la.norm(C @ np.clip(x, lb, ub) - d)


def assert_least_norm(C, x, lb, ub):
    """The part of x in the null space of C is balanced by the normals of the active bounds."""
    Z = la.null_space(C, rcond=1e-11)
    normals = np.c_[Z.T[:, x <= lb + 1e-10], -Z.T[:, x >= ub - 1e-10]]
    normals = normals[:, la.norm(normals, axis=0) > 1e-9]
    gap = nnls(normals, Z.T @ x, maxiter=5000)[1] if normals.size else la.norm(Z.T @ x)
    assert gap <= 1e-9 * max(1, la.norm(x))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("C", "d", "lb", "ub", "x"),
    [
        ([[1, 1]], [2], None, None, [1, 1]),
        ([[1, 1]], [2], 0, None, [1, 1]),
        ([[1, 1]], [2], [1.5, 0], None, [1.5, 0.5]),
        ([[1, 2]], [5], None, [np.inf, 1], [3, 1]),
        ([[1, -1]], [1], 0, None, [1, 0]),
        ([[1, 1], [1, 1]], [1, 3], 0, 10, [1, 1]),
        ([[0, 1]], [3], [1, 0], 5, [1, 3]),
        ([[0, 0]], [3], [-1, -4], [1, -2], [0, -2]),
    ],
)
def test_least_norm_by_hand(C, d, lb, ub, x, method):
    for x0 in None, [7, -5]:
        result = boxqp.solve_lsq(C, d, lb, ub, method=method, x0=x0)
        assert result.status == "optimal"
        np.testing.assert_allclose(result.x, x, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(24))
def test_least_norm_of_random_problems(seed, method):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 25, 2)
    C = [
        rng.standard_normal((m, 3)) @ rng.standard_normal((3, n)),
        rng.standard_normal((m, n))[:, rng.integers(0, n, n)],
        rng.integers(-1, 2, (m, n + m)).astype(float),
    ][seed % 3]
    n = C.shape[1]
    lb, ub = rng.choice([-np.inf, -1, 0], n), rng.choice([np.inf, 1, 2], n)
    d = C @ np.clip(rng.standard_normal(n), lb, ub) + seed % 2 * rng.standard_normal(m)
    result = boxqp.solve_lsq(sp.csr_array(C) if seed % 4 < 2 else C, d, lb, ub, method=method)
    assert result.status == "optimal"
    assert result.residual_norm <= bvls_norm(C, d, lb, ub) + 1e-12
    assert_least_norm(C, result.x, lb, ub)


@pytest.mark.parametrize("kind", DENSE_KINDS)
@pytest.mark.parametrize("entries", ["normal", "uniform"])
@pytest.mark.parametrize("shape", [(60, 30), (30, 60), (280, 260)])
def test_dense_fits_of_any_rank_take_few_factorizations(shape, entries, kind):
    C, d = dense_fit(*shape, kind, entries)
    result = boxqp.solve_lsq(C, d, 0)
    assert result.status == "optimal"
    assert result.factorizations <= 9
    assert la.norm(C @ result.x - d) <= la.norm(C @ nnls(C, d)[0] - d) + 1e-13 * la.norm(d)
    assert_least_norm(C, result.x, 0, np.inf)


@pytest.mark.parametrize("distance", [1e-6, 1e-8, 1e-10])
def test_a_column_that_is_nearly_dependent_is_not_shared_out(distance):
    rng = np.random.default_rng(0)
    C = rng.standard_normal((20, 6))
    C[:, 5] = C[:, 0] + distance * rng.standard_normal(20)
    x = np.array([2.0, 1, 1, 1, 1, 0])
    np.testing.assert_allclose(boxqp.solve_lsq(C, C @ x, 0).x, x, atol=1e-14 / distance)


@pytest.mark.parametrize("spread", [1, 4, 8])
def test_duplicates_in_odd_units_share_by_their_lengths(spread):
    rng = np.random.default_rng(spread)
    B, x = rng.standard_normal((30, 8)), rng.random(8)
    a, b = 10 ** rng.uniform(-spread / 2, spread / 2, (2, 8))
    result = boxqp.solve_lsq(np.c_[B * a, B * b], B @ x, 0)
    expected = np.r_[a, b] * np.tile(x / (a * a + b * b), 2)
    np.testing.assert_allclose(result.x, expected, rtol=1e-7, atol=1e-10 * expected.max())


def test_a_wide_matrix_gives_the_pseudoinverse_solution():
    rng = np.random.default_rng(0)
    C, d = rng.standard_normal((20, 5000)), rng.standard_normal(20)
    np.testing.assert_allclose(boxqp.solve_lsq(C, d).x, la.pinv(C) @ d, atol=1e-15)


def test_a_large_sparse_null_space_with_bounds():
    """Differences fix x up to a constant, which the least norm takes as low as the bounds allow."""
    n, rng = 500, np.random.default_rng(0)
    x = rng.random(n)
    C = sp.diags_array([np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    np.testing.assert_allclose(boxqp.solve_lsq(C, C @ x, 0).x, x - x.min(), atol=1e-11)
    np.testing.assert_allclose(boxqp.solve_lsq(C, C @ x).x, x - x.mean(), atol=1e-11)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
@pytest.mark.parametrize("frontal", [False, True])
def test_condition_number_1e10(method, noise, frontal, monkeypatch):
    if frontal:
        monkeypatch.setattr(orthogonal, "PIVOTED_FLOPS", 0)
    C, d = ill_conditioned(60, 30, 1e10, noise)
    result = boxqp.solve_lsq(C, d, 0, 1, method=method)
    assert result.status == "optimal"
    assert la.norm(C @ result.x - d) <= bvls_norm(C, d, 0, 1) + 1e-15 * la.norm(d)


def test_a_multiplier_far_below_the_rounding_of_x_still_counts():
    C, _ = ill_conditioned(30, 2, 1e10, 0)
    result = boxqp.solve_lsq(C, C @ [1.0, 1.0], 0, 2, x0=[2, 0])
    assert result.residual_norm <= 1e-15


@pytest.mark.parametrize("seed", range(30))
def test_a_numerically_singular_kernel_never_ends_worse_than_a_ridge(seed):
    rng = np.random.default_rng(seed)
    C = np.exp(-np.square((np.linspace(0, 1, 40)[:, None] - np.linspace(0, 1, 50)) / 0.2))
    d, lb = rng.standard_normal(40), rng.choice([-np.inf, 0], 50)
    damped = boxqp.solve_lsq(C, d, lb, ridge=1e-4)
    assert boxqp.solve_lsq(C, d, lb).residual_norm <= damped.residual_norm


def test_a_solution_too_large_to_verify_is_not_called_optimal():
    C, d = ill_conditioned(20, 10, 1e12, 1.0)
    result = boxqp.solve_lsq(C, d)
    assert result.status == "numerical_error"
    assert "add a ridge" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_dense_rows_do_not_fill_the_factor(method):
    grid, rng = nfac(50), np.random.default_rng(0)
    n = grid.shape[1]
    p = plant(grid, degenerate=False)
    rows = rng.random((3, n))
    C, d = sp.vstack([grid, rows]).tocsc(), np.r_[p.d, rows @ p.solution]
    tracemalloc.start()
    try:
        result = boxqp.solve_lsq(C, d, 0, UPPER, method=method)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(result.x, p.solution, atol=1e-12)
    assert peak < 8 * n * n / 5


def test_a_dense_row_that_completes_the_rank():
    n = 400
    x = np.random.default_rng(0).random(n)
    differences = sp.diags_array(
        [np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n)
    )
    C = sp.vstack([differences, np.ones((1, n))])
    np.testing.assert_allclose(boxqp.solve_lsq(C, C @ x, 0, 1).x, x, atol=1e-12)


@pytest.mark.parametrize("shifted", [False, True])
def test_the_frontal_qr_solves_and_finds_the_rank(shifted, monkeypatch):
    monkeypatch.setattr(orthogonal, "PIVOTED_FLOPS", 0)
    rng, grid = np.random.default_rng(0), nfac(12)
    C = sp.hstack([grid, grid[:, [3, 70]] + grid[:, [4, 71]]]).tocsc()
    free = rng.random(C.shape[1]) < 0.8
    free[[3, 4, 70, 71, -2, -1]] = True
    diagonal = shifted * rng.random(C.shape[1])
    factor = orthogonal.Orthogonalizer(Matrix.of(C)).factorize(
        free, diagonal, np.ones(C.shape[1]), Deadline()
    )
    G = (C.T @ C).toarray() + np.diag(diagonal**2)
    rhs = G @ (free * rng.random(len(free)))
    assert factor.dropped == (0 if shifted else 2)
    np.testing.assert_allclose((G @ factor.solve(rhs))[free], rhs[free], rtol=1e-11)


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_the_extended_gradient_against_exact_arithmetic(form):
    rng = np.random.default_rng(0)
    C, x, step = rng.standard_normal((9, 5)), rng.standard_normal(5), 1e-17 * rng.random(5)
    d = C @ x
    residual = Residual(assemble_regression(form(C), d, None, None, None, None).problem(0), x)
    residual.move(step)
    C, x, step, d = (np.vectorize(Fraction)(a) for a in (C, x, step, d))
    exact = (C.T @ (C @ (x + step) - d)).astype(float)
    assert 1e-18 < np.abs(exact).max() < 1e-14
    np.testing.assert_allclose(residual.gradient, exact, rtol=0, atol=1e-22)


@pytest.mark.parametrize("method", ["auto", "block_pivot", "interior"])
def test_dependence_that_no_diagonal_entry_of_r_shows_still_gets_the_least_norm(method):
    """A spline with more knots than samples. Each method first meets another of its solutions."""
    m, n, rng = 2000, 3000, np.random.default_rng(0)
    t = np.sort(rng.random(m))
    C = BSpline.design_matrix(t, np.r_[0, 0, 0, np.linspace(0, 1, n - 2), 1, 1, 1], 3)
    result = boxqp.solve_lsq(
        C, np.sin(30 * t) + 0.1 * rng.standard_normal(m), 0, 0.9, method=method
    )
    # x has the least norm if no solution has a smaller product with it.
    other = linprog(
        result.x, A_eq=C, b_eq=C @ result.x, bounds=(0, 0.9), options={"presolve": False}
    )
    assert other.fun == pytest.approx(result.x @ result.x, rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "interior", "block_pivot"])
def test_no_data_is_fitted_by_zero_from_any_start(method):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        C = rng.random(rng.integers(2, 12, 2))
        solver = boxqp.Solver.lsq(C, rng.random(len(C)), -(seed % 2), 1, method=method)
        solver.solve()
        solver.update(d=np.zeros(len(C)))
        result = solver.solve()
        assert result.status == "optimal" and not result.x.any() and not result.z.any()
