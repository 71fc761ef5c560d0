"""One nonconvex model, solved through CVXPY and through Pyomo.

minimize  x^2 - y^2 + xy - 3x + y/2  subject to  0 <= x <= 2,  1 <= y <= 2,  x + y <= 3
"""

import cvxpy as cp
import pyomo.environ as pyo

import boxqp  # noqa: F401 (registers the solver with both)

x, y = cp.Variable(bounds=[0, 2]), cp.Variable(bounds=[1, 2])
problem = cp.Problem(cp.Minimize(x**2 - y**2 + x * y - 3 * x + y / 2), [x + y <= 3])
problem.solve(solver="BOXQP")
status = problem.solver_stats.extra_stats.status
print(f"CVXPY: x = {x.value:g}, y = {y.value:g}, objective {problem.value:g}, {status}")

m = pyo.ConcreteModel()
m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(1, 2))
m.cost = pyo.Objective(expr=m.x**2 - m.y**2 + m.x * m.y - 3 * m.x + m.y / 2)
m.budget = pyo.Constraint(expr=m.x + m.y <= 3)
status = pyo.SolverFactory("boxqp").solve(m).solver.termination_condition
print(f"Pyomo: x = {m.x.value:g}, y = {m.y.value:g}, objective {m.cost():g}, {status}")
