"""Problems with cones: planted ones in whole numbers, drawn ones, and an independent judge."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

import boxqp
from boxqp.inputs.cones import Cones

SOLVABLE = ("definite", "semidefinite", "linear")
KINDS = (*SOLVABLE, "unbounded", "infeasible")
WHOLE_NORMS = [
    (1,),
    (3, 4),
    (1, 2, 2),
    (1, 1, 1, 1),
    (2, 3, 6),
    (1,) * 9,
    (2, 2, 2, 2, 3),
    (1,) * 25,
]


@dataclass
class Model:
    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    G: np.ndarray
    h: np.ndarray
    sizes: np.ndarray
    kind: str = ""
    solution: np.ndarray | None = None

    @property
    def arguments(self):
        return sp.csc_array(self.P), self.q, sp.csc_array(self.A), self.l, self.u, self.lb, self.ub

    @property
    def cones(self):
        return Cones(self.G, self.h, self.sizes)

    def solve(self, **settings):
        return boxqp.solve_qp(*self.arguments, cones=self.cones, **settings)

    def split(self, stacked):
        return np.split(stacked, np.cumsum(self.sizes)[:-1])

    def objective(self, x):
        return x @ (self.P @ x / 2 + self.q)

    def violation(self, x):
        value = self.A @ x
        outside = [np.linalg.norm(v[1:]) - v[0] for v in self.split(self.G @ x + self.h)]
        return np.r_[self.l - value, value - self.u, self.lb - x, x - self.ub, outside, 0].max()

    def optimality_error(self, result):
        """The largest error in the conditions, for data of about unit size."""
        x, y, z, w = result.x, result.y, result.z, np.concatenate(result.cone_multipliers)
        gradient = self.P @ x + self.q + self.A.T @ y + z - self.G.T @ w
        outside = [np.linalg.norm(part[1:]) - part[0] for part in result.cone_multipliers]
        products = [part.sum() for part in self.split(w * (self.G @ x + self.h))]
        for dual, value, low, high in (y, self.A @ x, self.l, self.u), (z, x, self.lb, self.ub):
            used = dual != 0
            products += list(dual[used] * (value - np.where(dual > 0, high, low))[used])
        return max(self.violation(x), *np.abs(gradient), *outside, *np.abs(products))

    def is_proof(self, result):
        """Whether the certificate holds, for data of about unit size."""
        proof = result.certificate
        if result.status == "unbounded":
            names = ("l", "u", "lb", "ub", "h")
            far = {k: np.where(np.isinf(v := getattr(self, k)), v, 0.0) for k in names}
            errors = replace(self, **far).violation(proof.ray), *np.abs(self.P @ proof.ray) ** 2
            feasible = self.violation(result.x) < 1e-8
            return feasible and max(errors) < 1e-9 and self.q @ proof.ray < -1e-7
        w, duals = np.concatenate(proof.cone_multipliers), np.r_[proof.y, proof.z]
        limits = np.where(duals > 0, np.r_[self.u, self.ub], np.r_[self.l, self.lb])
        shortfall = -duals[duals != 0] @ limits[duals != 0] - w @ self.h
        outside = [np.linalg.norm(part[1:]) - part[0] for part in proof.cone_multipliers]
        force = self.A.T @ proof.y + proof.z - self.G.T @ w
        return shortfall > 1e4 * max(*outside, *np.abs(force))


def _banded(rng, m, n):
    M = np.zeros((m, n))
    for i in range(m):
        columns = (i * n // m + rng.choice(min(n, 9), 3, replace=False)) % n
        M[i, columns] = rng.choice([-2, -1, 1, 2], 3)
    return M


def _limits(rng, value):
    """Limits around the value, some of them reached, and multipliers that fit them."""
    kind, k = rng.integers(9, size=len(value)), len(value)
    low = np.select([kind == 0, kind == 2, kind > 5], [value, -np.inf, -np.inf], value - 2)
    high = np.select([kind == 1, kind == 3, kind > 6], [value, np.inf, np.inf], value + 3)
    low[kind == 4] = high[kind == 4] = value[kind == 4]
    return low, high, np.select([kind == 0, kind == 1], [-1.0, 1.0]) * rng.integers(0, 4, k)


def _complementary_pair(rng):
    """A cone's value and multiplier: on its side, inside, at its vertex, or degenerate."""
    tail = np.array(WHOLE_NORMS[rng.integers(len(WHOLE_NORMS))], float)
    tail = rng.permutation(np.r_[tail * rng.choice([-1, 1], len(tail)), np.zeros(rng.integers(2))])
    side, inside = np.r_[np.linalg.norm(tail), tail], np.r_[np.linalg.norm(tail) + 1, tail]
    opposite, zero = np.r_[side[0], -tail], 0 * side
    pairs = [(side, opposite), (inside, zero), (zero, inside), (side, zero), (zero, side)]
    return pairs[rng.choice(5, p=[0.6, 0.2, 0.1, 0.05, 0.05])]


