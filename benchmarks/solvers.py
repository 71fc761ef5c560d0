"""The entrants of a race.

Each takes a problem and a tolerance and converts the data to the form its solver likes best,
untimed. It returns the timed call: set-up and solve, from scratch, giving (x, y, z).
boxqp also gives its status, so that the race can catch a false one.
"""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from types import ModuleType

import numpy as np
import scipy.sparse as sp
from problems import Problem

Answer = tuple[np.ndarray, np.ndarray, np.ndarray] | tuple[np.ndarray, np.ndarray, np.ndarray, str]
Run = Callable[[], Answer]

SMALL = 200  # up to this many variables, solvers with a dense interface get dense arrays


def _start(p: Problem) -> np.ndarray:
    if p.x0 is not None:
        return np.clip(p.x0, p.lb, p.ub)
    boxed = np.isfinite(p.lb) & np.isfinite(p.ub)
    middle = (np.where(boxed, p.lb, 0) + np.where(boxed, p.ub, 0)) / 2
    return np.clip(middle, p.lb, p.ub)


def _from_point(p: Problem, x: np.ndarray) -> Answer:
    """Bound multipliers for a solver that returns none."""
    z = -(p.P @ x + p.q)
    near = 1e-7 * np.maximum(1, np.abs(x))
    held = ((z > 0) & (p.ub - x <= near)) | ((z < 0) & (x - p.lb <= near))
    return x, np.zeros(0), np.where(held, z, 0.0)


def _galahad(package: str) -> ModuleType:
    os.environ.update(OMP_CANCELLATION="TRUE", OMP_PROC_BIND="TRUE")  # read as it loads
    return importlib.import_module(f"galahad.{package}")


def _indices(M: sp.coo_matrix) -> tuple[np.ndarray, np.ndarray]:
    return M.row.astype(np.int64), M.col.astype(np.int64)


def _is_dense(p: Problem) -> bool:
    n = len(p.q)
    return n <= SMALL and p.P.nnz + p.A.nnz > 0.2 * n * (n + len(p.l))


def boxqp(p: Problem, tol: float, **settings: object) -> Run:
    """boxqp at its default tolerance, or tighter where the race asks for it."""
    import boxqp

    if tol < 1e-8:
        settings["tol"] = tol
    if p.x0 is not None:
        settings["x0"] = _start(p)
    P, A = (p.P.toarray(), p.A.toarray()) if _is_dense(p) else (p.P, p.A)

    def run() -> Answer:
        if p.C is not None:
            result = boxqp.solve_lsq(p.C, p.d, p.lb, p.ub, **settings)
        else:
            result = boxqp.solve_qp(P, p.q, A, p.l, p.u, p.lb, p.ub, **settings)
        return result.x, result.y, result.z, result.status

    return run


def piqp(p: Problem, tol: float) -> Run:
    import piqp

    equal = p.l == p.u
    rest = ~equal & (np.isfinite(p.l) | np.isfinite(p.u))
    rows = p.A.tocsr()
    matrices = [p.P, rows[equal].tocsc(), rows[rest].tocsc()]
    dense = _is_dense(p)
    P, A, G = [np.asfortranarray(M.toarray()) for M in matrices] if dense else matrices
    data = (P, p.q, A, p.l[equal], G, p.l[rest], p.u[rest], p.lb, p.ub)

    def run() -> Answer:
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        s = solver.settings
        s.eps_abs = s.eps_duality_gap_abs = tol / 100
        s.eps_rel = s.eps_duality_gap_rel = tol / 1000
        solver.setup(*data)
        solver.solve()
        result, y = solver.result, np.zeros(len(p.l))
        y[equal], y[rest] = result.y, result.z_u - result.z_l
        return result.x.copy(), y, result.z_bu - result.z_bl

    return run


def clarabel(p: Problem, tol: float) -> Run:
    import clarabel

    rows = sp.vstack([p.A, sp.eye(len(p.q))]).tocsr()
    low, high = np.r_[p.l, p.lb], np.r_[p.u, p.ub]
    equal = low == high
    above, below = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    pick = sp.eye(len(low), format="csr")
    select = sp.vstack([pick[equal], pick[above], -pick[below]]).tocsr()
    P, A, b = (
        sp.triu(p.P).tocsc(),
        (select @ rows).tocsc(),
        np.r_[high[equal], high[above], -low[below]],
    )
    count = int(equal.sum())
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(b) - count)]

    def run() -> Answer:
        s = clarabel.DefaultSettings()
        s.verbose = False
        s.tol_feas = s.tol_gap_abs = s.tol_gap_rel = tol / 100
        result = clarabel.DefaultSolver(P, p.q, A, b, cones, s).solve()
        dual = select.T @ np.array(result.z)
        return np.array(result.x), dual[: len(p.l)], dual[len(p.l) :]

    return run


def highs(p: Problem, tol: float) -> Run:
    """For linear programs. Without a time limit, its presolve can take very long on a network."""
    import highspy

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = p.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = (
        p.q,
        p.lb,
        p.ub,
        p.l,
        p.u,
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        p.A.indptr,
        p.A.indices,
        p.A.data,
    )

    def run() -> Answer:
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("time_limit", 20.0)
        solver.passModel(lp)
        solver.run()
        found = solver.getSolution()
        return np.array(found.col_value), -np.array(found.row_dual), -np.array(found.col_dual)

    return run


