"""Optimality conditions and certificates, recomputed without any of boxqp's code."""

import numpy as np
import scipy.sparse as sp


def complete(P, q, A=None, l=None, u=None, lb=None, ub=None, *, sparse=True):
    """The arguments of `solve_qp` with nothing left out."""
    q = np.asarray(q, dtype=float)
    n = len(q)
    if sparse or not type(P) is type(A) is np.ndarray:  # small arrays are much faster as they are
        P = sp.csr_array((n, n) if P is None else P, dtype=float)
        A = sp.csr_array((0, n) if A is None else A, dtype=float)

    def limits(value, size, absent):
        value = np.full(size, absent if value is None else value, dtype=float)
        return np.where(np.abs(value) >= 1e20, absent, value)

    m = A.shape[0]
    rows = limits(l, m, -np.inf), limits(u, m, np.inf)
    return P, q, A, *rows, limits(lb, n, -np.inf), limits(ub, n, np.inf)


def assert_feasible(x, tol=1e-8, **data):
    _, _, A, l, u, lb, ub = complete(**data, sparse=False)
    value, size = np.r_[A @ x, x], np.maximum(1, np.r_[abs(A) @ abs(x), abs(x)])
    assert np.all(np.r_[l, lb] - value <= tol * size)
    assert np.all(value - np.r_[u, ub] <= tol * size)


def assert_first_order(result, tol=1e-8, **data):
    P, q, A, l, u, lb, ub = complete(**data, sparse=False)
    x, y, z = result.x, result.y, result.z
    assert_feasible(x, tol, **data)
    scale = np.abs(np.r_[1, P @ x, q]).max()
    assert np.abs(P @ x + q + A.T @ y + z).max(initial=0) <= tol * scale
    multiplier = np.r_[y, z]
    used = multiplier != 0
    slack = (np.r_[A @ x, x] - np.where(multiplier > 0, np.r_[u, ub], np.r_[l, lb]))[used]
    assert np.abs(multiplier[used]) @ np.abs(slack) <= tol * max(1, abs(x @ (P @ x)), abs(q @ x))


def assert_infeasible(result, **data):
    _, _, A, l, u, lb, ub = complete(**data, sparse=False)
    assert result.status == "infeasible"
    if result.certificate.crossed:
        kind, i = result.certificate.crossed
        assert lb[i] > ub[i] if kind == "bound" else l[i] > u[i]
        return
    y, z = result.certificate.y, result.certificate.z
    assert np.all(np.abs(A.T @ y + z) <= 1e-9 * (abs(A.T) @ abs(y)))
    multiplier = np.r_[y, z]
    used = multiplier != 0
    assert multiplier[used] @ np.where(multiplier > 0, np.r_[u, ub], np.r_[l, lb])[used] < 0


def assert_unbounded(result, **data):
    P, q, A, l, u, lb, ub = complete(**data, sparse=False)
    assert result.status == "unbounded"
    x, ray = result.x, result.certificate.ray
    assert_feasible(x, **data)
    rate, rounding = np.r_[A @ ray, ray], 1e-9 * np.r_[abs(A) @ abs(ray), abs(ray)]
    assert np.all((rate <= rounding) | np.isinf(np.r_[u, ub]))
    assert np.all((rate >= -rounding) | np.isinf(np.r_[l, lb]))
    curvature, rounding = ray @ (P @ ray), 1e-14 * abs(ray) @ (abs(P) @ abs(ray))
    assert curvature < -rounding or (curvature <= rounding and (P @ x + q) @ ray < 0)
