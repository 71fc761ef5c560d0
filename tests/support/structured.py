"""Mid-sized nonconvex problems with the structure of applications, as arguments of `solve_qp`."""

import numpy as np
import scipy.sparse as sp


def sparse_rows(rng, m, n, per_row):
    places = np.repeat(np.arange(m), per_row), rng.integers(0, n, m * per_row)
    return sp.csr_array((rng.standard_normal(m * per_row), places), shape=(m, n))


def random_sparse(seed, n, equalities, inequalities):
    rng = np.random.default_rng(seed)
    A = sparse_rows(rng, equalities + inequalities, n, 4)
    b = A @ rng.random(n)
    half, q = sparse_rows(rng, n, n, 2), rng.standard_normal(n)
    l = np.r_[b[:equalities], np.full(inequalities, -np.inf)]
    u = b + np.r_[np.zeros(equalities), rng.random(inequalities)]
    return dict(P=half + half.T, q=q, A=A, l=l, u=u, lb=np.zeros(n), ub=np.ones(n))


def on_simplex(seed, n):
    half = sparse_rows(np.random.default_rng(seed), n, n, 5)
    return dict(P=half + half.T, q=np.zeros(n), A=np.ones((1, n)), l=1.0, u=1.0, lb=0.0, ub=None)


def assignment(P, k):
    """Over the doubly stochastic matrices of order k, whose vertices are highly degenerate."""
    ones, identity = np.ones((1, k)), sp.eye_array(k)
    A = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)])
    return dict(P=P, q=np.zeros(k * k), A=A, l=1.0, u=1.0, lb=0.0, ub=None)


def graph(seed, n, per_row):
    half = sp.triu(sparse_rows(np.random.default_rng(seed), n, n, 2 * per_row) != 0, 1)
    return sp.csr_array(half + half.T, dtype=float)
