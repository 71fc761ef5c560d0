"""Programs whose rows are linear equations, given with their Hessians."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, minimize

import boxqp


def wells(force):
    return {
        "fun": lambda x: ((x**2 - 1) ** 2).sum() + force @ x,
        "jac": lambda x: 4 * x * (x**2 - 1) + force,
        "hess": lambda x: sp.diags_array(12 * x**2 - 4),
    }


def sums(n):
    return sp.kron(sp.eye_array(n // 4), np.ones((1, 4)), format="csr")


def assert_local_minimum(result, functions, A, b):
    x = result.x
    assert result.success and "second-order necessary" in result.message
    assert np.abs(A @ x - b).max() <= 1e-8
    assert np.abs(functions["jac"](x) + A.T @ result.v[0] + result.z).max() <= 1e-7
    free = result.z == 0
    Z = scipy.linalg.null_space(A.toarray()[:, free])
    assert np.linalg.eigvalsh(Z.T @ functions["hess"](x).toarray()[free][:, free] @ Z)[0] > 0


@pytest.mark.parametrize("repeats", [1, 2], ids=["full_rank", "duplicate_rows"])
def test_large_nonconvex_program(repeats):
    rng = np.random.default_rng(0)
    functions, A = wells(rng.normal(size=480)), sp.vstack([sums(480)] * repeats, format="csr")
    rows = LinearConstraint(A, 2, 2)
    result = minimize(x0=rng.normal(size=480), method=boxqp.sqp, constraints=rows, **functions)
    assert_local_minimum(result, functions, A, 2)


def test_a_start_at_a_maximum_is_left():
    functions, A = wells(np.zeros(480)), sums(480)
    rows = LinearConstraint(A, 0, 0)
    result = minimize(x0=np.zeros(480), method=boxqp.sqp, constraints=rows, **functions)
    assert_local_minimum(result, functions, A, 0)
    assert result.fun == pytest.approx(0, abs=1e-12)


def test_a_bound_in_the_way_is_reached_exactly():
    """The entropy's minimum has x proportional to exp(-cost), but for the capped entry."""
    cost, cap = np.array([0.0, 1, 2, 3]), 0.6

    def entropy(x):
        assert (x >= 1e-9).all() and (x <= cap).all()
        return x @ (np.log(x) + cost)

    result = minimize(
        entropy,
        np.full(4, 0.25),
        method=boxqp.sqp,
        jac=lambda x: np.log(x) + 1 + cost,
        hess=lambda x: np.diag(1 / x),
        bounds=[(1e-9, cap)] * 4,
        constraints=LinearConstraint(np.ones(4), 1, 1),
    )
    shares = np.exp(-cost[1:])
    assert result.success and result.x[0] == cap
    assert result.x[1:] == pytest.approx((1 - cap) * shares / shares.sum(), abs=1e-8)


def test_barrier_steps_count_towards_maxiter():
    rng = np.random.default_rng(0)
    result = minimize(
        x0=rng.normal(size=480),
        method=boxqp.sqp,
        constraints=LinearConstraint(sums(480), 2, 2),
        options={"maxiter": 3},
        **wells(rng.normal(size=480)),
    )
    assert (result.status, result.nit) == (1, 3)
