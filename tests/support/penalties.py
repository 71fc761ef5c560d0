"""Small degenerate problems, and the slack formulation of their penalized form."""

import numpy as np
from scipy.optimize import linprog

from tests.support.random_problems import integer_problem


def random_problem(seed, curvature):
    return integer_problem(np.random.default_rng(seed), curvature, 10, 10)


def violation(x, A, l, u, **_):
    return np.maximum(0, np.maximum(l - A @ x, A @ x - u))


def with_slacks(P, q, A, l, u, lb, ub, rho):
    """The arguments of `solve_qp` for the same problem, with two slacks for each soft row."""
    rho = np.broadcast_to(rho, len(l))
    soft = np.isfinite(rho)
    columns, k = np.eye(len(l))[:, soft], 2 * np.count_nonzero(soft)
    return dict(
        P=np.pad(P, (0, k)),
        q=np.r_[q, rho[soft], rho[soft]],
        A=np.c_[A, columns, -columns],
        l=l,
        u=u,
        lb=np.r_[lb, np.zeros(k)],
        ub=np.r_[ub, np.full(k, np.inf)],
    )


def least_violation(P, q, **constraints):
    """The least sum of violations within the bounds, by SciPy's linear programming."""
    data = with_slacks(P, 0 * q, **constraints, rho=1.0)
    rows, limits = np.r_[data["A"], -data["A"]], np.r_[data["u"], -data["l"]]
    finite = np.isfinite(limits)
    bounds = np.c_[data["lb"], data["ub"]]
    return linprog(data["q"], rows[finite], limits[finite], bounds=bounds).fun
