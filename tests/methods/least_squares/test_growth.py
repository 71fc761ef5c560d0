"""Dense problems whose answers use few of many similar columns."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, nnls

import boxqp
from boxqp.methods.least_squares import normal


def decays(rng):
    C = np.exp(-np.outer(np.linspace(0, 10, 300), np.logspace(-2, 2, 150)))
    return C, C[:, [40, 90]].sum(axis=1) + 1e-3 * rng.standard_normal(300)


def convex_fit(rng):
    t = np.linspace(0, 1, 200)
    return np.maximum(t[:, None] - t, 0), t**2 + 1e-2 * rng.standard_normal(200)


def wide_mixture(rng):
    C = rng.random((60, 600))
    return C, C[:, :8].sum(axis=1) + 5e-2 * rng.standard_normal(60)


@pytest.mark.parametrize("family", [decays, convex_fit, wide_mixture])
def test_nonnegative_answers_take_few_factorizations(family):
    C, d = family(np.random.default_rng(0))
    result, (x, residual) = boxqp.solve_lsq(C, d, lb=0), nnls(C, d, maxiter=10_000)
    assert result.status == "optimal"
    assert result.residual_norm == pytest.approx(residual, rel=1e-10)
    assert result.x == pytest.approx(x, abs=1e-6)
    assert result.statistics["greedy_searches"] == 1
    assert result.factorizations < 15


@pytest.mark.parametrize("family", [decays, convex_fit, wide_mixture])
@pytest.mark.parametrize("ridge", [0, 1e-6])
def test_any_bounds_and_a_ridge(family, ridge):
    rng = np.random.default_rng(1)
    C, d = family(rng)
    n = C.shape[1]
    lb, ub = rng.choice([0, 0, 0, 1e-3, -1e-3], n), rng.choice([0.1, np.inf], n)
    lb[0] = -np.inf
    result = boxqp.solve_lsq(C, d, lb, ub, ridge=ridge)
    stacked = np.vstack([C, ridge**0.5 * np.eye(n)]), np.r_[d, np.zeros(n)]
    other = lsq_linear(*stacked, (lb, ub), method="bvls", tol=1e-15, max_iter=10_000)
    assert result.status == "optimal"
    assert np.all((lb <= result.x) & (result.x <= ub))
    assert result.objective <= other.cost * (1 + 1e-9)


def test_the_square_of_a_large_matrix_is_formed_only_for_an_answer_that_needs_it(monkeypatch):
    rng, formed, gram = np.random.default_rng(0), [], normal._dense_gram
    monkeypatch.setattr(normal, "_dense_gram", lambda *a: formed.append(1) or gram(*a))
    C = rng.random((400, 300))
    few, many = 2 * C[:, 7] - C.mean(axis=1), rng.random(400)
    solver = boxqp.Solver.lsq(C, few, 0)
    for d, count in (few, 0), (many, 1), (few, 1):
        solver.update(d=d)
        assert solver.solve().x == pytest.approx(nnls(C, d)[0], abs=1e-11)
        assert len(formed) == count
