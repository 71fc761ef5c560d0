"""Judge an answer to a small problem with integer matrices by trying every active set."""

import numpy as np
import pytest
import scipy.sparse as sp

from tests.support.conditions import (
    assert_first_order,
    assert_infeasible,
    assert_unbounded,
    complete,
)


def _dense(data):
    P, q, A, *limits = complete(**data, sparse=False)
    return (P.toarray(), q, A.toarray(), *limits) if sp.issparse(P) else (P, q, A, *limits)


def lowest_stationary_value(P, q, A, l, u, lb, ub):
    """The least objective among the feasible stationary points of all faces; inf if none.

    This is the global minimum if there is one.
    """
    n, m = len(q), len(l)
    lower, upper = np.r_[lb, l], np.r_[ub, u]
    choices = []
    for c in range(n + m):
        limits = {limit for limit in (lower[c], upper[c]) if np.isfinite(limit)}
        # A whole line of minima has a point at which some unbounded variable is zero.
        choices.append([np.nan, *(limits or ([0.0] if c < n else []))])
    targets = np.stack(np.meshgrid(*choices, indexing="ij"), axis=-1).reshape(-1, n + m)
    targets = targets[np.isfinite(targets).sum(axis=1) <= n]
    held = np.isfinite(targets)

    normals = np.vstack([np.eye(n), A])
    if_held = np.hstack([normals, np.zeros((n + m, m))])
    if_free = np.block([[P, A.T], [np.zeros((m, n)), np.eye(m)]])
    systems = np.where(held[:, :, None], if_held, if_free)
    sides = np.where(held, targets, np.r_[-q, np.zeros(m)])
    regular = np.abs(np.linalg.det(systems)) > 0.5
    systems, sides = systems[regular], sides[regular, :, None]
    solutions = np.linalg.solve(systems, sides)
    for slack in (1e-4, 1e-9):  # large multipliers blur x until it is refined
        values = solutions[:, :n, 0] @ normals.T
        kept = np.all((values >= lower - slack) & (values <= upper + slack), axis=1)
        systems, sides, solutions = systems[kept], sides[kept], solutions[kept]
        solutions += np.linalg.solve(systems, sides - systems @ solutions)
    x = solutions[:, :n, 0]
    return (((x @ P) / 2 + q) * x).sum(axis=1).min(initial=np.inf)


def is_local_minimum(x, radius=1e-4, **data):
    """Whether x is the global minimum within a small box around it."""
    P, q, A, l, u, lb, ub = _dense(data)

    def limits(value, lower, upper, otherwise):
        return (
            np.where(value - lower < 1e-8, 0.0, -otherwise),
            np.where(upper - value < 1e-8, 0.0, otherwise),
        )

    rows, bounds = limits(A @ x, l, u, np.inf), limits(x, lb, ub, 1.0)
    return lowest_stationary_value(P, (P @ x + q) / radius, A, *rows, *bounds) > -1e-5


def assert_confirmed(result, **data):
    """Fail unless the status is a verified one and all that it claims is true."""
    if result.status == "infeasible":
        assert_infeasible(result, **data)
        assert lowest_stationary_value(*_dense({**data, "P": np.eye(len(result.x))})) == np.inf
    elif result.status == "unbounded":
        assert_unbounded(result, **data)
    else:
        assert result.success, result
        assert_first_order(result, **data)
        if result.status == "optimal":
            lowest = lowest_stationary_value(*_dense(data))
            assert result.objective == pytest.approx(lowest, rel=1e-8, abs=1e-8)
        elif result.status == "locally_optimal":
            assert is_local_minimum(result.x, **data)
