"""Seeded random problems, as dictionaries of the arguments of `solve_qp`."""

import numpy as np

CURVATURES = ("definite", "singular", "linear", "indefinite")


def integer_hessian(rng, n, curvature):
    if curvature == "linear":
        return np.zeros((n, n))
    if curvature == "indefinite":
        upper = np.triu(rng.integers(-2, 3, (n, n)) * (rng.random((n, n)) < rng.choice([0.4, 1])))
        return (upper + np.triu(upper, 1).T).astype(float)
    root = rng.integers(-2, 3, (n if curvature == "definite" else rng.integers(n), n))
    return root.T @ root + np.eye(n) * (curvature == "definite")


def _limits_around(rng, value, absent):
    lower = value - rng.choice([0, 0, 1, 2], len(value))
    upper = value + rng.choice([0, 1, 1, 2], len(value))
    lower = np.where(rng.random(len(value)) < absent, -np.inf, lower)
    return lower, np.where(rng.random(len(value)) < absent, np.inf, upper)


def integer_problem(rng, curvature, most_variables=6, most_rows=4):
    """Small integers, so that ties, dependent rows and degenerate vertices are common.

    Some are infeasible, and some unbounded.
    """
    n, m = rng.integers(1, most_variables + 1), rng.integers(most_rows + 1)
    A = (rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < rng.choice([0.6, 1]))).astype(float)
    if m > 1 and rng.random() < 0.3:
        A[-1] = rng.integers(-1, 2, m - 1) @ A[:-1]
    centre = rng.integers(-1, 2, n) * rng.integers(2)
    shift = rng.integers(-2, 3, m) * (rng.random() < 0.25)
    l, u = _limits_around(rng, A @ centre + shift, 0.4)
    lb, ub = _limits_around(rng, centre, rng.choice([0, 0.2, 0.6]))
    P = integer_hessian(rng, n, curvature)
    q = rng.integers(-3, 4, n) * (rng.random(n) < rng.choice([0, 0.5, 1, 1])).astype(float)
    return dict(P=P, q=q, A=A, l=l, u=u, lb=lb, ub=ub)


def real_problem(rng, n, m, curvature):
    """Dense, feasible and bounded, with about a tenth of its rows equalities."""
    root = rng.normal(size=({"singular": n // 2, "linear": 0}.get(curvature, n), n))
    P = (root + root.T if curvature == "indefinite" else root.T @ root / np.sqrt(n)) / np.sqrt(n)
    P += 0.1 * np.eye(n) * (curvature == "definite")
    A, centre = rng.normal(size=(m, n)), rng.uniform(-0.5, 0.5, n)
    below, above = rng.random((2, m)) * (rng.random(m) > 0.1)
    l, u = A @ centre - below, A @ centre + above
    return dict(P=P, q=rng.normal(size=n), A=A, l=l, u=u, lb=-np.ones(n), ub=np.ones(n))


def rescaled(rng, data, decades):
    """The same problem in other units, with the same optimum. Returns it and x / its x."""
    columns = 2.0 ** np.round(rng.uniform(-1, 1, len(data["q"])) * decades * np.log2(10))
    rows = 2.0 ** np.round(rng.uniform(-1, 1, len(data["l"])) * decades * np.log2(10))
    return dict(
        P=columns[:, None] * data["P"] * columns,
        q=data["q"] * columns,
        A=rows[:, None] * data["A"] * columns,
        l=data["l"] * rows,
        u=data["u"] * rows,
        lb=data["lb"] / columns,
        ub=data["ub"] / columns,
    ), columns
