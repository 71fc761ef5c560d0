"""Small mixed-integer problems, and their optima by enumeration."""

import itertools

import numpy as np

import boxqp

OBJECTIVES = ("linear", "convex", "singular", "diagonal", "indefinite", "none")


def random_problem(seed):
    """The arguments of `Problem`, with a finite box. Small whole data make most degenerate."""
    rng = np.random.default_rng(seed)
    whole, real = rng.integers(1, 8), rng.choice([0, 0, 1, 2, 3])
    n, m = whole + real, rng.integers(0, 6)

    def numbers(*shape):
        if seed % 3 == 0:
            return rng.normal(size=shape) * 3
        return rng.integers(-4, 5, shape) * (1.0 if seed % 3 == 1 else 0.1)

    integer = rng.permutation(n) < whole
    lb = rng.choice([0.0, 0.0, 0.0, -1.0, -2.0], n)
    ub = lb + rng.choice([1, 1, 1, 2, 0] if whole > 4 else [1, 2, 3, 5], n)
    ub += np.where(rng.random(n) < 0.1, 0.5, 0.0)
    A = numbers(m, n) * (rng.random((m, n)) < rng.choice([0.4, 0.7, 1.0]))
    point = rng.uniform(lb, ub)
    if rng.random() < 0.75:
        point = np.where(integer, np.floor(rng.uniform(lb, np.floor(ub) + 1)), np.floor(point))
    kind = rng.integers(0, 6, m)
    l = np.where(kind < 3, -np.inf, A @ point - (kind > 3) * np.abs(numbers(m)))
    u = np.where(kind == 4, np.inf, A @ point + (kind != 3) * np.abs(numbers(m)) * (kind != 0))
    if m and rng.random() < 0.15:
        A, l, u = np.vstack([A, 2 * A[0]]), np.append(l, 2 * l[0]), np.append(u, 2 * u[0])
    for j in np.flatnonzero(~integer & (lb == 0) & (rng.random(n) < 0.6)):
        row = np.zeros(n)
        row[j], row[rng.choice(np.flatnonzero(integer))] = 1, -rng.choice([ub[j], 0.7, 1e6])
        A, l, u = np.vstack([A, row]), np.append(l, -np.inf), np.append(u, 0.0)
    F, objective = numbers(n, n), OBJECTIVES[rng.integers(len(OBJECTIVES))]
    P = {
        "convex": F @ F.T,
        "singular": F[:, :2] @ F[:, :2].T,
        "diagonal": np.diag(np.abs(F[0])),
        "indefinite": (F + F.T) * np.where(np.eye(n), rng.integers(2), 1),
    }.get(objective, np.zeros((n, n)))
    q = numbers(n) * (objective != "none")
    return {"P": P, "q": q, "A": A, "l": l, "u": u, "lb": lb, "ub": ub, "integer": integer}


def least_objective(P, q, A, l, u, lb, ub, integer):
    """Over every assignment and every face of the rest; infinite if no point is feasible."""
    ranges = [
        np.arange(np.ceil(a), np.floor(b) + 1)
        for a, b in zip(lb[integer], ub[integer], strict=True)
    ]
    whole = np.array(list(itertools.product(*ranges))).reshape(-1, integer.sum())
    real, count = ~integer, (~integer).sum()
    rows = np.vstack([A, np.eye(len(q))[real]])
    lower, upper = np.append(l, lb[real]), np.append(u, ub[real])
    fixed, slope = whole @ rows[:, integer].T, whole @ P[integer][:, real] + q[real]
    limits = {(i, v) for i in np.flatnonzero(rows[:, real].any(1)) for v in (lower[i], upper[i])}
    limits = sorted(limit for limit in limits if np.isfinite(limit[1]))
    best, x = np.inf, np.zeros((len(whole), len(q)))
    x[:, integer] = whole
    for size in range(count + 1):
        for face in itertools.combinations(limits, size):
            held = [i for i, _ in face]
            K = np.zeros((count + size, count + size))
            K[:count, :count], K[count:, :count] = P[real][:, real], rows[held][:, real]
            K[:count, count:] = K[count:, :count].T
            if count and np.linalg.matrix_rank(K) < len(K):
                continue
            right = np.hstack([-slope, np.array([v for _, v in face]) - fixed[:, held]])
            x[:, real] = np.linalg.solve(K, right.T).T[:, :count]
            values = x @ rows.T
            points = x[((values >= lower - 1e-10) & (values <= upper + 1e-10)).all(1)]
            best = min(best, ((points @ P / 2 + q) * points).sum(1).min(initial=np.inf))
    return best


