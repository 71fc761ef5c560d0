"""The speed-up of solve_many on several threads over a loop, for batches of mid-sized problems.

Processes share no interpreter, so their speed-up shows what the machine allows.
Run it on an idle machine with OPENBLAS_NUM_THREADS=1.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import scipy.sparse as sp

import boxqp


def dense(rng: np.random.Generator) -> boxqp.Problem:
    """A portfolio of 200 assets with 20 limits on exposure."""
    root, rows = rng.normal(size=(200, 200)), np.vstack([np.ones(200), rng.normal(size=(20, 200))])
    limits = np.r_[1, np.full(20, -0.01)], np.r_[1, np.full(20, 0.01)]
    return boxqp.Problem(root @ root.T / 200, -0.1 * rng.random(200), rows, *limits, 0, 0.05)


def laplacian(side: int) -> sp.csc_array:
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(line, line))


def sparse(rng: np.random.Generator) -> boxqp.Problem:
    """Steer the heat on a 30 by 30 grid towards a target: 1,800 variables and 900 rows."""
    rows = sp.hstack([laplacian(30), -sp.eye_array(900)])
    q = np.r_[-rng.random(900), np.zeros(900)]
    return boxqp.Problem(sp.eye_array(1800), q, rows, 0, 0, 0, np.repeat([0.5, 0.1], 900))


def box(rng: np.random.Generator) -> boxqp.Problem:
    """An obstacle problem on a 60 by 60 grid."""
    return boxqp.Problem(laplacian(60), rng.normal(size=3600), lb=-1, ub=1)


def compare(make: Callable[..., boxqp.Problem], options: argparse.Namespace) -> str:
    problems = [make(np.random.default_rng(seed)) for seed in range(options.problems)]
    times: list[list[float]] = []
    with (
        ProcessPoolExecutor(options.threads) as processes,
        ThreadPoolExecutor(options.threads) as threads,
    ):
        runs = (
            lambda: boxqp.solve_many(problems, processes),
            lambda: boxqp.solve_many(problems, threads),
            lambda: [boxqp.solve(problem) for problem in problems],
        )
        for run in runs:
            times.append([])
            for _ in range(options.repeats):
                started = time.perf_counter()
                results = run()
                times[-1].append(time.perf_counter() - started)
                if not all(isinstance(r, boxqp.Result) and r.success for r in results):
                    return "not solved"
    on_processes, on_threads, alone = map(min, times)
    return (
        f"{results[0].method:<12} {1e3 * alone / len(problems):7.1f} ms each,"
        f" {alone / on_threads:.2f}x on {options.threads} threads,"
        f" {alone / on_processes:.2f}x on processes"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--problems", type=int, default=32)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for make in (dense, sparse, box):
        print(f"{make.__name__:<7} {compare(make, options)}", flush=True)


if __name__ == "__main__":
    main()
