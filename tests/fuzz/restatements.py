"""Restate a problem in other units, about another origin, or with parts that play no role.

The answer is mapped back and judged on the plain problem, whose numbers are all near 1, by
absolute errors. So the check shares nothing with the verifier's relative tests.
"""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import boxqp
from tests.fuzz.families import degenerate, larger, redundant
from tests.support.enumeration import is_local_minimum
from tests.support.random_problems import CURVATURES, real_problem

ERROR = 1e-5
SUCCESSES = ("optimal", "locally_optimal", "stationary")


@dataclass
class Restatement:
    """x = columns * (its x) - shift, with rows and objective multiplied, and the extras added."""

    columns: np.ndarray
    shift: np.ndarray
    rows: np.ndarray
    weight: float = 1.0
    far: float = np.inf
    price: float = 0.0
    kinds: list = field(default_factory=list)

    def apply(self, P, q, A, l, u, lb, ub, rho=None):
        c, s, r, w = self.columns, self.shift, self.rows, self.weight
        lb, ub = np.maximum(lb, -self.far), np.minimum(ub, self.far)
        data = dict(
            P=w * c[:, None] * P * c, q=w * c * (q - P @ s), A=r[:, None] * A * c,
            l=r * (l + A @ s), u=r * (u + A @ s), lb=(lb + s) / c, ub=(ub + s) / c,
        )  # fmt: skip
        if self.price:  # one more variable, which could relax the last row
            column = np.zeros((len(l), 1))
            column[-1:, 0] = r[-1:]
            data.update(
                P=np.pad(data["P"], (0, 1)), q=np.r_[data["q"], w * self.price],
                A=np.hstack([data["A"], column]),
                lb=np.r_[data["lb"], 0], ub=np.r_[data["ub"], np.inf],
            )  # fmt: skip
        return data if rho is None else {**data, "rho": w * rho / r}

    def point(self, x):
        return self.columns * x[: len(self.columns)] - self.shift

    def answer(self, result):
        z = result.z[: len(self.columns)] / self.columns / self.weight
        return SimpleNamespace(x=self.point(result.x), y=result.y * self.rows / self.weight, z=z)


def draw_restatement(rng, n, m, may_bound, may_relax):
    """One to three changes at once."""
    change = Restatement(np.ones(n), np.zeros(n), np.ones(m))
    kinds = ["shift", "columns", "rows", "weight"] + ["far"] * int(may_bound)
    kinds += ["price"] * may_relax
    kinds = list(rng.choice(kinds, rng.integers(1, 4), replace=False))
    choices = {
        "shift": 2.0 ** rng.choice([10, 17, 20]) * rng.integers(1, 3, n),
        "columns": 2.0 ** (rng.choice([-20, 20]) * rng.integers(rng.integers(2), 2, n)),
        "rows": 2.0 ** (rng.choice([-30, 30]) * rng.integers(rng.integers(2), 2, m)),
        "weight": 2.0 ** rng.choice([-30, 30]),
        "far": 2.0 ** rng.choice([20, 40]),
        "price": 2.0**30,
    }
    return replace(change, kinds=kinds, **{kind: choices[kind] for kind in kinds})


def not_whole(rng):
    """Real data, which a shift rounds."""
    return real_problem(rng, rng.integers(2, 25), rng.integers(12), rng.choice(CURVATURES))


def draw(seed):
    """A plain problem, its answer, a restatement, and the restated problem."""
    rng = np.random.default_rng([seed, 14])
    data = (degenerate, redundant, larger, not_whole)[seed % 4](rng)
    if seed % 5 == 0:
        data["rho"] = rng.choice([0.5, 2, 30, np.inf], len(data["l"]))
    plain = solve(data)
    definite = np.linalg.eigvalsh(data["P"]).min() > 1e-6
    change = draw_restatement(
        rng, len(data["q"]), len(data["l"]), definite or plain.status == "infeasible",
        plain.status == "optimal",
    )  # fmt: skip
    given = change.apply(**data)
    if rng.random() < 0.5:
        given.update(P=sp.csc_array(given["P"]), A=sp.csc_array(given["A"]))
    return data, plain, change, given


