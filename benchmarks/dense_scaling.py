"""How the time of one iteration of method="dense" grows with n, on random problems with n/2 rows.

A solve is cut off after n/2 iterations and after n/2 + n/4; the difference leaves out the set-up.
A product of a matrix with a vector is timed too, to show what the caches do to n^2 operations.
"""

import argparse
import time

import numpy as np

import boxqp

CURVATURES = ("definite", "singular", "indefinite")


def make_problem(n: int, curvature: str) -> boxqp.Problem:
    """The origin is feasible, so no first phase is timed."""
    rng = np.random.default_rng(n)
    root = rng.normal(size=(n // 2 if curvature == "singular" else n, n)) / np.sqrt(n)
    P = root + root.T if curvature == "indefinite" else root.T @ root
    P += 0.01 * np.eye(n) * (curvature == "definite")
    return boxqp.Problem(P, 5 * rng.normal(size=n), rng.normal(size=(n // 2, n)), -1, 1, -1, 1)


def seconds_per_iteration(problem: boxqp.Problem, repeats: int) -> float:
    costs = []
    for limit in (problem.n // 2, problem.n // 2 + problem.n // 4):
        times = []
        for _ in range(repeats):
            began = time.process_time()
            result = boxqp.solve(problem, method="dense", max_iter=limit)
            times.append(time.process_time() - began)
        costs.append((min(times), result.iterations))
    seconds, iterations = np.diff(costs, axis=0)[0]
    return seconds / iterations


def seconds_per_product(n: int) -> float:
    """Of one of four matrices in turn, which is as many as an iteration passes over."""
    matrices, x, repeats = np.ones((4, n, n)), np.ones(n), max(5, 10**7 // n**2)
    began = time.process_time()
    for _ in range(repeats):
        np.matmul(matrices, x)
    return (time.process_time() - began) / (4 * repeats)


def print_row(name: str, sizes: list[int], times: list[float]) -> None:
    exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    print(f"{name:12}", *(f"{1e6 * t:8.1f}" for t in times), f"{exponent:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 200, 400, 700, 1000])
    parser.add_argument("--curvatures", nargs="+", choices=CURVATURES, default=CURVATURES)
    args = parser.parse_args()
    print(f"{'us/iteration':12}", *(f"{n:8}" for n in args.sizes), "exponent")
    for curvature in args.curvatures:
        times = [
            seconds_per_iteration(make_problem(n, curvature), max(1, 600 // n)) for n in args.sizes
        ]
        print_row(curvature, args.sizes, times)
    print_row("product", args.sizes, [seconds_per_product(n) for n in args.sizes])


if __name__ == "__main__":
    main()
