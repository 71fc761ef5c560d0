"""Small nonlinear programs with known answers, and a check of the KKT conditions."""

from dataclasses import dataclass

import casadi
import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

import boxqp

INF = np.inf
MODES = "exact", "objective_hessian", "gradients", "values"


@dataclass
class Case:
    """`objective` and `rows` take a list of symbols; a row is (lower, expression, upper)."""

    objective: object
    rows: object
    x0: list
    optimum: float | None = None
    lb: object = -INF
    ub: object = INF

    def __post_init__(self):
        x = casadi.SX.sym("x", len(self.x0))
        f, rows = casadi.SX(self.objective(*x.nz)), self.rows(*x.nz)
        self.l, self.u = (np.array([row[k] for row in rows], dtype=float) for k in (0, 2))
        c, y = casadi.SX(casadi.vertcat(*(row[1] for row in rows))), casadi.SX.sym("y", len(rows))

        def compiled(output, *inputs, flat=False):
            function = casadi.Function("f", list(inputs), [output])
            return lambda *v: function(*v).full().ravel() if flat else function(*v).full()

        self.f, self.c = compiled(f, x, flat=True), compiled(c, x, flat=True)
        self.g = compiled(casadi.gradient(f, x), x, flat=True)
        self.J, self.H = compiled(casadi.jacobian(c, x), x), compiled(casadi.hessian(f, x)[0], x)
        self.row_hessian = compiled(casadi.hessian(casadi.dot(y, c), x)[0], x, y) if rows else None

    def solve(self, mode="exact", x0=None, **keywords):
        def guarded(function):
            def call(x, *rest):
                assert (x >= self.lb).all() and (x <= self.ub).all(), "called outside the bounds"
                return function(x, *rest)

            return call

        level = MODES.index(mode)
        rows = NonlinearConstraint(
            guarded(self.c),
            self.l,
            self.u,
            guarded(self.J) if level < 3 else "2-point",
            guarded(self.row_hessian) if level < 1 else None,
        )
        return minimize(
            guarded(self.f),
            self.x0 if x0 is None else x0,
            method=boxqp.sqp,
            jac=guarded(self.g) if level < 3 else None,
            hess=guarded(self.H) if level < 2 else None,
            bounds=Bounds(self.lb, self.ub),
            constraints=[rows] if len(self.l) else [],
            **keywords,
        )

    def assert_kkt(self, result, tol):
        assert result.success, result.message
        x, y = result.x, np.concatenate([[], *result.v])
        value, multiplier = np.r_[self.c(x), x], np.r_[y, result.z]
        lower = np.r_[self.l, np.broadcast_to(self.lb, x.shape)]
        upper = np.r_[self.u, np.broadcast_to(self.ub, x.shape)]
        assert (value >= lower - tol).all() and (value <= upper + tol).all()
        size = np.maximum(1, np.r_[np.abs(self.J(x)) @ np.abs(x), np.abs(x)])
        slack = np.where(multiplier > 0, upper - value, value - lower)
        assert (slack <= tol * size)[multiplier != 0].all()
        gradient = self.g(x) + self.J(x).T @ y + result.z
        assert np.abs(gradient).max() <= tol * max(1, np.abs(self.g(x)).max())


def no_rows(*x):
    return []


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


# The optima are those published by Hock and Schittkowski (1981).
HOCK_SCHITTKOWSKI = {
    1: Case(rosenbrock, no_rows, [-2, 1], 0, lb=[-INF, -1.5]),
    6: Case(lambda a, b: (1 - a) ** 2, lambda a, b: [(0, 10 * (b - a**2), 0)], [-1.2, 1], 0),
    7: Case(
        lambda a, b: casadi.log(1 + a**2) - b,
        lambda a, b: [(4, (1 + a**2) ** 2 + b**2, 4)],
        [2, 2],
        -(3**0.5),
    ),
    10: Case(
        lambda a, b: a - b, lambda a, b: [(-INF, 3 * a**2 - 2 * a * b + b**2, 1)], [-10, 10], -1
    ),
    15: Case(
        rosenbrock,
        lambda a, b: [(1, a * b, INF), (0, a + b**2, INF)],
        [0.4, 1],
        306.5,
        ub=[0.5, INF],
    ),
    39: Case(
        lambda a, b, c, d: -a,
        lambda a, b, c, d: [(0, b - a**3 - c**2, 0), (0, a**2 - b - d**2, 0)],
        [2, 2, 2, 2],
        -1,
    ),
    64: Case(
        lambda a, b, c: 5 * a + 5e4 / a + 20 * b + 7.2e4 / b + 10 * c + 1.44e5 / c,
        lambda a, b, c: [(-INF, 4 / a + 32 / b + 120 / c, 1)],
        [1, 1, 1],
        6299.842428,
        lb=1e-5,
    ),
    71: Case(
        lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [(25, a * b * c * d, INF), (40, a**2 + b**2 + c**2 + d**2, 40)],
        [1, 5, 5, 1],
        17.0140173,
        lb=1,
        ub=5,
    ),
    78: Case(
        lambda a, b, c, d, e: a * b * c * d * e,
        lambda a, b, c, d, e: [
            (10, a**2 + b**2 + c**2 + d**2 + e**2, 10),
            (0, b * c - 5 * d * e, 0),
            (-1, a**3 + b**3, -1),
        ],
        [-2, 1.5, 2, -1, -1],
        -2.91970041,
    ),
}