def solve(data, **settings):
    return (boxqp.solve_l1qp if "rho" in data else boxqp.solve_qp)(**data, **settings)


def violations(x, A, l, u, **_):
    return np.maximum(0, np.maximum(l - A @ x, A @ x - u))


def objective(x, P, q, rho=np.inf, **data):
    weights = np.where(np.isfinite(rho), rho, 0)
    return x @ P @ x / 2 + q @ x + np.sum(weights * violations(x, **data))


def assert_feasible(x, lb, ub, rho=np.inf, **data):
    assert np.all((violations(x, **data) <= ERROR) | np.isfinite(rho))
    assert np.all((lb - ERROR <= x) & (x <= ub + ERROR))


def assert_stationary(answer, P, q, A, l, u, lb, ub, rho=np.inf):
    x, y, z = answer.x, answer.y, answer.z
    # Multipliers need not be unique, and large ones cancel only so far.
    allowed = ERROR * (1 + np.abs(q).max()) + 1e-12 * (np.abs(y) @ np.abs(A))
    assert np.all(np.abs(P @ x + q + A.T @ y + z) <= allowed)
    force, value = np.r_[y, z], np.r_[A @ x, x]
    room = np.where(force > 0, np.r_[u, ub] - value, value - np.r_[l, lb])
    assert np.all((np.abs(force) <= ERROR) | (room <= ERROR))
    outside = violations(x, A, l, u) > ERROR
    assert np.allclose(np.abs(y[outside]), (rho + np.zeros(len(y)))[outside])


def check_status(status, x, data, plain):
    """Raise if the status, with the plain problem's point x, contradicts the plain answer."""
    if "infeasible" in (status, plain.status) and status in (*SUCCESSES, "infeasible", "unbounded"):
        assert status == plain.status
    if "optimal" in (status, plain.status):
        assert "unbounded" not in (status, plain.status)
    if status in SUCCESSES:
        assert_feasible(x, **data)
    if status in SUCCESSES and "optimal" in (status, plain.status):
        lowest = objective(plain.x, **data)
        assert abs(objective(x, **data) - lowest) <= 10 * ERROR * (1 + abs(lowest))


def restated(seed):
    """The name, methods, solve and judge, as in `other_forms`."""
    data, plain, change, given = draw(seed)

    def solve_by(method, **settings):
        if method == "watched":  # a callback keeps a small problem off the one-call path
            return solve(given, callback=lambda iterate: None, **settings)
        return solve(given, method=method, **settings)

    def judge(result, earlier):
        answer = change.answer(result)
        check_status(result.status, answer.x, data, plain)
        if result.success:
            assert_stationary(answer, **data)
        small = len(answer.x) <= 4 and "rho" not in data and "shift" not in change.kinds
        if result.status == "locally_optimal" and small and len(data["l"]) <= 3:
            assert is_local_minimum(answer.x, **data)
        if len(earlier) == 1:
            assert result.status == earlier[0].status

    methods = ["auto", "watched", "working_set"]
    return f"restated({', '.join(change.kinds)})", methods, solve_by, judge


def restated_fit(seed):
    rng = np.random.default_rng([seed, 15])
    n = rng.integers(1, 12)
    C = rng.normal(size=(n + rng.integers(12), n)) * (rng.random() < 0.5 or rng.random(n) < 0.8)
    d, lb = rng.normal(size=len(C)), rng.choice([-np.inf, -0.5, 0], n)
    ub = rng.choice([np.inf, 0.5], n)
    lowest = lsq_linear(C, d, (lb, ub), method="bvls", tol=1e-14).cost
    change = draw_restatement(rng, n, 0, np.linalg.matrix_rank(C) == n, False)
    c, s, w = change.columns, change.shift, change.weight
    given = w * C * c, w * (d + C @ s), (np.maximum(lb, -change.far) + s) / c, (ub + s) / c

    def judge(result, earlier):
        assert result.status not in ("infeasible", "unbounded")
        if result.success:
            assert np.sum((C @ change.point(result.x) - d) ** 2) / 2 <= lowest + ERROR

    def solve_by(**settings):
        return boxqp.solve_lsq(*given, **settings)

    return f"restated fit({', '.join(change.kinds)})", ["auto", "interior"], solve_by, judge