def planted(kind, n, rng):
    x, ray = rng.integers(-3, 4, n).astype(float), np.r_[rng.integers(0, 2, n - 1), 1.0]
    values, duals = zip(*(_complementary_pair(rng) for _ in range(1 + n // 12)), strict=True)
    sizes, v, w = np.array([len(v) for v in values]), np.concatenate(values), np.concatenate(duals)
    R, A, G = _banded(rng, n // 2, n), _banded(rng, n // 3, n), _banded(rng, len(v), n)
    if kind == "unbounded":
        R[:, -1] -= R @ ray
        A[:, -1] -= A @ ray
        G[:, -1] -= G @ ray - v * rng.integers(0, 2, len(sizes)).repeat(sizes)
    P = R.T @ R * (kind != "linear") + np.eye(n) * (kind == "definite")
    (l, u, y), (lb, ub, z) = _limits(rng, A @ x), _limits(rng, x)
    q, h = -(P @ x + A.T @ y + z - G.T @ w), v - G @ x
    if kind == "unbounded":
        ub[ray > 0] = np.inf
        q[-1] -= q @ ray + 0.125
    if kind == "infeasible":  # a row denies what the first cone implies
        first = sizes[0]
        within = np.r_[np.abs(v[1:first]).sum() + 1, -v[1:first]]
        A = np.vstack([A, within @ G[:first]])
        l, u = np.r_[l, -np.inf], np.r_[u, -within @ h[:first] - 0.125]
    return Model(P, q, A, l, u, lb, ub, G, h, sizes, kind, x)


def drawn(rng):
    """Real data, which may be feasible or not, and bounded or not."""
    n = int(rng.choice([2, 5, 12, 30]))
    m, sizes = int(rng.integers(0, n)), rng.choice([1, 2, 3, 4, 6, 15], rng.integers(1, 3 + n // 3))
    density, x = rng.choice([0.3, 1.0]), rng.normal(size=n)

    def matrix(rows):
        return rng.normal(size=(rows, n)) * (rng.random((rows, n)) < density)

    R, A, G = matrix(rng.choice([0, 0, n // 2, 2 * n])), matrix(m), matrix(sizes.sum())
    heads = np.cumsum(sizes) - sizes
    G[heads[rng.random(len(sizes)) < 0.3]] = 0.0
    v = rng.normal(size=len(G))
    for head, size in zip(heads, sizes, strict=True):
        v[head] = np.linalg.norm(v[head + 1 : head + size]) + rng.random()
    v[heads] -= rng.choice([0, 0, 0, 2]) * rng.random(len(sizes))
    (l, u, _), (lb, ub, _) = _limits(rng, A @ x), _limits(rng, x)
    if rng.random() < 0.4:
        lb, ub = np.full(n, -np.inf), np.full(n, np.inf)
    return Model(R.T @ R, rng.normal(size=n), A, l, u, lb, ub, G, v - G @ x, sizes)


def disguised(rng):
    """Drawn rows and bounds, under a norm that is minimized alone or is only squared."""
    p = drawn(rng)
    n, rows, alone = len(p.q), rng.choice([1, len(p.q) // 2, 2 * len(p.q)]), rng.random() < 0.5
    G = np.block([[np.zeros((1, n)), 1], [rng.normal(size=(rows, n)), np.zeros((rows, 1))]])
    P = np.pad(p.P * (not alone), (0, 1))
    P[n, n], q = not alone, np.r_[p.q * (not alone), alone]
    A, lb, ub = np.pad(p.A, ((0, 0), (0, 1))), np.r_[p.lb, -np.inf], np.r_[p.ub, np.inf]
    l = p.l + rng.choice([0, 0, 0, 2]) * rng.random(len(p.l))
    h = np.r_[0, rng.normal(size=rows)]
    return Model(P, q, A, l, np.maximum(l, p.u), lb, ub, G, h, np.array([rows + 1]))


def degenerate(rng):
    """Small whole data, with cones met on their side or at the vertex, and little to optimize."""
    p = planted("linear", int(rng.choice([4, 8, 30])), rng)
    n, x, change = len(p.q), p.solution, rng.integers(6)
    R = _banded(rng, rng.choice([n // 2, n]), n)
    if change == 0:
        p.q = np.zeros(n)
    elif change == 1:  # an exact fit
        p.P, p.q = R.T @ R, -R.T @ R @ x
    elif change == 2:
        p.G, p.h, p.sizes = np.tile(p.G, (2, 1)), np.tile(p.h, 2), np.tile(p.sizes, 2)
    elif change == 3:
        p.A, p.l, p.u = np.vstack([p.A, R, R]), np.r_[p.l, R @ x, R @ x], np.r_[p.u, R @ x, R @ x]
    elif change == 4:
        fixed = rng.random(n) < 0.6
        p.lb[fixed] = p.ub[fixed] = x[fixed]
    else:
        p.q = np.eye(n)[0]
        p.lb[0] = x[0]
    return p


def clarabel_answer(p, tol=1e-9):
    """The status, x and the multipliers of the cones."""
    import clarabel

    rows, lower, upper = np.vstack([p.A, np.eye(len(p.q))]), np.r_[p.l, p.lb], np.r_[p.u, p.ub]
    equal = lower == upper
    below, above = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    A = np.vstack([rows[equal], -rows[below], rows[above], -p.G])
    b = np.r_[upper[equal], -lower[below], upper[above], p.h]
    cones = [
        clarabel.ZeroConeT(int(equal.sum())),
        clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
        *(clarabel.SecondOrderConeT(int(size)) for size in p.sizes),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    P = sp.csc_matrix(np.triu(p.P))
    answer = clarabel.DefaultSolver(P, p.q, sp.csc_matrix(A), b, cones, settings).solve()
    names = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    status = names.get(str(answer.status).removeprefix("Almost"), "unknown")
    return status, np.array(answer.x), np.array(answer.z)[-len(p.h) :]


# Restatements that are exact in floating point. Each gives the problem and the way back for x.
def shifted(p, rng, power):
    s = 2.0**power * rng.integers(1, 3, len(p.q))
    rows = {"l": p.l + p.A @ s, "u": p.u + p.A @ s, "h": p.h - p.G @ s}
    return replace(p, q=p.q - p.P @ s, lb=p.lb + s, ub=p.ub + s, **rows), lambda x: x - s


def objective_scaled(p, rng, power):
    return replace(p, P=p.P * 2.0**power, q=p.q * 2.0**power), lambda x: x


def rows_scaled(p, rng, power):
    r = 2.0 ** (power * rng.integers(0, 2, len(p.l)))
    c = 2.0 ** (power * rng.integers(0, 2, len(p.sizes))).repeat(p.sizes)
    cones = {"G": c[:, None] * p.G, "h": c * p.h}
    return replace(p, A=r[:, None] * p.A, l=r * p.l, u=r * p.u, **cones), lambda x: x


def columns_scaled(p, rng, power):
    c = 2.0 ** (power * rng.integers(0, 2, len(p.q)))
    matrices = {"P": c[:, None] * p.P * c, "A": p.A * c, "G": p.G * c}
    return replace(p, q=c * p.q, lb=p.lb / c, ub=p.ub / c, **matrices), lambda x: c * x


def costly_variable(p, rng, power):
    """One more variable, too dear to use, that could widen the last cone of a feasible problem."""
    A, G = np.pad(p.A, ((0, 0), (0, 1))), np.pad(p.G, ((0, 0), (0, 1)))
    G[-p.sizes[-1], -1] = p.kind != "infeasible"
    vectors = {"q": np.r_[p.q, 2.0**power], "lb": np.r_[p.lb, 0], "ub": np.r_[p.ub, np.inf]}
    return replace(p, P=np.pad(p.P, (0, 1)), A=A, G=G, **vectors), lambda x: x[:-1]


def bounds_as_rows(p, rng, power):
    n = len(p.q)
    c = rng.choice([-1, 1], n) * 2.0 ** (power * rng.integers(0, 2, n))
    low, high = np.sort([c * p.lb, c * p.ub], axis=0)
    rows = {"A": np.vstack([p.A, np.diag(c)]), "l": np.r_[p.l, low], "u": np.r_[p.u, high]}
    return replace(p, lb=np.full(n, -np.inf), ub=np.full(n, np.inf), **rows), lambda x: x


def loose_limits(p, rng, power):
    """Far bounds and a far ball, only where the solution is unique."""
    if p.kind not in ("definite", "infeasible"):
        return p, lambda x: x
    n, far = len(p.q), 2.0**power
    ball = {"G": np.vstack([p.G, np.eye(n + 1, n, -1)]), "h": np.r_[p.h, far, np.zeros(n)]}
    bounds = {"lb": np.maximum(p.lb, -far), "ub": np.minimum(p.ub, far)}
    return replace(p, sizes=np.r_[p.sizes, n + 1], **ball, **bounds), lambda x: x


def loose_cap(p, rng, power):
    """A variable of its own bounds the norm of x, as in a modelling language, and has a far cap."""
    if p.kind not in ("definite", "infeasible"):
        return p, lambda x: x
    n = len(p.q)
    G = np.vstack([np.pad(p.G, ((0, 0), (0, 1))), np.roll(np.eye(n + 1), 1, axis=0)])
    cone = {"G": G, "h": np.r_[p.h, np.zeros(n + 1)], "sizes": np.r_[p.sizes, n + 1]}
    vectors = {"q": np.r_[p.q, 0], "lb": np.r_[p.lb, -np.inf], "ub": np.r_[p.ub, 2.0**power]}
    A = np.pad(p.A, ((0, 0), (0, 1)))
    return replace(p, P=np.pad(p.P, (0, 1)), A=A, **cone, **vectors), lambda x: x[:-1]


RESTATEMENTS = [
    (objective_scaled, 0),
    (shifted, 14),
    (shifted, 20),
    (objective_scaled, -30),
    (objective_scaled, 30),
    (rows_scaled, -30),
    (rows_scaled, 30),
    (columns_scaled, -20),
    (columns_scaled, 20),
    (costly_variable, 30),
    (loose_limits, 40),
    (loose_cap, 40),
    (bounds_as_rows, 20),
]
