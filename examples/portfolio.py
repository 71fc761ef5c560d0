"""A portfolio from a covariance estimate that is indefinite.

Returns with gaps give each pair of assets its own sample, and the estimate then has negative
eigenvalues. Convex solvers need it repaired first; BOXQP takes it as it is.
"""

import cvxpy as cp
import numpy as np

import boxqp  # noqa: F401 (registers BOXQP)

rng = np.random.default_rng(0)
assets, days = 40, 60
returns = 0.01 * (rng.normal(size=(days, 3)) @ rng.normal(size=(3, assets)))
returns += rng.normal(0.001, 0.01, size=(days, assets))
seen = rng.random((days, assets)) > 0.3

mean = np.mean(returns, axis=0, where=seen)
centred = np.where(seen, returns - mean, 0)
covariance = centred.T @ centred / (seen.T.astype(float) @ seen - 1)
print(f"least eigenvalue of the estimate: {np.linalg.eigvalsh(covariance)[0]:.1e}")

weights = cp.Variable(assets, bounds=[0, 0.15])
aversion = cp.Parameter(nonneg=True)
risk = cp.quad_form(weights, covariance)
problem = cp.Problem(cp.Maximize(mean @ weights - aversion * risk), [cp.sum(weights) == 1])

for aversion.value in (1, 3, 10, 30):
    problem.solve(solver="BOXQP")
    print(
        f"aversion {aversion.value:2}: return {mean @ weights.value:.2%},"
        f" variance {risk.value:8.1e}, {np.count_nonzero(weights.value)} assets,"
        f" {problem.solver_stats.extra_stats.status}"
    )