def disguised(data, seed):
    """The problem in other units or with bounds as rows, and the unit of its objective."""
    rng = np.random.default_rng([seed, 1])
    P, q, A, l, u, lb, ub, integer = data.values()
    if rng.random() < 0.3:
        moved = rng.random(len(q)) < 0.6
        mixed = np.eye(len(q))[moved]
        A, l, u = np.vstack([A, mixed]), np.append(l, lb[moved]), np.append(u, ub[moved])
        lb, ub = np.where(moved, -np.inf, lb), np.where(moved, rng.choice([np.inf, 1e9]), ub)
    spread = rng.choice([0, 0, 2, 6])
    c = np.where(integer, 1.0, 10.0 ** rng.integers(-spread, spread + 1, len(q)))
    r, unit = (
        10.0 ** rng.integers(-spread, spread + 1, len(l)),
        10.0 ** rng.integers(-spread, spread + 1),
    )
    problem = boxqp.Problem(
        unit * P * np.outer(c, c), unit * q * c, A * np.outer(r, c), l * r, u * r, lb / c, ub / c,
        integer=integer,
    )  # fmt: skip
    return problem, c, unit


def disagreement(seed):
    """A sentence if boxqp's answer differs from enumeration's, or else None."""
    data = random_problem(seed)
    best = least_objective(**data)
    problem, columns, unit = disguised(data, seed)
    result = boxqp.solve(problem, gap=1e-7, time_limit=20)
    if result.status != ("optimal" if best < np.inf else "infeasible"):
        return f"{result.status} where enumeration gives {best}"
    if best == np.inf:
        return None
    x, noise = result.x * columns, 1e-8 * (1 + abs(best))
    values = data["A"] @ x
    if (x != np.rint(x))[data["integer"]].any():
        return "an integer entry is not whole"
    excess = np.concatenate(
        [data["l"] - values, values - data["u"], data["lb"] - x, x - data["ub"]]
    )
    if excess.max() > 1e-7:
        return f"a limit is violated by {excess.max()}"
    if abs(x @ (data["P"] @ x / 2 + data["q"]) - best) > 20 * noise:
        return f"objective {result.objective / unit} where enumeration gives {best}"
    if result.bound / unit > best + noise:
        return f"bound {result.bound / unit} above the optimum {best}"
    return None


def portfolio(n, k, seed):
    """The least variance of at most k of n assets."""
    rng = np.random.default_rng(seed)
    F, eye, zero = rng.random((n, 3)), np.eye(n), np.zeros((n, n))
    P = np.block([[0.2 * F @ F.T + np.diag(1 + rng.random(n)), zero], [zero, zero]])
    A = np.vstack([np.kron(np.eye(2), np.ones(n)), np.hstack([eye, -eye])])
    l, u = np.append(1.0, np.full(n + 1, -np.inf)), np.append([1.0, k], np.zeros(n))
    box = {"lb": np.zeros(2 * n), "ub": np.ones(2 * n), "integer": np.arange(2 * n) >= n}
    return {"P": P, "q": np.zeros(2 * n), "A": A, "l": l, "u": u, **box}


def knapsacks(n, m, seed):
    """A linear program of m knapsacks, with binaries, small integers and continuous variables."""
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 100, (m, n)).astype(float)
    q = -np.rint(A.mean(0) + 20 * rng.random(n))
    box = {"lb": np.zeros(n), "ub": 1.0 + 2 * (np.arange(n) % 7 == 0), "integer": np.arange(n) > 1}
    return {
        "P": np.zeros((n, n)),
        "q": q,
        "A": A,
        "l": np.full(m, -np.inf),
        "u": A.sum(1) // 2,
        **box,
    }


