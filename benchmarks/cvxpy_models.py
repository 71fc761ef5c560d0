"""Whole `solve()` calls in CVXPY, compilation included: BOXQP against CLARABEL.

Five kinds of model are each solved from scratch, and then again over a sweep of one Parameter.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import boxqp  # noqa: F401 (registers BOXQP)

SOLVERS = ("BOXQP", "CLARABEL")


class Model(NamedTuple):
    problem: cp.Problem
    parameter: cp.Parameter
    sweep: Sequence[Any]  # the first value is that of the solve from scratch


def scattered(rng: np.random.Generator, rows: int, columns: int, per_row: int) -> sp.csr_array:
    where = np.arange(rows).repeat(per_row), rng.integers(columns, size=rows * per_row)
    return sp.csr_array((rng.normal(size=rows * per_row), where), shape=(rows, columns))


def portfolio(rng: np.random.Generator, n: int, steps: int) -> Model:
    """Long-only, with a factor model of risk. The sweep traces the efficient frontier."""
    loadings = scattered(rng, n, max(n // 100, 2), 20) / np.sqrt(20)
    weights, aversion = cp.Variable(n, nonneg=True), cp.Parameter(nonneg=True)
    risk = cp.sum_squares(loadings.T @ weights) + rng.uniform(0.1, 1, n) @ cp.square(weights)
    objective = cp.Maximize(rng.normal(0, 0.1, n) @ weights - aversion * risk)
    return Model(
        cp.Problem(objective, [cp.sum(weights) == 1]), aversion, np.geomspace(1, 10, steps)
    )


def lasso(rng: np.random.Generator, n: int, steps: int) -> Model:
    """Ten times more features than samples. The sweep is the regularization path."""
    features = scattered(rng, n, n // 10, 10).T
    truth = np.where(rng.random(n) < 0.01, rng.normal(size=n), 0)
    response = features @ truth + rng.normal(0, 0.1, n // 10)
    x, penalty = cp.Variable(n), cp.Parameter(nonneg=True)
    objective = cp.Minimize(cp.sum_squares(features @ x - response) / 2 + penalty * cp.norm1(x))
    largest = np.abs(features.T @ response).max()
    return Model(cp.Problem(objective), penalty, largest * np.geomspace(0.1, 0.01, steps))


def svm(rng: np.random.Generator, n: int, steps: int) -> Model:
    """One hinge variable for each of n samples. The sweep raises the regularization."""
    samples = scattered(rng, n, max(n // 50, 2), 20)
    labels = np.sign(samples @ rng.normal(size=samples.shape[1]) + rng.normal(0, 2, n))
    w, offset, ridge = cp.Variable(samples.shape[1]), cp.Variable(), cp.Parameter(nonneg=True)
    loss = cp.sum(cp.pos(1 - cp.multiply(labels, samples @ w + offset)))
    objective = cp.Minimize(loss + ridge * cp.sum_squares(w))
    return Model(cp.Problem(objective), ridge, np.geomspace(1, 10, steps))


def control(rng: np.random.Generator, n: int, steps: int) -> Model:
    """Tracking with limits on states and inputs. The sweep moves the initial state."""
    states, inputs = 12, 4
    horizon = n // (states + inputs)
    A = 0.98 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    B = rng.normal(size=(states, inputs)) / 2
    reference = np.sin(np.outer(rng.uniform(0.02, 0.5, states), np.arange(horizon + 1)))
    x, u = cp.Variable((states, horizon + 1)), cp.Variable((inputs, horizon))
    start = cp.Parameter(states)
    constraints = [x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + B @ u]
    constraints += [u >= -0.3, u <= 0.3, x >= -2, x <= 2]
    objective = cp.Minimize(cp.sum_squares(x - 2 * reference) + 0.1 * cp.sum_squares(u))
    starts = np.cumsum(rng.normal(0, 0.05, (steps, states)), axis=0)
    return Model(cp.Problem(objective, constraints), start, list(starts))


def regression(rng: np.random.Generator, n: int, steps: int) -> Model:
    """Each of 2n observations mixes nearby unknowns in [0, 1]. The sweep raises a ridge term."""
    rows = np.arange(2 * n).repeat(8)
    columns = (rows // 2 + rng.integers(-25, 25, len(rows))) % n
    design = sp.csr_array((rng.normal(size=len(rows)), (rows, columns)), shape=(2 * n, n))
    response = design @ rng.uniform(-0.5, 1.5, n) + rng.normal(0, 0.1, 2 * n)
    x, ridge = cp.Variable(n), cp.Parameter(nonneg=True)
    objective = cp.Minimize(cp.sum_squares(design @ x - response) + ridge * cp.sum_squares(x))
    return Model(cp.Problem(objective, [x >= 0, x <= 1]), ridge, np.geomspace(0.1, 1, steps))


MODELS = {build.__name__: build for build in (portfolio, lasso, svm, control, regression)}


def run(model: Model, solver: str, clock: Callable[[], float]) -> tuple[list[float], list[float]]:
    """The time and the objective of each solve of the sweep."""
    times, objectives = [], []
    for value in model.sweep:
        model.parameter.value = value
        start = clock()
        objectives.append(model.problem.solve(solver=solver))
        times.append(clock() - start)
        if model.problem.status != cp.OPTIMAL:
            raise RuntimeError(f"{solver} ended with {model.problem.status}")
    return times, objectives


def compare(name: str, options: argparse.Namespace) -> str:
    clock = time.process_time if options.cpu else time.perf_counter
    first, sweep = dict.fromkeys(SOLVERS, np.inf), dict.fromkeys(SOLVERS, np.inf)
    objectives, method = {}, ""
    for solver in SOLVERS * options.repeats:
        model = MODELS[name](np.random.default_rng(options.seed), options.size, options.steps)
        times, objectives[solver] = run(model, solver, clock)
        first[solver], sweep[solver] = min(first[solver], times[0]), min(sweep[solver], sum(times))
        if solver == "BOXQP":
            method = model.problem.solver_stats.extra_stats.method
    ours, theirs = (np.array(objectives[solver]) for solver in SOLVERS)
    gap = np.max(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs)))
    cells = [
        f"{t['BOXQP']:8.3f} {t['CLARABEL']:8.3f} {t['CLARABEL'] / t['BOXQP']:6.1f}x"
        for t in (first, sweep)
    ]
    return f"{name:<11}{'  '.join(cells)} {gap:8.0e}  {method}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--size", type=int, default=10_000, help="about this many variables")
    parser.add_argument("--steps", type=int, default=20, help="solves in a sweep, with the first")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, not wall time")
    options = parser.parse_args()
    columns = f"{'BOXQP':>8} {'CLARABEL':>8} {'faster':>7}"
    print(f"{'':<11}{'one solve (s)':^25}  {f'sweep of {options.steps} (s)':^25}")
    print(f"{'model':<11}{columns}  {columns} {'gap':>8}  last method")
    for name in options.only:
        print(compare(name, options), flush=True)


if __name__ == "__main__":
    main()
