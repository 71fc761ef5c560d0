"""Race our sparse factorizations against CHOLMOD (scikit-sparse) and feral (feral-solver)."""

import argparse
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from problems import load

import boxqp
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse


def best_time(run, budget=0.5):
    times = []
    while len(times) < 2 or sum(times) < budget:
        began = time.perf_counter()
        run()
        times.append(time.perf_counter() - began)
        if times[0] > 10 * budget:
            break
    return min(times)


def cholesky(corpus):
    """Analysis and ten factorizations of each Hessian, shifted so that it is definite."""
    from sksparse import cholmod

    for path in sorted((corpus / "box_convex").glob("*.npz")):
        P = load(path).P
        P = sp.csc_matrix(P + 1e-3 * sp.eye_array(P.shape[0]))
        M, lower = Matrix.of(P), sp.tril(P, format="csc")

        def ours(M=M):
            factor = StaticFactor(analyse(M, Deadline()))
            assert all(factor.factorize(M, Deadline()) for _ in range(10))

        def theirs(lower=lower):
            factor = cholmod.analyze(lower)
            for _ in range(10):
                factor.cholesky_inplace(lower)

        yield path.stem, best_time(ours), best_time(theirs)


def kkt(corpus):
    """Refactorization of each KKT matrix: ours with its input checks and its modification."""
    import feral

    for path in sorted((corpus / "nonconvex_large").glob("*.npz")):
        p = load(path)
        factors = boxqp.factorize_kkt(p.P, p.A)
        K = feral.from_scipy(sp.block_array([[p.P, p.A.T], [p.A, None]], format="csc"))
        solver = feral.Solver()
        solver.factor(K)
        yield (
            path.stem,
            best_time(lambda factors=factors, p=p: factors.refactorize(p.P, p.A)),
            best_time(lambda solver=solver, K=K: solver.refactor(K)),
        )


def quasidefinite(corpus):
    """Refactorization without pivoting, against Cholesky of a definite matrix of that pattern."""
    from sksparse import cholmod

    p = load(corpus / "maros_meszaros" / "CVXQP2_L.npz")
    m, n = p.A.shape
    signs = np.r_[np.ones(n), -np.ones(m)]
    K = sp.block_array([[p.P, p.A.T], [p.A, None]]) + sp.diags_array(1e-3 * signs)
    M, definite = Matrix.of(K), sp.csc_matrix(K + sp.diags_array(abs(K).sum(axis=1) + 1))
    ours, theirs = StaticFactor(analyse(M, Deadline())), cholmod.analyze(definite)
    yield (
        "CVXQP2_L",
        best_time(lambda: ours.factorize(M, Deadline(), least=1e-4 * signs)),
        best_time(lambda: theirs.cholesky_inplace(definite)),
    )


def main():
    races = {race.__name__: race for race in (cholesky, kkt, quasidefinite)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the directory of problem sets")
    parser.add_argument("--only", choices=races)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else races:
        print(f"{name}: {races[name].__doc__}\n{'':18} {'ours, ms':>9} {'peer, ms':>9}")
        ratios = []
        for problem, ours, theirs in races[name](arguments.corpus):
            print(f"{problem:18} {1e3 * ours:9.2f} {1e3 * theirs:9.2f}", flush=True)
            ratios.append(ours / theirs)
        print(f"our time over the peer's, geometric mean: {np.exp(np.mean(np.log(ratios))):.2f}\n")


if __name__ == "__main__":
    main()
