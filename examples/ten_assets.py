"""The best portfolio of at most ten assets, with a proof that no other ten do better.

A boolean switches each holding on, and a holding that is on is between 3% and 20%.
"""

import cvxpy as cp
import numpy as np

import boxqp

rng = np.random.default_rng(1)
assets = 50
exposures = rng.normal(0, 0.08, size=(assets, 4))
covariance = exposures @ exposures.T + np.diag(rng.uniform(0.01, 0.05, assets))
mean = rng.normal(0.06, 0.025, assets)

weights = cp.Variable(assets, bounds=[0, 0.2])
objective = cp.Maximize(mean @ weights - 4 * cp.quad_form(weights, covariance))
budget = cp.sum(weights) == 1

value = cp.Problem(objective, [budget]).solve(solver=boxqp.BOXQP)
unlimited = weights.value
print(f"with no limit:        utility {value:.5f}, {np.count_nonzero(unlimited)} assets")

# The usual shortcut keeps the ten largest holdings, and solves again.
dropped = np.argsort(unlimited)[:-10]
kept = np.argsort(unlimited)[-10:]
largest_ten = cp.Problem(objective, [budget, weights[dropped] == 0, weights[kept] >= 0.03])
print(f"its ten largest:      utility {largest_ten.solve(solver=boxqp.BOXQP):.5f}")

# The variables' values, here the shortcut's, give the search its first answer.
held = cp.Variable(assets, boolean=True, value=weights.value > 0)
rules = [budget, weights >= 0.03 * held, weights <= 0.2 * held, cp.sum(held) <= 10]
problem = cp.Problem(objective, rules)
problem.solve(solver=boxqp.BOXQP)
result = problem.solver_stats.extra_stats
print(f"the best ten:         utility {problem.value:.5f}, after {result.iterations} nodes")
print(f"no ten do better than utility {result.bound:.5f}")
for asset in np.flatnonzero(held.value):
    print(f"  asset {asset:2}: {weights.value[asset]:5.1%}")
