"""Five kinds of model with cones, at about 10,000 variables: whole CVXPY calls against Clarabel.

    python benchmarks/cone_models.py [--only lasso] [--size 3000] [--cpu]

Each call compiles a new problem. The times are the least of the repeats.
"""

import argparse
import time

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import boxqp


def capped_variance(rng, n):
    """A long-only portfolio with 40 risk factors."""
    loadings = sp.random_array((40, n), density=0.5, rng=rng, data_sampler=rng.standard_normal)
    own, mean, w = rng.uniform(0.1, 0.4, n), rng.normal(0.05, 0.03, n), cp.Variable(n)
    risk = cp.norm(cp.hstack([0.05 * loadings @ w, cp.multiply(own, w)]))
    return cp.Problem(
        cp.Maximize(mean @ w), [cp.sum(w) == 1, w >= 0, w <= 20 / n, risk <= 1 / n**0.5]
    )


def group_lasso(rng, n):
    """Groups of ten features, one group in ten of them used."""
    groups = n // 10
    C = sp.random_array(
        (n // 5, 10 * groups), density=20 / n, rng=rng, data_sampler=rng.standard_normal
    )
    truth = rng.normal(size=10 * groups) * (rng.random(groups) < 0.1).repeat(10)
    d, x = C @ truth + 0.1 * rng.normal(size=n // 5), cp.Variable(10 * groups)
    norms = cp.norm(cp.reshape(x, (10, groups), order="F"), axis=0)
    return cp.Problem(cp.Minimize(cp.sum_squares(C @ x - d) + 8 * cp.sum(norms)))


def total_variation(rng, n):
    """Denoise a picture of a disc and a square."""
    side = round(n**0.5)
    i, j = np.indices((side, side)) / side
    picture = 1.0 * (np.hypot(i - 0.6, j - 0.6) < 0.25) + 0.5 * (np.maximum(i, j) < 0.4)
    noisy, u = picture + 0.1 * rng.normal(size=picture.shape), cp.Variable(picture.shape)
    return cp.Problem(cp.Minimize(cp.sum_squares(u - noisy) + 0.2 * cp.tv(u)))


def thrust(rng, n):
    """Land with the least fuel, within a limit on thrust and above a glide slope."""
    steps = n // 9
    dt, gravity = 60 / steps, np.array([[0], [0], [-3.7]])
    p, v, f = cp.Variable((3, steps + 1)), cp.Variable((3, steps + 1)), cp.Variable((3, steps))
    constraints = [
        v[:, 1:] == v[:, :-1] + dt * (f + gravity),
        p[:, 1:] == p[:, :-1] + dt / 2 * (v[:, 1:] + v[:, :-1]),
        p[:, 0] == [500, 300, 2000] + 50 * rng.normal(size=3),
        v[:, 0] == [-20, 30, -60],
        p[:, -1] == 0,
        v[:, -1] == 0,
        cp.norm(f, axis=0) <= 7,
        p[2] >= 0.5 * cp.norm(p[:2], axis=0),
    ]
    return cp.Problem(cp.Minimize(dt * cp.sum(cp.norm(f, axis=0))), constraints)


def robust_regression(rng, n):
    """The least worst-case residual, when the features are uncertain within a ball."""
    shape, draw = (2 * n, n), rng.standard_normal
    rows = np.arange(2 * n).repeat(8)
    columns = (rows // 2 + rng.integers(0, 100, len(rows))) % n
    C, x = sp.csc_array((draw(len(rows)), (rows, columns)), shape), cp.Variable(n)
    d = C @ draw(n) + draw(2 * n)
    return cp.Problem(cp.Minimize(cp.norm(C @ x - d) + 0.5 * cp.norm(x)))


MODELS = capped_variance, group_lasso, total_variation, thrust, robust_regression


def timed(model, size, solver, clock):
    problem = model(np.random.default_rng(0), size)
    began = clock()
    problem.solve(solver=solver)
    return clock() - began, problem.status, problem.value, problem.solver_stats.num_iters


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a part of a model's name")
    parser.add_argument("--size", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    args = parser.parse_args()
    clock, ratios = time.process_time if args.cpu else time.perf_counter, []
    for model in (model for model in MODELS if args.only in model.__name__):
        runs = {
            solver: min(timed(model, args.size, solver, clock) for _ in range(args.repeats))
            for solver in (boxqp.BOXQP, "CLARABEL")
        }
        for solver, (seconds, status, value, steps) in runs.items():
            print(f"{model.__name__:18} {solver:9} {seconds:7.3f} s {steps:4} {status} {value:.9g}")
        ratios.append(runs["CLARABEL"][0] / runs[boxqp.BOXQP][0])
    print("ratios", np.round(ratios, 2), f"geometric mean {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
