"""Bounded least squares: accuracy, factorizations, speed against SciPy, and large problems.

python benchmarks/least_squares.py corpus DIRECTORY    # holds least_squares/*.npz
python benchmarks/least_squares.py nnls | conditioning | tall | grid
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from least_squares_generator import DENSE_KINDS, UPPER, dense_fit, ill_conditioned, nfac, plant
from numpy.linalg import norm
from scipy.optimize import lsq_linear, nnls

import boxqp

METHODS = ("auto", "block_pivot", "interior")


def timed(call: Callable[[], Any], budget: float = 0.3) -> tuple[Any, float]:
    """The answer and the least of the times, in ms, that fit in the budget."""
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return answer, 1e3 * min(times)


def error(x: np.ndarray, solution: np.ndarray) -> float:
    return float(norm(x - solution) / norm(solution))


def peak_megabytes() -> float:
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def corpus(arguments: argparse.Namespace) -> None:
    print(f"{'':11}" + "".join(f"{method + ': factors, error, ms':>33}" for method in METHODS))
    for path in sorted((arguments.directory / "least_squares").glob("*.npz")):
        p = dict(np.load(path))
        C = sp.csc_array((p["C_data"], p["C_indices"], p["C_indptr"]), shape=tuple(p["C_shape"]))
        print(f"{path.stem:11}", end="")
        for method in METHODS:
            result, ms = timed(partial(boxqp.solve_lsq, C, p["d"], p["lb"], p["ub"], method=method))
            figures = f"{result.factorizations:3} {error(result.x, p['solution']):.0e} {ms:8.2f}"
            print(f"{result.status:>15} {figures}", end="")
        print()


def nonnegative(arguments: argparse.Namespace) -> None:
    print("boxqp's time over that of nnls; ! marks a worse fit or a longer x")
    print(f"{'':19}" + "".join(f"{kind:>16}" for kind in DENSE_KINDS))
    for shape in arguments.shapes:
        m, n = map(int, shape.split("x"))
        for entries in "normal", "uniform":
            print(f"{shape:>10} {entries:8}", end="")
            for kind in DENSE_KINDS:
                C, d = dense_fit(m, n, kind, entries)
                result, ours = timed(partial(boxqp.solve_lsq, C, d, 0), 0.1)
                (x, _), theirs = timed(partial(nnls, C, d, maxiter=100 * n), 0.1)
                fits = result.residual_norm <= norm(C @ x - d) + 1e-12 * norm(d)
                right = fits and norm(result.x) <= (1 + 1e-9) * norm(x)
                print(f"{ours / theirs:15.2f}{' ' if right else '!'}", end="", flush=True)
            print()


def conditioning(_: argparse.Namespace) -> None:
    for lb, ub in (0, 1), (0, np.inf), (-np.inf, np.inf):
        for noise in 0, 1e-8, 1e-3:
            C, d = ill_conditioned(200, 100, 1e10, noise)
            x = lsq_linear(C, d, (lb, ub), method="bvls", tol=1e-15, max_iter=10_000).x
            print(f"[{lb}, {ub}] noise {noise}: bvls {norm(C @ x - d):.9e}", end="")
            for method in METHODS:
                result = boxqp.solve_lsq(C, d, lb, ub, method=method)
                print(f"  {result.status} {norm(C @ result.x - d):.9e}", end="")
            print()


def tall(arguments: argparse.Namespace) -> None:
    m, n, each, rng = 50_000, 1000, 14_000, np.random.default_rng(0)
    indices = np.empty((n, each), np.int32)
    for column in indices:
        column[:] = np.sort(rng.choice(m, each, replace=False))
    indptr = np.arange(n + 1, dtype=np.int32) * each
    C = sp.csc_array((rng.random(n * each), indices.ravel(), indptr), shape=(m, n))
    del indices, column
    C = C.asformat(arguments.format)
    result = boxqp.solve_lsq(C, C @ rng.uniform(-0.5, 1.5, n) + rng.standard_normal(m), 0, 1)
    print(f"{result}\npeak memory of the process, C included: {peak_megabytes():.0f} MB")


def grid(arguments: argparse.Namespace) -> None:
    p = plant(nfac(arguments.side), arguments.degenerate)
    result = boxqp.solve_lsq(p.C, p.d, 0, UPPER, method=arguments.method)
    print(f"{result}\nerror {error(result.x, p.solution):.0e}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(required=True)

    def command(name: str, run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name)
        subparser.set_defaults(run=run)
        return subparser

    command("corpus", corpus).add_argument("directory", type=Path)
    command("nnls", nonnegative).add_argument(
        "--shapes", nargs="+", default=["20x10", "100x50", "50x100", "400x200", "1000x500"]
    )
    command("conditioning", conditioning)
    command("tall", tall).add_argument("--format", choices=["csc", "csr", "coo"], default="csc")
    large = command("grid", grid)
    large.add_argument("--side", type=int, default=500)
    large.add_argument("--degenerate", action="store_true")
    large.add_argument("--method", choices=METHODS, default="auto")
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
