"""Prove the optimum of a nonconvex model through CVXPY and through Pyomo.

Eighty projects may each be funded in part, and any two help or hinder each other. A local solve
stops at one of many local optima. The global search raises the incumbent and lowers the bound
until they meet.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

import boxqp

rng = np.random.default_rng(1)
n = 80
upper = np.triu(rng.integers(-20, 21, (n, n)))
synergy, profit = (upper + upper.T) / 2, rng.integers(-20, 21, n)

funded = cp.Variable(n, bounds=[0, 1])
problem = cp.Problem(cp.Maximize(profit @ funded + cp.quad_form(funded, synergy)))
local = problem.solve(solver=boxqp.BOXQP)
history = []
problem.solve(solver=boxqp.BOXQP, search="global", callback=history.append)
proof = problem.solver_stats.extra_stats
print(f"CVXPY: a local optimum is {local:.1f}, the best is {problem.value:.1f}")
print(f"       and nothing exceeds {proof.bound:.1f}")

m = pyo.ConcreteModel()
m.funded = pyo.Var(range(n), bounds=(0, 1))
pairs = sum(synergy[i, j] * m.funded[i] * m.funded[j] for i in range(n) for j in range(n))
m.profit = pyo.Objective(expr=pyo.sum_product(profit, m.funded) + pairs, sense=pyo.maximize)
results = pyo.SolverFactory("boxqp").solve(m, options={"search": "global"})
print(f"Pyomo: the best is {m.profit():.1f}, and nothing exceeds {results.problem.upper_bound:.1f}")

seconds = [it.elapsed for it in history]
plt.step(seconds, [it.bound for it in history], "o-", where="post", label="bound")
plt.step(seconds, [it.objective for it in history], "o-", where="post", label="incumbent")
plt.axhline(local, color="gray", linestyle=":", label="local optimum")
plt.ylim(0.98 * local, 1.15 * problem.value)
plt.xlabel("seconds")
plt.ylabel("profit")
plt.legend()
plt.savefig("global_proof.png")
