"""Whole `solve()` calls in Pyomo, translation and loading included: boxqp against HiGHS.

Each of five kinds of model is solved from scratch, and again after a small change of one Param.
A time that follows ">" is that of a run that did not reach the optimum.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.errors import PyomoException

import boxqp  # noqa: F401 (registers "boxqp")


def scattered(rng: np.random.Generator, rows: int, columns: int, per_row: int) -> sp.csr_array:
    where = np.arange(rows).repeat(per_row), rng.integers(columns, size=rows * per_row)
    return sp.csr_array((rng.normal(size=rows * per_row), where), shape=(rows, columns))


def times(matrix: Any, variables: Sequence[Any]) -> list[Any]:
    """The entries of a product of a matrix and variables, as expressions."""
    rows = sp.lil_array(matrix)
    return [
        sum(a * variables[j] for j, a in zip(columns, entries, strict=True))
        for columns, entries in zip(rows.rows, rows.data, strict=True)
    ]


def portfolio(m: Any, rng: np.random.Generator, n: int) -> None:
    """Long-only, with a factor model of risk. The knob is the aversion to risk."""
    factors = max(n // 100, 2)
    m.weight = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    m.exposure = pyo.Var(range(factors))
    exposures = times(scattered(rng, n, factors, 20).T / np.sqrt(20), m.weight)
    m.expose = pyo.Constraint(range(factors), rule=lambda m, k: exposures[k] == m.exposure[k])
    m.budget = pyo.Constraint(expr=sum(m.weight.values()) == 1)
    risk = sum(y**2 for y in m.exposure.values())
    risk += sum(rng.uniform(0.1, 1) * x**2 for x in m.weight.values())
    gain = sum(rng.normal(0, 0.1) * x for x in m.weight.values())
    m.objective = pyo.Objective(expr=gain - m.knob * risk, sense=pyo.maximize)


def lasso(m: Any, rng: np.random.Generator, n: int) -> None:
    """Each of n/2 coefficients is a difference of two variables. The knob scales the penalty."""
    features, samples = n // 2, n // 20
    design = scattered(rng, features, samples, 10).T
    truth = np.where(rng.random(features) < 0.01, rng.normal(size=features), 0)
    response = design @ truth + rng.normal(0, 0.1, samples)
    m.part = pyo.Var(range(2 * features), domain=pyo.NonNegativeReals)
    m.error = pyo.Var(range(samples))
    fitted = times(sp.hstack([design, -design]), m.part)
    m.fit = pyo.Constraint(range(samples), rule=lambda m, i: fitted[i] - m.error[i] == response[i])
    penalty = 0.1 * np.abs(design.T @ response).max() * m.knob * sum(m.part.values())
    m.objective = pyo.Objective(expr=sum(e**2 for e in m.error.values()) / 2 + penalty)


def svm(m: Any, rng: np.random.Generator, n: int) -> None:
    """One slack for each of n samples. The knob is the regularization."""
    features = max(n // 50, 2)
    samples = scattered(rng, n, features, 20)
    labels = np.sign(samples @ rng.normal(size=features) + rng.normal(0, 2, n))
    m.w, m.offset = pyo.Var(range(features)), pyo.Var()
    m.slack = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    scores = times(samples, m.w)
    m.margin = pyo.Constraint(
        range(n), rule=lambda m, i: labels[i] * (scores[i] + m.offset) + m.slack[i] >= 1
    )
    m.objective = pyo.Objective(
        expr=sum(m.slack.values()) + m.knob * sum(w**2 for w in m.w.values())
    )


def control(m: Any, rng: np.random.Generator, n: int) -> None:
    """Tracking with limits on states and inputs. The knob scales the initial state."""
    states, inputs = 12, 4
    horizon = n // (states + inputs)
    rotation = np.linalg.qr(rng.normal(size=(states, states)))[0]
    dynamics = np.c_[0.98 * rotation, rng.normal(size=(states, inputs)) / 2]
    reference = 2 * np.sin(np.outer(np.arange(horizon + 1), rng.uniform(0.02, 0.5, states)))
    m.x = pyo.Var(range(horizon + 1), range(states), bounds=(-2, 2))
    m.u = pyo.Var(range(horizon), range(inputs), bounds=(-0.3, 0.3))
    m.move = pyo.ConstraintList()
    for i in range(states):
        m.move.add(m.x[0, i] == rng.normal(0, 0.05) * m.knob)
    for t in range(horizon):
        now = [m.x[t, i] for i in range(states)] + [m.u[t, i] for i in range(inputs)]
        for i, following in enumerate(times(dynamics, now)):
            m.move.add(following == m.x[t + 1, i])
    tracking = sum((x - reference[index]) ** 2 for index, x in m.x.items())
    m.objective = pyo.Objective(expr=tracking + 0.1 * sum(u**2 for u in m.u.values()))


def regression(m: Any, rng: np.random.Generator, n: int) -> None:
    """Each of 2n observations mixes nearby unknowns in [0, 1]. The knob scales a ridge term."""
    rows = np.arange(2 * n).repeat(8)
    columns = (rows // 2 + rng.integers(-25, 25, len(rows))) % n
    design = sp.csr_array((rng.normal(size=len(rows)), (rows, columns)), shape=(2 * n, n))
    response = design @ rng.uniform(-0.5, 1.5, n) + rng.normal(0, 0.1, 2 * n)
    m.x = pyo.Var(range(n), bounds=(0, 1))
    errors = sum((a - b) ** 2 for a, b in zip(times(design, m.x), response, strict=True))
    m.objective = pyo.Objective(expr=errors + 0.1 * m.knob * sum(x**2 for x in m.x.values()))


MODELS = {fill.__name__: fill for fill in (portfolio, lasso, svm, control, regression)}


class Run(NamedTuple):
    seconds: float
    objective: float  # NaN if the optimum was not reached
    method: str


def build(name: str, size: int, seed: int) -> Any:
    m = pyo.ConcreteModel()
    m.knob = pyo.Param(initialize=1.0, mutable=True)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    MODELS[name](m, np.random.default_rng(seed), size)
    return m


def run(solver: Any, m: Any, limit: float, clock: Callable[[], float]) -> Run:
    start = clock()
    try:
        results = solver.solve(m, timelimit=limit)
    except PyomoException:  # HiGHS raises when it has no point to load
        return Run(clock() - start, np.nan, "")
    seconds = clock() - start
    objective = pyo.value(m.objective) if pyo.check_optimal_termination(results) else np.nan
    return Run(seconds, objective, getattr(results.solver, "method", ""))


def best_runs(solver_name: str, name: str, options: argparse.Namespace) -> list[Run]:
    """The fastest first solve and the fastest re-solve. A failure ends the trials."""
    clock = time.process_time if options.cpu else time.perf_counter
    trials = []
    for _ in range(options.repeats):
        m, solver = build(name, options.size, options.seed), pyo.SolverFactory(solver_name)
        first = run(solver, m, options.limit, clock)
        if np.isnan(first.objective):
            return [first]
        m.knob = 1.05
        trials.append((first, run(solver, m, options.limit, clock)))
    return [min(runs) for runs in zip(*trials, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--solvers", nargs="+", default=["boxqp", "highs"])
    parser.add_argument("--size", type=int, default=10_000, help="about this many variables")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one solve")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, not wall time")
    options = parser.parse_args()
    print(f"{'model':<11}{'solver':<7}{'solve (s)':>10}{'again (s)':>10}{'objective':>18}  method")
    for name in options.only:
        for solver_name in options.solvers:
            runs = best_runs(solver_name, name, options)
            cells = (f"{'>' if np.isnan(r.objective) else ''}{r.seconds:.3f}" for r in runs)
            print(
                f"{name:<11}{solver_name:<7}{''.join(f'{cell:>10}' for cell in cells):<20}"
                f"{runs[0].objective:18.9g}  {runs[0].method}",
                flush=True,
            )


if __name__ == "__main__":
    main()
