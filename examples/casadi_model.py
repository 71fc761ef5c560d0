"""A model written in CasADi, which supplies its derivatives, solved by boxqp's SQP.

A chain of 40 rigid links hangs between two hooks, and part of it rests on a slope.
"""

import casadi as ca
import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

import boxqp

LINKS, LENGTH = 40, 0.075
joints = ca.SX.sym("joints", 2 * (LINKS - 1))
across = ca.vertcat(0, joints[: LINKS - 1], 2)
height = ca.vertcat(1, joints[LINKS - 1 :], 1)

energy = ca.sum1(height)
lengths = ca.diff(across) ** 2 + ca.diff(height) ** 2
clearances = (height - 0.2 * across)[1:-1]
rows = ca.vertcat(lengths, clearances)
lower = np.r_[np.full(LINKS, LENGTH**2), np.zeros(LINKS - 1)]
upper = np.r_[np.full(LINKS, LENGTH**2), np.full(LINKS - 1, np.inf)]
weights = ca.SX.sym("weights", rows.numel())


def vector(expression):
    function = ca.Function("vector", [joints], [expression])
    return lambda x: function(x).full().ravel()


def matrix(expression, *inputs):
    function = ca.Function("matrix", [joints, *inputs], [expression])
    return lambda *values: function(*values).sparse()


constraint = NonlinearConstraint(
    vector(rows),
    lower,
    upper,
    jac=matrix(ca.jacobian(rows, joints)),
    hess=matrix(ca.hessian(ca.dot(weights, rows), joints)[0], weights),
)
share = np.arange(1, LINKS) / LINKS
result = minimize(
    vector(energy),
    np.r_[2 * share, 1 - 2 * share * (1 - share)],
    method=boxqp.sqp,
    jac=vector(ca.gradient(energy, joints)),
    hess=matrix(ca.hessian(energy, joints)[0]),
    constraints=constraint,
)
resting = np.count_nonzero(result.v[0][LINKS:])
print(f"{result.message}\nAfter {result.nit} steps, {resting} joints rest on the slope.")