def best_subset(m, n, k, seed):
    """Regression on k of n columns with the residuals as variables; and C and d."""
    rng = np.random.default_rng(seed)
    C = rng.normal(size=(m, n)) + 0.5 * rng.normal(size=(m, 1))
    d = C @ (rng.normal(size=n) * (rng.random(n) < 2 * k / n)) + rng.normal(size=m)
    eye, none = np.eye(n), np.zeros((n, m))
    A = np.block([
        [C, none.T, -np.eye(m)], [eye, -10 * eye, none], [-eye, -10 * eye, none],
        [np.zeros(n), np.ones(n), np.zeros(m)],
    ])  # fmt: skip
    kind = np.repeat([0, 1, 2], [n, n, m])
    data = {"P": np.diag(2.0 * (kind == 2)), "q": np.zeros(len(kind)), "A": A}
    data |= {
        "l": np.append(d, np.full(2 * n + 1, -np.inf)),
        "u": np.hstack([d, np.zeros(2 * n), k]),
    }
    lb, ub = np.where(kind == 1, 0, -np.inf), np.where(kind == 1, 1, np.inf)
    return data | {"lb": lb, "ub": ub, "integer": kind == 1}, C, d


def fixed_charges(seed):
    """A linear program of some dozens of variables: flows that binaries open, and general rows."""
    rng = np.random.default_rng(seed)
    k, whole, m = rng.integers(4, 14), rng.integers(0, 12), rng.integers(3, 12)
    n, capacity = 2 * k + whole, rng.integers(5, 40, k)
    lb = np.concatenate([np.zeros(2 * k), rng.integers(-3, 1, whole)])
    ub = np.concatenate([np.full(k, np.inf), np.ones(k), rng.integers(1, 9, whole)])
    on = rng.random(k) < 0.6
    point = np.concatenate([on * rng.integers(0, capacity), on, rng.integers(0, 2, whole)])
    A = rng.integers(-5, 20, (m, n)) * (rng.random((m, n)) < 0.35) * rng.choice([1, 0.1, 1 / 7])
    A[rng.random(m) < 0.3, :k] = 0
    kind, value = rng.integers(0, 5, m), A @ point
    l = np.where(kind < 2, -np.inf, value - (kind > 2) * rng.random(m))
    u = np.where(kind > 2, np.inf, value + (kind < 2) * rng.random(m))
    A = np.vstack([A, np.hstack([np.eye(k), -np.diag(capacity), np.zeros((k, whole))])])
    l, u = np.append(l, np.full(k, -np.inf)), np.append(u, np.zeros(k))
    q = np.concatenate([rng.normal(size=k), rng.integers(1, 30, k), rng.integers(-9, 9, whole)])
    box = {"lb": lb, "ub": ub, "integer": np.arange(n) >= k}
    return {"P": np.zeros((n, n)), "q": q, "A": A, "l": l, "u": u, **box}


def switched(seed):
    """Three variables, each held at a value of its own by one of two values of an integer."""
    rng = np.random.default_rng(seed)
    F, rest, low = rng.normal(size=(6, 6)), rng.integers(-2, 3, 3), rng.integers(-1, 2, 3)
    sign = rng.choice([-1, 1], 3)
    off, eye = low + (sign < 0), np.eye(3)
    A = np.block([[eye, -2 * sign * eye], [-eye, -sign * eye]])
    u = np.append(rest - 2 * sign * off, -rest - sign * off).astype(float)
    box = {"lb": np.append(rest - 1.0, low), "ub": np.append(rest + 2.0, low + 1)}
    data = {"P": F @ F.T + np.eye(6), "q": 6 * rng.normal(size=6), "A": A}
    return data | {"l": np.full(6, -np.inf), "u": u, **box, "integer": np.arange(6) > 2}
