"""Least-squares and l1-penalty problems: their name, methods, solve and judge."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp

import boxqp
from tests.fuzz.families import redundant
from tests.support.conditions import assert_first_order, assert_infeasible


def least_squares(seed):
    rng = np.random.default_rng(seed)
    data = redundant(rng)
    units = 2.0 ** rng.integers(-13, 14, len(data["q"])) if rng.random() < 0.3 else 1.0
    C, lb, ub = data["A"] * units, data["lb"] / units, data["ub"] / units
    d = rng.integers(-3, 4, len(C)).astype(float)

    def judge(result, earlier):
        assert result.status not in ("infeasible", "unbounded")
        if result.success:
            assert_first_order(result, P=C.T @ C, q=-C.T @ d, A=C[:0], lb=lb, ub=ub)
            for other in earlier:
                assert not other.success or abs(result.objective - other.objective) < 1e-6

    solve = partial(boxqp.solve_lsq, sp.csr_array(C) if rng.random() < 0.5 else C, d, lb, ub)
    return "least_squares", ["auto", "block_pivot", "interior"], solve, judge


def penalized(seed):
    """Judged as the QP in which each soft row has two slack variables."""
    rng = np.random.default_rng(seed)
    data = redundant(rng)
    A, l, u = data["A"], data["l"] + 1, data["u"] + 1
    rho = rng.choice([0, 0.5, 2, 1e3, np.inf], len(l))
    soft = np.isfinite(rho)
    slack, price = np.eye(len(l))[:, soft], np.tile(rho[soft], 2)
    slack_form = {
        "P": np.pad(data["P"], (0, len(price))),
        "q": np.r_[data["q"], price],
        "A": np.hstack([A, slack, -slack]),
        "l": l,
        "u": u,
        "lb": np.r_[data["lb"], 0 * price],
        "ub": np.r_[data["ub"], np.inf + price],
    }

    def judge(result, earlier):
        for other in earlier:
            statuses = {str(result.status), str(other.status)}
            assert statuses not in ({"optimal", "unbounded"}, {"optimal", "infeasible"})
            if statuses == {"optimal"}:
                assert abs(result.objective - other.objective) <= 1e-6 * (1 + abs(other.objective))
        if result.status == "infeasible":
            assert not result.certificate.y[soft].any()
            assert_infeasible(result, **{**data, "l": l, "u": u})
        elif result.status == "unbounded":
            ray = result.certificate.ray

            def objective(x):
                violation = np.maximum(0, np.maximum(l - A @ x, A @ x - u))
                assert violation[~soft].max(initial=0) <= 1e-8 * (1 + abs(x).sum())
                return x @ data["P"] @ x / 2 + data["q"] @ x + rho[soft] @ violation[soft]

            assert objective(result.x + 2e6 * ray) < objective(result.x + 1e6 * ray)
        elif result.success:
            x, y = result.x, result.y[soft]
            slacks = np.maximum(0, np.r_[(l - A @ x)[soft], (A @ x - u)[soft]])
            z = np.r_[result.z, -price - np.r_[y, -y]]
            assert_first_order(SimpleNamespace(x=np.r_[x, slacks], y=result.y, z=z), **slack_form)

    solve = partial(boxqp.solve_l1qp, **{**data, "l": l, "u": u}, rho=rho)
    convex = np.linalg.eigvalsh(data["P"]).min(initial=0) > -1e-12
    return "penalized", ["auto", "working_set"] + ["interior"] * bool(convex), solve, judge
