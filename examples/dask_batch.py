"""Trace a portfolio's efficient frontier on a Dask cluster.

The cluster here is two local processes. For a real one, give `Client` its scheduler's address;
the workers need boxqp installed.
"""

import numpy as np
from distributed import Client, LocalCluster

import boxqp

ASSETS = 100


def frontier(executor):
    """The least risk at each of twenty targets for the return."""
    rng = np.random.default_rng(0)
    exposures = rng.normal(scale=0.05, size=(ASSETS, 8))
    covariance = exposures @ exposures.T + np.diag(rng.uniform(0.01, 0.04, ASSETS))
    returns = rng.uniform(0.0, 0.12, ASSETS)
    rows = np.vstack([np.ones(ASSETS), returns])
    targets = np.linspace(0.06, 0.11, 20)
    problems = [
        boxqp.Problem(2 * covariance, None, rows, [1, target], [1, np.inf], lb=0, ub=0.2)
        for target in targets
    ]
    results = boxqp.solve_many(problems, executor, progress=True)
    risks = []
    for target, result in zip(targets, results, strict=True):
        if isinstance(result, Exception) or not result.success:
            print(f"return {target:.3f}: {result}")
        else:
            risks.append(np.sqrt(result.objective))
            print(f"return {target:.3f}: risk {risks[-1]:.4f}")
    return risks


if __name__ == "__main__":
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        risks = frontier(client.get_executor())
