"""Is a CVXPY model with an l1 penalty solved faster as it stands, or in the l1 form?

Each model is solved from scratch and then over a sweep of its Parameter, by "interior" on the
epigraph form, by "working_set" on the l1 form, and by "auto". Times are CPU times of the solver.
"""

import argparse
import time

import cvxpy as cp
import numpy as np
from cvxpy_models import Model, lasso, svm

from boxqp.api.solver import HostSolver
from boxqp.interfaces.cvxpy.solver import KEYS


def soft_control(rng: np.random.Generator, n: int, steps: int) -> Model:
    """Tracking with penalized limits on the states. The sweep moves the initial state."""
    states, inputs = 6, 2
    horizon = max(n // (2 * states + inputs), 2)
    A = 0.98 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    B = rng.normal(size=(states, inputs)) / 2
    x, u = cp.Variable((states, horizon + 1)), cp.Variable((inputs, horizon), bounds=[-0.3, 0.3])
    start = cp.Parameter(states)
    cost = cp.sum_squares(x) + 0.1 * cp.sum_squares(u) + 20 * cp.sum(cp.pos(x - 0.5))
    constraints = [x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + B @ u]
    starts = 2 + np.cumsum(rng.normal(0, 0.05, (steps, states)), axis=0)
    return Model(cp.Problem(cp.Minimize(cost), constraints), start, list(starts))


def sweep(model: Model, method: str, time_limit: float) -> str:
    solver, times = None, []
    for value in model.sweep:
        model.parameter.value = value
        data = model.problem.get_problem_data("BOXQP")[0]
        new = dict(zip(("P", "q", "A", "l", "u", "lb", "ub"), map(data.get, KEYS), strict=False))
        begun = time.process_time()
        if solver is None:
            solver, old = HostSolver(**new, method=method, time_limit=time_limit), new
        solver.update(**{name: value for name, value in new.items() if value is not old[name]})
        result, old = solver.solve(), new
        times.append(1e3 * (time.process_time() - begun))
        if not result.success:
            return f"{result.status:>20}"
    return f"{times[0]:10.1f}{np.mean(times[1:]):10.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--methods", nargs="+", default=["interior", "working_set", "auto"])
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=20.0)
    options = parser.parse_args()
    print(f"{'ms':20}" + "".join(f"{name:>20}" for name in options.methods))
    print(f"{'':20}" + f"{'first':>10}{'later':>10}" * len(options.methods))
    for build in lasso, svm, soft_control:
        for size in options.sizes:
            model = build(np.random.default_rng(0), size, options.steps)
            cells = (sweep(model, name, options.time_limit) for name in options.methods)
            print(f"{build.__name__:13}{size:7}{''.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
