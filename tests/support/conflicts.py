"""Planted conflicts, and HiGHS's word on whether a certificate is irreducible."""

import highspy
import numpy as np
import scipy.sparse as sp

from tests.support.conditions import assert_infeasible, complete
from tests.support.random_problems import rescaled

METHODS = ("auto", "interior", "working_set", "dense")


def planted_conflict(seed):
    """A feasible problem, and one to three rows that each contradict a sum of its limits.

    Returns the problem in its own units and in odd ones, where the same limits conflict.
    """
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 80, 2)
    entries = rng.integers(-3, 4, (m, n)) if seed % 2 else rng.normal(size=(m, n)).round(2)
    A = entries * (rng.random((m, n)) < rng.uniform(2, 6) / n)
    centre = rng.integers(-3, 4, n)
    value = np.r_[A @ centre, centre]
    lower, upper = (value + side * rng.choice([0, 1, 2, np.inf], m + n) for side in (-1, 1))
    rows, limits = [], []
    for _ in range(rng.integers(1, 4)):
        weights = rng.choice([-2, -1, 1, 2], m + n) * (rng.random(m + n) < rng.uniform(0.03, 0.4))
        limit = np.where(weights > 0, upper, lower)
        weights, limit = weights * np.isfinite(limit), np.where(np.isfinite(limit), limit, 0)
        rows.append((weights[:m] @ A + weights[m:]).round(2))
        limits.append(weights @ limit + rng.choice([0.1, 1, 5]))
    root = rng.normal(size=(rng.choice([0, 0, n // 2, n]), n))
    data = dict(
        P=root.T @ root,
        q=rng.normal(size=n),
        A=np.vstack([A, *rows]),
        l=np.r_[lower[:m], limits],
        u=np.r_[upper[:m], np.full(len(rows), np.inf)],
        lb=lower[m:],
        ub=upper[m:],
    )
    return data, rescaled(rng, data, rng.choice([0, 0, 3]))[0]


def _status(rows, lower, upper):
    lp, n = highspy.HighsLp(), rows.shape[1]
    lp.num_row_, lp.num_col_, lp.col_cost_ = len(lower), n, np.zeros(n)
    lp.col_lower_, lp.col_upper_ = np.full(n, -np.inf), np.full(n, np.inf)
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = rows.indptr, rows.indices
    lp.a_matrix_.value_ = rows.data
    peer = highspy.Highs()
    peer.setOptionValue("output_flag", False)
    peer.passModel(lp)
    peer.run()
    return peer.getModelStatus().name


def assert_irreducible(certificate, **data):
    """The named sides cannot all hold, and without any one of them the others can."""
    _, q, A, l, u, lb, ub = complete(**data)
    multipliers = np.r_[certificate.y, certificate.z]
    named = np.flatnonzero(multipliers)
    rows = sp.vstack([A, sp.eye_array(len(q))], format="csr")[named].tocsc()
    lower = np.where(multipliers[named] < 0, np.r_[l, lb][named], -np.inf)
    upper = np.where(multipliers[named] > 0, np.r_[u, ub][named], np.inf)
    assert _status(rows, lower, upper) == "kInfeasible", "the limits do not conflict"
    for left_out in np.eye(len(named), dtype=bool):
        limits = np.where(left_out, -np.inf, lower), np.where(left_out, np.inf, upper)
        assert _status(rows, *limits) == "kOptimal", f"limit {named[left_out]} is needless"


def exact_rank(matrix, prime=2**31 - 1):
    """By elimination modulo a prime, which can only understate it."""
    ratios = [float(entry).as_integer_ratio() for entry in matrix.ravel()]
    rows = np.reshape([a * pow(b, -1, prime) % prime for a, b in ratios], matrix.shape)
    rank = 0
    for k, row in enumerate(rows):
        if row.any():
            j, rank = np.flatnonzero(row)[0], rank + 1
            unit = row * pow(int(row[j]), -1, prime) % prime
            rows[k + 1 :] = (rows[k + 1 :] - np.outer(rows[k + 1 :, j], unit)) % prime
    return rank


def check_planted(solve_qp, seed):
    data, posed = planted_conflict(seed)
    result = solve_qp(**posed, method=METHODS[seed // 2 % len(METHODS)])
    assert_infeasible(result, **posed)
    assert_irreducible(result.certificate, **data)
