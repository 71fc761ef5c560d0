"""Families of awkward problems. Each takes a generator and gives the arguments of `solve_qp`."""

import numpy as np

from tests.support.random_problems import CURVATURES, integer_problem, real_problem, rescaled


def degenerate(rng):
    """Small integers, which enumeration can judge."""
    return integer_problem(rng, rng.choice(CURVATURES), most_variables=4, most_rows=3)


def redundant(rng):
    """Duplicated, parallel, dependent and empty rows."""
    data = integer_problem(rng, rng.choice(CURVATURES))
    A, l, u = data["A"], data["l"], data["u"]
    copies = rng.integers(len(l), size=3) if len(l) else np.zeros(0, dtype=int)
    factors = rng.choice([1, 1, 3, 0.1], len(copies))
    A = np.vstack([A, A[copies] * factors[:, None], np.zeros((1, A.shape[1]))])
    l, u = np.r_[l, l[copies] * factors, -rng.integers(2)], np.r_[u, u[copies] * factors, 0]
    order = rng.permutation(len(l))
    return {**data, "A": A[order], "l": l[order], "u": u[order]}


def badly_scaled(rng):
    """Entries from 1e-8 to 1e8, by the units of variables and rows or of the objective."""
    data = integer_problem(rng, rng.choice(CURVATURES))
    if rng.random() < 0.5:
        return rescaled(rng, data, 4)[0]
    weight = 2.0 ** rng.integers(-27, 28)
    return {**data, "P": weight * data["P"], "q": weight * data["q"]}


def trivial(rng):
    """No variable, one, or all of them fixed."""
    data = integer_problem(rng, rng.choice(CURVATURES), most_variables=rng.choice([1, 4]))
    if rng.random() < 0.2:
        none = np.zeros(0)
        data.update(P=np.zeros((0, 0)), q=none, A=data["A"][:, :0], lb=none, ub=none)
    elif len(data["q"]) > 1:
        data["lb"] = data["ub"] = rng.integers(-1, 2, len(data["q"])).astype(float)
    return data


def barely_feasible(rng):
    """Two opposed rows leave a sliver between them, or overlap by one."""
    n = rng.integers(2, 8)
    data = real_problem(rng, n, 0, rng.choice(CURVATURES))
    rows = rng.integers(-3, 4, (2, n)).astype(float)
    value, gap = rows @ rng.uniform(-1, 1, n), rng.choice([-1, 1]) * 10 ** -rng.uniform(3, 12)
    l, u = np.r_[value, -np.inf], np.r_[np.inf, np.inf, value.sum() + gap]
    return {**data, "A": np.vstack([rows, rows.sum(axis=0)]), "l": l, "u": u}


def barely_unbounded(rng):
    """A flat, feasible ray along which the objective has a slight slope, either way."""
    n = rng.integers(2, 8)
    ray = np.r_[1.0, rng.integers(0, 3, n - 1)]
    normals = rng.integers(-2, 3, (n + 2, n)).astype(float)
    normals[:, 0] -= normals @ ray
    root, A = normals[: rng.integers(n)], normals[n:]
    q = rng.integers(-2, 3, n + 2) @ normals + rng.choice([-1, 1]) * 10 ** -rng.uniform(2, 7) * ray
    limits = {"l": -np.ones(2), "u": np.ones(2), "lb": np.zeros(n), "ub": np.full(n, np.inf)}
    return {"P": root.T @ root, "q": q, "A": A, **limits}


def larger(rng):
    """Sparse and rank-deficient, with many limits meeting at one feasible point."""
    n, m = rng.integers(8, 30), rng.integers(0, 30)
    data = real_problem(rng, n, 0, rng.choice(CURVATURES))
    A = np.round(3 * rng.normal(size=(m, n))) * (rng.random((m, n)) < 0.2)
    value = A @ rng.integers(-1, 2, n)
    l, u = value - rng.choice([0, 1, np.inf], m), value + rng.choice([0, 1, np.inf], m)
    return {**data, "A": A, "l": l, "u": u}


FAMILIES = (degenerate, redundant, badly_scaled, trivial, barely_feasible, barely_unbounded, larger)
