"""Time SQP with barrier steps and with subproblems, on sparse programs with linear equations.

Every four neighbours sum to 2. Times are processor times.
"""

import argparse
import time
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, minimize, rosen, rosen_der

import boxqp
from boxqp.nonlinear import local


def chain(n, potential, slope, curvature):
    """Masses joined by springs, each in the same potential and under a random force."""
    differences = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    springs, force = differences.T @ differences, np.random.default_rng(0).normal(size=n)
    return {
        "fun": lambda x: x @ (springs @ x) / 2 + potential(x).sum() + force @ x,
        "jac": lambda x: springs @ x + slope(x) + force,
        "hess": lambda x: springs + sp.diags_array(curvature(x)),
    }


def rosenbrock_hessian(x):
    diagonal = np.r_[1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0] + np.r_[0, np.full(len(x) - 1, 200)]
    return sp.diags_array([-400 * x[:-1], diagonal, -400 * x[:-1]], offsets=[-1, 0, 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=2500, help="of four variables")
    n = 4 * parser.parse_args().groups
    rows = LinearConstraint(sp.kron(sp.eye_array(n // 4), np.ones((1, 4)), format="csr"), 2, 2)
    start = np.random.default_rng(1).normal(0.5, 0.5, n)
    wells = lambda x: (x**2 - 1) ** 2, lambda x: 4 * x * (x**2 - 1), lambda x: 12 * x**2 - 4
    for name, functions in {
        "convex": chain(n, np.cosh, np.sinh, np.cosh),
        "wells": chain(n, *wells),
        "rosenbrock": {"fun": rosen, "jac": rosen_der, "hess": rosenbrock_hessian},
    }.items():
        for name_of_steps, order in ("barrier", 0), ("subproblems", np.inf):
            with patch.object(local, "BARRIER_ORDER", order):
                started = time.process_time()
                result = minimize(x0=start, method=boxqp.sqp, constraints=rows, **functions)
            print(
                f"{name:10} {name_of_steps:11} status {result.status}"
                f" {result.nit:3} steps {result.fun:12.4f} {time.process_time() - started:6.2f} s"
            )


if __name__ == "__main__":
    main()
