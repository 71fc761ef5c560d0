"""Condensed and iterative solves with a saddle-point matrix, against a dense solve."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.linalg import quasidefinite
from boxqp.linalg._condensed import CondensedFactor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._deferred import DeferredFactor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._partition import Partition


def scattered(rng, m, n, per_row):
    places = np.repeat(np.arange(m), per_row), rng.integers(n, size=m * per_row)
    return sp.csc_array((rng.normal(size=m * per_row), places), shape=(m, n))


def blocks(kind, rng):
    dense, eye = lambda *shape: rng.normal(size=shape), sp.eye_array
    R = scattered(rng, 200, 200, 2)
    A = {
        "knapsack": dense(1, 200),
        "network": scattered(rng, 200, 50, 2).T,
        "factors": sp.hstack([dense(9, 191), eye(9)]),
        "regression": sp.hstack([dense(95, 10), eye(95), -eye(95)]),
        "mixed": sp.vstack([scattered(rng, 40, 200, 5), dense(5, 200)]),
        "shared": sp.hstack([scattered(rng, 80, 195, 3), dense(80, 5)]),
        "tall": scattered(rng, 900, 200, 2),
    }[kind]
    return R.T @ R if kind == "tall" else sp.diags_array(rng.random(200)), sp.csc_array(A)


def check(factor, K, rng, accuracy):
    size = K.shape[0]
    shift = np.where(np.arange(size) < 200, 1, -1) * 10 ** rng.uniform(-2, 2, size)
    included, rhs = rng.random(size) < 0.9, rng.normal(size=size)
    expected = np.zeros(size)
    M = (K.toarray() + np.diag(shift))[included][:, included]
    expected[included] = np.linalg.solve(M, rhs[included])
    found = factor.solve_once(Matrix.of(K), Deadline(), shift, included, rhs)
    assert np.abs(found - expected).max() <= accuracy * np.abs(expected).max()


def prepared(kind, rng):
    P, A = blocks(kind, rng)
    K = sp.block_array([[P, A.T], [A, None]], format="csc")
    return quasidefinite.prepare_factor(Matrix.of(K), 200, np.ones(K.shape[0]), Deadline(), 10), K


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(quasidefinite, "LEAST_ENTRIES", 0)


@pytest.mark.parametrize(
    "kind", ["knapsack", "network", "factors", "regression", "mixed", "shared", "tall"]
)
def test_only_dense_rows_are_condensed_and_either_factor_takes_any_values(kind):
    rng = np.random.default_rng(0)
    factor, K = prepared(kind, rng)
    assert isinstance(factor, CondensedFactor) == (kind in ("factors", "regression", "mixed"))
    for scale in (1, 3):
        check(factor, scale * K, rng, 1e-10)


def test_a_regression_leaves_only_its_features():
    P, A = blocks("regression", np.random.default_rng(0))
    partition = Partition(Matrix.of(sp.block_array([[P, A.T], [A, None]])), 200)
    assert list(partition.rest) == list(partition.dense) == list(range(10))


@pytest.mark.parametrize("kind", ["network", "mixed", "tall"])
@pytest.mark.parametrize("steps_share", [1e6, 0])
def test_iterative_steps_solve_or_hand_over_to_the_factor(monkeypatch, kind, steps_share):
    monkeypatch.setattr(quasidefinite, "DEAR_STEPS", 0)
    monkeypatch.setattr(quasidefinite, "STEPS_SHARE", steps_share)
    rng = np.random.default_rng(1)
    factor, K = prepared(kind, rng)
    for scale in (1, 3):
        check(factor, scale * K, rng, 1e-7)
    assert isinstance(factor, DeferredFactor) and (factor.direct is None) == (steps_share > 0)


@pytest.mark.parametrize("curved", [False, True])
def test_iterative_steps_end_on_the_active_set_of_a_planted_solution(monkeypatch, curved):
    rng, n, m = np.random.default_rng(2), 600, 150
    R, A = scattered(rng, n, n, 2), scattered(rng, n, m, 2).T
    P = R.T @ R + sp.eye_array(n) if curved else sp.csc_array((n, n))
    x = rng.uniform(1, 2, n) * (rng.random(n) < 0.25)
    q = A.T @ rng.normal(size=m) + (x == 0) * rng.uniform(1, 2, n) - P @ x
    monkeypatch.setattr(quasidefinite, "DEAR_STEPS", 0)
    monkeypatch.setattr(quasidefinite, "STEPS_SHARE", 1e6)
    result = boxqp.solve_qp(P, q, A, A @ x, A @ x, lb=0, method="interior")
    assert result.status == "optimal" and not result.x[x == 0].any()
    assert result.objective == pytest.approx(x @ (P @ x) / 2 + q @ x, rel=1e-9)