def daqp(p: Problem, tol: float) -> Run:
    import daqp

    n, P, A = len(p.q), p.P.toarray(order="C"), p.A.toarray(order="C")
    low, high = np.r_[p.lb, p.l].clip(-1e30), np.r_[p.ub, p.u].clip(None, 1e30)
    sense = np.where(low == high, 5, 0).astype(np.intc)

    def run() -> Answer:
        x, _, _, info = daqp.solve(P, p.q, A, high, low, sense, primal_tol=tol / 10)
        return x, info["lam"][n:], info["lam"][:n]

    return run


def ipopt(p: Problem, tol: float) -> Run:
    """Ipopt with MUMPS, through CasADi. Building the derivative graph is not timed."""
    import casadi as ca

    x = ca.MX.sym("x", len(p.q))
    P, A = ca.DM(p.P), ca.DM(p.A)
    sigma, unused = ca.MX.sym("sigma"), ca.MX.sym("p", 0)
    rows = ca.mtimes(A, x) if len(p.l) else ca.MX(0, 1)
    inputs = [x, unused, sigma, ca.MX.sym("y", len(p.l))]
    options = {
        "print_time": False,
        "hess_lag": ca.Function("hessian", inputs, [sigma * ca.triu(P)]),
        "jac_g": ca.Function("jacobian", [x, unused], [rows, ca.MX(A)]),
        "ipopt": {
            "print_level": 0, "sb": "yes", "tol": tol / 100, "bound_relax_factor": 0,
            "hessian_constant": "yes", "jac_c_constant": "yes", "jac_d_constant": "yes",
        },
    }  # fmt: skip
    objective = 0.5 * ca.dot(x, ca.mtimes(P, x)) + ca.dot(ca.DM(p.q), x)
    solver = ca.nlpsol("qp", "ipopt", {"x": x, "f": objective, "g": rows}, options)

    def run() -> Answer:
        result = solver(x0=_start(p), lbx=p.lb, ubx=p.ub, lbg=p.l, ubg=p.u)
        return tuple(np.array(result[key]).ravel() for key in ("x", "lam_g", "lam_x"))

    return run


def qpa(p: Problem, tol: float) -> Run:
    """GALAHAD's QPA, the working-set paper's own code.

    The objective is scaled down: otherwise QPA stops raising its penalty too soon on the NCVXQP
    problems and reports them infeasible.
    """
    qpa = _galahad("qpa")
    H, A, n, m = sp.tril(p.P).tocoo(), p.A.tocoo(), len(p.q), len(p.l)
    scale = 1e-2 / np.abs(np.r_[H.data, p.q]).max()

    def run() -> Answer:
        options = qpa.initialize()
        options.update(maxit=1_000_000, solve_qp=True)
        qpa.load(
            n, m, "coordinate", H.nnz, *_indices(H), None,
            "coordinate", A.nnz, *_indices(A), None, options,
        )  # fmt: skip
        x, _, y, z, _, _ = qpa.solve_qp(
            n, m, 0.0, scale * p.q, H.nnz, scale * H.data, A.nnz, A.data,
            p.l, p.u, p.lb, p.ub, _start(p), np.zeros(m), np.zeros(n),
        )  # fmt: skip
        qpa.terminate()
        return x, -y / scale, -z / scale

    return run


def bqp(p: Problem, tol: float) -> Run:
    """GALAHAD's projected conjugate gradients for convex box QP."""
    bqp = _galahad("bqp")
    H, n = sp.tril(p.P).tocoo(), len(p.q)

    def run() -> Answer:
        options = bqp.initialize()
        options.update(maxit=100_000, stop_d=tol / 10)
        bqp.load(n, "coordinate", H.nnz, *_indices(H), None, options)
        x, _, _ = bqp.solve_qp(n, 0.0, p.q, H.nnz, H.data, p.lb, p.ub, _start(p), np.zeros(n))
        bqp.terminate()
        return _from_point(p, x)

    return run


def lbfgsb(p: Problem, tol: float) -> Run:
    from scipy.optimize import Bounds, minimize

    P = p.P.toarray() if _is_dense(p) else p.P.tocsr()
    options = {"ftol": 0, "gtol": tol / 10, "maxiter": 100_000, "maxfun": 200_000}

    def value_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        Px = P @ x
        return x @ (0.5 * Px + p.q), Px + p.q

    def run() -> Answer:
        result = minimize(
            value_and_gradient, _start(p), jac=True, method="L-BFGS-B",
            bounds=Bounds(p.lb, p.ub), options=options,
        )  # fmt: skip
        return _from_point(p, result.x)

    return run


def lsq_linear(p: Problem, tol: float) -> Run:
    from scipy.optimize import lsq_linear

    def run() -> Answer:
        result = lsq_linear(p.C, p.d, (p.lb, p.ub), tol=1e-13, lsmr_tol=1e-12, max_iter=1000)
        return _from_point(p, result.x)

    return run


SOLVERS: dict[str, Callable[..., Run]] = {
    "boxqp": boxqp,
    "piqp": piqp,
    "clarabel": clarabel,
    "highs": highs,
    "daqp": daqp,
    "ipopt": ipopt,
    "qpa": qpa,
    "bqp": bqp,
    "lbfgsb": lbfgsb,
    "lsq_linear": lsq_linear,
}
