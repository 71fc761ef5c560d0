"""A trust-region SQP loop of one's own, on `solve_l1qp` with warm starts.

It solves problem 71 of Hock and Schittkowski:

    minimize  x0 x3 (x0 + x1 + x2) + x2  subject to  x0 x1 x2 x3 >= 25,  x'x = 40,  1 <= x <= 5.
"""

import numpy as np

import boxqp

LOWER, UPPER, RHO = np.array([25.0, 40.0]), np.array([np.inf, 40.0]), 2.0


def values(x):
    return x[0] * x[3] * x[:3].sum() + x[2], np.array([x.prod(), x @ x])


def derivatives(x, y):
    """The gradient, the Jacobian, and the Lagrangian's Hessian, which is indefinite."""
    a, d, s = x[0], x[3], x[:3].sum()
    gradient = np.array([d * (a + s), a * d, a * d + 1, a * s])
    objective = np.array([[2 * d, d, d, a + s], [d, 0, 0, a], [d, 0, 0, a], [a + s, a, a, 0]])
    product = x.prod() / np.outer(x, x) * (1 - np.eye(4))
    hessian = objective + y[0] * product + 2 * y[1] * np.eye(4)
    return gradient, np.array([x.prod() / x, 2 * x]), hessian


def merit(f, c):
    return f + RHO * np.abs(c - np.clip(c, LOWER, UPPER)).sum()


x, y, radius, step = np.array([1.0, 5.0, 5.0, 1.0]), np.zeros(2), 1.0, None
for iteration in range(50):
    (f, c), (g, J, H) = values(x), derivatives(x, y)
    lb, ub = np.maximum(1 - x, -radius), np.minimum(5 - x, radius)
    step = boxqp.solve_l1qp(H, g, J, LOWER - c, UPPER - c, lb, ub, rho=RHO, warm_start=step)
    length = np.abs(step.x).max()
    print(f"{iteration:2d}  f = {f:.8f}  step = {length:.1e}  QP iterations = {step.iterations}")
    if length < 1e-7:
        break
    # The subproblem's objective includes the penalty, so it models the merit function less f.
    predicted = merit(f, c) - (f + step.objective)
    actual = merit(f, c) - merit(*values(x + step.x))
    if predicted > 0 and actual > 0.1 * predicted:
        x, y, radius = x + step.x, step.y, max(radius, 2 * length)
    else:
        radius = length / 2

print("x =", x)
assert abs(f - 17.0140173) < 1e-6
