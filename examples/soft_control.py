"""Model predictive control of a cart, with a soft speed limit.

The cart starts too fast, so a hard limit would be infeasible. An l1 penalty lets it break the
limit only until it can brake. Each step changes one Parameter and re-solves from the last answer.
"""

import cvxpy as cp
import numpy as np

import boxqp  # noqa: F401 (registers BOXQP)

step, horizon, speed_limit = 0.2, 20, 1.0
A, B = np.array([[1, step], [0, 1]]), np.array([[step**2 / 2], [step]])

state = cp.Variable((2, horizon + 1))  # position and speed
force = cp.Variable((1, horizon), bounds=[-1, 1])
measured = cp.Parameter(2, value=np.array([-6.0, 2.0]))
speeding = cp.sum(cp.pos(cp.abs(state[1]) - speed_limit))
cost = cp.sum_squares(state) + 0.1 * cp.sum_squares(force) + 100 * speeding
dynamics = [state[:, 0] == measured, state[:, 1:] == A @ state[:, :-1] + B @ force]
problem = cp.Problem(cp.Minimize(cost), dynamics)

for k in range(50):
    problem.solve(solver="BOXQP")
    if k % 5 == 0:
        position, speed = measured.value
        print(f"{k * step:4.1f} s: position {position:5.2f}, speed {speed:5.2f}, {problem.status}")
    measured.value = A @ measured.value + B @ force.value[:, 0]
