"""Nonconvex problems with whole data, as dictionaries of the arguments of `solve_qp`."""

import numpy as np
import scipy.sparse as sp


def box(rng, n, density=1.0):
    upper = np.triu(rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < density))
    P, q = (upper + np.triu(upper, 1).T).astype(float), rng.integers(-9, 10, n).astype(float)
    none = np.zeros(0)
    return dict(P=P, q=q, A=np.zeros((0, n)), l=none, u=none, lb=np.zeros(n), ub=np.ones(n))


def polytope(rng, n, m):
    """Feasible, with equalities, ranges and one-sided rows."""
    data, A = box(rng, n), rng.integers(-3, 4, (m, n)).astype(float)
    value = A @ rng.integers(0, 3, n)
    l, u = value - rng.choice([0, 1, np.inf, np.inf], m), value + rng.choice([0, 1, 2], m)
    return dict(data, A=A, l=l, u=u, ub=np.full(n, 2.0))


def simplex(rng, n):
    normal, amount = rng.integers(1, 4, (1, n)).astype(float), np.array([3.0])
    low = amount if rng.random() < 0.6 else np.array([-np.inf])
    return dict(box(rng, n, rng.choice([0.4, 1])), A=normal, l=low, u=amount, ub=np.full(n, 3.0))


def transport(rng, plants, towns):
    """Shipments, and then each plant's output, whose unit cost falls."""
    demand, n = rng.integers(5, 30, towns).astype(float), plants * towns
    distance = np.linalg.norm(rng.random((plants, 1, 2)) - rng.random((towns, 2)), axis=2)
    capacity = 3 * demand.sum() / plants
    served, made = (
        sp.kron(np.ones((1, plants)), sp.eye(towns)),
        sp.kron(sp.eye(plants), np.ones((1, towns))),
    )
    limits = np.append(demand, np.zeros(plants))
    return dict(
        P=sp.diags(np.append(np.zeros(n), np.full(plants, -8 / capacity))),
        q=np.append(10 + 10 * distance.ravel(), np.zeros(plants)),
        A=sp.block_array([[served, None], [made, -sp.eye(plants)]]),
        l=limits,
        u=limits,
        lb=np.zeros(n + plants),
        ub=np.append(np.tile(demand, plants), np.full(plants, capacity)),
    )
